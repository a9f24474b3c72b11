"""The compiled loop for steps that must be iterated: Newton's method on the new acceleration.

The equation of motion holds at the end of each step. HHT's damping comes from an auxiliary
acceleration ã₁ = (1 + α) a₁ − α a₀ in Newmark's two updates (Arnold and Brüls 2007, Multibody
System Dynamics 18), which for constant matrices gives the same motion as the usual form. Rotations
advance by spins about global axes.

Newmark's method gains energy when a slack cable snaps taut, and when stiff members that ring from
step to step also turn. There the steps are backward differences of second order (BDF2), which lose
it instead. With the ratio r of the step h to the one before, and g = (1 + r)/(1 + 2r):

    v₁ − v₀ = r² (v₀ − v₋₁)/(1 + 2r) + g h a₁,  and likewise for u.

A step that does not converge is halved, as often as it takes, and doubled again afterwards.
"""

import math

from fem.linalg.compiled import Refactoriser, Vectors
from fem.numerics.arrays import Array, inner
from fem.numerics.records import Ints, Reals, Reals2, Reals3, Record, Routine, invoke
from solvers.time_domain.equations import COMMIT, EVALUATE, PLACE, Equations
from solvers.time_domain.kinematics import copy

CONVERGED, UNSETTLED, SINGULAR, SPINNING, LOCKED = range(5)
LARGEST_TURN = 0.5  # rad a step
MOST_HALVINGS = 12

_ITERATIONS, _LAST_ITERATIONS = 40, 300  # before a step is cut, and where it cannot be
_SLOW = 0.2  # corrections that shrink less than this ask for a new tangent
_BEST = 0.1  # the least share of a correction that is taken to remain after it
_ASSEMBLY = 2  # corrections that take as long as putting a tangent together
_AFTER_SLACK, _AFTER_RINGING = 20, 4  # steps of backward differences
_RESOLVED = 40.0  # 4/(ω dt) at 60 steps a period; shorter steps are held to the same force

# The rows of `Loop.work`. Of the last step: its shift, the velocity, the true and the auxiliary
# acceleration. Before it: a velocity and two accelerations. Of this one: the shift and velocity
# without a new acceleration, and the trial acceleration, the one before it, and the correction.
ROWS = 12
SHIFT, VELOCITY, ACCELERATION, AUXILIARY, _OLD_VELOCITY, _OLDER, _OLDEST = range(7)
_COAST_SHIFT, _COAST_VELOCITY, _TRIAL, _BEFORE, CORRECTION = range(7, ROWS)


class Loop(Record):
    """The state of a run, and the block of steps that it is asked for.

    Attributes
    ----------
    work_on, refactorise, substitute : addresses of the routines of those names.
    matrix, solution : their vectors: the matrix's values, and the residual with its correction.
    diagonal, masses, round_off : by free coordinate: its place in the matrix, its mass as a scale
        for the tolerance, and the m or rad to which it can be placed.
    first_step, first_row : the step of the block's row 0, and the first row that is to be run.
    amplitudes, supports : (rows + 1, …) loads and (3, held) targets, from the step before on.
    motions, nets, reduced : by row: (3, rows, …) the motion of all nodes, or in a linear run of the
        coordinates; and the net forces on slots and coordinates.
    halvings, most_halvings, easy : of the present step, and the steps since that last changed.
    damped, backward : the steps of backward differences still to come; whether the last was one.
    rates : how the shift and the velocity grow with the acceleration, in the factorised tangent.
    spent, served, worn : the corrections and steps on that tangent, and whether to renew it.
    noise : the energy of a correction that is all round-off.
    status : why the last step failed.
    """

    dt: float
    alpha: float
    tolerance: float
    work_on: int
    refactorise: int
    substitute: int
    factor: Refactoriser
    matrix: Vectors
    solution: Vectors
    work: Reals2
    diagonal: Ints
    masses: Reals
    round_off: Reals
    amplitudes: Reals2
    supports: Reals3
    motions: Reals3
    nets: Reals2
    reduced: Reals2
    rates: Reals
    most_halvings: int
    first_step: int = 0
    first_row: int = 0
    halvings: int = 0
    easy: int = 0
    last_step: float = 0.0
    damped: int = 0
    ringing: int = 0
    spent: float = 0.0
    served: int = 0
    worn: bool = True
    noise: float = 0.0
    status: int = CONVERGED


