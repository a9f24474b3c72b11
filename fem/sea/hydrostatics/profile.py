"""Cutting line cells into strips at the waterline, the seabed and the edges of marine growth."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fem.numerics.arrays import Array, Indices, inner, kernel
from fem.sea.exposure import Lines

LEAST_TILT = 1e-4
"""An upright member counts as leaning by this angle, so that it meets the surface in a band."""


class Strips(NamedTuple):
    """Parts of cells: the cell of each, and its ends as fractions of that cell; all (m,)."""

    cell: Indices
    start: Array
    end: Array

    @property
    def middle(self) -> Array:
        return (self.start + self.end) / 2

    def select(self, chosen: Array) -> "Strips":
        return Strips(self.cell[chosen], self.start[chosen], self.end[chosen])

    def divide(self, counts: Indices) -> "Strips":
        """Cut each strip into its count of equal ones."""
        parent = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
        size = ((self.end - self.start) / counts)[parent]
        start = self.start[parent] + place * size
        return Strips(self.cell[parent], start, start + size)

    def quadrature(self, points: Array, weights: Array) -> tuple[Indices, Array, Array]:
        """Spread a rule on 0…1 over all strips; return each point's cell, fraction and weight."""
        size = (self.end - self.start)[:, None]
        fractions = self.start[:, None] + size * points
        return np.repeat(self.cell, len(points)), fractions.ravel(), (size * weights).ravel()


def along(ends: Array, cell: Indices, fraction: Array) -> Array:
    """Interpolate (n, 2, ...) end values at (m,) fractions of (m,) cells."""
    share = fraction.reshape(-1, *[1] * (ends.ndim - 2))
    return ends[cell, 0] + share * (ends[cell, 1] - ends[cell, 0])


def crossings(z: Array, levels: Array) -> Array:
    """Return the (n, l) fractions at which cells with (n, 2) end levels pass `levels`.

    `levels` is (l,) or (n, l). A level that a cell does not pass gives one of its ends.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        fractions = (levels - z[:, :1]) / (z[:, 1:] - z[:, :1])
    return np.fmin(np.fmax(fractions, 0.0), 1.0)


def cut(*fractions: Array) -> Strips:
    """Cut n cells at all these (n, l) `fractions`."""
    edges = np.sort(np.hstack([np.tile([0.0, 1.0], (len(fractions[0]), 1)), *fractions]), axis=1)
    cell, place = np.nonzero(np.diff(edges, axis=1) > 1e-12)
    return Strips(cell, edges[cell, place], edges[cell, place + 1])


class Profile:
    """The cross-sections that the water sees along a batch of `lines`."""

    def __init__(self, lines: Lines) -> None:
        self.lines = lines
        given = self.coefficient("diameter")[:, None]
        self.radii = np.where(np.isnan(given), lines.diameters, given) / 2
        bores = np.minimum(lines.bores / 2, self.radii)
        self._flooded = bores * self.coefficient("flooded")[:, None]
        layers = np.zeros((len(lines.hydro), max(len(h.layers) for h in lines.hydro), 4))
        for row, hydro in zip(layers, lines.hydro, strict=True):
            for slot, layer in zip(row, hydro.layers, strict=False):
                slot[:] = layer.bottom, layer.top, layer.thickness, layer.density
        self._layers = layers[lines.kind]
        drawn_length = np.linalg.norm(lines.drawn[:, 1] - lines.drawn[:, 0], axis=1)
        self.length = drawn_length if lines.lengths is None else lines.lengths

    def coefficient(self, name: str) -> Array:
        """Return one field of `Morison` for every cell, (n,), with NaN for None."""
        values = np.array([getattr(hydro, name) for hydro in self.lines.hydro], dtype=float)
        return values[self.lines.kind]

    def steps(self, depth: float) -> Array:
        """Return the fractions at which the section changes, or enters a seabed this deep."""
        edges = self._layers[:, :, :2].reshape(len(self._layers), -1)
        levels = np.hstack([edges, np.full((len(edges), 1), -depth)])
        return crossings(self.lines.drawn[:, :, 2], levels)

    def buried(self, strips: Strips, depth: float) -> Array:
        """Return which `strips` are drawn under a seabed this deep."""
        return along(self.lines.drawn[:, :, 2], strips.cell, strips.middle) < -depth - 1e-9

    def outside(self, cell: Indices, fraction: Array) -> tuple[Array, Array]:
        """Return the radius (m) over the growth, and the growth's mass (kg/m), each (m,)."""
        radius, mass = along(self.radii, cell, fraction), np.zeros(len(cell))
        z = along(self.lines.drawn[:, :, 2], cell, fraction)
        for bottom, top, thickness, density in self._layers[cell].transpose(1, 2, 0):
            grown = radius + thickness * ((bottom < z) & (z <= top))
            mass += density * np.pi * (grown**2 - radius**2)
            radius = grown
        return radius, mass

    def flooded_radius(self, cell: Indices, fraction: Array) -> Array:
        """Return the radius (m) of the bore if the sea fills it, and otherwise zero."""
        return along(self._flooded, cell, fraction)

    def waterline(self, z: Array, tilt: Array, cells: Indices | None = None) -> Array:
        """Return the (n, l) fractions at which the outside and the bore touch the surface.

        `z` holds the (n, 2) heights of the cells' ends above it, and `tilt` comes from `chords`.
        They are those of (n,) `cells`, by default all.
        """
        cells, found = np.arange(len(z)) if cells is None else cells, []
        for start, end, radii in self._sleeves:
            band = radii[cells] * tilt[:, None]
            touches = np.hstack([crossings(z + side, np.zeros(1)) for side in (band, -band)])
            found.append(np.clip(touches, start[cells, None], end[cells, None]))
        return np.hstack(found)

    @cached_property
    def _sleeves(self) -> list[tuple[Array, Array, Array]]:
        """The bore, and each stretch of even growth: (n,) fractions of its ends, (n, 2) radii."""
        cells = np.arange(len(self.radii))
        edges = [np.zeros(len(cells)), *np.sort(self.steps(np.inf)[:, :-1]).T, np.ones(len(cells))]
        sleeves = [(edges[0], edges[-1], self._flooded)]  # without a bore, it cuts at the axis
        for start, end in pairwise(edges):
            middle = (start + end) / 2
            growth = self.outside(cells, middle)[0] - along(self.radii, cells, middle)
            sleeves.append((start, end, self.radii + growth[:, None]))
        return sleeves


