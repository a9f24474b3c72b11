"""Regular and irregular waves. Each is a load, and can also be asked for its kinematics."""

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fem import checks, limits
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array
from fem.sea.environment.airy import Components, breaking_height, wavenumber
from fem.sea.environment.field import SPLASH_ZONE
from fem.sea.environment.local_gains import Variation
from fem.sea.environment.sea_state import SeaState, WaveSystem, checked_state
from fem.sea.environment.spectra import TabulatedSpectrum
from fem.sea.environment.steep import steep_wave
from fem.sea.environment.synthesis import FrequencySet
from fem.sea.environment.varying import VaryingSystem
from fem.sea.wave_base import Waves
from fem.water import Sea

_URSELL_LIMITS = {
    2: 8 * math.pi**2 / 3,  # past it, the second harmonic puts a crest in the trough
    5: 20.0,  # past it, the moment on a pile falls over 3 % short of the stream function's
}
_STEEPEST = 0.3  # of the breaking height; linear theory has 60 to 80 % of a pile's moment there


@dataclass(frozen=True)
class RegularWave(Waves):
    """A wave of one period, η = (H/2) cos(ωt − k s + phase), s running along the heading.

    Parameters
    ----------
    height : H (m), from trough to crest.
    period : s.
    phase : rad.
    order : 1 for Airy's theory, or 2 for Stokes's second order, of which a steady state takes the
        first harmonic. 5 for Stokes's fifth order and "stream" for the stream function are steep
        waves, whose loads reach the true surface without `stretching`. They have no steady state.
    wavelength : m, to replace the one that the dispersion relation gives.
    heading_deg : the direction of travel, from +x towards +y.
    ramp : s over which a time history brings it up from rest.
    relative_drag : False takes the structure as still, so that drag does not damp it.
    stretching : True takes Wheeler's stretched kinematics at all depths. "splash zone" takes them
        down to the deepest trough, and linear ones from twice that depth. With False the loads on a
        standing frame end at still water, as do all in a linear analysis; a float is still loaded
        up to the crest.
    doppler : let the currents that act with it change its length. `period` stays that at a fixed
        point, and the kinematics are those of the period that a drifting point sees.
    kinematics_factor : on the horizontal velocity and acceleration, for the spreading of a real
        sea; 0.85 to 1 by API RP 2A.
    """

    height: float
    period: float
    _: KW_ONLY
    phase: float = 0.0
    order: int | str = 1
    wavelength: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.non_negative("the wave height", self.height)
        checks.positive("the wave period", self.period)
        checks.finite("the wave's phase", self.phase)
        checks.one_of("the wave's order", self.order, (1, 2, 5, "stream"))
        if self.wavelength is not None:
            checks.positive("the wavelength", self.wavelength)
            if self.doppler or self.order not in (1, 2):
                option = "doppler=True" if self.doppler else f"order={self.order!r}"
                raise ModelError(f"a wave with {option} finds its own length; leave wavelength out")

    @property
    def periods(self) -> tuple[float, float, float]:
        harmonics = int(self.order) if self.order in (1, 2) else 4  # a wavelength goes as period²
        return self.period / math.sqrt(harmonics), self.period, self.period

    @property
    def _steep(self) -> bool:
        return self.order not in (1, 2) and self.height > 0

    def _reach(self, sea: Sea, gravity: float) -> float:
        return float(self.components(sea, gravity).ceiling[0]) if self._steep else self.reach

    def _wavenumbers(self, sea: Sea, gravity: float) -> Array:
        if not self._steep:
            return super()._wavenumbers(sea, gravity)
        wave = self.components(sea, gravity)
        last = np.flatnonzero(np.abs(wave.elevation) > 0.005 * self.height)[-1]
        return wave.wavenumber[[last, 0, 0]]

    @property
    def reach(self) -> float:
        return self.height / 2 * (1.0 if self.order == 1 else 1.3)

    @property
    def _design_crest(self) -> float:
        return self.height / 2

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
        self._require_passage(omega, sea, gravity)
        return self._free(omega, math.radians(self.heading_deg), amplitude, sea, gravity, k)

    def _swept(self, omega: Array, sea: Sea, gravity: float) -> Components:
        if self._steep or self.kinematics_factor != 1:
            option = f"order={self.order!r}" if self._steep else "a kinematics_factor"
            raise ModelError(f"a wave with {option} has no steady state; use static or newmark")
        if omega.min() == 0:
            raise ModelError("a wave cannot have a frequency of 0 Hz; start above it")
        train = self.harmonic(omega, sea, gravity)
        heights, periods = np.full(len(omega), self.height), 2 * np.pi / omega
        warn_if_breaking("a wave", heights, periods, train.wavenumber, train.depth)
        return train

    def components(self, sea: Sea, gravity: float) -> Components:
        first = self.harmonic(2 * math.pi / self.period, sea, gravity)
        if self._steep:
            return steep_wave(first, self.order)
        return Components.join([first, first.second_harmonic()]) if self.order == 2 else first

    def check(self, sea: Sea, gravity: float) -> None:
        wave = self.components(sea, gravity)
        k = wave.wavenumber[0]
        warn_if_breaking("a wave", [self.height], [self.period], np.array([k]), wave.depth)
        ursell = self.height * (2 * math.pi / k) ** 2 / wave.depth**3
        if ursell > (limit := _URSELL_LIMITS.get(self.order, math.inf)):  # type: ignore[arg-type]
            warn(
                f"the Ursell number Hλ²/h³ is {ursell:.0f}, and Stokes's theory of order "
                f"{self.order} fails past {limit:.0f}; the water is too shallow for it, so use "
                "order='stream'"
            )

    def _check_design_use(self, sea: Sea, gravity: float) -> None:
        wave = self.components(sea, gravity)
        share = self.height / breaking_height(wave.wavenumber[0], wave.depth)
        if not self._steep and _STEEPEST < share <= 1:
            kind = "stretched" if self.stretching else "unstretched"
            warn(
                f"a wave of height {self.height:g} m and period {self.period:.3g} s has "
                f"{share:.0%} of the breaking height, at which {kind} waves of order {self.order} "
                "can understate the drag on a standing frame by a fifth or more; use order='stream'"
            )

    def train(self, components: Components) -> FrequencySet:
        return FrequencySet(components.omega, self.period, self.strength)


