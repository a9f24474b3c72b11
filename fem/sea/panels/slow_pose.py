"""The mean position about which a body oscillates.

A table or a damping matrix holds for small motions about a mean position, so its forces follow only
the body's slow motion, which two Butterworth filters in a row give. If they followed the motion at
wave frequency too, they would add a part of the drift force without the rest.

The filters lag a slow pitch, so they turn a share of the roll moment into one of yaw. A round body
takes no such moment, and a spar has little inertia to resist it, so it is taken out there.
They lag a slow yaw too, which would turn a share of a long hull's pitch moment into a far greater
roll than the waves give it. The roll and pitch moments on any other body therefore turn with
the hull itself. That takes its tilt too: the pitch moment times the yaw has a mean in roll, which
only the yaw moment times the pitch cancels.
"""

import math

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.force_model import Trial
from fem.assembly.rigid import body_pose
from fem.numerics.arrays import Array, Indices, inner, scratch
from fem.numerics.records import Ints, Reals, Reals2, Reals3, Record
from fem.numerics.rotations import (
    UP,
    Quaternion,
    add,
    compose,
    cross,
    dot,
    inverse,
    plus,
    quaternion,
    rotate,
    scaled,
    unit,
    vector,
)

POSE = 6
"""The numbers of a pose: x and y, the yaw, the body's tilt in rad towards x and y, and z."""

_LITTLE_YAW, _ALIKE = 0.02, 0.05  # of the added inertia in roll and pitch


def is_round(added_mass: Array) -> bool:
    """Whether a body with this `added_mass` (6, 6) is nearly one of revolution about its z axis.

    It is then alike in roll and pitch, and moves little water in yaw. The inertias are taken about
    the points where they are least, so the answer does not depend on the origin's height.
    """
    shifts, coupling = added_mass[:3, :3], added_mass[:3, 3:]
    inertia = added_mass[3:, 3:] - coupling.T @ np.linalg.pinv(shifts) @ coupling
    least, most = np.linalg.eigvalsh(inertia[:2, :2])
    return bool(added_mass[5, 5] < _LITTLE_YAW * least and most - least < _ALIKE * least)


class SlowPoses(Record):
    """b bodies in some `cells` of a batch, drawn at `origins` with `headings`.

    Attributes
    ----------
    state : (b, 5, `POSE`) at `time`: the slow pose and its rate, the same after the first filter,
        and the true pose.
    centres : (b,) m, the height of each body's centre of mass above its node.
    cutoff : rad/s of the filter.
    """

    cells: Ints
    origins: Reals2
    headings: Reals
    centres: Reals
    state: Reals3
    cutoff: float
    time: float = math.nan

    carried = ("state", "time")


def slow_poses(batch: Batch, cells: Indices, headings: Array, period: float) -> SlowPoses:
    """The filter that leaves out motions of a shorter `period` than this, in s."""
    origins, state = batch.positions[batch.nodes[cells, 0]], np.zeros((len(cells), 5, POSE))
    own = batch.own_mass()
    mass = np.zeros((len(cells), 6, 6)) if own is None else own[cells]
    moment, total = mass[:, 0, 4] - mass[:, 1, 3], mass[:, 0, 0] + mass[:, 1, 1]
    return SlowPoses(
        cells=cells,
        origins=origins,
        headings=headings,
        centres=np.divide(moment, total, out=np.zeros(len(cells)), where=total > 0),
        state=state,
        cutoff=math.tau / period,
    )


@inner
def _read(poses: SlowPoses, body: int, trial: Trial, pose: Array) -> None:
    """Write a body's true pose, with the yaw that is closest to its last."""
    u, near = trial.u[trial.nodes[poses.cells[body], 0]], poses.state[body, 4, 2]
    (pose[0], pose[1], pose[5]), turn = body_pose(poses.origins[body], poses.headings[body], u)
    x, y = rotate(turn, unit(0)), rotate(turn, unit(1))
    pose[2] = near + (math.atan2(x[1] - y[0], x[0] + y[1]) - near + math.pi) % math.tau - math.pi
    up = rotate(turn, UP)
    sine = math.hypot(up[0], up[1])
    pose[3], pose[4], _ = scaled(math.atan2(sine, up[2]) / max(sine, 1e-300), up)


