"""The Munk moment of a hull that moves relative to a current, and the force that goes with it.

Let A (2, 2) be the added mass in surge and sway at zero frequency, w the hull's velocity through
the water in its own axes, and r its rate of yaw. With the quarter turn J and S = J A − A J,
Kirchhoff's equations (Lamb 1932, Hydrodynamics, art. 124) give the moment and the force

    N = ½ wᵀ S w,        F = −r S w.

Together they do no work, so both take the same share. They are averaged over the hull's draught.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fem.assembly.action import Analysis
from fem.assembly.aeroelastic import plus as plus_blocks
from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, Request, Trial
from fem.assembly.linearisation import Linearisation
from fem.assembly.mesh import Mesh
from fem.assembly.rigid import add_turned
from fem.errors import InstabilityError, warn
from fem.numerics.arrays import Array, inner, scratch
from fem.numerics.records import Callback, Ints2, Reals, Reals2, Reals3, Record, Routine, invoke
from fem.numerics.rotations import (
    UP,
    ZERO,
    Quaternion,
    Vector,
    add,
    cross,
    dot,
    inverse,
    plus,
    put,
    quaternion,
    rotate,
    rotation_matrices,
    scaled,
    unit,
    vector,
)
from fem.sea.environment.exposure import Body, Munk, element_of
from fem.sea.environment.field import FlowField
from fem.sea.environment.sampling import Sampler, sampler_of, set_time, stream
from fem.sea.panels.slow_pose import SlowPoses, follow, slow_poses

_LEVELS = 16  # at which the current is read, evenly over the draught
_QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])
_ROUND = 0.02  # of the added mass; a hull whose directions differ by less counts as round
_YAW, _STIFFNESS = np.radians(1), 0.25  # the yaw, and the share of its stiffness, that matter


def hulls_of(mesh: Mesh, *, chosen: bool) -> Iterator[tuple[Batch, dict[int, Munk]]]:
    """By batch and cell, the hulls whose share of the moment was `chosen`, or else the others."""
    for batch in (batch for batch in mesh.batches if batch.nodes_per_cell == 1):
        bodies = (body for body in batch.exposure(mesh.rest) if isinstance(body, Body))
        own = {b.cell: b.munk for b in bodies if b.munk and (b.munk.share is not None) == chosen}
        if own:
            yield batch, own


class HeldHull:
    """The hull in one `cell` of a `batch`, held in the current of `field`, for linear analyses.

    Attributes
    ----------
    share : of the ideal moment, which is what the methods give.
    is_round : whether its added mass is about the same in all directions of the plan.
    """

    def __init__(self, batch: Batch, cell: int, munk: Munk, u: Array, wet: Array, field: FlowField):
        """`u` (6,) is its node's displacement, and `wet` (3, 3) the `wetted` mass there."""
        self.batch, self.cell, self.share, self._field = batch, cell, munk.share or 0.0, field
        self._turn = turn = rotation_matrices(u[3:])
        mass = ((munk.constant + munk.remembered)[:3, :3] + turn.T @ wet @ turn)[:2, :2]
        self._slope = _QUARTER_TURN @ mass - mass @ _QUARTER_TURN
        self.is_round = np.linalg.norm(self._slope[0]) <= _ROUND * np.trace(mass) / 2
        self._arm, self.axis = turn @ munk.centre, np.r_[0, 0, 0, turn[:, 2]]
        tide, z = field.water[0].tide, batch.positions[batch.nodes[cell, 0], 2] + u[2]
        low, high = np.minimum(z + munk.heights, tide)
        self._z = low + (high - low) * (np.arange(_LEVELS) + 0.5) / _LEVELS

    @classmethod
    def all_in(cls, mesh: Mesh, u: Array, field: FlowField, *, chosen: bool) -> list["HeldHull"]:
        """The `hulls_of` a mesh at `u`; none unless a current flows."""
        if field.air_density or not any(np.any(flow.speed) for flow in field.steady):
            return []
        found = []
        for batch, hulls in hulls_of(mesh, chosen=chosen):
            wet = np.zeros((len(batch), 6, 6))
            for model in next(iter(hulls.values())).wetted():
                wet += model.evaluate(u, Request().weigh(mass=1.0)).matrix
            for cell, munk in hulls.items():
                own = u[batch.nodes[cell, 0]], wet[cell, :3, :3]
                found.append(cls(batch, cell, munk, *own, field))
        return found

    def _flows(self, times: Array) -> Array:
        """(t, levels, 2) m/s, the current in the hull's axes at `times` in s."""
        each = (
            np.multiply.outer(
                flow.strength(times), replace(self._field, steady=[flow]).stream(self._z)
            )
            for flow in self._field.steady
        )
        return np.sum(list(each), axis=0) @ self._turn[:, :2]

    def moments(self, times: Array) -> Array:
        """(t,) N·m about its `axis`."""
        flows = self._flows(times)
        return (flows @ self._slope * flows).sum(axis=2).mean(axis=1) / 2

    def loads(self, times: Array) -> Array:
        """(6, t) the `share` of the `moments`, on its node."""
        return np.outer(self.share * self.axis, self.moments(times))

    def gain(self) -> float:
        """N·m/rad by which the moment grows with the yaw."""
        flows = self._flows(np.array([np.inf]))[0]
        return float((flows @ self._slope * (flows @ _QUARTER_TURN)).sum(axis=1).mean())

    def gyroscopic(self) -> Array:
        """(6, 6) the skew damping matrix by which the current couples yaw with surge and sway."""
        flow = self._flows(np.array([np.inf]))[0].mean(axis=0)
        force = -self._turn[:, :2] @ self._slope @ flow
        half = np.outer(np.r_[force, np.cross(self._arm, force)], self.axis)
        return half - half.T


