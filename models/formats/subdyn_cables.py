"""What SubDyn's cable has beyond a bar."""

from dataclasses import dataclass

import numpy as np

from fem import Node
from fem.assembly.batch import Batch
from fem.assembly.element import Element
from fem.numerics.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class CubicShares(Element):
    """Makes a bar of this `mass` in kg share it sideways as 13/35 and 9/70, not as 1/3 and 1/6.

    It adds nothing to the total mass or the weight.
    """

    a: Node
    b: Node
    mass: float

    @property
    def nodes(self) -> tuple[Node, ...]:
        return self.a, self.b

    @property
    def batch_type(self) -> type[Batch]:
        return CubicSharesBatch


class CubicSharesBatch(Batch):
    dofs_per_node = 3

    def stiffness(self) -> None:
        return None

    def own_mass(self) -> None:
        return None

    def mass(self, u: Array) -> Array:
        chord = np.diff(self.positions[self.nodes], axis=1)
        across = np.eye(3) - chord * chord.transpose(0, 2, 1) / (chord**2).sum(2, keepdims=True)
        masses = self.per_cell([element.mass for element in self.elements])
        return np.kron([[1, -1], [-1, 1]], (13 / 35 - 1 / 3) * masses[:, None, None] * across)
