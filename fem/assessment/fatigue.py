"""S-N curves, and Miner's sum from counted cycles or from a stress spectrum."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assessment.counting import Cycles
from fem.assessment.inputs import positive_values
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array
from fem.results.drag_peaks import warn_of_fatigue
from fem.results.spectrum import ResponseSpectrum

YEAR = 365.25 * 86400
"""Seconds in a year."""

MOMENTS = (0, 1, 2, 4)
"""The orders of the spectral moments that the damage depends on."""

_MPA = 1e6


@dataclass(frozen=True)
class SNCurve:
    """Cycles to failure, log10 N = log_a − slope · log10(range in MPa), on one or two lines.

    The constants are for MPa, as standards print them. Every stress passed to a method is in Pa.

    Parameters
    ----------
    log_a, slope : the line for large ranges.
    low_log_a, low_slope : a flatter line for small ranges. The knee is where the two cross.
    reference_wall, wall_exponent : in a wall thicker than the reference, in m, ranges count
        (wall / reference_wall) ** wall_exponent times larger.
    """

    log_a: float
    slope: float
    _: KW_ONLY
    low_log_a: float | None = None
    low_slope: float | None = None
    reference_wall: float = 0.025
    wall_exponent: float = 0.0

    def __post_init__(self) -> None:
        for name, value in (("log_a", self.log_a), ("low_log_a", self.low_log_a or 0)):
            if checks.finite(f"the S-N curve's {name}", value) > 100:
                raise ModelError(f"the S-N curve's {name} is {value:g}; give the logarithm of a")
        checks.positive("the S-N curve's slope", self.slope)
        checks.positive("the S-N curve's reference_wall", self.reference_wall)
        checks.non_negative("the S-N curve's wall_exponent", self.wall_exponent)
        if (self.low_log_a is None) != (self.low_slope is None):
            raise ModelError("an S-N curve's second line needs both low_log_a and low_slope")
        if self.low_slope is not None and checks.finite("low_slope", self.low_slope) <= self.slope:
            raise ModelError(
                f"the S-N curve's low_slope is {self.low_slope:g}; give more than the slope of "
                f"{self.slope:g}, which is that of the large ranges"
            )

    @classmethod
    def tubular_joint(cls, environment: str) -> "SNCurve":
        """Return curve T in `"air"`, or in `"seawater"` with cathodic protection.

        The constants are those of DNV-RP-C203 (2012) as Xyloudis (2016, table 3.8) gives them.
        """
        log_a = {"air": 12.164, "seawater": 11.764}
        checks.one_of("the environment", environment, tuple(log_a))
        second_line = {"low_log_a": 15.606, "low_slope": 5}
        return cls(log_a[environment], 3, **second_line, reference_wall=0.032, wall_exponent=0.25)

    @property
    def knee(self) -> float:
        """The range in Pa at which the slope changes; zero for a single line."""
        if self.low_log_a is None or self.low_slope is None:
            return 0.0
        return _MPA * 10 ** ((self.low_log_a - self.log_a) / (self.low_slope - self.slope))

    @property
    def law(self) -> tuple[float, float, float, float, float]:
        """One cycle's damage c · range ** m, in Pa: c and m above the knee, below, the knee."""
        low_log_a = self.log_a if self.low_log_a is None else self.low_log_a
        low_slope = self.low_slope or self.slope
        high = 10**-self.log_a / _MPA**self.slope
        return high, self.slope, 10**-low_log_a / _MPA**low_slope, low_slope, self.knee

    def endurance(self, ranges: ArrayLike, *, wall: float | None = None) -> Array:
        """Return the cycles to failure at stress `ranges` in Pa, for a `wall` in m."""
        stress = positive_values("a stress range", ranges, or_zero=True) * self.wall_factor(wall)
        high, slope, low, low_slope, knee = self.law
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.where(stress >= knee, high * stress**slope, low * stress**low_slope)

    def damage(self, cycles: Cycles, *, wall: float | None = None) -> float:
        """Return Miner's sum of stress `cycles` in Pa, for a `wall` in m."""
        counts = positive_values("a cycle count", cycles.counts, or_zero=True)
        endurance = self.endurance(cycles.ranges, wall=wall)
        if 1 <= (largest := np.max(cycles.ranges, initial=0)) < 2000:
            warn(f"the largest stress range is {largest:g} Pa; if that is MPa, multiply by 1e6")
        return float(np.sum(counts / endurance))

    def wall_factor(self, wall: float | None) -> float:
        """Return the thickness correction of a `wall` in m, which only some curves need."""
        if wall is None:
            if self.wall_exponent:
                raise ModelError("this S-N curve has a thickness correction; give wall= in m")
            return 1.0
        if checks.positive("the wall", wall) > 1:
            warn(f"the wall is {wall:g} m thick; if that is mm, divide by 1000")
        return float(thickness_correction(wall, self.reference_wall, self.wall_exponent))


def thickness_correction(wall: ArrayLike, reference: ArrayLike, exponent: ArrayLike) -> Array:
    """Return the factor on stress ranges; a thin wall earns nothing."""
    return np.maximum(np.divide(wall, reference), 1) ** np.asarray(exponent)


