"""The `Bit` that a measurement returns, and the table of expressions behind the bits of one run.

While a program is traced, a measured bit has no value. It holds a *literal* instead: an int that names a Boolean
expression in the run's `RunLogic` (see `logic.py`). The literals 0 and 1 are the constants, so a bit is *known* if its
literal is at most TRUE, and `literal ^ 1` is a literal's negation. Operators on bits build further expressions:

    a & ~b       a Bit, with the literal of that expression
    a + 2 * b    a ComputedNumber of `arithmetic.py`; or a ComputedInt, if both bits are known
    if a: ...    a ProtocolError, unless `a` is known

Whole numbers of several bits are subclasses of `Bit`, in `measured_numbers.py` and `arithmetic.py`.
"""

import operator
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from numbers import Integral, Number
from typing import Any, ClassVar, NamedTuple, TypeGuard

import numpy as np

from ..support.errors import NoneError, ProtocolError
from .logic import TRUE, Logic

NO_VALUE = (
    "it is known only when the circuit runs. Combine bits with & | ^ ~ + - * %, pass one as a gate's when=, "
    "compute with `yield from party.classical(function, *bits)`, "
    "or use the ints that `yield from party.read(*bits)` returns."
)


class TextRequest(NamedTuple):
    """A number that has no value yet, and whose text a program asks for, as by `str` or `print`."""

    logic: "RunLogic"
    least: int
    most: int


Speller = Callable[[TextRequest], str]
SPELLER: ContextVar[Speller | None] = ContextVar("speller", default=None)
"""While a program runs: what gives the text of a number that has no value yet. The audit tries several texts, to see
that the program does not act on them."""
SPELLS_KNOWN_BITS: ContextVar[bool] = ContextVar("spells known bits", default=False)
"""Whether the speller also gets the bits that have a value. In a claim these may stand for True as well as for 1."""


def placeholder_text(number: TextRequest) -> str:
    """The usual speller, which gives the same placeholder for every number."""
    return "Bit(?)"


class RoundingCheck(NamedTuple):
    """A test that in one shot the circuit rotates by the same angle as Python's floats would give."""

    literals: Sequence[int]
    run: Callable[[Mapping[int, int]], None]
    """Takes the shot's value of each of the `literals`, and raises an error if the angles differ."""


class RunLogic(Logic):
    """The expressions of one run of a program, with notes on what the program did with its bits.

    Every unknown bit points to this object, so its operators can leave a note here and need no party or host.
    """

    def __init__(self) -> None:
        """Start with no expressions and no notes."""
        super().__init__()
        self.bits: dict[int, Bit] = {}
        """The one `Bit` of each literal, so that `a | a` can be told at once by `is`. `bit_of` fills it."""

        self.refusal: str | None = None
        """The message of the last error that plain values would not have raised, such as that of `if bit`.

        Set by `refusal` below, and by the tracer when a `Tunable` fails. If the program still ends, it must have
        caught the error, so the decoder refuses its outputs.
        """

        self.has_arithmetic = False
        """Whether the program has computed a number or an angle that has no value yet.

        Set when a `ComputedNumber` or a `MeasuredAngle` is made. A program could tell those from an int or a float by
        their type, so it is then checked more thoroughly against runs with plain values.
        """

        self.has_untried_texts = False
        """Whether a party took the text of so many unknown bits that the audit could not try all their values.

        Set by the audit. The program might act on such a text, so the choice of a route and `verify` do not rely on
        its circuit alone.
        """

        self.may_fall_back_on_real_coins = False
        """Whether tracing may be given up, and the program be run with real values for its coins instead.

        Set by the tracer at a coin, if the tool at work allows it. `Sum.lowest_bits` then gives up as soon as the
        arithmetic on a few coins grows large.
        """

        self.rounding_checks: list[RoundingCheck] | None = None
        """The checks that each shot must pass; or None, if single shots cannot be checked.

        The compiler makes it a list once the circuit calls a classical function, since such a circuit is only ever
        sampled. `rotations_of` adds a check for an angle that may be very large, or refuses it while this is None.
        """


def refusal(logic: RunLogic, message: str) -> ProtocolError:
    """Make an error that plain values would not raise, and note it in `logic`, since a program must not catch it."""
    # A logger catches every error of its formatting, and the program learns nothing from that.
    calling_modules = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None))
    if "logging" not in calling_modules:
        logic.refusal = message
    return ProtocolError(message)


