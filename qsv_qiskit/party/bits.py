"""The bit that a measurement returns."""

import operator
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from numbers import Integral, Number
from typing import Any, TypeGuard

import numpy as np

from ..support.errors import ProtocolError
from .logic import TRUE, Logic

NO_VALUE = (
    "it is known only when the circuit runs. Combine bits with & | ^ ~, pass one as a gate's when=, "
    "compute with `yield from party.classical(function, *bits)`, "
    "or use the ints that `yield from party.read(*bits)` returns."
)


SPELLER: ContextVar[Callable[[int], str] | None] = ContextVar("speller", default=None)
"""While a program runs: from the width of a number that has no value yet to its text. An audit varies that."""


class RunLogic(Logic):
    """The expressions of one run of a program, with the bits that it was given for them."""

    def __init__(self) -> None:
        super().__init__()
        self.bits: dict[int, Bit] = {}
        """The one `Bit` of each literal, so that a flood sees at once that nothing is new."""
        self.refusal: str | None = None
        """Set once a program has asked for what these bits cannot give, in case it catches the error."""


def no_text(width: int) -> str:
    return "Bit(?)"


def refusal(logic: RunLogic, message: str) -> ProtocolError:
    """An error that plain values would not raise, and that a program therefore must not catch and go on from."""
    # A logger catches every error of its formatting, and the program learns nothing from that.
    if all(frame.f_globals.get("__name__") != "logging" for frame, _ in traceback.walk_stack(None)):
        logic.refusal = message
    return ProtocolError(message)


def _foreign(logic: RunLogic) -> ProtocolError:
    return refusal(
        logic,
        "This bit was measured in another run, or outside this stage, and means nothing here. Get its value with "
        "`yield from party.read(bit)` where it was measured, or give it to the stage as its input.",
    )


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, (int, Number, np.bool_))


