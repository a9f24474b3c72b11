"""The waves that a moving body sends out, as forces on it in the frequency and time domains."""

from __future__ import annotations

import numpy as np

from fem import limits
from fem.assembly.action import Analysis, CompiledAction
from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, ForceModel, Trial
from fem.assembly.mesh import Mesh
from fem.assembly.rigid import add_turned, add_turned_matrix
from fem.errors import warn
from fem.numerics.arrays import Array, inner, scratch, sum_products
from fem.numerics.convolution import BLOCK, Tail
from fem.numerics.records import Callback, Ints, Reals2, Reals3, Record, Routine, invoke
from fem.numerics.rotations import (
    Quaternion,
    add,
    inverse,
    put,
    quaternion,
    rotate,
    vector,
)
from fem.sea.panels.coefficients import Coefficients, outside
from fem.sea.panels.retardation import TAIL, Retardation
from fem.sea.panels.slow_pose import POSE, SlowPoses, follow, slow_pose, slow_poses

_POOR_FIT = 0.1
_SLOW = 10.0  # periods of the strongest radiation, which are about four of the waves that matter


class Radiation:
    """One body's `coefficients` on the DOFs of its node.

    `to_table` (6, 6) gives the motion of the table's origin, in its axes, from the node's.
    A panel method's matrices are only nearly symmetric, and are kept as they are.

    Attributes
    ----------
    added_mass : (6, 6) the symmetric part of that at infinite frequency, for the mass matrix.
    skew_mass : (6, 6) its other part.
    """

    def __init__(self, coefficients: Coefficients, to_table: Array, name: str) -> None:
        self.coefficients, self.name, self.to_table = coefficients, name, to_table
        self.retardation = coefficients._retardation
        limit = self.on_node(self.retardation.added_mass)
        self.added_mass, self.skew_mass = (limit + limit.T) / 2, (limit - limit.T) / 2

    def on_node(self, matrices: Array) -> Array:
        """Return the table's `matrices` (..., 6, 6) on the node's DOFs."""
        return self.to_table.T @ matrices @ self.to_table

    def at(self, omega: float) -> Array:
        """Return (2, 6, 6) the table's added mass and damping. In a `gap` they are estimates."""
        table = self.coefficients
        low, high = table.omega_range
        mass, damping = table.at(min(max(omega, low), high))
        if omega < low:
            damping = damping * omega / low
        elif omega > high:
            limit = table.added_mass_infinite
            limit = self.retardation.added_mass if limit is None else limit
            mass = limit + (mass - limit) * (high / omega) ** 2
            damping = damping * np.interp(omega / high, (1, TAIL), (1, 0))
        return np.array([mass, damping])

    def gap(self, omega: float, *, mass_only: bool = False) -> str | None:
        """Say so if the table does not reach `omega` in rad/s."""
        low, high = self.coefficients.omega_range
        if mass_only and self.coefficients.added_mass_infinite is not None:
            high = np.inf
        gap = outside(omega, low, high)
        return gap and f"{gap} of {self.name}"


class _Memory(Record):
    """The past velocities of b bodies, each in the axes of its mean position.

    Attributes
    ----------
    poses : the axes that a nonlinear analysis turns them with.
    fixed : (b, 3) the rotation that a linear analysis keeps them in; no rows if they turn.
    instant, skew : (b, 6, 6) the force of the present velocity, and of the acceleration.
    weights : (b, 6, 6 `BLOCK`) that of the last velocities, the oldest first.
    state, oldest : (b, 12 `BLOCK`) those velocities, and where they start. Each is kept twice,
        so that they always lie in one piece.
    tail, renew : (b, `BLOCK`, 6) the force of all older ones in this block of steps, and the
        address of the function that finds it for the next.
    remembered : (b, 6) the force of all past velocities in the coming step.
    """

    cells: Ints
    poses: SlowPoses
    fixed: Reals2
    instant: Reals3
    skew: Reals3
    weights: Reals3
    state: Reals2
    tail: Reals3
    renew: int
    remembered: Reals2
    oldest: int = 0


