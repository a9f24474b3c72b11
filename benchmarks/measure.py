"""Times one job in a process of its own, so that threads and peak memory are its alone.

That process may be a peer's own Python, so this module needs nothing but NumPy.
"""

import functools
import importlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import frames

ROOT = Path(__file__).resolve().parents[1]

_THREAD_SETTINGS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")]
_ENOUGH_SECONDS, _MOST_RUNS = 1.0, 9


class Job(NamedTuple):
    """A function of this package, as "module.function", and its arguments.

    A `frame` names a function of `frames` and its sizes; what that gives is the first argument.
    A `staged` function only prepares, and returns the part to be timed.
    """

    function: str
    arguments: tuple[Any, ...] = ()
    frame: tuple[Any, ...] = ()
    staged: bool = False

    def prepare(self) -> Callable[[], Any]:
        """The part that is timed."""
        module, name = self.function.split(".")
        function = getattr(importlib.import_module(f"benchmarks.{module}"), name)
        frame = [getattr(frames, self.frame[0])(*self.frame[1:])] if self.frame else []
        call = functools.partial(function, *frame, *self.arguments)
        return call() if self.staged else call


class Measurement(NamedTuple):
    """The CPU `seconds` of each run, the process's peak memory, and the numbers of the answer."""

    seconds: list[float]
    megabytes: float
    answer: list[float]


class Failure(Exception):
    """A job that gave no answer."""


def measure(
    job: Job,
    warm_up: Job | None = None,
    *,
    checkout: Path = ROOT,
    python: str = sys.executable,
    timeout: float | None = None,
    once: bool = False,
) -> Measurement:
    """Run `warm_up` to load the code, and then time `job`: several times if it is short, unless
    `once`. The jobs are always this clone's, and the packages are those of `checkout`."""
    settings = dict.fromkeys(_THREAD_SETTINGS, "1") | {"PYTHONPATH": str(checkout)}
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")  # a file, because peers print as they please
        order = json.dumps([job, warm_up, once, str(checkout), str(report)])
        try:
            child = subprocess.run(
                [python, "-m", __name__, order],
                env=os.environ | settings,
                cwd=ROOT,
                capture_output=True,
                text=True,
                timeout=timeout,
            )
        except subprocess.TimeoutExpired:
            raise Failure(f"stopped after {timeout:g} s") from None
        if child.returncode:
            raise Failure(child.stderr.strip() or f"ended with status {child.returncode}")
        return Measurement(*json.loads(report.read_text()))


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _measure_here(job: Job, warm_up: Job | None, once: bool) -> Measurement:
    if warm_up is not None:
        warm_up.prepare()()
    seconds: list[float] = []
    while sum(seconds) < _ENOUGH_SECONDS and len(seconds) < (1 if once else _MOST_RUNS):
        run = job.prepare()
        start = _cpu_seconds()
        answer = run()
        seconds.append(_cpu_seconds() - start)
        del run  # or two models would count in the peak
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    peak = max(resource.getrusage(each).ru_maxrss for each in whose)
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return Measurement(seconds, megabytes, [] if answer is None else np.ravel(answer).tolist())


if __name__ == "__main__":
    timed, first, only_once, packages, path = json.loads(sys.argv[1])
    sys.path.insert(0, packages)
    os.chdir(packages)
    warnings.simplefilter("ignore")
    found = _measure_here(Job(*timed), first and Job(*first), only_once)
    Path(path).write_text(json.dumps(found))
