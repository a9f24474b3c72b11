"""The wave forces of a panel method, on bodies that drift and turn.

They take their phase and heading from the body's motion over four wave periods and more.
"""

import math
from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np

from fem.assembly.action import Analysis
from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, Past, Trial
from fem.assembly.rigid import body_pose
from fem.errors import muted, warn
from fem.numerics.arrays import Array, scratch, vectorised
from fem.numerics.records import Callback, Ints, Reals, Reals2, Reals3, Record, Routine, invoke
from fem.numerics.rotations import (
    UP,
    add,
    rotate,
    rotation_matrices,
    vector,
)
from fem.sea.environment.airy import Components
from fem.sea.environment.exposure import Body, Transfer, element_of
from fem.sea.environment.field import FlowField
from fem.sea.environment.sampling import (
    COSINE,
    SINE,
    Sampler,
    ascending,
    elevation,
    sampler_of,
    set_time,
)
from fem.sea.panels.headings import NEAR_HEADING
from fem.sea.panels.slow_pose import (
    POSE,
    SlowPoses,
    correct_lag,
    follow,
    slow_pose,
    slow_poses,
)

SLOW_PERIODS = 4.0  # wave periods; 0.4 % of the motion at wave frequency then passes
_YAW_STEP = math.radians(2)
SLIGHT_MISS = math.radians(NEAR_HEADING)
_FAR = math.radians(10)  # the most by which a turned body may miss its table at the start


def yaw_of(axes: Array) -> float:
    """The angle (rad) from the global x axis to that of a body with these `axes` as columns."""
    return math.atan2(axes[1, 0] - axes[0, 1], axes[0, 0] + axes[1, 1])


def _signed(angle: Array) -> Array:
    return (angle + math.pi) % math.tau - math.pi


def _met(
    transfer: Transfer, waves: Components, optional: Array, yaw: float
) -> tuple[Array, Array, Array]:
    """Which `waves` a table is asked for, their headings to the body, and their rad outside it."""
    low, high = transfer.omega_range
    asked = ((low <= waves.omega) & (waves.omega <= high)) | ~optional
    first, last = transfer.heading_range
    heading = (first + last) / 2 + _signed(waves.heading[asked] - yaw - (first + last) / 2)
    return asked, heading, heading - np.clip(heading, first, last)


def warn_if_turned(
    transfer: Transfer, waves: Components, optional: Array, yaw: float, name: str
) -> bool:
    """Warn if the body `name` has turned out of the headings of its table, and say whether."""
    missed = np.abs(_met(transfer, waves, optional, yaw)[2]).max(initial=0.0)
    if missed > SLIGHT_MISS:
        warn(
            f"{name} has turned, and meets the waves {np.degrees(missed):.0f}° "
            "outside the headings of its coefficients, so it takes the load of the nearest; "
            'compute more headings, or use coefficients.mirrored("xz", "yz") for a symmetric hull'
        )
    return bool(missed > SLIGHT_MISS)


def tabulated_loads(
    transfer: Transfer, waves: Components, optional: Array, yaw: float, slack: float
) -> Array:
    """Return (n, 6) the complex load in a body's axes, per metre of each of n `waves` at its node.

    Components that are `optional` (n,) give no load outside the table's frequencies. A heading that
    misses the table by up to `slack` (rad) takes the nearest one's load, turned as a round body's
    would be.
    """
    asked, heading, missed = _met(transfer, waves, optional, yaw)
    missed[np.abs(missed) > slack + 1e-9] = 0.0  # the table refuses these itself
    loads = np.zeros((len(asked), 2, 3), complex)
    if asked.any():
        own = transfer.function(waves.omega[asked], heading - missed).reshape(-1, 2, 3)
        loads[asked] = own @ rotation_matrices(np.outer(-missed, UP)) if missed.any() else own
    return loads.reshape(-1, 6)


def slack_for(body: Body, yaw: float) -> float:
    """How far (rad) a heading may miss the table of a body that has come to lie at this `yaw`."""
    return min(abs(float(_signed(np.array(yaw - body.heading)))), _FAR)


class _Excited(Record):
    """b bodies with tables.

    Attributes
    ----------
    yaws, forces : (b,) rad; and (3b, 12, n) the real and imaginary loads of each wave component,
        at that yaw and a step to either side of it.
    heights, leeways : (b,) m, the z that `forces` are for, and how far from it they hold.
    round : (b,) 1 for a body of revolution.
    renew, body : the callback that works out `forces` for a new pose, and the body that it is for.
    """

    field: Sampler
    poses: SlowPoses
    yaws: Reals
    heights: Reals
    leeways: Reals
    forces: Reals3
    loads: Reals2
    round: Ints
    renew: int
    body: int = 0

    carried = ("poses", "yaws", "heights")


