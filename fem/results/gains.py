"""The spectra of all motions and member forces per unit of wave spectrum, without the RAOs.

Any force or stress in a cell is a real sum of a few amplitudes z: its end forces and, in
second-order theory, its slopes. Its spectrum is then wᵀ Re E[z zᴴ] w, so this small matrix is all
that has to be kept of a cell at a frequency, however many waves or gusts act at it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.linearisation import Linearisation, turn
from fem.linalg.blas import dgemm_address, multiply
from fem.numerics.arrays import Array, Indices, at, kernel
from fem.results.p_delta import bends, p_delta_shear, turning_gains
from fem.results.response import Oscillating
from fem.results.solution import LinearSolution

_TILE = 64  # sources in one product: few enough for a cell's amplitudes to stay in the cache


@dataclass(frozen=True, eq=False)
class Gains:
    """Sums over the independent sources of load at each of f frequencies.

    Attributes
    ----------
    nodal : (f, 6 * nodes) E|u|² of the displacements.
    cells : for each batch (f, n, e (e + 1)/2), the upper triangle of Re E[z zᴴ]. The e amplitudes
        z are the d forces of the nodes in the cell's axes, and then the `slopes` times its motion.
    slopes : for each batch (n, e − d, d) orthonormal rows.
    """

    nodal: Array
    cells: list[Array]
    slopes: list[Array]

    @classmethod
    def zeros(cls, about: Linearisation, count: int) -> "Gains":
        """Room for `count` frequencies."""
        mesh = about.system.mesh
        slopes = [_slopes(about, batch) for batch in mesh.batches]
        sizes = [(len(rows), sum(rows.shape[1:])) for rows in slopes]
        cells = [np.zeros((count, n, e * (e + 1) // 2)) for n, e in sizes]
        return cls(np.zeros((count, mesh.rest.size)), cells, slopes)

    def joined(self, other: "Gains", order: Indices) -> "Gains":
        """The frequencies of both, in this `order`."""
        cells = [merged(*pair, order) for pair in zip(self.cells, other.cells, strict=True)]
        return Gains(merged(self.nodal, other.nodal, order), cells, self.slopes)

    def add(
        self,
        about: Linearisation,
        rows: Indices,
        matrices: list[Array],
        factors: Array,
        radiation: list[Array | None],
        motions: Array,
        slots: Indices,
        loads: Array,
    ) -> None:
        """Add m sources at the g frequencies `rows`.

        They put the `loads` (r, g, m) on the ascending `slots` (r,), and cause the `motions`
        (6 * nodes, g, m). `factors` (g, 3) multiply K, C and M of the `cell_matrices`, and
        `radiation` (g, n, d, d) adds to that of each entry of `Blocks`.
        """
        mesh, parts = about.system.mesh, motions.view(float)
        self.nodal[rows] += np.einsum("ifm,ifm->fi", parts, parts)
        for group, coupling in enumerate(mesh.couplings, len(about.system.groups)):
            # What the other bodies' motion does to a body counts as one more load on it.
            mass: Any = about.mass_blocks[group]
            mutual = factors[:, 2, None, None, None] * mass + radiation[group]
            forces = mutual.swapaxes(0, 1) @ motions[coupling.dofs].swapaxes(1, 2)
            forces = coupling.on_cells(forces.swapaxes(1, 2)).reshape(-1, *loads.shape[1:])
            reached = mesh.slots(coupling.batch, np.arange(len(coupling.batch))).ravel()
            both = np.union1d(slots, reached)
            total = np.zeros((len(both), *loads.shape[1:]), complex)
            total[both.searchsorted(slots)] = loads
            total[both.searchsorted(reached)] -= forces
            slots, loads = both, total
        if about.load_blocks is not None:
            factors = np.column_stack([factors, np.ones(len(factors))])
        for group, batch in enumerate(mesh.batches):
            shape, further = (*batch.dofs.shape, batch.dofs.shape[1]), radiation[group]
            first = mesh.slots(batch, np.arange(len(batch)))[:, 0]
            loaded = np.where(np.isin(first, slots), slots.searchsorted(first), -1)
            _add_covariances(
                dgemm_address(),
                (matrices[group], factors),
                np.empty((0, *shape), complex) if further is None else further,
                (np.array(about.axes[batch], float, order="C"), self.slopes[group]),
                (batch.dofs.astype(int), parts),
                (loaded, loads.view(float)),
                rows,
                self.cells[group],
            )

    def of(self, about: Linearisation, question: Callable[[Any], Array]) -> Array:
        """(f, ...) E|q|² for a `question` that a result answers from one cell at a time.

        Each entry q of the answer is wᵀz. Its weights w, and its cell, are found by putting the
        `question` to a `_Probe`.
        """
        batches, size = about.system.mesh.batches, max(sum(s.shape[1:]) for s in self.slopes)
        # Forces are probed at their own size, so that a question warns as it does of RAOs.
        answers = np.real(question(_Probed(_Probe(about, self, size))))
        weights, marked = answers.reshape(2, size, -1)
        numbers = (weights * marked).sum(axis=0) / np.maximum((weights**2).sum(axis=0), 1e-300)
        gains = np.zeros((len(self.nodal), len(numbers)))
        first = 1  # the cells are numbered from one, through all batches in turn
        for group, batch in enumerate(batches):
            cells = np.rint(numbers).astype(int) - first
            count = sum(self.slopes[group].shape[1:])
            i, j = np.triu_indices(count)
            for cell in np.unique(cells[(cells >= 0) & (cells < len(batch))]):
                sizes = self._sizes(group, np.array([cell]))[0]
                own = weights[:count, cells == cell] / sizes[:, None]
                products = own[i] * own[j] * np.where(i == j, 1, 2)[:, None]
                gains[:, cells == cell] = self.cells[group][:, cell] @ products
            first += len(batch)
        return np.maximum(gains, 0.0).reshape(len(gains), *answers.shape[1:])

    def _sizes(self, group: int, cells: Indices) -> Array:
        """(m, e) the greatest root mean square of each amplitude, above zero."""
        i, j = np.triu_indices(sum(self.slopes[group].shape[1:]))
        squares = self.cells[group][:, cells[:, None], np.flatnonzero(i == j)].max(axis=0)
        return np.sqrt(squares + 1e-60)


def cell_matrices(about: Linearisation) -> list[Array]:
    """For each batch (n, 3 or 4, d, d) K, C and M of its cells, and any stiffness of the loads."""
    blocks, found = [about.stiffness_blocks, about.damping_blocks, about.mass_blocks], []
    if about.load_blocks is not None:
        blocks.append(about.load_blocks)
    for group, batch in enumerate(about.system.mesh.batches):
        shape = *batch.dofs.shape, batch.dofs.shape[1]
        own: Any = [np.zeros(shape) if b[group] is None else b[group] for b in blocks]
        if (turning := turning_gains(about, batch, np.arange(len(batch)))) is not None:
            own[0] = own[0] + turn(about.axes[batch].mT, turning.swapaxes(0, 1)).transpose(1, 2, 0)
        found.append(np.stack(own, axis=1, dtype=float))
    return found


def merged(first: Array, second: Array, order: Indices) -> Array:
    """The rows of both, in this `order`."""
    both, places = np.empty((len(order), *first.shape[1:])), np.argsort(order)
    both[places[: len(first)]], both[places[len(first) :]] = first, second
    return both


class _Probed(Oscillating):
    """The questions of any oscillation, put to a `_Probe`."""


class _Probe(LinearSolution):
    """Twice `size` frames, in each of which one of the amplitudes z acts alone in every cell.

    The second half is the first times the cell's number, which shows what cell an answer is from.
    """

    turned = True

    def __init__(self, about: Linearisation, gains: Gains, size: int) -> None:
        super().__init__(about, [np.zeros((2 * size, 0))])
        self._gains, self._size = gains, size

    def forces(self, batch: Batch, cells: Indices) -> Array:
        group, width = self.system.mesh.batches.index(batch), batch.dofs.shape[1]
        first = 1 + sum(map(len, self.system.mesh.batches[:group]))
        sizes = self._gains._sizes(group, cells)
        alone = np.eye(self._size, sizes.shape[1])[:, None] * sizes
        frames = np.concatenate([alone, alone * (first + cells[:, None])])
        self._moved = np.einsum(
            "kmi,mij->kmj", frames[..., width:], self._gains.slopes[group][cells]
        )
        return frames[..., :width].copy()

    def cell_motion(self, nodes: Indices, order: int) -> Array:
        """That of the cells whose forces were asked for last."""
        return self._moved.reshape(len(self._moved), *nodes.shape, 6)


class _UnitMotions(LinearSolution):
    """Twelve frames, in each of which one DOF of every cell moves by one."""

    def cell_motion(self, nodes: Indices, order: int) -> Array:
        return np.broadcast_to(np.eye(12).reshape(12, 1, 2, 6), (12, len(nodes), 2, 6))


def _slopes(about: Linearisation, batch: Batch) -> Array:
    """(n, 6 or 0, d) rows that span the motions on which the cells' `p_delta_shear` depends."""
    count, unit = len(batch), _UnitMotions(about, [np.zeros((12, 0))])
    if bends(batch):
        shears = p_delta_shear(unit, batch, np.arange(count), np.zeros((12, count, 2, 6)))
        stiffness = np.asarray(about.stiffness_blocks[about.system.mesh.batches.index(batch)])
        noise = 1e-13 * np.abs(stiffness[:, :3, :3]).max(axis=(1, 2))  # of an axial force of zero
        if shears is not None and (np.abs(shears).max(axis=(0, 2, 3)) > noise).any():
            rows = shears.reshape(12, count, 6).transpose(1, 2, 0)
            return np.ascontiguousarray(np.linalg.svd(rows, full_matrices=False)[2])
    return np.zeros((count, 0, batch.dofs.shape[1]))


