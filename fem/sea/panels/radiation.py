"""The waves that moving bodies send out, as forces on them in the frequency and time domains."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fem import limits
from fem.assembly.action import Analysis, CompiledAction
from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, ForceModel, Past, Trial, carried
from fem.assembly.mesh import Mesh
from fem.assembly.rigid import add_turned_matrix
from fem.errors import warn
from fem.numerics.arrays import Array, inner, scratch, sum_products
from fem.numerics.convolution import BLOCK, Tail
from fem.numerics.records import Callback, Ints, Reals2, Reals3, Record, Routine, invoke
from fem.numerics.rotations import dot, inverse, put, quaternion, rotate, unit, vector
from fem.sea.panels.arrangement import Placed, strayed
from fem.sea.panels.coefficients import outside
from fem.sea.panels.retardation import TAIL, Retardation
from fem.sea.panels.slow_pose import (
    POSE,
    SlowPoses,
    correct_lag,
    follow,
    is_round,
    slow_pose,
    slow_poses,
)

_POOR_FIT = 0.1
_SLOW = 10.0  # periods of the strongest radiation, which are about four of the waves that matter


class Radiation:
    """The coefficients of m `bodies` that radiate together, on the 6m DOFs of their nodes.

    A panel method's matrices are only nearly symmetric, and are kept as they are.

    Attributes
    ----------
    coefficients : the table of all n bodies that they were computed with; one body's own.
    to_table : (6n, 6m) the motion of the table's bodies from the nodes'. Absent ones stand still.
    added_mass : (6m, 6m) the symmetric part of that at infinite frequency, for the mass matrix.
    skew_mass : (6m, 6m) its other part.
    """

    def __init__(self, bodies: Sequence[Placed]) -> None:
        self.bodies, self.cells = bodies, np.array([body.cell for body in bodies])
        self.name = " and ".join(body.name for body in bodies[:2])
        self.coefficients, self.to_table = bodies[0].table, bodies[0].to_table
        if len(bodies) > 1 and self.coefficients.part_of is not None:
            self.coefficients = self.coefficients.part_of[0]
            blocks = np.zeros((self.coefficients.body_count, 6, len(bodies), 6))
            for column, body in enumerate(bodies):
                blocks[body.number, :, column] = body.to_table
            self.to_table = blocks.reshape(-1, 6 * len(bodies))
        self.retardation = self.coefficients._retardation
        limit = self.on_node(self.retardation.added_mass)
        self.added_mass, self.skew_mass = (limit + limit.T) / 2, (limit - limit.T) / 2

    def on_node(self, matrices: Array) -> Array:
        """Return the table's `matrices` (..., 6n, 6n) on the nodes' DOFs."""
        return self.to_table.T @ matrices @ self.to_table

    def at(self, omega: float) -> Array:
        """Return (2, 6n, 6n) the table's added mass and damping. In a `gap` they are estimates."""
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
        """A message if the table does not reach `omega` in rad/s, and otherwise None."""
        low, high = self.coefficients.omega_range
        if mass_only and self.coefficients.added_mass_infinite is not None:
            high = np.inf
        gap = outside(omega, low, high)
        return gap and f"{gap} of {self.name}"


def slow_period(sets: Sequence[Radiation]) -> float:
    """s, the shortest period of the motions that the memory of these `sets` turns with."""
    return _SLOW * max((own.retardation.period for own in sets), default=1.0)


class _Memory(Record):
    """The past velocities of s sets of m bodies, each body's in the axes of its mean position.

    That makes b = s m bodies, and d = 6 m DOFs in a set.

    Attributes
    ----------
    poses : the axes that a nonlinear analysis turns them with.
    fixed : (b, 3) the rotation that a linear analysis keeps them in; no rows if they turn.
    round : (b,) 1 for a body of revolution.
    instant, skew : (s, d, d) the force of the present velocity, and of the acceleration.
    own : (b, 6, 6) the diagonal blocks of `instant`, which suffice for the iteration's matrix.
    mutual : (s, d, d) the added mass between the bodies; no rows if the solver's M holds it.
    weights : (s, d, d `BLOCK`) the force of the last velocities, the oldest first.
    state, oldest : (s, 2 d `BLOCK`) those velocities, and where they start. Each is kept twice,
        so that they always lie in one piece.
    tail, renew : (s, `BLOCK`, d) the force of all older ones in this block of steps, and the
        address of the function that finds it for the next.
    remembered : (s, d) the force of all past velocities in the coming step.
    turns, rates : work arrays for one set: (m, 4) its rotations, and (2, d) its v and a.
    """

    cells: Ints
    poses: SlowPoses
    fixed: Reals2
    round: Ints
    instant: Reals3
    skew: Reals3
    own: Reals3
    mutual: Reals3
    weights: Reals3
    state: Reals2
    tail: Reals3
    renew: int
    remembered: Reals2
    turns: Reals2
    rates: Reals2
    oldest: int = 0

    carried = ("poses", "state", "oldest")


