"""Kernels for beam cells under large displacements and rotations.

A frame rides on each cell: x along the chord, y nearest to the mean of the ends' y axes. In it
the cell stretches by e and its ends turn by small rotation vectors θ₁, θ₂. The strain

    ε = e/L + ½ (mean square of the slopes) + ½ (r_p dθx/dx)²

keeps the bowing terms, so that one cell has the consistent geometric stiffness.
"""

import math

import numpy as np

from elements.beams.matrices import EA, EI_Y, EI_Z, GJ, POLAR_RADIUS_SQUARED, shear_ratios
from fem.numerics.arrays import Array, Indices, inner, kernel
from fem.numerics.rotations import (
    Vector,
    add_lever_stiffness,
    cross,
    dot,
    plus,
    put,
    quaternion,
    rotate,
    scaled,
    spin_moment,
    vector,
)

Triad = tuple[Vector, Vector, Vector]
Ends = tuple[Vector, Vector]


@inner
def _inward(frame: Triad, a: Vector) -> Vector:
    return dot(frame[0], a), dot(frame[1], a), dot(frame[2], a)


@inner
def _outward(frame: Triad, a: Vector) -> Vector:
    return plus(plus(scaled(a[0], frame[0]), a[1], frame[1]), a[2], frame[2])


@inner
def _end_triad(axes: Array, rotation: Vector) -> Triad:
    q = quaternion(rotation)
    return (
        rotate(q, vector(axes[0], 0)),
        rotate(q, vector(axes[1], 0)),
        rotate(q, vector(axes[2], 0)),
    )


@inner
def _geometry(
    axes: Array, length: float, first: Array, second: Array
) -> tuple[Triad, Triad, Triad, float]:
    """The riding frame, the triads of both ends, and the stretch."""
    drawn = scaled(length, vector(axes[0], 0))
    shift = plus(vector(second, 0), -1.0, vector(first, 0))
    chord = plus(drawn, 1.0, shift)
    now = math.sqrt(dot(chord, chord))
    a, b = _end_triad(axes, vector(first, 3)), _end_triad(axes, vector(second, 3))
    x = scaled(1 / now, chord)
    z = cross(x, plus(a[1], 1.0, b[1]))
    z = scaled(1 / math.sqrt(dot(z, z)), z)
    stretch = dot(shift, plus(chord, 1.0, drawn)) / (now + length)  # without cancellation
    return (x, cross(z, x), z), a, b, stretch


@inner
def _turn(frame: Triad, end: Triad) -> Vector:
    """The rotation vector of an end's triad in the riding frame."""
    x, y, z = _inward(frame, end[0]), _inward(frame, end[1]), _inward(frame, end[2])
    axial = ((y[2] - z[1]) / 2, (z[0] - x[2]) / 2, (x[1] - y[0]) / 2)
    sine = math.sqrt(dot(axial, axial))
    angle = math.atan2(sine, (x[0] + y[1] + z[2] - 1) / 2)
    return scaled(angle / sine if sine > 1e-8 else 1.0, axial)


@inner
def _coupled(own: Vector, mutual: Vector, turns: Ends) -> Ends:
    """[[own, mutual], [mutual, own]] times the turns of both ends, axis by axis."""
    a, b = turns
    return (
        own[0] * a[0] + mutual[0] * b[0],
        own[1] * a[1] + mutual[1] * b[1],
        own[2] * a[2] + mutual[2] * b[2],
    ), (
        own[0] * b[0] + mutual[0] * a[0],
        own[1] * b[1] + mutual[1] * a[1],
        own[2] * b[2] + mutual[2] * a[2],
    )


@inner
def _elastic(p: Array, length: float, turns: Ends) -> Ends:
    """End moments of linear theory."""
    py, pz = shear_ratios(p, length)
    kx, ky, kz = p[GJ] / length, p[EI_Y] / (length * (1 + py)), p[EI_Z] / (length * (1 + pz))
    return _coupled((kx, ky * (4 + py), kz * (4 + pz)), (-kx, ky * (2 - py), kz * (2 - pz)), turns)