def foreign_bit_error(logic: RunLogic) -> ProtocolError:
    """The refusal of a bit whose literal belongs to another run than that of `logic`."""
    return refusal(
        logic,
        "This bit was measured in another run, or outside this stage, and means nothing here. Get its value with "
        "`yield from party.read(bit)` where it was measured, or give it to the stage as its input.",
    )


def is_number(value: object) -> TypeGuard[float]:
    """Whether it is a plain number of Python or NumPy. A `Bit` is none."""
    return isinstance(value, (int, Number, np.bool_))


def arithmetic_method(operation: Callable[..., object], reflected: bool = False) -> Callable[..., Any]:
    """Make a method such as `__add__` from `operator.add`; or, if `reflected`, one such as `__radd__`."""

    def method(self: "Bit | ComputedInt", *others: object) -> object:
        arguments = (*others, self) if reflected else (self, *others)
        operands = [_int_if_known(argument) for argument in arguments]
        if any(isinstance(operand, Bit) for operand in operands):
            return Bit._calculate(operation, operands)
        result = operation(*operands)
        if type(result) is tuple and operation is divmod:
            return tuple(ComputedInt(part) if type(part) is int else part for part in result)
        return ComputedInt(result) if type(result) is int else result

    return method


def _int_if_known(value: object) -> object:
    """A plain int for any whole number whose value is known. Everything else stays as it is."""
    if isinstance(value, Bit):
        return int(value) if value._is_known else value
    return int(value) if isinstance(value, int | np.integer | np.bool_) else value


def _bitwise_method(on_ints: Callable[[int, int], int], join: Callable[[Logic, int, int], int]) -> Callable[..., "Bit"]:
    """Make `Bit`'s method for `&`, `|` or `^`, from that operator on ints and the way to `join` two literals."""
    with_wide_int = arithmetic_method(on_ints)

    def method(self: "Bit", other: "Bit | int") -> "Bit":
        if type(other) is not Bit:
            if isinstance(other, Integral) and other not in (0, 1):
                return with_wide_int(self, other)
            other = as_bit(other)
        left, right = self._literal, other._literal
        logic = other._logic if left <= TRUE else self._logic  # A constant belongs to no run.
        if right > TRUE and other._logic is not logic:
            raise foreign_bit_error(logic)
        return bit_of(logic, join(logic, left, right))

    return method


_either = _bitwise_method(operator.or_, Logic.either)


