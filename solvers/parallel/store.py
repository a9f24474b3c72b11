"""The folder in which a sweep keeps its finished cases.

``sweep.json`` holds the format's version and the fingerprints of the function and of every case.
``case-000012.pickle`` holds one finished case. Each file is written atomically.
"""

import json
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fem.errors import FileFormatError, ModelError, warn
from fem.io.files import write_bytes, write_text
from fem.io.text import PathLike
from solvers.parallel.case import Outcome
from solvers.parallel.fingerprint import fingerprint

VERSION = 1
_CURE = "give a new folder, or delete this one to start again"


class Store:
    """Opens or makes the store of one sweep, and refuses that of another."""

    def __init__(
        self, folder: PathLike, function: Callable[..., Any], cases: Sequence[Any]
    ) -> None:
        self._folder = Path(folder).absolute()
        self._code = fingerprint(function)
        self._cases = [fingerprint(case) for case in cases]
        index = {
            "version": VERSION,
            "function": fingerprint(function, code=False),
            "cases": self._cases,
        }
        path = self._folder / "sweep.json"
        if path.exists():
            self._compare(_read_index(path), index)
        elif any(self._folder.glob("case-*.pickle")):
            raise FileFormatError(f"{self._folder} holds cases but no {path.name}; {_CURE}")
        else:
            write_text(path, json.dumps(index, indent=1))

    def save(self, number: int, outcome: Outcome) -> None:
        """Keep a case that succeeded."""
        record = {
            "case": self._cases[number],
            "code": self._code,
            "result": outcome.result,
            "warned": outcome.warned,
        }
        write_bytes(self._path(number), pickle.dumps(record))

    def finished(self) -> dict[int, Outcome]:
        """The cases that need not run again, by number."""
        outcomes, damaged, stale = {}, [], 0
        for number, case in enumerate(self._cases):
            if not self._path(number).exists():
                continue
            try:
                record = pickle.loads(self._path(number).read_bytes())
                pickle.loads(record["result"])
                if record["case"] != case:
                    raise ValueError("the file is that of another case")
                stale += record["code"] != self._code
                outcomes[number] = Outcome(record["result"], record["warned"])
            except Exception:  # a damaged pickle can raise anything
                damaged.append(self._path(number))
        if damaged:
            warn(f"{len(damaged)} stored cases cannot be used and run again, first {damaged[0]}")
        if stale:
            warn(
                f"{stale} results in {self._folder} were computed before the function, or a "
                f"variable that it uses, was changed; if that matters, {_CURE}"
            )
        return outcomes

    def _path(self, number: int) -> Path:
        return self._folder / f"case-{number:06d}.pickle"

    def _compare(self, stored: dict[str, Any], index: dict[str, Any]) -> None:
        made, given = stored["cases"], index["cases"]
        if len(made) != len(given):
            fault = f"other cases ({len(made)} of them, not {len(given)})"
        elif made != given:
            first = next(n for n in range(len(made)) if made[n] != given[n])
            fault = f"other cases (case {first} is the first to differ)"
        elif stored["function"] != index["function"]:
            fault = "another function, or other arguments bound to it"
        else:
            return
        raise ModelError(f"the store {self._folder} was made for {fault}; {_CURE}")


def _read_index(path: Path) -> dict[str, Any]:
    try:
        index = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise FileFormatError(f"cannot read {path}: {error}; {_CURE}") from None
    match index:
        case {"version": int(version)} if version != VERSION:
            raise FileFormatError(
                f"{path} has format version {version}, and this release reads version {VERSION}; "
                f"resume it with the release that made it, or {_CURE}"
            )
        case {"version": int(), "function": str(), "cases": list()}:
            return dict(index)
    raise FileFormatError(f"{path} is not the index of a sweep; {_CURE}")
