"""What a message may hold, and the copies that keep parties from sharing anything."""

import copy
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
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
"""Grows by each class that gives its own `bit_size`, and so promises to be immutable."""


def is_immutable(message: object) -> bool:
    """A quick test that the commonest messages pass."""
    if type(message) is not tuple:
        return type(message) in _IMMUTABLE
    for part in message:  # noqa: SIM110 (Twice as fast as all(), for every message.)
        if type(part) not in _IMMUTABLE:
            return False
    return True


def packed(message: object, hand_over: Callable[[Qubit], Qubit]) -> object:
    """The receiver's copy of a message: it shares nothing that either side could change."""

    def pack(leaf: object) -> object:
        if isinstance(leaf, Qubit):
            return hand_over(leaf)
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

    def pack_key(key: object) -> object:
        for leaf in leaves(key):
            if type(leaf).__hash__ is object.__hash__ and leaf is not None and not hasattr(leaf, "bit_size"):
                raise ProtocolError(f"A message cannot hold a {type(leaf).__name__} as a key. Use numbers or strings.")
        return key

    return pack(message) if hasattr(message, "bit_size") else map_leaves(message, pack, pack_key)


def check_not_lazy(leaf: object, holder: str) -> None:
    if isinstance(leaf, Iterator):
        raise ProtocolError(
            f"{holder} holds a {type(leaf).__name__} that has not been run. Call a helper that yields "
            "with `yield from`, and turn any other into a tuple."
        )


def own_copy(value: T) -> T:
    """A value that a party may change without anyone seeing it. What compares by identity keeps its identity."""
    return value if is_immutable(value) else map_leaves(value, _own_leaf)


def _own_leaf(leaf: object) -> object:
    try:
        return leaf if type(leaf) in _IMMUTABLE or isinstance(leaf, Hashable) else copy.deepcopy(leaf)
    except TypeError as error:
        raise ProtocolError(
            f"A {type(leaf).__name__} cannot be copied ({error}), so it can be no party's input or output. "
            "Use a tuple, a list or a dict."
        ) from None
