"""Kernels for straight two-node segments that stretch, float and rest on the seabed.

They take the segments' `nodes` (n, 2), drawn `chords` (n, 3), and a `table` with the columns below.
"""

import math

import numpy as np

from elements.seabed import one_sided
from fem.numerics.arrays import Array, Indices, at, inner, kernel
from fem.numerics.quadrature import crowded
from fem.numerics.rotations import Vector

COLUMNS = 17
(
    LENGTH,  # unstretched, m
    SPRING,  # EA/length, N/m
    TENSION_ONLY,  # 1 or 0
    EASING,  # J, see `one_sided`
    MASS,  # kg
    WEIGHT,  # N
    BUOYANCY,  # N, when all under water
    RADIUS,  # m, over which buoyancy fades at the surface
    ADDED_ACROSS,  # kg, when all under water
    ADDED_ALONG,
    DASHPOT,  # N·s/m
    DEPTH,  # m under the surface as drawn; this and the next take two columns, one for each end
    _,
    CLEARANCE,  # m over the seabed as drawn
    _,
    BED_SPRING,  # N/m
    _,
) = range(COLUMNS)

# Points crowd towards the edges of the waterline, where the wet area grows as a power of 3/2.
_POINTS, _WEIGHTS = crowded(10)
_TAUT = -1e-12  # the least strain that counts as taut: a line drawn stress-free has round-off


@inner
def _placed(nodes: Indices, chords: Array, u: Array, cell: int) -> tuple[Vector, float]:
    """The unit vector along a segment, and its length."""
    a, b = at(nodes[cell, 0]), at(nodes[cell, 1])
    x = chords[cell, 0] + (u[b, 0] - u[a, 0])
    y = chords[cell, 1] + (u[b, 1] - u[a, 1])
    z = chords[cell, 2] + (u[b, 2] - u[a, 2])
    length = max(math.sqrt(x * x + y * y + z * z), 1e-300)
    inverse = 1 / length
    return (x * inverse, y * inverse, z * inverse), length


@inner
def _pull(row: Array, length: float) -> tuple[float, float]:
    """The tension of a segment of this `length`, and its stiffness."""
    stretch = length - row[LENGTH]
    if row[EASING] > 0:  # less the pull at no length, where the direction would jump
        tension, spring = one_sided(stretch, row[SPRING], row[EASING])
        return tension - one_sided(-row[LENGTH], row[SPRING], row[EASING])[0], spring
    if not row[TENSION_ONLY]:
        return row[SPRING] * stretch, row[SPRING]
    return row[SPRING] * max(stretch, 0.0), row[SPRING] * (stretch >= _TAUT * length)


@inner
def _bed(row: Array, side: int, rise: float) -> tuple[float, float]:
    """The seabed's push on one end that has risen by `rise`, and its stiffness."""
    return one_sided(-row[CLEARANCE + side] - rise, row[BED_SPRING + side], row[EASING] / 2)


@inner
def _wetting(row: Array, rise_a: float, rise_b: float) -> tuple[float, float, float, float, float]:
    """The shares of the buoyancy on the two ends, and their slopes by depth: aa, ab and bb."""
    a, b, radius = row[DEPTH] - rise_a, row[DEPTH + 1] - rise_b, row[RADIUS]
    if radius == 0 or max(a, b) <= -radius:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    if min(a, b) >= radius:
        return 0.5, 0.5, 0.0, 0.0, 0.0
    deep, shallow = max(a, b), min(a, b)
    start = (deep - radius) / (deep - shallow) if deep > radius else 0.0
    end = (deep + radius) / (deep - shallow) if shallow < -radius else 1.0
    near, far, nn, nf, ff = start - start**2 / 2, start**2 / 2, 0.0, 0.0, 0.0
    for point in range(len(_POINTS)):
        s, share = start + (end - start) * _POINTS[point], (end - start) * _WEIGHTS[point]
        level = min(max((deep + s * (shallow - deep)) / radius, -1.0), 1.0)
        width = math.sqrt(1 - level * level)
        wet = share * (0.5 + (math.asin(level) + level * width) / math.pi)
        slope = share * 2 * width / (math.pi * radius)
        near, far = near + (1 - s) * wet, far + s * wet
        nn, nf, ff = nn + (1 - s) ** 2 * slope, nf + s * (1 - s) * slope, ff + s * s * slope
    return (near, far, nn, nf, ff) if a >= b else (far, near, ff, nf, nn)


@inner
def _fill(
    matrix: Array, axis: Vector, along: float, across: float, own: float, other: float
) -> None:
    """Set `matrix` (6, 6) to one 3 x 3 tensor, times `own` on the diagonal and `other` off it."""
    for i in range(3):
        for j in range(3):
            entry = (along - across) * axis[i] * axis[j] + (across if i == j else 0.0)
            matrix[i, j] = matrix[i + 3, j + 3] = own * entry
            matrix[i + 3, j] = matrix[i, j + 3] = other * entry


@inner
def _put_pull(result: Array, cell: int, x: float, y: float, z: float, weight: float) -> None:
    result[cell, 0], result[cell, 1], result[cell, 2] = -x, -y, weight / 2 - z
    result[cell, 3], result[cell, 4], result[cell, 5] = x, y, weight / 2 + z


@kernel
def forces(nodes: Indices, chords: Array, table: Array, u: Array) -> Array:
    """(n, 6) what holds the segments against tension, weight, buoyancy and the seabed."""
    result = np.empty((len(nodes), 6))
    for cell in range(len(nodes)):  # the inner loop of a time history, so it calls nothing dear
        (x, y, z), length = _placed(nodes, chords, u, cell)
        tension = table[cell, SPRING] * (length - table[cell, LENGTH])
        if tension < 0 and table[cell, TENSION_ONLY]:
            tension = 0.0
        _put_pull(result, cell, tension * x, tension * y, tension * z, table[cell, WEIGHT])
    for cell in range(len(nodes)):
        if table[cell, EASING] > 0:
            (x, y, z), length = _placed(nodes, chords, u, cell)
            tension = _pull(table[cell], length)[0]
            _put_pull(result, cell, tension * x, tension * y, tension * z, table[cell, WEIGHT])
        if not (table[cell, RADIUS] or table[cell, BED_SPRING] or table[cell, BED_SPRING + 1]):
            continue
        row = table[cell]
        wet = _wetting(row, u[nodes[cell, 0], 2], u[nodes[cell, 1], 2])
        for side in range(2):
            lift = row[BUOYANCY] * wet[side] + _bed(row, side, u[nodes[cell, side], 2])[0]
            result[cell, 2 + 3 * side] -= lift
    return result


@kernel
def tangents(nodes: Indices, chords: Array, table: Array, u: Array, given: Array) -> Array:
    """(n, 6, 6) the derivative of `forces`, with the geometric stiffness of `given` tensions."""
    result = np.empty((len(nodes), 6, 6))
    for cell in range(len(nodes)):
        row, (axis, length), matrix = table[cell], _placed(nodes, chords, u, cell), result[cell]
        tension, spring = _pull(row, length)
        if len(given):
            tension = max(given[cell], 0.0) if row[TENSION_ONLY] else given[cell]
            spring = row[SPRING] if spring == 0 and tension > 0 else spring
        _fill(matrix, axis, spring, tension / length, 1.0, -1.0)
        wet = _wetting(row, u[nodes[cell, 0], 2], u[nodes[cell, 1], 2])
        matrix[2, 2] += row[BUOYANCY] * wet[2] + _bed(row, 0, u[nodes[cell, 0], 2])[1]
        matrix[5, 5] += row[BUOYANCY] * wet[4] + _bed(row, 1, u[nodes[cell, 1], 2])[1]
        matrix[2, 5] = matrix[5, 2] = matrix[2, 5] + row[BUOYANCY] * wet[3]
    return result


@kernel
def any_slack(nodes: Indices, chords: Array, table: Array, u: Array) -> bool:
    """Whether a segment of a cable is shorter than it is unstretched."""
    for cell in range(len(nodes)):
        length = _placed(nodes, chords, u, cell)[1]
        if table[cell, TENSION_ONLY] and length - table[cell, LENGTH] < _TAUT * length:
            return True
    return False


@kernel
def masses(nodes: Indices, chords: Array, table: Array, u: Array, coupling: float) -> Array:
    """(n, 6, 6) own and added mass; `coupling` is 0 for lumped and 1/6 for consistent mass."""
    result = np.empty((len(nodes), 6, 6))
    for cell in range(len(nodes)):
        row, axis = table[cell], _placed(nodes, chords, u, cell)[0]
        wet = _wetting(row, u[nodes[cell, 0], 2], u[nodes[cell, 1], 2])
        along = row[MASS] + (wet[0] + wet[1]) * row[ADDED_ALONG]
        across = row[MASS] + (wet[0] + wet[1]) * row[ADDED_ACROSS]
        _fill(result[cell], axis, along, across, 0.5 - coupling, coupling)
    return result


@kernel
def dampers(nodes: Indices, chords: Array, table: Array, u: Array, bed_time: float) -> Array:
    """(n, 6, 6) dashpots along taut segments, and `bed_time` (s) times the seabed's stiffness."""
    result = np.empty((len(nodes), 6, 6))
    for cell in range(len(nodes)):
        row, (axis, length) = table[cell], _placed(nodes, chords, u, cell)
        _fill(result[cell], axis, row[DASHPOT] * (_pull(row, length)[1] > 0), 0.0, 1.0, -1.0)
        for side in range(2):
            z = 2 + 3 * side
            result[cell, z, z] += bed_time * _bed(row, side, u[nodes[cell, side], 2])[1]
    return result
