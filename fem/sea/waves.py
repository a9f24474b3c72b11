"""Regular and irregular waves. Each is a load, and can also be asked for its kinematics."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks, limits
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array
from fem.sea.environment.airy import Components, breaking_height, wavenumber
from fem.sea.environment.field import WaveFlow
from fem.sea.environment.spectra import Jonswap
from fem.sea.environment.synthesis import FrequencySet, Series
from fem.sea.flow import Flow
from fem.water import GRAVITY, Sea

_URSELL_LIMIT = 8 * math.pi**2 / 3  # past it, Stokes's second harmonic puts a crest in the trough


@dataclass(frozen=True, kw_only=True)
class Waves(Flow, WaveFlow):
    """What regular and irregular waves share.

    Parameters
    ----------
    stretching : take the kinematics of the level (z − η)/(1 + η/h) (Wheeler), and load beams and
        cables up to the moving surface. Otherwise loads end at still water, but for what may ride
        the waves in a nonlinear analysis: that takes the kinematics there up to the crest.
    """

    stretching: bool = False

    def elevation(
        self, times: ArrayLike, point: ArrayLike = (0, 0), *, sea: Sea, gravity: float = GRAVITY
    ) -> Array:
        """Return the surface's height (m) above still water at `point` (x, y), (t,)."""
        place = checks.array("the point (x, y)", point, (2,))[None]
        return self._history(lambda c: c.elevation * c.phase(place), times, sea, gravity)[:, 0]

    def velocity(
        self, times: ArrayLike, point: ArrayLike, *, sea: Sea, gravity: float = GRAVITY
    ) -> Array:
        """Return the water's velocity (m/s) at `point` (x, y, z), unstretched, (t, 3)."""
        place = _submerged(point, sea)
        return self._history(lambda c: c.velocity(place)[0], times, sea, gravity)

    def acceleration(
        self, times: ArrayLike, point: ArrayLike, *, sea: Sea, gravity: float = GRAVITY
    ) -> Array:
        """Return the water's local acceleration (m/s²) at `point`, unstretched, (t, 3)."""
        place = _submerged(point, sea)
        return self._history(lambda c: 1j * c.omega * c.velocity(place)[0], times, sea, gravity)

    def pressure(
        self, times: ArrayLike, point: ArrayLike, *, sea: Sea, gravity: float = GRAVITY
    ) -> Array:
        """Return the oscillating part of the pressure (Pa) at `point`, unstretched, (t,)."""
        place = _submerged(point, sea)
        return self._history(lambda c: c.pressure(place), times, sea, gravity)[:, 0]

    def _history(
        self, rows: Callable[[Components], Array], times: ArrayLike, sea: Sea, gravity: float
    ) -> Array:
        instants = checks.array("times", np.atleast_1d(times), (-1,))
        self.check(sea, gravity)
        components = self.components(sea, gravity)
        return Series(self.train(components), rows(components))(instants)


def _submerged(point: ArrayLike, sea: Sea) -> Array:
    place = checks.array("the point (x, y, z)", point, (3,))
    if not -sea.depth <= place[2] <= sea.tide:
        raise ModelError(
            f"z = {place[2]:g} m is out of the water; give a level between the seabed "
            f"({-sea.depth:g} m) and the still surface ({sea.tide:g} m)"
        )
    return place[None]


