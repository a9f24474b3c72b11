"""Slender members as compiled code sees them: where they are, and where a surface cuts them."""

import math
from typing import NamedTuple

import numpy as np

from fem.assembly.batch import Batch
from fem.numerics.arrays import Array, Indices, inlined, inner
from fem.numerics.records import Ints, Reals, Reals2, Reals3, Record
from fem.numerics.rotations import (
    ZERO,
    Vector,
    add,
    cross,
    dot,
    plus,
    put,
    quaternion,
    rotate,
    scaled,
    unit,
    vector,
)
from fem.sea.environment.exposure import Lines
from fem.sea.hydrostatics.profile import Profile, along, crossings, cut
from fem.sea.hydrostatics.sections import LEAST_TILT
from fem.water import Sea

STRAIGHT, BENDING, RIGID = range(3)

# The columns of a piece. Radii are linear in the fraction of the line, so each has a value at its
# first end and a slope. Growth has its kg/m, and then its kg·m, at the piece's ends and middle.
START, END, RADIUS, BORE, GROWTH, POLAR = 0, 1, 2, 4, 6, 9

# The columns of a line's coefficients. The first three are pairs: across the axis, and along it.
ADDED, INERTIA, DRAG, WIND, DIFFRACTS, OPEN, LIFTED = 0, 2, 4, 6, 7, 8, 9


class Members(Record):
    """n `Lines`, cut into pieces in which the section varies smoothly.

    Attributes
    ----------
    kind : how they follow their cells: `STRAIGHT`, `BENDING` or `RIGID`.
    cells, origins : (n,) the cell of each, and (n, 3) m where its first node is drawn.
    ends, lengths : (n, 2, 3) m as drawn, and (n,) m unstretched.
    tangents : (n, 2, 3) the chord, turned as the axis runs at each end in the drawn shape.
    first, pieces, coefficients : (n + 1,) the first piece of each line, and the two tables.
    level, density, gravity : z of the still surface in m, kg/m³ and m/s².
    lumped : whether masses go to the ends.
    """

    kind: int
    cells: Ints
    origins: Reals2
    ends: Reals3
    tangents: Reals3
    lengths: Reals
    first: Ints
    pieces: Reals2
    coefficients: Reals2
    level: float
    density: float
    gravity: float
    lumped: bool


def members_of(batch: Batch, lines: Lines) -> Members:
    """The `lines` of `batch`. What is drawn under the seabed is left out, except of a cable."""
    sea, profile = batch.sea or Sea(), Profile(lines)
    kind = RIGID if lines.bodies is not None else BENDING if lines.bending else STRAIGHT
    heights = sea.clearance(lines.drawn)
    if lines.unburied is not None:
        heights[lines.unburied] = 1.0
    pieces = cut(profile.steps(), crossings(heights, np.zeros(1)))
    kept = profile.radii[pieces.cell].any(axis=1)
    if kind != STRAIGHT and math.isfinite(sea.depth):
        kept &= along(heights, pieces.cell, pieces.middle) >= -1e-9
    pieces = pieces.select(np.asarray(kept))
    line, table = pieces.cell, np.zeros((len(pieces.cell), POLAR + 3))
    table[:, START], table[:, END] = pieces.start, pieces.end
    for point, fraction in enumerate((pieces.start, pieces.middle, pieces.end)):
        radius, *growth = profile.outside(line, fraction, pieces.middle)
        table[:, GROWTH + point], table[:, POLAR + point] = growth
    for column, radii in ((RADIUS, profile.radii), (BORE, profile.flooded)):
        table[:, column], table[:, column + 1] = radii[line, 0], np.diff(radii)[line, 0]
    table[:, RADIUS] = radius - table[:, RADIUS + 1] * pieces.end
    cells = np.arange(len(batch)) if lines.bodies is None else lines.bodies
    tangents = np.repeat(np.diff(lines.drawn, axis=1), 2, axis=1)
    if lines.tangents is not None:
        tangents = lines.tangents * profile.length[:, None, None]
    return Members(
        kind=kind,
        cells=cells,
        origins=batch.positions[batch.nodes[cells, 0]],
        ends=lines.drawn,
        tangents=tangents,
        lengths=profile.length,
        first=np.searchsorted(line, np.arange(len(cells) + 1)),
        pieces=table,
        coefficients=_coefficients(profile, lines.pressed),
        level=sea.tide,
        density=sea.density,
        gravity=batch.gravity,
        lumped=batch.lumped_mass and kind != RIGID,
    )