@inner
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner
def _try(loop: Loop, equations: Equations, task: int) -> None:
    """Carry out a `task` at the trial acceleration."""
    moves, work, to_shift, to_velocity = (
        equations.motion.moves,
        loop.work,
        loop.rates[0],
        loop.rates[1],
    )
    for i in range(work.shape[1]):
        moves[0, i] = work[_COAST_SHIFT, i] + to_shift * work[_TRIAL, i]
        moves[1, i] = work[_COAST_VELOCITY, i] + to_velocity * work[_TRIAL, i]
        moves[2, i] = work[_TRIAL, i]
    equations.task = task
    if task == EVALUATE:
        equations.request.slack = False
    invoke(loop.work_on, equations, equations.request)
    equations.request.resample = equations.request.matrices = False


@inner
def _renew(loop: Loop, equations: Equations) -> bool:
    """Find the residual at the trial, and factorise the tangent there."""
    request, shift = equations.request, loop.rates[0]
    request.matrices, request.stiffness, request.damping = True, shift, loop.rates[1]
    request.mass = 1 + loop.rates[1] * request.mass_damping
    _try(loop, equations, EVALUATE)
    invoke(loop.refactorise, loop.factor, loop.matrix)
    loop.spent, loop.served, loop.worn = loop.factor.effort + _ASSEMBLY, 0, loop.factor.failed >= 0
    loop.noise = 0.0
    for i in range(len(loop.masses)):
        whole = abs(equations.matrix[loop.diagonal[i]]) + 1e-300
        force = max(whole - loop.masses[i], 0.0) * loop.round_off[i] / shift + 1e-12 * whole
        loop.noise += force * force / whole
    return loop.factor.failed < 0


@inner
def _correct(loop: Loop, equations: Equations) -> float:
    """Find the correction that the residual asks for, and return its work on it."""
    invoke(loop.substitute, loop.factor, loop.solution)
    return _dot(loop.work[CORRECTION], equations.residual)


@inner
def _move_on(loop: Loop, length: float) -> None:
    work = loop.work
    for i in range(work.shape[1]):
        work[_TRIAL, i] = work[_BEFORE, i] + length * work[CORRECTION, i]


@inner
def _search(loop: Loop, equations: Equations, slope: float) -> bool:
    """Go along the correction, less far if the force turns back. True if it went all the way."""
    short, long, length = 0.0, 1.0, 1.0
    copy(loop.work[_TRIAL], loop.work[_BEFORE])
    for attempt in range(30):
        _move_on(loop, length)
        _try(loop, equations, EVALUATE)
        ratio = _dot(loop.work[CORRECTION], equations.residual) / slope
        if not ratio > -0.5 or equations.motion.stuck >= 0:
            long = length
        elif ratio > 0.5 and attempt:
            short = length
        else:
            break
        length = (short + long) / 2 if short else long / 4  # bisection is not misled by kinks
    return length == 1.0


@inner
def _remaining(energy: float, previous: float) -> float:
    """The energy of the error after a correction, from its own and that of the one before.

    Corrections that shrink by the ratio r leave an error of r/(1 − r) times the last.
    """
    if energy >= previous / 4:
        return energy
    ratio = math.sqrt(energy / previous)
    return max(ratio / (1 - ratio), _BEST) ** 2 * energy