@inner
def slow_pose(poses: SlowPoses, body: int, trial: Trial, pose: Array) -> Quaternion:
    """Write a body's slow `pose` at the time of `trial`, and return its rotation.

    In statics, and at the start of a run, it is the true one.
    """
    if math.isnan(poses.time):
        _read(poses, body, trial, pose)
    else:
        state, since = poses.state[body], trial.request.time - poses.time
        for i in range(POSE):
            pose[i] = state[0, i] + since * state[1, i]
    return compose(quaternion((-pose[4], pose[3], 0.0)), quaternion(scaled(pose[2], UP)))


@inner
def turn_with_hull(
    poses: SlowPoses, body: int, slow: Quaternion, true: Quaternion, load: Array
) -> None:
    """Turn the moment of a `load` (6,) about a body's centre from its `slow` axes to the `true`.

    The force and the moment about the vertical stay as they are, so this adds no drift.
    """
    of_force = cross(rotate(slow, scaled(poses.centres[body], UP)), vector(load, 0))
    x, y, _ = rotate(true, rotate(inverse(slow), plus(vector(load, 3), -1.0, of_force)))
    load[3], load[4] = x + of_force[0], y + of_force[1]


@inner
def correct_lag(
    poses: SlowPoses, body: int, rounded: int, slow: Quaternion, true: Quaternion, load: Array
) -> None:
    """Take out of a `load` (6,) the false moment that comes of the `slow` axes lagging the `true`.

    A `rounded` body keeps about its true axis the moment that it has about the slow one.
    """
    if rounded:
        axis, moment = rotate(true, UP), vector(load, 3)
        add(load, 3, scaled(dot(moment, rotate(slow, UP)) - dot(moment, axis), axis))
    else:
        turn_with_hull(poses, body, slow, true, load)


@inner
def fast_motion(poses: SlowPoses, body: int, trial: Trial, v: Array, a: Array) -> None:
    """Write (6,) each what a body's velocity and acceleration have beyond its slow motion."""
    node, state, omega = trial.nodes[poses.cells[body], 0], poses.state[body], poses.cutoff
    for dof, i in enumerate((0, 1, 5, 4, 3, 2)):
        sign = -1.0 if dof == 3 else 1.0  # a tilt towards y is a rotation about −x
        rate = omega**2 * (state[2, i] - state[0, i]) - math.sqrt(2) * omega * state[1, i]
        v[dof] = trial.v[node, dof] - sign * state[1, i]
        a[dof] = trial.a[node, dof] - sign * rate


@inner
def follow(poses: SlowPoses, trial: Trial) -> None:
    """Step both filters, y″ + √2 ω y′ + ω² y = ω² x, by the trapezoidal rule."""
    pose, omega, dt = scratch(POSE), poses.cutoff, trial.request.time - poses.time
    for body in range(len(poses.cells)):
        state = poses.state[body]
        _read(poses, body, trial, pose)
        for i in range(POSE):
            given, state[4, i] = (state[4, i] + pose[i]) / 2, pose[i]  # the mean over the step
            for row in (2, 0):
                if math.isnan(dt):
                    state[row, i] = pose[i]
                    continue
                pull = state[row + 1, i] + dt / 2 * omega**2 * (given - state[row, i])
                rate = pull / (1 + omega * dt / math.sqrt(2) + (omega * dt / 2) ** 2)
                given = state[row, i] + dt * rate / 2
                state[row, i] += dt * rate
                state[row + 1, i] = 2 * rate - state[row + 1, i]
    poses.time = trial.request.time