def _coefficients(profile: Profile, pressed: Array | None) -> Array:
    def pair(name: str) -> Array:
        return np.column_stack([profile.coefficient(name), profile.coefficient(f"axial_{name}")])

    diffracts, usual = profile.coefficient("diffraction"), 1 + pair("added_mass")
    usual[diffracts > 0, 0] = 2.0
    added = pair("added_mass") * (1 - profile.coefficient("load_only"))[:, None]
    inertia = np.where(np.isnan(pair("inertia")), usual, pair("inertia"))
    drag, wind = pair("drag"), profile.coefficient("wind_drag")
    is_open = profile.coefficient("open_ended")
    taken = np.zeros(len(inertia)) if pressed is None else 1.0 * pressed  # by the hull's pressure
    inertia -= np.column_stack([taken * (1 - diffracts), taken])
    return np.column_stack([added, inertia, drag, wind, diffracts, is_open, 1 - taken])


class Line(NamedTuple):
    """A line where it is now.

    Attributes
    ----------
    start, axis, length : its first end, the unit vector of its chord, and that chord's length.
    tilt : the sine of the chord's angle from upright.
    levers : of a beam, the chord as seen from each end, turned with that end; of a column, the
        arms from the node to its ends.
    bow : a beam's axis lies `bow` s (1 − s) above its chord, at the fraction s.
    """

    kind: int
    start: Vector
    axis: Vector
    length: float
    tilt: float
    levers: tuple[Vector, Vector]
    bow: float


Height = tuple[float, float, float]
"""The coefficients of 1, s and s² in a line's height above a surface, m."""


@inlined
def place(members: Members, line: int, nodes: Indices, u: Array) -> Line:
    """A line at the displacement `u` of the cells' `nodes`."""
    a, b = u[nodes[members.cells[line], 0]], u[nodes[members.cells[line], -1]]
    first, second = vector(members.ends[line, 0], 0), vector(members.ends[line, 1], 0)
    start, chord, bow = plus(first, 1.0, vector(a, 0)), plus(second, -1.0, first), 0.0
    levers = ZERO, ZERO
    if members.kind == RIGID:
        turn, origin = quaternion(vector(a, 3)), vector(members.origins[line], 0)
        levers = rotate(turn, plus(first, -1.0, origin)), rotate(turn, plus(second, -1.0, origin))
        start, chord = plus(plus(origin, 1.0, vector(a, 0)), 1.0, levers[0]), rotate(turn, chord)
    elif members.kind == BENDING:
        levers = (
            rotate(quaternion(vector(a, 3)), vector(members.tangents[line, 0], 0)),
            rotate(quaternion(vector(b, 3)), scaled(-1.0, vector(members.tangents[line, 1], 0))),
        )
        bow = (levers[0][2] + levers[1][2]) / 2
    chord = plus(chord, 1.0, plus(vector(b, 0), -1.0, vector(a, 0)))
    length = max(math.sqrt(dot(chord, chord)), 1e-300)  # a slack segment may have no length
    axis = scaled(1 / length, chord)
    tilt = math.sqrt(axis[0] ** 2 + axis[1] ** 2 + LEAST_TILT**2)
    return Line(members.kind, start, axis, length, tilt, levers, bow)


@inner
def point_on(line: Line, s: float) -> Vector:
    """The point at the fraction `s`."""
    x, y, z = plus(line.start, s * line.length, line.axis)
    return x, y, z + line.bow * s * (1 - s)


@inner
def height_over(line: Line, level: float, slope: float) -> Height:
    """The line's height above a surface that stands at z = `level` + `slope` s."""
    return line.start[2] - level, line.length * line.axis[2] + line.bow - slope, -line.bow


