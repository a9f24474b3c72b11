"""A shorter nonlinear loop for models whose nodes only translate, such as dry nets and trusses.

Their mass and damping stay constant, so an iteration needs the elements' forces and one kernel.
It solves the equation of the scheme divided by 1 + α. Steps that do not settle quickly go to the
general loop. The forces on single cells, with their inertia, are found later if a result asks.
"""

from functools import cached_property

import numpy as np

from fem.assembly.element import Batch
from fem.linalg import multiply_packed, solve_packed
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices, at, inner, kernel
from fem.results.solution import FiniteSolution, Solution
from fem.structure.damping import TotalDamping
from solvers.time_domain.balance import Balance
from solvers.time_domain.initial import Start
from solvers.time_domain.nonlinear import NonlinearStepper, Rates, coast
from solvers.time_domain.scheme import Columns, Packed, Scheme, add_loads, columns

_BLOCK = 64

# The rows of the work array: the shift and the velocity without new acceleration, the trial
# acceleration and its correction, the forces that it does not change, all forces, and the
# accelerations one and two steps before the last.
_ROWS = 8
_SHIFT, _VELOCITY, _TRIAL, _STEP, _KNOWN, _FORCE, _OLDER, _OLDEST = range(_ROWS)


class TrussStepper(NonlinearStepper):
    """The same steps as the general loop, for a model that it `suits`."""

    @staticmethod
    def suits(loading: Loading, damping: TotalDamping) -> bool:
        """Whether only the elements' own forces are nonlinear, and nothing turns."""
        mesh, dofs = loading.system.mesh, loading.system.dofs
        moving = np.ones_like(mesh.rest)
        return not (
            mesh.ties
            or mesh.sea
            or np.any(dofs.dofs[dofs.free] % 6 >= 3)
            or any(not b.constant_mass for b in mesh.batches)
            or any(b.velocity_force(mesh.rest, moving) is not None for b in mesh.batches)
            or damping.stiffness
            or damping.modal
            or loading.forces.follows_motion
            or loading.supports.channels
            or loading.breakages
        )

    def __init__(self, scheme: Scheme, loading: Loading, damping: TotalDamping, start: Start):
        super().__init__(scheme, loading, damping, start)
        base, dofs, (_, c, m) = self._base, self._dofs, scheme.weights
        self.block = _BLOCK if dofs.size < 20_000 else self.block
        self._placed = dofs.dofs[: dofs.held.stop].astype(np.uint32)
        self._rows = [
            (batch, dofs.coordinate[batch.dofs].ravel().astype(np.uint32))
            for batch in self._mesh.batches
        ]
        self._viscous = base.damping + damping.mass * base.mass
        self._damper = self.multiplier(self._viscous).packed
        self._inertia = self.multiplier((m * base.mass + c * self._viscous) / (1 + scheme.alpha))
        self._loads = columns(self.pattern[dofs.free])
        self._auditor = Balance(loading, damping, base, None)
        self._work = np.zeros((_ROWS, dofs.size))

    def run(self, steps: Indices) -> Solution:
        loads = np.ascontiguousarray(self.loads(steps), float)
        motions = np.empty((len(steps), 3, len(self._placed)))
        with np.errstate(all="ignore"):  # a trial that overflows is rejected by the search
            for row, step in enumerate(steps.tolist()):
                (self._step if step else self._begin)(step, loads[row])
                _record(self._placed, self._balance.shape.u, self._moves_now, motions[row])
        return _TrussFrames(self._auditor, motions, loads)

    def _step(self, step: int, loads: Array) -> None:
        self._choose_scheme(step)
        if self.scheme is self._snapping or not self._glide(loads):
            self._settle(step, loads)

    def _glide(self, loads: Array) -> bool:
        """Make the step if it is an easy one; otherwise leave the motion as it is."""
        scheme, work, placed, balance = self.scheme, self._work, self._placed, self._balance
        old, force, inertia = balance.shape, work[_FORCE], self._inertia.packed
        dt, _, alpha, beta, gamma, tolerance = scheme
        rate, scale = beta * dt**2, 1 + alpha
        packed, u = (self._factor or self._renew()).packed, old.u.copy()
        reference = coast(scheme, self._mass.packed, self._moves_now, work[:2], work[_TRIAL])
        np.multiply(self._carried, -alpha / scale, out=work[_KNOWN])
        _forecast(self._moves_now[2], work)
        _aim(self._loads, loads, self._damper, inertia, placed, rate, work, u)

        def correct(renew: bool) -> float:
            nonlocal packed, u
            if renew:
                balance.shape = self._dofs.shape(u)
                packed, balance.shape = self._renew().packed, old
            for batch, rows in self._rows:
                _subtract(np.ascontiguousarray(batch.force(u), float), rows, force)
            u = old.u.copy()
            return _correct(packed, scale, inertia, placed, rate, work, u)

        if not self.newton.glide(correct, reference + self._noise / tolerance**2):
            return False
        if alpha:
            self._carried = (self._mass @ work[_TRIAL] + alpha * self._carried) / scale
        _finish((rate, gamma * dt), work, self._moves_now, self._earlier_velocity)
        balance.shape = self._dofs.shape(u)
        return True

    def _tangent(self, k: float, c: float, m: float) -> Array:
        cells = [batch.tangent(self._balance.shape.u) for batch in self._mesh.batches]
        stiffness = self.system.assemble(self._dofs.drawn, cells)
        return k * stiffness + c * self._viscous + m * self._base.mass


