"""The contract by which elements give their derivatives with respect to section sizes."""

from abc import abstractmethod
from typing import NamedTuple

from fem.assembly.element import Element
from fem.assembly.line_batch import LineBatch
from fem.numerics.arrays import Array


class SizeDerivative(NamedTuple):
    """Derivatives of what the `Batch` methods of these names give for the drawn shape."""

    stiffness: Array
    mass: Array
    own_mass: Array
    weight: Array


class SizedBatch(LineBatch):
    """Members that can be design variables. Their damping does not depend on their size."""

    @abstractmethod
    def size_of(self, element: Element, size: str) -> float:
        """The least value of `size` along `element`, m; `ModelError` if it cannot be varied."""

    @abstractmethod
    def resized(self, element: Element, changes: dict[str, Array]) -> Element:
        """A copy of `element` with each size changed by (2,) m at its two ends."""

    @abstractmethod
    def size_derivative(self, size: str, rates: Array) -> SizeDerivative:
        """Derivatives as `size` grows at `rates` (n, 2) at the ends of each cell."""
