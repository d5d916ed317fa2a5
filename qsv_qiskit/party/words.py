"""Whole numbers that are made of measured bits, and the values that reading gives."""

import operator
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, NoReturn

from ..support.errors import ProtocolError
from ..support.values import Storable, decoded, encoded
from .bits import NO_VALUE, ONE, ZERO, Bit, as_bit


def _comparison(holds: Callable[[Any, Any], bool]) -> Callable[["Word", object], Bit]:
    def method(self: "Word", other: object) -> Bit:
        if not isinstance(other, Real | Word | Bit):
            return NotImplemented
        if isinstance(other, Real) and (other < 0 or other % 1):
            return _refuse()
        theirs = bits_of(int(other) if isinstance(other, Real) else other)  # type: ignore[call-overload]
        answer = Bit(holds(0, 0))
        for place in range(max(len(self), len(theirs))):  # The highest place that differs decides.
            a, b = (each[place] if place < len(each) else ZERO for each in (self, theirs))
            answer = (a ^ b)._choose(answer, a._choose(holds(0, 1), holds(1, 0)))
        return answer

    return method


def _refuse(*_: object) -> NoReturn:
    raise ProtocolError(f"This number is made of measured bits, and can only be compared with a whole one: {NO_VALUE}")


class Word(tuple[Any, ...], Storable, kind="word"):
    """A number from `party.classical`, lowest bit first. Compare it, send it, return it, or pass it on to another."""

    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)  # type: ignore[assignment]
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)  # type: ignore[assignment]
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)  # type: ignore[assignment]
    __bool__ = __index__ = __hash__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __mod__ = _refuse

    @classmethod
    def _make(cls, items: list[object]) -> "Word | int":
        """As for a named tuple, this rebuilds it from its items. Once those are values, it is an int."""
        return number_of(items) if all(type(item) is int for item in items) else cls(items)  # type: ignore[arg-type]

    def to_json(self) -> Any:
        return list(map(encoded, self))

    @classmethod
    def from_json(cls, data: Any) -> "Word":
        return cls(map(decoded, data))


Number = Bit | Word | int


def bits_of(number: Number) -> tuple[Bit, ...]:
    if isinstance(number, Word):
        return tuple(number)
    if isinstance(number, int) and number > 1:
        return tuple(ONE if number >> place & 1 else ZERO for place in range(number.bit_length()))
    if isinstance(number, tuple | list):
        raise ProtocolError("A bit was expected, not several. Unpack them, as in party.read(*bits).")
    return (as_bit(number),)


def number_of(values: Iterable[int]) -> int:
    return sum(value << place for place, value in enumerate(values))


def numbers_of(values: Iterable[int], widths: Iterable[int]) -> tuple[int, ...]:
    remaining = iter(values)
    return tuple(number_of([next(remaining) for _ in range(width)]) for width in widths)


class Values(tuple[int, ...]):
    """What `party.read` gives. A plain tuple of one value would pass for true, and for unequal to that value."""

    _make = tuple
    __hash__ = tuple.__hash__

    def __bool__(self) -> bool:
        return len(self) > 0 and self._unpack_first()

    def __eq__(self, other: object) -> bool:
        return self._unpack_first() if isinstance(other, int) else tuple(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def _unpack_first(self) -> NoReturn:
        raise ProtocolError("party.read gives a tuple. Unpack it, as in `(value,) = yield from party.read(bit)`.")