class Excitation(CompiledModel):
    """The waves of `field` on the `parts` of a batch's bodies, which start at `u`."""

    def __init__(
        self,
        batch: Batch,
        parts: Sequence[tuple[Body, Transfer]],
        field: FlowField,
        analysis: Analysis,
    ) -> None:
        cells, count = np.array([body.cell for body, _ in parts]), len(parts)
        self._parts, self._field, self._factor = parts, field, analysis.factor
        u = analysis.u
        self._names = [repr(element_of(batch, cell)) for cell in cells]
        self._turned = False  # whether that has been warned of, which is done once for all
        self._renewal = Callback(lambda: self._tabulate(self.data.body, math.pi))
        period = SLOW_PERIODS * max(waves.periods[1] for waves in field.waves)
        data = _Excited(
            field=sampler_of(field, ramped=analysis.steps > 0, shortest=None),
            poses=slow_poses(batch, cells, np.array([body.heading for body, _ in parts]), period),
            yaws=np.zeros(count),
            heights=(batch.positions + u[:, :3])[batch.nodes[cells, 0], 2],
            leeways=np.array([transfer.leeway for _, transfer in parts]),
            forces=np.zeros((3 * count, 12, len(field.tails))),
            loads=np.zeros((count, 6)),
            round=np.array([transfer.is_round for _, transfer in parts], int),
            renew=self._renewal.address,
        )
        super().__init__(batch, _add_excitation, data, commit=_follow, exact=False)
        for number, (body, _) in enumerate(parts):
            turn = rotation_matrices(u[batch.nodes[body.cell, 0], 3:])
            data.yaws[number] = yaw = yaw_of(turn) + body.heading
            data.poses.state[number, -1, 2] = yaw
            self._tabulate(number, slack_for(body, yaw))

    def resume(self, past: Past) -> None:
        super().resume(past)
        for number in range(len(self._parts)):
            self._tabulate(number, math.pi)

    def _tabulate(self, number: int, slack: float) -> None:
        field, (body, transfer) = self._field, self._parts[number]
        if transfer.at_height is not None:
            transfer = transfer.at_height(self.data.heights[number])
        waves, order = field.components, ascending(field)
        size = self._factor * (waves.head * np.exp(-1j * np.angle(waves.elevation))).real
        skipped = field.bound & body._has_sum_table
        size[skipped] = 0.0
        optional, yaw = field.tails | skipped, self.data.yaws[number]
        for side in (0, -1, 1):
            with muted() if side else nullcontext():  # the body may never turn that way
                loads = tabulated_loads(
                    transfer, waves, optional, yaw + side * _YAW_STEP, math.pi if side else slack
                )
            loads = (size[:, None] * loads)[order].T
            self.data.forces[3 * number + 1 + side] = np.vstack([loads.real, loads.imag])
        name = self._names[number]
        self._turned = self._turned or warn_if_turned(transfer, waves, optional, yaw, name)


@vectorised
def _add_waves(field: Sampler, forces: Array, share: float, load: Array) -> None:
    cosine, sine = field.waves[COSINE], field.waves[SINE]
    for i in range(6):
        total = 0.0
        for n in range(field.count):
            total += forces[i, n] * cosine[n] - forces[6 + i, n] * sine[n]
        load[i] += share * total


@Routine
def _add_excitation(bodies: _Excited, trial: Trial) -> None:
    field, pose, own = bodies.field, scratch(POSE), scratch(6)
    set_time(field, trial.request.time)
    for body in range(len(bodies.yaws)):
        load = bodies.loads[body]
        if trial.request.resample:
            turn = slow_pose(bodies.poses, body, trial, pose)
            risen = abs(pose[5] - bodies.heights[body]) > bodies.leeways[body]
            if risen or abs(pose[2] - bodies.yaws[body]) > _YAW_STEP:
                bodies.yaws[body], bodies.heights[body], bodies.body = pose[2], pose[5], body
                invoke(bodies.renew, bodies, trial)
            elevation(field, (pose[0], pose[1], field.level))
            share = (pose[2] - bodies.yaws[body]) / _YAW_STEP
            own[:], load[:] = 0.0, 0.0
            _add_waves(field, bodies.forces[3 * body + 1], 1 - abs(share), own)
            _add_waves(field, bodies.forces[3 * body + (2 if share > 0 else 0)], abs(share), own)
            add(load, 0, rotate(turn, vector(own, 0)))
            add(load, 3, rotate(turn, vector(own, 3)))
            poses = bodies.poses
            u = trial.u[trial.nodes[poses.cells[body], 0]]
            true = body_pose(poses.origins[body], poses.headings[body], u)[1]
            correct_lag(poses, body, bodies.round[body], turn, true, load)
        for i in range(6):
            trial.force[bodies.poses.cells[body], i] -= load[i]


@Routine
def _follow(bodies: _Excited, trial: Trial) -> None:
    follow(bodies.poses, trial)
