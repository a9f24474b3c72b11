"""The buckling resistance of a real, imperfect steel column."""

import math

from fem import checks
from fem.assessment.members import checked_strength
from fem.errors import ModelError
from fem.structure.material import Material
from fem.structure.section import Section

_IMPERFECTION = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}


def buckling_resistance(
    section: Section, material: Material, *, length: float, yield_strength: float, curve: str = "a"
) -> float:
    """The axial resistance χ A f_y in N, about the weaker axis and without a safety factor.

    These are the European column curves: with λ² = A f_y / N_Euler and the imperfection α of
    `curve` ("a0", "a" to "d"), Φ = ½ (1 + α (λ − 0.2) + λ²) and χ = 1/(Φ + √(Φ² − λ²)) ≤ 1.
    `length` is the buckling length in m and `yield_strength` is in Pa. Local buckling of thin
    walls is not covered.
    """
    checks.one_of("the buckling curve", curve, _IMPERFECTION)
    if section.Iy is None or section.Iz is None:
        raise ModelError("a column's buckling needs a Section with Iy and Iz")
    squash = section.area * checked_strength(yield_strength)
    length = checks.positive("the buckling length", length)
    square = squash * length**2 / (math.pi**2 * material.E * min(section.Iy, section.Iz))
    phi = (1 + _IMPERFECTION[curve] * (math.sqrt(square) - 0.2) + square) / 2
    return squash * min(1.0, 1 / (phi + math.sqrt(phi**2 - square)))
