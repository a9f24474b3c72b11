"""The forces that ties and springs pass from one node to another."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg, sparse

from fem.assembly import constraints
from fem.assembly.line_batch import LineBatch
from fem.assembly.mesh import Mesh
from fem.assembly.system import System
from fem.linalg.graph import components
from fem.numerics.arrays import Array, Indices

if TYPE_CHECKING:
    from fem.results.solution import Solution


def connectors(mesh: Mesh) -> dict[int, Indices]:
    """The two nodes (n, 2) of each spring and of each tie, by group of `System.groups`."""
    found = {
        group: batch.nodes
        for group, batch in enumerate(mesh.batches)
        if batch.nodes_per_cell == 2 and not isinstance(batch, LineBatch)
    }
    ties = np.array([tie[:2] for tie in mesh.ties], dtype=int).reshape(-1, 2)
    return found | {len(mesh.batches): ties}


class Joints:
    """All ties and springs that have both ends among `nodes`.

    Attributes
    ----------
    pairs : (p, 2) the nodes that they join, the lower number first.
    """

    def __init__(self, system: System, nodes: Indices):
        self._system, self._tie_group = system, len(system.mesh.batches)
        every = connectors(system.mesh)
        self._cells = {g: np.flatnonzero(np.isin(e, nodes).all(axis=1)) for g, e in every.items()}
        self._ends = ends = np.concatenate([every[g][cells] for g, cells in self._cells.items()])
        self.pairs, pair = np.unique(np.sort(ends), axis=0, return_inverse=True)
        sides = 2 * pair.reshape(-1, 1) + (ends > ends[:, ::-1])
        self._sides = sides.ravel()

        rows, ties = system.dofs.rows, self._cells[self._tie_group]
        cluster = np.repeat(np.arange(len(rows.width)), np.diff(rows.first))
        labels = components(len(system.mesh.nodes), every[self._tie_group])
        wanted = labels[every[self._tie_group][ties, 0]]
        self._clusters = np.unique(cluster[np.isin(labels[rows.ends[:, 0]], wanted)])
        self._rows = np.flatnonzero(np.isin(cluster, self._clusters))
        self._own = np.flatnonzero(np.isin(rows.tie[self._rows], ties))
        self._ties = ties.searchsorted(rows.tie[self._rows[self._own]])
        self._loops = _loops(system, labels, self.pairs, self._rows) if len(ties) else []

    def forces(self, solution: Solution) -> tuple[Array, Array]:
        """(k, p, 2, 6) the force and moment on each node of the `pairs`, in global axes; and (p,)
        the largest force that a pair shares in no definite way with other ties or supports."""
        forces, shared = self._from_balance(solution)
        if solution.redrawn is not None:
            # Balance gives the ties' share of a prestress only on the shape that it was found on.
            source, steady = solution.redrawn
            forces = forces + self.forces(source)[0] - self._from_balance(steady)[0]
        return forces, shared

    def _from_balance(self, solution: Solution) -> tuple[Array, Array]:
        first, second = self._ends.T
        steady = None
        forces, multipliers = self._on_first_ends(solution)
        if solution.prestressed is not None:
            steady = self._on_first_ends(solution.prestressed)[0]
            forces += solution.turning(steady, first)
        opposite = -solution.transferred(forces, steady, first, second)
        both = np.stack([forces, opposite], axis=2).reshape(len(forces), -1, 6)
        shared = np.zeros(len(self.pairs))
        for pair, rows, held in self._loops:
            carried = np.hstack([multipliers[:, rows], solution.reactions(held)])
            shared[pair] = np.abs(carried).max(initial=0.0)
        return _summed(both, self._sides, self.pairs.size).reshape(len(forces), -1, 2, 6), shared

    def _on_first_ends(self, solution: Solution) -> tuple[Array, Array]:
        """(k, n, 6) on the first node of each spring and tie, and the ties' multipliers (k, rows).

        A cell's second node is left to equilibrium, because it may hold a damper's mass.
        """
        parts = []
        for group, cells in self._cells.items():
            on_cells = solution.global_forces(group, cells)
            forces = np.zeros((len(on_cells), len(cells), 6), on_cells.dtype)
            width = on_cells.shape[2] // 2
            forces[..., :width] -= on_cells[..., :width]
            parts.append(forces)
        multipliers = np.zeros((len(parts[-1]), len(self._rows)))
        if len(self._rows):
            multipliers, gradients = self._multipliers(solution)
            by_row = multipliers[:, self._own, None] * gradients[:, self._own, :6]
            parts[-1] = parts[-1] - _summed(by_row, self._ties, parts[-1].shape[1])
        return np.concatenate(parts, axis=1), multipliers

    def _multipliers(self, solution: Solution) -> tuple[Array, Array]:
        """λ (k, rows) of f + Gᵀλ = 0, and the rows of G (1 or k, rows, 12)."""
        rows, u = self._system.dofs.rows, np.require(solution.geometry, float, ["C", "W"])
        net = solution.net_forces(rows.dependent[self._rows])
        parts = np.concatenate([net.real, net.imag]) if np.iscomplexobj(net) else net
        values = np.array(parts, float, order="C").reshape(len(u), -1, len(self._rows))
        gradients = constraints.find_multipliers(rows, self._clusters, u, values)
        values = values.reshape(-1, *net.shape)
        return values[0] + 1j * values[1] if np.iscomplexobj(net) else values[0], gradients


def _loops(
    system: System, labels: Indices, pairs: Indices, rows: Indices
) -> list[tuple[int, Indices, Indices]]:
    """The `pairs` whose force a self-stress changes; each with the places in `rows`, and the held
    coordinates, that take part in it. A self-stress is a λ whose Gᵀλ acts on supports alone.

    `labels` (nodes,) tell the clusters of tied nodes apart.
    """
    mesh, dofs = system.mesh, system.dofs
    kept = np.bincount(dofs.rows.tie, minlength=len(mesh.ties))
    redundant = kept < [len(tie.dofs) for tie in mesh.ties]
    if not redundant.any():
        return []
    found: list[tuple[int, Indices, Indices]] = []
    tie, row_ends, direction, rotational = constraints.listed_rows(mesh)
    gradients = constraints.gap_gradients(
        mesh.positions, mesh.rest, row_ends, direction, rotational
    )
    for label in np.intersect1d(labels[row_ends[redundant[tie], 0]], labels[pairs]):
        mine = np.flatnonzero(labels[row_ends[:, 0]] == label)
        touched, matrix = constraints.cluster_matrix(row_ends[mine], gradients[mine])
        held = np.flatnonzero(np.isin(touched, list(mesh.supports)))
        stresses = linalg.null_space(np.hstack([matrix.T, np.eye(len(touched))[:, held]]), 1e-9)
        coupled = np.abs(stresses @ stresses.T) > 1e-12
        loop = components(len(coupled), np.argwhere(coupled))
        for pair in np.flatnonzero(labels[pairs[:, 0]] == label).tolist():
            own = np.flatnonzero((np.sort(row_ends[mine]) == pairs[pair]).all(axis=1))
            on_node = matrix[own][:, touched // 6 == pairs[pair, 0]]
            if np.abs(on_node.T @ stresses[own]).max(initial=0.0) > 1e-7:
                inside = np.isin(loop, loop[own[coupled[own, own]]])
                places = np.isin(dofs.kept_rows[rows], mine[inside[: len(mine)]])
                supports = dofs.coordinate[touched[held[inside[len(mine) :]]]]
                found.append((pair, np.flatnonzero(places), supports))
    return found


def _summed(values: Array, targets: Indices, count: int) -> Array:
    """(k, count, 6) the sums of `values` (k, n, 6), each of which goes to one of the `targets`."""
    entries = np.ones(len(targets)), targets, np.arange(len(targets) + 1)
    summation = sparse.csc_array(entries, shape=(count, len(targets)))
    sums = summation @ values.swapaxes(0, 1).reshape(-1, 6 * len(values))
    return sums.reshape(-1, len(values), 6).swapaxes(0, 1)
