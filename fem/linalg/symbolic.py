"""Where the factor of a matrix has entries, found from its pattern alone.

Columns of the factor with the same rows are stored together, as a dense panel (a supernode).
A slender structure gives panels one node wide. A block gives wide ones, which BLAS works on
at full speed. So one method serves both, and the structure decides what it becomes.
"""

from typing import NamedTuple

import numpy as np

from fem.linalg.graph import Graph
from fem.linalg.ordering import minimum_degree, nested_dissection
from fem.numerics.arrays import Indices, kernel

_WIDEST = 192
"""Columns in a panel: wider ones waste more in their unused upper triangle than they gain."""

_PADDING = 0.06
"""The share of a panel that may be zeros, stored to make it wider."""

_WORTH_DISSECTING = 2e8
"""Operations in a factorisation, from which a second ordering is worth its own cost."""


class Panels(NamedTuple):
    """The layout of a factor. Rows and columns keep the numbers that they have in the matrix.

    Panel s has the rows `rows[row_starts[s]:row_starts[s + 1]]` in order of elimination, of which
    the first `widths[s]` are also its columns. Its values begin at `value_starts[s]`, and run
    column by column.
    """

    widths: Indices
    row_starts: Indices
    rows: Indices
    value_starts: Indices


class EliminationTree:
    """The cost of one `order`. Arrays are indexed by place in that order, not by vertex."""

    def __init__(self, graph: Graph, order: Indices) -> None:
        self.graph, self.order = graph, order
        self.place = np.empty_like(order)
        self.place[order] = np.arange(len(order))
        self.sizes = np.diff(graph.first)[order]
        self.parent = np.full_like(order, -1)
        self.below = np.zeros_like(order)  # rows of the factor under each vertex's own
        _grow_tree(*graph[1:], order, self.place, self.sizes, self.parent, self.below)
        self.operations = float(self.sizes @ (self.below + self.sizes / 2) ** 2)

    def panels(self) -> Panels:
        """Gather the columns into panels, and list the rows of each."""
        panel = np.zeros_like(self.order)
        _group(self.sizes, self.parent, self.below, panel)
        last = np.searchsorted(panel, np.arange(panel[-1] + 1), side="right") - 1
        widths = np.bincount(panel, self.sizes).astype(np.int64)
        heights = widths + self.below[last]
        row_starts = np.concatenate(([0], np.cumsum(heights)))
        value_starts = np.concatenate(([0], np.cumsum(heights * widths)))
        rows = np.empty(row_starts[-1], np.uint32)
        above, filled = panel[self.parent[last]], row_starts.copy()
        _list_rows(*self.graph, self.order, panel[self.place], above, filled, rows)
        return Panels(widths, row_starts, rows, value_starts)


def cheapest_tree(graph: Graph) -> EliminationTree:
    """The tree of the ordering that takes the fewest operations."""
    tree = EliminationTree(graph, minimum_degree(graph))
    if tree.operations > _WORTH_DISSECTING and tree.operations > 1e4 * graph.first[-1]:
        dissected = EliminationTree(graph, nested_dissection(graph))
        if dissected.operations < tree.operations:
            return dissected
    return tree


@kernel
def _grow_tree(
    starts: Indices,
    neighbours: Indices,
    order: Indices,
    place: Indices,
    sizes: Indices,
    parent: Indices,
    below: Indices,
) -> None:
    """Row i of the factor fills the paths up the tree from its earlier neighbours to i."""
    seen = place.copy()
    for i in range(len(order)):
        seen[i] = i
        for p in range(starts[order[i]], starts[order[i] + 1]):
            j = place[neighbours[p]]
            while j < i and seen[j] != i:
                if parent[j] < 0:
                    parent[j] = i
                seen[j] = i
                below[j] += sizes[i]
                j = parent[j]


@kernel
def _group(sizes: Indices, parent: Indices, below: Indices, panel: Indices) -> None:
    """Let each vertex join the panel of the child just before it, if that adds few zeros."""
    width, zeros = sizes[0], 0
    for i in range(1, len(sizes)):
        zeros += width * (sizes[i] + below[i] - below[i - 1])
        width += sizes[i]
        entries = width * (width / 2 + below[i])
        panel[i] = panel[i - 1]
        if parent[i - 1] != i or width > _WIDEST or zeros > _PADDING * entries:
            panel[i] += 1
            width, zeros = sizes[i], 0


@kernel
def _list_rows(
    first: Indices,
    starts: Indices,
    neighbours: Indices,
    order: Indices,
    panel_of: Indices,
    above: Indices,
    filled: Indices,
    rows: Indices,
) -> None:
    """Walk the paths of `_grow_tree` again, by panels, and append each row where it passes."""
    seen = above.copy()
    for s in range(len(seen)):
        seen[s] = -1
    for v in order:
        for p in range(starts[v], starts[v + 1]):
            s = panel_of[neighbours[p]]
            while s <= panel_of[v] and seen[s] != v:
                seen[s] = v
                for row in range(first[v], first[v + 1]):
                    rows[filled[s]] = row
                    filled[s] += 1
                if s < panel_of[v]:
                    s = above[s]