class _Pairs(Record):
    """The `mass` (p, 12, 12) between pairs of bodies, in global axes as drawn."""

    mass: Reals3


class RadiationMemory(CompiledAction):
    """Cummins's force −∫ K(τ) v(t − τ) dτ on some `sets` of bodies in a batch.

    In a nonlinear analysis it also gives the added mass at infinite frequency between coupled
    bodies. A batch gives only that of each body on itself.
    """

    def __init__(self, sets: Sequence[Radiation], batch: Batch, mesh: Mesh) -> None:
        self._sets, self._batch = sets, batch
        self._renewals: list[Callback] = []
        cells = np.sort(np.concatenate([own.cells for own in sets]))
        super().__init__(mesh, mesh.slots(batch, cells).ravel())

    def force_models(self, analysis: Analysis) -> list[ForceModel]:
        models: list[ForceModel] = [
            self._memory([own for own in self._sets if len(own.cells) == size], analysis)
            for size in sorted({len(own.cells) for own in self._sets})
        ]
        if analysis.nonlinear and (coupling := self._batch.coupling) is not None:
            pairs = _Pairs(mass=coupling.mass(self._batch.rest))
            models.append(CompiledModel(coupling, _add_mutual_mass, pairs, exact=False))
        return models

    def _memory(self, sets: list[Radiation], analysis: Analysis) -> CompiledModel:
        """The model of `sets` that all have the same number of bodies."""
        cells, size, dt = np.concatenate([s.cells for s in sets]), len(sets[0].cells), analysis.dt
        longest, width = max(own.retardation.duration for own in sets), 6 * size
        count = max(min(analysis.steps + 1, int(np.ceil(longest / dt))), BLOCK)
        needed = 1e3 * count * len(cells) * size
        limits.check_size(
            "the radiation memory, in bytes,", needed, limits.OUTPUT_BYTES, "raise dt"
        )
        tables: dict[Retardation, Array] = {}
        for own in sets:
            if own.retardation not in tables:
                _warn_if_poor(own)
                tables[own.retardation] = own.retardation.weights(dt, count)
        weights = np.array([own.on_node(tables[own.retardation]) for own in sets])
        older, recent = Tail(weights), weights[:, BLOCK:0:-1].copy()
        recent[:, 0] = 0.0
        state, tail = np.zeros((len(sets), 2 * width * BLOCK)), np.zeros((len(sets), BLOCK, width))
        poses = slow_poses(self._batch, cells, np.zeros(len(cells)), slow_period(sets))
        coupled = analysis.nonlinear and size > 1
        watched = list(zip(sets, poses.state[:, 0].reshape(len(sets), size, -1), strict=True))

        def renew() -> None:
            tail[:] = older.advance(state[:, : width * BLOCK].reshape(tail.shape))
            for own, slow in watched if analysis.nonlinear else ():
                sunk = (body.off_draught(z) for body, z in zip(own.bodies, slow[:, 5], strict=True))
                moved = strayed(own.bodies, slow[:, :2], slow[:, 2])
                if reason := moved or next(filter(None, sunk), None):
                    watched.clear()
                    warn(reason)

        self._renewals.append(renewal := Callback(renew))
        rotations = analysis.u[self._batch.nodes[cells, 0], 3:]
        blocks = weights[:, 0].reshape(len(sets), size, 6, size, 6)
        mutual = np.array([own.added_mass for own in sets])
        mutual *= np.kron(1 - np.eye(size), np.ones((6, 6)))
        rounds = [is_round(body.table.added_mass[0]) for own in sets for body in own.bodies]
        data = _Memory(
            cells=cells,
            poses=poses,
            fixed=rotations[:0] if analysis.nonlinear else rotations,
            round=np.array(rounds, int),
            instant=weights[:, 0],
            skew=np.array([own.skew_mass for own in sets]),
            own=np.einsum("sbibj->sbij", blocks).reshape(-1, 6, 6),
            mutual=mutual if coupled else mutual[:0],
            weights=recent.transpose(0, 2, 1, 3).reshape(len(sets), width, -1),
            state=state,
            tail=tail,
            renew=renewal.address,
            remembered=np.zeros((len(sets), width)),
            turns=np.zeros((size, 4)),
            rates=np.zeros((2, width)),
        )
        return _Radiating(self._batch, data, older)