class RadiationMemory(CompiledAction):
    """Cummins's force −∫ K(τ) v(t − τ) dτ on the bodies in some cells of a batch."""

    def __init__(self, radiations: dict[int, Radiation], batch: Batch, mesh: Mesh) -> None:
        self._radiations, self._batch = list(radiations.values()), batch
        self._cells = np.array(list(radiations))
        super().__init__(mesh, mesh.slots(batch, self._cells).ravel())

    def force_models(self, analysis: Analysis) -> list[ForceModel]:
        bodies, dt = self._radiations, analysis.dt
        longest = max(body.retardation.duration for body in bodies)
        count = max(min(analysis.steps, int(np.ceil(longest / dt))), BLOCK)
        size = 1e3 * count * len(bodies)
        limits.check_size("the radiation memory, in bytes,", size, limits.OUTPUT_BYTES, "raise dt")
        tables: dict[Retardation, Array] = {}
        for body in bodies:
            if body.retardation not in tables:
                _warn_if_poor(body)
                tables[body.retardation] = body.retardation.weights(dt, count)
        weights = np.array([body.on_node(tables[body.retardation]) for body in bodies])
        rotations = analysis.u[self._batch.nodes[self._cells, 0], 3:]
        older, recent = (
            Tail(weights),
            weights[:, BLOCK:0:-1] * (np.arange(BLOCK) > 0)[:, None, None],
        )
        state, tail = np.zeros((len(bodies), 12 * BLOCK)), np.zeros((len(bodies), BLOCK, 6))

        def renew() -> None:
            tail[:] = older.advance(state[:, : 6 * BLOCK].reshape(tail.shape))

        self._renewal = Callback(renew)
        period = max(body.retardation.period for body in bodies)
        data = _Memory(
            cells=self._cells,
            poses=slow_poses(self._batch, self._cells, np.zeros(len(bodies)), _SLOW * period),
            fixed=rotations[:0] if analysis.nonlinear else rotations,
            instant=weights[:, 0],
            skew=np.array([body.skew_mass for body in bodies]),
            weights=recent.transpose(0, 2, 1, 3).reshape(len(bodies), 6, -1),
            state=state,
            tail=tail,
            renew=self._renewal.address,
            remembered=np.zeros((len(bodies), 6)),
        )
        return [CompiledModel(self._batch, _add_memory, data, commit=_remember, exact=False)]


@inner
def _turn_of(memory: _Memory, body: int, trial: Trial) -> Quaternion:
    if len(memory.fixed):
        return quaternion(vector(memory.fixed[body], 0))
    return slow_pose(memory.poses, body, trial, scratch(POSE))


@Routine
def _add_memory(memory: _Memory, trial: Trial) -> None:
    for body in range(len(memory.cells)):
        cell = memory.cells[body]
        node, force = trial.nodes[cell, 0], trial.force[cell]
        turn = _turn_of(memory, body, trial)
        add_turned(memory.instant[body], turn, 1.0, trial.v[node], force)
        add_turned(memory.skew[body], turn, 1.0, trial.a[node], force)
        add_turned_matrix(memory.instant[body], turn, trial.request.damping, trial, cell)
        for start in (0, 3):
            add(force, start, rotate(turn, vector(memory.remembered[body], start)))


@Routine
def _remember(memory: _Memory, trial: Trial) -> None:
    if not len(memory.fixed):
        follow(memory.poses, trial)
    if not trial.request.on_grid:
        return
    size, newest = memory.weights.shape[2], memory.oldest
    memory.oldest = (newest + 6) % size
    for body in range(len(memory.cells)):
        node, past = trial.nodes[memory.cells[body], 0], memory.state[body]
        back = inverse(_turn_of(memory, body, trial))
        for start in (0, 3):
            velocity = rotate(back, vector(trial.v[node], start))
            put(past, newest + start, velocity)
            put(past, newest + start + size, velocity)
    if not memory.oldest:
        invoke(memory.renew, memory, trial)
    for body in range(len(memory.cells)):
        past, older = memory.state[body, memory.oldest :], memory.tail[body, memory.oldest // 6]
        for i in range(6):
            memory.remembered[body, i] = older[i] + sum_products(memory.weights[body, i], past)


def _warn_if_poor(radiation: Radiation) -> None:
    omega, misfit = radiation.coefficients.omega, radiation.retardation.misfit
    poor = omega[misfit > _POOR_FIT]
    if len(omega) < 5:
        reason = f"rests on only {len(omega)} frequencies"
    elif len(poor):
        reason = (
            f"misses its table by up to {misfit.max():.0%} between {poor[0]:.3g} and "
            f"{poor[-1]:.3g} rad/s"
        )
    else:
        return
    warn(
        f"the radiation memory of {radiation.name} {reason}; compute coefficients at "
        "closer frequencies, up to where the damping dies out, and without irregular ones"
    )
