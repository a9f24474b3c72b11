"""Products of one sparse matrix with many vectors, in 3 x 3 blocks with vector instructions."""

import numpy as np

from fem.errors import ModelError
from fem.linalg.graph import row_runs
from fem.linalg.lanes import add_product, load, repeat, store, sums
from fem.numerics.arrays import Array, Indices, at, kernel


class Multiplier:
    """A real matrix on a pattern such as a `Factoriser` takes; use it as `multiplier @ x`.

    Attributes
    ----------
    packed : what `multiply_packed` needs to multiply inside a kernel.
    """

    def __init__(self, indptr: Indices, indices: Indices, data: Array) -> None:
        runs = row_runs(indptr, indices)
        self._size = len(runs)
        lanes = (np.arange(self._size) - np.searchsorted(runs, runs)) % 3
        firsts = np.append(np.flatnonzero(lanes == 0), self._size)
        starts = np.zeros(len(firsts), np.int64)
        sources = np.empty(np.diff(indptr)[firsts[:-1]].sum(), np.uint32)
        _list_blocks(indptr, indices, data, lanes, firsts, starts, sources, np.zeros(0))
        blocks = np.zeros(9 * starts[-1] + 1)  # the last row too is read as four numbers
        _list_blocks(indptr, indices, data, lanes, firsts, starts, sources, blocks)
        self.packed = firsts, starts, sources[: starts[-1]].copy(), blocks

    def __matmul__(self, x: Array) -> Array:
        """The product with a real `x` of shape (n,) or (n, k)."""
        if len(x) != self._size:
            raise ModelError(f"the vector has shape {x.shape}; give {self._size} rows")
        if x.ndim == 1:
            y: Array = np.zeros(self._size)
            multiply_packed(self.packed, 1.0, np.ascontiguousarray(x), y)
            return y
        y = np.zeros(x.shape, order="F")
        for source, target in zip(np.asfortranarray(x).T, y.T, strict=True):
            multiply_packed(self.packed, 1.0, source, target)
        return y


@kernel
def multiply_packed(packed: tuple[Array, ...], weight: float, x: Array, y: Array) -> None:
    """Add `weight` A x to `y`, given `Multiplier.packed`."""
    firsts, starts, sources, blocks = packed
    padded, product = np.zeros(len(x) + 3), np.empty(len(x) + 3)
    for i in range(len(x)):
        padded[i] = x[i]
    for triple in range(len(firsts) - 1):
        y0 = y1 = y2 = repeat(0.0)
        for p in range(starts[triple], starts[triple + 1]):
            known = load(padded, sources[at(p)])
            y0 = add_product(y0, load(blocks, 9 * p), known)
            y1 = add_product(y1, load(blocks, 9 * p + 3), known)
            y2 = add_product(y2, load(blocks, 9 * p + 6), known)
        store(product, firsts[triple], sums(y0, y1, y2))  # the next triple overwrites the excess
    for i in range(len(x)):
        y[i] += weight * product[i]


@kernel
def _list_blocks(
    indptr: Indices,
    indices: Indices,
    data: Array,
    lanes: Indices,
    firsts: Indices,
    starts: Indices,
    sources: Indices,
    blocks: Array,
) -> None:
    """Find the blocks that are not all zero, and copy them row by row if `blocks` has room."""
    count = 0
    for triple in range(len(firsts) - 1):
        row = firsts[triple]
        length, previous = indptr[row + 1] - indptr[row], -1
        for p in range(indptr[row], indptr[row + 1]):
            column = indices[at(p)]
            lane = lanes[at(column)]
            for i in range(firsts[triple + 1] - row):
                value = data[at(p + i * length)]
                if value != 0.0:
                    if column - lane != previous:
                        sources[count] = previous = column - lane
                        count += 1
                    if len(blocks):
                        blocks[at(9 * (count - 1) + 3 * i + lane)] = value
        starts[triple + 1] = count
