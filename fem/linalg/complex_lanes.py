"""Gauss's elimination of four complex systems at once, each with one right-hand side.

The rows of a slender structure are too short for vector instructions, so each system takes one
lane instead. A complex entry is eight numbers here: four real parts, and four imaginary ones.
"""

from typing import Any

from fem.linalg.lanes import add_product, load, product, quotient, repeat, store
from fem.numerics.arrays import Array, Indices, at, inlined, kernel, scratch


@kernel
def solve_in_fours(
    matrices: tuple[Indices, Indices, Array, Array, Array, Array],
    filled: tuple[Indices, Indices, Indices, Indices],
    work: tuple[Indices, Array, Array, Array, Array, Array],
    b: Array,
    x: Array,
    growth: Array,
) -> None:
    """Solve for `b` (n, f, 1), and give the `growth` (f,) of the terms that pivots are summed from.

    `matrices` are their CSR pattern, the three parts of `Combinations`, and the sizes (n, f).
    `filled` is the order of elimination, its inverse and the CSR pattern of L + U. `work` has room
    for the starts of the rows of −U, which has a unit diagonal; for its entries; for a row of
    zeros; for a solution; for the sizes; and for the factors. L is applied as it is found, and not
    kept. The growth is the 4-norm over the pivots, which is NaN after one that is zero.
    """
    indptr, indices, factors, terms, rest, sizes = matrices
    order, place, fill_starts, fill = filled
    starts, upper, row, y, scales, weights = work
    zero, minus, norms = repeat(0.0), repeat(-1.0), scratch(4)
    for first in range(0, len(factors), 4):
        cases = _cases(first, len(factors) - 1)
        for term in range(len(terms)):
            for lane in range(4):
                _set(weights, term, lane, factors[cases[lane], term])
        for own in range(len(order)):
            for lane in range(4):
                _set(y, place[own], lane, b[own, at(cases[lane]), 0])
                scales[at(4 * place[own] + lane)] = sizes[own, at(cases[lane])]

        total = zero
        for i in range(len(order)):
            for p in range(indptr[at(order[i])], indptr[at(order[i] + 1)]):
                j, re, im = place[at(indices[at(p)])], zero, zero
                if len(rest):
                    for lane in range(4):
                        _set(row, j, lane, rest[at(cases[lane]), at(p)])
                    re, im = _entry(row, j)
                for term in range(len(terms)):
                    value, weight = repeat(terms[term, at(p)]), _entry(weights, term)
                    re, im = add_product(re, value, weight[0]), add_product(im, value, weight[1])
                _put(row, j, (re, im))

            p, right, squares = fill_starts[i], _entry(y, i), zero
            while fill[at(p)] < i:
                k, before = fill[at(p)], _entry(row, i)
                factor, shift = _take(row, k), fill_starts[at(k + 1)] - starts[at(k + 1)]
                for q in range(starts[at(k)], starts[at(k + 1)]):
                    j = fill[at(q + shift)]
                    _put(row, j, _add_product(_entry(row, j), factor, _entry(upper, q)))
                right, after = _add_product(right, factor, _entry(y, k)), _entry(row, i)
                re = add_product(after[0], minus, before[0])
                im = add_product(after[1], minus, before[1])
                squares = add_product(add_product(squares, re, re), im, im)
                p += 1

            (re, im), size = _take(row, i), load(scales, 4 * i)
            scale = quotient(repeat(1.0), add_product(product(re, re), im, im))
            negative = product(product(minus, re), scale), product(im, scale)  # minus its inverse
            squares = quotient(squares, product(size, size))
            total = add_product(add_product(total, squares, squares), zero, scale)
            _put(y, i, _add_product((zero, zero), negative, right))
            starts[i + 1] = starts[i] + fill_starts[i + 1] - p - 1
            for q in range(starts[i], starts[i + 1]):
                p += 1
                _put(upper, q, _add_product((zero, zero), negative, _take(row, fill[at(p)])))

        for i in range(len(order) - 1, -1, -1):  # y holds −x
            right, shift = _entry(y, i), fill_starts[i + 1] - starts[i + 1]
            for q in range(starts[i], starts[i + 1]):
                right = _add_product(right, _entry(upper, q), _entry(y, fill[at(q + shift)]))
            _put(y, i, right)
        for own in range(len(order)):
            for lane in range(4):
                j = 8 * place[own] + lane
                x[own, at(cases[lane]), 0] = -complex(y[at(j)], y[at(j + 4)])
        store(norms, 0, total)
        for lane in range(4):
            growth[cases[lane]] = norms[lane] ** 0.25


@inlined
def _cases(first: int, last: int) -> tuple[int, int, int, int]:
    """The system of each lane; the `last` one fills those that are spare."""
    return first, min(first + 1, last), min(first + 2, last), min(first + 3, last)


@inlined
def _set(values: Array, i: int, lane: int, value: complex) -> None:
    values[at(8 * i + lane)], values[at(8 * i + 4 + lane)] = value.real, value.imag


@inlined
def _entry(values: Array, i: int) -> tuple[Any, Any]:
    return load(values, 8 * i), load(values, 8 * i + 4)


@inlined
def _put(values: Array, i: int, entry: tuple[Any, Any]) -> None:
    store(values, 8 * i, entry[0])
    store(values, 8 * i + 4, entry[1])


@inlined
def _take(values: Array, i: int) -> tuple[Any, Any]:
    """Entry i, which is then cleared."""
    entry = _entry(values, i)
    _put(values, i, (repeat(0.0), repeat(0.0)))
    return entry


@inlined
def _add_product(total: tuple[Any, Any], a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[Any, Any]:
    opposite = product(repeat(-1.0), a[1])
    real = add_product(add_product(total[0], a[0], b[0]), opposite, b[1])
    return real, add_product(add_product(total[1], a[0], b[1]), a[1], b[0])
