"""A model as arrays: node positions, and batches of cells."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from fem import limits
from fem.assembly.batch import Batch
from fem.assembly.element import Element
from fem.assembly.standing import frames_of, standing_nodes
from fem.errors import ModelError, muted
from fem.linalg.graph import components
from fem.numerics.arrays import Array, Indices
from fem.numerics.rotations import rigid_motions, rotation_matrices
from fem.structure.node import DOF_NAMES, Node
from fem.water import Sea

if TYPE_CHECKING:
    from fem.structure.ties import Tie


class Mesh:
    """A snapshot of a model.

    Forces live in *slots*: first the six DOFs of every node, then the DOFs of every cell, batch
    by batch. A load on a member goes into its cells' slots, so that end forces can allow for it.

    Attributes
    ----------
    positions : (nodes, 3) m.
    rest : (nodes, 6) zeros, the displacement of the drawn shape.
    chains : the numbers of each element's nodes, from end to end.
    supports : imposed displacement by DOF, numbered 6 * node + direction.
    slot_dofs : (slots,) the DOF on which each slot acts.
    paid_out : m of line that winches have added, by the key of each cable.
    most_paid_out : likewise the most that a running winch adds. Such a mesh serves one time
        history, which changes the `loaded_length` of those cables in place.
    thermal : by the key of each warmed member, the strain that it takes on without stress: on its
        axis, and at its top less that at its bottom.
    """

    def __init__(
        self,
        nodes: tuple[Node, ...],
        elements: Sequence[tuple[Element, Sequence[int]]],
        supports: dict[int, float],
        ties: list[Tie],
        *,
        gravity: float,
        sea: Sea | None,
        lumped_mass: bool,
        signature: tuple[Any, ...],
        paid_out: dict[Any, float] | None = None,
        most_paid_out: dict[Any, float] | None = None,
        thermal: dict[Any, tuple[float, ...]] | None = None,
    ):
        limits.check_size("the number of elements", len(elements), limits.CELLS, "use fewer")
        self.nodes, self.supports, self.ties = nodes, supports, ties
        self.gravity, self.sea, self.lumped_mass = gravity, sea, lumped_mass
        self.signature = signature
        self.paid_out, self.most_paid_out = paid_out or {}, most_paid_out or {}
        self.thermal = thermal or {}
        self.positions = np.array([node[1:4] for node in nodes]).reshape(-1, 3)
        self.rest = np.zeros((len(nodes), 6))
        self.elements = [element for element, _ in elements]
        self.chains = [chain for _, chain in elements]

        kinds: dict[type[Batch], list[tuple[Element, Sequence[int]]]] = {}
        for entry in elements:
            kinds.setdefault(entry[0].batch_type, []).append(entry)
        self.batches = [
            kind([element for element, _ in entries], [chain for _, chain in entries], self)
            for kind, entries in kinds.items()
        ]
        self.couplings = [batch.coupling for batch in self.batches if batch.coupling is not None]
        parts = [np.arange(self.rest.size), *(batch.dofs.ravel() for batch in self.batches)]
        self.slot_dofs: Indices = np.concatenate(parts)
        ends = np.cumsum([len(part) for part in parts]).tolist()
        self._slots = {batch: slice(*ends[i : i + 2]) for i, batch in enumerate(self.batches)}

    @property
    def nonlinear(self) -> bool:
        """Whether any element needs a large-displacement solution."""
        return any(batch.nonlinear for batch in self.batches)

    @cached_property
    def has_lines(self) -> bool:
        """Whether any cells can go slack, and so have a kink that statics may ease."""
        return any(batch.eased(1.0, 1.0) is not batch for batch in self.batches)

    @cached_property
    def frames(self) -> Indices:
        """(nodes,) a label for each frame: what ties and linear kinds of element join."""
        return frames_of(self)

    @cached_property
    def founded(self) -> Array:
        """(nodes,) true where a pile ends, or a vertical support or a spring may stand for one."""
        held = np.zeros(len(self.nodes), dtype=bool)
        held[[dof // 6 for dof in self.supports if dof % 6 == 2]] = True
        held[[node.number for own in self.elements if own._founds for node in own.nodes]] = True
        return held

    @cached_property
    def standing(self) -> Array:
        """(nodes,) true on a frame that the seabed or a vertical support holds at its level.

        One that only rests on the seabed does not stand if a winch may lift it.
        """
        bodies: list[int] = []
        lines: list[int] = []
        for element, chain in zip(self.elements, self.chains, strict=True):
            kind = element.batch_type
            if kind.nonlinear and kind.exposure is not Batch.exposure:
                (bodies if kind.nodes_per_cell == 1 else lines).extend(chain)
        standing = standing_nodes(self, self.frames, bodies, lines)
        return standing & ~np.isin(self.frames, self._hoisted())

    def _hoisted(self) -> Indices:
        """The labels of the frames that have no foundation, and are joined to a winch's line."""
        if not (ends := self._winch_ends()):
            return np.empty(0, int)
        joined = np.isin(self._parts, self._parts[ends])
        return np.setdiff1d(self.frames[joined], self.frames[self.founded])

    def hoists(self, node: int) -> list[int]:
        """The ends of winches' lines that are joined to the `node`, but are not on its frame."""
        return [
            end
            for end in self._winch_ends()
            if self._parts[end] == self._parts[node] and self.frames[end] != self.frames[node]
        ]

    def _winch_ends(self) -> list[int]:
        winched = self.paid_out.keys() | self.most_paid_out.keys()
        if not winched:
            return []
        return [node.number for own in self.elements if own.key in winched for node in own.nodes]

    @cached_property
    def _parts(self) -> Indices:
        """(nodes,) a label that is shared by all nodes that ties and elements join."""
        pairs = [(tie[0], tie[1]) for tie in self.ties]
        return components(len(self.nodes), pairs + [p for c in self.chains for p in pairwise(c)])

    @cached_property
    def inner(self) -> Array:
        """(nodes,) true between the divisions of a member, where no other element ends."""
        inner = np.zeros(len(self.nodes), dtype=bool)
        for batch in self.batches:
            inner[batch.nodes] = True
        inner[[end for chain in self.chains for end in (chain[0], chain[-1])]] = False
        return inner

    @cached_property
    def extent(self) -> float:
        """A length typical of the model, m: the diagonal of its bounding box, at least 1, or the
        most line that a winch pays out."""
        diagonal = float(np.linalg.norm(np.ptp(self.positions, axis=0)))
        return max(diagonal, 1.0, *self.paid_out.values(), *self.most_paid_out.values())

    def varied(self, **changes: Any) -> Mesh:
        """This mesh with other values of `paid_out`, `most_paid_out` or `thermal`."""
        kept = "gravity", "sea", "lumped_mass", "signature", "paid_out", "most_paid_out", "thermal"
        world = {name: getattr(self, name) for name in kept}
        elements = list(zip(self.elements, self.chains, strict=True))
        with muted():  # this one has given the warnings about the model
            return Mesh(self.nodes, elements, self.supports, self.ties, **world | changes)

    def number(self, node: Node) -> int:
        """The row of `node` in arrays over all nodes."""
        if not isinstance(node, Node):
            raise ModelError(f"{node!r} is not a node; model[name] finds a node by its name")
        if node.number >= len(self.nodes) or self.nodes[node.number].model_id != node.model_id:
            raise ModelError(f"{node} is not in the analysed model; use that model's own nodes")
        return node.number

    def supported(self, nodes: Indices, direction: int) -> Array:
        """Whether a support holds each of the `nodes`, by number, in a `direction` from 0 to 5."""
        return np.isin(6 * nodes + direction, list(self.supports))

    def locate(self, element: Element) -> tuple[Batch, Indices]:
        """The batch of `element`, and its cells there from end to end."""
        place = self._places.get(getattr(element, "key", None))
        if place is None:
            raise ModelError(f"{element} is not in the analysed model; add it before solving")
        batch, position = place
        return batch, np.arange(batch.first[position], batch.first[position + 1])

    def slots(self, batch: Batch, cells: Indices) -> Indices:
        """(m, d) the slots of `cells` (m,)."""
        width = batch.dofs.shape[1]
        return self._slots[batch].start + width * cells[:, None] + np.arange(width)

    def part(self, values: Array, batch: Any) -> Array:
        """A view (..., n, d) of one batch's share of `values` (..., slots)."""
        return values[..., self._slots[batch]].reshape(*values.shape[:-1], *batch.dofs.shape)

    def join(self, forces: Sequence[Array | None]) -> Array:
        """(slots,) from one array (n, d), or None, a batch."""
        joined = np.zeros(len(self.slot_dofs))
        for batch, force in zip(self.batches, forces, strict=True):
            if force is not None:
                joined[self._slots[batch]] = force.ravel()
        return joined

    def nodal(self, values: Array) -> Array:
        """Sum real `values` (slots,) on the DOFs, shape (6 * nodes,)."""
        return np.bincount(self.slot_dofs, values, self.rest.size)

    def describe(self, dof: int) -> str:
        """Name a DOF for a message, such as "uz of node 'top' at (0, 0, 30)"."""
        node = self.nodes[dof // 6]
        text = f"{DOF_NAMES[dof % 6]} of {node}"
        if node.name is None:
            for batch in self.batches:
                touching = (batch.nodes == node.number).any(axis=1)
                if touching.any():
                    element = batch.elements[batch.owner[touching.argmax()]]
                    if element.name is not None or node not in element.nodes:
                        return f"{text} in {element}"
        return text

    def rigid_momenta(self, masses: Sequence[Array | None], centre: Array) -> tuple[Array, Array]:
        """Unit rigid motions about `centre`, and `masses` times them; each (6 * nodes, 6)."""
        motions = rigid_motions(self.positions - centre).reshape(-1, 6)
        momenta = np.zeros_like(motions)
        for batch, mass in zip([*self.batches, None, *self.couplings], masses, strict=False):
            if batch is not None and mass is not None:
                cells = (mass @ motions[batch.dofs]).reshape(-1, 6)
                for j in range(6):
                    momenta[:, j] += np.bincount(batch.dofs.ravel(), cells[:, j], len(motions))
        return motions, momenta

    def mass_and_centre(
        self, u: Array | None = None, masses: Sequence[Array | None] | None = None
    ) -> tuple[float, Array]:
        """Mass in kg without added mass, and its centre (3,) in m; the origin if there is none.

        The centre is that of the shape displaced by `u` (nodes, 6). `masses`, of the drawn shape,
        stand in for the cells' own.
        """
        masses = [batch.own_mass() for batch in self.batches] if masses is None else masses
        motions, momenta = self.rigid_momenta(masses, np.zeros(3))
        body = motions.T @ momenta
        mass = float(body[2, 2])
        moment = np.array([body[1, 5], body[2, 3], body[0, 4]])
        if u is not None and u.any():
            nodal = momenta.reshape(-1, 6, 6)
            arms = nodal[:, [5, 3, 4], [1, 2, 0]]  # each node's first moment, which turns with it
            turned = np.einsum("nij,nj->i", rotation_matrices(u[:, 3:]), arms)
            moment += nodal[:, 2, 2] @ u[:, :3] + turned - arms.sum(axis=0)
        return mass, moment / (mass or 1.0)

    @cached_property
    def _places(self) -> dict[Any, tuple[Batch, int]]:
        return {
            element.key: (batch, position)
            for batch in self.batches
            for position, element in enumerate(batch.elements)
        }
