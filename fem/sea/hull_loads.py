"""The loads of linear waves on hulls, at frequencies that are added to as they are needed.

About its own node, the load on a hull varies slowly with the heading and with the wavenumber. So
the pressure is integrated at Chebyshev's nodes in both, and those serve all later frequencies.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fem.numerics.arrays import Array
from fem.sea.environment.airy import Components
from fem.sea.exposed import BodyLoad
from fem.sea.strips.interpolation import (
    by_wavenumber,
    chebyshev_nodes,
    heading_count,
    lagrange_weights,
)


class _Nodes(NamedTuple):
    """The `loads` (h, 6, n, c) per metre of head, at n `wavenumbers` and from c `headings`."""

    wavenumbers: Array
    headings: Array
    loads: Array


class HullLoads:
    """The h `hulls` among some `bodies`. The parts of one hull come as one `BodyLoad`."""

    def __init__(self, bodies: Sequence[BodyLoad]) -> None:
        self.hulls = [body for body in bodies if body.radius is not None]
        self._radius = max((body.radius or 0.0 for body in self.hulls), default=0.0)
        self._last: tuple[Array, ...] = (np.empty(0),) * 3  # headings, frequencies and loads
        self._nodes: list[_Nodes] = []

    def at(self, waves: Components, headings: Array) -> Array:
        """(h, 6, f, n) the loads of f `waves`, which are as high as any earlier ones, from the
        `headings` or from n `chebyshev_nodes` of them."""
        k, radius = waves.wavenumber, self._radius
        most = min(heading_count(headings, k.max() * radius), len(headings))
        common = headings if most == len(headings) else chebyshev_nodes(headings, most)
        loads = np.empty((len(self.hulls), 6, len(k), most), complex)
        if not self.hulls:
            return loads
        # Longer waves need fewer headings. They are taken in a few bands, each of one count.
        counts = np.array([min(-(-heading_count(headings, x * radius) // 8) * 8, most) for x in k])

        def fill(rows: Array, nodes: _Nodes, weights: Array | None) -> None:
            own = nodes.loads if weights is None else weights.T @ nodes.loads
            if len(nodes.headings) < most:
                own = own @ lagrange_weights(nodes.headings, common)
            loads[:, :, rows], counts[rows] = own * waves.head[rows, None], 0

        if np.array_equal(self._last[0], common):
            _, now, before = np.intersect1d(waves.omega, self._last[1], return_indices=True)
            loads[:, :, now], counts[now] = self._last[2][:, :, before], 0
        else:
            self._nodes = []
        for nodes in self._nodes:
            known = nodes.wavenumbers
            rows = np.flatnonzero((counts > 0) & (known[0] <= k) & (k <= known[-1]))
            fill(rows, nodes, lagrange_weights(np.sqrt(known), np.sqrt(k[rows])))
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)
            angles = common if count == most else chebyshev_nodes(headings, count)
            few, weights = by_wavenumber(k[rows], radius, 0.0, partial(_head, waves.depth))
            unit = waves.chosen(rows[: len(few)])
            unit = replace(unit, wavenumber=few, head=np.ones(len(few)))  # all that a hull reads
            nodes = _Nodes(few, angles, np.array([sampled(b, unit, angles) for b in self.hulls]))
            fill(rows, nodes, weights)
            if weights is not None:
                self._nodes.append(nodes)
        self._last = common, waves.omega, loads
        return loads


def sampled(body: BodyLoad, waves: Components, headings: Array) -> Array:
    """(6, f, n) the load of `waves` on a body at the origin, from n `headings`."""
    names = "omega", "wavenumber", "elevation", "speed", "head", "uniform_head"
    grid: Any = {name: np.repeat(getattr(waves, name), len(headings)) for name in names}
    each = replace(waves, heading=np.resize(headings, len(grid["omega"])), **grid)
    loads = body.function(each, np.zeros(len(each.omega), bool)).T * each.head
    return loads.reshape(6, -1, len(headings))


def _head(depth: float, k: Array) -> Array:
    """(1, f) the factor on exp(kz) in the pressure under a wave."""
    return 1 / (1 + np.exp(-2 * k[None] * depth))
