"""Springs and dashpots, between two nodes or to the ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.batch import Batch
from fem.assembly.compiled_batch import CompiledBatch
from fem.assembly.element import Element
from fem.assembly.force_model import CompiledModel, ForceModel, Request, Trial, gather
from fem.assembly.line_batch import member_axes
from fem.assembly.mesh import Mesh
from fem.errors import ModelError
from fem.numerics.arrays import Array, scratch
from fem.numerics.records import Reals2, Reals3, Record, Routine
from fem.numerics.rotations import ZERO, plus, rotation_matrices, vector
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

    @property
    def _founds(self) -> bool:
        stiffness, _, axes = self.matrices()
        return bool(axes[:, 2] @ stiffness[:3, :3] @ axes[:, 2] > 1e-12 * stiffness[:3, :3].trace())

    @property
    def _to_ground(self) -> Array | None:
        if self.b is not None:
            return None
        stiffness, _, axes = self.matrices()
        return axes.T @ stiffness[:3, :3] @ axes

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


class Springs(Record):
    """Linear laws on the six gaps of `fem.structure.ties`, which `preload` (n, 6) adds to."""

    positions: Reals2
    axes: Reals3
    stiffness: Reals3
    damping: Reals3
    preload: Reals2


class SpringBatch(CompiledBatch):
    """Springs and dashpots between two nodes."""

    def __init__(self, elements: Sequence[Any], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        parts = zip(*(element.matrices() for element in elements), strict=True)
        self._stiffness, self._damping, self._axes = map(np.array, parts)
        self._preload = np.zeros((len(self), 6))

    def models(self) -> list[ForceModel]:
        return [self._springs(self._stiffness, self._damping, self._preload)]

    def stiffness(self) -> Array:
        return self._on_dofs(self._stiffness)

    def touched(self) -> Array:
        used = np.einsum("nii->ni", self._stiffness + self._damping) != 0
        return np.einsum("nii->ni", self._on_dofs(used[:, :, None] * np.eye(6))) > 1e-24

    def axes(self, u: Array) -> Array:
        if self.nodes_per_cell == 1:
            return np.broadcast_to(self._axes, (*u.shape[:-2], *self._axes.shape))
        return self._axes @ rotation_matrices(-u[..., self.nodes[:, 0], 3:])

    def _on_dofs(self, matrices: Array) -> Array:
        """`matrices` (n, 6, 6) on the gaps, as matrices on the DOFs of the drawn shape."""
        springs = self._springs(matrices, matrices, np.zeros_like(self._preload))
        return springs.tangent(self.rest, Request())

    def _springs(self, stiffness: Array, damping: Array, preload: Array) -> CompiledModel:
        laws = {"stiffness": stiffness, "damping": damping, "preload": preload}
        data = Springs(positions=self.positions, axes=self._axes, **laws)
        return CompiledModel(self, _add_springs, data)


class GroundSpringBatch(SpringBatch):
    """Springs whose other end is the ground."""

    nodes_per_cell, grounded = 1, True


@Routine
def _add_springs(springs: Springs, trial: Trial) -> None:
    request, width = trial.request, trial.force.shape[1]
    first, beta = 12 - width, request.strain_damping
    gradients, curvature = scratch(72).reshape(6, 12), scratch(144).reshape(12, 12)
    gaps, rates, loads, v, driven = scratch(6), scratch(6), scratch(6), scratch(12), scratch(12)
    for cell in range(len(trial.nodes)):
        k, c, axes = springs.stiffness[cell], springs.damping[cell], springs.axes[cell]
        a = -1 if first else trial.nodes[cell, 0]
        now = pose(springs.positions, trial.u, a, trial.nodes[cell, -1])
        if request.moving:
            gather(trial, cell, v, driven)
        for i in range(6):
            gaps[i] = gap(now, vector(axes[i % 3], 0), i >= 3, gradients[i])
            gaps[i], rates[i] = gaps[i] + springs.preload[cell, i], 0.0
            for j in range(width):
                rates[i] += gradients[i, first + j] * v[j]
        for i in range(6):
            loads[i] = 0.0
            for j in range(6):
                loads[i] += k[i, j] * (gaps[j] + beta * rates[j]) + c[i, j] * rates[j]
            for j in range(width):
                trial.force[cell, j] += loads[i] * gradients[i, first + j]
        if not request.matrices:
            continue
        curvature[:] = 0.0
        for start in (0, 3):
            load = ZERO
            for i in range(start, start + 3):
                size = trial.prestress[cell, i - 6] if len(trial.prestress) else loads[i]
                load = plus(load, request.stiffness * size, vector(axes[i % 3], 0))
            add_curvature(now, load, start == 3, curvature)
        for i in range(6):
            for j in range(6):
                law = request.stiffness * k[i, j] + request.damping * (c[i, j] + beta * k[i, j])
                for p in range(12 if law else 0):
                    for q in range(12):
                        curvature[p, q] += gradients[i, p] * law * gradients[j, q]
        for p in range(width):
            for q in range(width):
                trial.matrix[cell, p, q] += curvature[first + p, first + q]
