"""What a message may hold, and how many bits it takes."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from ..support.errors import ProtocolError
from .bits import Bit
from .lab import Qubit

_IMMUTABLE = frozenset({type(None), bool, int, float, str, bytes, Fraction, Bit})


def map_leaves(value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of nested tuples, lists, sets and dicts with `change` applied to all else in them."""
    if isinstance(value, dict):
        return {key: map_leaves(item, change) for key, item in value.items()}
    if isinstance(value, tuple | list | set | frozenset):
        items = [map_leaves(item, change) for item in value]
        return getattr(value, "_make", type(value))(items)
    return change(value)


def packed(message: Any, hand_over: Callable[[Qubit], Qubit]) -> Any:
    """The receiver's copy of a message: it shares nothing that either side could change."""
    kind = type(message)
    if kind in _IMMUTABLE or (kind is tuple and _IMMUTABLE.issuperset(map(type, message))):
        return message

    def pack(leaf: Any) -> Any:
        if isinstance(leaf, Qubit):
            return hand_over(leaf)
        if isinstance(leaf, np.generic):
            leaf = leaf.item()
        if type(leaf) in _IMMUTABLE or hasattr(leaf, "bit_size"):
            return leaf
        raise ProtocolError(
            f"A message cannot hold a {type(leaf).__name__}. Send qubits, bits, numbers and strings, "
            "or tuples, lists, sets and dicts of them."
        )

    return pack(message) if hasattr(message, "bit_size") else map_leaves(message, pack)


def measured_size(message: Any, memo: dict[Any, Any]) -> tuple[int, int]:
    """The qubits and the classical bits in a message. Framing is not counted.

    An immutable object may give its own `bit_size(memo)`; `memo` lasts for one run.
    """
    if isinstance(message, Qubit):
        return 1, 0
    if isinstance(message, dict):
        return _total(message.items(), memo)
    if isinstance(message, tuple | list | set | frozenset):
        return _total(message, memo)
    return 0, _bits(message, memo)


def _total(parts: Iterable[Any], memo: dict[Any, Any]) -> tuple[int, int]:
    qubits = bits = 0
    for part in parts:
        more_qubits, more_bits = (0, 1) if type(part) is Bit else measured_size(part, memo)
        qubits += more_qubits
        bits += more_bits
    return qubits, bits


def _bits(value: Any, memo: dict[Any, Any]) -> int:
    if isinstance(value, Bit):
        return 1
    if isinstance(value, int):
        return max(1, value.bit_length()) + (value < 0)
    if isinstance(value, Fraction):
        return _bits(value.numerator, memo) + _bits(value.denominator, memo)
    if isinstance(value, str | bytes):
        return 8 * len(value.encode() if isinstance(value, str) else value)
    if isinstance(value, float):
        return 64
    return 0 if value is None else value.bit_size(memo)


def frozen(value: Any) -> Any:
    """A hashable form of an output, for counting: lists become tuples, and dicts tuples of pairs."""
    if isinstance(value, dict):
        return tuple((key, frozen(item)) for key, item in value.items())
    if isinstance(value, tuple | list | np.ndarray):
        return tuple(map(frozen, value))
    return frozenset(value) if isinstance(value, set) else value
