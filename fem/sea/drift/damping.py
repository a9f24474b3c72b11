"""The damping of bodies in waves, whose axes follow the slow pose as a radiation memory does.

A damping matrix holds for small motions about a mean position. If it tilted with every wave, its
force in heave would have a mean horizontal part, which takes back the momentum k P / ω that comes
with the absorbed power P (Longuet-Higgins 1977, Proceedings of the Royal Society A 352). A body has
its damping in its own axes, so the waves add the difference.
"""

from collections.abc import Sequence

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, Trial
from fem.assembly.rigid import add_turned, add_turned_matrix, body_pose
from fem.numerics.arrays import Array, inner, scratch
from fem.numerics.records import Reals2, Reals3, Record, Routine
from fem.numerics.rotations import Quaternion
from fem.sea.environment.exposure import Body
from fem.sea.panels.slow_pose import (
    POSE,
    SlowPoses,
    follow,
    slow_pose,
    slow_poses,
    turn_with_hull,
)
from fem.sea.strips.quadratic import add_quadratic


class _SlowDampers(Record):
    """b bodies with the damping matrices `linear` and `quadratic`, (b, 6, 6) in their own axes.

    A kind that no body has is without rows. `slope` (6, 6) is a work array.
    """

    poses: SlowPoses
    linear: Reals3
    quadratic: Reals3
    slope: Reals2

    carried = ("poses",)


def slow_damping(batch: Batch, bodies: Sequence[Body], period: float) -> list[CompiledModel]:
    """The model, if any is needed, by which the damping of `bodies` stops turning with motions of a
    shorter `period` than this, in s."""
    own = [
        body for body in bodies if body.damping is not None or body.quadratic_damping is not None
    ]
    if not own:
        return []

    def stacked(matrices: list[Array | None]) -> Array | None:
        stack = np.array([np.zeros((6, 6)) if each is None else each for each in matrices])
        return stack if stack.any() else None

    cells, headings = np.array([b.cell for b in own]), np.array([b.heading for b in own])
    data = _SlowDampers(
        poses=slow_poses(batch, cells, headings, period),
        linear=stacked([body.damping for body in own]),  # type: ignore[arg-type]
        quadratic=stacked([body.quadratic_damping for body in own]),  # type: ignore[arg-type]
        slope=np.zeros((6, 6)),
    )
    return [CompiledModel(batch, _add_difference, data, commit=_follow, exact=False)]


@inner
def _add(dampers: _SlowDampers, body: int, turn: Quaternion, sign: float, trial: Trial) -> None:
    cell = dampers.poses.cells[body]
    if len(dampers.linear):
        matrix = dampers.linear[body]
        add_turned(matrix, turn, sign, trial.v[trial.nodes[cell, 0]], trial.force[cell])
        add_turned_matrix(matrix, turn, sign * trial.request.damping, trial, cell)
    if len(dampers.quadratic):
        add_quadratic(dampers.quadratic[body], turn, sign, dampers.slope, trial, cell)


@Routine
def _add_difference(dampers: _SlowDampers, trial: Trial) -> None:
    poses, pose, others = dampers.poses, scratch(POSE), scratch(6)
    for body in range(len(poses.cells) if trial.request.moving else 0):
        u = trial.u[trial.nodes[poses.cells[body], 0]]
        force = trial.force[poses.cells[body]]
        for i in range(6):
            others[i], force[i] = force[i], 0.0
        slow = slow_pose(poses, body, trial, pose)
        true = body_pose(poses.origins[body], poses.headings[body], u)[1]
        _add(dampers, body, slow, 1.0, trial)
        turn_with_hull(poses, body, slow, true, force)
        for i in range(6):
            force[i] += others[i]
        _add(dampers, body, true, -1.0, trial)


@Routine
def _follow(dampers: _SlowDampers, trial: Trial) -> None:
    follow(dampers.poses, trial)
