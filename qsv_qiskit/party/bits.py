"""The bit that a measurement returns."""

import operator
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from numbers import Integral, Number
from typing import Any, ClassVar, NamedTuple, TypeGuard

import numpy as np

from ..support.errors import ProtocolError
from .logic import TRUE, Logic

NO_VALUE = (
    "it is known only when the circuit runs. Combine bits with & | ^ ~ + - * %, pass one as a gate's when=, "
    "compute with `yield from party.classical(function, *bits)`, "
    "or use the ints that `yield from party.read(*bits)` returns."
)


class Spelled(NamedTuple):
    """A number that has no value yet, and whose text a program asks for."""

    logic: "RunLogic"
    least: int
    most: int


Speller = Callable[[Spelled], str]
SPELLER: ContextVar[Speller | None] = ContextVar("speller", default=None)
"""While a program runs: what gives the text of a number that has no value yet. An audit varies that."""
SPELLS_KNOWN_BITS: ContextVar[bool] = ContextVar("spells known bits", default=False)
"""Whether the speller also gets the bits that have a value. In a claim these may stand for True as well as for 1."""


class RoundingCheck(NamedTuple):
    """A test of the values of some literals, which refuses those for which the circuit is not what Python means."""

    literals: Sequence[int]
    run: Callable[[Mapping[int, int]], None]


class RunLogic(Logic):
    """The expressions of one run of a program, with the bits that it was given for them."""

    def __init__(self) -> None:
        super().__init__()
        self.bits: dict[int, Bit] = {}
        """The one `Bit` of each literal, so that a flood sees at once that nothing is new."""
        self.refusal: str | None = None
        """Set once a program has asked for what these bits cannot give, in case it catches the error."""
        self.has_arithmetic = False
        """Whether the program has computed a number or an angle that has no value yet."""
        self.has_untried_texts = False
        """Whether a party took the text of so many bits that the audit could not try all their values."""
        self.can_toss_instead = False
        """Whether it has coins, and the program may be given their values if its arithmetic on them grows large."""
        self.rounding_checks: list[RoundingCheck] | None = None
        """What must be checked in each shot. It is None unless the circuit has a call, and so is only ever sampled."""


def no_text(number: Spelled) -> str:
    return "Bit(?)"


def refusal(logic: RunLogic, message: str) -> ProtocolError:
    """An error that plain values would not raise, and that a program therefore must not catch and go on from."""
    # A logger catches every error of its formatting, and the program learns nothing from that.
    if all(frame.f_globals.get("__name__") != "logging" for frame, _ in traceback.walk_stack(None)):
        logic.refusal = message
    return ProtocolError(message)


def foreign_bit_error(logic: RunLogic) -> ProtocolError:
    return refusal(
        logic,
        "This bit was measured in another run, or outside this stage, and means nothing here. Get its value with "
        "`yield from party.read(bit)` where it was measured, or give it to the stage as its input.",
    )


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, (int, Number, np.bool_))


