"""What describes an element. Assembly hands all elements of one kind to a `Batch`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

from numpy.typing import ArrayLike

from fem.numerics.arrays import Array
from fem.structure.node import Node
from fem.water import Sea

if TYPE_CHECKING:
    from fem.assembly.batch import Batch


class Builder(Protocol):
    """What an element may ask of the `Model` that it joins."""

    gravity: float
    sea: Sea | None

    def node(self, x: float, y: float, z: float, name: str | None = None) -> Node: ...

    def divide(self, a: Node, b: Node, divisions: int) -> list[Node]: ...

    def joint(self, a: Node, b: Node, *dofs: str, axes: ArrayLike | None = None) -> None: ...


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Element(ABC):
    """Base of all elements.

    Parameters
    ----------
    name : shown in messages and tables.
    group : a label shared by elements that belong together, for VTK files and energy shares.
    """

    name: str | None = None
    group: str | None = None

    key: ClassVar[tuple[int, int] | None] = None
    """Stamped by `Model.add`; finds the element's results, also after pickling."""

    @property
    @abstractmethod
    def nodes(self) -> tuple[Node, ...]:
        """The nodes that the user gave."""

    @property
    @abstractmethod
    def batch_type(self) -> type[Batch]:
        """The batch that computes this element."""

    def connect(self, model: Builder) -> Sequence[Node]:
        """Make any further nodes and ties, and return the chain of nodes that the cells join."""
        return self.nodes

    @property
    def layout(self) -> tuple[Any, ...]:
        """All that `connect` depends on. A replacement with the same layout keeps the chain."""
        return self.nodes

    @property
    def _founds(self) -> bool:
        """Whether it may stand for a foundation: a pile or a spring, but no body or member."""
        return self.batch_type._founds()

    @property
    def _to_ground(self) -> Array | None:
        """(3, 3) the stiffness in translation of a spring to the ground, as drawn, in N/m."""
        return None

    @property
    def _gyration(self) -> float:
        """The greatest radius of gyration of a beam's section, m; zero for other elements."""
        return 0.0

    def _on_moved(self, nodes: Mapping[str, Any]) -> Self:
        """A copy whose `nodes`, by the names of their fields, are at other places."""
        return replace(self, **nodes)

    def surface(self) -> tuple[Array, Sequence[Sequence[int]]] | None:
        """For drawing a body: points (m, 3) in m from its first node, and polygons over them."""
        return None

    def __repr__(self) -> str:
        kind = type(self).__name__
        if self.name is not None:
            return f"{kind} {self.name!r}"
        return f"{kind} on {' and '.join(map(repr, self.nodes))}"
