"""The contract between elements and the rest of the package.

An `Element` is a light description. Assembly hands all elements of one kind to a `Batch`, which
holds them as arrays of cells; a member with ten divisions is ten cells. Solvers see batches only.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices
from fem.structure.node import Node

if TYPE_CHECKING:
    from fem.assembly.action import Action
    from fem.assembly.mesh import Mesh
    from fem.model import Model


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

    def connect(self, model: Model) -> Sequence[Node]:
        """Make any further nodes and ties, and return the chain of nodes that the cells join."""
        return self.nodes

    @property
    def layout(self) -> tuple[Any, ...]:
        """All that `connect` depends on. A replacement with the same layout keeps the chain."""
        return self.nodes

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


class Batch(ABC):
    """All elements of one kind, as arrays over n cells of d DOFs each.

    `u`, `v` and `a` are the displacements, velocities and accelerations of all nodes of the mesh,
    shape (nodes, 6), with rotations as rotation vectors. Vectors (n, d) and symmetric matrices
    (n, d, d) are in global axes, and None stands for zero. Callers never change them in place.
    A linear element need only give `stiffness` and `mass`.

    Attributes
    ----------
    nodes : (n, nodes_per_cell) node numbers.
    dofs : (n, d) positions in the flattened `u`.
    owner : (n,) the position in `elements` of each cell's element.
    first : (elements + 1,) the first cell of each element.
    """

    nodes_per_cell: ClassVar[int] = 2
    dofs_per_node: ClassVar[int] = 6

    nonlinear = False
    """Whether these cells make solvers follow large displacements without being asked."""

    constant_mass = True
    """Whether `mass` and `damping` ignore `u`, which saves work in a time history."""

    def __init__(self, elements: Sequence[Any], chains: Sequence[Sequence[int]], mesh: Mesh):
        self.elements = list(elements)
        self.positions, self.gravity, self.sea = mesh.positions, mesh.gravity, mesh.sea
        self.lumped_mass, self.rest = mesh.lumped_mass, mesh.rest
        overlap = self.nodes_per_cell - 1
        counts = np.fromiter(map(len, chains), int, len(chains)) - overlap
        self.first = np.concatenate([[0], np.cumsum(counts)])
        self.owner = np.repeat(np.arange(len(counts)), counts)
        starts = np.arange(len(self.owner)) + overlap * self.owner
        flat = np.fromiter(chain.from_iterable(chains), int)
        self.nodes: Indices = flat[starts[:, None] + np.arange(self.nodes_per_cell)]
        dofs = 6 * self.nodes[:, :, None] + np.arange(self.dofs_per_node)
        self.dofs: Indices = dofs.reshape(len(self.nodes), -1)

    def __len__(self) -> int:
        return len(self.nodes)

    def per_cell(self, values: Any, dtype: type = float) -> Array:
        """Spread one value (or row) an element over the cells."""
        return np.asarray(values, dtype=dtype)[self.owner]

    @abstractmethod
    def stiffness(self) -> Array | None:
        """First-order stiffness of the drawn shape: a pretension counts, other forces do not."""

    def mass(self, u: Array) -> Array | None:
        """Mass, with the added mass of the water."""
        return None

    def own_mass(self) -> Array | None:
        """Mass of the drawn shape that has weight, so without added mass."""
        return self.mass(self.rest)

    def damping(self, u: Array) -> Array | None:
        """Viscous damping."""
        return None

    def weight(self) -> Array | None:
        """Weight and buoyancy on the drawn shape, as a load."""
        return None

    def force(self, u: Array) -> Array:
        """What the nodes must apply to hold the cells at `u`, against stress and weight."""
        stiffness, weight = self.stiffness(), self.weight()
        force = np.zeros(self.dofs.shape) if weight is None else -weight
        if stiffness is not None:
            force = force + np.einsum("nij,nj->ni", stiffness, u.ravel()[self.dofs])
        return force

    def drawn_force(self) -> Array:
        """`force` of the drawn shape. Override it where a shorter way is known."""
        return self.force(self.rest)

    def tangent(self, u: Array, prestress: Array | None = None) -> Array | None:
        """The symmetric derivative of `force` by translations and by spins about global axes.

        Given `prestress`, a `force` (n, d) in the cells' own `axes`, the geometric stiffness is
        that of those forces instead of the ones that `u` causes.
        """
        return self.stiffness()

    def linearised(self, u: Array, prestress: Array | None = None) -> Array | None:
        """The stiffness for small motions about an equilibrium; as a rule the `tangent`."""
        return self.tangent(u, prestress)

    def eased(self, amount: float, force: float) -> Batch:
        """These cells with their kinks (slackness, contact) rounded off, for a hard static solve.

        `amount` falls from 0.1 towards 0, the true law; `force` in N is typical of the loads.
        """
        return self

    def slack(self, u: Array) -> bool:
        """Whether a cell has lost its stiffness at `u`, and may snap taut again."""
        return False

    def velocity_force(self, u: Array, v: Array) -> Array | None:
        """Inertia forces that `mass` times acceleration leaves out: centrifugal, gyroscopic."""
        return None

    def radiation(self, u: Array, omega: float) -> tuple[Array, Array] | None:
        """Mass and damping at `omega` (rad/s) on top of `mass` and `damping`."""
        return None

    def radiation_gap(self, omega: float, *, mass_only: bool = False) -> str | None:
        """Which of these cells has only an estimate of `radiation` at `omega`, if one has."""
        return None

    def actions(self, mesh: Mesh) -> list[Action]:
        """Forces with a memory, which join every time history."""
        return []

    def exposure(self, u: Array) -> list[Any]:
        """What waves, current and wind act on: records of `fem.sea.exposure`."""
        return []

    def diagnose(self, u: Array, motion: Array) -> str | None:
        """Why these cells cause the unstable `motion` (nodes, 6), with the cure, if they do."""
        return None

    def touched(self) -> Array:
        """(n, d) true for DOFs with stiffness, mass or damping. Others are left out."""
        return np.ones(self.dofs.shape, dtype=bool)

    def axes(self, u: Array) -> Array:
        """(n, 3, 3) the cells' own axes as rows, in which results give their forces."""
        return np.tile(np.eye(3), (len(self), 1, 1))

    @cached_property
    def drawn_axes(self) -> Array:
        """`axes` of the drawn shape."""
        return self.axes(self.rest)

    def stress(self, cells: Indices, forces: Array) -> Array:
        """Least and greatest normal stress (..., m, 2) from section forces (..., m, 6)."""
        raise ModelError(f"{self.elements[self.owner[cells[0]]]} has no section, so no stress")

    def review(self, forces: Array) -> None:
        """Warn if first-order theory cannot be trusted at these `forces` (n, d), in own axes."""
        return None


