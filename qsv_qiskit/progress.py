"""Progress on standard error, shown only once work has proved to be long."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

QUIET_SECONDS = 2.0
LOG_EVERY_SECONDS = 10.0


def track(items: Iterable[T], what: str, total: int) -> Iterator[T]:
    """Yield `items` and report how many are done. QSV_PROGRESS=0 turns the report off."""
    remaining = iter(items)
    if os.environ.get("QSV_PROGRESS") == "0":
        yield from remaining
        return
    deadline = time.monotonic() + QUIET_SECONDS
    for done, item in enumerate(remaining, 1):
        yield item
        if time.monotonic() > deadline and done < total:
            yield from _reported(remaining, what, done, total)


def _reported(items: Iterator[T], what: str, already: int, total: int) -> Iterator[T]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            yield from bar.track(items, total=total, completed=already, description=what)
        return
    deadline = 0.0
    for done, item in enumerate(items, already):
        if time.monotonic() > deadline:
            print(f"{what}: {done:,} of {total:,}", file=sys.stderr, flush=True)
            deadline = time.monotonic() + LOG_EVERY_SECONDS
        yield item