@dataclass(frozen=True)
class IrregularWaves(Waves):
    """One realisation of a sea state: amplitudes √(2 S Δω), and phases drawn from `seed`.

    A short-crested sea gives each frequency one direction, so that its variance is the same
    at every point. The parts of a `MixedSea` have independent phases.

    Parameters
    ----------
    sea_state : a `Jonswap`, `TabulatedSpectrum`, `MixedSea` or `VaryingSea`.
    duration : s after which the sea repeats; Δω = 2π/duration. Give the length of the run, but
        at least an hour for a short-crested sea on a structure of many wavelengths. That responds
        to a narrow fan of directions, and a shorter sea has too few components in it.
    seed : the same seed and duration give the same sea, whatever the model or time step.
    omega_range : the lowest and highest frequency (rad/s); by default the sea state's.
    heading_deg, ramp, relative_drag, stretching, kinematics_factor : as in `RegularWave`.
    doppler : likewise. The spectrum is that at a fixed point, less what the current stops.
    """

    sea_state: SeaState
    _: KW_ONLY
    duration: float
    seed: int = 0
    omega_range: tuple[float, float] | None = None
    stretching: bool | str = SPLASH_ZONE

    _number = 0  # among the wave systems of the sea that these were split from
    _reach_share = 1.0  # of their own reach, since the crests of several systems seldom meet

    def __post_init__(self) -> None:
        super().__post_init__()
        longest = max(system.tp for system, _ in checked_state(self.sea_state)._systems)
        checks.whole("the seed", self.seed, least=0)
        if checks.positive("the sea's duration", self.duration) < 10 * longest:
            raise ModelError(
                f"a duration of {self.duration:g} s is too short to resolve the spectrum; "
                f"give at least ten peak periods ({10 * longest:g} s)"
            )
        if self.omega_range is not None:
            low, high = checks.array("omega_range", self.omega_range, (2,))
            if not 0 < low < high - 2 * math.pi / self.duration:
                raise ModelError(f"omega_range is {self.omega_range}; give 0 < lowest < highest")
            checks.keep(self, omega_range=(float(low), float(high)))
        count = self._harmonics().stop
        limits.check_size("the wave components", count, limits.CELLS, "shorten the sea's duration")
        if self.omega_range is not None:
            warn_if_truncated([self.sea_state], self._omega(), "omega_range")

    @property
    def periods(self) -> tuple[float, float, float]:
        return self.sea_state.periods

    @property
    def reach(self) -> float:
        return 1.3 * self.sea_state.hs * self._reach_share  # 5.2 standard deviations

    @property
    def _spectrum(self) -> SeaState:
        return self.sea_state

    def _swept(self, omega: Array, sea: Sea, gravity: float) -> Components:
        raise ModelError("irregular waves have no steady state; use solvers.spectral")

    def _harmonics(self) -> range:
        low, high = np.array(self.omega_range or self.sea_state.omega_range) * self.duration
        low, high = low / (2 * math.pi), high / (2 * math.pi)
        if self.omega_range is None and isinstance(self.sea_state, TabulatedSpectrum):
            return range(max(math.floor(low), 1), math.ceil(high) + 1)  # it may end abruptly
        return range(math.ceil(low), math.floor(high) + 1)

    def _omega(self) -> Array:
        return np.array(self._harmonics()) * (2 * math.pi / self.duration)

    def _split(self) -> Sequence[Self]:
        if isinstance(self.sea_state, WaveSystem):
            return [self]
        systems = self.sea_state._systems
        share = self.sea_state.hs / sum(system.hs for system, _ in systems)
        parts = [copy.copy(self) for _ in systems]
        for number, (part, (system, turn)) in enumerate(zip(parts, systems, strict=True)):
            checks.keep(part, sea_state=system, heading_deg=self.heading_deg + turn)
            checks.keep(part, _number=number, _reach_share=share)
        return parts

    def _draws(self, zone: int = 0) -> Array:
        """Uniform numbers by harmonic number, so that a change of omega_range keeps the others."""
        key = (self._number, zone) if self._number or zone else ()
        stream = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        return stream.random(self._harmonics().stop)

    def _offsets(self, system: WaveSystem) -> Array:
        """(n,) rad from the heading. Steps of the golden ratio cover all directions evenly within
        any narrow band."""
        steps = np.array(self._harmonics()) * (math.sqrt(5) - 1) / 2
        return system.direction((self._draws()[0] + steps) % 1)

    def _variation(self) -> Variation | None:
        if not isinstance(self.sea_state, WaveSystem):
            parts = self._split()
            counts = [len(part._harmonics()) for part in parts]
            return Variation.joined([part._variation() for part in parts], counts)
        if not isinstance(system := self.sea_state, VaryingSystem):
            return None
        omega, offsets = self._omega(), self._offsets(system)
        draws = np.array([self._draws(zone)[-len(omega) :] for zone in range(system.zone_count)])
        shifts, mean = np.exp(2j * np.pi * (draws - draws[0])), system.density(omega)

        def gains(places: Array) -> Array:
            sizes = system.frequency_gains(places, omega, mean)
            return sizes * system.direction_gains(places, offsets) * shifts[system.zones(places)]

        return Variation(gains, system.uniform_width)

    def components(self, sea: Sea, gravity: float) -> Components:
        if not isinstance(system := self.sea_state, WaveSystem):
            return Components.join([own.components(sea, gravity) for own in self._split()])
        omega, heading = self._omega(), math.radians(self.heading_deg) + self._offsets(system)
        step = 2 * math.pi / self.duration
        density = system._lumped(np.r_[omega[0] - step, omega, omega[-1] + step])[1:-1]
        size = np.sqrt(2 * density * 2 * math.pi / self.duration)
        amplitude = size * np.exp(2j * np.pi * self._draws()[self._harmonics().start :])
        self._require_passage(2 * math.pi / self.periods[1], sea, gravity)
        return self._free(omega, heading, amplitude, sea, gravity)

    def check(self, sea: Sea, gravity: float) -> None:
        check_sea_states([self.sea_state], sea, gravity)
        if self._currents:
            left, whole = (w.components(sea, gravity).elevation for w in (self, self._on(())))
            if (lost := 1 - np.vdot(left, left).real / np.vdot(whole, whole).real) > 0.01:
                warn(
                    f"the current stops the short waves of the sea with Tp = {self.periods[1]:g} "
                    f"s, which have {lost:.1%} of its variance; they are left out"
                )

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


def check_sea_states(states: Sequence[SeaState], sea: Sea, gravity: float) -> None:
    """Warn once if the significant wave of any of the sea `states` breaks."""
    states = [system for state in states for system, _ in state._systems]
    periods, depth = [state.tp for state in states], sea.depth + sea.tide
    k = wavenumber(2 * np.pi / np.array(periods), depth, gravity)
    warn_if_breaking("the significant wave", [state.hs for state in states], periods, k, depth)


def warn_if_truncated(states: Sequence[SeaState], omega: Array, argument: str) -> None:
    """Warn once if the range of `omega` misses over 5 % of the variance of a sea state."""
    held = [state.share(omega[0], omega[-1]) for state in states]
    worst = int(np.argmin(held))
    if held[worst] < 0.95:
        warn(
            f"{omega[0]:.3g} to {omega[-1]:.3g} rad/s holds only {100 * held[worst]:.0f} % of the "
            f"variance of the sea with Tp = {states[worst].tp:g} s; widen {argument}"
        )
