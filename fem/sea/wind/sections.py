"""The quasi-steady load of the wind on beams that have `Aerodynamics`: its one routine.

The part of a cell that is above still water has four Gauss points. Their load is that of the
mean wind on the section as it is turned there, and is linear in the gusts and in their own
velocity, as `Aerodynamics` says. A load factor scales all of it but the damping.
"""

import math

import numpy as np

from fem.assembly.force_model import Trial, gather
from fem.numerics.arrays import Array, inner, kernel, scratch
from fem.numerics.quadrature import gauss
from fem.numerics.records import Ints, Reals, Reals2, Reals3, Record, Routine
from fem.numerics.rotations import (
    Vector,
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
from fem.sea.environment.sampling import Sampler, set_time, stream
from fem.sea.hydrostatics.members import BENDING, Line, write_shapes
from fem.sea.wind.aerodynamics import Aerodynamics
from fem.sea.wind.histories import Gusts, gust_on, set_gust_time

STALL = math.radians(20)
"""The angle of attack up to which the coefficients are linear."""

POINTS = 4
_PLACES, _SHARES = gauss(POINTS)

# The columns of a point. The first four start vectors: the section's y and z, and the mean wind.
POSITION, ACROSS, UPWARD, MEAN, LENGTH, FRACTION, COLUMNS = 0, 3, 6, 9, 12, 13, 14


class Sections(Record):
    """m cells of one batch in the wind of a `field` and its `gusts`.

    Attributes
    ----------
    cells, lengths : (m,), and (m,) m unstretched.
    ends, across : (m, 2, 3) as drawn: m, and the section's y axis at each end.
    levers : (m, 2, 3) m, those of a `Line` as drawn.
    coefficients : (m, 7) as `coefficients_of` gives them.
    surface : z in m under which there is no wind.
    table, shapes : the 4m points, and (4m, 4, 12) their translation and twist from the cell's DOFs.
    follows : whether they are placed anew in every trial.
    relative, factor : as in `Points`.
    """

    field: Sampler
    gusts: Gusts
    cells: Ints
    lengths: Reals
    ends: Reals3
    across: Reals3
    levers: Reals3
    coefficients: Reals2
    surface: float
    table: Reals2
    shapes: Reals3
    follows: bool
    relative: bool
    factor: float


def coefficients_of(aero: Aerodynamics, density: float) -> Array:
    """(7,) ½ρ times D CD, B CL and B² CM, each with its slope, and then B CD."""
    sizes = np.repeat([aero.depth, aero.width, aero.width**2], 2)
    coefficients = np.r_[aero.drag, aero.lift, aero.moment]
    return density / 2 * np.r_[sizes * coefficients, aero.width * aero.drag[0]]


@inner
def _coefficient(value: float, slope: float, last: float, attack: float) -> tuple[float, float]:
    """A coefficient and its slope at the angle of `attack`. It reaches `last` at a right angle."""
    if abs(attack) <= STALL:
        return value + slope * attack, slope
    edge = math.copysign(STALL, attack)
    fading = (last - value - slope * edge) / math.copysign(math.pi / 2 - STALL, attack)
    return value + slope * edge + fading * (attack - edge), fading


@inner
def _section_load(c: Array, row: Array, steady: float, gust: Vector) -> tuple[Vector, float]:
    """A point's force, and its moment about the axis: `steady` times those of its mean wind, and
    their change in a small `gust`."""
    y, z, mean = vector(row, ACROSS), vector(row, UPWARD), vector(row, MEAN)
    level, rise = dot(mean, y), dot(mean, z)
    speed, side = math.sqrt(level * level + rise * rise) + 1e-100, math.copysign(1.0, level)
    attack = math.atan2(rise, abs(level))
    downwind = plus(scaled(level / speed, y), rise / speed, z)
    upward = plus(scaled(-side * rise / speed, y), side * level / speed, z)
    u, w = steady * speed + 2 * dot(gust, downwind), dot(gust, upward)
    drag, drag_slope = _coefficient(c[0], c[1], c[6], attack)
    lift, lift_slope = _coefficient(c[2], c[3], 0.0, attack)
    moment, moment_slope = _coefficient(c[4], c[5], 0.0, attack)
    along, across = drag * u + (drag_slope - lift) * w, lift * u + (lift_slope + drag) * w
    size = speed * row[LENGTH]
    force = plus(scaled(size * along, downwind), size * across, upward)
    return force, -side * size * (moment * u + moment_slope * w)


@inner
def _wind_slopes(c: Array, row: Array, slopes: Array) -> None:
    """Write the derivative of a point's force and moment by the wind, (4, 3) row by row."""
    for j in range(3):
        force, slopes[9 + j] = _section_load(c, row, 0.0, unit(j))
        slopes[j], slopes[3 + j], slopes[6 + j] = force


@kernel
def load_slopes(coefficients: Array, table: Array) -> Array:
    """Return (p, 4, 3) the derivative of each point's force and moment by the wind, in its mean."""
    slopes = np.empty((len(table), 12))
    for p in range(len(table)):
        _wind_slopes(coefficients[p // POINTS], table[p], slopes[p])
    return slopes.reshape(len(table), 4, 3)


@inner
def _place(sections: Sections, n: int, a: Array, b: Array) -> None:
    """Place the points of a cell whose ends have the displacements `a` and `b`."""
    first, second = vector(sections.ends[n, 0], 0), vector(sections.ends[n, 1], 0)
    chord = plus(plus(second, -1.0, first), 1.0, plus(vector(b, 0), -1.0, vector(a, 0)))
    start, length = plus(first, 1.0, vector(a, 0)), math.sqrt(dot(chord, chord))
    axis = scaled(1 / length, chord)
    turn_a, turn_b, drawn = quaternion(vector(a, 3)), quaternion(vector(b, 3)), sections.levers[n]
    levers = rotate(turn_a, vector(drawn[0], 0)), rotate(turn_b, vector(drawn[1], 0))
    line = Line(BENDING, start, axis, length, 1.0, levers, 0.0)
    near = rotate(turn_a, vector(sections.across[n, 0], 0))
    far = rotate(turn_b, vector(sections.across[n, 1], 0))
    low, high, clear = 0.0, 1.0, start[2] - sections.surface
    if min(clear, clear + chord[2]) < 0:
        crossing = min(max(-clear / chord[2], 0.0), 1.0)
        low, high = (0.0, crossing) if chord[2] < 0 else (crossing, 1.0)
        high = low if max(clear, clear + chord[2]) <= 0 else high
    for k in range(POINTS):
        row, shapes = sections.table[POINTS * n + k], sections.shapes[POINTS * n + k]
        s = low + (high - low) * _PLACES[k]
        upward = cross(axis, plus(scaled(1 - s, near), s, far))
        upward = scaled(1 / math.sqrt(dot(upward, upward)), upward)
        put(row, POSITION, plus(start, s, chord))
        put(row, UPWARD, upward)
        put(row, ACROSS, cross(upward, axis))
        row[LENGTH], row[FRACTION] = sections.lengths[n] * (high - low) * _SHARES[k], s
        write_shapes(line, s, shapes)
        put(shapes[3], 3, scaled(1 - s, axis))
        put(shapes[3], 9, scaled(s, axis))


@inner
def _add_damping(slopes: Array, share: float, shapes: Array, matrix: Array) -> None:
    """Add the symmetric part of the damping, which is all that a time step's matrix can hold."""
    for j in range(12):
        motion = shapes[0, j], shapes[1, j], shapes[2, j]
        x, y = dot(vector(slopes, 0), motion), dot(vector(slopes, 3), motion)
        z, twist = dot(vector(slopes, 6), motion), dot(vector(slopes, 9), motion)
        for i in range(12):
            work = x * shapes[0, i] + y * shapes[1, i] + z * shapes[2, i] + twist * shapes[3, i]
            matrix[i, j] += share * work / 2
            matrix[j, i] += share * work / 2


@inner
def _add_point(sections: Sections, p: int, velocity: Array, trial: Trial) -> None:
    """Add a point's load. `velocity` is that of its cell's DOFs, as far as the wind sees it."""
    row, shapes, request = sections.table[p], sections.shapes[p], trial.request
    cell, c = sections.cells[p // POINTS], sections.coefficients[p // POINTS]
    mean = stream(sections.field, row[POSITION + 2] - sections.field.level)
    put(row, MEAN, mean)
    gust = scaled(sections.factor, gust_on(sections.gusts, cell, row[FRACTION], mean))
    for j in range(12):
        gust = plus(gust, -velocity[j], (shapes[0, j], shapes[1, j], shapes[2, j]))
    force, moment = _section_load(c, row, sections.factor, gust)
    for j in range(12):
        work = dot(force, (shapes[0, j], shapes[1, j], shapes[2, j])) + moment * shapes[3, j]
        trial.force[cell, j] -= work
    if request.matrices and request.moving and sections.relative:
        slopes = scratch(12)
        _wind_slopes(c, row, slopes)
        _add_damping(slopes, request.damping, shapes, trial.matrix[cell])


@Routine
def add_section_loads(sections: Sections, trial: Trial) -> None:
    velocity, unused = scratch(12), scratch(12)
    set_time(sections.field, trial.request.time)
    set_gust_time(sections.gusts, trial.request.time)
    for n, cell in enumerate(sections.cells):
        if sections.follows:
            _place(sections, n, trial.u[trial.nodes[cell, 0]], trial.u[trial.nodes[cell, 1]])
        if trial.request.moving and sections.relative:
            gather(trial, cell, velocity, unused)
        for p in range(POINTS * n, POINTS * (n + 1)):
            _add_point(sections, p, velocity, trial)
