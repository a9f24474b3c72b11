"""The contract of cells that stand in the ground, which carries only so much."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from fem.assembly.mesh import Mesh
from fem.errors import CapacityError, warn
from fem.numerics.arrays import Array, Indices


class Overload(NamedTuple):
    """What has happened to the ground in one `frame`. Unless it has `collapsed`, the rest holds."""

    frame: int
    message: str
    collapsed: bool

    def report(self, where: str = "") -> None:
        """Raise the error, or give the warning; `where` names the case or the time."""
        if self.collapsed:
            raise CapacityError(f"the loads are past the soil's capacity{where}: {self.message}")
        warn(f"the soil's capacity is reached{where}: {self.message}")


class EmbeddedBatch(ABC):
    """What a batch of such cells answers, besides its forces."""

    nodes: Indices

    @abstractmethod
    def overload(self, frames: Array) -> Overload | None:
        """The worst that the displacements `frames` (k, nodes, 6) do to the ground, if anything."""

    @abstractmethod
    def exhausted(self, u: Array) -> str | None:
        """Which resistance is nearly used up at `u` (nodes, 6), with the cure, if one is."""

    @abstractmethod
    def review_linear(self, before: Array, after: Array, limit: float) -> bool:
        """Warn, and return true, if a linear motion between these displacements (nodes, 6) gives
        the ground forces that are wrong by over the share `limit`."""

    @abstractmethod
    def fixity_nodes(self) -> Indices:
        """Nodes at which rigid supports would give the buckling lengths that the ground does."""


def embedded_in(mesh: Mesh) -> list[EmbeddedBatch]:
    return [batch for batch in mesh.batches if isinstance(batch, EmbeddedBatch)]


def overload_of(mesh: Mesh, frames: Array) -> Overload | None:
    """The worst `Overload` of any batch."""
    found = filter(None, (batch.overload(frames) for batch in embedded_in(mesh)))
    return max(found, key=lambda own: own.collapsed, default=None)
