"""Integrals over the wet part of a closed surface of outward-facing triangles.

By the divergence theorem the displaced volume, the waterplane and their moments all follow
from the wet triangles alone, so the waterline is never traced.
"""

from dataclasses import dataclass

import numpy as np

from fem.assembly.force_model import Trial
from fem.numerics.arrays import Array, inner, kernel, scratch
from fem.numerics.rotations import add

MOMENTS = 10
"""∫(1, x, y, z) dV over the displaced volume; ∫(1, x, y, x², xy, y²) dA over the waterplane."""


@inner
def _wet_polygon(corners: Array, polygon: Array) -> int:
    """Put the part of a triangle below z = 0 into `polygon`; return its 0, 3 or 4 corners."""
    count = 0
    for here in range(3):
        there = (here + 1) % 3
        z_here, z_there = corners[here, 2], corners[there, 2]
        if z_here < 0:
            for axis in range(3):
                polygon[count, axis] = corners[here, axis]
            count += 1
        if (z_here < 0) != (z_there < 0):
            share = z_here / (z_here - z_there)
            for axis in range(2):
                start = corners[here, axis]
                polygon[count, axis] = start + share * (corners[there, axis] - start)
            polygon[count, 2] = 0.0
            count += 1
    return count


@inner
def add_moments(
    triangles: Array, rotation: Array, level: float, factor: float, moments: Array
) -> None:
    """Add `factor` times the `MOMENTS` of a turned surface in water up to z = `level`."""
    corners, polygon = scratch(9).reshape(3, 3), scratch(12).reshape(4, 3)
    for face in range(len(triangles)):
        for corner in range(3):
            for axis in range(3):
                corners[corner, axis] = (
                    rotation[axis, 0] * triangles[face, corner, 0]
                    + rotation[axis, 1] * triangles[face, corner, 1]
                    + rotation[axis, 2] * triangles[face, corner, 2]
                )
            corners[corner, 2] -= level
        for last in range(2, _wet_polygon(corners, polygon)):
            plan_area = 0.5 * (
                (polygon[last - 1, 0] - polygon[0, 0]) * (polygon[last, 1] - polygon[0, 1])
                - (polygon[last - 1, 1] - polygon[0, 1]) * (polygon[last, 0] - polygon[0, 0])
            )
            weight = factor * plan_area / 3
            for a, b in ((0, last - 1), (last - 1, last), (last, 0)):  # exact for quadratics
                x = 0.5 * (polygon[a, 0] + polygon[b, 0])
                y = 0.5 * (polygon[a, 1] + polygon[b, 1])
                z = 0.5 * (polygon[a, 2] + polygon[b, 2])
                moments[0] += weight * z
                moments[1] += weight * z * x
                moments[2] += weight * z * y
                moments[3] += weight * z * (0.5 * z + level)
                moments[4] -= weight
                moments[5] -= weight * x
                moments[6] -= weight * y
                moments[7] -= weight * x * x
                moments[8] -= weight * x * y
                moments[9] -= weight * y * y


@inner
def add_buoyancy(moments: Array, stiffness: Array, trial: Trial, cell: int) -> None:
    """Add upward forces and a waterplane, given as `MOMENTS` about a node times the unit weight.

    `stiffness` (6, 6) holds any further restoring, and is overwritten. Rayleigh's stiffness term
    damps the whole of it, as it does in a linear analysis.
    """
    m, k, request = moments, stiffness, trial.request
    add(trial.force[cell], 2, (-m[0], -m[2], m[1]))
    k[2, 2] += m[4]
    k[2, 3] += m[6]
    k[2, 4] -= m[5]
    k[3, 3] += m[9] + m[3]
    k[3, 4] -= m[8]
    k[4, 4] += m[7] + m[3]
    k[3, 5], k[4, 5] = -m[1] / 2, -m[2] / 2
    v, beta = trial.v[trial.nodes[cell, 0]], request.strain_damping
    for i in range(2, 6):
        for j in range(2, 6):
            entry = k[min(i, j), max(i, j)]
            if request.moving:
                trial.force[cell, i] += beta * entry * v[j]
            if request.matrices:
                trial.matrix[cell, i, j] += (request.stiffness + beta * request.damping) * entry


@kernel
def _moments(triangles: Array, rotation: Array, level: float) -> Array:
    moments = np.zeros(MOMENTS)
    add_moments(triangles, rotation, level, 1.0, moments)
    return moments


def wet_triangles(triangles: Array, level: float) -> Array:
    """Return the surface below z = `level` as triangles (n, 3, 3)."""
    lift = np.array([0.0, 0.0, level])
    polygon, pieces = np.empty((4, 3)), []
    for corners in triangles - lift:
        for last in range(2, _wet_polygon(corners, polygon)):
            pieces.append(polygon[[0, last - 1, last]] + lift)
    return np.reshape(pieces, (-1, 3, 3))


def area_vectors(triangles: Array) -> Array:
    """Return the outward normal of each triangle times its area, (n, 3)."""
    return 0.5 * np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


@dataclass(frozen=True)
class Submerged:
    """The `MOMENTS` of what lies under water, about the origin of the surface's axes."""

    moments: Array

    @classmethod
    def of(cls, triangles: Array, level: float, rotation: Array | None = None) -> "Submerged":
        """Immerse a surface, turned by the matrix `rotation`, up to z = `level`."""
        turn = np.eye(3) if rotation is None else np.array(rotation, order="C")
        return cls(_moments(np.array(triangles, float, order="C"), turn, float(level)))

    @property
    def volume(self) -> float:
        return float(self.moments[0])

    @property
    def centre(self) -> Array:
        return self.moments[1:4] / self.volume

    @property
    def area(self) -> float:
        return float(self.moments[4])

    @property
    def waterplane_inertia(self) -> Array:
        """∫(y², −xy; −xy, x²) dA about the waterplane's own centre: roll and pitch, (2, 2)."""
        area, x, y, xx, xy, yy = self.moments[4:]
        if area <= 1e-10 * abs(self.volume) ** (2 / 3):  # submerged: what is left is round-off
            return np.zeros((2, 2))
        skew = x * y / area - xy
        return np.array([[yy - y * y / area, skew], [skew, xx - x * x / area]])


def level_holding(triangles: Array, volume: float, rotation: Array) -> float:
    """Return the height below which a turned surface encloses `volume`."""
    from scipy.optimize import brentq

    def excess(level: float) -> float:
        return Submerged.of(triangles, level, rotation).volume - volume

    heights = triangles @ rotation[2]
    if excess(heights.max()) <= 0:
        return float(heights.max())
    return float(brentq(excess, heights.min() - 1, heights.max(), xtol=1e-12))
