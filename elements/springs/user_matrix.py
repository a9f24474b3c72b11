"""The user's own 6 x 6 matrices on a node."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from elements.springs.spring import GroundSpringBatch
from fem import checks
from fem.assembly.batch import Batch
from fem.assembly.element import Element
from fem.assembly.force_model import ForceModel
from fem.assembly.mesh import Mesh
from fem.assembly.rigid import rigid_bodies
from fem.errors import ModelError
from fem.numerics.arrays import Array
from fem.structure.node import Node


@dataclass(frozen=True, eq=False, repr=False)
class UserMatrix(Element):
    """Mass, damping and stiffness between `node` and the ground, about the node in global axes.

    Each is a symmetric (6, 6) matrix or its diagonal (6,), in SI units. The mass is like an added
    mass: it turns with the node, has no weight and is no part of `Model.mass`. The stiffness may
    be negative, as that of buoyancy alone can be. With a stiffness or a damping the element is a
    support, whose whole force is a reaction. A mass alone is carried by the structure.
    """

    node: Node
    _: KW_ONLY
    mass: ArrayLike | None = None
    damping: ArrayLike | None = None
    stiffness: ArrayLike | None = None

    def __post_init__(self) -> None:
        for name in ("mass", "damping", "stiffness"):
            check = checks.symmetric if name == "stiffness" else checks.semidefinite
            given = np.zeros(6) if getattr(self, name) is None else getattr(self, name)
            checks.keep(self, **{name: check(f"the {name} of {self}", given, 6)})
        if not np.any([self.mass, self.damping, self.stiffness]):  # type: ignore[arg-type]
            raise ModelError(f"{self} does nothing; give it a mass, a damping or a stiffness")

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.node,)

    @property
    def batch_type(self) -> type[Batch]:
        supports = np.any([self.damping, self.stiffness])  # type: ignore[arg-type]
        return UserMatrixBatch if supports else AddedMassBatch

    @property
    def _founds(self) -> bool:
        return bool(self.matrices()[0][2, 2] > 0)

    @property
    def _to_ground(self) -> Array:
        return self.matrices()[0][:3, :3]

    def matrices(self) -> tuple[Array, Array, Array]:
        """Stiffness, damping and axes, as a spring to the ground gives them."""
        return np.asarray(self.stiffness), np.asarray(self.damping), np.eye(3)


class UserMatrixBatch(GroundSpringBatch):
    """Springs to the ground that also have mass."""

    def __init__(self, elements: Sequence[UserMatrix], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        self._mass = np.array([element.mass for element in elements])

    def models(self) -> list[ForceModel]:
        return [*super().models(), rigid_bodies(self, self._mass)]

    def own_mass(self) -> None:
        return None

    def touched(self) -> Array:
        return (
            (self._mass != 0).any(axis=1) | (self._stiffness != 0).any(axis=1) | super().touched()
        )


class AddedMassBatch(UserMatrixBatch):
    """Masses alone, whose inertia is no reaction."""

    grounded = False
