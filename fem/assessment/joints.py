"""Finding the tubular joints of a frame, and telling Y, X and K apart by their geometry."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fem.assessment.spans import STRAIGHT
from fem.assessment.tubes import Tubes, end_point
from fem.numerics.arrays import Array

_IN_PLANE = np.cos(np.radians(15))  # braces this close to one plane act together
_SQUARE = np.sin(np.radians(1))  # a brace this close to square leans neither way


@dataclass(frozen=True, eq=False)
class Connection:
    """One brace on its chord. `brace`, `chord` and `other` are points of `Tubes`.

    Attributes
    ----------
    seats : `chord` and, under a square brace, its like on the other side of the node.
    other, other_angle : the neighbour in a K joint, otherwise the brace itself.
    angle : rad, the acute angle with the chord.
    normal : (3,) to the plane of brace and chord.
    span : m, the chord's length between the places that hold it on either side of the joint.
    crowded : whether more than two braces share this side and plane, as in a KT joint.
    """

    kind: str
    brace: int
    chord: int
    other: int
    angle: float
    other_angle: float
    normal: Array
    span: float
    crowded: bool
    seats: tuple[int, ...]


class _Arm(NamedTuple):
    """A cell as it leaves a joint."""

    point: int
    direction: Array
    diameter: float
    wall: float
    run: int
    span: float


def find_connections(tubes: Tubes) -> list[Connection]:
    """Return every brace end that is welded to a chord.

    The chord is the widest tube at a node; among equals one that runs through, then the thickest.
    Where that leaves a tie, as when like braces cross, each is a brace on the other.
    """
    connections = []
    for ends in tubes.meetings.values():
        runs = _runs([_arm(tubes, cell, end) for cell, end in ends])
        ranks = [_rank(run) for run in runs]
        for chord in (run for run, rank in zip(runs, ranks, strict=True) if rank == max(ranks)):
            braces = [arm for run in runs if run is not chord for arm in run]
            connections += [_connect(brace, braces, chord) for brace in braces]
    return connections


def _arm(tubes: Tubes, cell: int, end: int) -> _Arm:
    point = end_point(cell, end)
    direction = (1 - 2 * end) * tubes.axes[cell, 0]
    sizes = float(tubes.diameter[point]), float(tubes.wall[point])
    return _Arm(point, direction, *sizes, int(tubes.run[cell]), float(tubes.span[cell]))


def _runs(arms: list[_Arm]) -> list[list[_Arm]]:
    """Group the arms that lie along one line."""
    runs: list[list[_Arm]] = []
    for arm in sorted(arms, key=lambda arm: -arm.diameter):
        along = [run for run in runs if abs(run[0].direction @ arm.direction) > STRAIGHT]
        if along:
            along[0].append(arm)
        else:
            runs.append([arm])
    return runs


def _rank(run: list[_Arm]) -> tuple[float, bool, float]:
    return round(run[0].diameter, 6), len(run) > 1, round(max(arm.wall for arm in run), 6)


def _connect(brace: _Arm, braces: list[_Arm], chord: list[_Arm]) -> Connection:
    # The weld lies on the side that the brace leans to; a square one takes the thinner side.
    under = [arm for arm in chord if arm.direction @ brace.direction > -_SQUARE] or chord
    seat = min(under, key=lambda arm: (arm.wall, -arm.diameter))
    axis = seat.direction

    def lean(arm: _Arm) -> float:
        return float(arm.direction @ axis)

    def outward(arm: _Arm) -> Array:
        across = arm.direction - lean(arm) * axis
        return across / np.linalg.norm(across)

    facing = [(arm, outward(arm) @ outward(brace)) for arm in braces if arm is not brace]
    beside = [arm for arm, cosine in facing if cosine > _IN_PLANE]
    opposed = [arm for arm in beside if lean(arm) * lean(brace) < _SQUARE]
    kind, other = "Y", brace
    if any(cosine < -_IN_PLANE for _, cosine in facing):
        kind = "X"
    elif opposed:
        kind, other = "K", max(opposed, key=lambda arm: arm.direction @ brace.direction)
    angle, other_angle = (float(np.arccos(abs(lean(arm)))) for arm in (brace, other))
    span = sum({arm.run: arm.span for arm in chord}.values())
    points = brace.point, seat.point, other.point
    normal = np.cross(axis, outward(brace))
    seats = tuple(arm.point for arm in under if _rank([arm]) == _rank([seat]))
    return Connection(kind, *points, angle, other_angle, normal, span, len(beside) > 1, seats)
