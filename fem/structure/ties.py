"""The kinematics of one tie: the motion of node b as seen from node a.

Links, joints and end releases hold parts of this relative motion at zero; springs resist it.
With R the rotation of a, a direction e of the tie measures the *gaps*

    translation:  (R e)·(x_b − x_a) − e·(X_b − X_a)
    rotation:     e·log(Rᵀ R_b)

which no rigid motion changes. Derivatives are by translations and by spins about global axes,
in the order of the twelve DOFs of a and b. A node number of −1 for a is the fixed ground.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem.numerics.arrays import Array, inner
from fem.numerics.rotations import (
    Quaternion,
    Vector,
    add_lever_stiffness,
    compose,
    cross,
    dot,
    inverse,
    plus,
    put,
    quaternion,
    rigid_motions,
    rotate,
    rotation_vector,
    scaled,
    spin_moment,
    vector,
)

Pose = tuple[Quaternion, Vector, Vector, Vector]


class Tie(NamedTuple):
    """The `dofs` (0-5, along `axes`) in which node `b` follows node `a`."""

    a: int
    b: int
    dofs: tuple[int, ...]
    axes: Array


def broken_by(ties: Sequence[Tie], positions: Array, motions: sparse.sparray) -> Array:
    """(m,) which of the small `motions` (6 * nodes, m) of the drawn shape open a gap."""
    rows = sparse.csr_array(motions)
    moving = np.diff(rows.indptr).reshape(-1, 6).any(axis=1)
    broken = np.zeros(rows.shape[1], dtype=bool)
    for a, b, dofs, axes in ties:
        if moving[a] or moving[b]:
            ends = rows[np.r_[6 * a : 6 * a + 6, 6 * b : 6 * b + 6]].toarray()
            relative = np.hstack([-rigid_motions(positions[b] - positions[a]), np.eye(6)])
            gaps = np.kron(np.eye(2), axes)[list(dofs)] @ relative @ ends
            broken |= np.abs(gaps).max(axis=0) > 1e-6 * np.abs(ends).max(axis=0)
    return broken


@inner
def pose(positions: Array, u: Array, a: int, b: int) -> Pose:
    """The rotation of a, the present arm from a to b, and b's shift and turn in a's frame."""
    zero = (0.0, 0.0, 0.0)
    if a < 0:
        turn = rotation_vector(quaternion(vector(u[b], 3)))
        return (1.0, zero), zero, vector(u[b], 0), turn
    frame = quaternion(vector(u[a], 3))
    drawn = plus(vector(positions[b], 0), -1.0, vector(positions[a], 0))
    arm = plus(drawn, 1.0, plus(vector(u[b], 0), -1.0, vector(u[a], 0)))
    turn = rotation_vector(compose(inverse(frame), quaternion(vector(u[b], 3))))
    return frame, arm, plus(rotate(inverse(frame), arm), -1.0, drawn), turn


@inner
def gap(now: Pose, direction: Vector, rotational: bool, gradient: Array) -> float:
    """One gap; its derivative goes into `gradient` (12,)."""
    frame, arm, shift, turn = now
    gradient[:] = 0.0
    if rotational:
        axis = rotate(frame, spin_moment(turn, direction))
        put(gradient, 3, scaled(-1.0, axis))
        put(gradient, 9, axis)
        return dot(direction, turn)
    axis = rotate(frame, direction)
    put(gradient, 0, scaled(-1.0, axis))
    put(gradient, 3, cross(axis, arm))
    put(gradient, 6, axis)
    return dot(direction, shift)


@inner
def add_curvature(now: Pose, load: Vector, rotational: bool, matrix: Array) -> None:
    """Add to `matrix` (12, 12) the Hessian of the gap along `load`: its geometric stiffness.

    For rotations it is exact to first order in the relative turn.
    """
    frame, arm, _, turn = now
    if rotational:
        moment = rotate(frame, spin_moment(turn, load))
        _add_cross(matrix, 3, 9, scaled(0.5, moment))
        m, t = rotate(frame, load), rotate(frame, turn)
        for i in range(3):
            for j in range(3):
                term = (m[i] * t[j] + t[i] * m[j] - (2 * dot(m, t) if i == j else 0.0)) / 12
                matrix[3 + i, 3 + j] += term
                matrix[9 + i, 9 + j] += term
                matrix[3 + i, 9 + j] -= term
                matrix[9 + i, 3 + j] -= term
    else:
        force = rotate(frame, load)
        add_lever_stiffness(matrix, 3, arm, force)
        _add_cross(matrix, 0, 3, force)
        _add_cross(matrix, 6, 3, scaled(-1.0, force))


@inner
def _add_cross(matrix: Array, row: int, column: int, a: Vector) -> None:
    """Add the matrix of "a ×" to a block, and its transpose to the mirrored block."""
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        matrix[row + k, column + j] += a[i]
        matrix[row + j, column + k] -= a[i]
        matrix[column + j, row + k] += a[i]
        matrix[column + k, row + j] -= a[i]
