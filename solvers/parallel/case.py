"""Running one case, under the same conditions in this process, in a worker and on a cluster."""

import pickle
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from fem.linalg.blas import one_thread

Warned = tuple[type[Warning], str]


class Outcome(NamedTuple):
    """What a case gave: a pickled `result`, or an `error` and its `traceback`."""

    result: bytes = b""
    warned: tuple[Warned, ...] = ()
    error: str = ""
    traceback: str = ""

    @classmethod
    def of_error(cls, error: BaseException) -> "Outcome":
        """The outcome of a case that raised `error`. It is text, so that it always travels."""
        trace = "".join(traceback.format_exception(error))
        return cls(error=f"{type(error).__name__}: {error}", traceback=trace)


def run_case(function: bytes, case: bytes) -> Outcome:
    """Call the pickled `function`. Each case gets its own copy, so none can affect another."""
    import cloudpickle

    with _CONDITIONS.held() as warned:
        try:
            result = cloudpickle.dumps(pickle.loads(function)(pickle.loads(case)))
        except (Exception, SystemExit) as error:
            return Outcome.of_error(error)
    return Outcome(result, tuple(warned))


class _Conditions:
    """One BLAS thread, so that sums round alike everywhere, and warnings kept for the caller.

    Both are settings of the whole process, and a Dask worker runs cases in several threads.
    So the first case to begin makes them, and the last to end undoes them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._undo = ExitStack()
        self._running: list[tuple[int, dict[Warned, None]]] = []

    @contextmanager
    def held(self) -> Iterator[dict[Warned, None]]:
        warned: dict[Warned, None] = {}  # an ordered set
        with self._lock:
            if not self._running:
                self._begin()
            self._running.append((threading.get_ident(), warned))
        try:
            yield warned
        finally:
            with self._lock:
                self._running = [entry for entry in self._running if entry[1] is not warned]
                if not self._running:
                    self._undo.close()

    def _begin(self) -> None:
        self._undo.enter_context(one_thread())
        self._undo.enter_context(warnings.catch_warnings(action="always"))
        warnings.showwarning = self._keep

    def _keep(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        running = self._running
        own = [warned for thread, warned in running if thread == threading.get_ident()]
        # A thread that a case started itself could belong to any case that is running.
        for warned in own[-1:] or [warned for _, warned in running]:
            warned[_importable(category), str(message)] = None


def _importable(category: type[Warning]) -> type[Warning]:
    """The nearest class that plain pickle can name in any process."""
    while category.__module__ == "__main__" or "<locals>" in category.__qualname__:
        category = next(base for base in category.__bases__ if issubclass(base, Warning))
    return category


_CONDITIONS = _Conditions()
