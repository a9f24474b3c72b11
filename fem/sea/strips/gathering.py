"""Turning what the batches of a mesh expose into load points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices
from fem.numerics.quadrature import gauss
from fem.sea.exposure import Ball, Body, Cells, Column, Lines, WindAreas
from fem.sea.hydrostatics import profile as strips
from fem.sea.strips.points import LoadPoints
from fem.water import Sea

if TYPE_CHECKING:
    from fem.assembly.element import Batch
    from fem.assembly.mesh import Mesh

_COLUMN_STRIPS = 8  # at least; a column that swings has a relative flow that varies along it
_DIPPING = 3  # times the highest crest: a dry member up to there is resolved, in case it dips
_RULE = gauss(2)
_CENTRES = np.array([0.25, 0.75])  # of the two Gauss points' halves of a strip

Fields = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Resolution:
    """What the flows ask of the strips.

    Parameters
    ----------
    air_density : kg/m³ for wind; zero for water.
    kinks : heights above the still surface at which a steady profile bends.
    wavenumbers : the least and the greatest that matter, rad/m; None if there are no waves.
    reach : m, a bound on the elevation; zero if loads end at still water.
    riding : whether members may move into and out of the waves.
    """

    air_density: float = 0.0
    kinks: Array = field(default_factory=lambda: np.empty(0))
    wavenumbers: tuple[float, float] | None = None
    reach: float = 0.0
    riding: bool = False

    def heights(self) -> Array:
        """Return the heights above the still surface at which members are cut."""
        levels: list[Any] = [
            self.kinks,
            np.linspace(-self.reach, self.reach, 7) if self.reach else [],
        ]
        if self.wavenumbers is not None:
            least, greatest = self.wavenumbers
            doublings = math.ceil(math.log2(greatest / least)) + 3
            levels.append(-3 * 2.0 ** np.arange(doublings) / greatest)
        return np.concatenate(levels)

    def longest(self, top: Array, bottom: Array) -> Array:
        """Return the longest strip (m) between these heights: only long waves reach deep."""
        if self.wavenumbers is None:
            return np.full(len(top), np.inf)
        least, greatest = self.wavenumbers
        highest = self.reach * (_DIPPING if self.riding else 1)
        in_waves = (top > -11.9 / least) & (bottom < highest)
        shortest = (0.5 if self.riding else 1) / greatest  # the surface is straight over a strip
        return np.where(in_waves, np.maximum(shortest, -top / 3), np.inf)


def gather(
    mesh: Mesh, u: Array, resolution: Resolution
) -> tuple[LoadPoints, list[tuple[int, Body]]]:
    """Return the sites of a mesh at `u` (nodes, 6), and its bodies with their first slots."""
    parts: list[Fields] = []
    bodies: list[tuple[int, Body]] = []
    for batch in mesh.batches:
        exposed = batch.exposure(u)
        rigid = [body for body in exposed if isinstance(body, Body)]
        slots = mesh.slots(batch, np.arange(len(batch)))[:, 0]
        bodies += [(int(slots[body.cell]), body) for body in rigid]
        found = [_lines(s, batch, u, mesh.sea, resolution) for s in exposed if isinstance(s, Lines)]
        for cell, given in [*found, *_bodies(rigid, mesh.sea, resolution)]:
            nodes = np.full((len(cell), 2), -1)
            nodes[:, : batch.nodes_per_cell] = batch.nodes[cell]
            owner = np.fromiter(batch.elements, object)[batch.owner[cell]]
            where = {"nodes": nodes, "slot": slots[cell], "width": batch.dofs.shape[1]}
            parts.append(given | where | {"owner": owner})
    return LoadPoints.of(parts, mesh, u, in_air=resolution.air_density > 0), bodies


def _lines(
    lines: Lines, batch: Batch, u: Array, sea: Sea | None, resolution: Resolution
) -> tuple[Indices, Fields]:
    ends = lines.drawn + u[batch.nodes, :3]
    cell, given = _cylinders(lines, ends, sea, resolution, cable=not lines.bending)
    return cell, given | {"rides": resolution.riding}


def _bodies(
    bodies: list[Body], sea: Sea | None, resolution: Resolution
) -> Iterator[tuple[Indices, Fields]]:
    parts = [(body, part) for body in bodies for part in body.parts]
    if columns := [(body, part) for body, part in parts if isinstance(part, Column)]:
        lines, rigid = _as_lines(columns), replace(resolution, riding=False)
        strip, given = _cylinders(lines, lines.drawn, sea, rigid, cable=False)
        cells = np.array([body.cell for body, _ in columns])
        # A body's hydrostatics and added mass are those of still water, so its load is too.
        yield cells[strip // _COLUMN_STRIPS], given | {"stretched": False}
    for body, part in parts:
        if isinstance(part, WindAreas) and resolution.air_density:
            given = _by_direction(part, resolution.air_density) | {"height": np.inf}
        elif isinstance(part, Cells) and sea is not None and not resolution.air_density:
            given = _by_direction(part, sea.density) | {"height": -np.inf}
            given["inertia"] = np.outer(part.displaced_mass + part.added_mass, (0, 1))
        elif isinstance(part, Ball):
            given = _ball(part, sea, resolution.air_density)
        else:
            continue
        yield np.full(len(given["points"]), body.cell), given


def _ball(ball: Ball, sea: Sea | None, air_density: float) -> Fields:
    """One site without an axis, so that all of the flow is across it."""
    if air_density or sea is None:
        drag = air_density / 2 * ball.wind_area
        return {"points": ball.centre[None], "drag": (drag, 0), "height": np.inf}
    return {
        "points": ball.centre[None],
        "inertia": (ball.inertia, 0),
        "drag": (sea.density / 2 * ball.drag_area, 0),
        "waterplane": ball.waterplane,
        "height": -np.inf,
    }


def _by_direction(part: Cells | WindAreas, density: float) -> Fields:
    """A cell is three sites, each loaded only along one of the cell's axes."""
    return {
        "points": np.repeat(part.points, 3, axis=0),
        "axis": np.tile(part.axes.T, (len(part.points), 1)),
        "drag": np.outer(part.drag_area, (0, density / 2)),
    }


