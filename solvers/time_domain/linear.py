"""Time histories with constant matrices."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fem.assembly.force_model import Past, Request
from fem.assembly.linearisation import Linearisation
from fem.errors import ConvergenceError, ModelError
from fem.linalg import Multiplier, multiply_packed, solve_packed
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices, kernel
from fem.results.range_checks import RunReview
from fem.results.solution import LinearSolution, Solution
from fem.structure.damping import TotalDamping
from solvers.statics.configuration import with_followers
from solvers.time_domain.initial import InitialAcceleration, Start
from solvers.time_domain.integrator import Integrator
from solvers.time_domain.kinematics import kinematics_of
from solvers.time_domain.scheme import (
    Columns,
    Packed,
    Scheme,
    Stepper,
    add_loads,
    check_supported,
    columns,
)


class LinearStepper(Stepper):
    """Keeps displacement, velocity and acceleration of the free coordinates in `state`.

    Every force that is known beforehand is a channel of one pattern: the loads, the supports'
    displacements and velocities, what is steady, and the supports' accelerations. If that is
    all, a block of steps is one kernel. Loads that follow the motion, or whose stiffness is
    unsymmetric, need the iterating loop.
    """

    def __init__(
        self,
        scheme: Scheme,
        loading: Loading,
        damping: TotalDamping,
        start: Start,
        base: Linearisation,
    ):
        check_supported(base.symmetric)
        super().__init__(scheme, loading, damping, base)
        self.free, self.imposed = base.system.dofs.free, base.imposed[base.system.dofs.held]
        self.viscous = base.damping + damping.mass * base.mass + damping.stiffness * base.stiffness
        imposed = base.times(base.stiffness_blocks, base.imposed[:, None])[:, 0]
        steady = -(base.net + imposed)[self.free]
        per_shift, per_speed, per_acceleration = self._support_forces()
        others = np.column_stack([-per_shift, -per_speed, steady, -per_acceleration])
        self._known = self.pattern[self.free], sparse.csr_array(others)
        batches = base.system.mesh.batches
        self.models += [arms.force_model(batches[k]) for k, arms in base.relaxations.items()]
        self.remembering = self.models
        self._iterates = bool(self.models) or base.load_blocks is not None
        if self._iterates:  # the loads of a result are then all that acts on each slot
            mesh, on_cells = base.system.mesh, all(own.cells is not None for own in self.models)
            first = loading.forces.pattern.indices.min(initial=mesh.rest.size if on_cells else 0)
            self._first_slot = int(first)
            self._on_slots = columns(loading.forces.pattern.T[:, first:])
            self._every_slot = sparse.eye_array(len(mesh.slot_dofs), format="csc")[:, first:]
        self.state = np.zeros((3, base.system.size))
        if start.checkpoint is None:
            self.state[0] = start.small(base, steady, loading)
            self.state[1] = start.velocity[self.free]
        self._last_channels = np.zeros(0)
        self._review = RunReview(base, loading.water, scheme.dt, scheme.steps)

    def run(self, steps: Indices) -> Solution:
        dofs, pattern = self.system.dofs, self.loading.forces.pattern
        values, others = self._channels(steps)
        if self._iterates:
            forces = self._known[0] @ values.T
            forces += self._known[1] @ others.T
            motions, net = self._iterate(steps, forces.T)
            values = _slot_loads(self._on_slots, np.ascontiguousarray(values.T), net).T
            pattern = self._every_slot
        else:
            motions = np.empty((3, len(steps), dofs.held.stop))
            motions[:, :, dofs.held] = self.held_motion(steps)
            self._integrate(steps, np.ascontiguousarray(np.hstack([values, others])), motions)
        if not np.isfinite(motions[:, -1]).all():
            raise ConvergenceError(
                f"the motion overflows before t = {steps[-1] * self.scheme.dt:g} s; check the loads"
            )
        solution = LinearSolution(self.base, list(motions), pattern, values, True, self.damping)
        self._review.add(steps, solution)
        return solution

    def past(self) -> Past:
        own = self._integrator.past() if self._iterates else {"state": self.state}
        return {"about": self._about(), **own}

    def resume(self, past: Past, step: int) -> None:
        for before, now in zip(past["about"], self._about(), strict=True):
            if np.abs(now - before).max() > 1e-6 * np.abs(before).max() + 1e-12:
                raise ModelError(
                    "the history in start= is linear about another state; give both the same about="
                )
        if self._iterates != ("loop" in past):
            raise ModelError(
                "either this run or the history in start= has loads that follow the motion, such "
                "as drag, and the other has none; give both the same loads"
            )
        values, others = self._channels(np.array([step]))
        if self._iterates:
            forces = self._known[0] @ values[0] + self._known[1] @ others[0]
            self._integrator.resume(past, step, forces)
        else:
            self.state, self._last_channels = past["state"].copy(), np.r_[values[0], others[0]]

    def probe(self) -> tuple[Array, float]:
        forces = self._known[0] @ self._values
        if self._iterates:
            return self._integrator.probe(forces)
        return forces, float(np.abs(forces).max(initial=0.0))

    def _about(self) -> list[Array]:
        """What tells one state to be linear about from another."""
        return [self.base.displacement, self.base.shape.u, self.base.net]

    def _channels(self, steps: Indices) -> tuple[Array, Array]:
        """By step: the loads, and the other channels."""
        values, moves = self.loads(steps), self.support_moves(steps)
        self._values = values[-1]
        return values, np.hstack([moves[0], moves[1], np.ones((len(steps), 1)), moves[2]])

    @cached_property
    def _matrices(self) -> tuple[Packed, Packed, Packed, Columns]:
        """K, C, the factor of a step, and the pattern of all channels."""
        base, (k, c, m) = self.base, self.scheme.weights
        factor = self.factorise(k * base.stiffness + c * self.viscous + m * base.mass, c)
        stiffness, damping = (own.packed for own in self._multipliers)
        return stiffness, damping, factor.packed, columns(sparse.hstack(self._known, "csr"))

    @cached_property
    def _multipliers(self) -> tuple[Multiplier, Multiplier]:
        return self.multiplier(self.base.stiffness), self.multiplier(self.viscous, 1.0)

    @cached_property
    def _integrator(self) -> Integrator:
        base, dofs = self.base, self.system.dofs
        still = np.zeros(len(dofs.dofs), bool)
        motion = kinematics_of(dofs, base.shape.u, base.shape.weights, still, finite=False)
        motion.total[self.free] = self.state[0]
        motion.travelled[:] = dofs.expand(base.shape, self.state[0]).ravel()
        constants, symmetric = [base.tangent, base.damping, base.mass], base.load_blocks is None
        if not symmetric:  # Rayleigh's damping is that of the elements' stiffness alone
            constants[1] = base.damping - self.damping.stiffness * (constants[0] - base.stiffness)
        request = Request(moving=True)
        return Integrator(self, motion, request, self.models, None, constants, symmetric)

    def _integrate(self, steps: Indices, channels: Array, motions: Array) -> None:
        """Fill in the free coordinates' `motions` (3, steps, coordinates)."""
        base, alpha, matrices = self.base, self.scheme.alpha, self._matrices
        first = 1 if steps[0] == 0 else 0  # the first row that is a step, and not the start
        if first:
            (stiffness, damping), known = self._multipliers, sparse.hstack(self._known, "csr")
            start = InitialAcceleration(self, base.stiffness, self.viscous, base.mass)
            u, v, a = self.state
            v[:] = start.follow(v)
            jump, a[:] = start.accelerate(known @ channels[0] - stiffness @ u - damping @ v)
            u += jump
            motions[:, 0, self.free], self._last_channels = self.state, channels[0].copy()
            self.state = np.vstack([self.state, a])
        if alpha:
            change = np.diff(channels, axis=0, prepend=self._last_channels[None])
            self._last_channels = channels[-1].copy()
            channels += alpha * change
        _integrate(self.scheme, *matrices, channels, self.state, first, motions)

    def _iterate(self, steps: Indices, forces: Array) -> tuple[Array, Array]:
        """The motions (3, steps, coordinates), and the net forces (steps, slots) of the models.

        `forces` (steps, size) are the known ones.
        """
        if steps[0] == 0:
            self._integrator.begin(forces[0], self.state[1])
        return self._integrator.run(steps, forces, self._first_slot)[:2]

    def _support_forces(self) -> tuple[Array, Array, Array]:
        """(size, channels) the force per displacement, velocity and acceleration of supports."""
        base, shapes = self.base, self.loading.support_shapes
        blocks = base.stiffness_blocks, base.damping_blocks, base.mass_blocks
        k, c, m = (base.times(matrices, shapes)[self.free] for matrices in blocks)
        if self.modal is not None and shapes.size:  # it damps the motion relative to the supports
            c = c - self.modal @ with_followers(base, shapes)[self.free]
        c = c + self.damping.mass * m + self.damping.stiffness * k
        if base.load_blocks is not None:
            k = k + base.times(base.load_blocks, shapes)[self.free]
        return k, c, m


