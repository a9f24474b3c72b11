"""Damping of the structure as a whole. Dashpots and the water add to it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError
from fem.numerics.arrays import Array


def _ratio(value: float) -> float:
    if checks.non_negative("the damping ratio", value) > 1:
        raise ModelError(f"a damping ratio of {value:g} is past critical; write 2 % as 0.02")
    return float(value)


@dataclass(frozen=True)
class Rayleigh:
    """C = `mass`·M + `stiffness`·K, with factors in 1/s and s. K is the tangent stiffness."""

    mass: float = 0.0
    stiffness: float = 0.0

    def __post_init__(self) -> None:
        checks.non_negative("Rayleigh's mass factor", self.mass)
        checks.non_negative("Rayleigh's stiffness factor", self.stiffness)

    @classmethod
    def from_ratio(cls, ratio: float, low: float, high: float) -> "Rayleigh":
        """The damping that has this `ratio` of critical at the frequencies `low` and `high`, Hz."""
        first, second = (2 * math.pi * checks.positive("a frequency", f) for f in (low, high))
        stiffness = 2 * _ratio(ratio) / (first + second)
        return cls(stiffness * first * second, stiffness)

    def ratio(self, frequencies: ArrayLike) -> Array:
        """The ratio of critical damping, mass/(2ω) + stiffness·ω/2, at `frequencies` in Hz."""
        omega = 2 * np.pi * np.asarray(frequencies, dtype=float)
        return self.mass / (2 * omega) + self.stiffness * omega / 2


@dataclass(frozen=True)
class ModalDamping:
    """A `ratio` of critical damping in every mode, or one a mode with the last for all the rest.

    C = M Φ diag(2 ζ ω) Φᵀ M is dense, so large models need `steady_state(..., modes=...)`.
    """

    ratio: float | tuple[float, ...]

    def __post_init__(self) -> None:
        ratios = tuple(_ratio(value) for value in np.atleast_1d(self.ratio).tolist())
        if not ratios:
            raise ModelError("ModalDamping has no ratio; give at least one")
        checks.keep(self, ratio=ratios if np.ndim(self.ratio) else ratios[0])

    def ratios(self, count: int) -> Array:
        """The ratios (count,) of the lowest modes."""
        given = np.atleast_1d(self.ratio)
        return given[np.minimum(np.arange(count), len(given) - 1)]


@dataclass(frozen=True)
class Hysteretic:
    """The complex stiffness K (1 + 2i·`ratio`): that ratio of critical at every resonance.

    The loss factor is twice the ratio. It exists in the frequency domain only.
    """

    ratio: float

    def __post_init__(self) -> None:
        _ratio(self.ratio)


Damping: TypeAlias = Rayleigh | ModalDamping | Hysteretic | Iterable["Damping"] | None


class TotalDamping(NamedTuple):
    """The sum of the damping that a solver was given."""

    mass: float = 0.0
    stiffness: float = 0.0
    loss: float = 0.0
    modal: tuple[ModalDamping, ...] = ()

    @classmethod
    def of(cls, damping: Damping) -> "TotalDamping":
        """Add up one kind of damping, a list of them, or None."""
        if damping is None:
            return cls()
        if isinstance(damping, Rayleigh):
            return cls(damping.mass, damping.stiffness)
        if isinstance(damping, Hysteretic):
            return cls(loss=2 * damping.ratio)
        if isinstance(damping, ModalDamping):
            return cls(modal=(damping,))
        if isinstance(damping, str) or not np.iterable(damping):
            raise ModelError(
                f"damping is {damping!r}; give Rayleigh(...), ModalDamping(ratio), "
                "Hysteretic(ratio) or a list of them"
            )
        total = cls()
        for part in map(cls.of, damping):
            total = cls._make(a + b for a, b in zip(total, part, strict=True))  # type: ignore[operator]
        return total

    def modal_ratios(self, count: int) -> Array:
        """The modal ratios (count,) of the lowest modes."""
        return sum((part.ratios(count) for part in self.modal), np.zeros(count))
