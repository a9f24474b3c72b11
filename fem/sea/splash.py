"""Beams and cables wet up to the moving surface, in a nonlinear time history.

A slice whose wet area is A takes ρA (g + Cm u̇ − Ca v̇) and its share of the drag. The batches
give the buoyancy and added mass of that area, with their tangents, once they are told where the
surface stands. It takes the place of the linear lift of the waterplane.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fem.numerics.arrays import Array, Indices
from fem.sea.exposure import Elevation, Lines
from fem.sea.flow import Flow
from fem.sea.hydrostatics.profile import along
from fem.sea.strips.drag import exposed_shares

if TYPE_CHECKING:
    from fem.sea.strips.points import LoadPoints, Placement


@dataclass(frozen=True)
class MovingSurface(Flow):
    """Asks that members ride the waves among the loads, whose surface `factor` scales."""

    factor: float


class Splash:
    """The surface over the `sites` that ride, which come in pairs: the two of each strip.

    `reach` (m) is a bound on the elevation, and `factor` scales it as it does the motion.
    """

    def __init__(self, sites: LoadPoints, reach: float, factor: float) -> None:
        self._sites, self._factor = sites, factor
        self._pairs = pairs = np.flatnonzero(sites.rides).reshape(-1, 2)
        self._size = sites.size[pairs.ravel()]
        # A site's wetness is that of its half of the strip, whose centre is not its Gauss point.
        self._gap = 4 * sites.size[pairs[:, 0], 0] / np.sqrt(3)
        self._outwards = sites.size[pairs[:, 0], :1] * (-1, 1)
        self._level, self._slope = np.zeros((2, pairs.size))
        self._covers = [
            _Cover(lines, sites, own.reshape(-1, 2), cell[::2], reach)
            for lines, own, cell in _members(sites)
        ]

    def raise_to(self, elevation: Array) -> None:
        """Put the surface at this (p,) elevation over the sites, m."""
        elevation = self._factor * elevation
        first, second = elevation[self._pairs].T
        slope = (second - first) / self._gap
        self._level = ((first + second)[:, None] / 2 + slope[:, None] * self._outwards).ravel()
        self._slope = np.repeat(slope, 2)
        for cover in self._covers:
            cover.raise_to(elevation * self._sites.buoyed)

    def calm(self) -> None:
        """Give the batches their still water back, in which results are read."""
        for cover in self._covers:
            cover.surface.waves = None

    def shares(self, placement: Placement) -> Array:
        """Return the (p, 1) wet shares of the sites that ride, and one for any other."""
        riders, shares = self._pairs.ravel(), np.ones((len(self._sites), 1))
        axis = placement.axis[riders]
        axis[:, 2] = np.clip(axis[:, 2] - self._slope, -1.0, 1.0)  # the rise out of the surface
        height = placement.height[riders] - self._level
        shares[riders, 0] = exposed_shares(axis, height, self._size, False)
        return shares

    def lag(self, elevation: Array, placement: Placement, depth: float) -> Array:
        """Return (p,) m: a site that has risen reads the waves as if they were this much lower.

        `depth` (m) is that of the still water, over which Wheeler's stretching fades.
        """
        sites, surface = self._sites, self._factor * elevation
        rise = placement.height - sites.height
        rise *= (1 + surface / depth) / np.maximum(1 + placement.height / depth, 1e-3)
        return (elevation - surface + rise) * sites.rides


class Shelter:
    """The surface under `sites` in the wind, as the waves of the same run have set it."""

    def __init__(self, sites: LoadPoints) -> None:
        self._sites, self._members = sites, list(_members(sites))

    def lower(self, placement: Placement) -> None:
        """Measure the levels in `placement` from the waves' surface, if there is one."""
        for lines, own, cell in self._members:
            if (waves := lines.surface.waves) is not None:
                fraction, starts = self._sites.fraction[own], waves.cell + waves.edges[:, 0]
                order = np.argsort(starts)
                part = order[np.searchsorted(starts[order], cell + fraction) - 1]
                elevation = along(waves.heights, part, fraction)
                placement.z[own] -= elevation
                placement.height[own] -= elevation


def _members(sites: LoadPoints) -> Iterator[tuple[Lines, Indices, Indices]]:
    """Yield the lines of each batch of members, their (m,) sites, and the (m,) cells of those."""
    for batch in sites.mesh.batches:
        for lines in batch.exposure(sites.u):
            if isinstance(lines, Lines):
                slots = sites.mesh.slots(batch, np.arange(len(batch)))[:, 0]
                own = np.flatnonzero(np.isin(sites.slot, slots))
                yield lines, own, np.searchsorted(slots, sites.slot[own])


class _Cover:
    """The surface over one batch of `lines`, from its (m, 2) `pairs` of sites in (m,) `cell`."""

    def __init__(
        self, lines: Lines, sites: LoadPoints, pairs: Indices, cell: Indices, reach: float
    ) -> None:
        self.surface, self._pairs, self._count = lines.surface, pairs, len(lines.drawn)
        self._fractions = fractions = sites.fraction[pairs]
        middle, half = fractions.mean(axis=1), np.diff(fractions)[:, 0] * np.sqrt(3) / 2
        bare = np.setdiff1d(np.arange(self._count), cell)  # cells that waves do not load
        if lines.bending:
            self._cell = np.concatenate([cell, bare])
            edges = np.column_stack([middle - half, middle + half])
            self._edges = np.vstack([edges, np.tile((0.0, 1.0), (len(bare), 1))])
            self._fit = None
        else:
            self._cell = np.arange(self._count)
            self._edges = np.tile((0.0, 1.0), (self._count, 1))
            near = np.abs(sites.height[pairs]) < reach + sites.size[pairs, 1]
            self._owner = np.repeat(cell, 2)
            self._fit = _line_fit(self._owner, fractions.ravel(), np.repeat(half, 2), near.ravel())

    def raise_to(self, elevation: Array) -> None:
        values, heights = elevation[self._pairs], np.zeros((len(self._cell), 2))
        if self._fit is None:
            slope = np.diff(values) / np.diff(self._fractions)
            heights[: len(values)] = values[:, :1] + slope * ((0, 1) - self._fractions[:, :1])
        else:
            for end, weights in enumerate(self._fit):
                heights[:, end] = np.bincount(self._owner, weights * values.ravel(), self._count)
        crest = float(values.max(initial=0.0))
        self.surface.waves = Elevation(self._cell, self._edges, heights, crest)


def _line_fit(cell: Indices, fraction: Array, share: Array, near: Array) -> Array:
    """Return (2, m) weights, which give the ends of each cell's best line through m values.

    The values stand for a `share` of their `cell`, and count if they are `near` the surface. A
    slope is not carried far beyond them, where it would cut the cell a second time.
    """

    def total(values: Array) -> Array:
        return np.bincount(cell, values)[cell]

    weight = share * np.where(near, 1.0, 1e-12)
    mean = weight / total(weight)
    centre = total(mean * fraction)
    slope = mean * (fraction - centre) / total(mean * (fraction - centre) ** 2)
    slope *= np.where(total(near) > 0, total(share * near), 1.0)
    return np.array([mean - slope * centre, mean + slope * (1 - centre)])
