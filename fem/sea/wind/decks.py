"""The beams of a mesh that have `Aerodynamics`, placed in a wind."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, Request
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array, Indices
from fem.sea.environment.exposure import Lines, element_of
from fem.sea.environment.field import FlowField
from fem.sea.environment.sampling import sampler_of
from fem.sea.strips.points import LoadPoints
from fem.sea.wind import sections as column
from fem.sea.wind.aerodynamics import Aerodynamics
from fem.sea.wind.histories import Gusts
from fem.sea.wind.sections import POINTS, STALL, Sections, add_section_loads, coefficients_of
from fem.sea.wind.stations import Exposure, Layout, layout_on

_GLANCING = 0.3  # of the wind's speed; a normal part under that gives under a tenth of the load


def aerodynamic_lines(mesh: Mesh) -> Iterator[tuple[Batch, Lines]]:
    """The batches that have any aerodynamic sections, with their lines."""
    for batch in mesh.batches:
        if batch.nodes_per_cell == 2 and batch.dofs_per_node == 6:
            for lines in batch.exposure(mesh.rest):
                if isinstance(lines, Lines) and lines.aero is not None:
                    yield batch, lines


class Deck:
    """The m cells of a `batch` that have aerodynamic sections, at `u` in the winds of a `field`.

    Attributes
    ----------
    cells, sections : (m,) their rows in the batch, and the `Aerodynamics` of each.
    loads : (n, 12) of the mean wind, on all cells of the batch.
    slots : (p,) the first slot of the cell of each of the p = 4m points.
    shapes : (p, 4, 12) as in `Sections`.
    positions, across, upward, mean : (p, 3) m; the section's y and z axes; and the wind in m/s.
    lengths, widths : (p,) m that each stands for, and of its section.
    """

    def __init__(self, mesh: Mesh, batch: Batch, lines: Lines, field: FlowField, u: Array) -> None:
        assert lines.aero is not None
        assert lines.across is not None
        self.batch, self._field = batch, field
        self.cells = cells = np.flatnonzero([aero is not None for aero in lines.aero])
        self.sections: list[Aerodynamics] = [lines.aero[cell] for cell in cells.tolist()]
        rows = {aero: coefficients_of(aero, field.density) for aero in set(self.sections)}
        tangents = np.diff(lines.drawn, axis=1)
        if lines.tangents is not None:
            tangents = lines.tangents * np.asarray(lines.lengths)[:, None, None]
        self._data = Sections(
            field=sampler_of(FlowField.of(field.steady, mesh.sea, mesh.gravity), ramped=False),
            gusts=Gusts(),  # type: ignore[call-arg]
            cells=cells,
            lengths=np.asarray(lines.lengths)[cells],
            ends=lines.drawn[cells],
            across=lines.across[cells],
            levers=tangents[cells] * [[1.0], [-1.0]],
            coefficients=np.array([rows[aero] for aero in self.sections]),
            surface=-math.inf if mesh.sea is None else mesh.sea.tide,
            table=np.zeros((POINTS * len(cells), column.COLUMNS)),
            shapes=np.zeros((POINTS * len(cells), 4, 12)),
            follows=True,
            relative=field.relative_drag,
            factor=1.0,
        )
        placing = CompiledModel(batch, add_section_loads, self._data)
        self.loads = -placing.evaluate(u, Request()).force
        self.slots = mesh.slots(batch, cells)[:, 0].repeat(POINTS)
        table, self.shapes = self._data.table, self._data.shapes
        self.positions, self.across, self.upward, self.mean = np.split(table[:, :12], 4, axis=1)
        self.lengths = table[:, column.LENGTH]
        self.widths = np.repeat([aero.width for aero in self.sections], POINTS)

    def model(
        self, factor: float, *, follows: bool, ramped: bool = False, gusts: Gusts | None = None
    ) -> CompiledModel:
        """Their force model. Unless it `follows` the structure, the points stay as they are."""
        air = FlowField.of(self._field.steady, self._field.sea, self._field.gravity)
        data = self._data.replace(
            field=sampler_of(air, ramped=ramped),
            gusts=gusts or self._data.gusts,
            table=self._data.table.copy(),
            shapes=self.shapes.copy(),
            follows=follows,
            factor=factor,
        )
        return CompiledModel(self.batch, add_section_loads, data, exact=False)

    @cached_property
    def slopes(self) -> Array:
        """(p, 4, 3) the derivative of each point's force and moment by the wind."""
        return column.load_slopes(self._data.coefficients, self._data.table)

    @property
    def normal(self) -> Array:
        """(p, 2) m/s, the mean wind along the section's y and z."""
        return np.column_stack([np.vecdot(self.mean, axis) for axis in (self.across, self.upward)])

    @property
    def attack(self) -> Array:
        """(p,) rad, the mean angle of attack; zero where the wind hardly crosses the section."""
        level, rise = self.normal.T
        crosses = np.hypot(level, rise) > _GLANCING * np.linalg.norm(self.mean, axis=1)
        return np.arctan2(rise, np.abs(level)) * (crosses & (self.lengths > 0))

    def owner(self, point: int) -> Any:
        """The beam that a point lies on."""
        return element_of(self.batch, self.cells[point // POINTS])

    def review(self) -> None:
        """Warn if the wind misses all sections, or meets one where its coefficients fail."""
        if any(flow.speed for flow in self._field.steady) and not (self.lengths @ self.mean).any():
            warn(
                f"no wind reaches {self.owner(0)}, which has aero=: it lies under water, or where "
                "the wind's profile is zero; raise it, or give the wind roughness=0"
            )
        attack = self.attack
        worst = int(np.abs(attack).argmax())
        angle = attack[worst]
        if abs(angle) > STALL + 1e-9:
            warn(
                f"the wind meets {self.owner(worst)} at {math.degrees(angle):.0f}° to its y axis, "
                f"and its aero= holds within {math.degrees(STALL):.0f}°; turn the section with "
                "roll= or up=, and give the coefficients for this wind"
            )

    def refuse_derivatives(self) -> None:
        """For a time history, which has no forces that depend on the frequency."""
        if not self.mean.any():
            return
        for cell, aero in enumerate(self.sections):
            if aero.derivatives is not None:
                raise ModelError(
                    f"{self.owner(POINTS * cell)} has flutter derivatives, which newmark cannot "
                    "use; give it Aerodynamics without them, whose forces are quasi-steady, or "
                    "use solvers.spectral"
                )


def decks_in(mesh: Mesh, field: FlowField, u: Array) -> list[Deck]:
    """All aerodynamic sections of a `mesh` at `u`, in the winds of a `field`."""
    return [Deck(mesh, batch, lines, field, u) for batch, lines in aerodynamic_lines(mesh)]


def turbulent(field: FlowField) -> Any:
    """The wind of a `field` if it blows with gusts, and otherwise None."""
    gusty = [flow for flow in field.steady if getattr(flow, "turbulence", None) and flow.speed]
    if gusty and len(field.steady) > 1:
        raise ModelError(
            "a wind with turbulence cannot be added to other winds, since its gusts scale with "
            "the mean speed; give one Wind"
        )
    return gusty[0] if gusty else None


def gust_layout(points: LoadPoints, decks: Sequence[Deck], wind: Any) -> Layout | None:
    """The stations of a turbulent `wind` for Morison's `points` and the `decks` together."""
    parts = [Exposure(points.first_slots, points.points, points.shares * points.drag.sum(axis=1))]
    filtered: dict[int, Aerodynamics] = {}
    for deck in decks:
        areas = wind.density / 2 * deck.widths * deck.lengths
        parts.append(Exposure(deck.slots, deck.positions, areas))
        pairs = zip(deck.slots[::POINTS].tolist(), deck.sections, strict=True)
        filtered |= {slot: aero for slot, aero in pairs if aero.admittance is not None}
    exposure = Exposure(*map(np.concatenate, zip(*parts, strict=True)))
    return layout_on(points.mesh, points.u, wind, exposure, filtered)


def first_slots(mesh: Mesh, batch: Batch) -> Indices:
    """(n,) the first slot of each cell of a `batch`."""
    return mesh.slots(batch, np.arange(len(batch)))[:, 0]
