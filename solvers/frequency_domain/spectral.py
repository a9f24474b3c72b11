"""The statistics of the response to irregular seas, in the frequency domain."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks, limits
from fem.assembly.system import System
from fem.errors import ModelError, warn
from fem.loads.applied import Loads
from fem.model import Model
from fem.numerics.arrays import Array
from fem.numerics.quadrature import trapezoid_weights
from fem.progress import track
from fem.results.raos import Spectra
from fem.sea.environment.airy import wavenumber
from fem.sea.environment.spectra import Jonswap
from fem.sea.flow import headings
from fem.sea.strips.awash import warn_if_swamped
from fem.sea.waves import check_sea_states, warn_if_truncated
from fem.structure.damping import Damping
from solvers.frequency_domain.drag_iteration import fluids_about
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness
from solvers.frequency_domain.rao import UnitWaves, mean_position, steady_flows, wave_frequencies
from solvers.statics.configuration import About

_SPACING = 0.0125  # between neighbouring frequencies, at first; it resolves 4 % of damping
_REFINEMENTS = 8
_SHARP, _UNRESOLVED = 0.03, 0.25  # shares of a variance that stand out at one frequency
_THIN = 0.005  # of a variance; a heavier tail asks for higher frequencies
_HIGHEST = 15.0  # rad/s; shorter waves are ripples, which no spectrum here describes
_LEAST_DIRECTIONS = 15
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
    directions : how many stand for a short-crested sea; by default more for a longer structure.
    flows, damping, about, modes : as in `rao`.
    """
    states = _sea_states(sea_state)
    mean_heading = headings(checks.finite("heading_deg", heading_deg))
    steady = steady_flows(flows)
    harmonic = DynamicStiffness(mean_position(model, steady, about), damping, modes)
    system = harmonic.base.system
    exposed = fluids_about(harmonic.base, [])[0]
    sea, gravity = exposed.field.water
    check_sea_states(states, sea, gravity)
    timings = 2 * np.pi / np.array([state.periods for state in states])
    peaks = wavenumber(timings[:, 1], sea.depth + sea.tide, gravity)
    if directions is None:  # from one to the next, the phase across the model moves by under π
        span = np.linalg.norm(np.ptp(system.mesh.positions[:, :2], axis=0))
        span += max((body.span for _, body in exposed.bodies), default=0.0)
        directions = max(_LEAST_DIRECTIONS, math.ceil(peaks.max() * span))
    offsets, shares = states[0].directions(checks.whole("directions", directions))
    angles = mean_heading + offsets
    if frequencies is None:
        known, slender = exposed.known_range(states), gravity * exposed.greatest_wavenumber()
        omega, highest = _default_grid(states, known), min(known[1], math.sqrt(slender), _HIGHEST)
    else:
        omega, highest = _given_grid(frequencies, states), 0.0

    for remaining in range(_REFINEMENTS if frequencies is None else 0, -1, -1):
        resolved = timings.min(), max(timings.max(), omega[-1] / 2.3)
        waves = UnitWaves(harmonic.base, harmonic.damping, steady, omega, angles, resolved)
        variances = [state.density(omega) * trapezoid_weights(omega) for state in states]
        solutions = _solve(harmonic, waves, variances, shares)
        excess, tail = _review(system, omega, states, shares, [x for _, x in solutions])
        finer = _refined(omega, excess, highest if tail > _THIN else 0.0)
        if len(finer) == len(omega) or not remaining:
            break
        omega = finer
    harmonic.check_range(omega)
    if excess.max() > _UNRESOLVED:
        cure = "add damping" if frequencies is None else "give closer frequencies, or none"
        warn(
            f"the response peaks at {omega[excess.argmax()] / (2 * np.pi):.4g} Hz more sharply "
            f"than the frequencies resolve, so its statistics cannot be trusted; {cure}"
        )
    waves.exposed.check_waves(peaks)
    roughest = int(np.argmax([state.hs for state in states]))
    weights = np.outer(variances[roughest], shares)
    motions = solutions[roughest % len(solutions)][1]  # without drag, all seas share one
    chosen, wetting = waves.wetting(motions)
    significant = 2 * np.sqrt(np.tensordot(weights, wetting**2))
    warn_if_swamped(waves.exposed.points, chosen, significant, "a significant relative motion")
    if waves.drag and any(np.any(flow.speed) for flow in steady):
        _check_slow_drag(harmonic, waves, motions, weights, states[roughest])
    raos = waves.raos(solutions, np.degrees(angles))
    return Spectra(raos, omega, states, shares, not isinstance(sea_state, Jonswap))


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


