"""Choose the cases to compare: those that are equal in all that the coalition is meant to know."""

from collections.abc import Callable, Hashable, Iterator, Sequence

import numpy as np

from ...party.message_forms import exact_text
from ...party.messages import own_copy
from ...results.decoder import Outputs
from ...support.errors import InputError, brief
from ...support.values import leaves
from ..cases import case_text

Reveals = Callable[[Outputs], object]


def groups_of(cases: Sequence[Outputs], members: Sequence[int], reveals: Reveals | None) -> list[list[Outputs]]:
    """Group the distinct cases in which the members have equal inputs, and `reveals` gives equal values."""
    # A case that is listed twice must not pass for a pair. One that is not plain is known only by its objects.
    distinct = list({exact_text(case) or tuple(map(id, case)): case for case in cases}.values())
    known_in_each = [_known_in(case, members, reveals) for case in distinct]
    groups: dict[Hashable, list[Outputs]] = {}
    for key, case in zip(_keys_by_equality(known_in_each), distinct, strict=True):
        groups.setdefault(key, []).append(case)
    return list(groups.values())


def _known_in(case: Outputs, members: Sequence[int], reveals: Reveals | None) -> Outputs:
    """The members' inputs in a case, and what the user's function gives for a copy of it."""
    own_inputs = tuple(case[member] for member in members)
    if reveals is None:
        return own_inputs
    try:
        revealed = reveals(own_copy(case))
    except Exception as error:
        raise InputError(
            f"reveals= failed with {error!r} on the inputs {case_text(case)}. It takes the tuple of inputs alone."
        ) from error
    if any(isinstance(leaf, Iterator) for leaf in leaves(revealed)):
        raise InputError(f"reveals= gave {brief(revealed)}, which equals nothing else. Turn it into a tuple.")
    return *own_inputs, revealed


def _keys_by_equality(values: Sequence[Outputs]) -> Sequence[Hashable]:
    """A key for each value that is the same for equal ones. If some have no hash, all are compared one by one."""
    try:
        hash(tuple(values))
    except TypeError:
        pass
    else:
        return values
    firsts: list[Outputs] = []
    keys = []
    for value in values:
        key = next((key for key, first in enumerate(firsts) if _are_equal(first, value)), len(firsts))
        if key == len(firsts):
            firsts.append(value)
        keys.append(key)
    return keys


def _are_equal(first: object, second: object) -> bool:
    """Compare with ==, but take an array as a whole, also within tuples, lists and dicts."""
    if first is second:
        return True
    if isinstance(first, tuple | list) and isinstance(second, tuple | list):
        have_one_shape = isinstance(first, list) == isinstance(second, list) and len(first) == len(second)
        return have_one_shape and all(map(_are_equal, first, second))
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_are_equal(item, second[key]) for key, item in first.items())
    try:
        if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
            return np.array_equal(np.asarray(first, object), np.asarray(second, object))
        return bool(first == second)
    except Exception as error:
        raise InputError(
            f"{brief(first)} cannot be compared with == ({error}), so it is not known which cases to compare. "
            "Use plain values for the members' inputs and for what reveals= gives."
        ) from None
