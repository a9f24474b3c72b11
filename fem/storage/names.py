"""Public classes and functions go by their public package, wherever their source lies."""

import dataclasses
import sys
from functools import cached_property
from typing import Any

from fem import checks
from fem.assembly.element import Element

OWN_PACKAGES = ("fem", "elements", "solvers", "models")


def publish(*packages: str) -> None:
    """Make pickle write what these `packages` export as `fem.sea.Jonswap` and the like."""
    for package in packages:
        for name in sys.modules[package].__all__:
            if not callable(value := getattr(sys.modules[package], name)):
                continue
            value.__module__ = package
            if _is_description(value):
                value.__getstate__, value.__setstate__ = _given_state, _keep_state


def is_own(value: Any) -> bool:
    """Whether a class or a function is the package's, and not a user's."""
    return str(value.__module__).partition(".")[0] in OWN_PACKAGES


def _is_description(kind: Any) -> bool:
    """Descriptions are the dataclasses that check their input; the others are results."""
    return kind is Element or (dataclasses.is_dataclass(kind) and hasattr(kind, "__post_init__"))


def _given_state(self: Any) -> dict[str, Any]:
    return without_cached(self, vars(self))


def _keep_state(self: Any, state: dict[str, Any]) -> None:
    checks.keep(self, **without_cached(self, state))


def without_cached(owner: Any, state: dict[str, Any]) -> dict[str, Any]:
    """The attributes in `state` but those that `owner` works out again on demand."""
    kind = type(owner)
    return {
        name: value
        for name, value in state.items()
        if not isinstance(getattr(kind, str(name), None), cached_property)
    }