@inner
def _iterate(loop: Loop, equations: Equations, reference: float, limit: int) -> int:
    """Newton's method, on a tangent that is kept until it costs more corrections than a new one.

    It ends when the error has an energy below the tolerance squared times the sum of `reference`
    and the energy of the first correction.
    """
    stale, previous, whole, count, allowed = not loop.worn, math.inf, False, 0, 0.0
    if stale:
        _try(loop, equations, EVALUATE)
    elif not _renew(loop, equations):
        return SINGULAR
    for iteration in range(limit):
        slope, count = _correct(loop, equations), count + 1
        if not math.isfinite(slope) or equations.request.failed:
            break
        if equations.motion.stuck >= 0:
            return LOCKED
        if not iteration:
            allowed = loop.tolerance**2 * (reference + abs(slope))
        if (_remaining(abs(slope), previous) if whole else abs(slope)) <= allowed + loop.noise:
            loop.spent, loop.served = loop.spent + count, loop.served + 1
            loop.worn = count * loop.served > loop.spent
            copy(loop.work[_TRIAL], loop.work[_BEFORE])
            _move_on(loop, 1.0)
            _try(loop, equations, PLACE)
            return CONVERGED
        if abs(slope) > _SLOW**2 * previous:
            if stale and abs(slope) > previous:  # the old tangent did harm: take its step back
                _move_on(loop, 0.0)
            if not _renew(loop, equations):
                return SINGULAR
            stale, count, slope = False, 1, _correct(loop, equations)
        previous, whole = abs(slope), slope == 0 or _search(loop, equations, slope)
    return UNSETTLED


@inner
def _forecast(loop: Loop) -> tuple[float, float]:
    """The p and q of the rule a₁ = p a₀ + q a₋₁ that fitted the last step; NaN if none did.

    That follows the main vibration, be it slow or a ringing from step to step.
    """
    work, xx, xy, yy, xz, yz, zz = loop.work, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(work.shape[1]):
        x, y, z, m = work[_OLDER, i], work[_OLDEST, i], work[ACCELERATION, i], loop.masses[i]
        xx, xy, yy = xx + m * x * x, xy + m * x * y, yy + m * y * y
        xz, yz, zz = xz + m * x * z, yz + m * y * z, zz + m * z * z
    determinant = xx * yy - xy * xy
    p, q = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    if not (
        determinant > 1e-10 * xx * yy and abs(p) < 2.5 and abs(q) < 1.5
    ):  # as any vibration has
        p, q = min(max(xz / xx, -1.0), 1.0), 0.0
    return (p, q) if p * xz + q * yz > 0.9 * zz else (math.nan, math.nan)


@inner
def _predict(loop: Loop, step: float) -> float:
    """Set the scheme and the first trial for a `step` in s, and return the energy of the motion."""
    work, alpha, ratio = loop.work, loop.alpha, step / loop.last_step
    beta, gamma, kept = (1 - alpha) ** 2 / 4, 0.5 - alpha, ratio**2 / (1 + 2 * ratio)
    to_shift, to_velocity = (1 + alpha) * beta * step**2, (1 + alpha) * gamma * step
    if loop.damped:
        to_velocity = step * (1 + ratio) / (1 + 2 * ratio)
        to_shift = to_velocity**2
    if to_shift != loop.rates[0]:
        loop.rates[0], loop.rates[1], loop.worn = to_shift, to_velocity, True
    (p, q), moving, forced = _forecast(loop) if ratio == 1 else (math.nan, math.nan), 0.0, 0.0
    for i in range(work.shape[1]):
        v, a, auxiliary = work[VELOCITY, i], work[ACCELERATION, i], work[AUXILIARY, i]
        if loop.damped:
            work[_COAST_VELOCITY, i] = v + kept * (v - work[_OLD_VELOCITY, i])
            work[_COAST_SHIFT, i] = kept * work[SHIFT, i] + to_velocity * work[_COAST_VELOCITY, i]
        else:
            work[_COAST_VELOCITY, i] = v + step * ((1 - gamma) * auxiliary - gamma * alpha * a)
            work[_COAST_SHIFT, i] = step * (
                v + step * ((0.5 - beta) * auxiliary - beta * alpha * a)
            )
        work[_TRIAL, i] = p * a + q * work[_OLDER, i]
        if math.isnan(p):  # a constant velocity is safe for stiff members
            work[_TRIAL, i] = (step * v - work[_COAST_SHIFT, i]) / to_shift
        moving, forced = moving + loop.masses[i] * v * v, forced + loop.masses[i] * a * a
    return min(16 * moving / step**2, _RESOLVED**2 * forced)


