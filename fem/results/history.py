"""A time history, and the store that keeps the part of it that was asked for."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fem import limits
from fem.assembly.element import Batch, Element
from fem.assembly.system import System
from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices
from fem.output.views import HistoryViews
from fem.results.base import Moving, Stressed
from fem.results.p_delta import bends
from fem.results.solution import Solution
from fem.structure.node import Node


class History(Moving, Stressed, HistoryViews):
    """The result of `solvers.newmark`: total motions and forces, one row a recorded step.

    Attributes
    ----------
    time : (steps,) s.
    """

    def __init__(self, time: Array, solution: Solution):
        super().__init__(solution)
        self.time = time


class Recording(Solution):
    """Keeps `count` frames of the nodes and elements in `record`; None records everything.

    Attributes
    ----------
    nodes : the recorded node numbers, ascending.
    cells : the recorded cells, ascending, by batch.
    """

    def __init__(self, system: System, record: Iterable[Node | Element] | None, count: int):
        self.system, mesh, dofs = system, system.mesh, system.dofs
        self.nodes, self.cells = _select(system, record)
        held = np.arange(len(dofs.dofs))[dofs.held]
        self._held = held[np.isin(dofs.dofs[held] // 6, self.nodes)]
        width = 1 + 18 * len(self.nodes) + len(self._held)
        width += sum(batch.dofs[cells].size for batch, cells in self.cells.items())
        bent = [b.nodes[cells].ravel() for b, cells in self.cells.items() if bends(b)]
        self._inner = np.setdiff1d(np.concatenate([self.nodes[:0], *bent]), self.nodes)
        width += 12 * len(self._inner)
        limits.check_size(
            "the recorded history, in bytes,",
            8 * count * width,
            limits.OUTPUT_BYTES,
            "name fewer nodes and elements in record=, or raise record_every",
        )
        self._motions = np.empty((3, count, len(self.nodes), 6))
        self._inner_motions = np.empty((2, 0, len(self._inner), 6))
        self._reactions = np.empty((count, len(self._held)))
        self._forces = {
            batch: np.empty((count, *batch.dofs[self.cells[batch]].shape))
            for batch in mesh.batches
            if batch in self.cells
        }
        self._filled = 0

    def keep(self, solution: Solution, rows: Indices) -> None:
        """Append these `rows` of `frames`."""
        into = slice(self._filled, self._filled + len(rows))
        self._filled = into.stop
        if not into.start:
            self._adopt(solution)
        if self._inner_motions.size:
            for order in range(2):
                self._inner_motions[order, into] = solution.motion(self._inner, order)[rows]
        if len(self.nodes):
            for order in range(3):
                self._motions[order, into] = solution.motion(self.nodes, order)[rows]
        if len(self._held):
            self._reactions[into] = solution.reactions(self._held)[rows]
        for batch, cells in self.cells.items():
            self._forces[batch][into] = solution.forces(batch, cells)[rows]

    @property
    def second_order(self) -> bool:
        return self._second_order

    def motion(self, nodes: Indices, order: int) -> Array:
        return self._motions[order][:, self._node_columns(nodes)]

    def cell_motion(self, nodes: Indices, order: int) -> Array:
        inner = np.isin(nodes, self._inner)
        motion = np.empty((len(self._reactions), *nodes.shape, 6))
        motion[:, ~inner] = self.motion(nodes[~inner], order)
        if inner.any():
            motion[:, inner] = self._inner_motions[order][:, self._inner.searchsorted(nodes[inner])]
        return motion

    def forces(self, batch: Batch, cells: Indices) -> Array:
        recorded = self.cells.get(batch, cells[:0])
        for cell in np.setdiff1d(cells, recorded):
            raise _unrecorded(batch.elements[batch.owner[cell]])
        return self._forces[batch][:, np.searchsorted(recorded, cells)]

    def reactions(self, coordinates: Indices) -> Array:
        self._node_columns(self.system.dofs.dofs[coordinates] // 6)
        return self._reactions[:, np.searchsorted(self._held, coordinates)]

    def _adopt(self, solution: Solution) -> None:
        """Note the theory of the first frames. In second order, moments need the beams' shapes."""
        self._second_order = any(map(bends, self.cells)) and solution.second_order
        if self._second_order:
            self._inner_motions = np.empty((2, len(self._reactions), len(self._inner), 6))
            self.about = solution.about
            if solution.about is not None:
                self.total, self.damping, self.omega = (
                    solution.total,
                    solution.damping,
                    solution.omega,
                )

    def _node_columns(self, nodes: Indices) -> Indices:
        for number in np.setdiff1d(nodes, self.nodes):
            raise _unrecorded(self.system.mesh.nodes[number])
        return np.searchsorted(self.nodes, nodes)


def _select(
    system: System, record: Iterable[Node | Element] | None
) -> tuple[Indices, dict[Batch, Indices]]:
    mesh = system.mesh
    if record is None:
        return np.arange(len(mesh.nodes)), {batch: np.arange(len(batch)) for batch in mesh.batches}
    nodes: list[int] = []
    cells: dict[Batch, list[Indices]] = {}
    single = isinstance(record, Node | str) or not isinstance(record, Iterable)
    items: Iterable[Any] = [record] if single else record
    for item in items:
        if isinstance(item, Element):
            batch, mine = mesh.locate(item)
            cells.setdefault(batch, []).append(mine)
        else:
            nodes.append(mesh.number(item))
    merged = {batch: np.unique(np.concatenate(parts)) for batch, parts in cells.items()}
    return np.unique(np.array(nodes, dtype=int)), merged


def _unrecorded(item: Node | Element) -> ModelError:
    return ModelError(f"{item} was not recorded; add it to record= in newmark")
