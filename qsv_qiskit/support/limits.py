"""Sizes past which work is refused before it starts."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import product
from numbers import Integral
from pathlib import Path

from .errors import InputError, brief

MAX_PARTIES = 1024
MAX_BOUND = 1024
MAX_LINKS = 20_000
MAX_FILE_BYTES = 20_000_000
MAX_NESTING = 50
MAX_DOT_MARKS = 10 * MAX_LINKS
"""The most names, edges and braces in a DOT file."""
MAX_TABULATED_BITS = 14
"""The most measured bits on whose every value a classical function is run, to make a table of it."""
FEW_TABULATED_BITS = 8
"""Where the bits could be read instead, a larger table is not worth its time."""
MAX_ROUNDS = 100_000

# Linux limits a container's memory through control groups.
_GROUPS_OF_THIS_PROCESS = Path("/proc/self/cgroup")
_GROUPS_FOLDER = Path("/sys/fs/cgroup")
_MEMORY_FILES = {
    "": [("memory.max", "anon"), ("memory.high", "anon")],
    "memory": [("memory.limit_in_bytes", "total_rss")],
}
"""The files with a group's limits, each with the line of its memory.stat that has the memory which it cannot free.

The key is the name of the controller, which is empty in version 2 of the control groups.
"""
_USAGE_BY_ULIMIT = {"RLIMIT_AS": "vms", "RLIMIT_DATA": "data"}
"""The limits of `ulimit -v` and `ulimit -d`, each with psutil's name for what counts towards it."""


def whole_number(value: object, name: str, least: int) -> int:
    """Give the value as an int, and refuse one that is no integer or is below `least`. `name` begins the message."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {brief(value)}.")
    return int(value)


def check_size(parties: int, links: int, partial: bool = False) -> None:
    """Refuse a network that is too large. `partial` counts come from a file that has not been read to its end."""
    for count, limit, what in ((parties, MAX_PARTIES, "parties"), (links, MAX_LINKS, "one-way links")):
        if count > limit:
            amount = "too many" if partial else f"{count:,}"
            raise InputError(f"The network has {amount} {what}; the limit is {limit:,}. Use a smaller one.")


def checked_bound(bound: int | None, parties: int, may_be_low: bool = False) -> int:
    """Check a bound on the number of parties, and give it. Without one, it is that number itself."""
    if bound is None:
        return parties
    bound = whole_number(bound, "The bound", 1)
    if bound < parties and not may_be_low:
        raise InputError(
            f"The bound {bound} is below the number of parties. Use at least {parties}; or, to see what goes wrong, "
            "give run or verify faults(low_bound=True) or --low-bound."
        )
    if bound > MAX_BOUND:
        raise InputError(f"The bound {bound:,} is past the limit of {MAX_BOUND:,}. Use a smaller one.")
    return bound


def available_memory() -> int:
    """The bytes that this process may still take. psutil knows only what the whole machine has free."""
    import psutil

    amounts = [psutil.virtual_memory().available, *_room_in_container(), *_room_under_ulimit()]
    return max(0, min(amounts))


def _room_under_ulimit() -> Iterator[int]:
    """Yield the bytes that each of this process's own limits still allows, on a system that enforces them."""
    import psutil

    process = psutil.Process()
    for name, usage in _USAGE_BY_ULIMIT.items():
        if hasattr(psutil, name):
            limit, _ = process.rlimit(getattr(psutil, name))
            if limit != psutil.RLIM_INFINITY:
                yield limit - getattr(process.memory_info(), usage)


def _room_in_container() -> Iterator[int]:
    """Yield the bytes that each of Linux's control groups around this process still allows."""
    for folder, (limit_file, usage_name) in _control_groups():
        with suppress(OSError, ValueError, KeyError):  # A group without a limit says "max".
            limit = int((folder / limit_file).read_text())
            usage = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            yield limit - int(usage[usage_name])


@cache
def _control_groups() -> list[tuple[Path, tuple[str, str]]]:
    """The folder of each control group around this process, once with each of its `_MEMORY_FILES`."""
    try:
        lines = _GROUPS_OF_THIS_PROCESS.read_text().splitlines()
    except OSError:
        return []
    groups: list[tuple[Path, tuple[str, str]]] = []
    for line in lines:
        _, controllers, group = line.split(":", 2)
        path = Path(group.lstrip("/"))
        folders = [_GROUPS_FOLDER / controllers / enclosing for enclosing in (path, *path.parents)]
        for controller in controllers.split(","):  # In version 1, several may share a folder.
            groups += product(folders, _MEMORY_FILES.get(controller, ()))
    return groups


def check_memory(needed: int, work: str, remedy: str) -> None:
    """Refuse some work if it may need more bytes than are free. `work` begins the message, and `remedy` ends it."""
    available = available_memory()
    if needed > available:
        amount = f"{needed / 1e9:,.1f} GB" if needed < 10**15 else f"2^{needed.bit_length() - 1} bytes"
        raise InputError(f"{work} may need {amount} of memory, and {available / 1e9:.1f} GB is free. {remedy}")
