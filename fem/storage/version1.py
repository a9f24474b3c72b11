"""Reading pickles of format version 1, which held the live objects of the first release.

Internal classes of that release are read as `StandIn`s, which only keep attributes. A result
then builds today's object from the descriptions and the arrays that its stand-ins hold.
"""

import importlib
import io
import pickle
from functools import cache
from typing import Any

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.force_model import Request
from fem.assembly.line_batch import LineBatch
from fem.assessment.counting import DamageCounter
from fem.assessment.demand import Demand
from fem.assessment.frame import SpectralDemand
from fem.assessment.joints import Connection
from fem.assessment.tubes import Tubes
from fem.assessment.welds import Welds
from fem.io.text import Line
from fem.loads.applied import _Weight
from fem.numerics.arrays import Array
from fem.numerics.rotations import rotation_matrices
from fem.output.page import Chapter
from fem.sea.environment.exposure import Lines
from fem.sea.hydrostatics.immersion import Immersion
from fem.sea.hydrostatics.members import POLAR
from fem.storage.models import hull_fields, mesh_fields, system_fields
from fem.storage.records import Fields, added_attributes, named, restore
from fem.storage.released import PACKAGES
from fem.storage.results import recording_fields
from fem.structure.damping import TotalDamping
from fem.structure.node import ModelId
from fem.structure.ties import Tie

_RECORDS = 2  # the version of the records that are made here

UNCHANGED: dict[tuple[str, str], type] = {
    ("fem.node", "ModelId"): ModelId,
    ("fem.ties", "Tie"): Tie,
    ("fem.damping", "TotalDamping"): TotalDamping,
    ("fem.loads", "_Weight"): _Weight,
    ("fem.text", "Line"): Line,
    ("fem.output.page", "Chapter"): Chapter,
    ("fem.element", "LineBatch"): LineBatch,  # as the base of a class in a user's script
    ("fem.assessment.tubes", "Tubes"): Tubes,
    ("fem.assessment.welds", "Welds"): Welds,
    ("fem.assessment.joints", "Connection"): Connection,
    ("fem.assessment.demand", "Demand"): Demand,
    ("fem.assessment.frame", "SpectralDemand"): SpectralDemand,
    ("fem.assessment.counting", "DamageCounter"): DamageCounter,
}
"""Internal classes whose attributes are as they were."""


def loads(data: bytes) -> Any:
    """As `pickle.loads`, for a pickle of version 1 or later."""
    return _Reader(io.BytesIO(data)).load()


class StandIn:
    """The attributes of an instance of a class that is gone, or that has changed."""

    def __new__(cls, *_: Any) -> Any:  # named tuples pass their items
        return super().__new__(cls)


class _Upgraded(StandIn):
    """Turns into today's object once it is read, so that whatever holds it holds that."""

    def __setstate__(self, state: Fields) -> None:
        vars(self).update(state)
        kind = _KINDS[type(self).__name__][0]
        added, made = added_attributes(kind, self), _today(self)
        added.pop("frames", None)
        self.__class__ = type(made)
        self.__dict__ = vars(made) | added


class _Reader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        outer, *inner = name.split(".")
        if not _was_internal(module):
            return super().find_class(module, name)
        found = stand_in(outer, _Upgraded) if outer in _UPGRADED else successor(module, outer)
        for part in inner:
            found = getattr(found, part)
        return found


def _was_internal(module: str) -> bool:
    """The modules of `models` have not moved."""
    inside = module.partition(".")[0] in ("fem", "elements", "solvers")
    return inside and module not in (*PACKAGES.values(), "fem.checks")


def successor(module: str, name: str) -> Any:
    """What takes the place of the class or function `name` of a `module` of the first release."""
    if (module, name) in PACKAGES:
        return getattr(importlib.import_module(PACKAGES[module, name]), name)
    if name == "FailedCase":
        return importlib.import_module("solvers.parallel.sweep").FailedCase
    return UNCHANGED.get((module, name)) or stand_in(name)


@cache
def stand_in(name: str, base: type = StandIn) -> type:
    """The class that stands in for those of this `name`."""
    return type(name, (base,), {})


def _today(old: Any) -> Any:
    """Today's object for a stand-in, made once; any other value as it is."""
    if not isinstance(old, StandIn) or type(old).__name__ not in _KINDS:
        return old
    if "_today" not in vars(old):
        kind, fields_of = _KINDS[type(old).__name__]
        fields = {name: _today(value) for name, value in fields_of(old).items()}
        vars(old)["_today"] = restore(kind, _RECORDS, fields)
    return vars(old)["_today"]


def _shape(shape: Any) -> Fields:
    return {"u": shape.u, "basis_weights": shape.weights}


def _linearisation(old: Any) -> Fields:
    same = ("system", "stiffness_blocks", "displacement", "forces", "nodal_loads", "net")
    own = named(old, (*same, "balanced", "prestress"))
    return own | _shape(old.shape) | {"p_delta": old.leans, "sections_turn": False}


def _dynamic(about: Any) -> Fields:
    """Version 1 kept no mass or damping but a pontoon's. The rest is that of today's elements."""
    today, u = _today(about), about.shape.u
    bodies: Any = stand_in("PontoonBatch")
    blocks: dict[str, list[Any]] = {}
    for name, kept in (("mass_blocks", "_mass"), ("damping_blocks", "_damping")):
        blocks[name] = [
            _turned(getattr(old, kept), u[old.nodes[:, 0], 3:]) if type(old) is bodies else own
            for old, own in zip(about.system.mesh.batches, getattr(today, name), strict=True)
        ]
    mesh = today.system.mesh
    for number, batch in enumerate(mesh.batches if mesh.sea else ()):
        for lines in batch.exposure(mesh.rest):
            if isinstance(lines, Lines) and lines.bending:
                mass = blocks["mass_blocks"][number]
                blocks["mass_blocks"][number] = mass - _growth_inertia(batch, lines, u)
    return {"about": today, **blocks}