def _as_lines(columns: list[tuple[Body, Column]]) -> Lines:
    for body, column in columns:
        if column.hydro.diameter is None:
            raise ModelError(f"a column of {body.name} has no diameter; give Morison(diameter=...)")
    ends = np.array([column.ends for _, column in columns], dtype=float)
    stations = np.linspace(ends[:, 0], ends[:, 1], _COLUMN_STRIPS + 1, axis=1)
    drawn = np.stack([stations[:, :-1], stations[:, 1:]], axis=2).reshape(-1, 2, 3)
    return Lines(
        drawn=drawn,
        diameters=np.zeros((len(drawn), 2)),
        bores=np.zeros((len(drawn), 2)),
        hydro=[column.hydro for _, column in columns],
        kind=np.arange(len(drawn)) // _COLUMN_STRIPS,
        bending=False,
    )


def _cylinders(
    lines: Lines, ends: Array, sea: Sea | None, resolution: Resolution, *, cable: bool
) -> tuple[Indices, Fields]:
    """Return the cells and the fields of the sites on `lines`, which now have these `ends`.

    A `cable` takes drag while it lies on the seabed, and its strips may change fluid at any time.
    So may other strips, except in waves that they do not ride, whose loads hold on the mean shape.
    """
    profile, (axis, _, tilt) = strips.Profile(lines), strips.chords(ends)
    surface, depth = (0.0, math.inf) if sea is None else (sea.tide, sea.depth)
    z = ends[:, :, 2] - surface
    pieces = strips.cut(
        profile.steps(depth), profile.waterline(z, tilt), strips.crossings(z, resolution.heights())
    )
    bottom, top = np.sort([strips.along(z, pieces.cell, end) for end in pieces[1:]], axis=0)
    band = profile.outside(pieces.cell, pieces.middle)[0] * tilt[pieces.cell]
    length = (pieces.end - pieces.start) * profile.length[pieces.cell]
    counts = np.ceil(length / resolution.longest(top + band, bottom - band) - 1e-9)
    adrift = cable or resolution.riding or resolution.wavenumbers is None
    kept = adrift | ((top + bottom) / 2 - band < resolution.reach)
    kept &= cable | ~profile.buried(pieces, depth)
    pieces = pieces.select(kept).divide(np.maximum(counts[kept], 1).astype(int))

    cell, fraction, share = pieces.quadrature(*_RULE)
    half_length, radius = share * profile.length[cell] / 2, profile.outside(cell, fraction)[0]
    given = {
        "points": strips.along(ends, cell, fraction),
        "axis": axis[cell],
        "height": strips.along(z, cell, pieces.quadrature(_CENTRES, _RULE[1])[1]),
        "size": np.column_stack([half_length, radius]),
        "fraction": fraction,
        "adrift": adrift,
        "cable": cable,
    }
    if resolution.air_density:
        area = 4 * half_length * radius * profile.coefficient("wind_drag")[cell]
        given["drag"] = np.outer(area, (resolution.air_density / 2, 0))
    elif sea is not None:
        given |= _in_water(profile, cell, tilt[cell], given, sea, z)
    return cell, given


