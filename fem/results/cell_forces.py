"""Kernels that find the forces on cells from small motions, for many frames at once."""

import numpy as np

from fem.linalg.blas import multiply
from fem.numerics.arrays import Array, Indices, at, kernel

_TILE = 32  # frames in one product: few enough for their motions to stay in the cache


@kernel
def add_products(
    dgemm: int,
    matrices: Array,
    cells: Indices,
    dofs: Indices,
    basis: tuple[Indices, Indices, Array],
    first: Array,
    factor: float,
    second: Array,
    forces: Array,
) -> None:
    """Add to `forces` (k, m, d) the symmetric matrices of `cells` (m,) times their motion.

    The coordinates move by `first` + `factor` `second`, each (k, coordinates), and the cells'
    `dofs` (m, d) follow through the CSR `basis`. Trailing coordinates may be left off.
    """
    starts, columns, weights = basis
    size, entries, out = dofs.shape[1], matrices.reshape(-1), forces.reshape(-1)
    motion = np.empty(size * _TILE)
    for start in range(0, len(forces), _TILE):
        count = min(_TILE, len(forces) - start)
        for place in range(len(cells)):
            for i in range(size * count):
                motion[i] = 0.0
            for j in range(size):
                for p in range(starts[dofs[place, j]], starts[dofs[place, j] + 1]):
                    column, weight = at(columns[p]), weights[p]
                    if columns[p] < first.shape[1] and weight != 0.0:
                        for k in range(count):
                            value = first[at(start + k), column]
                            value += factor * second[at(start + k), column]
                            motion[at(j * count + k)] += weight * value
            matrix = entries, cells[place] * size * size, size
            target = out, (start * len(cells) + place) * size, len(cells) * size
            multiply(dgemm, (size, count, size), matrix, (motion, 0, count), 1.0, target)


@kernel
def unload_and_turn(
    starts: Indices,
    channels: Indices,
    shares: Array,
    slots: Indices,
    loads: Array,
    axes: Array,
    forces: Array,
) -> None:
    """Take loads off `forces` (k, m, d), and turn what is left into the cells' `axes` (m, 3, 3).

    The loads are the rows `slots` (m d,) of a CSR pattern, given by its arrays, times `loads`.
    """
    size = forces.shape[2]
    for frame in range(len(forces)):
        flat = forces[frame].reshape(-1)
        for row, slot in enumerate(slots):
            for p in range(starts[at(slot)], starts[at(slot + 1)]):
                flat[row] -= shares[at(p)] * loads[frame, at(channels[at(p)])]
        for cell in range(len(axes)):
            for triple in range(size // 3):
                row = cell * size + 3 * triple
                x, y, z = flat[at(row)], flat[at(row + 1)], flat[at(row + 2)]
                for i in range(3):
                    turned = axes[cell, i, 0] * x + axes[cell, i, 1] * y + axes[cell, i, 2] * z
                    flat[at(row + i)] = turned
