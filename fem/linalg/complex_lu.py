"""LU factorisation of complex matrices that share a symmetric pattern, as dynamic stiffnesses do.

Rows are eliminated in the order, and on the fill, that a `Factoriser` has found. There is no
pivoting, so the growth of the terms is measured, and a matrix in which they grow is solved again
with pivoting, as is one whose factor is bulky. Entries that are exactly zero are dropped,
which halves the work of a plane frame.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fem.linalg.complex_lanes import solve_in_fours
from fem.linalg.factor import Factoriser, ZeroPivot
from fem.linalg.general import solve_complex
from fem.linalg.lanes import add_product, load, repeat, store
from fem.linalg.symbolic import Panels
from fem.numerics.arrays import Array, Indices, at, inlined, kernel
from fem.numerics.interruption import interruptible

_GROWTH = 1e4  # of the terms that a pivot is summed from; four digits may be lost
_LONG = 1e9  # operations, which Ctrl-C should not have to wait for
_BULKY = 4000  # operations a row, from which the dense blocks of a pivoting solver are quicker
_LARGE, _MANY = 1000, 25_000  # rows of one system and of all, that are worth a kernel of their own
_TILES = 4  # that are copied in and out at once
_TILE = 8  # right-hand sides that are solved together: two vectors each of real and imaginary parts


class Combinations(NamedTuple):
    """f matrices on one pattern: `factors` (f, t) times real `terms` (t, entries), plus any `rest`
    (f, entries). Those of a frequency sweep take far less room so than their values do."""

    factors: Array
    terms: Array
    rest: Array | None = None

    @classmethod
    def of(cls, values: Array) -> "Combinations":
        """Those that have these `values` (f, entries)."""
        return cls(np.empty((len(values), 0), complex), np.empty((0, values.shape[1])), values)

    def values(self, rows: Any = np.s_[:]) -> Array:
        """(g, entries) of some or all of them."""
        factors, terms = self.factors[rows], self.terms
        values = np.empty((len(factors), terms.shape[1]), complex)
        values.real, values.imag = factors.real @ terms, factors.imag @ terms
        if self.rest is not None:
            values += self.rest[rows]
        return values


class ComplexSolver:
    """Solves any number of complex systems on the pattern of `factoriser`."""

    def __init__(self, factoriser: Factoriser) -> None:
        self._factoriser, self._fill = factoriser, None
        if factoriser.operations <= _BULKY * len(factoriser.owner):
            self._fill = _fill_of(factoriser.panels)

    def takes_fours(self, shape: tuple[int, ...]) -> bool:
        """Whether right-hand sides of this `shape` are solved four systems at a time, for which
        the values of the matrices are never formed."""
        size, count, columns = shape
        large = size >= _LARGE and size * count >= _MANY
        return self._fill is not None and columns == 1 and count > 1 and large

    def solve(self, matrices: Combinations, sizes: Array, b: Array) -> Array:
        """Solve f systems A x = b, with `b` and x of shape (n, f, m); x is NaN if A is singular.

        `sizes` (n, f) are those of the diagonals before any terms cancel, such as |K| + ω²|M|.
        """
        b, sizes = np.ascontiguousarray(b, complex), np.ascontiguousarray(sizes, float)
        x, growth = np.empty_like(b), np.full(b.shape[1], np.inf)
        if not b.size:
            return x
        pattern, size = self._factoriser.pattern, len(b)

        def run() -> None:
            if self.takes_fours(b.shape):
                self._in_fours(matrices, sizes, b, x, growth)
            elif self._fill is not None:
                self._one_by_one(matrices.values(), sizes, b, x, growth)
            for row in np.flatnonzero(~(growth < _GROWTH)):
                matrix = sparse.csr_array((matrices.values([row])[0], *pattern[::-1]), (size, size))
                try:
                    x[:, row] = solve_complex(matrix, b[:, row])
                except ZeroPivot:
                    x[:, row] = np.nan

        if 8 * self._factoriser.operations * len(growth) > _LONG:
            interruptible(run)
        else:
            run()
        return x

    def _in_fours(
        self, matrices: Combinations, sizes: Array, b: Array, x: Array, growth: Array
    ) -> None:
        assert self._fill is not None
        (factors, terms, rest), size = matrices, len(b)
        rest = np.empty((0, 0), complex) if rest is None else rest
        parts: Any = *self._factoriser.pattern, *map(np.ascontiguousarray, (factors, terms, rest))
        parts += (sizes,)
        rooms = 4 * (len(self._fill[3]) - size), 8 * size, 8 * size, 4 * size, 8 * len(terms)
        work: Any = np.zeros(size + 1, np.int64), *map(_aligned_zeros, rooms)
        solve_in_fours(parts, self._fill, work, b, x, growth)

    def _one_by_one(self, data: Array, sizes: Array, b: Array, x: Array, growth: Array) -> None:
        assert self._fill is not None
        size, count, growth[:] = len(b), len(self._fill[3]), 0.0
        tiles = min(b.shape[2] // _TILE + 1, _TILES) if b.shape[2] > 1 else 0
        rows = np.zeros(2 * size + 1, np.int64), np.empty(count, np.int32)
        work = np.empty(count, complex), *np.zeros((2, size), complex)
        arguments: Any = *self._factoriser.pattern, data, sizes, *self._fill, *rows, *work
        arguments += np.empty(2 * _TILE * size * tiles), b, x, growth
        _solve_all(*arguments)


def _aligned_zeros(count: int) -> Array:
    """Zeros that start a line of the cache, so that no entry of the lanes straddles two."""
    room = np.zeros(count + 8)
    return room[-room.ctypes.data % 64 // 8 :][:count]


def _fill_of(panels: Panels) -> tuple[Indices, Indices, Indices, Indices]:
    """The order of elimination and its inverse, and the CSR pattern of L + U in that order."""
    widths, row_starts, rows, _ = panels
    size, panel = int(widths.sum()), np.repeat(np.arange(len(widths)), widths)
    diagonal = (row_starts[:-1] - (np.cumsum(widths) - widths))[panel] + np.arange(size)
    order = rows[diagonal].astype(np.int32)
    place, counts = np.argsort(order).astype(np.int32), row_starts[1:][panel] - diagonal
    starts = np.append(0, np.cumsum(counts))
    columns = place[rows[np.repeat(diagonal - starts[:-1], counts) + np.arange(starts[-1])]]
    upper = sparse.csr_array((np.ones(len(columns), np.int8), columns, starts), (size, size))
    filled = sparse.csr_array(upper + upper.T)
    filled.sort_indices()
    return order, place, filled.indptr.astype(np.int64), filled.indices.astype(np.int32)


@kernel
def _solve_all(
    indptr: Indices,
    indices: Indices,
    data: Array,
    sizes: Array,
    order: Indices,
    place: Indices,
    fill_starts: Indices,
    fill: Indices,
    starts: Indices,
    columns: Indices,
    values: Array,
    row: Array,
    inverses: Array,
    tiles: Array,
    b: Array,
    x: Array,
    growth: Array,
) -> None:
    """Row i of −L is kept at `starts[2i]:starts[2i + 1]`, and that of −U, which has a unit
    diagonal, from there to `starts[2i + 2]`."""
    size = len(order)
    for case in range(len(data)):
        count = 0
        for i in range(size):
            for p in range(indptr[order[i]], indptr[order[i] + 1]):
                row[at(place[at(indices[at(p)])])] = data[case, at(p)]
            terms, inverse = 0.0, 0j
            for p in range(fill_starts[i], fill_starts[i + 1]):
                k = at(fill[at(p)])
                value, row[k] = row[k], 0.0
                if k == i:
                    square = value.real**2 + value.imag**2
                    inverse = inverses[i] = complex(value.real / square, -value.imag / square)
                    starts[2 * i + 1] = count
                elif value != 0:
                    columns[count], values[count] = k, -value * inverse if k > i else -value
                    count += 1
                    if k < i:
                        before = row[i]
                        for q in range(starts[2 * k + 1], starts[2 * k + 2]):
                            row[at(columns[at(q)])] += value * values[at(q)]
                        terms += abs(row[i].real - before.real) + abs(row[i].imag - before.imag)
            starts[2 * i + 2] = count
            share = terms / sizes[order[i], case] + 0.0 * inverse.real  # NaN after a zero pivot
            if not share <= growth[case] and growth[case] < np.inf:
                growth[case] = share if share < np.inf else np.inf

        if b.shape[2] == 1:
            for i in range(size):
                value = b[at(order[i]), case, 0]
                for p in range(starts[2 * i], starts[2 * i + 1]):
                    value += values[at(p)] * row[at(columns[at(p)])]
                row[i] = value * inverses[i]
            for i in range(size - 1, -1, -1):
                value = row[i]
                for p in range(starts[2 * i + 1], starts[2 * i + 2]):
                    value += values[at(p)] * row[at(columns[at(p)])]
                row[i] = x[at(order[i]), case, 0] = value
            for i in range(size):
                row[i] = 0.0
            continue
        # Long stretches of each row are copied at once, as memory is slow to give short ones.
        stride = 2 * _TILE * size
        for first in range(0, b.shape[2], len(tiles) // (2 * size)):
            width = min(len(tiles) // (2 * size), b.shape[2] - first)
            for i in range(size):
                source = b[order[i], case, first:]
                for j in range((width + _TILE - 1) // _TILE * _TILE):
                    k, value = (
                        at((j >> 3) * stride + 16 * i + (j & 7)),
                        source[j] if j < width else 0j,
                    )
                    tiles[k], tiles[k + at(8)] = value.real, value.imag
            for start in range(0, (width + _TILE - 1) // _TILE * stride, stride):
                tile = tiles[start:]
                for i in range(size):
                    begin, end = starts[2 * i], starts[2 * i + 1]
                    _substitute(tile, i, begin, end, columns, values, inverses[i])
                for i in range(size - 1, -1, -1):
                    begin, end = starts[2 * i + 1], starts[2 * i + 2]
                    _substitute(tile, i, begin, end, columns, values, 1 + 0j)
            for i in range(size):
                target = x[order[i], case, first:]
                for j in range(width):
                    k = at((j >> 3) * stride + 16 * i + (j & 7))
                    target[j] = complex(tiles[k], tiles[k + at(8)])


@inlined
def _substitute(
    tile: Array, i: int, begin: int, end: int, columns: Indices, values: Array, scale: complex
) -> None:
    """Add to row i of the `tile` those of `columns` times `values`, and then `scale` it."""
    zero, own = repeat(0.0), 16 * i
    re0, re1, im0, im1 = (
        load(tile, own),
        load(tile, own + 4),
        load(tile, own + 8),
        load(tile, own + 12),
    )
    # The products of the imaginary parts have sums of their own, which keeps eight in flight.
    re2 = re3 = im2 = im3 = zero
    for p in range(begin, end):
        other, value = 16 * np.int64(columns[at(p)]), values[at(p)]
        real, imag, minus = repeat(value.real), repeat(value.imag), repeat(-value.imag)
        a0, a1, b0, b1 = (
            load(tile, other),
            load(tile, other + 4),
            load(tile, other + 8),
            load(tile, other + 12),
        )
        re0, re1 = add_product(re0, real, a0), add_product(re1, real, a1)
        im0, im1 = add_product(im0, real, b0), add_product(im1, real, b1)
        re2, re3 = add_product(re2, minus, b0), add_product(re3, minus, b1)
        im2, im3 = add_product(im2, imag, a0), add_product(im3, imag, a1)
    one, real, imag, minus = (
        repeat(1.0),
        repeat(scale.real),
        repeat(scale.imag),
        repeat(-scale.imag),
    )
    re0, re1 = add_product(re0, one, re2), add_product(re1, one, re3)
    im0, im1 = add_product(im0, one, im2), add_product(im1, one, im3)
    store(tile, own, add_product(add_product(zero, real, re0), minus, im0))
    store(tile, own + 4, add_product(add_product(zero, real, re1), minus, im1))
    store(tile, own + 8, add_product(add_product(zero, real, im0), imag, re0))
    store(tile, own + 12, add_product(add_product(zero, real, im1), imag, re1))
