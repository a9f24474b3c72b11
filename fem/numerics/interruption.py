"""Keeping Ctrl-C alive through one long call into compiled code."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Answer = TypeVar("Answer")


def interruptible(call: Callable[[], Answer]) -> Answer:
    """Return `call()`, made in a thread while this one listens for Ctrl-C.

    The call must release the GIL and change nothing that is shared: once interrupted, it runs
    to its end unheeded. Python waits for that before it exits, as SuperLU cannot be cut off safely.
    """
    answer: Future[Answer] = Future()

    def work() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=work)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)  # an endless wait cannot be interrupted on Windows
    return answer.result()
