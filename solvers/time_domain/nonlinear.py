"""The time loop at large displacements.

Rotations advance by spins about global axes. The cells' mass and damping are taken once a step,
at the predicted shape, which keeps the scheme of second order.

Newmark's method, even with HHT damping, gains energy when a slack cable snaps taut. So around
slackness the steps are backward differences of second order (BDF2), which lose it instead:

v₁ = (4 v₀ − v₋₁)/3 + ⅔ dt a₁,  u₁ − u₀ = (u₀ − u₋₁)/3 + ⅔ dt v₁
"""

from collections.abc import Callable

import numpy as np

from fem.assembly.action import Motion
from fem.assembly.basis import Configuration, Links, spread
from fem.assembly.constraints import move
from fem.errors import ConvergenceError, ModelError
from fem.linalg import Factor
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices, kernel
from fem.results.solution import FiniteSolution, Solution
from fem.structure.damping import TotalDamping
from solvers.time_domain.balance import Balance
from solvers.time_domain.initial import InitialAcceleration, Start
from solvers.time_domain.iteration import Wear, energy_of_motion
from solvers.time_domain.scheme import Scheme, Stepper, check_supported

_LARGEST_TURN = 0.5  # rad a step
_SETTLING = 20  # steps of backward differences after the last slack one
_BLOCK = 64  # steps; Python runs in each, so a longer block gains nothing
_BLOCK_SLOTS = 80_000  # over all steps of a block, which then stays in the processor's cache

Rates = tuple[float, float]
"""How much a step's shift and its final velocity grow with its final acceleration."""