def arithmetic(operation: Callable[..., object], reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Bit | ComputedInt", *others: object) -> object:
        operands = [_plain(each) for each in ((*others, self) if reflected else (self, *others))]
        if any(isinstance(each, Bit) for each in operands):
            return Bit._calculate(operation, operands)
        result = operation(*operands)
        if type(result) is tuple and operation is divmod:
            return tuple(ComputedInt(each) if type(each) is int else each for each in result)
        return ComputedInt(result) if type(result) is int else result

    return method


def _plain(value: object) -> object:
    is_whole = value._is_known if isinstance(value, Bit) else isinstance(value, int | np.integer | np.bool_)
    return int(value) if is_whole else value  # type: ignore[call-overload]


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
            raise foreign_bit_error(logic)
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

    Combine bits with `& | ^ ~`, compare them, compute with them, send them in messages, return them, and pass them as
    a gate's `when` or in its angle. `Bit(0)` and `Bit(1)` are the constants. Python cannot branch on a measured bit.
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

    _calculate: ClassVar[Callable[[Callable[..., object], Sequence[object]], object]]
    """For operands without a value. `arithmetic.py` sets it, since the results are of classes derived from this."""

    def __init__(self, value: int) -> None:
        if not ((is_number(value) or isinstance(value, Bit)) and value in (0, 1)):
            raise ProtocolError(f"A bit must be 0 or 1, not {value!r}. Note that ~True is -2: write ~Bit(x).")
        self._literal = int(value == 1)
        self._logic: RunLogic = _CONSTANTS

    @property
    def _places(self) -> "tuple[Bit, ...]":
        """Its bits as a number, lowest first."""
        return (self,)

    @property
    def _unknown(self) -> "list[Bit]":
        return [bit for bit in self._places if bit._literal > TRUE]

    @property
    def _is_known(self) -> bool:
        return not self._unknown

    @property
    def _spelled(self) -> Spelled:
        logic = next((bit._logic for bit in self._unknown), ONE._logic)
        return Spelled(logic, 0, (1 << len(self._places)) - 1)

    def __getitem__(self, place: int) -> "Bit":
        return self._places[place] if _checked_place(place) < len(self._places) else ZERO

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
        if unknown_bits(self) or SPELLS_KNOWN_BITS.get():
            return (SPELLER.get() or no_text)(self._spelled)
        return str(self.__index__())

    def __repr__(self) -> str:
        # A program that takes the text of a list of bits must get that of plain values.
        return str(self) if SPELLER.get() or unknown_bits(self) else f"Bit({self})"

    def __deepcopy__(self, memo: object) -> "Bit":
        return self  # A copy of its table of expressions would give other bits the same literals.


def _checked_place(place: int) -> int:
    if not isinstance(place, Integral | Bit) or place < 0:
        raise ProtocolError(f"A number has no bit {place!r}. They are counted from 0, the lowest.")
    return int(place)


def _of_ints(operation: Callable[[int, Any], object], is_a_test: bool = False) -> Callable[..., Any]:
    def method(self: "ComputedInt", other: object) -> object:
        if not is_number(other):  # A bit then decides what the result is.
            return NotImplemented
        return Bit(bool(operation(int(self), _plain(other)))) if is_a_test else arithmetic(operation)(self, other)

    return method


class ComputedInt(int):
    """What arithmetic gives on bits whose values are known. As with those that are not, `[k]` and tests give bits."""

    __slots__ = ()

    def __getitem__(self, place: int) -> Bit:
        return Bit(int(self) >> _checked_place(place) & 1)

    __iter__ = None
    __hash__ = int.__hash__

    __eq__, __ne__ = _of_ints(operator.eq, True), _of_ints(operator.ne, True)
    __lt__, __le__ = _of_ints(operator.lt, True), _of_ints(operator.le, True)
    __gt__, __ge__ = _of_ints(operator.gt, True), _of_ints(operator.ge, True)
    __or__ = __ror__ = _of_ints(operator.or_)
    __and__ = __rand__ = _of_ints(operator.and_)
    __xor__ = __rxor__ = _of_ints(operator.xor)
    __add__, __radd__, __sub__, __rsub__ = Bit.__add__, Bit.__radd__, Bit.__sub__, Bit.__rsub__
    __mul__, __rmul__, __mod__, __rmod__ = Bit.__mul__, Bit.__rmul__, Bit.__mod__, Bit.__rmod__
    __pow__, __rpow__, __divmod__, __rdivmod__ = Bit.__pow__, Bit.__rpow__, Bit.__divmod__, Bit.__rdivmod__
    __lshift__, __rlshift__, __rshift__, __rrshift__ = Bit.__lshift__, Bit.__rlshift__, Bit.__rshift__, Bit.__rrshift__
    __floordiv__, __rfloordiv__, __round__, bit_count = (
        Bit.__floordiv__,
        Bit.__rfloordiv__,
        Bit.__round__,
        Bit.bit_count,
    )
    __neg__, __pos__, __abs__ = Bit.__neg__, Bit.__pos__, Bit.__abs__


_CONSTANTS = RunLogic()
ZERO, ONE = Bit(0), Bit(1)


def as_bit(value: Bit | int) -> Bit:
    if type(value) is Bit:
        return value
    return bit_of(value._logic, value._literal) if isinstance(value, Bit) else Bit(value)


def unknown_bits(value: object) -> list[Bit]:
    """Those bits of a bit or a number that have no value yet."""
    return value._unknown if isinstance(value, Bit) else []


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
        raise foreign_bit_error(logic)
    return bit._literal
