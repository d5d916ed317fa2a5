"""What a message may hold, and the copies that keep parties from sharing anything.

A message is a nest of tuples, lists, sets and dicts. What they hold at the bottom are its *leaves*.
"""

import copy
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from functools import partial
from typing import TypeVar

import numpy as np

from ..support.errors import ProtocolError
from ..support.values import leaves, map_leaves
from .arithmetic import ComputedNumber, MeasuredAngle
from .bits import Bit, ComputedInt
from .host import Qubit
from .measured_numbers import MeasuredNumber

T = TypeVar("T")

_IMMUTABLE = {type(None), bool, int, float, str, bytes, Fraction, Bit, MeasuredNumber, ComputedInt, MeasuredAngle}
"""The classes that need no copy. A class that gives its own `bit_size` promises that too, and is added when sent."""


def is_immutable(message: object) -> bool:
    """Whether it is an immutable value or a flat tuple of them. This is a quick test for the commonest messages."""
    if type(message) is not tuple:
        return type(message) in _IMMUTABLE
    for part in message:  # noqa: SIM110 (Twice as fast as all(), for every message.)
        if type(part) not in _IMMUTABLE:
            return False
    return True


def pack_message(message: object, send_qubit: Callable[[Qubit], Qubit]) -> object:
    """Make the receiver's copy of a message, which shares nothing that either side could change.

    `send_qubit` takes the sender's handle on a qubit, and gives the receiver's.
    """
    if hasattr(message, "bit_size"):  # It is one leaf, even if it is a tuple.
        return _pack_leaf(send_qubit, message)
    return map_leaves(message, partial(_pack_leaf, send_qubit), _checked_key)


def _pack_leaf(send_qubit: Callable[[Qubit], Qubit], leaf: object) -> object:
    """What the receiver gets for one leaf of a message. A leaf that could be changed is refused."""
    if isinstance(leaf, Qubit):
        return send_qubit(leaf)
    if isinstance(leaf, ComputedNumber):
        return leaf.in_binary()
    if isinstance(leaf, np.generic) and type(leaf.item()) in _IMMUTABLE:
        return leaf
    if hasattr(type(leaf), "bit_size"):
        _IMMUTABLE.add(type(leaf))
    if type(leaf) in _IMMUTABLE or hasattr(leaf, "bit_size"):
        return leaf
    check_not_lazy(leaf, "A message")
    raise ProtocolError(
        f"A message cannot hold a {type(leaf).__name__}. Send qubits, bits, numbers and strings, "
        "or tuples, lists, sets and dicts of them."
    )


def _checked_key(key: object) -> object:
    """The key of a dict in a message. Keys are not copied, so one that is hashed by its identity is refused."""
    for leaf in leaves(key):
        is_hashed_by_identity = type(leaf).__hash__ is object.__hash__
        if is_hashed_by_identity and leaf is not None and not hasattr(leaf, "bit_size"):
            raise ProtocolError(f"A message cannot hold a {type(leaf).__name__} as a key. Use numbers or strings.")
    return key


def check_not_lazy(leaf: object, holder: str) -> None:
    """Refuse a generator or other iterator. `holder` begins the error's text, as "A message" does."""
    if isinstance(leaf, Iterator):
        raise ProtocolError(
            f"{holder} holds a {type(leaf).__name__} that has not been run. Call a helper that yields "
            "with `yield from`, and turn any other into a tuple."
        )


def own_copy(value: T) -> T:
    """A copy that a party may change without anyone seeing it. What compares by identity keeps its identity."""
    return value if is_immutable(value) else map_leaves(value, _copy_leaf)


def _copy_leaf(leaf: object) -> object:
    """A deep copy of a leaf such as an array. One that is immutable or hashable stays the same object."""
    if type(leaf) in _IMMUTABLE or isinstance(leaf, Hashable):
        return leaf
    try:
        return copy.deepcopy(leaf)
    except TypeError as error:
        raise ProtocolError(
            f"A {type(leaf).__name__} cannot be copied ({error}), so it can be no party's input or output. "
            "Use a tuple, a list or a dict."
        ) from None
