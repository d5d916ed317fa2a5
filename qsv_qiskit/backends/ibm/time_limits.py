"""Limits of time on the requests to IBM's service. Its client sets none, so a silent connection would block for ever.

The client takes no such limit as an argument, and repeats a request that has timed out. So each of its calls is made
in a thread of its own, which is left behind if no answer comes.
"""

import contextvars
import queue
import threading
import time
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple, TypeVar

from ...support.errors import InputError, brief

T = TypeVar("T")

THREAD_NAME = "qsv-qiskit request"


class Patience(NamedTuple):
    """How many seconds one kind of request may take."""

    least: float
    """What it gets even if the user's deadline comes sooner, or has passed."""
    most: float

    def seconds(self, deadline: float | None) -> float:
        """The limit for a request that starts now. The deadline is on the monotonic clock."""
        if deadline is None:
            return self.most
        seconds_left = deadline - time.monotonic()
        return min(self.most, max(self.least, seconds_left))


QUESTION = Patience(least=10, most=60)
"""For a job's status, a search by tag, or a cancellation."""
OPENING = Patience(least=30, most=120)
"""For the service or a device, which take several requests to open."""
TRANSFER = Patience(least=30, most=900)
"""For a job's circuits or its result, which may be large."""


def deadline_after(timeout: float | None) -> float | None:
    """The moment on the monotonic clock when so many seconds have passed. None stands for never."""
    if timeout is None:
        return None
    if not isinstance(timeout, Real):
        raise InputError(f"The timeout must be a number of seconds or None, not {brief(timeout)}.")
    return time.monotonic() + float(timeout)


def has_passed(deadline: float | None, seconds_ahead: float = 0) -> bool:
    """Whether the deadline has passed, or will have in so many seconds."""
    return deadline is not None and time.monotonic() + seconds_ahead >= deadline


def within(seconds: float, request: Callable[[], T]) -> T:
    """Give what `request` returns, or raise what it raises. Raises TimeoutError if it does neither in time."""
    answers: queue.SimpleQueue[T | BaseException] = queue.SimpleQueue()

    def answer() -> None:
        try:
            answers.put(request())
        except BaseException as error:
            answers.put(error)

    context = contextvars.copy_context()  # The client keeps its open session or batch there.
    threading.Thread(target=context.run, args=(answer,), name=THREAD_NAME, daemon=True).start()
    try:
        outcome = answers.get(timeout=seconds)
    except queue.Empty:
        raise TimeoutError(f"no answer came within {seconds:.3g} s") from None
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome
