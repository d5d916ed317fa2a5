"""Remember the side effects of earlier runs of a program, so that a second try is judged like the first.

Suppose that each party adds its input to a global set, and reads the others' inputs there. A first run, even one that
is refused or breaks off, leaves the set full. In a second run each party would find the same alone as with the others,
and would pass the audit. So the audit judges each run by the variables as they were before the first, for as long as
nobody else has changed them.

A *place* is a variable or an object that the program can reach, and its *content* is what it holds at one moment.
"""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from types import CodeType, FunctionType
from typing import NamedTuple
from weakref import WeakKeyDictionary

from .contents import Content, Form, Snapshot
from .reachable import Place, Reachable

_PROGRAMS_REMEMBERED = 32

_ProgramCode = frozenset[CodeType]
"""The code of a program's function and of its helpers. By it a notebook's cell that is run again is the same program.

A program takes on the side effects of each whose code is a subset of its own, as a lambda does those of what it wraps.
"""
_EVERY_PROGRAM: _ProgramCode = frozenset()
"""A subset of every program's code. The side effects of a refused program are also filed under this."""


class _Change(NamedTuple):
    """What runs have done to one place."""

    place: Place
    """Keeps the object alive, so that no other gets its id, which is its key."""
    before: Content
    after: Content


class _Refusal(NamedTuple):
    """The message with which the audit refused a program, and the ids of that program's functions."""

    function_ids: frozenset[int]
    message: str


_lock = threading.Lock()
_changes: OrderedDict[_ProgramCode, dict[Hashable, _Change]] = OrderedDict()
"""For each program, the latest last: its changes, by the key of their place."""
_refusals: WeakKeyDictionary[FunctionType, _Refusal] = WeakKeyDictionary()
"""By the first function of the refused program."""


def snapshot_before_earlier_runs(reachable: Reachable) -> Snapshot:
    """A snapshot of all that the program can reach, with the side effects of its earlier runs taken back."""
    code = _code_of(reachable)
    snapshot = dict(reachable.start)
    with _lock:
        earlier_runs = [changes for earlier_code, changes in _changes.items() if earlier_code <= code]
    for changes in earlier_runs:
        for key, change in changes.items():
            is_as_the_run_left_it = key in snapshot and change.after.is_same(reachable.start[key])
            if is_as_the_run_left_it:
                snapshot[key] = change.before
    return snapshot


def remember(reachable: Reachable, before: Snapshot, after: Snapshot) -> None:
    """Note what a run of the program has changed. Only the latest few programs are remembered."""
    changes = {}
    for key in reachable.changes(before, after):
        place = reachable.places[key]
        # To empty a cache for each later run would cost what the cache is there to save.
        if place.form is not Form.CACHE:
            changes[key] = _Change(place, before[key], after[key])
    if not changes:
        return
    code = _code_of(reachable)
    with _lock:
        _changes[code] = changes
        _changes.move_to_end(code)
        if len(_changes) > _PROGRAMS_REMEMBERED:
            _changes.popitem(last=False)


def remember_refusal(reachable: Reachable, message: str) -> None:
    """Note that the audit has refused a program. Its side effects are then taken back for every other program too."""
    with _lock:
        program_changes = _changes.get(_code_of(reachable), {})
        _changes[_EVERY_PROGRAM] = _changes.pop(_EVERY_PROGRAM, {}) | program_changes
        _refusals[reachable.functions[0]] = _Refusal(frozenset(map(id, reachable.functions)), message)


def earlier_refusal(reachable: Reachable) -> str | None:
    """The message with which this program, or one that it calls, has been refused, if there is one.

    A refusal stands until the function, or one of its helpers, is defined anew.
    """
    function_ids = set(map(id, reachable.functions))
    with _lock:
        refusals = [_refusals[function] for function in reachable.functions if function in _refusals]
    for refusal in refusals:
        if refusal.function_ids <= function_ids:
            return refusal.message
    return None


def _code_of(reachable: Reachable) -> _ProgramCode:
    return frozenset(function.__code__ for function in reachable.functions)
