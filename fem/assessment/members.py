"""Yield and Euler buckling of circular tubes. All arguments broadcast against each other."""

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assessment.inputs import positive_values, real_values, tube_sizes
from fem.errors import warn
from fem.numerics.arrays import Array
from fem.structure.section import tube_properties

BENDING_RULES = ("resultant", "sum")


def yield_utilisation(
    axial: ArrayLike,
    moment_y: ArrayLike,
    moment_z: ArrayLike,
    *,
    diameter: ArrayLike,
    wall: ArrayLike,
    yield_strength: float,
    bending: str = "resultant",
) -> Array:
    """Return the largest normal stress in a tube over its yield strength, (|N|/A + M/W)/f_y.

    Forces are in N and N·m, sizes in m, the strength in Pa. With `bending="resultant"`,
    M = √(My² + Mz²), which is exact for a circle. With `"sum"`, M = |My| + |Mz|, which is up to
    41 % more (Xyloudis 2016, section 3.5.2). Shear and hoop stress are left out.
    """
    checks.one_of("bending", bending, BENDING_RULES)
    area, _, modulus = tube_properties(*tube_sizes("the tube", diameter, wall))
    my, mz = real_values("moment_y", moment_y), real_values("moment_z", moment_z)
    moment = np.hypot(my, mz) if bending == "resultant" else abs(my) + abs(mz)
    stress = abs(real_values("the axial force", axial)) / area + moment / modulus
    return stress / checked_strength(yield_strength)


def checked_strength(yield_strength: float) -> float:
    """Return a yield strength in Pa, with a warning if it seems to be in another unit."""
    if checks.positive("the yield strength", yield_strength) < 1e4:
        warn(f"a yield strength of {yield_strength:g} looks like MPa; give it in Pa")
    return float(yield_strength)


def euler_load(E: Array, inertia: Array, length: Array | float, fixity: Array | float) -> Array:
    """Return the compression n π² E I / L² at which a straight column buckles."""
    return fixity * np.pi**2 * E * inertia / length**2


def buckling_utilisation(
    axial: ArrayLike,
    *,
    diameter: ArrayLike,
    wall: ArrayLike,
    length: ArrayLike,
    E: ArrayLike,
    end_fixity: float = 1.0,
) -> Array:
    """Return a tube's compression over its Euler load n π² E I / L²; zero in tension.

    `axial` is in N, tension positive; sizes are in m and `E` in Pa. `end_fixity` is n: 1 for
    pinned ends, 4 for clamped ends and 0.25 for a cantilever. Imperfections are left out.
    """
    _, inertia, _ = tube_properties(*tube_sizes("the tube", diameter, wall))
    critical = euler_load(
        positive_values("E", E),
        inertia,
        positive_values("the buckling length", length),
        checks.positive("the end fixity", end_fixity),
    )
    return np.maximum(-real_values("the axial force", axial), 0) / critical
