"""How models and results are stored, in a form that outlasts changes to the package's inside.

A stored value names public classes by their public package (`names`), and holds all else as
records (`records`) of models, results and assessments. `version1` reads the first release's.
"""

from fem.storage import assessments, models, results
from fem.storage.names import publish
from fem.storage.old_modules import provide_old_modules
from fem.storage.records import register_plain, restore

__all__ = [
    "assessments",
    "models",
    "provide_old_modules",
    "publish",
    "register_plain",
    "restore",
    "results",
]