def _growth_inertia(batch: Batch, lines: Lines, u: Array) -> Any:
    """(n, 12, 12) the inertia of marine growth about the beams' axes, which version 1 left out."""
    water, request = Immersion(batch, lines), Request().weigh(mass=1.0)
    pieces = water.data.members.pieces.copy()
    if not pieces[:, POLAR:].any():
        return 0.0
    pieces[:, POLAR:] = 0.0
    without = water.changed(members=water.data.members.replace(pieces=pieces))
    return water.evaluate(u, request).matrix - without.evaluate(u, request).matrix


def _turned(matrices: Array | None, rotations: Array) -> Array | None:
    """`matrices` (n, 6, 6) that are fixed in bodies, after their `rotations` (n, 3)."""
    turns = np.kron(np.eye(2), rotation_matrices(rotations))
    return None if matrices is None else turns @ matrices @ turns.swapaxes(1, 2)


def _linear(old: Any) -> Fields:
    about = _dynamic(old.about) if len(old.motions) > 1 else {"about": old.about}
    return about | named(old, ("motions", "pattern", "loads", "total", "damping", "omega"))


def _truss_block(old: Any) -> Fields:
    """An observer's block of the loop for trusses, which kept motions and loads, and no forces.

    Those are f(u) + M (a + α v) + C v less the loads. It had no ties, and M and C were constant.
    """
    system, balance = _today(old.system), old._balance
    mesh, dofs, count = system.mesh, system.dofs, len(old._loads)
    nodal = np.zeros((3, count, mesh.rest.size))
    nodal[:, :, dofs.dofs[: old._motions.shape[2]]] = old._motions.swapaxes(0, 1)
    motions = nodal.reshape(3, count, -1, 6)
    net = np.array([system.force(dofs.shape(u)) for u in motions[0]])
    net -= (balance._forces.pattern @ old._loads.T).T
    driven = nodal[2] + balance._damping.mass * nodal[1]
    for blocks, rates in ((balance._masses, driven), (balance._dampers, nodal[1])):
        for batch, matrices in zip(mesh.batches, blocks, strict=False):
            if len(matrices):
                mesh.part(net, batch)[:] += np.einsum(
                    "nij,knj->kni", matrices, rates[:, batch.dofs]
                )
    reduced = np.array([dofs.reduce(dofs.drawn, row) for row in net])
    return {"system": system, "motions": list(motions), "net": net, "reduced": reduced}


def _state(old: Any) -> Fields:
    own = {"solution": old.frames, "flows": getattr(old, "flows", ())}
    return own | named(old, ("nodal_loads", "exact", "relaxed"), "_") | _shape(old._shape)


def _modes(old: Any) -> Fields:
    return _dynamic(old.about) | named(old, ("omega", "vectors"))


def _damped_modes(old: Any) -> Fields:
    own = named(old, ("eigenvalues", "vectors"))
    return _dynamic(old.about) | own | {"damping": old.frames.damping}


def _buckling(old: Any) -> Fields:
    return named(old, ("about", "factors")) | {"vectors": old.frames.motions[0]}


def _harmonic(old: Any) -> Fields:
    own = named(old.frames, ("omega", "damping", "pattern", "loads"))
    return _dynamic(old.about) | own | {"amplitudes": old.frames.motions[0]}


def _response(old: Any) -> Fields:
    return _harmonic(old) | {"per_wave_amplitude": getattr(old, "per_wave_amplitude", False)}


def _spectra(old: Any) -> Fields:
    return named(old, ("omega", "sea_states")) | named(old, ("raos", "shares", "many"), "_")


def _sea_states(old: Any) -> Fields:
    waves = old._waves
    return {
        **_dynamic(waves._base),
        **named(old, ("headings_deg", "solutions"), "_"),
        **named(waves, ("omega", "water")),
        "damping": waves._damping,
        "wave_loads": waves._loads,
        "point_motion": waves.drag._moving,
        "point_pattern": waves.drag._pattern,
    }


# By the name of an old class: the kind of its record, and how to find the fields. Users hold
# those of the second table, and only these hold those of the first.
_PARTS: dict[str, tuple[str, Any]] = {
    "Mesh": ("analysed model", mesh_fields),
    "System": ("system", lambda old: system_fields(old) | {"mean_tensions": True}),
    "Linearisation": ("linearisation", _linearisation),
    "LinearFrames": ("linear solution", _linear),
    "FiniteFrames": (
        "finite solution",
        lambda o: named(o, ("system", "motions", "net", "reduced")),
    ),
    "_TrussFrames": ("finite solution", _truss_block),
    "Recording": ("recording", recording_fields),
    "_Solved": ("raos by sea state", _sea_states),
}
_UPGRADED: dict[str, tuple[str, Any]] = {
    "Hull": ("hull", hull_fields),
    "State": ("state", _state),
    "History": ("history", lambda old: {"time": old.time, "solution": old.frames}),
    "Modes": ("modes", _modes),
    "WetModes": ("wet modes", _modes),
    "DampedModes": ("damped modes", _damped_modes),
    "Buckling": ("buckling", _buckling),
    "Response": ("response", _response),
    "Raos": ("raos", lambda old: _harmonic(old) | {"headings_deg": old.headings_deg}),
    "Spectra": ("spectra", _spectra),
}
_KINDS = _PARTS | _UPGRADED
