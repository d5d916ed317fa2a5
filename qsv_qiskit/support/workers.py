"""Worker processes. Aer holds the interpreter lock, so only processes use all cores and stop on Ctrl-C."""

import gc
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from typing import TypeVar

from .errors import JobError

T = TypeVar("T")

_QUIET_AND_SERIAL = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "QSV_PROGRESS": "0"}
"""The environment of a worker, in which it uses one thread and reports no progress."""
IDLE_SECONDS = 30


def core_count() -> int:
    import loky

    return loky.cpu_count()


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """A pool that stays warm between calls, and is killed if the block is interrupted. It is for our own code."""
    import loky  # Unlike multiprocessing, it needs no `if __name__ == "__main__"` in users' scripts.

    pool = loky.get_reusable_executor(workers, timeout=IDLE_SECONDS, initializer=_ignore_ctrl_c, env=_QUIET_AND_SERIAL)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise


@contextmanager
def fresh_process_pool(workers: int) -> Iterator[Executor]:
    """A pool for this block alone. It is for users' code, of which a warm worker would remember an old version."""
    import loky

    pool = loky.ProcessPoolExecutor(workers, initializer=_ignore_ctrl_c, env=_QUIET_AND_SERIAL)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def in_parallel(function: Callable[..., T], tasks: Sequence[tuple[object, ...]], workers: int) -> Iterator[T]:
    """Call the function with each tuple of arguments in a pool of processes, and yield the results in order."""
    with process_pool(workers) as pool:
        try:
            futures = [pool.submit(function, *arguments) for arguments in tasks]
            for future in futures:
                yield future.result()
        except BrokenExecutor:
            raise JobError("A worker process died, most likely out of memory. Try workers=1.") from None


def _ignore_ctrl_c() -> None:
    """Leave Ctrl-C to the main process, which then kills its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


_usual_thresholds: list[tuple[int, int, int]] = []
"""The collector's thresholds at the start of each block of `rare_collections` that is open, in any thread."""
_threshold_lock = threading.Lock()


@contextmanager
def rare_collections() -> Iterator[None]:
    """Make garbage collections rare, for work that makes millions of objects which Python would scan again and again.

    Threads end their blocks in any order, so the thresholds are put back only when the last block ends.
    """
    with _threshold_lock:
        _usual_thresholds.append(gc.get_threshold())
        gc.set_threshold(200_000, 20, 100)
    try:
        yield
    finally:
        with _threshold_lock:
            gc.set_threshold(*_usual_thresholds.pop())
