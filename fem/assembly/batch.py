"""The contract between elements and the rest of the package.

A `Batch` holds all elements of one kind as arrays of cells; a member with ten divisions is ten
cells. Solvers see batches and their force models, and never the kind of element.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fem.assembly.force_model import ForceModel, Trial
from fem.assembly.relaxation import Relaxation
from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices

if TYPE_CHECKING:
    from fem.assembly.action import Action
    from fem.assembly.friction import FrictionPoints
    from fem.assembly.mesh import Mesh

Swing = Callable[[Indices, Array], Array]
"""Gives (2, n) the least and the greatest change of n weighted sums of motions, from the numbers
(n, p) of their nodes and the weights (n, p, 6)."""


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

    grounded = False
    """Whether these cells, of one node each, bear on the ground, and so count in reactions."""

    capsizes = False
    """Whether a cell is a body that may also be in equilibrium on its side or upside down."""

    constant_mass = True
    """Whether `mass` and `damping` ignore `u`, which saves work in a time history."""

    coupling: Coupling | None = None
    """The inertia and damping that act between these cells, if there are any."""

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

    def weight_at(self, u: Array) -> Array | None:
        """Weight and buoyancy at `u`, which a `weight_factor` scales; by default `weight`."""
        return self.weight()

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

    def under(self, forces: Array) -> Batch:
        """These cells with the material stiffness that they have under `forces` (n, d), in their
        own `axes`, for a state whose shape does not show its strain."""
        return self

    def relaxation(self, u: Array, forces: Array) -> Relaxation | None:
        """What viscoelastic cells add to `linearised` in a motion about these `forces`."""
        return None

    def eased(self, amount: float, force: float) -> Batch:
        """These cells with their kinks (slackness, contact) rounded off, for a hard static solve.

        `amount` falls from 0.1 towards 0, the true law; `force` in N is typical of the loads.
        """
        return self

    def place_inner_nodes(self, before: Array, u: Array, weight_factor: float) -> bool:
        """Move the nodes inside these members, in `u`, to where they balance their own weight.

        `before` is an equilibrium with the members' ends elsewhere. This is only a first guess for
        a static solver. Returns false if there is no such shortcut.
        """
        return len(self) == len(self.elements)

    def slack(self, u: Array) -> bool:
        """Whether a cell has lost its stiffness at `u`, and may snap taut again."""
        return False

    def limp(self, u: Array) -> Array | None:
        """(n,) true for cells too slack to keep a shape at `u`; loads give them no stiffness."""
        return None

    def velocity_force(self, u: Array, v: Array) -> Array | None:
        """Inertia forces that `mass` times acceleration leaves out: centrifugal, gyroscopic."""
        return None

    def radiation(self, u: Array, omega: float) -> tuple[Array, Array] | None:
        """Mass and damping at `omega` (rad/s) on top of `mass` and `damping`."""
        return None

    def radiation_gap(self, omega: float, *, mass_only: bool = False) -> str | None:
        """Which of these cells has only an estimate of `radiation` at `omega`, if one has."""
        return None

    def force_models(self) -> list[ForceModel]:
        """What a nonlinear solver calls. By default that is this class's methods, in Python."""
        return [BatchModel(self)]

    def contact(self) -> ForceModel | None:
        """The part of `force` and `linearised` that is the seabed's, for the total reaction."""
        return None

    def actions(self, mesh: Mesh) -> list[Action]:
        """Forces with a memory, which join every time history."""
        return []

    def exposure(self, u: Array) -> list[Any]:
        """What waves, current and wind act on: `Lines` and `Body` records, as drawn."""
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

    def _axes_in(self, frames: Array, cells: Indices | slice = slice(None)) -> Array:
        """(k, m, 3, 3) `axes` of m `cells` at each of k displacements (k, nodes, 6)."""
        return np.array([self.axes(u)[cells] for u in frames])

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

    @classmethod
    def _founds(cls) -> bool:
        """As `Element._founds`, for the whole kind."""
        return cls.grounded or cls.nodes_per_cell > 1

    def review_swing(self, u: Array, swing: Swing) -> bool:
        """Warn, and say so, if a linear vibration about `u` opens or closes a gap."""
        return False

    def review_motion(self, before: Array, after: Array) -> None:
        """Warn if a linear solution opens or closes a gap between these two displacements."""
        return None

    def friction_points(self, u: Array, mesh: Mesh) -> FrictionPoints | None:
        """The points that a rough seabed holds at `u`, and that a vibration may slide."""
        return None


