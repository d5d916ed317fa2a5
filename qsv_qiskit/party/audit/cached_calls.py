"""Decide when the audit may take a result from the cache of a user's function, rather than compute it again.

A cache of `functools` outlives a run. It hands one case the result of another if the function reads a variable that
the program sets, or if the arguments are equal without being the same, as 1 and True are. The party would then act on
a stale result both in the run and in the audit, and pass.
"""

from collections.abc import Hashable
from functools import _lru_cache_wrapper
from weakref import WeakKeyDictionary

from ..message_forms import exact_text
from .contents import Form, Snapshot
from .reachable import Reachable, reachable_from

_texts_of_calls: "WeakKeyDictionary[_lru_cache_wrapper[object], dict[Hashable, str | None]]" = WeakKeyDictionary()
"""For each cached function and call: the exact text of the arguments, or None once the result may be stale."""


def reads_what_has_changed(cached: "_lru_cache_wrapper[object]", reachable: Reachable, snapshot: Snapshot) -> bool:
    """Whether the function under a cache reaches something that has changed since the snapshot, apart from caches."""
    if reachable.form_of(cached.__wrapped__) is Form.OPAQUE:  # It is a library's.
        return False
    changed = {key for key in reachable.changes(snapshot) if reachable.places[key].form is not Form.CACHE}
    return bool(changed) and not changed.isdisjoint(reachable_from([cached.__wrapped__]).places)


def note_call(cached: "_lru_cache_wrapper[object]", call: Hashable, reads_a_change: bool) -> bool:
    """Note a call with these arguments, and say whether it and all equal calls so far must have one result."""
    text = None if reads_a_change else exact_text(call)
    texts = _texts_of_calls.setdefault(cached, {})
    if texts.setdefault(call, text) != text:
        texts[call] = None
    return texts[call] is not None
