"""Where the solids of a hull touch, so that no flow reaches their faces."""

from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from fem.hull.parts import Box, Solid
from fem.numerics.arrays import Array
from fem.sea.hydrostatics.clipping import area_vectors

_GAP = 1e-3  # m, under which two faces touch


def bounds(solid: Solid) -> Array:
    """Return the lowest and the highest x, y and z of a solid, (2, 3) in m."""
    corners = solid.triangles()
    return np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])


def shown_areas(solid: Solid, others: Sequence[Solid]) -> list[tuple[Solid, Array]]:
    """Return the pieces of a solid, each with the m² (3,) that it shows along x, y and z.

    Along x and y that is the mean of its front and its back, less what the `others` cover. Along z
    it is its open underside, which stays wet while the parts above it leave the water. A box is cut
    at the edges of what covers it, so that each area acts where it lies.
    """
    near = [other for other in others if other is not solid and _meet(solid, other)]
    covers = [other for other in near if _covered(solid, other).any()]
    pieces, shown = [solid], []
    if covers and isinstance(solid, Box):
        pieces, covers = _cut(solid, covers), [*covers, solid]  # it hides the cuts itself
    for piece in pieces:
        areas = abs(area_vectors(piece.triangles())).sum(axis=0) / 2
        hidden = sum(_covered(piece, other) for other in covers if _meet(piece, other))
        shown.append((piece, np.maximum(areas - hidden, 0.0)))
    return shown


def _meet(first: Solid, second: Solid) -> bool:
    """Whether the boxes round two solids touch."""
    (low, high), (other_low, other_high) = bounds(first), bounds(second)
    return bool((np.minimum(high, other_high) - np.maximum(low, other_low)).min() > -_GAP)


def _cut(box: Box, covers: Sequence[Solid]) -> list[Solid]:
    edges, spans = np.concatenate([bounds(cover) for cover in covers]), []
    for low, high, places in zip(*bounds(box), np.sort(edges, axis=0).T, strict=True):
        cuts = [low]
        for place in places:
            if cuts[-1] + _GAP < place < high - _GAP:
                cuts.append(place)
        spans.append(list(pairwise([*cuts, high])))
    return [Box(np.ptp(ends, axis=1), np.mean(ends, axis=1)) for ends in product(*spans)]


def _covered(solid: Solid, other: Solid) -> Array:
    """The m² (3,) that `other` takes from the areas of `solid`, by covering its flat faces."""
    faces, walls = solid.triangles(), other.triangles()
    outwards = _normals(walls)
    levels = np.einsum("ij,ij->i", outwards, walls[:, 0])
    hidden = np.zeros(3)
    for face, normal in zip(faces, _normals(faces), strict=True):
        axis = abs(normal).argmax()
        if abs(normal[axis]) > 1 - 1e-9 and normal[2] < 0.5:
            hidden[axis] += _area_inside(face + _GAP * normal, outwards, levels)
    return hidden * (0.5, 0.5, 1.0)


def _normals(triangles: Array) -> Array:
    vectors = area_vectors(triangles)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _area_inside(polygon: Array, outwards: Array, levels: Array) -> float:
    """The m² of a convex `polygon` (n, 3) behind all of some planes (Sutherland and Hodgman)."""
    beyond = polygon @ outwards.T - levels
    if (beyond > -1e-9).all(axis=0).any():
        return 0.0
    for plane in np.flatnonzero((beyond > 0).any(axis=0)):
        heights = polygon @ outwards[plane] - levels[plane]
        kept = []
        for here, there in pairwise([*range(len(polygon)), 0]):
            if heights[here] <= 0:
                kept.append(polygon[here])
            if heights[here] * heights[there] < 0:
                share = heights[here] / (heights[here] - heights[there])
                kept.append(polygon[here] + share * (polygon[there] - polygon[here]))
        if len(kept) < 3:
            return 0.0
        polygon = np.array(kept)
    return float(np.linalg.norm(np.cross(polygon, np.roll(polygon, -1, axis=0)).sum(axis=0)) / 2)