class NonlinearStepper(Stepper):
    """Newton's method in every step, on a tangent that is kept while it converges fast."""

    def __init__(self, scheme: Scheme, loading: Loading, damping: TotalDamping, start: Start):
        self._first_shape, base = start.finite()
        if start.state is None:
            check_supported(base)
        super().__init__(scheme, loading, damping, base)
        self.block = min(
            self.block, _BLOCK, max(_BLOCK_SLOTS // len(self.system.mesh.slot_dofs), 8)
        )
        self._first_velocity = start.velocity
        self._mesh, self._dofs = mesh, dofs = self.system.mesh, self.system.dofs
        self._base, self._balance = base, Balance(loading, damping, base, self.modal)
        self._breakages = sorted(self._find_breakages(), reverse=True)
        self._shift = np.zeros(mesh.rest.size)
        self._factor: Factor | None = None
        self._mass = self.multiplier(base.mass)  # only a scale for the tolerance
        self._round_off = 1e-15 * np.where(dofs.dofs[dofs.free] % 6 < 3, mesh.extent, 1.0)
        self._carried = np.zeros(self.system.size)  # HHT's share of the step before
        self._moves_now = np.zeros((3, dofs.held.stop))  # the last shift, v and a
        self._earlier_velocity = np.zeros(dofs.size)
        self._smooth, self._snapping = scheme, scheme._replace(alpha=0.0, beta=4 / 9, gamma=2 / 3)
        self._smooth_from = 0

    def run(self, steps: Indices) -> Solution:
        motions = np.empty((3, len(steps), *self._mesh.rest.shape))
        net = np.empty((len(steps), len(self._mesh.slot_dofs)))
        reduced = np.empty((len(steps), len(self._dofs.dofs)))
        loads = np.ascontiguousarray(self.loads(steps), float)
        balance = self._balance
        for row, step in enumerate(steps.tolist()):
            time = step * self.scheme.dt
            self._break(time)
            with np.errstate(all="ignore"):  # a trial that overflows is rejected by the search
                (self._step if step else self._begin)(step, loads[row])
            now = motions[:, row]
            now[0], now[1], now[2] = balance.shape.u, balance.velocity, balance.acceleration
            net[row], reduced[row] = balance.net, balance.reduced
            self.loading.forces.commit(time, Motion(now[0], now[1], now[2]))
        self._check_spin(steps, motions[1])
        return FiniteSolution(self.system, list(motions), net, reduced)

    def _check_spin(self, steps: Indices, velocities: Array) -> None:
        """Refuse steps that turn a node so far that spins no longer add up."""
        largest = _LARGEST_TURN / self.scheme.dt
        if max(velocities.max(), -velocities.min()) <= largest:  # much quicker than what follows
            return
        turns = self.scheme.dt * np.abs(velocities[:, :, 3:])
        if turns.max() > _LARGEST_TURN:
            row, node, axis = np.argwhere(turns > _LARGEST_TURN)[0]
            raise ConvergenceError(
                f"{self._mesh.describe(6 * node + 3 + axis)} turns by {turns[row, node, axis]:.2g} "
                f"rad in the step to t = {steps[row] * self.scheme.dt:g} s; use a smaller dt"
            )

    def _begin(self, step: int, loads: Array) -> None:
        dofs, free, balance = self._dofs, self._dofs.free, self._balance
        moves = self.support_moves(0) @ self.loading.support_shapes[: dofs.held.stop].T
        shape = dofs.advance(self._first_shape, moves[0])
        moves[0] = 0.0
        moves[1] += self._first_velocity[: dofs.held.stop]

        def unbalanced(shape: Configuration) -> Array:
            balance.place(shape, moves)
            return balance.evaluate(0.0, loads)

        balance.net[:] = self.system.force(shape)
        balance.update(shape)
        unbalanced(shape)
        instant = InitialAcceleration(self, *(balance.matrices(*weights) for weights in np.eye(3)))
        moves[1, free] = instant.follow(moves[1, free])
        jump, moves[2, free] = instant.accelerate(unbalanced(shape))
        force = unbalanced(dofs.advance(shape, jump))
        self._moves_now, self._carried = moves, force + balance.inertia()

    def _step(self, step: int, loads: Array) -> None:
        self._choose_scheme(step)
        self._settle(step, loads)

    def _settle(self, step: int, loads: Array) -> None:
        scheme, dofs, moves = self.scheme, self._dofs, self._moves_now
        dt, _, _, beta, gamma, tolerance = scheme
        factor = self._factor or self._renew()
        coasting, guess = np.empty((2, dofs.size)), np.empty(dofs.size)
        reference = coast(scheme, self._mass.packed, moves, coasting, guess)
        shift, v = moves[0, dofs.free], moves[1, dofs.free]
        if scheme is self._snapping:
            coasting[1] = (4 * v - self._earlier_velocity) / 3
            coasting[0] = shift / 3 + gamma * dt * coasting[1]
            guess = (dt * v - coasting[0]) / (beta * dt**2)
        self._earlier_velocity = v.copy()
        if self.loading.supports.channels:
            now = self.support_moves(step).copy()
            now[0] -= self.support_moves(step - 1)[0]
            moves[:, dofs.held] = now @ self.loading.support_shapes[dofs.held].T
        residual, finish = self._equation(step * dt, loads, coasting, (beta * dt**2, gamma * dt))
        reference += self._noise / tolerance**2
        finish(self.newton.settle(step * dt, residual, factor, self._renew, guess, reference))

    def _equation(
        self, time: float, loads: Array, coasting: Array, rates: Rates
    ) -> tuple[Callable[[Array], Array], Callable[[Array], None]]:
        """Two functions of the step's acceleration: its residual, and what makes it the state."""
        dofs, balance, moves, alpha = self._dofs, self._balance, self._moves_now, self.scheme.alpha
        old, carried = balance.shape, self._carried

        def place(trial: Array) -> None:
            u = old.u.copy()
            _try(dofs.links, old.weights, rates, coasting, trial, moves, self._shift, u)
            shape = dofs.shape(u)
            if balance.shape is old:
                balance.update(shape)
            balance.place(shape, moves)

        def residual(trial: Array) -> Array:
            place(trial)
            force = balance.evaluate(time, loads)
            if self._smooth.alpha:
                self._carried = force + balance.inertia()
                force += alpha * (self._carried - carried)
            return force

        return residual, place

    def _choose_scheme(self, step: int) -> None:
        u = self._balance.shape.u
        if step > 1 and any(batch.slack(u) for batch in self._mesh.batches):
            self._smooth_from = step + _SETTLING
        wanted = self._snapping if step < self._smooth_from else self._smooth
        if wanted is not self.scheme:
            self.scheme, self._factor = wanted, None

    def _tangent(self, k: float, c: float, m: float) -> Array:
        return self._balance.matrices(k, c, m)

    def _renew(self) -> Factor:
        """Factorise the tangent at the last point."""
        k, c, m = self.scheme.weights
        data = self._tangent(k, c, m)
        self._factor = self.factorise(data, c)
        self.newton.wear = Wear(self._factor.effort)
        diagonal = np.abs(data[self.system.pattern.diagonal])
        self._noise = float(diagonal @ (self._round_off / k) ** 2)
        return self._factor

    def _find_breakages(self) -> list[tuple[float, int, int]]:
        found = []
        for breakage in self.loading.breakages:
            batch, cells = self._mesh.locate(breakage.element)
            if breakage.segment not in range(-len(cells), len(cells)):
                raise ModelError(f"{breakage.element} has {len(cells)} segments; break one of them")
            found.append((breakage.time, self._mesh.batches.index(batch), cells[breakage.segment]))
        return found

    def _break(self, time: float) -> None:
        while self._breakages and self._breakages[-1][0] <= time + 1e-9 * self.scheme.dt:
            _, number, cell = self._breakages.pop()
            self._balance.remove(number, cell)
            self._factor = None


@kernel
def coast(
    scheme: Scheme, mass: tuple[Array, ...], moves: Array, coasting: Array, guess: Array
) -> float:
    """Find the shift and velocity that no new acceleration would give, and a `guess` at it.

    Returns the energy of the motion.
    """
    dt, _, _, beta, gamma, _ = scheme
    for i in range(len(guess)):
        v, a = moves[1, i], moves[2, i]
        coasting[0, i] = dt * v + (0.5 - beta) * dt * dt * a
        coasting[1, i] = v + (1 - gamma) * dt * a
        guess[i] = (1 - 0.5 / beta) * a  # constant velocity: safe for stiff members
    return energy_of_motion(mass, moves[1, : len(guess)], dt)


@kernel
def _try(
    links: Links,
    weights: Array,
    rates: Rates,
    coasting: Array,
    trial: Array,
    moves: Array,
    shift: Array,
    u: Array,
) -> None:
    """Fill in the free coordinates' `moves` for a `trial` acceleration, and advance `u` by all."""
    for i in range(len(trial)):
        moves[0, i] = coasting[0, i] + rates[0] * trial[i]
        moves[1, i] = coasting[1, i] + rates[1] * trial[i]
        moves[2, i] = trial[i]
    spread(links, weights, moves[0], shift)
    move(u, shift.reshape(u.shape))