@kernel
def _slot_loads(rows: Columns, values: Array, net: Array) -> Array:
    """(slots, steps) a pattern's `rows` times `values` (channels, steps), less the `net`."""
    starts, channels, shares = rows
    loads = np.empty((len(starts) - 1, len(net)))
    for slot in range(len(loads)):
        for step in range(len(net)):
            loads[slot, step] = -net[step, slot]
        for p in range(starts[slot], starts[slot + 1]):
            share, own = shares[p], values[channels[p]]
            for step in range(len(net)):
                loads[slot, step] += share * own[step]
    return loads


@kernel
def _predict(
    scheme: Scheme,
    stiffness: Packed,
    damping: Packed,
    pattern: Columns,
    channels: Array,
    state: Array,
    force: Array,
) -> None:
    """Move u and v of `state` on as if the new acceleration were zero; find the `force` left."""
    dt, _, alpha, beta, gamma, _ = scheme
    u, v, a = state[0], state[1], state[2]
    mid_u, mid_v = np.empty(len(u)), np.empty(len(u))
    for i in range(len(u)):
        shift, speed = dt * v[i] + (0.5 - beta) * dt * dt * a[i], (1 - gamma) * dt * a[i]
        u[i] += shift
        v[i] += speed
        mid_u[i], mid_v[i], force[i] = u[i] + alpha * shift, v[i] + alpha * speed, 0.0
    add_loads(pattern, channels, 1.0, force)
    multiply_packed(stiffness, -1.0, mid_u, force)
    multiply_packed(damping, -1.0, mid_v, force)


