"""Wave spectra, their directional spreading, and the sea that a wind raises."""

import math
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError
from fem.numerics.arrays import Array
from fem.water import GRAVITY


@dataclass(frozen=True)
class Jonswap:
    """A sea state with the JONSWAP spectrum.

        S(ω) = (1 − 0.287 ln γ) (5/16) Hs² ωp⁴ ω⁻⁵ exp(−1.25 (ωp/ω)⁴) γ^exp(−(ω/ωp − 1)²/2σ²)

    with σ = 0.07 under the peak and 0.09 above it.

    Parameters
    ----------
    hs : m, significant wave height.
    tp : s, peak period.
    gamma : peak enhancement, from 1 to 7.
    spreading : n of the spreading cosⁿθ within 90° of the heading, 2 to 4 for a wind sea;
        None for long crests.
    """

    hs: float
    tp: float
    _: KW_ONLY
    gamma: float = 3.3
    spreading: float | None = None

    def __post_init__(self) -> None:
        checks.positive("the significant wave height", self.hs)
        checks.positive("the peak period", self.tp)
        if not 1 <= checks.finite("gamma", self.gamma) <= 7:
            raise ModelError(
                f"gamma is {self.gamma:g}; give 1 to 7, outside which the spectrum misses its Hs"
            )
        if self.spreading is not None:
            checks.positive("the spreading exponent", self.spreading)

    @property
    def omega_range(self) -> tuple[float, float]:
        """From half to four times the peak frequency, rad/s: 99.5 % of the variance or more.

        It reaches 4 rad/s at least, as the tail of a long sea still drives a resonance there.
        """
        return math.pi / self.tp, max(8 * math.pi / self.tp, 4.0)

    @property
    def periods(self) -> tuple[float, float, float]:
        """The shortest period that matters to loads, the peak period and the longest, s."""
        return min(self.tp / 1.8, 2.5), self.tp, self.tp / 0.7

    def density(self, omega: ArrayLike) -> Array:
        """Return the one-sided density S (m²·s/rad) over all directions, at `omega` (rad/s)."""
        peak = 2 * np.pi / self.tp
        ratio = np.maximum(np.asarray(omega, dtype=float) / peak, 1e-3)
        width = np.where(ratio <= 1, 0.07, 0.09)
        enhancement = self.gamma ** np.exp(-((ratio - 1) ** 2) / (2 * width**2))
        scale = (1 - 0.287 * math.log(self.gamma)) * 5 / 16 * self.hs**2 / peak
        return scale * ratio**-5 * np.exp(-1.25 * ratio**-4) * enhancement

    def share(self, low: float, high: float) -> float:
        """Return the share of the variance between these frequencies, rad/s."""
        omega = np.geomspace(0.4, 30, 600) * 2 * np.pi / self.tp
        density = self.density(omega)
        total = np.concatenate([[0], np.cumsum(np.diff(omega) * (density[1:] + density[:-1]))])
        return float(np.diff(np.interp((low, high), omega, total))[0] / total[-1])

    def direction(self, share: Array) -> Array:
        """Return the angle (rad) from the heading that has `share` of the energy to its right."""
        if self.spreading is None:
            return np.zeros_like(share)
        from scipy.special import betaincinv

        shape = (self.spreading + 1) / 2  # (1 + sin θ)/2 has a beta distribution
        return np.arcsin(2 * betaincinv(shape, shape, share) - 1)

    def directions(self, count: int) -> tuple[Array, Array]:
        """Return `count` angles (rad) from the heading, and their shares of the energy.

        Long crests have one direction.
        """
        if self.spreading is None:
            return np.zeros(1), np.ones(1)
        # Five standard deviations hold all of a narrow spread, and keep it resolved.
        reach = min(np.pi / 2, 5 / math.sqrt(self.spreading))
        angles = reach * (2 * np.arange(count) + 1 - count) / count
        shares = np.cos(angles) ** self.spreading
        return angles, shares / shares.sum()


@dataclass(frozen=True)
class PiersonMoskowitz(Jonswap):
    """A fully developed sea: `Jonswap` with γ = 1, for `hs` in m and `tp` in s."""

    gamma: float = field(default=1.0, init=False)


def young_verhagen(
    wind_speed: float, fetch: float, depth: float = math.inf, *, gravity: float = GRAVITY
) -> tuple[float, float]:
    """Return Hs (m) and Tp (s) of the sea that a steady wind raises, after Young and Verhagen.

    With heights, lengths and periods made dimensionless by g and U,

        H = 0.24 [t₁ tanh(4.41e-4 F^0.79 / t₁)]^0.572,   t₁ = tanh(0.343 d^1.14)
        T = 7.69 [t₂ tanh(2.77e-7 F^1.45 / t₂)]^0.187,   t₂ = tanh(0.10 d^2.01)

    as given in Vrijmoeth (2020), The Tidal Bridge, TU Delft, appendix B.

    Parameters
    ----------
    wind_speed : U (m/s), 10 m above the water.
    fetch, depth : m; the depth is the mean over the fetch.
    """
    speed = checks.positive("the wind speed", wind_speed)
    length = speed**2 / checks.positive("gravity", gravity)
    reach = checks.positive("the fetch", fetch) / length
    shoal = depth if depth == math.inf else checks.positive("the depth", depth) / length
    t1, t2 = math.tanh(0.343 * shoal**1.14), math.tanh(0.10 * shoal**2.01)
    height = 0.24 * (t1 * math.tanh(4.41e-4 * reach**0.79 / t1)) ** 0.572
    period = 7.69 * (t2 * math.tanh(2.77e-7 * reach**1.45 / t2)) ** 0.187
    return height * length, period * speed / gravity