class _Radiating(CompiledModel):
    """The force of a `_Memory`, whose `older` velocities are kept outside its record."""

    def __init__(self, batch: Batch, memory: _Memory, older: Tail) -> None:
        super().__init__(batch, _add_memory, memory, commit=_remember, exact=False)
        self._older = older

    def past(self) -> Past:
        return carried(self.data) | {"older": self._older.inputs()}

    def resume(self, past: Past) -> None:
        """The forces are found anew, since a short run needs only the start of the kernel."""
        super().resume(past)
        memory, (_, width, size) = self.data, self.data.weights.shape
        for start in range(0, past["older"].shape[1], BLOCK):
            memory.tail[:] = self._older.advance(past["older"][:, start : start + BLOCK])
        recent = memory.state[:, memory.oldest : memory.oldest + size]
        memory.remembered[:] = np.matvec(memory.weights, recent)
        memory.remembered[:] += memory.tail[:, memory.oldest // width]


@inner
def _read_set(memory: _Memory, number: int, trial: Trial) -> None:
    """Fill the work arrays for one set."""
    for k in range(len(memory.turns)):
        body, kept = number * len(memory.turns) + k, memory.turns[k]
        node = trial.nodes[memory.cells[body], 0]
        if len(memory.fixed):
            turn = quaternion(vector(memory.fixed[body], 0))
        else:
            turn = slow_pose(memory.poses, body, trial, scratch(POSE))
        kept[0], (kept[1], kept[2], kept[3]) = turn
        for start in (0, 3):
            put(memory.rates[0], 6 * k + start, rotate(inverse(turn), vector(trial.v[node], start)))
            put(memory.rates[1], 6 * k + start, rotate(inverse(turn), vector(trial.a[node], start)))


@Routine
def _add_memory(memory: _Memory, trial: Trial) -> None:
    v, a, force, alpha = memory.rates[0], memory.rates[1], scratch(6), trial.request.mass_damping
    for number in range(len(memory.instant)):
        _read_set(memory, number, trial)
        for k in range(len(memory.turns)):
            for i in range(6):
                row = 6 * k + i
                total = memory.remembered[number, row]
                for j in range(len(v)):
                    total += memory.instant[number, row, j] * v[j]
                    total += memory.skew[number, row, j] * a[j]
                for j in range(len(v) if len(memory.mutual) else 0):
                    total += memory.mutual[number, row, j] * (a[j] + alpha * v[j])
                force[i] = total
            body, kept = number * len(memory.turns) + k, memory.turns[k]
            cell, turn = memory.cells[body], (kept[0], vector(kept, 1))
            for start in (0, 3):
                put(force, start, rotate(turn, vector(force, start)))
            if not len(memory.fixed):
                true = quaternion(vector(trial.u[trial.nodes[cell, 0]], 3))
                correct_lag(memory.poses, body, memory.round[body], turn, true, force)
            for i in range(6):
                trial.force[cell, i] += force[i]
            add_turned_matrix(memory.own[body], turn, trial.request.damping, trial, cell)


@Routine
def _remember(memory: _Memory, trial: Trial) -> None:
    if not len(memory.fixed):
        follow(memory.poses, trial)
    if not trial.request.on_grid:
        return
    (count, width, size), newest = memory.weights.shape, memory.oldest
    memory.oldest = (newest + width) % size
    for number in range(count):
        _read_set(memory, number, trial)
        past = memory.state[number]
        for i in range(width):
            past[newest + i] = past[newest + i + size] = memory.rates[0, i]
    if not memory.oldest:
        invoke(memory.renew, memory, trial)
    for number in range(count):
        past = memory.state[number, memory.oldest :]
        older, weights = memory.tail[number, memory.oldest // width], memory.weights[number]
        for i in range(width):
            memory.remembered[number, i] = older[i] + sum_products(weights[i], past)


@Routine
def _add_mutual_mass(pairs: _Pairs, trial: Trial) -> None:
    """The iteration's matrix for the `mutual` mass, whose force `_add_memory` gives."""
    for pair in range(len(pairs.mass) if trial.request.matrices else 0):
        first = quaternion(vector(trial.u[trial.nodes[pair, 0]], 3))
        second = quaternion(vector(trial.u[trial.nodes[pair, 1]], 3))
        mass, matrix = pairs.mass[pair], trial.matrix[pair]
        for j in range(6, 12):
            moved, along = rotate(inverse(second), unit(j % 3)), j - j % 3
            for start in (0, 3):
                own = (
                    dot(vector(mass[start], along), moved),
                    dot(vector(mass[start + 1], along), moved),
                    dot(vector(mass[start + 2], along), moved),
                )
                for i, value in enumerate(rotate(first, own)):
                    matrix[start + i, j] += trial.request.mass * value
                    matrix[j, start + i] += trial.request.mass * value


def _warn_if_poor(radiation: Radiation) -> None:
    omega, misfit = radiation.coefficients.omega, radiation.retardation.misfit
    poor = omega[misfit > _POOR_FIT]
    if len(omega) < 5:
        reason = f"rests on only {len(omega)} frequencies"
    elif len(poor):
        span = f"between {poor[0]:.3g} and" if len(poor) > 1 else "at"
        reason = f"misses its table by up to {misfit.max():.0%} {span} {poor[-1]:.3g} rad/s"
    else:
        return
    warn(
        f"the radiation memory of {radiation.name} {reason}; compute coefficients at "
        "closer frequencies, up to where the damping dies out, and without irregular ones"
    )
