"""Springs and dashpots, between two nodes or to the ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.element import Batch, Element, member_axes
from fem.assembly.mesh import Mesh
from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices, kernel
from fem.numerics.rotations import plus, rotation_matrices, vector
from fem.structure.node import Node
from fem.structure.ties import add_curvature, gap, pose


@dataclass(frozen=True, eq=False, repr=False)
class Spring(Element):
    """A linear spring, and optionally a dashpot, from node `a` to node `b` or to the ground.

    It resists the motion of `b` relative to `a` in its own axes, which turn with `a`. Between
    nodes that are apart it sits at `b`, on a rigid arm from `a`, so that moments balance. For a
    spring that always points from node to node, as they move, use a `Bar`.

    Parameters
    ----------
    stiffness : N/m and N·m/rad: one number along the spring's x axis, three for translations,
        six for all DOFs, or a symmetric (6, 6) matrix.
    damping : N·s/m and N·m·s/rad, in the same forms.
    axes : (3, 3) the spring's x, y and z as rows. By default they are global, or, if the spring
        is given as single numbers, x points from `a` to `b`.
    """

    a: Node
    b: Node | None = None
    _: KW_ONLY
    stiffness: ArrayLike | None = None
    damping: ArrayLike | None = None
    axes: ArrayLike | None = None

    def __post_init__(self) -> None:
        if self.a == self.b or not all(isinstance(node, Node) for node in self.nodes):
            raise ModelError(f"{self} needs one node or two different ones, then stiffness=...")
        if not np.any(self.matrices()[:2]):
            raise ModelError(f"{self} does nothing; give it a stiffness or a damping")

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.a,) if self.b is None else (self.a, self.b)

    @property
    def batch_type(self) -> type[Batch]:
        return GroundSpringBatch if self.b is None else SpringBatch

    def matrices(self) -> tuple[Array, Array, Array]:
        """Stiffness and damping (6, 6) in the spring's axes, and those axes (3, 3)."""
        given = [value for value in (self.stiffness, self.damping) if value is not None]
        numbers = [not np.iterable(value) for value in given]
        if self.axes is not None:
            axes = checks.axes(f"the axes of {self}", self.axes)
        elif not any(numbers):
            axes = np.eye(3)
        elif all(numbers) and self.b is not None and self.a[1:4] != self.b[1:4]:
            axes = member_axes((self.b.position - self.a.position)[None])[0]
        else:
            raise ModelError(f"one number gives {self} no direction; give three or six, or axes=")
        return self._matrix("stiffness"), self._matrix("damping"), axes

    def _matrix(self, name: str) -> Array:
        value = getattr(self, name)
        if value is None:
            return np.zeros((6, 6))
        given = np.array(value, dtype=object)
        if given.ndim < 2 and given.size in (1, 3):
            value = [*given.ravel().tolist(), 0, 0, 0, 0, 0][:6]
        return checks.semidefinite(f"the {name} of {self}", value, 6)


@dataclass(frozen=True, eq=False, repr=False)
class Dashpot(Spring):
    """A `Spring` that has `damping` alone: `Dashpot(a, b, damping=...)`."""


class SpringBatch(Batch):
    """Cells that resist the six gaps of `fem.structure.ties`."""

    constant_mass = False

    def __init__(self, elements: Sequence[Any], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        parts = zip(*(element.matrices() for element in elements), strict=True)
        self._stiffness, self._damping, self._axes = map(np.array, parts)
        self._ends = np.pad(self.nodes, [(0, 0), (2 - self.nodes_per_cell, 0)], constant_values=-1)
        self._own = slice(12 - self.dofs.shape[1], 12)

    def stiffness(self) -> Array:
        return self._project(self._stiffness, self.rest)

    def damping(self, u: Array) -> Array | None:
        return self._project(self._damping, u) if self._damping.any() else None

    def force(self, u: Array) -> Array:
        gaps, gradients = self._gaps(u)
        return (gaps[:, None] @ self._stiffness @ gradients)[:, 0]

    def tangent(self, u: Array, prestress: Array | None = None) -> Array:
        if prestress is None:
            loads = (self._gaps(u)[0][:, None] @ self._stiffness)[:, 0]
        else:
            loads = prestress[:, -6:].copy()
        geometric = _curvature(self.positions, self._ends, self._axes, loads, u)
        return self._project(self._stiffness, u) + geometric[:, self._own, self._own]

    def touched(self) -> Array:
        used = np.einsum("nii->ni", self._stiffness + self._damping) != 0
        return (used[:, :, None] * np.abs(self._gaps(self.rest)[1]) > 1e-12).any(axis=1)

    def axes(self, u: Array) -> Array:
        if self.nodes_per_cell == 1:
            return self._axes
        return self._axes @ rotation_matrices(u[self.nodes[:, 0], 3:]).swapaxes(1, 2)

    def _gaps(self, u: Array) -> tuple[Array, Array]:
        gaps, gradients = _gaps(self.positions, self._ends, self._axes, u)
        return gaps, gradients[:, :, self._own]

    def _project(self, matrices: Array, u: Array) -> Array:
        gradients = self._gaps(u)[1]
        return gradients.swapaxes(1, 2) @ matrices @ gradients


class GroundSpringBatch(SpringBatch):
    """Springs whose other end is the ground."""

    nodes_per_cell = 1


@kernel
def _gaps(positions: Array, ends: Indices, axes: Array, u: Array) -> tuple[Array, Array]:
    gaps, gradients = np.empty((len(ends), 6)), np.empty((len(ends), 6, 12))
    for cell in range(len(ends)):
        now = pose(positions, u, ends[cell, 0], ends[cell, 1])
        for k in range(6):
            gaps[cell, k] = gap(now, vector(axes[cell, k % 3], 0), k >= 3, gradients[cell, k])
    return gaps, gradients


@kernel
def _curvature(positions: Array, ends: Indices, axes: Array, loads: Array, u: Array) -> Array:
    matrices = np.zeros((len(ends), 12, 12))
    for cell in range(len(ends)):
        now = pose(positions, u, ends[cell, 0], ends[cell, 1])
        for start in (0, 3):
            load = (0.0, 0.0, 0.0)
            for k in range(3):
                load = plus(load, loads[cell, start + k], vector(axes[cell, k], 0))
            add_curvature(now, load, start == 3, matrices[cell])
    return matrices