@dataclass(frozen=True)
class RegularWave(Waves):
    """A wave of one period, η = (H/2) cos(ωt − k s + phase), s running along the heading.

    Parameters
    ----------
    height : H (m), from trough to crest.
    period : s.
    phase : rad.
    order : 1 for Airy's theory, 2 for Stokes's second order. A steady state takes the first
        harmonic alone.
    wavelength : m, to replace the one that the dispersion relation gives.
    heading_deg : the direction of travel, from +x towards +y.
    ramp : s over which a time history brings it up from rest.
    relative_drag : False takes the structure as still, so that drag does not damp it.
    stretching : take Wheeler's stretched kinematics. Without it the loads on a standing frame end
        at still water, as do all in a linear analysis. A float is loaded up to the crest.
    """

    height: float
    period: float
    _: KW_ONLY
    phase: float = 0.0
    order: int = 1
    wavelength: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.non_negative("the wave height", self.height)
        checks.positive("the wave period", self.period)
        checks.finite("the wave's phase", self.phase)
        checks.one_of("the wave's order", self.order, (1, 2))
        if self.wavelength is not None:
            checks.positive("the wavelength", self.wavelength)

    @property
    def periods(self) -> tuple[float, float, float]:
        return self.period / math.sqrt(self.order), self.period, self.period

    @property
    def reach(self) -> float:
        return self.height / 2 * (1.0 if self.order == 1 else 1.3)

    def harmonic(self, omega: ArrayLike, sea: Sea, gravity: float) -> Components:
        """Return linear waves of this height, heading and phase, one at each `omega` (rad/s)."""
        k, frequencies = None, np.atleast_1d(omega) / (2 * math.pi)
        others = frequencies[np.abs(frequencies * self.period - 1) > 5e-3]
        own = f"the wave's period of {self.period:g} s is {1 / self.period:.4g} Hz"
        if others.size and self.wavelength is not None:
            raise ModelError(
                f"{own}, and its wavelength does not hold at {others[0]:.4g} Hz; "
                "leave the wavelength out to sweep frequencies"
            )
        if others.size == frequencies.size == 1:
            warn(f"{own}, but it is applied at {others[0]:.4g} Hz; give frequencies=[1 / period]")
        if self.wavelength is not None:
            k = 2 * math.pi / self.wavelength
        amplitude = self.height / 2 * np.exp(1j * self.phase)
        return Components.airy(omega, math.radians(self.heading_deg), amplitude, sea, gravity, k)

    def _swept(self, omega: Array, sea: Sea, gravity: float) -> Components:
        if omega.min() == 0:
            raise ModelError("a wave cannot have a frequency of 0 Hz; start above it")
        train = self.harmonic(omega, sea, gravity)
        heights, periods = np.full(len(omega), self.height), 2 * np.pi / omega
        warn_if_breaking("a wave", heights, periods, train.wavenumber, train.depth)
        return train

    def components(self, sea: Sea, gravity: float) -> Components:
        first = self.harmonic(2 * math.pi / self.period, sea, gravity)
        return first if self.order == 1 else Components.join([first, first.second_harmonic()])

    def check(self, sea: Sea, gravity: float) -> None:
        wave = self.components(sea, gravity)
        k = wave.wavenumber[0]
        warn_if_breaking("a wave", [self.height], [self.period], np.array([k]), wave.depth)
        ursell = self.height * (2 * math.pi / k) ** 2 / wave.depth**3
        if self.order == 2 and ursell > _URSELL_LIMIT:
            warn(
                f"the Ursell number Hλ²/h³ is {ursell:.0f}, and Stokes's theory fails past "
                f"{_URSELL_LIMIT:.0f}; the water is too shallow for this wave, so use order=1 "
                "as a rough guide only"
            )

    def train(self, components: Components) -> FrequencySet:
        return FrequencySet(components.omega, self.period, self.strength)


