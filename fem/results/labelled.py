"""The motions and forces of a result, labelled by node, element and direction."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fem.assembly.element import Element
from fem.assembly.mesh import Mesh
from fem.output.labelled import dataset
from fem.results.items import SECTION_FORCES, listed
from fem.results.solution import grounded_nodes
from fem.structure.node import DOF_NAMES

_MOTIONS = {"displacement": "m, rad", "velocity": "m/s, rad/s", "acceleration": "m/s², rad/s²"}


class Labels:
    """The nodes and the elements among some `items` of a `mesh`, and their `coordinates`."""

    def __init__(self, mesh: Mesh, items: Any) -> None:
        items = listed(items)
        numbers = [mesh.number(item) for item in items if not isinstance(item, Element)]
        grounded = set(grounded_nodes(mesh).tolist())
        self.nodes = [mesh.nodes[number] for number in dict.fromkeys(numbers)]
        self.supports = [node for node in self.nodes if node.number in grounded]
        self.elements: dict[int, list[Element]] = {1: [], 2: []}
        for element in {item.key: item for item in items if isinstance(item, Element)}.values():
            self.elements.setdefault(mesh.locate(element)[0].nodes_per_cell, []).append(element)
        x, y, z = np.reshape([node.position for node in self.nodes], (-1, 3)).T
        names = _names([node.name for node in mesh.nodes])
        keys = [element.key for element in mesh.elements]
        titles = dict(zip(keys, _names([e.name for e in mesh.elements]), strict=True))
        self.coordinates = {
            "node": ("node", [names[node.number] for node in self.nodes]),
            **{name: ("node", own, "m") for name, own in zip("xyz", (x, y, z), strict=True)},
            "dof": ("dof", list(DOF_NAMES)),
            "support": ("support", [names[node.number] for node in self.supports]),
            "element": ("element", [titles[own.key] for own in self.elements[2]]),
            "point_element": ("point_element", [titles[own.key] for own in self.elements[1]]),
            "end": ("end", ["a", "b"]),
            "force": ("force", list(SECTION_FORCES)),
        }

    def answers(self, result: Any) -> Iterator[tuple[str, tuple[str, ...], Any, str]]:
        """Each quantity's name, its dimensions after the result's own, its answer and its units."""
        for name, unit in _MOTIONS.items():
            if self.nodes and hasattr(result, name):
                yield name, ("node", "dof"), getattr(result, name)(self.nodes), unit
        if self.supports:
            yield "reaction", ("support", "dof"), result.reaction(self.supports), "N, N·m"
        if own := self.elements[2]:
            yield "end_forces", ("element", "end", "force"), result.end_forces(own), "N, N·m"
        if own := self.elements[1]:  # its one end goes with the element
            yield "point_forces", ("point_element", "force"), result.end_forces(own), "N, N·m"

    def used(self, variables: dict[str, Any]) -> dict[str, Any]:
        """The coordinates along which one of these `variables` lies."""
        dimensions = {name for own, *_ in variables.values() for name in own}
        return {name: own for name, own in self.coordinates.items() if own[0] in dimensions}


def squeezed(values: Any, dimensions: Sequence[str]) -> Any:
    """`values` as `dimensions` has them: an element on one node has no axis of ends."""
    return values[..., 0, :] if "point_element" in dimensions else values


def _names(names: list[Any]) -> list[str]:
    """Each name, or "#" and its place in the list where there is none or it is not the only one."""
    counts = Counter(names)
    return [
        str(name) if name is not None and counts[name] == 1 else f"{name or ''}#{number}"
        for number, name in enumerate(names)
    ]


def spectra_dataset(spectra: Any, items: Any) -> Any:
    """See `Spectra.to_xarray`."""
    mesh = spectra.mesh
    seas = ("sea_state",) if spectra._many else ()
    labels = Labels(mesh, [*mesh.nodes, *mesh.elements] if items is None else items)
    variables: dict[str, Any] = {}
    axes: dict[str, Any] = {}
    for name, own, spectrum, unit in labels.answers(spectra):
        axes["omega"] = "omega", spectrum.omega, "rad/s"
        whole = "omega", *seas, *own
        variables[f"{name}_std"] = whole[1:], squeezed(spectrum.std, whole[1:]), unit
        variables[f"{name}_density"] = whole, squeezed(spectrum.density, whole), f"({unit})² s"
    if spectra.sea_states:
        for name, unit in ("hs", "m"), ("tp", "s"):
            values = [getattr(state, name, np.nan) for state in spectra.sea_states]
            axes[name] = seas, values if seas else values[0], unit
    return dataset(variables, axes | labels.used(variables))
