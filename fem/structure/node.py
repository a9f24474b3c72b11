"""Nodes and the names of their degrees of freedom (DOFs)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fem import checks
from fem.numerics.arrays import Array

DOF_NAMES = ("ux", "uy", "uz", "rx", "ry", "rz")


class ModelId(int):
    """A random number that tells one model's nodes from another's. It describes nothing."""

    __slots__ = ()


class Node(NamedTuple):
    """A point with three translations and three rotations. `Model.node` makes them.

    `x`, `y` and `z` are the drawn coordinates in m; `number` is the node's row in arrays over
    all nodes. Nodes compare by value, so they still find their results after pickling.
    """

    number: int
    x: float
    y: float
    z: float
    name: str | None
    model_id: int

    @property
    def position(self) -> Array:
        """Drawn coordinates in m, shape (3,)."""
        return np.array((self.x, self.y, self.z))

    def __repr__(self) -> str:
        label = self.number if self.name is None else repr(self.name)
        return f"node {label} at ({self.x:g}, {self.y:g}, {self.z:g})"


def dof_numbers(names: Iterable[str] | str) -> tuple[int, ...]:
    """Positions 0-5 of DOFs named "ux" to "rz", ascending."""
    names = [names] if isinstance(names, str) or not np.iterable(names) else list(names)  # type: ignore[list-item]
    for name in names:
        checks.one_of("a DOF name", name, DOF_NAMES)
    return tuple(sorted({DOF_NAMES.index(name) for name in names}))