@dataclass(frozen=True)
class IrregularWaves(Waves):
    """One realisation of a sea state: amplitudes √(2 S Δω), and phases drawn from `seed`.

    A short-crested sea gives each frequency one direction, so that its variance is the same
    at every point.

    Parameters
    ----------
    sea_state : a `Jonswap` or `PiersonMoskowitz`.
    duration : s after which the sea repeats; Δω = 2π/duration. Give the length of the run.
    seed : the same seed and duration give the same sea, whatever the model or time step.
    omega_range : the lowest and highest frequency (rad/s); by default the sea state's.
    heading_deg, ramp, relative_drag, stretching : as in `RegularWave`.
    """

    sea_state: Jonswap
    _: KW_ONLY
    duration: float
    seed: int = 0
    omega_range: tuple[float, float] | None = None
    stretching: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.sea_state, Jonswap):
            raise ModelError(f"the sea state is {self.sea_state!r}; give Jonswap(hs, tp)")
        checks.whole("the seed", self.seed, least=0)
        if checks.positive("the sea's duration", self.duration) < 10 * self.sea_state.tp:
            raise ModelError(
                f"a duration of {self.duration:g} s is too short to resolve the spectrum; "
                f"give at least ten peak periods ({10 * self.sea_state.tp:g} s)"
            )
        if self.omega_range is not None:
            low, high = checks.array("omega_range", self.omega_range, (2,))
            if not 0 < low < high - 2 * math.pi / self.duration:
                raise ModelError(f"omega_range is {self.omega_range}; give 0 < lowest < highest")
            checks.keep(self, omega_range=(float(low), float(high)))
        count = self._harmonics().stop
        limits.check_size("the wave components", count, limits.CELLS, "shorten the sea's duration")
        warn_if_truncated([self.sea_state], self._omega(), "omega_range")

    @property
    def periods(self) -> tuple[float, float, float]:
        return self.sea_state.periods

    @property
    def reach(self) -> float:
        return 1.3 * self.sea_state.hs  # 5.2 standard deviations

    @property
    def _spectrum(self) -> Jonswap:
        return self.sea_state

    def _swept(self, omega: Array, sea: Sea, gravity: float) -> Components:
        raise ModelError("irregular waves have no steady state; use solvers.spectral")

    def _harmonics(self) -> range:
        low, high = np.array(self.omega_range or self.sea_state.omega_range) * self.duration
        return range(math.ceil(low / (2 * math.pi)), math.floor(high / (2 * math.pi)) + 1)

    def _omega(self) -> Array:
        return np.array(self._harmonics()) * (2 * math.pi / self.duration)

    def components(self, sea: Sea, gravity: float) -> Components:
        omega, harmonics = self._omega(), np.array(self._harmonics())
        # Drawn by harmonic number, so that a change of omega_range keeps the other phases.
        draws = np.random.default_rng(self.seed).random(harmonics[-1] + 1)
        size = np.sqrt(2 * self.sea_state.density(omega) * 2 * math.pi / self.duration)
        # Steps of the golden ratio cover all directions evenly within any narrow band.
        shares = (draws[0] + harmonics * (math.sqrt(5) - 1) / 2) % 1
        heading = math.radians(self.heading_deg) + self.sea_state.direction(shares)
        amplitude = size * np.exp(2j * np.pi * draws[harmonics])
        return Components.airy(omega, heading, amplitude, sea, gravity)

    def check(self, sea: Sea, gravity: float) -> None:
        check_sea_states([self.sea_state], sea, gravity)

    def train(self, components: Components) -> FrequencySet:
        return FrequencySet(components.omega, self.duration, self.strength)


def independent(flows: Sequence[Any]) -> list[Any]:
    """`flows`, in which each irregular sea has a seed of its own, so that their variances add."""
    taken = {flow.seed for flow in flows if isinstance(flow, IrregularWaves)}
    seen, result = set(), []
    for flow in flows:
        if isinstance(flow, IrregularWaves):
            if flow.seed in seen:
                seed = next(seed for seed in itertools.count(flow.seed) if seed not in taken)
                warn(
                    f"two seas have the seed {flow.seed}, and would share their phases, so the one "
                    f"of Tp = {flow.sea_state.tp:g} s takes the seed {seed}; give it that seed "
                    "yourself if you ask it for its elevation"
                )
                flow = replace(flow, seed=seed)
            taken.add(flow.seed)
            seen.add(flow.seed)
        result.append(flow)
    return result


def warn_if_breaking(
    what: str, heights: ArrayLike, periods: ArrayLike, k: Array, depth: float
) -> None:
    """Warn once if any of the waves is higher than Miche's limit."""
    heights, periods, limit = np.asarray(heights), np.asarray(periods), breaking_height(k, depth)
    excess = heights / limit
    worst, count = int(excess.argmax()), int((excess > 1).sum())
    if count:
        others = f" (as do {count - 1} more)" if count > 1 else ""
        warn(
            f"{what} of height {heights[worst]:g} m and period {periods[worst]:.3g} s breaks"
            f"{others}: the limit at this period and depth is {limit[worst]:.3g} m, and the "
            "loads leave out slamming; check the height, the period and the depth"
        )


def check_sea_states(states: Sequence[Jonswap], sea: Sea, gravity: float) -> None:
    """Warn once if the significant wave of any of the sea `states` breaks."""
    periods, depth = [state.tp for state in states], sea.depth + sea.tide
    k = wavenumber(2 * np.pi / np.array(periods), depth, gravity)
    warn_if_breaking("the significant wave", [state.hs for state in states], periods, k, depth)


def warn_if_truncated(states: Sequence[Jonswap], omega: Array, argument: str) -> None:
    """Warn once if the range of `omega` misses over 5 % of the variance of a sea state."""
    held = [state.share(omega[0], omega[-1]) for state in states]
    worst = int(np.argmin(held))
    if held[worst] < 0.95:
        warn(
            f"{omega[0]:.3g} to {omega[-1]:.3g} rad/s holds only {100 * held[worst]:.0f} % of the "
            f"variance of the sea with Tp = {states[worst].tp:g} s; widen {argument}"
        )
