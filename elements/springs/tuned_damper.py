"""A tuned mass damper."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elements.springs.spring import SpringBatch
from fem import checks
from fem.assembly.batch import Batch
from fem.assembly.element import Builder, Element
from fem.assembly.force_model import ForceModel
from fem.assembly.mesh import Mesh
from fem.assembly.rigid import rigid_bodies
from fem.errors import ModelError
from fem.numerics.arrays import Array
from fem.structure.node import DOF_NAMES, Node, dof_numbers


@dataclass(frozen=True, eq=False, repr=False)
class TunedMassDamper(Element):
    """A mass on a spring and a dashpot, which slides on a straight track that turns with `node`.

    The mass has a node of its own, `model.nodes_of(damper)[1]`, which starts at `node`. The spring
    is preloaded, so that the mass rests there under its weight. On a body that tilts, gravity
    drives the mass along the track, and lowers the body's stiffness in tilt by (m g)²/k: analyse
    about a state, or nonlinearly, to include that.

    Parameters
    ----------
    mass : kg.
    frequency : Hz, of the mass on its spring while `node` is held.
    ratio : of critical damping, likewise.
    dofs : the directions in which it slides, among "ux", "uy" and "uz".
    axes : (3, 3) the x, y and z of `dofs` as rows; global by default.
    weightless : keep the mass but leave out its weight.
    """

    node: Node
    mass: float
    frequency: float
    ratio: float
    _: KW_ONLY
    dofs: Sequence[str] = ("ux", "uy")
    axes: ArrayLike | None = None
    weightless: bool = False

    def __post_init__(self) -> None:
        checks.positive(f"the mass of {self}", self.mass)
        checks.positive(f"the frequency of {self}", self.frequency)
        checks.non_negative(f"the damping ratio of {self}", self.ratio)
        if not self._sliding or max(self._sliding) > 2:
            raise ModelError(f"{self} slides in {self.dofs!r}; choose among 'ux', 'uy' and 'uz'")
        axes = np.eye(3) if self.axes is None else checks.axes(f"the axes of {self}", self.axes)
        checks.keep(self, axes=axes)

    @classmethod
    def den_hartog(
        cls, node: Node, mass: float, *, modal_mass: float, frequency: float, **options: Any
    ) -> TunedMassDamper:
        """The damper with the lowest resonance peak on one undamped mode of `frequency` (Hz).

        `modal_mass` (kg) is for a unit motion along the track: 1/φ² of a mass-normalised shape.
        With μ = mass/modal_mass, the frequencies are as 1 to 1 + μ, and ζ² = 3μ/(8(1 + μ)³).
        """
        mu = checks.positive("the damper's mass", mass) / checks.positive("modal_mass", modal_mass)
        tuned = checks.positive("the mode's frequency", frequency) / (1 + mu)
        return cls(node, mass, tuned, math.sqrt(3 * mu / (8 * (1 + mu) ** 3)), **options)

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.node,)

    @property
    def batch_type(self) -> type[Batch]:
        return TunedDamperBatch

    @property
    def layout(self) -> tuple[Any, ...]:
        return self.nodes, self._sliding, np.asarray(self.axes).tolist()

    def connect(self, model: Builder) -> Sequence[Node]:
        slider = model.node(*self.node.position)
        guided = [name for dof, name in enumerate(DOF_NAMES) if dof not in self._sliding]
        model.joint(self.node, slider, *guided, axes=self.axes)
        return self.node, slider

    def matrices(self) -> tuple[Array, Array, Array]:
        """Stiffness and damping (6, 6) in the damper's axes, and those axes (3, 3)."""
        omega, along = 2 * math.pi * self.frequency, np.isin(np.arange(6), self._sliding)
        mass = np.diag(self.mass * along)
        return omega**2 * mass, 2 * self.ratio * omega * mass, np.asarray(self.axes)

    @property
    def _sliding(self) -> tuple[int, ...]:
        return tuple(dof_numbers(self.dofs))


class TunedDamperBatch(SpringBatch):
    """Preloaded springs with a mass on their second node."""

    def __init__(
        self, elements: Sequence[TunedMassDamper], chains: Sequence[Sequence[int]], mesh: Mesh
    ):
        super().__init__(elements, chains, mesh)
        mass = np.array([damper.mass for damper in elements], dtype=float)
        self._mass = np.multiply.outer(mass, np.diag([1.0, 1, 1, 0, 0, 0]))
        self._weights = self.gravity * mass * [not damper.weightless for damper in elements]
        springs = np.einsum("nii->ni", self._stiffness)[:, :3]
        carried = -self._axes[:, :, 2] * self._weights[:, None]
        np.divide(carried, springs, out=self._preload[:, :3], where=springs > 0)

    def models(self) -> list[ForceModel]:
        offsets = np.zeros((len(self), 3))
        slider = rigid_bodies(self, self._mass, weights=self._weights, offsets=offsets)
        return [*super().models(), slider]

    def weight(self) -> Array:
        return np.outer(-self._weights, np.arange(12) == 8)

    def tangent(self, u: Array, prestress: Array | None = None) -> Array:
        if prestress is not None:  # the spring's own force lacks the weight, in the cell's axes
            prestress = prestress.copy()
            prestress[:, 6:9] -= self.axes(u)[:, :, 2] * self._weights[:, None]
        return super().tangent(u, prestress)

    def touched(self) -> Array:
        return super().touched() | (np.arange(12) // 3 == 2)