def in_current(base: Linearisation, currents: Sequence[Any]) -> Linearisation:
    """`base`, whose loads' stiffness is that of these `currents`, with their gyroscopic terms."""
    mesh = base.system.mesh
    if not currents or base.load_blocks is None:
        return base
    field, terms = FlowField.of(currents, mesh.sea, mesh.gravity), []
    for hull in HeldHull.all_in(mesh, base.shape.u, field, chosen=True):
        if hull.share and field.relative_drag:
            blocks = np.zeros((len(hull.batch), 6, 6))
            blocks[hull.cell] = hull.share * hull.gyroscopic()
            terms.append((mesh.batches.index(hull.batch), blocks))
    if not terms:
        return base
    return replace(base, gyroscopic=plus_blocks([None] * len(mesh.batches), terms))


def warn_of_munk_moment(base: Linearisation, currents: Sequence[Any]) -> None:
    """Warn of a hull that takes no Munk moment by default, if that would turn it in `currents`."""
    mesh, dofs = base.system.mesh, base.system.dofs
    if not (currents and base.system.size):
        return
    field = FlowField.of(currents, mesh.sea, mesh.gravity)
    for hull in HeldHull.all_in(mesh, base.shape.u, field, chosen=False):
        if hull.is_round:
            continue
        moment, gain = hull.moments(np.array([np.inf]))[0], hull.gain()
        slots = np.zeros(len(mesh.slot_dofs))
        mesh.part(slots, hull.batch)[hull.cell] = hull.axis
        torque, compliance = dofs.reduce(base.shape, slots)[dofs.free], 0.0
        with suppress(InstabilityError):  # the analysis itself reports that
            compliance = abs(float(torque @ base.stability().factor.solve(torque)))
        yaw, softening = abs(moment) * compliance, gain * compliance
        if softening >= 1:
            effect = "make this heading unstable"
        elif yaw > _YAW:
            effect = f"turn it by about {np.degrees(yaw):.2g}°" if yaw < 0.5 else "swing it round"
        elif abs(softening) > _STIFFNESS:
            effect = f"change its stiffness in yaw by {-gain:.3g} N·m/rad"
        else:
            continue
        return warn(
            f"the current gives {element_of(hull.batch, hull.cell)} no Munk moment. "
            f"In ideal flow that is {abs(moment):.3g} N·m here and up to "
            f"{np.hypot(moment, gain / 2):.3g} N·m at other headings, and it would {effect}; give "
            "the pontoon munk=1 or a measured share of that, or munk=0 to leave it out"
        )


class _Hulls(Record):
    """b hulls in the currents of a `field`. Most fields are those of `Munk`, hull by hull.

    Attributes
    ----------
    poses : the slow motion that their radiation memory turns with.
    wetted, probe : (m, 2) the routine and the data of each model, and the trial that they fill.
    relative, factor : whether the moment sees their own velocity, and the load factor.
    """

    field: Sampler
    poses: SlowPoses
    shares: Reals
    centres: Reals2
    heights: Reals2
    constant: Reals3
    remembered: Reals3
    wetted: Ints2
    probe: Trial
    relative: bool
    factor: float

    carried = ("poses",)


