"""The compiled loop for steps that must be iterated.

The equation of motion holds at the end of each step. Numerical damping comes from an auxiliary
acceleration ã in Newmark's two updates (Arnold and Brüls 2007, Multibody System Dynamics 18):

    (1 − αm) ã₁ + αm ã₀ = (1 − αf) a₁ + αf a₀,  γ = ½ + αf − αm,  β = (γ + ½)²/4.

With αm = 0 and αf = −α this is HHT. Rotations advance by spins about global axes.

Undamped, a vibration that is too fast for the step changes its sign every step and never dies.
Contact and turning members feed it. Once such ringing grows, the rest of the run uses the
generalised-α method (Chung and Hulbert 1993, Journal of Applied Mechanics 60). That is of second
order too, and damps a vibration of 20 steps a period by 0.02 % of critical.

A slack cable that snaps taut needs more: there the steps are backward differences (BDF2). With the
ratio r of the step h to the one before, and g = (1 + r)/(1 + 2r):

    v₁ − v₀ = r² (v₀ − v₋₁)/(1 + 2r) + g h a₁,  and likewise for u.

A step that does not converge is halved, as often as it takes, and doubled again afterwards. So is
one in which a snap or an impact changes the forces too abruptly.
"""

import math

from fem.loads.signals import between
from fem.numerics.arrays import inner, vectorised
from fem.numerics.records import Reals, Reals2, Reals3, Record, Routine, invoke
from solvers.time_domain.equations import COMMIT, Equations, LoadPattern
from solvers.time_domain.iteration import (
    CONVERGED,
    PREDICTED_SHIFT,
    PREDICTED_VELOCITY,
    SPINNING,
    TRIAL,
    Iteration,
    iterate,
)
from solvers.time_domain.kinematics import copy
from solvers.time_domain.snaps import Snaps, largest_change, note

LARGEST_TURN = 0.5  # rad a step
MOST_HALVINGS = 12

_ITERATIONS, _LAST_ITERATIONS = 40, 300  # before a step is cut, and where it cannot be
_AFTER_SLACK = 20  # whole steps of backward differences
_RESOLVED = 40.0  # 4/(ω dt) at 60 steps a period; shorter steps are held to the same force
_ABRUPT = 0.2  # of the largest force so far, in one step: a pulse gets 15 steps or more
_JOLT = 0.04  # of the velocity, what a step's change of acceleration may add to it
_SNAP_HALVINGS = 8  # beyond these a change of force is a true jump
_KEPT = 0.6  # ρ∞, the share of its ringing that a step of the generalised-α method keeps
_FIRST_STEPS = 10  # their ringing comes from a sudden start, and is no growth
_AUDIBLE = 1e-8  # the least ringing that counts, as a share of the squared inertia forces

# The rows of `Loop.past`. Of the last step: its shift, the velocity, the true and the auxiliary
# acceleration. Before it: a velocity and two accelerations. Last, the acceleration's ringing.
ROWS = 8
SHIFT, VELOCITY, ACCELERATION, AUXILIARY, _OLD_VELOCITY, _OLDER, _OLDEST, _RINGING = range(ROWS)
VELOCITIES, ACCELERATIONS = [VELOCITY, _OLD_VELOCITY], [ACCELERATION, AUXILIARY, _OLDER, _OLDEST]


class Loop(Record):
    """The state of a run, and the block of steps that it is asked for.

    Attributes
    ----------
    first_step, first_row : the step of the block's row 0, and the first row that is to be run.
    amplitudes, supports : (rows + 1, …) the loads, and the (3, channels) motion of the supports,
        from the step before on.
    imposed, on_held : where the held coordinates stand, and how each of those channels moves them.
    motions, nets, reduced : by row: (3, rows, …) the motion of all nodes, or in a linear run of the
        coordinates; and the net forces on the slots from `first_slot` on, and on the coordinates.
    halvings, most_halvings, easy : of the present step, and the steps since that last changed.
    damped : the steps of backward differences still to come.
    was_slack : whether something was slack at the start, or is while there are such steps.
    taken, first_ringing : the steps so far, and the most ringing in the first few.
    status : why the last step failed.
    """

    dt: float
    alpha_f: float
    newton: Iteration
    snaps: Snaps
    past: Reals2
    amplitudes: Reals2
    supports: Reals3
    imposed: Reals
    on_held: LoadPattern
    motions: Reals3
    nets: Reals2
    reduced: Reals2
    most_halvings: int
    alpha_m: float = 0.0
    first_step: int = 0
    first_row: int = 0
    first_slot: int = 0
    halvings: int = 0
    easy: int = 0
    last_step: float = 0.0
    damped: int = 0
    was_slack: bool = False
    taken: int = 0
    first_ringing: float = 0.0
    status: int = CONVERGED

    carried = (
        *("newton", "snaps", "past", "alpha_f", "alpha_m", "halvings", "easy", "last_step"),
        *("damped", "was_slack", "taken", "first_ringing"),
    )


