"""The wet parts of a disc, a short cylinder and a sphere."""

import math
from typing import Any

import numpy as np

from fem.numerics.arrays import inner

LEAST_TILT = 1e-4
"""An upright member counts as leaning by this angle, so that it meets the surface in a band."""


@inner
def wet_disc(radius: Any, offset: Any) -> tuple[Any, Any, Any]:
    """Return the area, its first moment about the centre, and the chord of a circle's wet part.

    The water stands `offset` above the centre; the moment is positive downwards. Compiled code
    gives numbers, and Python may give arrays.
    """
    level = np.minimum(np.maximum(offset, -radius), radius)
    half_chord = np.sqrt(radius**2 - level**2)
    area = radius**2 * np.arctan2(half_chord, -level) + level * half_chord
    return area, 2 / 3 * half_chord**3, 2 * half_chord


@inner
def _integrated_share(level: float) -> float:
    """∫ of a unit disc's wet share, as the water rises to `level` above its centre."""
    if abs(level) >= 1:
        return max(level, 0.0)
    root = math.sqrt(1 - level * level)
    return level / 2 + (level * math.asin(level) + root - root**3 / 3) / math.pi


@inner
def wet_cylinder(depth: float, rise: float, band: float) -> float:
    """The wet share of a cylinder whose centre is `depth` under the surface.

    Its ends lie `rise` above and below the centre, and its side `band` above and below the axis.
    """
    if abs(depth) >= rise + band:
        return 1.0 if depth >= 0 else 0.0
    rise = max(rise, 1e-4 * band)
    upper, lower = (depth + rise) / band, (depth - rise) / band
    return (_integrated_share(upper) - _integrated_share(lower)) * band / (2 * rise)


@inner
def wet_sphere(depth: float, radius: float) -> tuple[float, float]:
    """The wet share of a sphere whose centre is `depth` under the surface, and its slope by it."""
    if abs(depth) >= radius:
        return 1.0 if depth >= 0 else 0.0, 0.0
    level = depth / radius
    return (2 + 3 * level - level**3) / 4, 3 * (1 - level**2) / (4 * radius)