def _in_water(
    profile: strips.Profile, cell: Indices, tilt: Array, given: Fields, sea: Sea, z: Array
) -> Fields:
    """Return the fields of sites that come from Morison's coefficients and the waterplane."""

    def coefficients(name: str) -> Array:
        return np.column_stack([profile.coefficient(n)[cell] for n in (name, f"axial_{name}")])

    (half_length, radius), fraction, points = given["size"].T, given["fraction"], given["points"]
    diffracts = profile.coefficient("diffraction")[cell] > 0
    usual = 1 + coefficients("added_mass")
    usual[diffracts, 0] = 2.0
    inertia = np.where(np.isnan(coefficients("inertia")), usual, coefficients("inertia"))
    volume, area = 2 * np.pi * radius**2 * half_length, 4 * radius * half_length

    moved = sea.density * volume * (1 - profile.coefficient("load_only")[cell])

    # The wet area grows across a strip by its share of the waterplane.
    offset = -given["height"] / tilt
    rise = np.abs(z[cell, 1] - z[cell, 0]) * half_length / profile.length[cell] / tilt
    rise = np.maximum(rise, 1e-6 * radius + 1e-300)
    waterplane = np.zeros(len(cell))
    for sign, edge in ((1, radius), (-1, profile.flooded_radius(cell, fraction))):
        gain = strips.segment(edge, offset + rise)[0] - strips.segment(edge, offset - rise)[0]
        # Strips are cut where the surface meets them; a taper must not carry one across that.
        awash = np.abs(offset.reshape(-1, 2).mean(axis=1)) <= edge.reshape(-1, 2).mean(axis=1)
        waterplane += sign * np.repeat(awash, 2) * gain * half_length / (rise * tilt)
    acting = np.where(inertia > 0, np.column_stack([tilt**2, given["axis"][:, 2] ** 2]), 0.0)
    buoyed = np.minimum(acting.sum(axis=1), 1.0)

    wet_area, moment, _ = strips.segment(radius, (sea.tide - points[:, 2]) / tilt)
    sunk = np.divide(moment, wet_area, out=np.zeros(len(cell)), where=wet_area > 1e-9 * radius**2)
    return {
        "inertia": sea.density * volume[:, None] * inertia,
        "added": moved[:, None] * coefficients("added_mass"),
        "drag": sea.density / 2 * np.outer(area, (1, np.pi)) * coefficients("drag"),
        "waterplane": waterplane * buoyed,
        "buoyed": buoyed,
        "wave_points": points - np.outer(sunk * tilt, (0, 0, 1)),
        "diffracts": diffracts,
        "stretched": ~diffracts,
    }
