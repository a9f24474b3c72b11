"""The points at which flows load a structure, and how they move with it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fem.numerics.arrays import Array, Indices, kernel
from fem.numerics.rotations import compose, inverse, plus, put, quaternion, rotate, vector
from fem.sea.environment.airy import maccamy_fuchs
from fem.sea.hydrostatics.profile import put_bending_shapes

if TYPE_CHECKING:
    from fem.assembly.mesh import Mesh

_BLANK: dict[str, Any] = {
    **dict.fromkeys(("points", "wave_points", "axis"), np.zeros(3)),
    **dict.fromkeys(("size", "inertia", "added", "drag"), np.zeros(2)),
    **dict.fromkeys(("height", "waterplane", "buoyed", "fraction"), 0.0),
    **dict.fromkeys(("diffracts", "stretched", "adrift", "cable", "rides"), False),
    **dict.fromkeys(("slot", "width"), 0),
    "nodes": np.zeros(2, int),
    "owner": None,
}


class Placement(NamedTuple):
    """The sites at one displacement. `shapes` (p, 3, 12) give their motion from their cells'."""

    z: Array
    axis: Array
    height: Array
    shapes: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadPoints:
    """p load points. Each stands for a strip of a cylinder, a ball, or one direction of a cell.

    Parameters
    ----------
    u : (nodes, 6), the displacement of `mesh` at which the geometry holds.
    points, wave_points : (p, 3) m; where the load acts, and the centre of the wet section.
    axis : (p, 3) unit vectors; zero for a ball.
    height : (p,) m, of the strip's centre above the still surface.
    size : (p, 2) m, half the strip's length, and its radius.
    inertia, drag : (p, 2), across and along the axis; force per acceleration, kg, and force per
        speed squared, kg/m.
    added : (p, 2) kg, the added mass of a member's strip when it is wholly wet.
    waterplane : (p,) m², on which the elevation lifts the strip.
    buoyed : (p,) the share of the elevation that lifts it: less than one if its coefficients
        leave out the waves' pressure in some direction.
    diffracts, stretched : (p,) whether diffraction, and whether stretching, applies.
    adrift, cable : (p,) whether the wetness, and whether the inertia load, follows the motion.
    rides : (p,) whether the strip is wet up to the moving surface, wherever it has moved.
    nodes, fraction : (p, 2) the cell's nodes, with −1 for the second of a body; (p,) the place
        between them.
    slot, width : (p,) the first slot of the cell, and its number of DOFs.
    owner : (p,) elements, for messages.
    """

    mesh: Mesh
    u: Array
    in_air: bool
    points: Array
    wave_points: Array
    axis: Array
    height: Array
    size: Array
    inertia: Array
    added: Array
    drag: Array
    waterplane: Array
    buoyed: Array
    diffracts: Array
    stretched: Array
    adrift: Array
    cable: Array
    rides: Array
    nodes: Indices
    fraction: Array
    slot: Indices
    width: Indices
    owner: Array

    def __len__(self) -> int:
        return len(self.points)

    @classmethod
    def of(
        cls, parts: Sequence[dict[str, Any]], mesh: Mesh, u: Array, *, in_air: bool
    ) -> LoadPoints:
        """The sites that take any load, from `parts` that hold some of the fields each."""
        arrays = {}
        for name, blank in _BLANK.items():
            pieces = [np.empty((0, *np.shape(blank)), np.asarray(blank).dtype)]
            for part in parts:
                value = part.get(name, part["points"] if name == "wave_points" else blank)
                pieces.append(np.broadcast_to(value, (len(part["points"]), *np.shape(blank))))
            arrays[name] = np.concatenate(pieces)
        loaded = (arrays["inertia"] + arrays["drag"]).any(axis=1)
        kept = {name: np.ascontiguousarray(values[loaded]) for name, values in arrays.items()}
        return cls(mesh=mesh, u=u.copy(), in_air=in_air, **kept)

    @cached_property
    def still(self) -> Placement:
        """The placement at `u`."""
        return self.at(self.u)

    @cached_property
    def pattern(self) -> sparse.csr_array:
        """(3p, slots): the load on the slots from a unit force at each point."""
        own = np.arange(12) < self.width[:, None, None]
        point, direction, dof = np.nonzero(self.still.shapes * own)
        places = 3 * point + direction, self.slot[point] + dof
        size = 3 * len(self), len(self.mesh.slot_dofs)
        return sparse.csr_array((self.still.shapes[point, direction, dof], places), shape=size)

    def at(self, u: Array) -> Placement:
        """Return the placement at the displacement `u` (nodes, 6)."""
        if not len(self):  # spares compiling the kernel
            return Placement(self.height, self.axis, self.height, np.zeros((0, 3, 12)))
        cells = self.nodes, self.width, self.fraction
        geometry = self.points, self.axis, self.height, self.adrift
        return Placement(*_follow(self.mesh.positions, self.u, u, *cells, *geometry))

    def velocities(self, placement: Placement, v: Array) -> Array:
        """Return (p, 3) from the nodes' velocities `v` (nodes, 6)."""
        return _collect(placement.shapes, self.slot, self.width, self.mesh.slot_dofs, v.ravel())

    def diffraction(self, points: ArrayLike, wavenumber: Array) -> Array:
        """Return (m, n) factors on the horizontal inertia load of (m,) `points`."""
        chosen = np.asarray(points, dtype=int)
        factors, wide = np.ones((len(chosen), len(wavenumber)), complex), self.diffracts[chosen]
        if wide.any():
            radii, places = np.unique(self.size[chosen[wide], 1], return_inverse=True)
            factors[wide] = maccamy_fuchs(np.outer(radii, wavenumber))[places] / 2
        return factors