class Coupling(ABC):
    """Inertia and damping within p pairs of cells of a `batch`, such as bodies that share water.

    Each cell has one node of six DOFs. A pair's (12, 12) matrices give the load on each of its
    cells from the motion of the other, so their diagonal blocks are zero. They are assembled like
    those of cells. A pair has no slots, because its forces belong to the two cells. It has no
    stiffness either, so statics does not see it.

    Attributes
    ----------
    pairs, nodes, dofs : (p, 2) cells, (p, 2) their nodes, and (p, 12) as in `Batch`.
    """

    def __init__(self, batch: Batch, pairs: Indices) -> None:
        self.batch, self.pairs = batch, pairs
        self.nodes: Indices = batch.nodes[pairs, 0]
        self.dofs: Indices = batch.dofs[pairs].reshape(len(pairs), 12)

    @abstractmethod
    def mass(self, u: Array) -> Array:
        """(p, 12, 12) symmetric, in global axes, at the displacement `u` (nodes, 6)."""

    @abstractmethod
    def radiation(self, u: Array, omega: float) -> tuple[Array, Array]:
        """Mass on top of `mass`, and damping, at `omega` in rad/s."""

    def axes(self, u: Array) -> Array:
        """(p, 3, 3) the global axes."""
        return np.tile(np.eye(3), (len(self.pairs), 1, 1))

    def on_cells(self, forces: Array) -> Array:
        """(n, 6, ...) the sums, on all cells of the batch, of the pairs' `forces` (p, 12, ...)."""
        sums = np.zeros((len(self.batch), 6, *forces.shape[2:]), forces.dtype)
        np.add.at(sums, self.pairs.ravel(), forces.reshape(-1, *sums.shape[1:]))
        return sums


class BatchModel(ForceModel):
    """The forces of a batch that is written in Python.

    Its mass and damping are taken once a step, at the predicted shape, which keeps a time history
    of second order. Rayleigh's stiffness term acts on its whole tangent.
    """

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._batch = batch
        self._own: tuple[Array | None, Array | None] | None = None
        self._strain: Array | None = None

    def add(self, trial: Trial) -> None:
        batch, request, u = self._batch, trial.request, trial.u.copy()
        force, matrix = trial.force, trial.matrix
        force += batch.force(u)
        if request.weight_factor != 1 and (weight := batch.weight_at(u)) is not None:
            force -= (request.weight_factor - 1) * weight
        if request.stiffness and request.matrices:
            tangent = batch.tangent(u, trial.prestress if len(trial.prestress) else None)
            matrix += 0.0 if tangent is None else request.stiffness * tangent
        if not (request.moving or request.damping or request.mass):
            return
        spinning = batch.velocity_force(u, trial.v.copy()) if request.moving else None
        changed = (request.resample and not batch.constant_mass) or spinning is not None
        if self._own is None or changed:  # mass and gyroscopic force must match, or spin drifts
            self._own = batch.mass(u), batch.damping(u)
        if request.resample:
            self._strain = batch.tangent(u) if request.strain_damping else None
        force += 0.0 if spinning is None else spinning
        v, a = (rate.ravel()[batch.dofs] * request.moving for rate in (trial.v, trial.a))
        beta = request.strain_damping
        for cells, rate, weight_of in (
            (self._own[0], a + request.mass_damping * v, request.mass),
            (self._own[1], v, request.damping),
            (self._strain, beta * v, beta * request.damping),
        ):
            if cells is not None:
                force += np.einsum("nij,nj->ni", cells, rate)
                matrix += weight_of * cells if request.matrices else 0.0
