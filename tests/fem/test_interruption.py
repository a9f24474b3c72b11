"""Ctrl-C during one long call."""

import signal
import threading

import pytest

from fem.numerics.interruption import interruptible


def test_the_answer_or_the_error_comes_back():
    assert interruptible(lambda: 7) == 7
    with pytest.raises(ZeroDivisionError):
        interruptible(lambda: 1 / 0)


def test_ctrl_c_does_not_wait_for_the_call():
    released, finished = threading.Event(), threading.Event()

    def call():
        signal.raise_signal(signal.SIGINT)
        released.wait(30)
        finished.set()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interruptible(call)
        assert not finished.is_set()
    finally:
        released.set()
        signal.signal(signal.SIGINT, before)
