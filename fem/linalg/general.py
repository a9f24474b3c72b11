"""Solution of complex or unsymmetric systems, with pivoting."""

from typing import Any

import numpy as np
import scipy.sparse

from fem.linalg.factor import ZeroPivot
from fem.numerics.arrays import Array


def solve_complex(matrix: Any, b: Array) -> Array:
    """Solve A x = b for any square sparse A, and `b` of shape (n,) or (n, k)."""
    from scipy.sparse.linalg import splu

    dtype = np.result_type(matrix.dtype, b.dtype, float)
    if not len(b):
        return np.zeros(b.shape, dtype)
    try:
        # Structural matrices have symmetric patterns, so stay on the diagonal where that is safe.
        lu = splu(
            scipy.sparse.csc_array(matrix, dtype=dtype),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        raise ZeroPivot from None
    x: Array = lu.solve(np.asarray(b, dtype))
    if not np.isfinite(x).all():
        raise ZeroPivot
    return x