@inner
def _bowing(p: Array, length: float, turns: Ends) -> Ends:
    """The derivative of L·ε by the turns: end moments per unit of tension."""
    py, pz = shear_ratios(p, length)
    even, twist = length / 12, p[POLAR_RADIUS_SQUARED] / length
    y, z = length / (20 * (1 + py) ** 2), length / (20 * (1 + pz) ** 2)
    return _coupled((twist, y + even, z + even), (-twist, y - even, z - even), turns)


@inner
def _work(moments: Ends, turns: Ends) -> float:
    return dot(moments[0], turns[0]) + dot(moments[1], turns[1])


@inner
def _sum(first: Ends, factor: float, second: Ends) -> Ends:
    return plus(first[0], factor, second[0]), plus(first[1], factor, second[1])


@inner
def _resultants(p: Array, length: float, stretch: float, turns: Ends) -> tuple[float, Ends]:
    """Tension, and the moments that work on the turns."""
    bowing = _bowing(p, length, turns)
    tension = p[EA] * (stretch + _work(bowing, turns) / 2) / length
    return tension, _sum(_elastic(p, length, turns), tension, bowing)


@inner
def _balance(tension: float, moments: Ends, sides: Ends, chord: float) -> Triad:
    """The force on the second end and the moments on both, in the riding frame.

    `sides` are the ends' y axes, which decide how the frame twists when an end turns.
    """
    total = plus(moments[0], 1.0, moments[1])
    twist = total[0] / (sides[0][1] + sides[1][1])
    force = (tension, -total[2] / chord, (total[1] + twist * (sides[0][0] + sides[1][0])) / chord)
    return (
        force,
        plus(moments[0], -twist, (sides[0][1], -sides[0][0], 0.0)),
        plus(moments[1], -twist, (sides[1][1], -sides[1][0], 0.0)),
    )


@inner
def _put_forces(out: Array, frame: Triad, forces: Triad) -> None:
    put(out, 0, _outward(frame, scaled(-1.0, forces[0])))
    put(out, 3, _outward(frame, forces[1]))
    put(out, 6, _outward(frame, forces[0]))
    put(out, 9, _outward(frame, forces[2]))


@inner
def _levers(weight: float, length: float) -> Ends:
    """Forces on the ends' unit tangents whose moments hold up a cell of this `weight`."""
    return (0.0, 0.0, weight * length / 12), (0.0, 0.0, -weight * length / 12)


@kernel
def riding_axes(nodes: Indices, axes: Array, lengths: Array, u: Array) -> Array:
    """(n, 3, 3) the riding frames, as rows."""
    frames = np.empty_like(axes)
    for cell in range(len(nodes)):
        frame = _geometry(axes[cell], lengths[cell], u[nodes[cell, 0]], u[nodes[cell, 1]])[0]
        for i in range(3):
            put(frames[cell, i], 0, frame[i])
    return frames


@kernel
def corotational_force(
    nodes: Indices, axes: Array, lengths: Array, properties: Array, weights: Array, u: Array
) -> Array:
    """(n, 12) against stress and against the cells' `weights` (n,) in N."""
    forces = np.empty((len(nodes), 12))
    for cell, length in enumerate(lengths):
        frame, a, b, stretch = _geometry(axes[cell], length, u[nodes[cell, 0]], u[nodes[cell, 1]])
        turns = _turn(frame, a), _turn(frame, b)
        tension, moments = _resultants(properties[cell], length, stretch, turns)
        true = spin_moment(turns[0], moments[0]), spin_moment(turns[1], moments[1])
        sides = _inward(frame, a[1]), _inward(frame, b[1])
        out = forces[cell]
        _put_forces(out, frame, _balance(tension, true, sides, length + stretch))
        levers = _levers(weights[cell], length)
        for end, tangent in enumerate((a[0], b[0])):
            out[6 * end + 2] += weights[cell] / 2
            put(out, 6 * end + 3, plus(vector(out, 6 * end + 3), 1.0, cross(tangent, levers[end])))
    return forces


@inner
def _spin_moment_change(turn: Vector, moment: Vector, change: Vector) -> Vector:
    """The change of `spin_moment` with a `change` of the turn, to first order in the turn."""
    once = cross(change, moment)
    twice = plus(cross(change, cross(turn, moment)), 1.0, cross(turn, once))
    return plus(scaled(0.5, once), 1 / 12, twice)


