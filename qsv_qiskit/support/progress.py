"""Progress on standard error, shown only once work has proved to be long."""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

QUIET_SECONDS = 2.0
LOG_EVERY_SECONDS = 10.0

# Work is nested, and only one level at a time may report.
_reporting = threading.Lock()


def track(items: Iterable[T], what: str, total: int | None) -> Iterator[T]:
    """Yield `items`, and report how many are done once the work has taken a while.

    `what` names the work in the report. QSV_PROGRESS=0 turns the report off.
    """
    remaining = iter(items)
    deadline = time.monotonic() + QUIET_SECONDS
    for count, item in enumerate(remaining, 1):
        yield item
        is_due = time.monotonic() > deadline and count != total and os.environ.get("QSV_PROGRESS") != "0"
        if is_due and _reporting.acquire(blocking=False):
            try:
                yield from _track_visibly(remaining, what, count, total)
            finally:
                _reporting.release()


def _track_visibly(items: Iterator[T], what: str, already_done: int, total: int | None) -> Iterator[T]:
    """Yield the remaining items, with a bar on a terminal or in a notebook, and otherwise a line now and then."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            yield from bar.track(items, total=total, completed=already_done, description=what)
        return
    deadline = 0.0
    for count, item in enumerate(items, already_done):
        if time.monotonic() > deadline:
            amount = f"{count:,} of {total:,}" if total else f"{count:,}"
            print(f"{what}: {amount}", file=sys.stderr, flush=True)
            deadline = time.monotonic() + LOG_EVERY_SECONDS
        yield item