@inner
def _set_loads(loop: Loop, equations: Equations, row: int, s: float) -> None:
    """Take the loads and the supports at the share `s` of the step that ends in this `row`."""
    request, targets, dt = equations.request, equations.motion.targets, loop.dt
    request.time, request.row = (loop.first_step + row - 1 + s) * dt, row
    request.on_grid, request.resample = s == 1, True
    for i in range(len(equations.amplitudes)):
        equations.amplitudes[i] = (1 - s) * loop.amplitudes[row, i] + s * loop.amplitudes[
            row + 1, i
        ]
    before, after = loop.supports[row], loop.supports[row + 1]
    for i in range(targets.shape[1]):  # Hermite's cubic
        mean = (after[0, i] - before[0, i]) / dt
        early, late = before[1, i] - mean, after[1, i] - mean
        bow = s * (1 - s) * dt * ((1 - s) * early - s * late)
        targets[0, i] = (1 - s) * before[0, i] + s * after[0, i] + bow
        targets[1, i] = mean + (1 - s) * (1 - 3 * s) * early + s * (3 * s - 2) * late
        targets[2, i] = (1 - s) * before[2, i] + s * after[2, i]


@inner
def _largest_turn(equations: Equations) -> float:
    largest = 0.0
    for step in equations.motion.nodal[0]:
        largest = max(largest, abs(step[3]), abs(step[4]), abs(step[5]))
    return largest


@inner
def _accept(loop: Loop, equations: Equations, step: float) -> None:
    work, moves, alpha = loop.work, equations.motion.moves, 0.0 if loop.damped else loop.alpha
    for i in range(work.shape[1]):
        work[_OLD_VELOCITY, i], work[_OLDEST, i] = work[VELOCITY, i], work[_OLDER, i]
        work[_OLDER, i] = work[ACCELERATION, i]
        work[SHIFT, i], work[VELOCITY, i], work[ACCELERATION, i] = (
            moves[0, i],
            moves[1, i],
            moves[2, i],
        )
        work[AUXILIARY, i] = (1 + alpha) * moves[2, i] - alpha * work[_OLDER, i]
    loop.last_step, loop.damped = step, max(loop.damped - 1, 0)
    if equations.request.slack:
        loop.damped = _AFTER_SLACK
    equations.task = COMMIT
    invoke(loop.work_on, equations, equations.request)


@inner
def _advance(loop: Loop, equations: Equations, row: int) -> bool:
    """Make the step that ends in this `row`, in as many parts as it takes."""
    done, whole = 0, 1 << loop.most_halvings
    while done < whole:
        size, last = whole >> loop.halvings, loop.halvings == loop.most_halvings
        step = loop.dt * size / whole
        _set_loads(loop, equations, row, (done + size) / whole)
        reference = _predict(loop, step)
        loop.status = _iterate(
            loop, equations, reference, _LAST_ITERATIONS if last else _ITERATIONS
        )
        if loop.status == CONVERGED and equations.motion.finite:
            loop.status = SPINNING if _largest_turn(equations) > LARGEST_TURN else CONVERGED
        if equations.request.failed or (last and loop.status != CONVERGED):
            return False
        if loop.status != CONVERGED:
            loop.halvings, loop.easy = loop.halvings + 1, 0
            continue
        _accept(loop, equations, step)
        done, loop.easy = done + size, loop.easy + 1
        if loop.halvings and loop.easy >= 3 and done % (2 * size) == 0:
            loop.halvings, loop.easy = loop.halvings - 1, 0
    return not equations.request.failed


@Routine
def run_block(loop: Loop, equations: Equations) -> None:
    """Make the steps of a block and record them. Rows before `first_row` are only recorded."""
    motion = equations.motion
    for row in range(len(loop.nets)):
        if row >= loop.first_row and not _advance(loop, equations, row):
            return
        for order in range(3):
            if motion.finite:
                copy(motion.nodal[1 + order], loop.motions[order, row])
            else:
                copy(motion.moves[order] if order else motion.total, loop.motions[order, row])
        copy(equations.net[: loop.nets.shape[1]], loop.nets[row])
        copy(equations.reduced, loop.reduced[row])
