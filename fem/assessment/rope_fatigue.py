"""Fatigue of wire rope under fluctuating tension, by Feyrer's regression."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError
from fem.numerics.arrays import Array


@dataclass(frozen=True)
class FeyrerCurve:
    """Cycles to failure of a rope, or of one strand of it (Hendriksen 2018, Eq. K.2 and K.3).

    log N = a₀ + a₁ log(2Sₐ/d²) + a₂ Sₗ/d² + a₃ (Sₗ/d²)² + a₄ log d + a₅ log z

    Sₐ is the amplitude of the force and Sₗ its lowest value in the cycle. The constants are fitted
    in N and mm with logarithms to base 10; the arguments here are in SI units all the same.

    Parameters
    ----------
    constants : a₀ to a₅, from tests on a similar rope.
    diameter : d, m.
    wires : z.
    knee_cycles : where the tests end. Past it the exponent a₁ becomes 2a₁ + 1 (Haibach's rule);
        None keeps a₁ throughout, which is the safer line.
    """

    constants: tuple[float, ...]
    diameter: float
    wires: int
    _: KW_ONLY
    knee_cycles: float | None = 2e6

    def __post_init__(self) -> None:
        constants = checks.array("the Feyrer constants", self.constants, (6,))
        checks.keep(self, constants=tuple(constants.tolist()))
        if constants[1] >= -1:
            raise ModelError(f"the Feyrer constant a1 is {constants[1]:g}; give one below -1")
        if checks.positive("the rope's diameter", self.diameter) > 2:
            raise ModelError(f"the rope's diameter is {self.diameter:g}; give it in m, not mm")
        checks.whole("the number of wires", self.wires)
        if self.knee_cycles is not None:
            checks.positive("knee_cycles", self.knee_cycles)

    def endurance(self, amplitude: ArrayLike, lower: ArrayLike) -> Array:
        """Cycles to failure for a force `amplitude` and the cycle's `lower` force, both in N."""
        swing = _not_negative("the force amplitude", amplitude, np.shape(amplitude))
        floor = _not_negative("the cycle's lower force", lower, swing.shape or np.shape(lower))
        a, size = self.constants, 1e3 * self.diameter
        with np.errstate(divide="ignore", over="ignore"):
            exponent = (
                a[0]
                + a[1] * np.log10(2 * swing / size**2)
                + a[2] * floor / size**2
                + a[3] * (floor / size**2) ** 2
                + a[4] * math.log10(size)
                + a[5] * math.log10(self.wires)
            )
            if self.knee_cycles is not None:
                past = np.maximum(exponent - math.log10(self.knee_cycles), 0)
                exponent = exponent + past * (a[1] + 1) / a[1]
            return 10.0**exponent

    def damage(self, amplitude: ArrayLike, lower: ArrayLike, counts: ArrayLike) -> float:
        """Miner's sum over blocks of `counts` cycles, each with its amplitude and lower force."""
        life = self.endurance(amplitude, lower)
        return float(np.sum(_not_negative("the count of cycles", counts, life.shape) / life))


def _not_negative(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return one number, or an array of this `shape`."""
    numbers = checks.array(name, values, shape if np.ndim(values) else ())
    checks.non_negative(name, numbers.min(initial=0))
    return numbers
