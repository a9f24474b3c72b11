"""How far drag lifts the extremes and the fatigue of a response above those of a Gaussian one.

Linearised drag has the right variance, but the true drag grows with the square of the velocity.
Solving again with the drag of a high wave tells how much of a response is due to it. A response to
inertia stays as it is, and a resonance that drag damps hardly grows.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem.errors import warn
from fem.numerics.arrays import Array
from fem.numerics.quadrature import trapezoid_weights
from fem.results.sources import SourceResponse

PEAK = 3.7
"""The velocity of that high wave in standard deviations: the greatest of a thousand cycles."""

_FITTED = math.sqrt(8 / math.pi)  # the velocity, likewise, at which the linearised drag is exact
_NOTABLE = 1.15
_REACH = 2.0  # times the peak frequency
_LEADING = 0.01  # of the greatest variance in an answer
_STEP = 0.01  # of the drag, for a derivative
# Of a stress's variance. A riser's damage was 14 % low at 0.12, and 25 % low at 0.14.
_NOTABLE_FATIGUE = 0.13


def rise_in_high_wave(omega: Array, change: Array, peak_period: float) -> Array:
    """Return (...) the variance that a high wave gains from the `change` (..., f) in a spectrum.

    A resonance far above the sea's peak builds up over many waves, so that drag may damp it there,
    but does not raise it.
    """
    near = omega * peak_period <= 2 * np.pi * _REACH
    return np.where(near, change, np.minimum(change, 0.0)) @ trapezoid_weights(omega)


def drag_share(variance: Array, waves: Array, rises: Callable[[], list[Array]]) -> Array:
    """Return the share of drag in the `variance` of each leading response, and zero for the rest.

    The `waves` give part of that variance, and `rises()` what a high wave's drag adds by sea state.
    """
    found = rises()
    whole, waves, rise = (np.reshape(x, (len(found), -1)) for x in (variance, waves, found))
    drag = np.clip(rise / ((PEAK / _FITTED) ** 2 - 1), 0.0, waves)
    leading = whole > _LEADING * whole.max(axis=1, keepdims=True, initial=0.0)
    return np.divide(drag, whole, out=0 * drag, where=leading).reshape(np.shape(variance))


def peak_factor(share: ArrayLike, level: ArrayLike) -> Array:
    """Return the true extreme over the Gaussian one, which is `level` standard deviations.

    It is the peak of D cos θ |cos θ| + I sin θ in that one wave, where drag has this `share` of the
    variance: I, or D + I²/4D if that is reached.
    """
    inertia = np.sqrt(1 - np.minimum(share, 1.0))
    drag = np.maximum(np.sqrt(share) * np.divide(level, _FITTED), inertia / 2)
    return np.maximum(drag + inertia**2 / (4 * drag + 1e-300), 1.0)


def warn_of_drag(factors: ArrayLike, cure: str) -> None:
    """Warn if any of these `peak_factor`s is notable."""
    if (factor := np.max(factors, initial=1.0)) > _NOTABLE:
        warn(
            f"drag dominates this response, so its true extremes are about {factor:.1f} times as "
            f"far from the mean as these Gaussian ones (in its worst component); {cure}"
        )


def owed_to_drag(source: Any, variance: Callable[[Any], Array]) -> Array | None:
    """Return (2, ...) the variance of the response D to the drag of a `source` alone, and its
    covariance with the whole response X; None without drag. `variance` gives that of a source.

    D is the derivative of X by a factor on the drag. Both count only as far as that is nonlinear.
    """
    if not isinstance(source, SourceResponse) or (alone := source.of_drag()) is None:
        return None
    slope = (variance(source.with_drag(1 + _STEP)) - variance(source)) / _STEP
    return source.nonlinearity * np.array([variance(alone), slope / 2])


def fatigue_share(owed: Array, variance: Array) -> Array:
    """Return the share of a `variance` that drag drives, from what is `owed_to_drag`.

    Where drag only damps a resonance, the covariance cancels the variance of D. On a stiff frame
    it is positive, and the share is that of D.
    """
    return np.clip((owed[0] + np.minimum(owed[1], 0.0)) / np.maximum(variance, 1e-300), 0.0, 1.0)


def warn_of_fatigue(share: float, place: str, cure: str) -> None:
    """Warn if this `fatigue_share` is likely to make the damage at a `place` over 20 % low."""
    if share > _NOTABLE_FATIGUE:
        warn(
            f"drag gives {share:.0%} of the variance of the stress {place}. Spectra linearise it, "
            "and lack its load in the crests, so the true damage can be half as much again, and "
            f"several times as much near the surface; {cure}"
        )
