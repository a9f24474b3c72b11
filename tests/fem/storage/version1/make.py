"""Make `stores.tar.xz`. Run it with the release of commit 1c32ba0 on PYTHONPATH, and no other.

The archive holds a store for each of `stored_sweeps.sweeps()`, the `readings` of the results in
`expected.pickle`, and plain pickles of descriptions and of a result, as a user may have dumped.
"""

import pickle
import tarfile
import tempfile
import warnings
from pathlib import Path

import numpy as np
import stored_sweeps

import solvers


def anonymous(entry):
    entry.uid = entry.gid = entry.mtime = 0
    entry.uname = entry.gname = ""
    return entry


warnings.simplefilter("ignore")
with tempfile.TemporaryDirectory() as name:
    folder, results = Path(name), {}
    for store, (function, cases) in stored_sweeps.sweeps().items():
        results[store] = solvers.sweep(function, cases, workers=1, store=folder / store)
    solved = dict(zip(stored_sweeps.RESULTS, results["results"], strict=True))
    # That release could not give the forces of such a block once it had been pickled.
    solved["truss block"] = stored_sweeps.solve("truss block")
    expected = {
        case: {key: np.array(value) for key, value in stored_sweeps.readings(*pair)}
        for case, pair in solved.items()
    }
    (folder / "expected.pickle").write_bytes(pickle.dumps(expected))
    for case in ("descriptions", "figures", "report", "assessment", "modes"):
        (folder / f"{case}.pickle").write_bytes(pickle.dumps(solved[case]))
    with tarfile.open(Path(__file__).with_name("stores.tar.xz"), "w:xz") as archive:
        for path in sorted(folder.iterdir()):
            archive.add(path, path.name, filter=anonymous)
