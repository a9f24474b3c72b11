"""Time loops with constant matrices."""

from abc import abstractmethod

import numpy as np
from scipy import sparse

from fem.assembly.action import Motion
from fem.assembly.basis import Links, spread
from fem.assembly.linearisation import Linearisation
from fem.errors import ConvergenceError
from fem.linalg import multiply_packed, solve_packed
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices, kernel
from fem.results.solution import LinearSolution, Solution
from fem.structure.damping import TotalDamping
from solvers.statics.configuration import with_followers
from solvers.time_domain.initial import InitialAcceleration, Start
from solvers.time_domain.iteration import energy_of_motion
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
    displacements and velocities, what is steady, and last the supports' accelerations.
    """

    def __init__(
        self,
        scheme: Scheme,
        loading: Loading,
        damping: TotalDamping,
        start: Start,
        base: Linearisation,
    ):
        check_supported(base)
        super().__init__(scheme, loading, damping, base)
        self.base, self.free = base, base.system.dofs.free
        self.viscous = base.damping + damping.mass * base.mass + damping.stiffness * base.stiffness
        k, c, m = scheme.weights
        self.effective = k * base.stiffness + c * self.viscous + m * base.mass
        self.factor = self.factorise(self.effective, c)
        self.k, self.c = self.multiplier(base.stiffness), self.multiplier(self.viscous, 1.0)
        imposed = base.times(base.stiffness_blocks, base.imposed[:, None])[:, 0]
        steady = -(base.net + imposed)[self.free]
        per_shift, per_speed, per_acceleration = self._support_forces()
        others = np.column_stack([-per_shift, -per_speed, steady, -per_acceleration])
        self.known = columns(sparse.hstack([self.pattern[self.free], sparse.csr_array(others)]))
        self.state = np.zeros((3, base.system.size))
        self.state[0] = start.small(base, steady)
        self.state[1] = start.velocity[self.free]
        self._last_channels = np.zeros(0)

    def run(self, steps: Indices) -> Solution:
        dofs, alpha = self.system.dofs, self.scheme.alpha
        values, moves = self.loads(steps), self.support_moves(steps)
        channels = np.hstack([values, moves[0], moves[1], np.ones((len(steps), 1)), moves[2]])
        motions = np.empty((3, len(steps), dofs.held.stop))
        motions[:, :, dofs.held] = moves @ self.loading.support_shapes[dofs.held].T
        motions[0, :, dofs.held] += self.base.imposed[dofs.held]
        first = int(steps[0] == 0)
        if first:
            self._last_channels = channels[0].copy()
            force = np.zeros(self.system.size)
            add_loads(self.known, channels[0], force)
            self._begin(force, values[0], motions[:, 0])
        if alpha:
            change = np.diff(channels, axis=0, prepend=self._last_channels[None])
            self._last_channels = channels[-1].copy()
            mixed = channels.shape[1] - moves.shape[2]  # HHT takes inertia at the end of the step
            channels[:, :mixed] += alpha * change[:, :mixed]
        self._advance(steps, first, channels, values, motions)
        if not np.isfinite(self.state).all():
            raise ConvergenceError(
                f"the motion overflows before t = {steps[-1] * self.scheme.dt:g} s; check the loads"
            )
        pattern = self.loading.forces.pattern
        return LinearSolution(self.base, list(motions), pattern, values, True, self.damping)

    @abstractmethod
    def _advance(
        self, steps: Indices, first: int, channels: Array, values: Array, motions: Array
    ) -> None:
        """Fill `motions` (3, steps, coordinates), and complete `values`, from row `first` on."""

    def _begin(self, force: Array, values: Array, motion: Array) -> None:
        instant = InitialAcceleration(self, self.base.stiffness, self.viscous, self.base.mass)
        u, v, a = self.state
        v[:] = instant.follow(v)
        jump, a[:] = instant.accelerate(force - self.k @ u - self.c @ v)
        u += jump
        motion[:, self.free] = self.state

    def _support_forces(self) -> tuple[Array, Array, Array]:
        """(size, channels) the force per displacement, velocity and acceleration of supports."""
        base, shapes = self.base, self.loading.support_shapes
        blocks = base.stiffness_blocks, base.damping_blocks, base.mass_blocks
        k, c, m = (base.times(matrices, shapes)[self.free] for matrices in blocks)
        if self.modal is not None and shapes.size:  # it damps the motion relative to the supports
            c = c - self.modal @ with_followers(base, shapes)[self.free]
        return k, c + self.damping.mass * m + self.damping.stiffness * k, m


class CompiledStepper(LinearStepper):
    """For loads that ignore the motion: a whole block runs in one kernel."""

    def _advance(
        self, steps: Indices, first: int, channels: Array, values: Array, motions: Array
    ) -> None:
        matrices = self.k.packed, self.c.packed, self.factor.packed
        _integrate(self.scheme, *matrices, self.known, channels, self.state, first, motions)


class FeedbackStepper(LinearStepper):
    """For loads that follow the motion, which are iterated in every step."""

    def _begin(self, force: Array, values: Array, motion: Array) -> None:
        self._mass = self.multiplier(self.base.mass)
        self._effective = self.multiplier(self.effective, self.scheme.weights[1])
        self._pattern = columns(self.pattern[self.free])
        motion[:, self.free] = self.state
        self._apply_feedback(0.0, np.ascontiguousarray(motion))
        super()._begin(force + self._applied, values, motion)
        self.loading.forces.commit(0.0, self._nodal(np.ascontiguousarray(motion)))
        values += self._feedback
        self._recent = np.array([self._applied] * 3)

    def _advance(
        self, steps: Indices, first: int, channels: Array, values: Array, motions: Array
    ) -> None:
        for row, step in enumerate(steps[first:].tolist(), first):
            motion = motions[:, row].copy()
            self._step(step, channels[row], motion)
            motions[:, row] = motion
            values[row] += self._feedback

    def _step(self, step: int, channels: Array, motion: Array) -> None:
        scheme, state = self.scheme, self.state
        time, share = step * scheme.dt, 1 + scheme.alpha
        reference = energy_of_motion(self._mass.packed, state[1], scheme.dt)
        force = np.empty(self.system.size)
        _coast(scheme, self.k.packed, self.c.packed, self.known, channels, state, force)
        # Setting out from the parabola through the last three forces saves an iteration.
        expected = _EXTRAPOLATION[step % 3] @ self._recent
        force += share * expected - scheme.alpha * self._applied
        guess = self.factor.solve(force)
        reference += abs(guess.dot(force))

        def residual(trial: Array) -> Array:
            _complete(scheme, state, trial, motion[0], motion[1], motion[2])
            self._apply_feedback(time, motion)
            change = share * (self._applied - expected)
            if trial is not guess:
                multiply_packed(self._effective.packed, -1.0, trial - guess, change)
            return change

        final = self.newton.settle(time, residual, self.factor, None, guess, reference)
        _complete(scheme, state, final, motion[0], motion[1], motion[2])
        self.loading.forces.commit(time, self._nodal(motion))
        state[:] = motion[:, self.free]
        self._recent[step % 3] = self._applied

    def _apply_feedback(self, time: float, motion: Array) -> None:
        self._feedback = self.loading.forces.feedback(time, self._nodal(motion))
        self._applied = np.zeros(self.system.size)
        add_loads(self._pattern, self._feedback, self._applied)

    def _nodal(self, motion: Array) -> Motion:
        nodal = np.zeros((3, *self.base.shape.u.shape))
        _spread_all(self.system.dofs.links, self.base.shape.weights, motion, nodal.reshape(3, -1))
        nodal[0] += self.base.shape.u
        return Motion(nodal[0], nodal[1], nodal[2])


# Row s % 3 gives the value at step s from those of the last three, kept in the same rotation.
_EXTRAPOLATION = np.array([np.roll([1.0, -3.0, 3.0], shift) for shift in range(3)])


@kernel
def _spread_all(links: Links, weights: Array, motion: Array, nodal: Array) -> None:
    for order in range(3):
        spread(links, weights, motion[order], nodal[order])


@kernel
def _coast(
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
    add_loads(pattern, channels, force)
    multiply_packed(stiffness, -1.0, mid_u, force)
    multiply_packed(damping, -1.0, mid_v, force)


@kernel
def _complete(scheme: Scheme, coasted: Array, new: Array, u: Array, v: Array, a: Array) -> None:
    """Write the motion at the end of a step that has the `new` acceleration."""
    dt, _, _, beta, gamma, _ = scheme
    for i in range(len(new)):
        u[i] = coasted[0, i] + beta * dt * dt * new[i]
        v[i] = coasted[1, i] + gamma * dt * new[i]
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
        _coast(scheme, stiffness, damping, pattern, channels[row], state, force)
        solve_packed(factor, force, force)
        _complete(scheme, state, force, motions[0, row], motions[1, row], motions[2, row])
        for order in range(3):
            for i in range(len(force)):
                state[order, i] = motions[order, row, i]