def chords(ends: Array) -> tuple[Array, Array, Array]:
    """Return the unit axes (n, 3), lengths (n,) and tilts (n,) of cells with (n, 2, 3) ends.

    A tilt is the sine of the angle from upright.
    """
    chord = ends[:, 1] - ends[:, 0]
    length = np.linalg.norm(chord, axis=1)
    axis = chord / np.maximum(length, 1e-300)[:, None]  # a slack segment may have no length
    return axis, length, np.sqrt(axis[:, 0] ** 2 + axis[:, 1] ** 2 + LEAST_TILT**2)


def segment(radius: Array, offset: Array) -> tuple[Array, Array, Array]:
    """Return the area, its first moment about the centre, and the chord of a circle's wet part.

    The water stands `offset` above the centre; the moment is positive downwards.
    """
    level = np.clip(offset, -radius, radius)
    half_chord = np.sqrt(radius**2 - level**2)
    area = radius**2 * np.arctan2(half_chord, -level) + level * half_chord
    return area, 2 / 3 * half_chord**3, 2 * half_chord


@inner
def put_bending_shapes(axis: Array, length: float, x: float, shapes: Array) -> None:
    """Write (3, 12): the translation at the fraction `x` of a cubic cell, from its ends' DOFs."""
    far, slopes = x * x * (3 - 2 * x), (length * x * (1 - x) ** 2, -length * x * x * (1 - x))
    for i in range(3):
        for j in range(3):
            shapes[i, 6 + j] = (x - far) * axis[i] * axis[j] + far * (i == j)
            shapes[i, j] = (i == j) - shapes[i, 6 + j]
        j, k = (i + 1) % 3, (i + 2) % 3
        for end in range(2):  # a rotation moves the point by rotation × axis
            shapes[i, 6 * end + 3 + i] = 0.0
            shapes[i, 6 * end + 3 + j] = slopes[end] * axis[k]
            shapes[i, 6 * end + 3 + k] = -slopes[end] * axis[j]


@kernel
def bending_shapes(axis: Array, length: Array, cell: Indices, fraction: Array) -> Array:
    """Return (m, 3, 12) such matrices for (m,) fractions of (m,) cells."""
    shapes = np.empty((len(cell), 3, 12))
    for point in range(len(cell)):
        put_bending_shapes(axis[cell[point]], length[cell[point]], fraction[point], shapes[point])
    return shapes


def straight_shapes(fraction: Array) -> Array:
    """Return (m, 3, 6): translations at (m,) fractions of a straight cell, from its ends'."""
    share = fraction[:, None, None]
    return np.concatenate([(1 - share) * np.eye(3), share * np.eye(3)], axis=2)