@vectorised
def _forecast(past: Reals2, masses: Reals) -> tuple[float, float]:
    """The p and q of the rule a₁ = p a₀ + q a₋₁ that fitted the last step; NaN if none did.

    That follows the main vibration, be it slow or a ringing from step to step.
    """
    xx = xy = yy = xz = yz = zz = 0.0
    for i in range(len(masses)):
        x, y, z, m = past[_OLDER, i], past[_OLDEST, i], past[ACCELERATION, i], masses[i]
        xx, xy, yy = xx + m * x * x, xy + m * x * y, yy + m * y * y
        xz, yz, zz = xz + m * x * z, yz + m * y * z, zz + m * z * z
    determinant = xx * yy - xy * xy
    p, q = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    vibrates = determinant > 1e-10 * xx * yy and abs(p) < 2.5 and abs(q) < 1.5
    if not vibrates:
        p, q = min(max(xz / xx, -1.0), 1.0), 0.0
    return (p, q) if p * xz + q * yz > 0.7 * zz else (math.nan, math.nan)


@inner
def _auxiliary(loop: Loop) -> tuple[float, float, float]:
    """The shares of a₁, a₀ and ã₀ in ã₁."""
    scale = 1 / (1 - loop.alpha_m)
    return (1 - loop.alpha_f) * scale, loop.alpha_f * scale, -loop.alpha_m * scale


@vectorised
def _predict(loop: Loop, step: float) -> float:
    """Set the scheme and the first trial for a `step` in s, and return the energy of the motion."""
    newton, past, ratio = loop.newton, loop.past, step / loop.last_step
    work, masses, gamma = newton.work, newton.masses, 0.5 + loop.alpha_f - loop.alpha_m
    beta, (new, old, carried) = (gamma + 0.5) ** 2 / 4, _auxiliary(loop)
    if loop.damped:
        kept, to_velocity = ratio**2 / (1 + 2 * ratio), step * (1 + ratio) / (1 + 2 * ratio)
        to_shift = to_velocity**2
        for i in range(len(masses)):
            v = past[VELOCITY, i] + kept * (past[VELOCITY, i] - past[_OLD_VELOCITY, i])
            work[PREDICTED_VELOCITY, i] = v
            work[PREDICTED_SHIFT, i] = kept * past[SHIFT, i] + to_velocity * v
    else:
        to_shift, to_velocity = new * beta * step**2, new * gamma * step
        for i in range(len(masses)):
            v, first = past[VELOCITY, i], past[AUXILIARY, i]
            gain = old * past[ACCELERATION, i] + (carried - 1) * first
            work[PREDICTED_VELOCITY, i] = v + step * (first + gamma * gain)
            work[PREDICTED_SHIFT, i] = step * (v + step * (first / 2 + beta * gain))
    if to_shift != newton.rates[0]:
        newton.rates[0], newton.rates[1], newton.outdated = to_shift, to_velocity, True
    p, q = _forecast(past, masses) if ratio == 1 else (math.nan, math.nan)
    moving = forced = 0.0
    for i in range(len(masses)):
        v, a = past[VELOCITY, i], past[ACCELERATION, i]
        steady = (step * v - work[PREDICTED_SHIFT, i]) / to_shift  # safe for stiff members
        work[TRIAL, i] = steady if math.isnan(p) else p * a + q * past[_OLDER, i]
        moving, forced = moving + masses[i] * v * v, forced + masses[i] * a * a
    return min(16 * moving / step**2, _RESOLVED**2 * forced)


@inner
def _set_loads(loop: Loop, equations: Equations, row: int, s: float) -> None:
    """Take the loads and the supports at the share `s` of the step that ends in this `row`."""
    request, targets, dt = equations.request, equations.motion.targets, loop.dt
    request.time, request.row = (loop.first_step + row - 1 + s) * dt, row
    request.on_grid, request.resample = s == 1, True
    for i in range(len(equations.amplitudes)):
        first, last = loop.amplitudes[row, i], loop.amplitudes[row + 1, i]
        equations.amplitudes[i] = (1 - s) * first + s * last
    before, after, shapes = loop.supports[row], loop.supports[row + 1], loop.on_held
    targets[:] = 0.0
    copy(loop.imposed, targets[0])
    for channel in range(before.shape[1]):
        moves = between(before[:, channel], after[:, channel], s, dt)
        for p in range(shapes.starts[channel], shapes.starts[channel + 1]):
            for order in range(3):
                targets[order, shapes.rows[p]] += shapes.entries[p] * moves[order]


@inner
def _largest_turn(equations: Equations) -> float:
    largest = 0.0
    for step in equations.motion.nodal[0]:
        largest = max(largest, abs(step[3]), abs(step[4]), abs(step[5]))
    return largest


