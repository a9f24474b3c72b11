"""What tells one of the package's objects from another, for the fingerprints of a sweep.

Each function gives a name and the values to digest, or None for an object that needs no help.
"""

import dataclasses
from abc import ABCMeta
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from fem.hull import Hull, Tank
from fem.loads.applied import _Weight
from fem.model import Model
from fem.sea.environment.field import SPLASH_ZONE
from fem.sea.panels.coefficients import Coefficients
from fem.sea.waves import IrregularWaves
from fem.storage.names import is_own
from fem.storage.records import Fields, added_attributes, is_recorded, named, record_of
from fem.storage.released import ABSTRACT, FIELDS
from fem.structure.damping import TotalDamping
from fem.structure.node import ModelId
from fem.structure.ties import Tie

Identity = tuple[str, list[Any]]

_WEIGHT = ABCMeta("_Weight", (), {"__module__": "version 1"})  # digests as that class did
_READ_SINCE = ("mean_drift", "volume", "centre_of_buoyancy")


def of(value: Any) -> Identity | None:
    """An object by its record. A model leaves out the nodes and ties that its elements made."""
    if isinstance(value, type) and is_own(value):  # a new abstract base must not tell
        abstract = (value.__module__, value.__name__) in ABSTRACT
        return "ABCMeta" if abstract else "type", [value.__qualname__]
    if (record := record_of(value)) is None:
        return None
    kind, fields, added = record
    if type(value) is Model:
        given = {node.number for element in value.elements for node in element.nodes}
        inside = {number for chain in fields["chains"] for number in chain} - given
        made = {number for own in fields["own_ties"].values() for number in own}
        fields["nodes"] = [node for node in value.nodes if node.number not in inside]
        fields["ties"] = [tie for number, tie in enumerate(fields["ties"]) if number not in made]
        for name in ("revision", "keys", "chains", "own_ties"):
            del fields[name]
    elif type(value) is Hull:  # these two are sums, whose rounding may change
        del fields["centre_of_mass"], fields["inertia"]
    return kind, [fields, added]


def telling_fields(value: Any, version: int) -> Fields:
    """A dataclass's fields, less those that the package has gained and that are at their default.

    So a new option on a description changes no fingerprint until it is used.
    """
    fields = {field.name: getattr(value, field.name, None) for field in dataclasses.fields(value)}
    for field in _gained(type(value)):  # type: ignore[arg-type]
        if not field.init or _is_default(field, fields[field.name]):
            del fields[field.name]
    if version == 1 and isinstance(value, Coefficients):  # the same file fills these in now
        fields = {name: own for name, own in fields.items() if name not in _READ_SINCE}
    if isinstance(value, IrregularWaves) and value.stretching:
        # In version 1 the default was True, so there the two have one digest.
        default = value.stretching == SPLASH_ZONE or version == 1
        fields["stretching"] = True if default else "whole depth"
    return fields


@cache
def _gained(cls: Any) -> list[dataclasses.Field[Any]]:
    """The fields that `cls` has from the package, and had not in the first release."""
    own: Any = next((b for b in cls.__mro__ if is_own(b) and dataclasses.is_dataclass(b)), None)
    if own is None:
        return []
    known = FIELDS.get((own.__module__, own.__name__))
    if known is None and own.__module__.startswith("models."):  # as a user's own class
        return []
    present = {field.name: field for field in dataclasses.fields(cls)}
    return [
        f for f in dataclasses.fields(own) if f.name not in (known or ()) and f is present[f.name]
    ]


def _is_default(field: dataclasses.Field[Any], value: Any) -> bool:
    factory = field.default_factory
    default: Any = field.default if factory is dataclasses.MISSING else factory()
    try:  # a check may have turned a tuple into an array, or whole numbers into floats
        return value is default or np.array_equal(value, default)
    except ValueError:  # ragged
        return False


def of_version1(value: Any) -> Identity | None:
    """An object by the attributes that the first release gave it, where those were internal."""
    if type(value) is _Weight:
        return "_Weight", [_WEIGHT, {"history": None, "phase": 0.0}]
    if type(value) is Tie:
        return _as_pickled("Tie", (Tie, value.a, value.b, value.dofs, value.axes), None)
    if type(value) is Model:
        private = ("_id", "_version", "_nodes", "_names", "_elements", "_supports", "_ties")
        state = named(value, ("gravity", "sea", "lumped_mass", *private, "_own_ties"))
        return _as_pickled("Model", (Model,), state | added_attributes("model", value))
    if type(value) is Hull:
        parts: Any = value.parts
        skins = [part.triangles() for part in parts if getattr(part, "buoyant", False)]
        state = named(value, ("parts", "mass", "centre_of_mass", "inertia"))
        state["_tanks"] = [part for part in parts if isinstance(part, Tank)]
        state["_skin"] = np.concatenate([np.empty((0, 3, 3)), *skins])
        return _as_pickled("Hull", (Hull,), state | added_attributes("hull", value))
    return of(value) if isinstance(value, type) or was_internal(value, code=False) else None


def was_internal(value: Any, code: bool) -> bool:
    """Whether the first release digested a result's inside for `value`, or its own `code`."""
    if isinstance(value, FunctionType):
        return code and is_own(value)
    plain = type(value) in (Model, Hull, Tie, _Weight, TotalDamping, ModelId)
    return is_recorded(value) and not plain


def _as_pickled(name: str, arguments: tuple[Any, ...], state: Fields | None) -> Identity:
    return name, ["__newobj__", arguments, state, None, None]
