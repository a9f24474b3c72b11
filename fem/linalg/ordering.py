"""Elimination orders that keep the factor sparse. Each lists the vertices, first to last."""

import numpy as np
import qdldl
import scipy.sparse

from fem.linalg.graph import Graph
from fem.numerics.arrays import Indices, inner, kernel

_BALANCE = 0.2
"""The least share of a piece that a cut should leave on either side."""


def minimum_degree(graph: Graph) -> Indices:
    """Approximate minimum degree: best for slender structures, and good for most others."""
    size = len(graph.first) - 1
    column = np.repeat(np.arange(size), np.diff(graph.starts))
    upper = graph.neighbours <= column
    rows, column = graph.neighbours[upper], column[upper]
    # qdldl gives its ordering only with a factorisation: hand it an identity with our pattern.
    identity = scipy.sparse.csc_matrix(
        ((rows == column).astype(float), rows, np.searchsorted(column, np.arange(size + 1))),
        shape=(size, size),
    )
    return np.array(qdldl.Solver(identity, upper=True).factors()[2], np.int64)


def nested_dissection(graph: Graph) -> Indices:
    """Cut the graph in two, order the cut last, and repeat: best for blocks and large nets."""
    order = np.arange(len(graph.first) - 1, dtype=np.int64)
    _dissect(graph.starts, graph.neighbours, order)
    return order


@kernel
def _dissect(starts: Indices, neighbours: Indices, order: Indices) -> None:
    """Rearrange `order`, in which each piece still to be cut is one stretch."""
    size = len(order)
    level = np.zeros(size, np.int64)  # -1 marks the vertices that a search may enter
    queue = np.empty(size, np.int64)
    side = np.empty(size, np.int64)
    widths = np.empty(size, np.int64)
    pieces = [(0, size)]
    while pieces:
        low, high = pieces.pop()
        if high - low < 3:
            continue
        # The second search starts where the first ended, at a far end of the piece.
        root, reached = order[low], 0
        for _ in range(2):
            for i in range(low, high):
                level[order[i]] = -1
            reached = _search(starts, neighbours, root, level, queue)
            root = queue[reached - 1]
        depth = level[root]

        if reached < high - low:  # not connected: split off what was reached, with no cut
            for i in range(low, high):
                v = order[i]
                side[v] = level[v] < 0
                level[v] = 0
        elif depth < 2:
            continue
        else:
            for d in range(depth + 1):
                widths[d] = 0
            for i in range(reached):
                widths[level[queue[i]]] += 1
            cut = _best_level(widths, depth, reached)
            for i in range(reached):
                side[queue[i]] = level[queue[i]] > cut
            for i in range(reached):  # only what touches the far side has to be in the cut
                v = queue[i]
                if level[v] == cut:
                    for p in range(starts[v], starts[v + 1]):
                        if side[neighbours[p]] == 1:
                            side[v] = 2

        for i in range(low, high):
            queue[i] = order[i]
        filled = low
        for part in range(3):
            begin = filled
            for i in range(low, high):
                if side[queue[i]] == part:
                    order[filled] = queue[i]
                    filled += 1
            if part < 2:
                pieces.append((begin, filled))


@inner
def _search(starts: Indices, neighbours: Indices, root: int, level: Indices, queue: Indices) -> int:
    """Breadth-first search: fill `level` and `queue`, and count the vertices reached."""
    queue[0], level[root] = root, 0
    done, reached = 0, 1
    while done < reached:
        v = queue[done]
        done += 1
        for p in range(starts[v], starts[v + 1]):
            if level[neighbours[p]] < 0:
                level[neighbours[p]] = level[v] + 1
                queue[reached] = neighbours[p]
                reached += 1
    return reached


@inner
def _best_level(widths: Indices, depth: int, size: int) -> int:
    """The level that is narrowest for the sizes of the two sides that it leaves."""
    best, least, before = 1, np.inf, widths[0]
    for d in range(1, depth):
        after = size - before - widths[d]
        cost = widths[d] / (before * after)
        if min(before, after) < _BALANCE * size:
            cost *= size
        if cost < least:
            best, least = d, cost
        before += widths[d]
    return best
