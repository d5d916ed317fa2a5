"""Clocks and memory."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(repeats: int, work: Callable[[], object]) -> float:
    return min(timed(work) for _ in range(repeats))


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """What `work` gives, in a copy of this process; None if that takes longer than these seconds, or dies."""
    context = multiprocessing.get_context("fork")
    answers = context.SimpleQueue()
    process = context.Process(target=lambda: answers.put(work()))
    process.start()
    process.join(seconds)
    process.kill()
    return None if answers.empty() else answers.get()


def peak_megabytes() -> float:
    if (status := Path("/proc/self/status")).exists():  # On Linux, getrusage counts the parent's peak too.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