@kernel
def corotational_tangent(
    nodes: Indices,
    axes: Array,
    lengths: Array,
    properties: Array,
    weights: Array,
    u: Array,
    prestress: Array,
) -> Array:
    """(n, 12, 12). `prestress` is (n, 12) in the riding frames, or has no rows."""
    matrices, unit = np.empty((len(nodes), 12, 12)), np.zeros(12)
    for cell, length in enumerate(lengths):
        p, matrix = properties[cell], matrices[cell]
        frame, a, b, stretch = _geometry(axes[cell], length, u[nodes[cell, 0]], u[nodes[cell, 1]])
        chord, levers = length + stretch, _levers(weights[cell], length)
        turns = _turn(frame, a), _turn(frame, b)
        tension, moments = _resultants(p, length, stretch, turns)
        if len(prestress):
            given = prestress[cell]
            tension = (given[6] - given[0]) / 2
            moments = (
                plus(vector(given, 3), -1.0, _inward(frame, cross(a[0], levers[0]))),
                plus(vector(given, 9), -1.0, _inward(frame, cross(b[0], levers[1]))),
            )
        true = spin_moment(turns[0], moments[0]), spin_moment(turns[1], moments[1])
        sides = _inward(frame, a[1]), _inward(frame, b[1])
        mean, bowing = plus(sides[0], 1.0, sides[1]), _bowing(p, length, turns)
        forces = _balance(tension, true, sides, chord)
        twist = (true[0][0] + true[1][0]) / mean[1]

        for dof in range(12):  # differentiate the steps of the force along one DOF
            unit[dof] = 1.0
            shift = _inward(frame, plus(vector(unit, 6), -1.0, vector(unit, 0)))
            spins = _inward(frame, vector(unit, 3)), _inward(frame, vector(unit, 9))
            unit[dof] = 0.0
            lift = cross(spins[0], sides[0])[2] + cross(spins[1], sides[1])[2]
            roll = (lift - mean[0] * shift[2] / chord) / mean[1]
            spin = (roll, -shift[2] / chord, shift[1] / chord)
            spins = _sum(spins, -1.0, (spin, spin))
            d_turns = (
                spin_moment(scaled(-1.0, turns[0]), spins[0]),
                spin_moment(scaled(-1.0, turns[1]), spins[1]),
            )
            d_tension = p[EA] * (shift[0] + _work(bowing, d_turns)) / length
            d_moments = _sum(_elastic(p, length, d_turns), d_tension, bowing)
            d_moments = _sum(d_moments, tension, _bowing(p, length, d_turns))
            d_true = _sum(
                (spin_moment(turns[0], d_moments[0]), spin_moment(turns[1], d_moments[1])),
                1.0,
                (
                    _spin_moment_change(turns[0], moments[0], d_turns[0]),
                    _spin_moment_change(turns[1], moments[1], d_turns[1]),
                ),
            )
            force, first, second = _balance(d_tension, d_true, sides, chord)

            d_sides = cross(spins[0], sides[0]), cross(spins[1], sides[1])
            d_sides = _sum(d_sides, -(d_sides[0][1] + d_sides[1][1]) / mean[1], sides)
            force = plus(force, -shift[0] / chord, (0.0, forces[0][1], forces[0][2]))
            force = plus(force, twist / chord, (0.0, 0.0, d_sides[0][0] + d_sides[1][0]))
            first = plus(first, -twist, (d_sides[0][1], -d_sides[0][0], 0.0))
            second = plus(second, -twist, (d_sides[1][1], -d_sides[1][0], 0.0))
            carried = (
                plus(force, 1.0, cross(spin, forces[0])),
                plus(first, 1.0, cross(spin, forces[1])),
                plus(second, 1.0, cross(spin, forces[2])),
            )
            _put_forces(matrix[dof], frame, carried)

        for i in range(12):
            for j in range(i):
                matrix[i, j] = matrix[j, i] = (matrix[i, j] + matrix[j, i]) / 2
        for end, tangent in enumerate((a[0], b[0])):
            add_lever_stiffness(matrix, 6 * end + 3, tangent, levers[end])
    return matrices