class _TrussFrames(Solution):
    """Solution from `motions` (k, 3, coordinates): displacement, velocity and acceleration."""

    def __init__(self, balance: Balance, motions: Array, loads: Array):
        self.system, self._balance = balance.system, balance
        self._motions, self._loads = motions, loads

    def motion(self, nodes: Indices, order: int) -> Array:
        coordinates = self.system.dofs.coordinate[6 * nodes[:, None] + np.arange(6)]
        motion = np.take(self._motions[:, order], coordinates, axis=1, mode="clip")
        idle = coordinates >= self._motions.shape[2]
        motion[:, idle] = 0.0
        return motion

    def forces(self, batch: Batch, cells: Indices) -> Array:
        return self._with_forces.forces(batch, cells)

    def reactions(self, coordinates: Indices) -> Array:
        return self._with_forces.reactions(coordinates)

    @cached_property
    def _with_forces(self) -> FiniteSolution:
        balance, count = self._balance, len(self._loads)
        u = self.motion(np.arange(len(self.system.mesh.nodes)), 0)
        net, reduced = np.empty((count, len(balance.net))), np.empty((count, len(balance.reduced)))
        for row in range(count):
            balance.place(self.system.dofs.shape(u[row]), self._motions[row])
            balance.evaluate(0.0, self._loads[row])  # only feedback would need the time
            net[row], reduced[row] = balance.net, balance.reduced
        return FiniteSolution(self.system, [u], net, reduced)


@kernel
def _forecast(last: Array, work: Array) -> None:
    """Guess the acceleration by the rule a₁ = p a₀ + q a₋₁ that best fits the step before.

    That follows the main vibration, be it slow or a ringing from step to step.
    """
    older, oldest = work[_OLDER], work[_OLDEST]
    xx = xy = yy = xz = yz = 0.0
    for i in range(len(older)):
        x, y, z = older[i], oldest[i], last[i]
        xx, xy, yy, xz, yz = xx + x * x, xy + x * y, yy + y * y, xz + x * z, yz + y * z
    determinant = xx * yy - xy * xy
    p, q = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    if abs(p) < 2.5 and abs(q) < 1.5:  # no vibration has more than 2 and 1
        for i in range(len(older)):
            work[_TRIAL, i] = p * last[i] + q * older[i]
    for i in range(len(older)):
        oldest[i], older[i] = older[i], last[i]


@kernel
def _aim(
    pattern: Columns,
    loads: Array,
    damper: Packed,
    inertia: Packed,
    dofs: Indices,
    rate: float,
    work: Array,
    u: Array,
) -> None:
    """Add up the forces that the step's acceleration does not change, and try the first guess."""
    add_loads(pattern, loads, work[_KNOWN])
    multiply_packed(damper, -1.0, work[_VELOCITY], work[_KNOWN])
    _try(inertia, dofs, rate, work, u)


@kernel
def _correct(
    factor: Packed, scale: float, inertia: Packed, dofs: Indices, rate: float, work: Array, u: Array
) -> float:
    """Correct the trial by `scale` times its force, and try that. Returns the energy."""
    force, step, trial, energy = work[_FORCE], work[_STEP], work[_TRIAL], 0.0
    solve_packed(factor, force, step)
    for i in range(len(step)):
        energy += step[i] * force[i]
        trial[i] += scale * step[i]
    _try(inertia, dofs, rate, work, u)
    return scale**2 * abs(energy)


@inner
def _try(inertia: Packed, dofs: Indices, rate: float, work: Array, u: Array) -> None:
    """Advance `u` under the trial acceleration, and find all forces but the elements' own."""
    flat, trial, force = u.reshape(-1), work[_TRIAL], work[_FORCE]
    for i in range(len(trial)):
        flat[dofs[i]] += work[_SHIFT, i] + rate * trial[i]
        force[i] = work[_KNOWN, i]
    multiply_packed(inertia, -1.0, trial, force)


@kernel
def _subtract(forces: Array, rows: Indices, total: Array) -> None:
    """Take the cells' `forces` off `total`, at those of their `rows` that it has."""
    flat = forces.reshape(-1)
    for i in range(len(rows)):
        if rows[i] < at(len(total)):
            total[rows[i]] -= flat[i]


@kernel
def _finish(rates: Rates, work: Array, moves: Array, earlier_velocity: Array) -> None:
    """Write the shift, velocity and acceleration of the step into `moves`."""
    for i in range(work.shape[1]):
        earlier_velocity[i] = moves[1, i]
        moves[0, i] = work[_SHIFT, i] + rates[0] * work[_TRIAL, i]
        moves[1, i] = work[_VELOCITY, i] + rates[1] * work[_TRIAL, i]
        moves[2, i] = work[_TRIAL, i]


@kernel
def _record(dofs: Indices, u: Array, moves: Array, motion: Array) -> None:
    """Write the coordinates' displacement, velocity and acceleration into `motion`."""
    flat = u.reshape(-1)
    for i in range(len(dofs)):
        motion[0, i], motion[1, i], motion[2, i] = flat[dofs[i]], moves[1, i], moves[2, i]
