"""The water's orbits at the load points of bodies that have a second-order table.

Other points read the waves where they are at each instant, and stretch them to the surface. Both
add a slow velocity of second order, and drag turns that into a force as large as the drift itself.
Wheeler's share is false: a current of −kωa²/2 against the waves. These bodies therefore read linear
waves at their slow pose, as their tables do. Their wet part still follows the surface.

Beams that are joined to such a body read unstretched waves too, where they are at each instant.
"""

from collections.abc import Sequence

import numpy as np

from fem.assembly.action import Analysis
from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, Trial
from fem.assembly.mesh import Mesh
from fem.assembly.rigid import body_pose
from fem.numerics.arrays import Array, inner, scratch
from fem.numerics.records import Ints, Record, Routine, invoke
from fem.numerics.rotations import ZERO, compose, inverse, plus, put, rotate
from fem.sea.environment.exposure import Body
from fem.sea.environment.field import FlowField
from fem.sea.environment.sampling import Sampler, elevation, orbit, sampler_of, set_time
from fem.sea.panels.excitation import SLOW_PERIODS
from fem.sea.panels.slow_pose import POSE, SlowPoses, follow, slow_pose, slow_poses
from fem.sea.strips import morison as column
from fem.sea.strips.morison import Points
from fem.sea.strips.on_members import on_some_lines


def joined_to_tables(mesh: Mesh, batch: Batch, bodies: Sequence[tuple[Batch, Body]]) -> Array:
    """(n,) the cells of a `batch` that are beams in one frame with `bodies` that have a table."""
    nodes = [owner.nodes[body.cell, 0] for owner, body in bodies if body._tables]
    if not nodes or (batch.nodes_per_cell, batch.dofs_per_node) != (2, 6):
        return np.zeros(len(batch), bool)
    return np.isin(mesh.frames[batch.nodes[:, 0]], mesh.frames[nodes])


def unstretched_on(
    strips: CompiledModel, chosen: Array, field: FlowField, analysis: Analysis
) -> list[CompiledModel]:
    """Models in place of the `strips` of some beams, whose `chosen` (n,) cells are unstretched."""
    models = [on_some_lines(strips, chosen, _unstretched(field, analysis))]
    if not chosen.all():
        models.append(on_some_lines(strips, ~chosen, strips.data.field))
    return models


def _unstretched(field: FlowField, analysis: Analysis) -> Sampler:
    return sampler_of(field, ramped=analysis.steps > 0).replace(stretched_depth=0.0)


class _Orbits(Record):
    """The `points` of one batch, of which those on the bodies of `poses` read the `field` anew.

    Attributes
    ----------
    place, placed : the routine that places the points and adds all other loads, and its data.
    loads : (1,) the routine for the points' loads.
    """

    field: Sampler
    poses: SlowPoses
    points: Points
    place: int
    placed: int
    loads: Ints

    carried = ("poses",)


class SlowOrbits(CompiledModel):
    """The `strips` of a batch, of which those on some `cells` read `field` at their slow pose."""

    def __init__(
        self,
        batch: Batch,
        strips: CompiledModel,
        cells: Sequence[int],
        field: FlowField,
        analysis: Analysis,
    ) -> None:
        self._placing = strips.changed(loads=np.empty(0, int))  # keeps its address valid
        period = SLOW_PERIODS * max(waves.periods[1] for waves in field.waves)
        data = _Orbits(
            field=_unstretched(field, analysis),
            poses=slow_poses(batch, np.array(cells), np.zeros(len(cells)), period),
            points=strips.data.points,
            place=strips._routine.address,
            placed=self._placing.data.address,
            loads=strips.data.loads,
        )
        super().__init__(batch, _add_loads, data, commit=_follow, exact=False)


@inner
def _read_orbits(orbits: _Orbits, body: int, trial: Trial) -> None:
    field, poses, points, pose = orbits.field, orbits.poses, orbits.points, scratch(POSE)
    node, turn = body_pose(poses.origins[body], 0.0, trial.u[trial.nodes[poses.cells[body], 0]])
    back = compose(slow_pose(poses, body, trial, pose), inverse(turn))
    last, velocity, acceleration = (np.nan, np.nan, np.nan), ZERO, ZERO
    for p in range(points.count):
        if points.cells[p] != poses.cells[body]:
            continue
        row = points.table[p]
        now = row[column.POSITION], row[column.POSITION + 1], row[column.LEVEL]
        if now != last:  # a block has up to three points in one place
            point = plus((pose[0], pose[1], pose[5]), 1.0, rotate(back, plus(now, -1.0, node)))
            radius, last = row[column.OUTER] * row[column.SCATTERS], now
            velocity, acceleration = orbit(field, point[2], elevation(field, point), radius)
        put(row, column.VELOCITY, velocity)
        put(row, column.ACCELERATION, acceleration)


@Routine
def _add_loads(orbits: _Orbits, trial: Trial) -> None:
    invoke(orbits.place, orbits.placed, trial)
    if trial.request.resample:
        set_time(orbits.field, trial.request.time)
        for body in range(len(orbits.poses.cells)):
            _read_orbits(orbits, body, trial)
    invoke(orbits.loads[0], orbits.points, trial)


@Routine
def _follow(orbits: _Orbits, trial: Trial) -> None:
    follow(orbits.poses, trial)