def life_shares(probabilities: Sequence[float]) -> Array:
    """Return the shares of the design life that load cases take, which cannot exceed the whole."""
    shares = checks.array("the probabilities", probabilities, (-1,))
    positive_values("a probability", shares, or_zero=True)
    if shares.sum() > 1.001:
        raise ModelError(f"the probabilities add up to {shares.sum():g}; give fractions of 1")
    return shares


def lifetime_damage(
    damages: ArrayLike,
    *,
    durations: ArrayLike,
    probabilities: Sequence[float],
    design_life_years: float,
    design_fatigue_factor: float = 1.0,
) -> Array:
    """Return Miner's sum over load cases, DFF · Σ p · (life / duration) · damage.

    `damages` is (cases, ...), each the damage of a record of `durations` seconds (one value, or
    one a case). `probabilities`, (cases,), are the shares of the life spent in each case.
    """
    shares = life_shares(probabilities)
    each = positive_values("a damage", damages, or_zero=True)
    seconds = positive_values("a duration", durations)
    if each.shape[:1] != shares.shape or seconds.shape not in ((), shares.shape):
        raise ModelError(f"give a damage and a duration for each of the {len(shares)} cases")
    life = checks.positive("the design life", design_life_years) * YEAR
    factor = checks.positive("the design fatigue factor", design_fatigue_factor)
    return factor * life * np.tensordot(shares / seconds, each, 1)


def spectral_damage(
    spectrum: ResponseSpectrum,
    curve: SNCurve,
    *,
    duration: float,
    wall: float | None = None,
    method: str = "dirlik",
) -> Array:
    """Return the expected damage that a Gaussian stress does in `duration` seconds.

    `spectrum` is that of one or more stresses in Pa; the result has the shape of one of its rows.
    `"narrow-band"` takes Rayleigh ranges at the rate of zero crossings, an upper bound.
    `"dirlik"` is Dirlik's fit to rainflow counts, which also holds for wide spectra.
    `wall` in m applies the curve's thickness correction.
    A warning says if linearised drag is likely to make the greatest damage over 20 % low.
    """
    if not isinstance(spectrum, ResponseSpectrum):
        raise ModelError("give the stress spectrum as ResponseSpectrum(omega, density)")
    moments = np.array([spectrum.moment(order) for order in MOMENTS])
    rate = damage_rate(moments * curve.wall_factor(wall) ** 2, curve.law, method)
    share = np.broadcast_to(spectrum._fatigue_share(), rate.shape).flat[rate.argmax()]
    warn_of_fatigue(share, "with the most damage", "count its cycles in a run of solvers.newmark")
    return checks.positive("the duration", duration) * rate


def stress_moments(force_moments: Array, weights: Array) -> Array:
    """Return the moments of the stresses `weights` · forces, from the forces' own, (..., 3, 3)."""
    return np.einsum("...i,...ij,...j->...", weights, force_moments, weights)


def damage_rate(moments: Array, law: Array | Sequence[float], method: str) -> Array:
    """Return the damage a second from the spectral `MOMENTS`, (4, ...), and an S-N `law`."""
    checks.one_of("the spectral method", method, ("dirlik", "narrow-band"))
    alive = np.all(moments > 1e-100, axis=0)
    m0, m1, m2, m4 = np.where(alive, moments, 1)
    unit = 2 * np.sqrt(m0)  # Dirlik's ranges are multiples of this
    rayleigh = _mean_damage(np.sqrt(2) * unit, 2, law)
    rate = np.sqrt(m2 / m0) * rayleigh
    if method == "dirlik":
        irregularity = m2 / np.sqrt(m0 * m4)
        wide = irregularity < 1 - 1e-6  # a single line makes the weights 0/0; it is narrow band
        alpha = np.where(wide, irregularity, 0.5)
        mean_frequency = np.where(wide, m1 / m0 * np.sqrt(m2 / m4), 0.3)
        g1 = np.maximum(2 * (mean_frequency - alpha**2) / (1 + alpha**2), 1e-12)
        r = (alpha - mean_frequency - g1**2) / (1 - alpha - g1 + g1**2)
        g2 = (1 - alpha - g1 + g1**2) / (1 - r)
        # Dirlik's Q = 1.25 (alpha - G3 - G2 R) / G1 reduces to 1.25 G1.
        mixture = (
            g1 * _mean_damage(1.25 * g1 * unit, 1, law)
            + g2 * _mean_damage(np.sqrt(2) * np.maximum(abs(r), 1e-12) * unit, 2, law)
            + (1 - g1 - g2) * rayleigh
        )
        rate = np.where(wide, np.sqrt(m4 / m2) * mixture, rate)
    return np.where(alive, rate / (2 * np.pi), 0)


def _mean_damage(scale: Array, shape: float, law: Array | Sequence[float]) -> Array:
    """Return the mean damage of a cycle whose range has a Weibull distribution."""
    from scipy.special import gamma, gammainc, gammaincc

    high, slope, low, low_slope, knee = law
    split, above, below = (knee / scale) ** shape, 1 + slope / shape, 1 + low_slope / shape
    large = high * scale**slope * gamma(above) * gammaincc(above, split)
    return large + low * scale**low_slope * gamma(below) * gammainc(below, split)
