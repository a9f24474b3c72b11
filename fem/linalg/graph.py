"""The graph of a matrix, with one vertex for each run of identical rows: the DOFs of a node.

Also the connected parts of any graph.
"""

from typing import NamedTuple

import numpy as np

from fem.numerics.arrays import Indices, kernel


class Graph(NamedTuple):
    """Vertex v has rows `first[v]:first[v + 1]`, and `neighbours[starts[v]:starts[v + 1]]`.

    Neighbours ascend, and include the vertex itself.
    """

    first: Indices
    starts: Indices
    neighbours: Indices


def node_graph(indptr: Indices, indices: Indices) -> Graph:
    """The graph of a structurally symmetric CSR pattern with sorted indices and a diagonal."""
    vertex = row_runs(indptr, indices)
    first = np.searchsorted(vertex, np.arange(vertex[-1] + 2))
    lengths = np.diff(indptr)[first[:-1]]
    starts, neighbours = np.zeros(len(first), np.int64), np.empty(lengths.sum(), np.int64)
    _connect(indptr, indices, vertex, first, starts, neighbours)
    return Graph(first, starts, neighbours[: starts[-1]].copy())


def row_runs(indptr: Indices, indices: Indices) -> Indices:
    """For each row, the number of its run of identical rows."""
    vertex = np.zeros(len(indptr) - 1, np.int64)
    _number_runs(indptr, indices, vertex)
    return vertex


@kernel
def _number_runs(indptr: Indices, indices: Indices, vertex: Indices) -> None:
    for row in range(1, len(vertex)):
        start, length = indptr[row], indptr[row + 1] - indptr[row]
        differs = length != start - indptr[row - 1]
        if not differs:
            for p in range(start, start + length):
                differs |= indices[p] != indices[p - length]
        vertex[row] = vertex[row - 1] + differs


@kernel
def _connect(
    indptr: Indices,
    indices: Indices,
    vertex: Indices,
    first: Indices,
    starts: Indices,
    neighbours: Indices,
) -> None:
    count = 0
    for v in range(len(first) - 1):
        for p in range(indptr[first[v]], indptr[first[v] + 1]):
            if first[vertex[indices[p]]] == indices[p]:
                neighbours[count] = vertex[indices[p]]
                count += 1
        starts[v + 1] = count


def components(count: int, pairs: Indices | list[tuple[int, int]]) -> Indices:
    """A label for each of `count` things, shared by those that `pairs` connect."""
    labels = np.arange(count)
    _label(np.array(pairs, dtype=np.int64, order="C").reshape(-1, 2), labels)
    return labels


@kernel
def _label(pairs: Indices, labels: Indices) -> None:
    """Union and find. Each thing points to a lower one, and labels count up from zero."""
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        while labels[a] != labels[b]:
            if labels[a] < labels[b]:
                a, b = b, a
            above = labels[a]
            labels[a] = labels[b]
            a = above
    count = 0
    for i in range(len(labels)):
        if labels[i] == i:
            labels[i], count = count, count + 1
        else:
            labels[i] = labels[labels[i]]
