"""The records of a model, and of the mesh and the system that are made from its descriptions."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fem import checks
from fem.assembly.element import Element
from fem.assembly.mesh import Mesh
from fem.assembly.system import System
from fem.errors import FileFormatError
from fem.hull import Hull
from fem.io.text import Line
from fem.loads.applied import _Weight
from fem.model import Model
from fem.numerics.arrays import Indices
from fem.output.page import Chapter
from fem.storage.records import Fields, named, register, register_plain, with_attributes
from fem.structure.damping import TotalDamping
from fem.structure.node import ModelId
from fem.structure.ties import Tie

_HULL = ("parts", "mass", "centre_of_mass", "inertia")


def _model_fields(model: Model) -> Fields:
    place = {id(tie): number for number, tie in enumerate(model._ties)}
    return {
        "gravity": model.gravity,
        "sea": model.sea,
        "lumped_mass": model.lumped_mass,
        "revision": model._version,
        "nodes": model.nodes,
        "elements": model.elements,
        "chains": [chain for _, chain in model._elements.values()],
        "supports": dict(model._supports),
        "ties": list(model._ties),
        "keys": list(model._elements),
        "own_ties": {key: [place[id(t)] for t in ties] for key, ties in model._own_ties.items()},
    }


def _model(**fields: Any) -> Model:
    nodes, ties = list(fields["nodes"]), list(fields["ties"])
    entries = zip(fields["elements"], fields["chains"], strict=True)
    attributes = {name: fields[name] for name in ("gravity", "sea", "lumped_mass")} | {
        "_version": fields["revision"],
        "_nodes": nodes,
        "_names": {node.name: node for node in nodes if node.name is not None},
        "_elements": dict(zip(fields["keys"], entries, strict=True)),
        "_supports": fields["supports"],
        "_ties": ties,
        "_own_ties": {key: [ties[k] for k in own] for key, own in fields["own_ties"].items()},
    }
    model: Model = with_attributes(Model, attributes)
    return model


def model_of(mesh: Mesh) -> Model:
    """The model that `mesh` was made from. Its results serve as `about=` and `start=` for it."""
    fields = mesh_fields(mesh)
    owners: dict[int, tuple[Any, set[int]]] = {}
    for element, chain in zip(mesh.elements, fields["chains"], strict=True) if mesh.ties else ():
        given = {node.number for node in element.nodes}
        owners |= dict.fromkeys(set(chain) - given, (element.key, {*chain, *given}))
    own_ties: dict[Any, list[int]] = {}
    for number, tie in enumerate(mesh.ties):  # an element ties a node that it made to another
        for key, nodes in (owners[end] for end in tie[:2] if end in owners):
            if {*tie[:2]} <= nodes:
                own_ties.setdefault(key, []).append(number)
                break
    return _model(**fields, keys=[element.key for element in mesh.elements], own_ties=own_ties)


def mesh_fields(mesh: Mesh) -> Fields:
    """The model as it was analysed, by the fields of a model's record."""
    return {
        "gravity": mesh.gravity,
        "sea": mesh.sea,
        "lumped_mass": mesh.lumped_mass,
        "revision": mesh.signature[0],
        "nodes": mesh.nodes,
        "elements": mesh.elements,
        "chains": _chains(mesh.elements, mesh.batches),
        "supports": mesh.supports,
        "ties": mesh.ties,
    } | {name: own for name in ("paid_out", "thermal") if (own := vars(mesh).get(name))}


def _chains(elements: Sequence[Element], batches: Iterable[Any]) -> list[tuple[int, ...]]:
    """As `Mesh.chains`, but from the batches, since a mesh of version 1 has only those."""
    chains = {}
    for batch in batches:
        cells, first = batch.nodes.tolist(), batch.first.tolist()
        for element, start, stop in zip(batch.elements, first, first[1:], strict=False):
            chains[element.key] = (*cells[start][:-1], *(cell[-1] for cell in cells[start:stop]))
    return [chains[element.key] for element in elements]


def _mesh(**fields: Any) -> Mesh:
    world = {name: fields[name] for name in ("gravity", "sea", "lumped_mass")}
    return Mesh(
        tuple(fields["nodes"]),
        list(zip(fields["elements"], fields["chains"], strict=True)),
        fields["supports"],
        fields["ties"],
        signature=(fields["revision"], *world.values()),
        paid_out=fields.get("paid_out"),
        thermal=fields.get("thermal"),
        **world,
    )


def system_fields(system: System) -> Fields:
    """The model, and the DOFs that the columns of a result's arrays stand for."""
    return {
        "model": system.mesh,
        "coordinate_dofs": system.dofs.dofs,
        "element_dofs": system.mesh.slot_dofs,
    } | ({"mean_tensions": True} if vars(system).get("mean_tensions") else {})


def _system(
    model: Mesh, coordinate_dofs: Indices, element_dofs: Indices, mean_tensions: bool = False
) -> System:
    system = System(model)
    system.mean_tensions = mean_tensions
    pairs = (system.dofs.dofs, coordinate_dofs), (model.slot_dofs, element_dofs)
    if not all(np.array_equal(*pair) for pair in pairs):
        raise FileFormatError(
            "a stored result has other DOFs than its model has now, as the code of an element "
            "has changed since; solve it again"
        )
    return system


def hull_fields(hull: Hull) -> Fields:
    """Its parts, and the sums that a user may have overwritten."""
    return named(hull, _HULL)


def _hull(parts: Any, **sums: Any) -> Hull:
    hull = Hull(parts)
    checks.keep(hull, **sums)
    return hull


register("model", Model, _model_fields, _model, ("gravity", "sea", "lumped_mass"))
register("analysed model", Mesh, mesh_fields, _mesh)
register("system", System, system_fields, _system)
register("model id", ModelId, lambda own: {"number": int(own)}, lambda number: ModelId(number))
register("hull", Hull, hull_fields, _hull, _HULL)
register("weight", _Weight, lambda _: {}, _Weight)
register_plain("tie", Tie)
register_plain("damping", TotalDamping)
register_plain("line of a file", Line)
register_plain("chapter", Chapter)