def _comparison_method(holds: Callable[[float, float], bool]) -> Callable[["Bit", object], "Bit"]:
    """Make a method of `Bit` such as `__lt__`. It compares both values of a bit, and lets the bit select the answer."""

    def method(self: "Bit", other: object) -> "Bit":
        if isinstance(other, Bit):
            return other._select(method(self, 0), method(self, 1))
        if is_number(other):
            return self._select(Bit(holds(0, other)), Bit(holds(1, other)))
        return NotImplemented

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
    """Applies an arithmetic operation to operands of which some have no value. `arithmetic.py` sets it, since the
    results are of classes derived from this one."""

    def __init__(self, value: int) -> None:
        if value is None:
            raise NoneError("A bit must be 0 or 1, not None. If a message may be missing, write inbox.get(port, 0).")
        is_numeric = is_number(value) or isinstance(value, Bit)
        if not is_numeric or value not in (0, 1):
            raise ProtocolError(f"A bit must be 0 or 1, not {value!r}. Note that ~True is -2: write ~Bit(x).")
        self._literal = int(value == 1)
        self._logic: RunLogic = CONSTANTS

    @property
    def _digits(self) -> "tuple[Bit, ...]":
        """Its binary digits, lowest first. The numbers that derive from this class have several."""
        return (self,)

    @property
    def _unknown_bits(self) -> "list[Bit]":
        return [bit for bit in self._digits if bit._literal > TRUE]

    @property
    def _is_known(self) -> bool:
        return not self._unknown_bits

    @property
    def _spelled(self) -> TextRequest:
        """What a speller is told of this number: its run, and the range of its values."""
        unknown = self._unknown_bits
        logic = unknown[0]._logic if unknown else CONSTANTS
        return TextRequest(logic, least=0, most=2 ** len(self._digits) - 1)

    def __getitem__(self, place: int) -> "Bit":
        """The binary digit in this place, where 0 is the lowest."""
        return self._digits[place] if _checked_place(place) < len(self._digits) else ZERO

    __iter__ = None  # As for an int. Otherwise __getitem__ would give bits for ever.

    def __or__(self, other: "Bit | int") -> "Bit":
        if other is self or other is ZERO:  # When parties flood a bit, most of what arrives is nothing new.
            return self
        return _either(self, other)

    __ror__ = __or__
    __and__ = __rand__ = _bitwise_method(operator.and_, Logic.both)
    __xor__ = __rxor__ = _bitwise_method(operator.xor, Logic.xor)

    def __invert__(self) -> "Bit":
        return bit_of(self._logic, self._literal ^ 1)

    def _select(self, if_0: "Bit | int", if_1: "Bit | int") -> "Bit":
        """The bit that is `if_0` where this bit is 0, and `if_1` where it is 1."""
        if_0 = as_bit(if_0)
        if_1 = as_bit(if_1)
        if if_0._literal == if_1._literal:
            return if_0
        if if_0._literal == if_1._literal ^ 1:  # Each is the other's negation.
            return self ^ if_0
        return (self & if_1) | (~self & if_0)

    __eq__ = _comparison_method(operator.eq)  # type: ignore[assignment]
    __ne__ = _comparison_method(operator.ne)  # type: ignore[assignment]
    __lt__ = _comparison_method(operator.lt)
    __le__ = _comparison_method(operator.le)
    __gt__ = _comparison_method(operator.gt)
    __ge__ = _comparison_method(operator.ge)

    __add__ = arithmetic_method(operator.add)
    __radd__ = arithmetic_method(operator.add, reflected=True)
    __sub__ = arithmetic_method(operator.sub)
    __rsub__ = arithmetic_method(operator.sub, reflected=True)
    __mul__ = arithmetic_method(operator.mul)
    __rmul__ = arithmetic_method(operator.mul, reflected=True)
    __mod__ = arithmetic_method(operator.mod)
    __rmod__ = arithmetic_method(operator.mod, reflected=True)
    __pow__ = arithmetic_method(operator.pow)
    __rpow__ = arithmetic_method(operator.pow, reflected=True)
    __truediv__ = arithmetic_method(operator.truediv)
    __rtruediv__ = arithmetic_method(operator.truediv, reflected=True)
    __floordiv__ = arithmetic_method(operator.floordiv)
    __rfloordiv__ = arithmetic_method(operator.floordiv, reflected=True)
    __lshift__ = arithmetic_method(operator.lshift)
    __rlshift__ = arithmetic_method(operator.lshift, reflected=True)
    __rshift__ = arithmetic_method(operator.rshift)
    __rrshift__ = arithmetic_method(operator.rshift, reflected=True)
    __divmod__ = arithmetic_method(divmod)
    __rdivmod__ = arithmetic_method(divmod, reflected=True)
    __neg__ = arithmetic_method(operator.neg)
    __pos__ = arithmetic_method(operator.pos)
    __abs__ = arithmetic_method(abs)
    __round__ = arithmetic_method(round)
    bit_length = arithmetic_method(int.bit_length)
    bit_count = arithmetic_method(int.bit_count)

    def __index__(self) -> int:
        """Its value, which must be known. `int`, `bool`, `hash` and a format specification all come through here."""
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
            speller = SPELLER.get() or placeholder_text
            return speller(self._spelled)
        return str(self.__index__())

    def __repr__(self) -> str:
        # A running program that takes the text of a list of bits must get that of plain values.
        is_in_a_program = SPELLER.get() is not None
        return str(self) if is_in_a_program or unknown_bits(self) else f"Bit({self})"

    def __deepcopy__(self, memo: object) -> "Bit":
        return self  # A copy of its table of expressions would give other bits the same literals.


def _checked_place(place: int) -> int:
    """The index in `number[place]` as a plain int, which must not be negative."""
    if not isinstance(place, Integral | Bit) or place < 0:
        raise ProtocolError(f"A number has no bit {place!r}. They are counted from 0, the lowest.")
    return int(place)


