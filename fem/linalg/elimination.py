"""The numbers of an LDLᵀ or LDU factor: left-looking elimination by panels, without pivoting.

An unsymmetric matrix has two *sides*. Its values are followed by those of its transpose, and L by
Uᵀ in the same layout. Each side is updated with the rows of the other.
"""

import numpy as np

from fem.linalg.blas import multiply
from fem.numerics.arrays import Array, Indices, at, inner, kernel

_TINY = 64
"""Products in an update that plain loops make sooner than BLAS is called."""

_STRIP = 12
"""Columns of a panel that plain loops eliminate between two calls of BLAS."""


@kernel
def eliminate(
    dgemm: int,
    matrix: tuple[Indices, Indices, Array],
    panels: tuple[Indices, Indices, Indices, Indices],
    owner: Indices,
    work: tuple[Array, Array, Indices],
    values: Array,
    pivots: Array,
) -> int:
    """Fill `values` (zero on entry) with L and `pivots` with D. Return -1, or the failing row.

    `owner` gives the panel of each column. `work` is two arrays as large as the largest update,
    and three rows of -1, as long as there are panels.
    """
    indptr, indices, data = matrix
    widths, row_starts, rows, value_starts = panels
    scaled, update, lists = work
    # Each finished panel waits in the list of the next panel that it has rows in.
    waiting, following, reached = lists[0], lists[1], lists[2]
    place = np.empty(len(pivots), np.uint32)
    targets = np.empty(len(pivots), np.uint32)
    entries, sides = value_starts[-1], 1 + (len(values) > value_starts[-1])

    for s in range(len(widths)):
        top, start, width = row_starts[s], value_starts[s], widths[s]
        height = row_starts[s + 1] - top
        for r in range(height):
            place[rows[at(top + r)]] = r
        for side in range(sides):
            for j in range(width):
                row, column = rows[top + j], side * entries + start + j * height
                for p in range(indptr[row], indptr[row + 1]):
                    other = at(indices[at(p)])
                    if owner[other] >= s:
                        given = data[at(p + (sides - 1 - side) * len(indices))]
                        values[at(column + place[other])] = given

        while waiting[s] >= 0:
            d = waiting[s]
            waiting[s] = following[d]
            begin, end = reached[d], row_starts[d + 1]
            count, shared = end - begin, 0
            for r in range(count):
                row = rows[at(begin + r)]
                targets[r] = place[row]
                shared += owner[row] == s
            source, stride = value_starts[d] + begin - row_starts[d], end - row_starts[d]
            for side in range(sides):
                own, mirror = side * entries, source + (sides - 1 - side) * entries
                for k in range(widths[d]):
                    pivot = -pivots[rows[at(row_starts[d] + k)]]
                    for r in range(shared):
                        scaled[at(k * shared + r)] = pivot * values[at(mirror + k * stride + r)]

                shape, corner = (count, shared, widths[d]), np.int64(targets[0])
                left, right = (values, own + source, stride), (scaled, 0, shared)
                if count * shared * widths[d] <= _TINY:
                    for j in range(shared):
                        column = own + start + targets[j] * height
                        for r in range(j, count):
                            total = 0.0
                            for k in range(widths[d]):
                                factor = values[at(own + source + k * stride + r)]
                                total += factor * scaled[at(k * shared + j)]
                            values[at(column + targets[at(r)])] += total
                elif targets[count - 1] - corner == count - 1:  # no gaps, so add in place
                    block = values, own + start + corner * (height + 1), height
                    multiply(dgemm, shape, left, right, 1.0, block)
                else:
                    multiply(dgemm, shape, left, right, 0.0, (update, 0, count))
                    for j in range(shared):
                        column = own + start + targets[j] * height
                        for r in range(j, count):
                            values[at(column + targets[at(r)])] += update[at(j * count + r)]
            if shared < count:
                reached[d], target = begin + shared, owner[rows[begin + shared]]
                following[d], waiting[target] = waiting[target], d

        failed = _eliminate_panel(
            dgemm, values, start, (sides - 1) * entries, height, width, scaled
        )
        if failed >= 0:
            return rows[top + failed]
        for j in range(width):
            pivots[rows[top + j]] = values[start + j * (height + 1)]
        if width < height:
            reached[s], target = top + width, owner[rows[top + width]]
            following[s], waiting[target] = waiting[target], s
    return -1


@inner
def _eliminate_panel(
    dgemm: int, values: Array, start: int, apart: int, height: int, width: int, scaled: Array
) -> int:
    """Dense elimination in place, with D on the diagonal. Return -1, or the failing column.

    A second side lies `apart` from the first.
    """
    sides = 1 + (apart > 0)
    for first in range(0, width, _STRIP):
        count = min(_STRIP, width - first)
        for side in range(sides if first else 0):
            own, mirror = start + side * apart, start + (1 - side) * apart
            for k in range(first):
                column = mirror + k * height
                for r in range(count):
                    scaled[at(k * count + r)] = (
                        -values[at(column + k)] * values[at(column + first + r)]
                    )
            strip = (values, own + first * (height + 1), height)
            left = (values, own + first, height)
            multiply(dgemm, (height - first, count, first), left, (scaled, 0, count), 1.0, strip)
        for j in range(first, first + count):
            for side in range(sides):
                own, mirror = start + side * apart, start + (1 - side) * apart
                column = own + j * height
                for k in range(first, j):
                    earlier = own + k * height
                    weight = values[at(earlier + k)] * values[at(mirror + k * height + j)]
                    for r in range(j, height):
                        values[at(column + r)] -= weight * values[at(earlier + r)]
                inverse = 1.0 / values[at(column + j)]
                if not 0.0 < abs(inverse) < np.inf:
                    return j
                for r in range(j + 1, height):
                    values[at(column + r)] *= inverse
    return -1
