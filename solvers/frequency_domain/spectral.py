"""The statistics of the response to irregular seas, in the frequency domain."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.system import System
from fem.errors import ModelError, warn
from fem.loads.applied import Loads
from fem.model import Model
from fem.numerics.arrays import Array
from fem.numerics.quadrature import trapezoid_weights
from fem.results.raos import Spectra
from fem.sea.environment.airy import wavenumber
from fem.sea.environment.spectra import Jonswap
from fem.sea.flow import headings
from fem.sea.waves import check_sea_states, warn_if_truncated
from fem.structure.damping import Damping
from solvers.frequency_domain.drag_iteration import fluids_about
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness
from solvers.frequency_domain.rao import at_mean_position, steady_flows, wave_frequencies
from solvers.frequency_domain.sea_states import Seas
from solvers.statics.configuration import About

_SPACING = 0.0125  # between neighbouring frequencies, at first; it resolves 4 % of damping
_REFINEMENTS = 8
_SHARP, _UNRESOLVED = 0.03, 0.25  # shares of a variance that stand out at one frequency
_THIN = 0.005  # of a variance; a heavier tail asks for higher frequencies
_HIGHEST = 15.0  # rad/s; shorter waves are ripples, which no spectrum here describes
_LEAST_DIRECTIONS, _FEWEST_DIRECTIONS = 15, 5  # by default, and without a warning
_BULK = 0.9  # of the variance, whose waves the directions must resolve
_SLOW = 0.25  # of a standard deviation; an independent motion of this size adds 3 % to it


def spectral(
    model: Model,
    sea_state: Jonswap | Iterable[Jonswap],
    *,
    heading_deg: float = 0.0,
    flows: Loads = (),
    damping: Damping = None,
    frequencies: ArrayLike | None = None,
    directions: int | None = None,
    about: About = None,
    modes: int | None = None,
) -> Spectra:
    """Return the spectra of all motions and forces, |RAO|² times the spectrum of the waves.

    Drag is replaced by the linear damping that fits it best in the mean square. That depends on
    the motion, so it is iterated for each sea state. Without drag, all share one set of RAOs.

    Parameters
    ----------
    sea_state : one, or a list with the same spreading, such as the cells of a scatter diagram.
    heading_deg : the mean direction of travel, from +x towards +y.
    frequencies : (n,) Hz, ascending. By default they cover the spectrum's `omega_range`, as far
        as any panel coefficients do, and are refined around sharp resonances and extended
        until the motions have died away, or the waves are too short for Morison's equation.
    directions : how many stand for a short-crested sea; by default more for a longer structure,
        and for one that responds to shorter waves. Too few give a warning.
    flows, damping, about, modes : as in `rao`.
    """
    states = _sea_states(sea_state)
    mean_heading = headings(checks.finite("heading_deg", heading_deg))
    steady = steady_flows(flows)
    harmonic = at_mean_position(model, steady, about, damping, modes)
    system = harmonic.base.system
    exposed = fluids_about(harmonic.base, [])[0]
    sea, gravity = exposed.field.water
    check_sea_states(states, sea, gravity)
    timings = 2 * np.pi / np.array([state.periods for state in states])
    peaks = wavenumber(timings[:, 1], sea.depth + sea.tide, gravity)
    span = float(np.linalg.norm(np.ptp(system.mesh.positions[:, :2], axis=0)))
    span += max((body.span for _, body in exposed.bodies), default=0.0)
    # From one direction to the next, the phase across the model moves by under π at the peak.
    count = max(_LEAST_DIRECTIONS, math.ceil(peaks.max() * span))
    count = count if directions is None else checks.whole("directions", directions)
    if frequencies is None:
        known, slender = exposed.known_range(states), gravity * exposed.greatest_wavenumber()
        omega, highest = _default_grid(states, known), min(known[1], math.sqrt(slender), _HIGHEST)
    else:
        omega, highest = _given_grid(frequencies, states), 0.0

    seas = Seas(harmonic, steady, states, mean_heading)
    for remaining in range(_REFINEMENTS, -1, -1):
        seas.solve(omega, count, (timings.min(), max(timings.max(), omega[-1] / 2.3)))
        excess, tail, reach = _review(system, omega, states, seas.squares)
        finer = (
            omega
            if frequencies is not None
            else _refined(omega, excess, highest if tail > _THIN else 0.0)
        )
        needed = _directions_needed(
            states[0], span * wavenumber(reach, sea.depth + sea.tide, gravity)
        )
        more = math.ceil(1.1 * needed) if directions is None and needed > count else count
        if (len(finer) == len(omega) and more == count) or not remaining:
            break
        omega, count = finer, more
    solved = seas.finish()
    harmonic.check_range(omega)
    if excess.max() > _UNRESOLVED:
        cure = "add damping" if frequencies is None else "give closer frequencies, or none"
        warn(
            f"the response peaks at {omega[excess.argmax()] / (2 * np.pi):.4g} Hz more sharply "
            f"than the frequencies resolve, so its statistics cannot be trusted; {cure}"
        )
    if needed > count:
        warn(
            f"{count} direction(s) are too few for this short-crested sea on a structure that is "
            f"{span:.4g} m across and responds up to {reach / (2 * np.pi):.3g} Hz, so its "
            f"statistics cannot be trusted; give directions={needed} or more, or leave it out"
        )
    seas.fluids.exposed.check_waves(peaks)
    roughest = int(np.argmax([state.hs for state in states]))
    seas.fluids.warn_if_swamped(2 * seas.wetting(roughest), "a significant relative motion")
    if seas.fluids.drag and any(np.any(flow.speed) for flow in steady):
        _check_slow_drag(harmonic, seas, roughest)
    return Spectra(solved, omega, states, solved.shares, not isinstance(sea_state, Jonswap))


def _directions_needed(state: Jonswap, phase: Array) -> int:
    """The fewest directions for a structure across which the waves' `phase` moves so far, rad.

    Where the phase moves by a whole turn from one direction to the next, distant parts feel the
    same wave again, as if the crests were long.
    """
    if state.spreading is None:
        return 1
    width = 2 * np.ptp(state.directions(2)[0])
    return math.floor(phase * width / (2 * np.pi)) + _FEWEST_DIRECTIONS


def _sea_states(given: Any) -> list[Jonswap]:
    states = list(given) if isinstance(given, Iterable) else [given]
    if not states or not all(isinstance(state, Jonswap) for state in states):
        raise ModelError(f"the sea state is {given!r}; give Jonswap(hs, tp), or a list of them")
    if len({state.spreading for state in states}) > 1:
        raise ModelError("the sea states differ in spreading; solve each kind in its own call")
    return states


def _default_grid(states: list[Jonswap], known: tuple[float, float]) -> Array:
    bounds = np.array([state.omega_range for state in states])
    low, high = max(bounds.min(), known[0]), min(bounds.max(), known[1])
    if low >= high:
        raise ModelError("the sea lies wholly outside the coefficients' frequencies; check its Tp")
    return _span(low, high)


def _span(low: float, high: float) -> Array:
    return np.geomspace(low, high, max(math.ceil(math.log(high / low) / _SPACING) + 1, 5))


def _refined(omega: Array, excess: Array, highest: float) -> Array:
    """`omega` with the steps halved around sharp peaks, and carried on towards `highest`."""
    near = np.convolve(excess > _SHARP, np.ones(14), "full")[7:-7] > 0
    end = min(1.5 * omega[-1], highest)
    further = _span(omega[-1], end)[1:] if end > omega[-1] else np.empty(0)
    return np.concatenate([np.union1d(omega, ((omega[1:] + omega[:-1]) / 2)[near]), further])


def _given_grid(frequencies: ArrayLike, states: list[Jonswap]) -> Array:
    omega = wave_frequencies(frequencies)
    if len(omega) < 5 or (np.diff(omega) <= 0).any():
        raise ModelError("give five or more frequencies, in Hz and ascending, or none")
    warn_if_truncated(states, omega, "frequencies, which are in Hz")
    return omega


def _check_slow_drag(harmonic: DynamicStiffness, seas: Seas, sea: int) -> None:
    """Warn if the drag that waves add to a current moves the model much.

    That drag follows the wave groups, so it swings slowly by about as much as its mean.
    """
    dofs, stability = harmonic.base.system.dofs, harmonic.base.stability()
    if not harmonic.base.system.size or stability.singular:
        return
    forces, state = seas.fluids.drag.added_mean(seas.covariances[sea]), seas.states[sea]
    slides = dofs.dofs[dofs.free] % 6 < 3
    shift = np.abs(stability.factor.solve(forces)) * slides
    std = np.sqrt(seas.variances(sea) @ seas.squares[sea])
    worst = int(shift.argmax())
    if shift[worst] > _SLOW * max(std[worst], 0.1 * std[slides].max(initial=0)):
        warn(
            f"in the sea of Hs = {state.hs:g} m, waves add to the current's drag and shift "
            f"{dofs.describe(worst)} by about {shift[worst]:.2g} m, with slow swings of up to that "
            f"size; the offset and the standard deviation of {std[worst]:.2g} m leave both out, so "
            "use solvers.newmark for the extremes"
        )


def _review(
    system: System, omega: Array, states: list[Jonswap], squares: list[Array]
) -> tuple[Array, float, float]:
    """Judge the frequencies by the `squares` (f, size) of the RAOs.

    Return the greatest share of any motion's variance that stands out at each of the (f,)
    frequencies; the greatest that lies in the highest fifth of them; and the frequency under which
    the motions, on average, have nearly all of theirs.
    """
    dofs, widths = system.dofs, trapezoid_weights(omega)[:, None]
    lever = np.where(dofs.dofs[dofs.free] % 6 < 3, 1.0, system.mesh.extent)
    excess, tail, top, reach = np.zeros(len(omega)), 0.0, omega > 0.8 * omega[-1], 0
    for number, state in enumerate(states):
        density = lever**2 * squares[number % len(squares)] * state.density(omega)[:, None]
        variance = (widths * density).sum(axis=0)
        matters = variance > 1e-6 * variance.max(initial=0.0)
        beside = np.pad(density[:, matters], ((2, 2), (0, 0)), mode="edge")
        peak = widths * (beside[2:-2] - (beside[:-4] + beside[4:]) / 2) / variance[matters]
        excess = np.maximum(excess, peak.max(axis=1, initial=0.0))
        shares = widths * beside[2:-2] / variance[matters]
        tail = max(tail, shares[top].sum(axis=0).max(initial=0.0))
        # A structure that stands still has the frequencies of the waves.
        bulk = shares.mean(axis=1) if matters.any() else widths[:, 0] * state.density(omega)
        reach = max(reach, int(np.cumsum(bulk).searchsorted(_BULK * bulk.sum())))
    return excess, tail, float(omega[reach])
