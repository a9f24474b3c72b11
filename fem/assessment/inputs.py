"""Checks of the arguments that may be a number or an array of any shape."""

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError
from fem.numerics.arrays import Array


def real_values(name: str, value: ArrayLike) -> Array:
    """Return `value` as finite floats, in the shape it has."""
    try:
        dimensions = np.ndim(value)
    except ValueError:
        raise ModelError(f"{name} has rows of unequal length; give a regular array") from None
    return checks.array(name, value, (-1,) * dimensions)


def positive_values(name: str, value: ArrayLike, *, or_zero: bool = False) -> Array:
    """Return `value` as floats above zero, in the shape it has."""
    numbers = real_values(name, value)
    if numbers.size:
        (checks.non_negative if or_zero else checks.positive)(name, numbers.min())
    return numbers


def tube_sizes(name: str, diameter: ArrayLike, wall: ArrayLike) -> tuple[Array, Array]:
    """Return the outer diameter and the wall of a tube that can exist."""
    outer = positive_values(f"the diameter of {name}", diameter)
    thickness = positive_values(f"the wall of {name}", wall)
    if np.any(2 * thickness > outer):
        raise ModelError(f"the wall of {name} is thicker than its radius; give both in metres")
    return outer, thickness
