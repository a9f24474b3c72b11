"""A digest of a value that is the same in every run of a script.

A pickle will not do: its bytes depend on the order of sets and on which equal objects are shared.
"""

import copyreg
import dataclasses
import dis
import hashlib
import sys
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from fem.storage import identity
from fem.storage.names import is_own, without_cached
from fem.storage.records import VERSION
from fem.structure.node import ModelId

_READS = ("LOAD_GLOBAL", "LOAD_NAME")


class Fingerprint(NamedTuple):
    """`comparable` is false if an earlier release gave the same value another `digest`."""

    digest: str
    comparable: bool


def fingerprint(value: Any, *, code: bool = True, version: int = VERSION) -> Fingerprint:
    """Digest `value` as a store of this `version` does.

    Functions count by name alone, unless `code` adds what those of the user do and use.
    """
    known: dict[int, tuple[Any, bytes]] = {}  # holds each value, so that its id stays its own
    comparable = True

    def digest(item: Any) -> bytes:
        nonlocal comparable
        if isinstance(item, np.number | np.bool_ | np.str_):
            item = item.item()
        if item is None or type(item) in (bool, int, float, complex, str):
            return hashlib.sha256(repr(item).encode()).digest()
        if type(item) is ModelId:  # random, so a model built again has another
            return b"a model"
        if type(item) is bytes:
            return hashlib.sha256(b"\0" + item).digest()
        if id(item) not in known:
            known[id(item)] = item, b"a cycle"
            own = identity.of(item) if version > 1 else identity.of_version1(item)
            if version == 1 and identity.was_internal(item, code):
                comparable = False
            kind, values = own or (type(item).__qualname__, _parts(item, code, version))
            parts = [digest(part) for part in values]
            if type(item) in (dict, set, frozenset):
                parts.sort()
            known[id(item)] = item, hashlib.sha256(b"".join([kind.encode(), *parts])).digest()
        return known[id(item)][1]

    text = digest(value).hex()[:32]
    return Fingerprint(text, comparable)


def _parts(item: Any, code: bool, version: int) -> Iterator[Any]:
    """The values that make `item` what it is."""
    if type(item) is dict:
        yield from item.items()
    elif type(item) in (list, tuple, set, frozenset):
        yield from item
    elif type(item) is np.ndarray:
        yield from (str(item.dtype), item.shape)
        yield item.tolist() if item.dtype.hasobject else item.tobytes()
    elif isinstance(item, ModuleType):
        yield item.__name__
    elif isinstance(item, type):
        yield item.__qualname__
        if code and (item.__module__ == "__main__" or "<locals>" in item.__qualname__):
            yield item.__bases__
            yield {name: m for name, m in vars(item).items() if _is_written(name, m)}
    elif isinstance(item, property):
        yield item.fget
    elif isinstance(item, cached_property):
        yield item.func
    elif isinstance(item, staticmethod | classmethod):
        yield item.__func__
    elif isinstance(item, FunctionType):
        yield item.__qualname__
        if code and not is_own(item):
            yield from _behaviour(item)
    elif isinstance(item, CodeType):
        yield from (item.co_code, item.co_consts, item.co_names)
    elif hasattr(type(item), "__call__") and hasattr(item, "__wrapped__"):  # noqa: B004
        yield item.__wrapped__  # a compiled or cached function
    elif dataclasses.is_dataclass(item):  # by its fields, which leaves out cached properties
        yield type(item)
        yield identity.telling_fields(item, version)
    else:
        yield from _pickled_parts(item)


def _is_written(name: str, member: Any) -> bool:
    """Whether a member of a class is a method or a constant, and not Python's own bookkeeping."""
    return isinstance(member, FunctionType) or not (name.startswith("__") or name == "_abc_impl")


def _behaviour(function: FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet
            yield None
    if function.__module__ == "__main__" or function.__module__ not in sys.modules:
        names = sorted(set(_names(function.__code__)) & function.__globals__.keys())
        yield [(name, function.__globals__[name]) for name in names]


def _names(code: CodeType) -> Iterator[str]:
    """The global variables that `code` reads."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in _READS)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _pickled_parts(item: Any) -> Iterator[Any]:
    reducer: Any = copyreg.dispatch_table.get(type(item))
    try:
        recipe = reducer(item) if reducer else item.__reduce_ex__(4)
    except TypeError:  # such as a lock, which has no value
        return
    if isinstance(recipe, str):
        yield recipe
        return
    yield getattr(recipe[0], "__qualname__", None)
    for part in recipe[1:]:
        if isinstance(part, dict):  # the attributes, of which some may have been cached since
            yield without_cached(item, part)
        else:
            yield list(part) if isinstance(part, Iterator) else part