@kernel
def _complete(scheme: Scheme, predicted: Array, new: Array, u: Array, v: Array, a: Array) -> None:
    """Write the motion at the end of a step that has the `new` acceleration."""
    dt, _, _, beta, gamma, _ = scheme
    for i in range(len(new)):
        u[i] = predicted[0, i] + beta * dt * dt * new[i]
        v[i] = predicted[1, i] + gamma * dt * new[i]
        a[i] = new[i]


@kernel
def _integrate(
    scheme: Scheme,
    stiffness: Packed,
    damping: Packed,
    factor: Packed,
    pattern: Columns,
    channels: Array,
    state: Array,
    first: int,
    motions: Array,
) -> None:
    force = np.empty(state.shape[1])
    for row in range(first, len(channels)):
        _predict(scheme, stiffness, damping, pattern, channels[row], state, force)
        solve_packed(factor, force, force)
        _complete(scheme, state, force, motions[0, row], motions[1, row], motions[2, row])
        for order in range(3):
            for i in range(len(force)):
                state[order, i] = motions[order, row, i]
        for i in range(len(force) if scheme.alpha else 0):  # the one that balances the forces
            state[3, i] = (state[2, i] + scheme.alpha * state[3, i]) / (1 + scheme.alpha)
            motions[2, row, i] = state[3, i]