class LineBatch(Batch):
    """Straight two-node cells of members that have a length.

    Attributes
    ----------
    chord : (n, 3) from the first node of each cell to the second, as drawn, m.
    length : (n,) m.
    span : (n, 2) where each cell starts and ends along its member, from 0 to 1.
    """

    def __init__(self, elements: Sequence[Any], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        self.chord = self.positions[self.nodes[:, 1]] - self.positions[self.nodes[:, 0]]
        self.length = np.linalg.norm(self.chord, axis=1)
        place = np.arange(len(self)) - self.first[self.owner]
        self.span = (place[:, None] + np.arange(2)) / np.diff(self.first)[self.owner, None]

    @abstractmethod
    def interpolation(self, cells: Indices, fractions: Array) -> Array:
        """(m, 3, d): translations at `fractions` (m,) along `cells` (m,), from the cells' DOFs."""

    def loaded_length(self) -> Array:
        """(n,) the length in m on which a load per metre acts."""
        return self.length

    def bow(self, cells: Indices, ends: Array) -> Array:
        """(k, m, 3, 2) `axis_slopes` of `cells` whose `ends` (k, m, 2, 6) are displaced far."""
        return np.zeros((*ends.shape[:2], 3, 2))

    def axis_slopes(self, cells: Indices, sections: Array) -> Array:
        """(..., m, 3, 2) v′ and w′ from the chord: at both ends of `cells`, and their mean of zero.

        `sections` (..., m, 2, 2) are the same slopes of the normals to the end sections.
        """
        return np.concatenate([sections, np.zeros_like(sections[..., :1, :])], axis=-2)

    def forces_along(
        self, cells: Indices, fractions: Array, ends: Array, p_delta: Array | None = None
    ) -> Array:
        """(..., m, 6) section forces at `fractions` of `cells`, from `ends` (..., m, 2, 6).

        `p_delta` (..., m, 3, 2) are those of `fem.results.p_delta`, in a second-order result.
        """
        s, first, last = fractions[:, None], ends[..., 0, :], ends[..., 1, :]
        forces = (1 - s) * first + s * last
        if self.dofs_per_node == 6:
            # Hermite interpolation of the moments, whose slopes are dMy/dx = Vz, dMz/dx = −Vy.
            length = self.length[cells, None] * np.array([1.0, -1.0])
            rise = last[..., 4:] - first[..., 4:]
            early, late = (length * side[..., [2, 1]] - rise for side in (first, last))
            uneven = early + late  # the mark of a load that varies
            if p_delta is not None:
                at_first, at_last, mean = np.moveaxis(p_delta[..., ::-1], -2, 0) * length
                early, late, uneven = early - at_first, late - at_last, uneven - 2 * mean
            forces[..., 4:] += s * (1 - s) * ((1 - s) * early - s * late)
            forces[..., [2, 1]] -= 3 * s * (1 - s) * uneven / length
        return forces

    def stress_along(self, cells: Indices, fractions: Array, forces: Array) -> Array:
        """`stress` in the sections at `fractions` (m,) of `cells`, where these may taper."""
        return self.stress(cells, forces)

    def review_inside(self, cells: Indices) -> None:
        """Warn if `forces_along` cannot be trusted between the ends of these `cells`."""

    def diameters(self) -> Array:
        """(n, 2) outer diameter in m at both ends of each cell; zero if it is not round."""
        return np.zeros((len(self), 2))


def member_axes(chords: Array, up: Array | None = None) -> Array:
    """(n, 3, 3) rows x, y, z: x along `chords` (n, 3), z towards `up` (n, 3) or global z.

    Within a milliradian of `up` a member counts as upright, and its y axis is the global y.
    """
    x = chords / np.linalg.norm(chords, axis=1, keepdims=True)
    y = np.cross((0.0, 0.0, 1.0) if up is None else up, x)
    upright = np.linalg.norm(y, axis=1) < 1e-3
    y[upright] = (0.0, 1.0, 0.0) - x[upright] * x[upright, 1:2]
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    return np.stack([x, y, np.cross(x, y)], axis=1)
