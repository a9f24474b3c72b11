"""All segments of a model's cables and bars, as arrays."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from elements.bodies.point_body import PointBodyBatch
from elements.bodies.point_mass import PointMassBatch
from elements.cables import rehanging, segments
from elements.cables.lying import Lying
from elements.cables.ropes import LAWS, Laws
from elements.cables.segments import (
    BED_SPRING,
    CLEARANCE,
    EASING,
    LAG,
    LENGTH,
    MASS,
    SPRING,
    TENSION_ONLY,
    WEIGHT,
    Segments,
    add_segments,
)
from elements.cables.wetting import as_lines, check_growth, wet_section
from fem.assembly.compiled_batch import CompiledBatch
from fem.assembly.force_model import CompiledModel, ForceModel
from fem.assembly.line_batch import LineBatch, mean_tension, member_axes
from fem.assembly.mesh import Mesh
from fem.assembly.relaxation import Relaxation
from fem.errors import warn
from fem.linalg.graph import components
from fem.numerics.arrays import Array, Indices
from fem.sea.environment.exposure import Lines
from fem.sea.hydrostatics.immersion import Immersion
from fem.sea.hydrostatics.profile import Profile
from fem.water import Sea

if TYPE_CHECKING:
    from elements.cables.cable import Bar


class AxialBatch(CompiledBatch, LineBatch):
    """Straight segments with three translations at each end.

    Attributes
    ----------
    unstretched, area : (n,) m and m².
    tension_only : (n,) true for the segments of cables.
    """

    dofs_per_node = 3
    nonlinear = True

    def __init__(self, elements: Sequence[Bar], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        rows = [
            (e.unstretched_length, e.section.area, e._rigidity, e.material.density, e._dashpot)
            for e in elements
        ]
        own, self.area, rigidity, density, damping = self.per_cell(rows).T
        paid_out = [mesh.paid_out.get(e.key, 0.0) for e in elements]
        most = [
            mesh.most_paid_out.get(e.key, now) for e, now in zip(elements, paid_out, strict=True)
        ]
        self._whole, counts = own + self.per_cell(paid_out), self.per_cell(np.diff(self.first))
        self.unstretched, self._longest = self._whole / counts, (own + self.per_cell(most)) / counts
        if mesh.thermal:  # longer, with the same mass and the same spring
            warm = 1 + self.thermal_strains(mesh.thermal)[:, 0]
            self._whole, self.unstretched = warm * self._whole, warm * self.unstretched
            rigidity, density = warm * rigidity, density / warm
        self._laws: Laws | None = None
        if mesh.most_paid_out or any(isinstance(e.stiffness, LAWS) for e in elements):
            self._laws = Laws([e.stiffness for e in elements], self.owner)
        self.tension_only = self.per_cell([e.tension_only for e in elements], bool)
        self._inner_ends = self.span % 1 > 0
        self._divided = self._inner_ends.any(axis=1)
        self._table = table = np.zeros((len(self), segments.COLUMNS))
        table[:, LENGTH], table[:, TENSION_ONLY] = self.unstretched, self.tension_only
        table[:, SPRING] = rigidity / self.unstretched
        table[:, MASS] = density * self.area * self.unstretched
        table[:, WEIGHT] = self.gravity * table[:, MASS]
        table[:, LAG] = damping / rigidity
        self._net_weight = table[:, WEIGHT].copy()  # N, under water if there is any
        coupling = 0.0 if self.lumped_mass else 1 / 6
        self._segments = Segments(
            chords=self.chord, table=table, coupling=coupling, places=self.positions[self.nodes]
        )  # type: ignore[call-arg]
        self._lying: Lying | None = None
        self._immersion: CompiledModel | None = None
        if self.sea is not None:
            self._immerse(self.sea)
            self._moorings = _held_otherwise(mesh)
            if math.isfinite(self.sea.depth):
                self._lay_seabed(mesh)
        self._check_sag()

    def models(self) -> list[ForceModel]:
        water = filter(None, [self._immersion, self._contact])
        if self._laws is not None:
            return [self._laws.force_model(self, self._segments, self.unstretched), *water]
        return [CompiledModel(self, add_segments, self._segments), *water]

    def stiffness(self) -> Array:
        return self.linearised(self.rest)

    def own_mass(self) -> Array:
        twin = copy.copy(self)
        twin._immersion = self._immersion and self._immersion.changed(added=False)
        return twin.mass(self.rest)

    def weight(self) -> Array:
        return self.weight_at(self.rest)

    def weight_at(self, u: Array) -> Array:
        twin = self._changed([SPRING, BED_SPRING, BED_SPRING + 1], 0.0)
        twin._contact = None
        return -twin.force(u)

    def thermal_load(self, u: Array, strains: Array) -> Array:
        stretch = np.linalg.norm(self._chords(u), axis=1) - self.unstretched
        tension = self._table[:, SPRING] * stretch
        tension = tension if self._laws is None else self._laws.tensions(tension)
        taut = ~self.tension_only | (stretch >= segments.TAUT * self.unstretched)
        push = taut * self._springs(tension) * self.unstretched * strains[:, 0]
        return np.kron([-1.0, 1.0], push[:, None] * self.axes(u)[:, 0])

    def contact(self) -> ForceModel | None:
        if not self._table[:, BED_SPRING:].any():
            return super().contact()
        return CompiledModel(
            self, add_segments, self._changed([SPRING, MASS, WEIGHT], 0.0)._segments
        )

    def linearised(self, u: Array, prestress: Array | None = None) -> Array:
        """The stiffness of the smooth line, in which a slack stretch stays where it lies."""
        if not self.tension_only.any():
            return self.tangent(u, prestress)
        chord = self._chords(u)
        length = np.maximum(np.sqrt(np.einsum("ni,ni->n", chord, chord)), 1e-300)
        tension = self._table[:, SPRING] * (length - self.unstretched)
        if self._laws is not None and self._laws.curved:
            tension = self._laws.tensions(tension)
            self._check_curves(tension, self._laws.highest())
        tension = np.maximum(tension if prestress is None else mean_tension(prestress), 0.0)
        sunk = np.zeros((len(self), 2)) if self._lying is None else self._lying.sunk(u)
        batch, held = self, None
        if not (tension > self._taut).all():
            adrift = self._adrift(tension, sunk)
            held = self._loose(u, tension) | adrift
            # A hanging line drags its foot until the segment between them is just taut. That one
            # must not moor it to the slack stretch, which is only held for want of any stiffness.
            trailing = self._inner_ends.all(axis=1) & (sunk[:, 0] * sunk[:, 1] < 0)
            trailing &= adrift[:, 0, 0] != adrift[:, 1, 0]
            if trailing.any():
                batch = self._changed([SPRING], self._table[:, SPRING] * ~trailing)
        matrices = batch.tangent(u, prestress)
        if self._lying is not None and self._lying.springs.any():
            self._lying.check_ends(tension, chord[:, 2] / length, sunk)
            # Buckling needs a stiffness that is linear in a prestress, which a bend's is not.
            springs = self._springs(tension) if prestress is None else None
            self._lying.place_touchdown(matrices, chord, tension / length, springs, sunk)
        if self.sea is not None and any(hydro.layers for hydro in self._lines.hydro):
            check_growth(self, self._lines, self._table[:, MASS] + self._growth, self.sea, u)
        if held is not None:
            matrices.reshape(-1, 36)[:, ::7] += self._table[:, SPRING, None] * held.reshape(-1, 6)
        return matrices

    def under(self, forces: Array) -> AxialBatch:
        if self._laws is None or not self._laws.curved:
            return self
        twin = self._changed([SPRING], self._springs(mean_tension(forces)))
        twin._laws = None
        return twin

    def relaxation(self, u: Array, forces: Array) -> Relaxation | None:
        if self._laws is None or not self._laws.creeps:
            return None
        tension, axis = mean_tension(forces), self.axes(u)[:, 0]
        springs, rates = self._laws.arms(tension)
        strain = np.linalg.norm(self._chords(u), axis=1) / self.unstretched - 1
        taut = ~self.tension_only | (strain >= segments.TAUT) | (tension > self._taut)
        roots = np.sqrt(springs * taut / self.unstretched)[:, None]
        return Relaxation(roots * np.hstack([-axis, axis]), rates)

    def limp(self, u: Array) -> Array:
        chord = self._chords(u)
        stretch = np.sqrt(np.einsum("ni,ni->n", chord, chord)) - self.unstretched
        least = 0.05 * np.abs(self._net_weight)
        return self.tension_only & (self._table[:, SPRING] * stretch < least)

    def eased(self, amount: float, force: float) -> AxialBatch:
        if not self.tension_only.any():
            return self
        twin = self._changed([EASING], (amount * force * self.unstretched * self.tension_only))
        if self._immersion is not None:
            twin._immersion = self._immersion.changed(softening=amount * self._whole)
        if self._contact is not None:
            twin._contact = self._contact.eased(twin._table[:, EASING] / 2, amount)
        return twin

    def place_inner_nodes(self, before: Array, u: Array, weight_factor: float) -> bool:
        weights = weight_factor * self._net_weight
        if weights.min() < 0 or (self._divided & ~self.tension_only).any():
            return False  # a line that floats may meet the surface, and a bar may buckle
        if self._contact is not None or (self._laws is not None and self._laws.curved):
            return False
        work = np.empty((len(self) + 1, rehanging.WORK_COLUMNS))
        line = self.first, self.nodes, self.chord, self._table, weights
        return rehanging.rehang(*line, before, u, work)

    def exposure(self, u: Array) -> list[Lines]:
        return [self._lines]

    def axes(self, u: Array) -> Array:
        return self._axes_in(u)

    def _axes_in(self, frames: Array, cells: Indices | slice = slice(None)) -> Array:
        chords = self._chords(frames, cells)
        if not chords[..., 0].all():
            chords[~chords.any(axis=-1), 0] = 1.0  # a slack segment may have no length
        return member_axes(chords.reshape(-1, 3)).reshape(*chords.shape, 3)

    def diameters(self) -> Array:
        return self._lines.diameters

    def interpolation(self, cells: Indices, fractions: Array) -> Array:
        share = fractions[:, None, None]
        return np.concatenate([(1 - share) * np.eye(3), share * np.eye(3)], axis=2)

    def loaded_length(self) -> Array:
        return self.unstretched

    def stress(self, cells: Indices, forces: Array) -> Array:
        return np.repeat(forces[..., :1] / self.area[cells, None], 2, axis=-1)

    @cached_property
    def _lines(self) -> Lines:
        drawn = self.positions[self.nodes]
        return as_lines(self.elements, self.owner, drawn, self.unstretched, self._longest)

    @cached_property
    def _slack_limit(self) -> Array:
        """(n,) N. The sway of a line under less is lost in the round-off of its axial stiffness."""
        weight, count = np.abs(self._net_weight), self._whole / self.unstretched
        lost = 1e-14 * self._table[:, SPRING] * self._whole * count
        return np.clip(lost, 1e-4 * weight, 1e-3 * count * weight)

    @cached_property
    def _taut(self) -> Array:
        """(n,) N, a tension above which a segment is neither `_adrift` nor `_loose`."""
        rigidity = (self._table[:, SPRING] * self.unstretched).max()
        return np.maximum(self._slack_limit, 1e-13 * rigidity)

    def _chords(self, u: Array, cells: Indices | slice = slice(None)) -> Array:
        ends = u.take(self.nodes[cells], axis=-2)
        return self.chord[cells] + ends[..., 1, :3] - ends[..., 0, :3]

    def _springs(self, tension: Array) -> Array:
        """(n,) N/m, the static stiffness of segments under this `tension` (n,)."""
        hardening = 1.0 if self._laws is None else self._laws.hardening(tension)
        return self._table[:, SPRING] * hardening

    def _changed(self, columns: list[int], values: Array | float) -> AxialBatch:
        """A copy with other `values` in these `columns` of the segments' table."""
        twin = copy.copy(self)
        twin._table = self._table.copy()
        twin._table.T[columns] = values
        twin._segments = self._segments.replace(table=twin._table)
        return twin

    def _immerse(self, sea: Sea) -> None:
        self._immersion = Immersion(self, self._lines)
        radius, growth, bore = wet_section(Profile(self._lines), sea)
        self._growth = growth * self.unstretched
        displaced = sea.density * np.pi * (radius**2 - bore**2) * self.unstretched
        self._net_weight = self._table[:, WEIGHT] + self.gravity * (self._growth - displaced)

    def _lay_seabed(self, mesh: Mesh) -> None:
        self._lying = lying = Lying(self, mesh, self._net_weight)
        if lying.plain:
            self._table[:, CLEARANCE : CLEARANCE + 2] = lying.clearance
            self._table[:, BED_SPRING : BED_SPRING + 2] = lying.springs
        else:
            self._contact = lying.contact(mesh, self._table[:, MASS] + self._growth)

    def _check_sag(self) -> None:
        """Warn of a pretensioned cable, left undivided, whose sag would soften it by a tenth."""
        if not self.gravity:
            return
        pull = self.per_cell([0.0 if e.divisions else e.pretension or 0.0 for e in self.elements])
        weight = 2 * self.weight()[:, 2]
        across = weight * np.hypot(self.chord[:, 0], self.chord[:, 1]) / self.length
        sag = across**2 * self._springs(pull) * self.unstretched / 12  # Ernst's, times T³
        sagging = self.tension_only & (pull > 0) & (sag > 0.1 * pull**3)
        if sagging.any():
            cell = sagging.argmax()
            warn(
                f"{self.elements[self.owner[cell]]} is one straight segment, and "
                f"{1 + sag[cell] / pull[cell] ** 3:.2g} times as stiff as if it could sag; give "
                "it divisions=20, or divisions=1 to keep it straight"
            )

    def _check_curves(self, tension: Array, highest: Array) -> None:
        beyond = tension > highest * (1 + 1e-6)
        if beyond.any():
            cell = beyond.argmax()
            warn(
                f"{self.elements[self.owner[cell]]} has a tension of {tension[cell]:.4g} N, beyond "
                f"the last point of its TensionCurve at {highest[cell]:.4g} N; the last slope goes "
                "on there, so check that the rope holds, and extend the curve"
            )

    def _adrift(self, tension: Array, sunk: Array) -> Array:
        """(n, 2, 3) the horizontal DOFs by which to hold parts that only slack segments moor."""
        slack = self.tension_only & (tension < self._slack_limit)
        if self.sea is None or not slack.any():
            return np.zeros((len(self), 2, 3), dtype=bool)
        part = components(len(self.rest), self.nodes[~slack])
        moored = np.isin(part, part[self._moorings])[self.nodes]
        grounded = (sunk > 0) & (self._lying is not None and self._lying.springs > 0)
        held = slack[:, None] & ~moored & (self._inner_ends | grounded)
        return held[:, :, None] & np.array([True, True, False])

    def _loose(self, u: Array, tension: Array) -> Array:
        """(n, 2, 3) the DOFs inside cables that have length to spare and no tension at all."""
        starts = self.first[:-1]
        reach = np.linalg.norm(np.add.reduceat(self._chords(u), starts), axis=1)
        whole = self._whole[starts]
        rigidity = (self._table[:, SPRING] * self.unstretched)[starts]
        idle = np.maximum.reduceat(tension, starts) <= 1e-13 * rigidity
        slack = (idle & (reach < whole * (1 - 1e-9)))[self.owner] & self.tension_only
        return np.repeat((self._inner_ends & slack[:, None])[:, :, None], 3, axis=2)


def _held_otherwise(mesh: Mesh) -> list[int]:
    """The nodes that something besides lines and the weights on them may hold in place."""
    on_lines = (AxialBatch, PointBodyBatch, PointMassBatch)
    others = (element for element in mesh.elements if element.batch_type not in on_lines)
    return [
        *(node.number for element in others for node in element.nodes),
        *(number for tie in mesh.ties for number in tie[:2]),
        *(dof // 6 for dof in mesh.supports),
    ]