@kernel
def _follow(
    drawn: Array,
    before: Array,
    u: Array,
    nodes: Indices,
    width: Indices,
    fraction: Array,
    points: Array,
    axes: Array,
    heights: Array,
    adrift: Array,
) -> tuple[Array, Array, Array, Array]:
    count = len(points)
    z, axis, height = np.empty(count), np.empty((count, 3)), np.empty(count)
    shapes = np.zeros((count, 3, 12))
    for p in range(count):
        a, b, x = nodes[p, 0], nodes[p, 1], fraction[p]
        start = plus(vector(drawn[a], 0), 1.0, vector(u[a], 0))
        if b < 0:
            turn = compose(quaternion(vector(u[a], 3)), inverse(quaternion(vector(before[a], 3))))
            centre = plus(vector(drawn[a], 0), 1.0, vector(before[a], 0))
            arm = rotate(turn, plus(vector(points[p], 0), -1.0, centre))
            put(axis[p], 0, rotate(turn, vector(axes[p], 0)))
            z[p] = start[2] + arm[2]
            for i in range(3):
                j, k = (i + 1) % 3, (i + 2) % 3
                shapes[p, i, i], shapes[p, i, 3 + j], shapes[p, i, 3 + k] = 1.0, arm[k], -arm[j]
        else:
            chord = plus(plus(vector(drawn[b], 0), 1.0, vector(u[b], 0)), -1.0, start)
            length = math.sqrt(chord[0] ** 2 + chord[1] ** 2 + chord[2] ** 2) + 1e-300
            z[p] = start[2] + x * chord[2]
            for i in range(3):
                axis[p, i] = chord[i] / length
                shapes[p, i, i], shapes[p, i, 3 + i] = 1 - x, x
            if width[p] == 12:
                put_bending_shapes(axis[p], length, x, shapes[p])
        if not adrift[p]:
            z[p] = points[p, 2]
        height[p] = heights[p] + (z[p] - points[p, 2])
    return z, axis, height, shapes


@kernel
def _collect(shapes: Array, slot: Indices, width: Indices, dofs: Indices, v: Array) -> Array:
    velocities = np.zeros((len(shapes), 3))
    for p in range(len(shapes)):
        for j in range(width[p]):
            for i in range(3):
                velocities[p, i] += shapes[p, i, j] * v[dofs[slot[p] + j]]
    return velocities


@kernel
def spread(shapes: Array, first: Indices, width: Indices, forces: Array, loads: Array) -> None:
    """Add (p, 3, t) `forces` to the (n, t) `loads`, in which a site's cell starts at `first`."""
    for p in range(len(shapes)):
        for j in range(width[p]):
            x, y, z, row = shapes[p, 0, j], shapes[p, 1, j], shapes[p, 2, j], first[p] + j
            for t in range(forces.shape[2]):
                loads[row, t] += x * forces[p, 0, t] + y * forces[p, 1, t] + z * forces[p, 2, t]
