"""Array types, and the decorator that compiles a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
"""Real or complex numbers; docstrings give the shape."""

Indices = NDArray[np.integer[Any]]

Function = TypeVar("Function", bound=Callable[..., Any])

at: Any = numba.uint64
"""Casts an index in a kernel's inner loop to unsigned, which spares Numba's test for a negative."""


def kernel(function: Function) -> Function:
    """Compile `function` with Numba, and cache it on disk wherever a folder can be written."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install folder nor the user's cache is writable
        return cast(Function, numba.njit(**options)(function))


def inner(function: Function) -> Function:
    """Mark a helper that only kernels call: it compiles with them, and sooner than a `kernel`."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