def _int_comparison_method(holds: Callable[[int, Any], bool]) -> Callable[..., Any]:
    """Make a method of `ComputedInt` such as `__lt__`, whose answer is a `Bit`."""

    def method(self: "ComputedInt", other: object) -> object:
        if not is_number(other):
            return NotImplemented  # If it is a bit, Python then calls that bit's own method.
        return Bit(bool(holds(int(self), _int_if_known(other))))

    return method


def _int_bitwise_method(operation: Callable[[int, int], int]) -> Callable[..., Any]:
    """Make `ComputedInt`'s method for `&`, `|` or `^`. If the other operand is a bit, that bit's method is used."""
    with_number = arithmetic_method(operation)

    def method(self: "ComputedInt", other: object) -> object:
        return with_number(self, other) if is_number(other) else NotImplemented

    return method


class ComputedInt(int):
    """The int that arithmetic gives on bits whose values are known.

    As with a number whose value is not known, `number[k]` and comparisons give bits. So a program means the same with
    real values as it does in a circuit.
    """

    __slots__ = ()

    def __getitem__(self, place: int) -> Bit:
        """The binary digit in this place, where 0 is the lowest."""
        return Bit((int(self) >> _checked_place(place)) & 1)

    __iter__ = None
    __hash__ = int.__hash__

    __eq__ = _int_comparison_method(operator.eq)
    __ne__ = _int_comparison_method(operator.ne)
    __lt__ = _int_comparison_method(operator.lt)
    __le__ = _int_comparison_method(operator.le)
    __gt__ = _int_comparison_method(operator.gt)
    __ge__ = _int_comparison_method(operator.ge)
    __or__ = __ror__ = _int_bitwise_method(operator.or_)
    __and__ = __rand__ = _int_bitwise_method(operator.and_)
    __xor__ = __rxor__ = _int_bitwise_method(operator.xor)

    # With Bit's arithmetic, a whole result is a ComputedInt again.
    __add__, __radd__ = Bit.__add__, Bit.__radd__
    __sub__, __rsub__ = Bit.__sub__, Bit.__rsub__
    __mul__, __rmul__ = Bit.__mul__, Bit.__rmul__
    __mod__, __rmod__ = Bit.__mod__, Bit.__rmod__
    __pow__, __rpow__ = Bit.__pow__, Bit.__rpow__
    __floordiv__, __rfloordiv__ = Bit.__floordiv__, Bit.__rfloordiv__
    __lshift__, __rlshift__ = Bit.__lshift__, Bit.__rlshift__
    __rshift__, __rrshift__ = Bit.__rshift__, Bit.__rrshift__
    __divmod__, __rdivmod__ = Bit.__divmod__, Bit.__rdivmod__
    __neg__, __pos__, __abs__ = Bit.__neg__, Bit.__pos__, Bit.__abs__
    __round__ = Bit.__round__
    bit_count = Bit.bit_count


CONSTANTS = RunLogic()
"""The table of the constant bits, which belong to no run."""
ZERO = Bit(0)
ONE = Bit(1)


def as_bit(value: Bit | int) -> Bit:
    """A plain `Bit` for 0, 1, a bit, or a number that has only one bit. Anything else is refused."""
    if type(value) is Bit:
        return value
    if isinstance(value, Bit):
        return bit_of(value._logic, value._literal)
    return Bit(value)


def unknown_bits(value: object) -> list[Bit]:
    """Those bits of a bit or a number that have no value yet. Any other object has none."""
    return value._unknown_bits if isinstance(value, Bit) else []


def bit_of(logic: RunLogic, literal: int) -> Bit:
    """The `Bit` that stands for a literal of `logic`. It is the same object each time."""
    if literal <= TRUE:
        return ONE if literal else ZERO
    bit = logic.bits.get(literal)
    if bit is None:
        bit = Bit.__new__(Bit)  # The constructor makes only constants.
        bit._logic = logic
        bit._literal = literal
        logic.bits[literal] = bit
    return bit


def literal_of(value: Bit | int) -> int:
    """The literal of a bit, whichever run it belongs to. That of a known bit is its value."""
    return as_bit(value)._literal


def literal_in(logic: RunLogic, bit: Bit) -> int:
    """The literal of a bit in `logic`. A bit of another run is refused, since its literal means nothing here."""
    if bit._literal > TRUE and bit._logic is not logic:
        raise foreign_bit_error(logic)
    return bit._literal
