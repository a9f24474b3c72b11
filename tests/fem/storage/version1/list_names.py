"""Print `fem/storage/data/version1.json`. Run it as `make.py` is run."""

import dataclasses
import importlib
import json

PACKAGES = [
    *("fem", "fem.sea", "fem.assessment", "fem.output", "elements", "solvers", "models.formats"),
    *("models.sognefjord", "models.immersion_rig", "models.tidal_bridge", "models.jacket"),
    "models.spar_anchors",
]

rows = []
for package in map(importlib.import_module, PACKAGES):
    for name in package.__all__:
        if callable(value := getattr(package, name)):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            row = [package.__name__, name, value.__module__, " ".join(f.name for f in fields)]
            rows.append(json.dumps([*row, type(value).__name__]))
print("[\n" + ",\n".join(rows) + "\n]")
