"""How far cells of any kind have turned since the start, for damping that turns with them."""

import math
from collections.abc import Sequence

import numpy as np

from fem.assembly.linearisation import Linearisation
from fem.numerics.arrays import Array, Indices, inner
from fem.numerics.records import Ints2, Reals2, Record
from fem.numerics.rotations import (
    ZERO,
    Quaternion,
    compose,
    cross,
    dot,
    inverse,
    plus,
    quaternion,
    rotate,
    scaled,
    vector,
)


class TurningCells(Record):
    """n cells.

    Attributes
    ----------
    ends : (n, 3) the first and the last node, and whether the cell has rotations.
    chords : (n, 3) m between those nodes as drawn.
    rest : (nodes, 6) the displacement that turns are counted from.
    """

    ends: Ints2
    chords: Reals2
    rest: Reals2


def turning_cells(base: Linearisation, groups: Sequence[Indices]) -> TurningCells:
    """The cells with the DOFs (n, d) of some `groups`, as they stand in `base`."""
    ends = np.hstack([(d[:, 0] // 6, d[:, -1] // 6, (d % 6 > 2).any(axis=1)) for d in groups]).T
    positions, (first, last, _) = base.system.mesh.positions, ends.astype(int).T
    return TurningCells(ends=ends, chords=positions[last] - positions[first], rest=base.shape.u)


@inner
def turn_of(cells: TurningCells, n: int, u: Array) -> Quaternion:
    """That of the first node, and then the least that follows the chord.

    A cell of one node acts against the ground or the water, and so does not turn.
    """
    a, b, rest, turn = cells.ends[n, 0], cells.ends[n, 1], cells.rest, (1.0, ZERO)
    drawn = vector(cells.chords[n], 0)
    if cells.ends[n, 2] and a != b:
        turn = compose(quaternion(vector(u[a], 3)), inverse(quaternion(vector(rest[a], 3))))
    if cells.ends[n, 2] and dot(drawn, drawn) == 0:
        return turn
    before = rotate(turn, plus(drawn, 1.0, plus(vector(rest[b], 0), -1.0, vector(rest[a], 0))))
    now = plus(drawn, 1.0, plus(vector(u[b], 0), -1.0, vector(u[a], 0)))
    scalar = math.sqrt(dot(before, before) * dot(now, now)) + dot(before, now)
    axis = cross(before, now)
    size = math.sqrt(scalar**2 + dot(axis, axis))
    return compose((scalar / size, scaled(1 / size, axis)), turn) if size > 0 else turn
