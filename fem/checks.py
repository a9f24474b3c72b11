"""Checks of users' numbers. Each returns the value in its working type, or names the fault."""

import math
import operator
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fem.errors import ModelError


def finite(name: str, value: Any) -> float:
    """Return `value` as a float, unless it is NaN, infinite or no number."""
    try:
        if not isinstance(value, complex) and math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise ModelError(f"{name} is {value!r}; give a finite number")


def positive(name: str, value: Any) -> float:
    """Return `value` as a float above zero."""
    number = finite(name, value)
    if number <= 0:
        raise ModelError(f"{name} is {number:g}; give a value above zero")
    return number


def non_negative(name: str, value: Any) -> float:
    """Return `value` as a float of zero or more."""
    number = finite(name, value)
    if number < 0:
        raise ModelError(f"{name} is {number:g}; give zero or a positive value")
    return number


def whole(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an integer of at least `least`."""
    try:
        if operator.index(value) >= least:
            return operator.index(value)
    except TypeError:
        pass
    raise ModelError(f"{name} is {value!r}; give a whole number of at least {least}")


def one_of(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a `value` that is not among `choices`."""
    if (isinstance(value, np.ndarray) and value.ndim) or value not in choices:
        raise ModelError(f"{name} is {value!r}; choose from {', '.join(map(repr, choices))}")


def array(name: str, value: Any, shape: tuple[int, ...], dtype: type = float) -> NDArray[Any]:
    """Return a finite copy of `value` with this `shape`, in which -1 stands for any length."""
    wanted = " x ".join("n" if size < 0 else str(size) for size in shape)
    try:
        if dtype is float and np.iscomplexobj(value):
            raise TypeError
        numbers: NDArray[Any] = np.array(value, dtype=dtype)
    except (TypeError, ValueError):
        raise ModelError(f"{name} is {value!r}; give {wanted} real numbers") from None
    if numbers.ndim != len(shape) or any(
        size not in (-1, actual) for size, actual in zip(shape, numbers.shape, strict=True)
    ):
        raise ModelError(f"{name} has shape {numbers.shape}; give {wanted} numbers")
    if not np.isfinite(numbers).all():
        raise ModelError(f"{name} holds NaN or infinity; give finite numbers")
    return numbers


def axes(name: str, value: Any) -> NDArray[Any]:
    """Return `value` as the rows (3, 3) of an exactly orthonormal, right-handed frame."""
    rows = array(name, value, (3, 3))
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    if np.abs(rows @ rows.T - np.eye(3)).max() > 1e-3 or np.linalg.det(rows) < 0:
        raise ModelError(f"{name} must be rows x, y, z at right angles, with z = x × y")
    left, _, right = np.linalg.svd(rows)
    return left @ right


def symmetric(name: str, value: Any, size: int) -> NDArray[Any]:
    """Return `value` as a symmetric matrix; a vector of `size` numbers gives its diagonal."""
    if np.ndim(np.array(value, dtype=object)) == 1:
        return np.diag(array(name, value, (size,)))
    matrix = array(name, value, (size, size))
    scale = np.sqrt(np.abs(np.outer(np.diag(matrix), np.diag(matrix))))
    excess = np.abs(matrix - matrix.T) - 1e-6 * scale - 1e-12 * np.abs(matrix).max()
    if excess.max() > 0:
        i, j = np.unravel_index(excess.argmax(), excess.shape)
        raise ModelError(
            f"{name} is not symmetric: [{i}, {j}] is {matrix[i, j]:g} and [{j}, {i}] is "
            f"{matrix[j, i]:g}; correct it, or give (A + A.T) / 2"
        )
    return (matrix + matrix.T) / 2


def semidefinite(name: str, value: Any, size: int) -> NDArray[Any]:
    """Return `value` as a `symmetric` matrix that has no negative eigenvalue."""
    matrix = symmetric(name, value, size)
    scale = np.sqrt(np.where(np.diag(matrix) == 0, 1.0, np.abs(np.diag(matrix))))
    if np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0] < -1e-6:
        raise ModelError(f"{name} is negative in some direction; check its signs and couplings")
    return matrix


def keep(instance: Any, /, **values: Any) -> None:
    """Store checked `values` as fields of a frozen dataclass, and arrays as read-only copies."""
    for name, value in values.items():
        if isinstance(value, np.ndarray) and value.flags.writeable:
            value = value.copy(order="K")
            value.flags.writeable = False
        object.__setattr__(instance, name, value)