def arithmetic(operation: Callable[..., object], reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Bit", *others: object) -> object:
        operands = [self, *others]
        for each in operands:
            for bit in unknown_bits(each):
                raise refusal(bit._logic, f"There is no arithmetic on a measured bit: {NO_VALUE}")
        values = [int(each) if isinstance(each, Bit) else each for each in operands]
        return operation(*(values[::-1] if reflected else values))

    return method


def _bitwise(operation: Callable[[int, int], int], join: Callable[[Logic, int, int], int]) -> Callable[..., "Bit"]:
    on_numbers = arithmetic(operation)

    def method(self: "Bit", other: "Bit | int") -> "Bit":
        if type(other) is not Bit:
            if isinstance(other, Integral) and other not in (0, 1):
                return on_numbers(self, other)
            other = as_bit(other)
        mine, theirs = self._literal, other._literal
        logic = other._logic if mine <= TRUE else self._logic
        if theirs > TRUE and other._logic is not logic:
            raise _foreign(logic)
        return bit_of(logic, join(logic, mine, theirs))

    return method


_either = _bitwise(operator.or_, Logic.either)


def _comparison(holds: Callable[[float, float], bool]) -> Callable[["Bit", object], "Bit"]:
    def method(self: "Bit", other: object) -> "Bit":
        if isinstance(other, Bit):
            return other._choose(method(self, 0), method(self, 1))
        return self._choose(Bit(holds(0, other)), Bit(holds(1, other))) if is_number(other) else NotImplemented

    return method


class Bit:
    """A bit whose value may be known only when the circuit runs.

    Combine bits with `& | ^ ~`, compare them, send them in messages, return them, and pass them as a gate's
    `when`. `Bit(0)` and `Bit(1)` are the constants. Python cannot branch on a measured bit.
    One whose value is known computes and prints as that int does, except that `~` is "not".

    Args:
        value: 0 or 1.

    Raises:
        ProtocolError: If Python branches on a bit whose value is not known.

    Example:
        >>> int(qsv.Bit(1) ^ qsv.Bit(1))
        0
    """

    __slots__ = ("_literal", "_logic")

    def __init__(self, value: int) -> None:
        if not ((is_number(value) or isinstance(value, Bit)) and value in (0, 1)):
            raise ProtocolError(f"A bit must be 0 or 1, not {value!r}. Note that ~True is -2: write ~Bit(x).")
        self._literal = int(value == 1)
        self._logic: RunLogic = _CONSTANTS

    @property
    def _places(self) -> "tuple[Bit, ...]":
        """Its bits as a number, lowest first."""
        return (self,)

    def __getitem__(self, place: int) -> "Bit":
        if not isinstance(place, Integral | Bit) or place < 0:
            raise ProtocolError(f"A number has no bit {place!r}. They are counted from 0, the lowest.")
        return self._places[place] if place < len(self._places) else ZERO

    __iter__ = None  # As for an int. Otherwise __getitem__ would give bits for ever.

    def __or__(self, other: "Bit | int") -> "Bit":
        # In a flood most of what arrives is nothing new.
        return self if other is self or other is ZERO else _either(self, other)

    __ror__ = __or__
    __and__ = __rand__ = _bitwise(operator.and_, Logic.both)
    __xor__ = __rxor__ = _bitwise(operator.xor, Logic.xor)

    def __invert__(self) -> "Bit":
        return bit_of(self._logic, self._literal ^ 1)

    def _choose(self, if_0: "Bit | int", if_1: "Bit | int") -> "Bit":
        """`if_1` where this bit is 1, and `if_0` elsewhere."""
        if_0, if_1 = as_bit(if_0), as_bit(if_1)
        if if_0._literal == if_1._literal:
            return if_0
        return self ^ if_0 if if_0._literal == if_1._literal ^ 1 else (self & if_1) | (~self & if_0)

    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)  # type: ignore[assignment]
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    __add__, __radd__ = arithmetic(operator.add), arithmetic(operator.add, reflected=True)
    __sub__, __rsub__ = arithmetic(operator.sub), arithmetic(operator.sub, reflected=True)
    __mul__, __rmul__ = arithmetic(operator.mul), arithmetic(operator.mul, reflected=True)
    __mod__, __rmod__ = arithmetic(operator.mod), arithmetic(operator.mod, reflected=True)
    __pow__, __rpow__ = arithmetic(operator.pow), arithmetic(operator.pow, reflected=True)
    __truediv__, __rtruediv__ = arithmetic(operator.truediv), arithmetic(operator.truediv, reflected=True)
    __floordiv__, __rfloordiv__ = arithmetic(operator.floordiv), arithmetic(operator.floordiv, reflected=True)
    __lshift__, __rlshift__ = arithmetic(operator.lshift), arithmetic(operator.lshift, reflected=True)
    __rshift__, __rrshift__ = arithmetic(operator.rshift), arithmetic(operator.rshift, reflected=True)
    __divmod__, __rdivmod__ = arithmetic(divmod), arithmetic(divmod, reflected=True)
    __neg__, __pos__, __abs__ = arithmetic(operator.neg), arithmetic(operator.pos), arithmetic(abs)
    __round__, bit_length, bit_count = arithmetic(round), arithmetic(int.bit_length), arithmetic(int.bit_count)

    def __index__(self) -> int:
        if self._literal > TRUE:
            raise refusal(self._logic, f"Python cannot branch on a measured bit, or use its value: {NO_VALUE}")
        return self._literal

    def __bool__(self) -> bool:
        return bool(self.__index__())

    def __hash__(self) -> int:
        return hash(self.__index__())

    def __format__(self, specification: str) -> str:
        return format(self.__index__(), specification) if specification else str(self)

    def __str__(self) -> str:
        return (SPELLER.get() or no_text)(len(self._places)) if unknown_bits(self) else str(self.__index__())

    def __repr__(self) -> str:
        # A program that takes the text of a list of bits must get that of plain values.
        return str(self) if SPELLER.get() or unknown_bits(self) else f"Bit({self})"

    def __deepcopy__(self, memo: object) -> "Bit":
        return self  # A copy of its table of expressions would give other bits the same literals.


_CONSTANTS = RunLogic()
ZERO, ONE = Bit(0), Bit(1)


def as_bit(value: Bit | int) -> Bit:
    if type(value) is Bit:
        return value
    return bit_of(value._logic, value._literal) if isinstance(value, Bit) else Bit(value)


def unknown_bits(value: object) -> list[Bit]:
    """Those bits of a bit or a number that have no value yet."""
    return [bit for bit in value._places if bit._literal > TRUE] if isinstance(value, Bit) else []


def bit_of(logic: RunLogic, literal: int) -> Bit:
    if literal <= TRUE:
        return ONE if literal else ZERO
    bit = logic.bits.get(literal)
    if bit is None:
        bit = logic.bits[literal] = Bit.__new__(Bit)
        bit._logic, bit._literal = logic, literal
    return bit


def literal_of(value: Bit | int) -> int:
    return as_bit(value)._literal


def literal_in(logic: RunLogic, bit: Bit) -> int:
    """A literal means something only in the run that measured it."""
    if bit._literal > TRUE and bit._logic is not logic:
        raise _foreign(logic)
    return bit._literal
