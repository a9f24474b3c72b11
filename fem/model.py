"""The model: nodes, elements, supports and ties."""

from __future__ import annotations

import copy
import difflib
import math
import secrets
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fem import checks, limits
from fem.assembly.element import Element
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array
from fem.results.views.still import ModelViews
from fem.structure.material import Material
from fem.structure.node import DOF_NAMES, ModelId, Node, dof_numbers
from fem.structure.section import Section
from fem.structure.ties import Tie
from fem.water import GRAVITY, Sea

AnyElement = TypeVar("AnyElement", bound=Element)


class Model(ModelViews):
    """A structure, ready for any analysis.

    Parameters
    ----------
    gravity : m/s², along -z. Zero switches weight and buoyancy off; mass stays.
    sea : the still water, or None for a dry model.
    lumped_mass : put each member's mass on its nodes instead of using consistent matrices.
    """

    def __init__(
        self, gravity: float = GRAVITY, sea: Sea | None = None, *, lumped_mass: bool = False
    ):
        self.gravity = checks.non_negative("gravity, which acts along -z,", gravity)
        if gravity > 100:
            warn(f"a gravity of {gravity:g} looks like mm/s² or cm/s²; give it in m/s²")
        if sea is not None and not isinstance(sea, Sea):
            raise ModelError(f"sea is {sea!r}; give a Sea, such as Sea(depth=50), or None")
        self.sea = sea
        self.lumped_mass = lumped_mass
        self._id = ModelId(secrets.randbits(63))
        self._version = self._id, 0
        self._nodes: list[Node] = []
        self._names: dict[str, Node] = {}
        self._elements: dict[Any, tuple[Element, tuple[int, ...]]] = {}
        self._supports: dict[int, float] = {}
        self._ties: list[Tie] = []
        self._own_ties: dict[Any, list[Tie]] = {}  # those among them that elements made, by key

    @property
    def nodes(self) -> tuple[Node, ...]:
        """All nodes, those inside divided members too, in the order of `Node.number`."""
        return tuple(self._nodes)

    @property
    def elements(self) -> tuple[Element, ...]:
        """All elements, in the order they were added."""
        return tuple(element for element, _ in self._elements.values())

    @property
    def mass(self) -> float:
        """Total mass in kg, without added mass. In a sea it includes growth and flood water."""
        return self.mesh().mass_and_centre()[0]

    @property
    def centre_of_mass(self) -> Array:
        """Centre of `mass` as drawn, m, shape (3,)."""
        mass, centre = self.mesh().mass_and_centre()
        if mass == 0:
            raise ModelError("the model has no mass, so no centre; give its materials a density")
        return centre

    def node(self, x: float, y: float, z: float, name: str | None = None) -> Node:
        """Add a node at these coordinates in m. `model[name]` finds a named node again."""
        if not (type(x) is type(y) is type(z) is float and math.isfinite(x + y + z)):
            label = "a new node" if name is None else f"node {name!r}"
            x, y, z = (checks.finite(f"a coordinate of {label}", value) for value in (x, y, z))
        node = Node(len(self._nodes), x, y, z, name, self._id)
        if name is not None:
            if not isinstance(name, Hashable):
                raise ModelError(f"a node's name is {name!r}; give a string")
            if name in self._names:
                raise ModelError(f"there is already a {self._names[name]}; choose another name")
            self._names[name] = node
        self._nodes.append(node)
        self._changed()
        return node

    def __getitem__(self, name: str) -> Node:
        if name not in self._names:
            known = ", ".join(map(repr, list(self._names)[:8])) or "none"
            raise ModelError(f"no node is named {name!r}; the first names in use are: {known}")
        return self._names[name]

    def element(self, name: str) -> Element:
        """The element with this `name`, as `model[name]` finds a node."""
        found = [own for own, _ in self._elements.values() if own.name == name]
        if len(found) > 1:
            raise ModelError(
                f"{len(found)} elements are named {name!r}; give each a name of its own, or pick "
                "from model.elements"
            )
        if not found:
            names = [str(own.name) for own in self.elements if own.name is not None]
            close = difflib.get_close_matches(str(name), names, 8, cutoff=0.0)
            known = ", ".join(map(repr, close)) or "none"
            raise ModelError(f"no element is named {name!r}; the closest names are: {known}")
        return found[0]

    def add(self, element: AnyElement) -> AnyElement:
        """Add an element and return it."""
        if not isinstance(element, Element):
            raise ModelError(f"{element!r} is not an element; loads go to a solver, not the model")
        if element.key in self._elements:
            raise ModelError(f"{element} is in the model already; add each element once")
        placed = self._placed(element)
        chain, ties = self._connect(placed)
        self._changed()
        if element.key is None:
            object.__setattr__(element, "key", self._version)
        if placed is not element:
            object.__setattr__(placed, "key", element.key)
        self._elements[element.key] = placed, chain
        if ties:
            self._own_ties[element.key] = ties
        return element

    def nodes_of(self, element: Element) -> tuple[Node, ...]:
        """The nodes along an element from end to end, those between its divisions included."""
        return tuple(self._nodes[number] for number in self._elements[self._key(element)][1])

    def divide(self, a: Node, b: Node, divisions: int) -> list[Node]:
        """Nodes from `a` to `b`, with new ones between that cut the line in equal parts."""
        if divisions == 1:
            return [a, b]
        a, b = (self._check(node, "a line to divide") for node in (a, b))
        total = len(self._nodes) + divisions
        limits.check_size("the number of nodes", total, limits.CELLS, "use fewer divisions")
        inside = np.linspace(a.position, b.position, divisions + 1)[1:-1].tolist()
        first = len(self._nodes)
        self._nodes += [
            Node(first + i, x, y, z, None, self._id) for i, (x, y, z) in enumerate(inside)
        ]
        self._changed()
        return [a, *self._nodes[first:], b]

    def fix(self, node: Node, *dofs: str, displacement: ArrayLike | None = None) -> None:
        """Support `node` in the named global DOFs ("ux" to "rz"), or in all six.

        `displacement` (6,), in m and rad, moves the support in every analysis; a `SupportMotion`
        load moves it in one.
        """
        self._check(node, "a support")
        held, first = dof_numbers(dofs) if dofs else range(6), 6 * node.number
        if displacement is None:
            for dof in held:
                self._supports.setdefault(first + dof, 0.0)
        else:
            values = checks.array(f"the displacement of {node}", displacement, (6,)).tolist()
            for dof, value in enumerate(values):
                if value and dof not in held:
                    raise ModelError(f"{node} is displaced in {DOF_NAMES[dof]}; fix that DOF too")
            self._supports.update({first + dof: values[dof] for dof in held})
        self._changed()

    def link(self, a: Node, b: Node) -> None:
        """Join two nodes by a rigid, massless link, which is exact at any rotation."""
        self.joint(a, b, *DOF_NAMES)

    def joint(self, a: Node, b: Node, *dofs: str, axes: ArrayLike | None = None) -> None:
        """Tie the named DOFs of `b` to `a`; by default the translations, which is a ball joint.

        The joint lies at `b`, on a rigid arm from `a` if they are apart. `axes` (3, 3) holds its
        x, y and z directions as rows; they are global by default, and turn with `a`.
        """
        for node in (a, b):
            self._check(node, "a link or joint")
        if a == b:
            raise ModelError(f"{a} is tied to itself; give two nodes, which may coincide")
        frame = np.eye(3) if axes is None else checks.axes(f"the axes of the joint at {b}", axes)
        self._ties.append(Tie(a.number, b.number, dof_numbers(dofs or DOF_NAMES[:3]), frame))
        self._changed()

    def attach(self, node: Node, offset: ArrayLike, name: str | None = None) -> Node:
        """Add a node at `offset` (3,) in m from `node`, rigidly linked to it."""
        self._check(node, "an attachment point")
        node = self._nodes[node.number]  # where it is now
        x, y, z = node.position + checks.array(f"the offset from {node}", offset, (3,))
        point = self.node(x, y, z, name)
        self.link(node, point)
        return point

    def without(self, *elements: Element) -> Model:
        """A scenario: a copy of the model with these elements removed. All nodes stay valid."""
        twin = self._copy()
        for key in {self._key(element) for element in elements}:
            element, _ = twin._elements.pop(key)
            # Its own nodes go on following, but it no longer joins the nodes that it was given.
            given, own = {node.number for node in element.nodes}, twin._own_ties.get(key, ())
            if cut := {id(tie) for tie in own if {tie.a, tie.b} <= given}:
                twin._ties = [tie for tie in twin._ties if id(tie) not in cut]
                twin._own_ties[key] = [tie for tie in own if id(tie) not in cut]
        return twin

    def replaced(self, swaps: Mapping[Any, Element]) -> Model:
        """A copy with each old element, a key of `swaps`, exchanged for the new one.

        Loads and results find a new element under the old one, too. Make variants with
        `dataclasses.replace(beam, section=...)`. Nodes inside an element stay valid unless its
        divisions change in number, or a release comes or goes.
        """
        twin = self._copy()
        dropped: dict[int, Element] = {}
        cut: set[int] = set()
        for old, given in swaps.items():
            key = self._key(old)
            present, chain = self._elements[key]
            if not isinstance(given, Element):
                raise ModelError(f"{old} is replaced by {given!r}; give an element")
            if given.key not in (None, key):
                raise ModelError(f"{given} has a place in a model already; replace with a new one")
            new = twin._placed(given)
            for element in (given, new):
                object.__setattr__(element, "key", key)
            if new.layout != present.layout:
                own = _own_nodes(present, chain)
                dropped |= dict.fromkeys(own, present)
                cut.update(map(id, twin._own_ties.pop(key, ())))
                chain = twin._reconnect(new, chain, own)
            twin._elements[key] = new, chain
        twin._ties = [tie for tie in twin._ties if id(tie) not in cut]
        if dropped:
            twin._check_unused(dropped)
        return twin

    def moved(self, positions: Mapping[Node, ArrayLike]) -> Model:
        """A copy with nodes at new `positions` (3,) in m. Nodes and elements stay valid.

        Nodes inside a member follow its ends; ask a cable whose divisions change in number for
        its `nodes_of` again. Attachment points do not move along.
        """
        twin = self._copy()
        inside = {n: e for e, chain in self._elements.values() for n in _own_nodes(e, chain)}
        for node, position in positions.items():
            self._check(node, "a move")
            if node.number in inside:
                raise ModelError(
                    f"{node} follows the ends of {inside[node.number]}; move those, or make the "
                    "member of two elements that meet there"
                )
            x, y, z = checks.array(f"the position of {node}", position, (3,)).tolist()
            twin._nodes[node.number] = node._replace(x=x, y=y, z=z)
        twin._names = {name: twin._nodes[node.number] for name, node in self._names.items()}
        placed = ((element, twin._placed(element)) for element in self.elements)
        return twin.replaced({old: new for old, new in placed if new is not old})

    def mesh(self) -> Mesh:
        """The model as it stands now, as arrays. Later changes do not reach the mesh."""
        if self.sea is None:
            _warn_of_growth(self.elements)
        return Mesh(
            self.nodes,
            list(self._elements.values()),
            dict(self._supports),
            list(self._ties),
            gravity=self.gravity,
            sea=self.sea,
            lumped_mass=self.lumped_mass,
            signature=self.signature,
        )

    @property
    def signature(self) -> tuple[Any, ...]:
        """A value that changes whenever the model does."""
        return self._version, self.gravity, self.sea, self.lumped_mass

    def __repr__(self) -> str:
        return f"Model({len(self._nodes)} nodes, {len(self._elements)} elements)"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy grows on its own, and what it gains must not pass for part of the original."""
        for name, value in state.items():
            setattr(self, name, copy.copy(value) if isinstance(value, list | dict) else value)
        self._id = ModelId(secrets.randbits(63))

    def _copy(self) -> Model:
        twin = copy.copy(self)
        twin._changed()
        return twin

    def _changed(self) -> None:
        self._version = self._id, self._version[1] + 1

    def _placed(self, element: AnyElement) -> AnyElement:
        """`element`, or a copy on this model's nodes if it holds them from before a move."""
        stale = False
        for node in element.nodes:
            own = self._check(node, element)
            stale = stale or (own is not node and own != node)
        if not stale:
            return element
        nodes = ((name, value) for name, value in vars(element).items() if isinstance(value, Node))
        return element._on_moved({name: self._nodes[node.number] for name, node in nodes})

    def _connect(self, element: Element) -> tuple[tuple[int, ...], list[Tie]]:
        """The element's chain of nodes, and the ties that it made."""
        first = len(self._ties)
        return tuple([node.number for node in element.connect(self)]), self._ties[first:]

    def _reconnect(self, new: Element, before: tuple[int, ...], own: list[int]) -> tuple[int, ...]:
        """Connect a replacement. It takes over the `own` nodes of the old chain, if they fit."""
        first = len(self._nodes)
        chain, ties = self._connect(new)
        fits = [n >= first for n in chain] == list(map(set(own).__contains__, before))
        if fits and len(self._nodes) - first == len(own):
            reused = {n: old for n, old in zip(chain, before, strict=True) if n >= first}
            for number, old in reused.items():
                _, x, y, z, *_ = self._nodes[number]
                self._nodes[old] = self._nodes[old]._replace(x=x, y=y, z=z)
            del self._nodes[first:]
            chain = tuple(reused.get(n, n) for n in chain)
            ties = [t._replace(a=reused.get(t.a, t.a), b=reused.get(t.b, t.b)) for t in ties]
            self._ties[len(self._ties) - len(ties) :] = ties
        else:
            for old in own:
                # It would read zero in every result, so whoever kept it must get an error.
                self._nodes[old] = self._nodes[old]._replace(model_id=self._id)
        if ties:
            self._own_ties[new.key] = ties
        return chain

    def _check(self, node: Node, user: object) -> Node:
        """This model's own `node`, as it stands now."""
        if not isinstance(node, Node):
            raise ModelError(f"{user} was given {node!r}; give a node from model.node(x, y, z)")
        own = self._nodes[node.number] if node.number < len(self._nodes) else None
        if own is None or own.model_id != node.model_id:
            raise ModelError(f"{user} uses {node} of another model; make it with this model.node")
        return own

    def _check_unused(self, dropped: Mapping[int, Element]) -> None:
        """Refuse to leave anything behind on nodes that their elements have given up."""
        used = {dof // 6 for dof in self._supports}
        used.update(node.number for element in self.elements for node in element.nodes)
        own = {id(tie) for ties in self._own_ties.values() for tie in ties}
        used.update(*(tie[:2] for tie in self._ties if id(tie) not in own))
        if attached := used & dropped.keys():
            number = min(attached)
            raise ModelError(
                f"{dropped[number]} is divided anew, which would cut off what is attached to "
                f"{self._nodes[number]}; attach that to a node of your own, such as one between "
                "two elements"
            )

    def _key(self, element: Element) -> Any:
        if getattr(element, "key", None) not in self._elements:
            raise ModelError(f"{element} is not in this model; add it with model.add")
        return element.key


def _own_nodes(element: Element, chain: tuple[int, ...]) -> list[int]:
    """The nodes that `element` made for itself: between divisions, at releases, of a slider."""
    given = [node.number for node in element.nodes]
    return [number for number in chain if number not in given]


def _warn_of_growth(elements: Iterable[Element]) -> None:
    for element in elements:
        if getattr(getattr(element, "hydro", None), "growth", None):
            warn(
                f"{element} has marine growth, whose mass is left out as the model has no sea; "
                "give it a Sea, or give growth=None"
            )
            return


def check_member(member: Element, a: Node, b: Node, section: Section, material: Material) -> None:
    """Refuse a member without two distinct ends, a section and a material."""
    if not (isinstance(a, Node) and isinstance(b, Node)):
        raise ModelError(f"the ends of {member} must be nodes; make them with model.node(x, y, z)")
    if not (isinstance(section, Section) and isinstance(material, Material)):
        raise ModelError(f"{member} needs a Section and then a Material after its two nodes")
    if math.dist(a[1:4], b[1:4]) < 1e-9:
        raise ModelError(f"{member} has zero length; move a node, or tie the two with model.link")
