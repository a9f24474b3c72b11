"""A rigid mass on a node."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.element import Batch, Element
from fem.assembly.mesh import Mesh
from fem.numerics.arrays import Array, Indices, kernel
from fem.numerics.rotations import (
    add_lever_stiffness,
    cross,
    dot,
    inverse,
    plus,
    put,
    quaternion,
    rigid_motions,
    rotate,
    vector,
)
from fem.structure.node import Node


@dataclass(frozen=True, eq=False, repr=False)
class PointMass(Element):
    """A `mass` in kg (not a weight) that moves and turns with `node`. It displaces no water.

    Parameters
    ----------
    offset : (3,) m from the node to the centre of mass.
    inertia : kg·m² about the centre of mass in global axes: (3,) moments or a (3, 3) tensor.
    weightless : keep the mass but leave out its weight, where that is balanced by other means.
    """

    node: Node
    mass: float
    _: KW_ONLY
    offset: ArrayLike = (0.0, 0.0, 0.0)
    inertia: ArrayLike = (0.0, 0.0, 0.0)
    weightless: bool = False

    def __post_init__(self) -> None:
        inertia = checks.semidefinite(f"the inertia of {self}", self.inertia, 3)
        (checks.non_negative if inertia.any() else checks.positive)(
            f"the mass of {self}", self.mass
        )
        checks.keep(
            self, inertia=inertia, offset=checks.array(f"the offset of {self}", self.offset, (3,))
        )

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.node,)

    @property
    def batch_type(self) -> type[Batch]:
        return PointMassBatch


class PointMassBatch(Batch):
    """Rigid bodies of one node each."""

    nodes_per_cell = 1

    def __init__(self, elements: Sequence[PointMass], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        mass = np.array([element.mass for element in elements], dtype=float)
        self._offsets = np.array([element.offset for element in elements])
        self._weights = self.gravity * mass * [not element.weightless for element in elements]
        self._mass = rigid_mass(mass, self._offsets, np.array([e.inertia for e in elements]))
        self.constant_mass = not self._mass[:, 3:].any()

    def stiffness(self) -> None:
        return None

    def mass(self, u: Array) -> Array:
        return turned_matrices(self.nodes, self._mass, u) if u.any() else self._mass

    def weight(self) -> Array:
        down = np.outer(self._weights, (0.0, 0.0, -1.0))
        return np.hstack([down, np.cross(self._offsets, down)])

    def drawn_force(self) -> Array:
        return -self.weight()

    def force(self, u: Array) -> Array:
        return hanging_force(self.nodes, self._offsets, self._weights, u)

    def tangent(self, u: Array, prestress: Array | None = None) -> Array:
        weights = self._weights if prestress is None else prestress[:, 2].copy()
        return hanging_tangent(self.nodes, self._offsets, weights, u)

    def velocity_force(self, u: Array, v: Array) -> Array | None:
        return None if self.constant_mass else spinning_force(self.nodes, self._mass, u, v)

    def touched(self) -> Array:
        return np.einsum("nii->ni", self._mass) > 0


def rigid_mass(mass: Array, offsets: Array, inertia: Array) -> Array:
    """(n, 6, 6) about the nodes, of bodies with `inertia` (n, 3, 3) about their own centres."""
    central = np.zeros((len(mass), 6, 6))
    central[:, :3, :3], central[:, 3:, 3:] = mass[:, None, None] * np.eye(3), inertia
    transfer = rigid_motions(offsets)
    return transfer.swapaxes(1, 2) @ central @ transfer


@kernel
def turned_matrices(nodes: Indices, matrices: Array, u: Array) -> Array:
    """`matrices` (n, 6, 6) that are fixed in bodies, in global axes at `u`."""
    turned = matrices.copy()
    for cell in range(len(nodes)):
        q, matrix = quaternion(vector(u[nodes[cell, 0]], 3)), turned[cell]
        for _ in range(2):  # turn the rows, transpose, and again
            for i in range(6):
                for j in (0, 3):
                    put(matrix[i], j, rotate(q, vector(matrix[i], j)))
            for i in range(6):
                for j in range(i):
                    matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]
    return turned


@kernel
def hanging_force(nodes: Indices, offsets: Array, weights: Array, u: Array) -> Array:
    """(n, 6) that holds up `weights` (n,) in N, at `offsets` (n, 3) which turn with the nodes."""
    forces = np.empty((len(nodes), 6))
    for cell in range(len(nodes)):
        arm = rotate(quaternion(vector(u[nodes[cell, 0]], 3)), vector(offsets[cell], 0))
        put(forces[cell], 0, (0.0, 0.0, weights[cell]))
        put(forces[cell], 3, cross(arm, (0.0, 0.0, weights[cell])))
    return forces


@kernel
def hanging_tangent(nodes: Indices, offsets: Array, weights: Array, u: Array) -> Array:
    """(n, 6, 6) the tangent of `hanging_force`."""
    matrices = np.zeros((len(nodes), 6, 6))
    for cell in range(len(nodes)):
        arm = rotate(quaternion(vector(u[nodes[cell, 0]], 3)), vector(offsets[cell], 0))
        add_lever_stiffness(matrices[cell], 3, arm, (0.0, 0.0, weights[cell]))
    return matrices


@kernel
def spinning_force(nodes: Indices, masses: Array, u: Array, v: Array) -> Array:
    """(n, 6) the terms of Kirchhoff's equations that are quadratic in the velocities `v`.

    `masses` (n, 6, 6) turn with the bodies. For a `rigid_mass` the terms are ω × (ω × m c) and
    ω × J ω; added mass that differs by direction also gives the Munk moment.
    """
    forces, momentum = np.empty((len(nodes), 6)), np.empty(6)
    for cell in range(len(nodes)):
        q, mass = quaternion(vector(u[nodes[cell, 0]], 3)), masses[cell]
        speed = rotate(inverse(q), vector(v[nodes[cell, 0]], 0))
        spin = rotate(inverse(q), vector(v[nodes[cell, 0]], 3))
        for i in range(6):
            momentum[i] = dot(vector(mass[i], 0), speed) + dot(vector(mass[i], 3), spin)
        linear, swerve = vector(momentum, 0), cross(spin, speed)
        put(forces[cell], 0, cross(spin, linear))
        put(forces[cell], 3, plus(cross(spin, vector(momentum, 3)), 1.0, cross(speed, linear)))
        for i in range(6):
            forces[cell, i] -= dot(vector(mass[i], 0), swerve)
        for j in (0, 3):
            put(forces[cell], j, rotate(q, vector(forces[cell], j)))
    return forces
