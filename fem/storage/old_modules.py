"""The modules of the first release, for a `pickle.load` of the descriptions that it dumped."""

import sys
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from fem.errors import FileFormatError
from fem.storage.released import PACKAGES
from fem.storage.version1 import UNCHANGED, successor

_ROOT = Path(__file__).parents[2]
_CACHED = {("fem.rope", "_Helices"), ("fem.sea.retardation", "Retardation")}
_NAMES = {*PACKAGES, *UNCHANGED, *_CACHED, ("solvers.sweep", "FailedCase")}
_FOR_OWN_LOADS = {("fem.action", "Motion"), ("fem.action", "unit_pattern")}  # its manual named them
_RESULTS = ("fem.results.frames", "solvers.spectral", "solvers.stepping.truss")


def provide_old_modules() -> None:
    """Let each old module give the names that it had, wherever those lie now."""
    modules = {module for module, _ in _NAMES if not module.startswith("models.")} | {*_RESULTS}
    for name in modules | {"solvers.sizing", "solvers.stepping"}:
        path = _ROOT.joinpath(*name.split("."))
        if not (path.with_suffix(".py").exists() or (path / "__init__.py").exists()):
            # An import would set it on its package, in place of a function such as solvers.static.
            sys.modules.setdefault(name, ModuleType(name))
        if name in sys.modules:
            vars(sys.modules[name]).setdefault("__getattr__", partial(_old_name, name))


def _old_name(module: str, name: str) -> Any:
    if (module, name) in _NAMES:
        return successor(module, name)
    if (module, name) in _FOR_OWN_LOADS:
        return getattr(sys.modules["fem"], name)
    if module in _RESULTS and name.endswith(("Frames", "_Solved")):
        raise FileFormatError(
            "this pickle holds a result of format version 1, which opens only from a sweep's "
            "store; solve it again, or read its arrays with the release that made it"
        )
    raise AttributeError(f"module {module!r} has no attribute {name!r}")