class MunkLoads(CompiledModel):
    """The loads on some `hulls` of a batch, by cell, in a nonlinear analysis.

    They replace those that the mass matrix and the radiation memory give a hull in still water.
    """

    def __init__(self, batch: Batch, hulls: dict[int, Munk], field: FlowField, analysis: Analysis):
        cells, own, count = np.array(list(hulls)), list(hulls.values()), len(batch)
        self._wetted, u = own[0].wetted(), np.zeros((count, 6))
        probe = Trial(  # type: ignore[call-arg]
            request=Request().weigh(mass=1.0),
            nodes=np.arange(count)[:, None],
            u=u,
            v=u,
            a=u,
            force=np.zeros((count, 6)),
            matrix=np.zeros((count, 6, 6)),
        )
        data = _Hulls(
            field=sampler_of(replace(field, waves=()), ramped=analysis.steps > 0),
            poses=slow_poses(batch, cells, np.zeros(len(cells)), own[0].slow_period),
            shares=np.array([munk.share for munk in own]),
            centres=np.array([munk.centre for munk in own]),
            heights=np.array([munk.heights for munk in own]),
            constant=np.array([munk.constant for munk in own]),
            remembered=np.array([munk.remembered for munk in own]),
            wetted=np.reshape([m.entries(probe, Callback)[::2] for m in self._wetted], (-1, 2)),
            probe=probe,
            relative=field.relative_drag,
            factor=analysis.factor,
        )
        super().__init__(batch, _add_munk, data, commit=_follow, exact=False)


@inner
def _slope(matrix: Array, x: Vector, y: Vector) -> Vector:
    """The first row of S, for the mass in a `matrix` along the directions `x` and `y`."""
    xx = xy = yy = 0.0
    for i in range(3):
        row = vector(matrix[i], 0)
        xx, xy, yy = xx + x[i] * dot(row, x), xy + x[i] * dot(row, y), yy + y[i] * dot(row, y)
    return -2 * xy, xx - yy, 0.0


@inner
def kirchhoff(slope: Vector, w: Vector, rate: float) -> Vector:
    """F and N as one vector, for the first row of S, the velocity `w` and the `rate` of yaw."""
    x, y = slope[0] * w[0] + slope[1] * w[1], slope[1] * w[0] - slope[0] * w[1]
    return -rate * x, -rate * y, (w[0] * x + w[1] * y) / 2


@inner
def _plan_loads(hulls: _Hulls, body: int, turn: Quaternion, z: float, own: Vector) -> Vector:
    """F and N in the hull's axes, with its node at `z` and its `own` surge, sway and yaw rates."""
    wet, x, y = hulls.probe.matrix[hulls.poses.cells[body]], unit(0), unit(1)
    inert = _slope(wet, rotate(turn, x), rotate(turn, y))
    inert = plus(inert, 1.0, _slope(hulls.constant[body], x, y))
    slope = plus(inert, 1.0, _slope(hulls.remembered[body], x, y))
    loads, seen = scaled(-1.0, kirchhoff(inert, own, own[2])), own if hulls.relative else ZERO
    low = min(z + hulls.heights[body, 0] - hulls.field.level, 0.0)
    high = min(z + hulls.heights[body, 1] - hulls.field.level, 0.0)
    share = hulls.shares[body] / _LEVELS
    for level in range(_LEVELS):
        flow = stream(hulls.field, low + (high - low) * (level + 0.5) / _LEVELS)
        flow = rotate(inverse(turn), flow)
        loads = plus(loads, share, kirchhoff(slope, plus(seen, -1.0, flow), seen[2]))
        loads = plus(loads, share * (hulls.factor - 1), kirchhoff(slope, flow, 0.0))
    return loads


@Routine
def _add_munk(hulls: _Hulls, trial: Trial) -> None:
    probe, poses, turning = hulls.probe, hulls.poses, scratch(6)
    if trial.request.resample:
        set_time(hulls.field, trial.request.time)
        for cell in range(len(probe.u) if len(hulls.wetted) else 0):
            for i in range(6):
                probe.u[cell, i] = trial.u[trial.nodes[cell, 0], i]
                for j in range(6):
                    probe.matrix[cell, i, j] = 0.0
        for model in range(len(hulls.wetted)):
            invoke(hulls.wetted[model, 0], hulls.wetted[model, 1], probe)
    for body in range(len(poses.cells)):
        node, force = trial.nodes[poses.cells[body], 0], trial.force[poses.cells[body]]
        turn, own = quaternion(vector(trial.u[node], 3)), ZERO
        arm = rotate(turn, vector(hulls.centres[body], 0))
        if trial.request.moving:
            spin = vector(trial.v[node], 3)
            speed = plus(vector(trial.v[node], 0), 1.0, cross(spin, arm))
            surge, sway, _ = rotate(inverse(turn), speed)
            own = surge, sway, dot(spin, rotate(turn, UP))
            # The memory takes a steady velocity for an acceleration while its axes turn.
            put(turning, 0, scaled(poses.state[body, 1, 2], cross(UP, speed)))
            add_turned(hulls.remembered[body], turn, 1.0, turning, force)
        x, y, moment = _plan_loads(
            hulls, body, turn, poses.origins[body, 2] + trial.u[node, 2], own
        )
        pull = rotate(turn, (-x, -y, 0.0))
        add(force, 0, pull)
        add(force, 3, plus(cross(arm, pull), -moment, rotate(turn, UP)))


@Routine
def _follow(hulls: _Hulls, trial: Trial) -> None:
    follow(hulls.poses, trial)
