"""The wind speeds at which a structure flutters and diverges."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.linearisation import Linearisation
from fem.errors import ConvergenceError, InstabilityError, MechanismError, ModelError, muted, warn
from fem.loading import Loading
from fem.loads.applied import Loads
from fem.model import Model
from fem.numerics.arrays import Array
from fem.progress import track
from fem.results.damped_modes import DampedModes
from fem.results.flutter import Flutter
from fem.sea.environment.field import FlowField
from fem.sea.steady import Current, Wind
from fem.sea.wind.aeroelastic import past_tables
from fem.sea.wind.decks import decks_in
from fem.structure.damping import Damping
from solvers.frequency_domain.flutter import MOST_MODES, NEUTRAL, modes_in_reach, refuse_overturned
from solvers.frequency_domain.rao import steady_flows
from solvers.modal.damped_modes import damped_about
from solvers.modal.matrices import viscous
from solvers.modal.own_frequencies import surveyed_roots
from solvers.statics.configuration import About, is_nonlinear, linearise_whole, vibrating_system
from solvers.statics.equilibrium import find_equilibrium, next_equilibrium

_TOLERANCE = 1e-4  # of a critical speed
_SHORT = 0.995  # of the divergence speed, up to which modes are sought
_SAFE = 0.9  # of a first-order limit, at which the deflected structure must still be stable
_SHORT_STEP, _LEAST_STEP = 0.04, 2.0  # of the speed, and m/s: a step that is not divided
_LEAP = 0.03  # rad; a longer step that turns a node further may have passed a divergence
_ALIKE = 0.3  # the least MAC by which a mode is followed from one speed to the next


def flutter(
    model: Model,
    wind: Wind,
    speeds: ArrayLike,
    *,
    damping: Damping = None,
    steps: int = 16,
    modes: int | None = None,
    flows: Loads = (),
    about: About = None,
    nonlinear: bool | None = None,
) -> Flutter:
    """Find the lowest speeds of a `wind` at which the beams with `aero=` flutter and diverge.

    It flutters where the damping of one of the `damped_modes` vanishes, and diverges where its
    static stiffness does. The modes are found at even steps of the speed, and each limit is then
    narrowed down to 0.01 %.

    Parameters
    ----------
    wind : gives the heading, the profile and the air's density. Its own speed is not used.
    speeds : the lowest and the highest, in m/s at the wind's reference height.
    damping : `Rayleigh`, `ModalDamping` or a list of them.
    steps : between those speeds. A mode that grows only between two steps is missed.
    modes : how many are watched; by default all with U/(fB) over 2 at the highest speed, up to 150.
    flows : currents, which act at every speed.
    about : a state or "drawn", which is kept at every speed.
    nonlinear : take the model in its equilibrium at each speed, with the deflection and the member
        forces of the mean wind. It diverges where that is lost, or twists a section until it
        stalls. By default if it has cables, bars or pontoons. For beams alone the default warns if
        that would lower the limit by over a tenth.
    """
    if not isinstance(wind, Wind):
        raise ModelError(f"the wind is {wind!r}; give Wind(...) from fem.sea")
    lowest, highest = checks.array("speeds", speeds, (2,)).tolist()
    if not 0 <= lowest < highest:
        raise ModelError(f"speeds is {speeds!r}; give (lowest, highest) in m/s, from zero or above")
    currents, total = steady_flows(flows), viscous(damping)
    if not all(isinstance(flow, Current) for flow in currents):
        raise ModelError("flows holds a wind; give flutter its wind as the second argument alone")
    if nonlinear and about is not None:
        raise ModelError("about= keeps one state at every speed; leave it out, or nonlinear=True")
    system = vibrating_system(model, about)
    follows = is_nonlinear(system, nonlinear, about)
    if about is None and system.mesh.nonlinear and not follows:
        about = find_equilibrium(Loading(system, (), nonlinear=True))
    strongest = FlowField.of([replace(wind, speed=highest)], system.mesh.sea, system.mesh.gravity)
    if not (decks := decks_in(system.mesh, strongest, system.mesh.rest)):
        raise ModelError("no beam can flutter; give the girder aero=Aerodynamics(...)")
    for deck in decks:
        deck.review()

    def blowing(speed: float) -> list[Current | Wind]:
        return [replace(wind, speed=speed, turbulence=None), *currents]

    def standing(speed: float, deflected: bool = follows) -> Linearisation:
        base = linearise_whole(system, about, blowing(speed), deflected=deflected)
        base.stability()
        refuse_overturned(base, blowing(speed))
        return base

    @cache
    def diverges(speed: float) -> bool:
        try:
            standing(speed)
        except (InstabilityError, ConvergenceError):
            return True
        return False

    def reached(speed: float, last: Linearisation, short: bool) -> Linearisation | None:
        """The state at `speed`; None if the stiffness is lost after `last`, or may have been."""
        if not follows:
            return None if diverges(speed) else last
        # Past divergence a search may well find a stable state, with the deck far off its place.
        state = next_equilibrium(Loading(system, blowing(speed), nonlinear=True), last.shape)
        if state is None:
            return standing(speed) if short and not diverges(speed) else None
        near = state.linearised(symmetric=False)
        leaps = not short and np.abs(near.shape.u - last.shape.u)[:, 3:].max() > _LEAP
        return None if leaps or _gives_way(near, last) or diverges(speed) else near

    @cache
    def modes_at(speed: float) -> DampedModes:
        search = partial(surveyed_roots, exact=speed in grid)  # only those are reported
        with muted():
            return damped_about(standing(speed), count, total, blowing(speed), search)

    def margin(speed: float) -> float:
        return float(modes_at(speed).damping_ratios.min()) - NEUTRAL

    def fails_deflected(speed: float) -> bool:
        try:
            with muted():
                base = standing(speed, deflected=True)
                found = damped_about(base, count, total, blowing(speed), surveyed_roots)
        except (InstabilityError, ConvergenceError):
            return True
        except MechanismError:  # it has no equilibrium to compare with
            return False
        return bool(found.damping_ratios.min() < NEUTRAL)

    standing(lowest)
    grid = np.linspace(lowest, highest, checks.whole("steps", steps) + 1)
    with muted():
        low, divergence = _divergence(reached, grid, standing(0.0 if follows else lowest))
        if divergence <= lowest:
            raise InstabilityError(
                f"the structure diverges at {divergence:.4g} m/s already; start from a lower speed"
            )
        if divergence < math.inf:
            top = max(_SHORT * low, lowest)
            grid = np.append(grid[grid < top], top)
        reach = modes_in_reach(standing(grid[-1]))
    count = min(reach, MOST_MODES) if modes is None else checks.whole("modes", modes)
    if modes is None and reach > count:
        warn(
            f"the wind may feed {reach} modes, and only the lowest {count} are watched; give "
            f"modes={reach}, or a lower highest speed"
        )

    if margin(lowest) < 0:
        raise InstabilityError(
            f"the structure flutters at {lowest:g} m/s already; start from a lower speed, or give "
            "it damping"
        )
    sampled, speed, critical = track(grid.tolist(), "wind speeds"), math.inf, None
    if first := int(np.argmax([margin(each) < 0 for each in sampled])):
        from scipy.optimize import brentq

        bracket = grid[first - 1 : first + 1].tolist()
        speed = brentq(margin, *bracket, xtol=_TOLERANCE * bracket[1] / 10, rtol=_TOLERANCE / 2)
        # Just past the limit, the mode that grows stands out from any that are undamped.
        past = modes_at(speed * (1 + 2 * _TOLERANCE))
        mode = [int(past.damping_ratios.argmin())]
        critical = DampedModes(past.about, past.eigenvalues[mode], past.vectors[mode], total)
        if reduced := past_tables(past.about, critical.omega[0]):
            warn(
                f"flutter sets in at U/(Bω) = {reduced:.3g}, past the end of the flutter "
                "derivatives' table, so its speed is an estimate; extend the table"
            )
    safe = _SAFE * min(speed, divergence, highest)
    if nonlinear is None and about is None and not follows and fails_deflected(safe):
        warn(
            f"the structure is unstable at {safe:.4g} m/s already once its weight and the mean "
            "wind deflect it, which a model of beams alone leaves out; give nonlinear=True"
        )
    roots = _followed([modes_at(each) for each in grid.tolist()])
    return Flutter(speed, divergence, critical, grid, roots, system.mesh)


def _divergence(
    reached: Callable[[float, Linearisation, bool], Linearisation | None],
    grid: Array,
    last: Linearisation,
) -> tuple[float, float]:
    """The highest speed that is `reached` in steps from still air, and the lowest that is not.

    A long step that fails may only have left its branch of equilibria, so it is taken in halves.
    """
    low, pending = 0.0, grid[grid > 0][::-1].tolist()
    while pending:
        high = pending[-1]
        short = high - low <= max(_SHORT_STEP * high, _LEAST_STEP)
        if found := reached(high, last, short):
            low, last = pending.pop(), found
        elif short:
            break
        else:
            pending.append((low + high) / 2)
    else:
        return low, math.inf
    while high - low > _TOLERANCE * max(high, 1.0):
        middle = (low + high) / 2
        if found := reached(middle, last, True):
            low, last = middle, found
        else:
            high = middle
    return low, high


def _gives_way(base: Linearisation, last: Linearisation) -> bool:
    """Whether `base` is unstable, or the wind has taken all the stiffness that `last` had left."""
    try:
        now = base.stability()
    except InstabilityError:
        return True
    if not now.singular or last.stability().singular:
        return False
    # A line that has gone slack is neutral too, but has no stiffness for the wind to take.
    return bool(now.motion @ (base.system.pattern.matrix(base.stiffness) @ now.motion) > now.noise)


def _followed(found: list[DampedModes]) -> Array:
    """(speeds, m) the roots of the modes that were `found`, each mode in a column of its own."""
    from scipy.optimize import linear_sum_assignment

    base = found[0].about
    mass, shapes = base.system.pattern.matrix(base.mass), found[0].vectors[:0]
    roots = np.full((len(found), sum(map(len, found))), complex(np.nan, np.nan))
    for row, modes in zip(roots, found, strict=True):
        own = modes.vectors
        own = own / np.sqrt(np.vecdot(own, own @ mass).real)[:, None]
        likeness = np.abs(own.conj() @ mass @ shapes.T) ** 2
        now, before = linear_sum_assignment(-likeness)
        kept, columns = likeness[now, before] > _ALIKE, np.full(len(own), -1)
        columns[now[kept]] = before[kept]
        new = columns < 0
        columns[new], shapes = len(shapes) + np.arange(new.sum()), np.vstack([shapes, own[new]])
        row[columns], shapes[columns] = modes.eigenvalues, own
    return roots[:, : len(shapes)]
