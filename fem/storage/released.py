"""What the first release exported. Its stores depend on these facts, so they never change."""

import json
from pathlib import Path

_ROWS = json.loads((Path(__file__).parent / "data" / "version1.json").read_text(encoding="utf-8"))

PACKAGES: dict[tuple[str, str], str] = {(old, name): package for package, name, old, *_ in _ROWS}
"""The public package of a class or a function, by the module that it lay in and its name."""

FIELDS: dict[tuple[str, str], frozenset[str]] = {
    (module, name): frozenset(fields.split())
    for package, name, old, fields, _ in _ROWS
    for module in (package, old)
}
"""The fields of a dataclass, by its package or its old module, and its name."""

ABSTRACT = {(package, name) for package, name, *_, metaclass in _ROWS if metaclass == "ABCMeta"}
"""The classes that had an abstract base, by their package and name."""
