"""Bounds on the shape of the source tree. The layers themselves are import-linter's to check."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

ROOT = Path(__file__).parents[1]
LONGEST_CYCLE = 4
MOST_LOOSE_MODULES = 12


def imported(source, modules):
    """The `modules` that `source` imports: at its top, for types, or inside functions."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "write imports in full"
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in inner)


def long_cycles(sources):
    """The large sets of modules in which each one imports, at some remove, all the others."""
    imports = [set(imported(source, sources)) for source in sources.values()]
    graph = np.array([[name in own for name in sources] for own in imports])
    count, labels = connected_components(graph, connection="strong")
    sets = [[m for m, own in zip(sources, labels, strict=True) if own == k] for k in range(count)]
    return [modules for modules in sets if len(modules) > LONGEST_CYCLE]


def test_no_import_cycle_is_long():
    sources = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): (
            path.read_text(encoding="utf-8")
        )
        for package in ("fem", "elements", "solvers", "models")
        for path in (ROOT / package).rglob("*.py")
    }
    assert long_cycles(sources) == []


def test_imports_for_types_and_inside_functions_count():
    sources = {
        "p.a": "import p.b",
        "p.b": "from p import c",
        "p.c": "if TYPE_CHECKING:\n    from p.d import D",
        "p.d": "def f():\n    from p.e import g",
        "p.e": "from p.a import h",
    }
    assert long_cycles(sources) == [list(sources)]
    assert long_cycles(sources | {"p.e": "from p.b import h"}) == []


@pytest.mark.parametrize("folder", ["fem", "fem/sea", "solvers"])
def test_few_modules_lie_loose(folder):
    loose = [path.name for path in (ROOT / folder).glob("*.py") if path.name != "__init__.py"]
    assert len(loose) <= MOST_LOOSE_MODULES, loose


def test_a_first_run_says_once_that_it_compiles(tmp_path):
    script = (
        "import numpy; from fem.assembly.force_model import move; move(*numpy.zeros((2, 1, 6)))"
    )
    settings = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script], env=settings, capture_output=True, check=True
        )
        for _ in range(2)
    )
    assert first.stderr.count(b"compiling") == 1
    assert not second.stderr