@kernel
def _add_covariances(
    dgemm: int,
    matrices: tuple[Array, Array],
    radiation: Array,
    turns: tuple[Array, Array],
    motion: tuple[Indices, Array],
    load: tuple[Indices, Array],
    rows: Indices,
    sums: Array,
) -> None:
    """See `Gains.add`. Forces are found before they are squared, as their terms nearly cancel.

    The amplitudes are z = A y, with the real matrix A and y = (u, i u, loads).
    """
    (blocks, factors), (axes, slopes), (dofs, motions), (loaded, loads) = (
        matrices,
        turns,
        motion,
        load,
    )
    d, count = dofs.shape[1], motions.shape[2]
    e, span = d + slopes.shape[1], 2 * _TILE
    a, y, z, square = (
        np.empty(3 * d * e),
        np.empty(3 * d * span),
        np.empty(e * span),
        np.empty(e * e),
    )
    for cell in range(len(dofs)):
        depth = 2 * d if loaded[cell] < 0 else 3 * d
        for f in range(len(rows)):
            for i in range(len(a)):
                a[i] = 0.0
            for i in range(d):
                for j in range(d):
                    value = radiation[f, cell, i, j] if len(radiation) else 0j
                    for term in range(factors.shape[1]):
                        value += factors[f, term] * blocks[cell, term, i, j]
                    for axis in range(3):
                        row, share = i - i % 3 + axis, axes[cell, axis, i % 3]
                        a[at(j * e + row)] += share * value.real
                        a[at((d + j) * e + row)] += share * value.imag
                        a[at((2 * d + i) * e + row)] = -share
                for j in range(d, e):  # damping acts on the geometric stiffness too
                    a[i * e + j] = factors[f, 0].real * slopes[cell, j - d, i]
                    a[(d + i) * e + j] = factors[f, 0].imag * slopes[cell, j - d, i]
            for start in range(0, count, span):
                width = min(span, count - start)
                for j in range(d):
                    source = motions[dofs[cell, j], f, start:]
                    plain, turned = y[j * span :], y[(d + j) * span :]
                    for n in range(width // 2):
                        real, imag = source[2 * n], source[2 * n + 1]
                        plain[2 * n], plain[2 * n + 1] = real, imag
                        turned[2 * n], turned[2 * n + 1] = -imag, real
                    if loaded[cell] >= 0:
                        source, plain = loads[loaded[cell] + j, f, start:], y[(2 * d + j) * span :]
                        for n in range(width):
                            plain[n] = source[n]
                multiply(dgemm, (e, width, depth), (a, 0, e), (y, 0, span), 0.0, (z, 0, e))
                keep = 1.0 if start else 0.0
                multiply(dgemm, (e, e, width), (z, 0, e), (z, 0, e), keep, (square, 0, e))
            place = 0
            for i in range(e):
                for j in range(i, e):
                    sums[rows[f], cell, place] += square[at(i * e + j)]
                    place += 1