def _solve(
    harmonic: DynamicStiffness, waves: UnitWaves, variances: list[Array], shares: Array
) -> list[tuple[Array, Array]]:
    """The drag's damping and the motions in each sea state; once for all if there is no drag."""
    if not waves.drag:
        return [waves.solve(harmonic, waves.drag.steady_damping())]
    size = 4.0 * len(variances) * waves.forces.nbytes
    limits.check_size("the RAOs, in bytes,", size, limits.OUTPUT_BYTES, "use fewer sea states")
    weights, known = [np.outer(variance, shares) for variance in variances], {}
    if len(weights) > 1 and not harmonic.small:
        known = waves.drag.settle_together(
            harmonic, waves.omega, waves.forces, waves.water, weights
        )
    seas = track(range(len(weights)), "sea states")
    return [known.get(sea) or waves.settle(harmonic, weights[sea]) for sea in seas]


def _check_slow_drag(
    harmonic: DynamicStiffness, waves: UnitWaves, motions: Array, weights: Array, state: Jonswap
) -> None:
    """Warn if the drag that waves add to a current moves the model much.

    That drag follows the wave groups, so it swings slowly by about as much as its mean.
    """
    dofs, stability = harmonic.base.system.dofs, harmonic.base.stability()
    if not harmonic.base.system.size or stability.singular:
        return
    forces = waves.drag.added_mean(waves.drag.relative(waves.omega, waves.water, motions), weights)
    slides = dofs.dofs[dofs.free] % 6 < 3
    shift = np.abs(stability.factor.solve(forces)) * slides
    std = np.sqrt(np.tensordot(weights, np.abs(motions[:, :, dofs.free]) ** 2))
    worst = int(shift.argmax())
    if shift[worst] > _SLOW * max(std[worst], 0.1 * std[slides].max(initial=0)):
        warn(
            f"in the sea of Hs = {state.hs:g} m, waves add to the current's drag and shift "
            f"{dofs.describe(worst)} by about {shift[worst]:.2g} m, with slow swings of up to that "
            f"size; the offset and the standard deviation of {std[worst]:.2g} m leave both out, so "
            "use solvers.newmark for the extremes"
        )


def _review(
    system: System, omega: Array, states: list[Jonswap], shares: Array, motions: list[Array]
) -> tuple[Array, float]:
    """The greatest share of any motion's variance that stands out at each of the (f,)
    frequencies, and the greatest that lies in the highest fifth of them.
    """
    dofs, widths = system.dofs, trapezoid_weights(omega)[:, None]
    lever = np.where(dofs.dofs % 6 < 3, 1.0, system.mesh.extent)
    gains = [np.tensordot(np.abs(lever * motion) ** 2, shares, (1, 0)) for motion in motions]
    excess, tail, top = np.zeros(len(omega)), 0.0, omega > 0.8 * omega[-1]
    for number, state in enumerate(states):
        density = gains[number % len(gains)] * state.density(omega)[:, None]
        variance = (widths * density).sum(axis=0)
        matters = variance > 1e-6 * variance.max()
        beside = np.pad(density[:, matters], ((2, 2), (0, 0)), mode="edge")
        peak = widths * (beside[2:-2] - (beside[:-4] + beside[4:]) / 2) / variance[matters]
        excess = np.maximum(excess, peak.max(axis=1, initial=0.0))
        last = (widths * density)[top].sum(axis=0)[matters] / variance[matters]
        tail = max(tail, last.max(initial=0.0))
    return excess, tail
