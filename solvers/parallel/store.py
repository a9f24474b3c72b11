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
from fem.storage import version1
from fem.storage.records import VERSION
from solvers.parallel.case import Outcome, Warned
from solvers.parallel.fingerprint import Fingerprint, fingerprint

_CURE = "give a new folder, or delete this one to start again"


class Store:
    """Opens or makes the store of one sweep, and refuses that of another.

    A store of an earlier version keeps its index and its files, and gains cases of this version.
    """

    def __init__(
        self, folder: PathLike, function: Callable[..., Any], cases: Sequence[Any]
    ) -> None:
        self._folder = Path(folder).absolute()
        path = self._folder / "sweep.json"
        index = _read_index(path) if path.exists() else None
        if index is None and any(self._folder.glob("case-*.pickle")):
            raise FileFormatError(f"{self._folder} holds cases but no {path.name}; {_CURE}")
        version = VERSION if index is None else index["version"]
        self._loads = version1.loads if version == 1 else pickle.loads
        self._code = fingerprint(function, version=version)
        name = fingerprint(function, code=False, version=version)
        given = [fingerprint(case, version=version) for case in cases]
        if index is None:
            index = {
                "version": VERSION,
                "function": name.digest,
                "cases": [case.digest for case in given],
            }
            write_text(path, json.dumps(index, indent=1))
        self._cases = index["cases"]
        self._unchecked = self._compare(index, name, given)

    def save(self, number: int, outcome: Outcome) -> None:
        """Keep a case that succeeded."""
        record = {
            "case": self._cases[number],
            "code": self._code.digest,
            "result": outcome.result,
            "warned": outcome.warned,
        }
        write_bytes(self._path(number), pickle.dumps(record))

    def finished(self) -> dict[int, tuple[Any, tuple[Warned, ...]]]:
        """The result and the warnings of each case that need not run again, by number."""
        outcomes, damaged, stale = {}, [], 0
        for number, case in enumerate(self._cases):
            if not self._path(number).exists():
                continue
            try:
                record = self._loads(self._path(number).read_bytes())
                if record["case"] != case:
                    raise ValueError("the file is that of another case")
                outcomes[number] = self._loads(record["result"]), record["warned"]
                stale += record["code"] != self._code.digest
            except Exception as error:  # a damaged pickle can raise anything
                outcomes.pop(number, None)
                damaged.append(f"{self._path(number)} ({type(error).__name__}: {error})")
        if damaged:
            warn(f"{len(damaged)} stored cases cannot be used and run again, first {damaged[0]}")
        if (outcomes and self._unchecked) or (stale and not self._code.comparable):
            warn(
                f"an earlier release made {self._folder}, and its fingerprints cannot show that "
                f"{self._unchecked or 'the code of the function'} is still the same; its results "
                f"are used, so if that has changed, {_CURE}"
            )
        elif stale:
            warn(
                f"{stale} results in {self._folder} were computed before the function, or a "
                f"variable that it uses, was changed; if that matters, {_CURE}"
            )
        return outcomes

    def _path(self, number: int) -> Path:
        return self._folder / f"case-{number:06d}.pickle"

    def _compare(
        self, index: dict[str, Any], function: Fingerprint, cases: list[Fingerprint]
    ) -> str | None:
        """Refuse another sweep. Returns what could not be compared, if anything."""
        made = index["cases"]
        pairs = enumerate(zip(made, cases, strict=False))
        differing = [number for number, (digest, case) in pairs if digest != case.digest]
        other = [number for number in differing if cases[number].comparable]
        renamed = index["function"] != function.digest
        if len(made) != len(cases):
            fault = f"other cases ({len(made)} of them, not {len(cases)})"
        elif other:
            fault = f"other cases (case {other[0]} is the first to differ)"
        elif renamed and function.comparable:
            fault = "another function, or other arguments bound to it"
        elif renamed:
            return "the function, with what is bound to it,"
        else:
            return f"case {differing[0]}" if differing else None
        raise ModelError(f"the store {self._folder} was made for {fault}; {_CURE}")


def _read_index(path: Path) -> dict[str, Any]:
    try:
        index = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise FileFormatError(f"cannot read {path}: {error}; {_CURE}") from None
    match index:
        case {"version": int(version)} if not 1 <= version <= VERSION:
            raise FileFormatError(
                f"{path} has format version {version}, and this release reads 1 to {VERSION}; "
                f"resume it with the release that made it, or {_CURE}"
            )
        case {"version": int(), "function": str(), "cases": list()}:
            return dict(index)
    raise FileFormatError(f"{path} is not the index of a sweep; {_CURE}")
