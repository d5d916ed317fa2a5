"""Clocks, memory and the shape of a result."""

import resource
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple


class Row(NamedTuple):
    work: str
    seconds: float
    size: str
    baseline: str
    target: str
    met: bool

    def verdict(self) -> str:
        return f"{self.target}: {'met' if self.met else 'MISSED'}"


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    value = work()
    return value, time.perf_counter() - start


def peak_megabytes() -> float:
    """The peak of this process, plus what its workers hold now."""
    import psutil

    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return (own + sum(child.memory_info().rss for child in psutil.Process().children())) / 1e6


def size_of(circuits: list[Any]) -> str:
    qubits, operations = max(c.num_qubits for c in circuits), max(len(c.data) for c in circuits)
    return f"{len(circuits)} × {qubits} qubits, {operations:,} operations"