@inner
def height_at(height: Height, s: float) -> float:
    return height[0] + s * (height[1] + s * height[2])


@inner
def height_range(height: Height, start: float, end: float) -> tuple[float, float]:
    """Bounds on the height between two fractions."""
    first, last = height_at(height, start), height_at(height, end)
    sag = height[2] * (end - start) ** 2 / 4
    return min(first, last) - max(sag, 0.0), max(first, last) - min(sag, 0.0)


@inner
def radius_at(piece: Array, column: int, s: float) -> float:
    """The `RADIUS` or the `BORE` at the fraction `s`."""
    return piece[column] + s * piece[column + 1]


@inner
def cut_at_waterline(
    piece: Array, height: Height, band: float, start: float, end: float, cuts: Array
) -> int:
    """Write into `cuts` (10,) the ascending fractions from `start` to `end` at which the outside
    or the bore touches the surface, and return their number.

    A section reaches `band` times its radius above and below the axis.
    """
    cuts[0], cuts[1], count = start, end, 2
    for curve in range(4 if piece[BORE] else 3):  # without a bore, it cuts at the axis
        column, side = RADIUS if curve < 2 else BORE, band * (1 - 2 * (curve % 2))
        c, b, a = height[0] + side * piece[column], height[1] + side * piece[column + 1], height[2]
        if b * b < 4 * a * c:
            continue
        q = -(b + math.copysign(math.sqrt(b * b - 4 * a * c), b)) / 2
        for root in (c / q, q / a):
            if start < root < end:
                spot = count
                while cuts[spot - 1] > root:
                    cuts[spot], spot = cuts[spot - 1], spot - 1
                cuts[spot], count = root, count + 1
    return count


@inner
def end_motion(line: Line, motion: Array, end: int) -> tuple[Vector, Vector]:
    """The shift and spin of an end, from the `motion` (d,) of the cell's DOFs."""
    if line.kind == STRAIGHT:
        return vector(motion, 3 * end), ZERO
    if line.kind == BENDING:
        return vector(motion, 6 * end), vector(motion, 6 * end + 3)
    return plus(vector(motion, 0), 1.0, cross(vector(motion, 3), line.levers[end])), ZERO


@inner
def add_end_load(line: Line, end: int, force: Vector, moment: Vector, out: Array) -> None:
    """The transpose of `end_motion`: add a load on an end to `out` (d,)."""
    if line.kind == STRAIGHT:
        add(out, 3 * end, force)
    elif line.kind == BENDING:
        add(out, 6 * end, force)
        add(out, 6 * end + 3, moment)
    else:
        add(out, 0, force)
        add(out, 3, cross(line.levers[end], force))


@inner
def write_shapes(line: Line, s: float, shapes: Array) -> None:
    """Write (3, d): the translation at the fraction `s` from the cell's DOFs; cubic for a beam.

    A bent cell lies off its chord, so a twist swings it and a load has a torque about the chord.
    Without that torque, the end moments of the load would wind up a curved beam.
    """
    if line.kind == STRAIGHT:
        for i in range(3):
            put(shapes[i], 0, scaled(1 - s, unit(i)))
            put(shapes[i], 3, scaled(s, unit(i)))
        return
    shapes[:] = 0.0
    far = s * s * (3 - 2 * s) if line.kind == BENDING else s
    bent = plus(scaled(1 - s, line.levers[0]), s, line.levers[1])
    swing = scaled(s * (1 - s), cross(line.axis, bent))
    for i in range(3):
        second = plus(scaled(far, unit(i)), (s - far) * line.axis[i], line.axis)
        lever = scaled(line.length * s * (1 - s), cross(line.axis, unit(i)))
        near, late = plus(lever, swing[i], line.axis), plus(lever, -swing[i], line.axis)
        add_end_load(line, 0, plus(unit(i), -1.0, second), scaled(1 - s, near), shapes[i])
        add_end_load(line, 1, second, scaled(-s, late), shapes[i])
