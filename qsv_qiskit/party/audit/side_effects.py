"""What earlier runs of a program left behind.

A party that finds another's secret on a board that a first try has filled does the same when it is run alone. So
the audit judges each run by the state as it was before the first, for as long as nobody else has changed it.
"""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from types import CodeType, FunctionType
from typing import NamedTuple
from weakref import WeakKeyDictionary

from .reachable import Content, Form, Place, Reachable, Snapshot

_PROGRAMS_REMEMBERED = 32


class _Change(NamedTuple):
    place: Place
    """Keeps the object alive, and so its key its own."""
    first: Content
    left: Content


_lock = threading.Lock()
_changes: OrderedDict[frozenset[CodeType], dict[Hashable, _Change]] = OrderedDict()
"""By the program's code, so that a cell which is run again, or a lambda around it, is the same program. What a
refused program left is also under the empty set, and so is taken back for every program."""
_refusals: WeakKeyDictionary[FunctionType, tuple[frozenset[int], str]] = WeakKeyDictionary()


def untouched(reachable: Reachable) -> Snapshot:
    """All that the program can reach, as it was at the start, less what earlier runs of this program did to it."""
    codes, snapshot = _codes(reachable), dict(reachable.start)
    with _lock:
        earlier = [changes for program, changes in _changes.items() if program <= codes]
    for changes in earlier:
        for key, (_, first, left) in changes.items():
            if key in snapshot and left.is_same(reachable.start[key]):
                snapshot[key] = first
    return snapshot


def remember(reachable: Reachable, first: Snapshot, left: Snapshot) -> None:
    # To forget a cache for each later run would cost what the cache is there to save.
    keys = [key for key in reachable.changes(first, left) if reachable.places[key].form is not Form.CACHE]
    if keys:
        with _lock:
            _changes[codes := _codes(reachable)] = {
                key: _Change(reachable.places[key], first[key], left[key]) for key in keys
            }
            _changes.move_to_end(codes)
            if len(_changes) > _PROGRAMS_REMEMBERED:
                _changes.popitem(last=False)


def remember_refusal(reachable: Reachable, message: str) -> None:
    with _lock:
        _changes[frozenset()] = _changes.pop(frozenset(), {}) | _changes.get(_codes(reachable), {})
        _refusals[reachable.functions[0]] = frozenset(map(id, reachable.functions)), message


def earlier_refusal(reachable: Reachable) -> str | None:
    """It stands until the function, or one of its helpers, is defined anew."""
    own = set(map(id, reachable.functions))
    with _lock:
        found = [_refusals[function] for function in reachable.functions if function in _refusals]
    return next((message for functions, message in found if functions <= own), None)


def _codes(reachable: Reachable) -> frozenset[CodeType]:
    return frozenset(function.__code__ for function in reachable.functions)
