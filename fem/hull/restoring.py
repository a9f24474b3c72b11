"""Weight and buoyancy of rigid bodies at any position, with their exact derivative.

A body's potential energy has three parts. Vertical forces of fixed size, such as its weight, act
at points that turn with it. Its wet surface is cut by the water where it is. Given stiffnesses
act on its sinkage and on the slopes of its deck. None depends on surge, sway or yaw.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fem.numerics.arrays import Array, Indices, kernel
from fem.numerics.rotations import put, quaternion, rotate, vector
from fem.sea.hydrostatics.clipping import MOMENTS, add_moments


@dataclass(frozen=True, eq=False)
class Restoring:
    """One body, in its own axes, from its node.

    Parameters
    ----------
    weight : N; it is part of `lift`.
    lift : (4,) the sum of the fixed upward forces (N), and of each times its point (N·m).
    stiffness : (3, 3) in heave, roll and pitch.
    skin : (n, 3, 3) the triangles of its buoyant surface.
    water : (layers, 2) depth under the surface (m), and unit weight gained below it (N/m³).
    pivot : m above the node of the point whose sinkage the `stiffness` acts on.
    """

    weight: float
    lift: Array
    stiffness: Array
    skin: Array
    water: Array
    pivot: float = 0.0


class RestoringBatch:
    """Bodies on `nodes` that are drawn at the `heights` (m) with their own `axes` as rows."""

    def __init__(
        self, bodies: Sequence[Restoring], nodes: Indices, heights: Array, axes: Array
    ) -> None:
        self._arrays = (
            np.ascontiguousarray(nodes),
            np.ascontiguousarray(heights),
            np.ascontiguousarray(axes),
            np.array([body.lift for body in bodies]),
            np.array([body.stiffness for body in bodies]),
            np.array([body.pivot for body in bodies], float),
            np.concatenate([body.skin for body in bodies]),
            np.cumsum([0, *(len(body.skin) for body in bodies)]),
            np.concatenate([body.water for body in bodies]),
            np.cumsum([0, *(len(body.water) for body in bodies)]),
        )

    def at(self, u: Array, tide: float) -> tuple[Array, Array]:
        """Return the force (n, 6) that holds the bodies at `u`, and its tangent (n, 6, 6)."""
        count = len(self._arrays[0])
        force, tangent = np.zeros((count, 6)), np.zeros((count, 6, 6))
        _restore(u, tide, *self._arrays, force, tangent)
        return force, tangent


def least_righting(tangent: Array) -> tuple[float, Array]:
    """Return the least N·m/rad of a body that is free to heave, and that level axis (2,)."""
    heave, coupling = tangent[2, 2], tangent[2, 3:5]
    turning = tangent[3:5, 3:5] - (np.outer(coupling, coupling) / heave if heave > 0 else 0.0)
    stiffnesses, axes = np.linalg.eigh(turning)
    return float(stiffnesses[0]), axes[:, 0]


@kernel
def _restore(
    u: Array,
    tide: float,
    nodes: Indices,
    heights: Array,
    drawn_axes: Array,
    lifts: Array,
    stiffnesses: Array,
    pivots: Array,
    skin: Array,
    skin_start: Indices,
    water: Array,
    water_start: Indices,
    force: Array,
    tangent: Array,
) -> None:
    axes, m, rates = np.empty((3, 3)), np.empty(MOMENTS), np.zeros((3, 3))
    for body in range(len(nodes)):
        turn = quaternion(vector(u[nodes[body]], 3))
        for j in range(3):
            axes[0, j], axes[1, j], axes[2, j] = rotate(turn, vector(drawn_axes[body, j], 0))
        rise = u[nodes[body], 2] - tide
        stiffness, lift, k = stiffnesses[body], lifts[body], tangent[body]

        # Given stiffnesses act on the rise and on the sines of roll and pitch.
        pivot = pivots[body]
        heave, roll, pitch = rise + pivot * (axes[2, 2] - 1), axes[2, 1], -axes[2, 0]
        heaving = stiffness[0, 0] * heave + stiffness[0, 1] * roll + stiffness[0, 2] * pitch
        rolling = stiffness[1, 0] * heave + stiffness[1, 1] * roll + stiffness[1, 2] * pitch
        pitching = stiffness[2, 0] * heave + stiffness[2, 1] * roll + stiffness[2, 2] * pitch
        put(rates[0], 0, (1.0, pivot * axes[1, 2], -pivot * axes[0, 2]))
        put(rates[1], 0, (0.0, axes[1, 1], -axes[0, 1]))
        put(rates[2], 0, (0.0, -axes[1, 0], axes[0, 0]))
        for a in range(3):
            for b in range(3):
                for i in range(3):
                    for j in range(3):
                        k[2 + i, 2 + j] += rates[a, i] * stiffness[a, b] * rates[b, j]

        # m gathers the upward forces and the waterplane, as `MOMENTS` times the unit weight.
        m[0] = lift[0] - heaving
        x, y, z = lift[1] + pitching, lift[2] - rolling, lift[3] - pivot * heaving
        for i in range(3):
            m[1 + i] = axes[i, 0] * x + axes[i, 1] * y + axes[i, 2] * z
        for i in range(4, MOMENTS):
            m[i] = 0.0
        triangles = skin[skin_start[body] : skin_start[body + 1]]
        for layer in range(water_start[body], water_start[body + 1]):
            level = -rise - heights[body] - water[layer, 0]
            add_moments(triangles, axes, level, water[layer, 1], m)

        put(force[body], 2, (-m[0], -m[2], m[1]))
        k[2, 2] += m[4]
        k[2, 3] += m[6]
        k[2, 4] -= m[5]
        k[3, 3] += m[9] + m[3]
        k[3, 4] -= m[8]
        k[4, 4] += m[7] + m[3]
        k[3, 5], k[4, 5] = -m[1] / 2, -m[2] / 2
        for i in range(2, 6):
            for j in range(2, i):
                k[i, j] = k[j, i]
