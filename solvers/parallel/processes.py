"""Running cases in worker processes on this machine.

The workers are fresh interpreters that never import the caller's script. So, unlike those of
`multiprocessing`, they need no ``if __name__ == "__main__"``, and one that crashes takes only
its own case with it.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from typing import IO, Any, BinaryIO, cast

from solvers.parallel.case import Outcome, run_case

_WORKER_FLAG = "FLOATFEM_SWEEP_WORKER"

# The pipes are moved aside first, so that a case which prints or reads cannot garble them.
# Ctrl-C is the caller's to handle.
_START = """
import os, pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.path[:] = pickle.load(requests)
from solvers.parallel.processes import serve
serve(requests, replies)
"""


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def inside_worker() -> bool:
    """Whether this process is a worker, which must not start workers of its own."""
    return _WORKER_FLAG in os.environ


def run_in_processes(
    function: bytes, cases: dict[int, bytes], workers: int
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each case's number and outcome as it ends. Closing this stops every worker."""
    waiting = iter(cases.items())
    finished: queue.SimpleQueue[tuple[_Worker, int, Outcome]] = queue.SimpleQueue()
    started: list[_Worker] = []

    def hand_out(worker: "_Worker | None") -> None:
        if (job := next(waiting, None)) is None:
            return
        if worker is None or worker.process.poll() is not None:
            worker = _Worker(function)
            started.append(worker)
        threading.Thread(
            target=lambda: finished.put((worker, job[0], worker.run(job[1]))), daemon=True
        ).start()

    try:
        for _ in range(min(workers, len(cases))):
            hand_out(None)
        remaining = len(cases)
        while remaining:
            try:
                worker, number, outcome = finished.get(timeout=0.2)  # wakes for Ctrl-C on Windows
            except queue.Empty:
                continue
            remaining -= 1
            hand_out(worker)
            yield number, outcome
    finally:
        for worker in started:
            worker.process.kill()
        for worker in started:
            worker.close()


class _Worker:
    """One process, which runs one case at a time."""

    def __init__(self, function: bytes) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, _WORKER_FLAG: "1"},
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        self._replies = cast(IO[bytes], self.process.stdout)
        self._unsent: list[Any] = [sys.path, function]

    def run(self, case: bytes) -> Outcome:
        try:
            for message in (*self._unsent, case):
                pickle.dump(message, self._requests)
            self._unsent = []
            self._requests.flush()
            return cast(Outcome, pickle.load(self._replies))
        except Exception:  # however the exchange broke, the process is of no more use
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(timeout=2)
            self.process.kill()
            return Outcome(
                error=f"its process ended with status {self.process.wait()}; "
                "if memory ran out, use fewer workers"
            )

    def close(self) -> None:
        self.process.wait()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()


def serve(requests: BinaryIO, replies: BinaryIO) -> None:
    """The life of a worker: answer cases until the caller is gone."""
    with suppress(EOFError, BrokenPipeError):
        function = pickle.load(requests)
        while True:
            pickle.dump(run_case(function, pickle.load(requests)), replies)
            replies.flush()