@vectorised
def _rings(loop: Loop, new: Reals) -> bool:
    """Whether ringing has grown, now that the acceleration is `new`.

    A third difference, and a filter that resonates at two steps a period, pick it out.
    """
    past, masses = loop.past, loop.newton.masses
    ringing = alternating = whole = 0.0
    for i in range(len(masses)):
        third = new[i] - 3 * (past[ACCELERATION, i] - past[_OLDER, i]) - past[_OLDEST, i]
        before, now = past[_RINGING, i], 0.2 * third / 8 - 0.8 * past[_RINGING, i]
        past[_RINGING, i], whole = now, whole + masses[i] * new[i] * new[i]
        ringing, alternating = (
            ringing + masses[i] * now * now,
            alternating - masses[i] * now * before,
        )
    if loop.taken < _FIRST_STEPS:
        loop.first_ringing = max(loop.first_ringing, ringing)
    return alternating > ringing / 2 and ringing > max(4 * loop.first_ringing, _AUDIBLE * whole)


@vectorised
def _too_abrupt(loop: Loop, equations: Equations, step: float) -> bool:
    """Whether a snap changed a force too much in this `step`, or the velocities with it."""
    change = largest_change(loop.snaps, equations) if loop.halvings < _SNAP_HALVINGS else 0.0
    if change < _ABRUPT / 10:
        return False
    moves, masses, jolt, energy = equations.motion.moves, loop.newton.masses, 0.0, 0.0
    for i in range(len(masses)):
        jolt += masses[i] * (step * (moves[2, i] - loop.past[ACCELERATION, i])) ** 2
        energy += masses[i] * max(moves[1, i] ** 2, loop.past[VELOCITY, i] ** 2)
    return change > _ABRUPT or jolt > _JOLT**2 * energy


@inner
def _accept(loop: Loop, equations: Equations, step: float) -> None:
    past, moves = loop.past, equations.motion.moves
    new, old, carried = (1.0, 0.0, 0.0) if loop.damped else _auxiliary(loop)
    kept = (1 - loop.alpha_f) / (1 + loop.alpha_f)  # by HHT
    watched = equations.motion.finite and not loop.alpha_m and kept > _KEPT
    # While one tangent serves, the run is as good as linear, and the ringing is that of its loads.
    if watched and _rings(loop, moves[2]) and loop.newton.served == 1:
        loop.alpha_m, loop.alpha_f = (2 * _KEPT - 1) / (_KEPT + 1), _KEPT / (_KEPT + 1)
    for i in range(past.shape[1]):
        a = past[ACCELERATION, i]
        past[AUXILIARY, i] = new * moves[2, i] + old * a + carried * past[AUXILIARY, i]
    for row, earlier in ((_OLDER, _OLDEST), (ACCELERATION, _OLDER), (VELOCITY, _OLD_VELOCITY)):
        copy(past[row], past[earlier])
    for order in range(3):
        copy(moves[order, : past.shape[1]], past[SHIFT + order])
    loop.last_step, loop.taken = step, loop.taken + 1
    if loop.damped and not loop.halvings:
        loop.damped -= 1
    if equations.request.slack:
        loop.damped = _AFTER_SLACK
    loop.was_slack = loop.damped > 0
    equations.task = COMMIT
    invoke(loop.newton.work_on, equations, equations.request)


@inner
def _advance(loop: Loop, equations: Equations, row: int) -> bool:
    """Make the step that ends in this `row`, in as many parts as it takes."""
    done, whole = 0, 1 << loop.most_halvings
    while done < whole:
        size, last = whole >> loop.halvings, loop.halvings == loop.most_halvings
        step = loop.dt * size / whole
        _set_loads(loop, equations, row, (done + size) / whole)
        reference, limit = _predict(loop, step), _LAST_ITERATIONS if last else _ITERATIONS
        loop.status = iterate(loop.newton, equations, reference, limit, loop.damped > 0)
        if loop.status == CONVERGED and equations.motion.finite:
            loop.status = SPINNING if _largest_turn(equations) > LARGEST_TURN else CONVERGED
        if equations.request.failed or (last and loop.status != CONVERGED):
            return False
        snapping = equations.motion.finite and (loop.was_slack or equations.request.slack)
        if loop.status != CONVERGED or (snapping and _too_abrupt(loop, equations, step)):
            loop.halvings, loop.easy = loop.halvings + 1, 0
            continue
        if snapping or (equations.motion.finite and equations.request.on_grid):
            note(loop.snaps, equations)
        _accept(loop, equations, step)
        done, loop.easy = done + size, loop.easy + 1
        if loop.halvings and loop.easy >= 3 and done % (2 * size) == 0:
            loop.halvings, loop.easy = loop.halvings - 1, 0
    return not equations.request.failed


@Routine
def run_block(loop: Loop, equations: Equations) -> None:
    """Make the steps of a block and record them. Rows before `first_row` are only recorded."""
    motion = equations.motion
    if loop.first_row and motion.finite:
        loop.was_slack = equations.request.slack
        note(loop.snaps, equations)
    for row in range(len(loop.nets)):
        if row >= loop.first_row and not _advance(loop, equations, row):
            return
        for order in range(3):
            if motion.finite:
                copy(motion.nodal[1 + order], loop.motions[order, row])
            else:
                copy(motion.moves[order] if order else motion.total, loop.motions[order, row])
        copy(equations.net[loop.first_slot :][: loop.nets.shape[1]], loop.nets[row])
        copy(equations.reduced[: loop.reduced.shape[1]], loop.reduced[row])
