"""Sine, cosine and exponential as polynomials, which vectorise where the library's do not."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from fem.numerics.arrays import Array, vectorised

LEAST_EXPONENT = -16.0


def _fitted(function: Callable[[Array], Array], end: float) -> tuple[float, ...]:
    """The nine coefficients of the polynomial that follows `function` from zero to `end`."""
    series = Chebyshev.interpolate(function, 8, sorted((0.0, end)))
    return tuple(map(float, series.convert(kind=Polynomial).coef.real))


# All three are good to 1e-9.
_COSINE = _fitted(lambda square: np.cos(math.tau * np.sqrt(square)), 0.25)
_SINE = _fitted(lambda square: math.tau * np.sinc(2 * np.sqrt(square)), 0.25)
_ROOT_OF_EXP = _fitted(lambda x: np.exp(x / 16), LEAST_EXPONENT)


@vectorised
def _polynomial(c: tuple[float, ...], x: float) -> float:
    high = c[4] + x * (c[5] + x * (c[6] + x * (c[7] + x * c[8])))
    return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * high)))


@vectorised
def phasor(turns: float) -> tuple[float, float]:
    """Cosine and sine of an angle in whole turns."""
    x = turns - np.rint(turns)
    return _polynomial(_COSINE, x * x), x * _polynomial(_SINE, x * x)


@vectorised
def decay(x: float) -> float:
    """exp x, for x up to zero. It stops falling at `LEAST_EXPONENT`."""
    root = _polynomial(_ROOT_OF_EXP, x if x > LEAST_EXPONENT else LEAST_EXPONENT)
    root *= root
    root *= root
    root *= root
    return root * root
