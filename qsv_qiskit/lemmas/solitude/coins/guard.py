"""Copy a classical sub-protocol for a run on unknown bits, if it is sure to treat them as it would treat ints.

An unknown bit (unknowns.py) answers each operation rightly or raises an error. But it cannot notice `is`, a test of its
type, or a look at a view's private members. So the sub-protocol, and every function that it names, is compared with
lists of what is allowed: instructions, attributes, builtins and global values. Anything else leaves it undecided.

The copy runs the very same code. Only two of its globals differ: `View` is the subclass that notes comparisons, and
`Fraction` asks for the values of its arguments.
"""

import builtins
import dis
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from types import CodeType, FunctionType, GetSetDescriptorType, MemberDescriptorType

from ....party.audit.imports import codes_in
from ....party.audit.reachable import CACHED_FUNCTION
from ....protocols.views import View
from ....verification.proofs.opcodes import attributes_in, first_unlisted, globals_in
from ....verification.proofs.proof import UndecidedError
from .unknowns import Unknown, WatchedView

_ALLOWED_BUILTINS = {
    *("bool", "dict", "int", "list", "set", "tuple"),
    *("all", "any", "enumerate", "len", "max", "min", "range", "reversed", "sorted", "sum", "zip"),
}
_ALLOWED_ATTRIBUTES = {
    *("bound", "broadcast", "in_ports", "input", "out_ports", "send"),  # Of a party.
    *("children", "cut", "depth", "label", "of"),  # Of a view.
    *("denominator", "numerator"),  # Of a fraction.
    *("add", "append", "items", "update", "values"),  # Of a container.
}
_METHODS_OF_A_VIEW = {"bit_size", "cut", "numbers", "of", "__annotate_func__"}  # Python 3.14 writes the last.
_SLOTS = (MemberDescriptorType, GetSetDescriptorType)
_WRITES_THAT_OUTLAST_A_RUN = {"STORE_ATTR", "STORE_GLOBAL"}
_CONSTANT_TYPES = (type(None), bool, int, str, Fraction)


def for_unknown_bits(sub_protocol: object) -> Callable[..., object]:
    """The copy of a sub-protocol. Raises `UndecidedError` at the first thing that is not listed."""
    _check_class_of_views()
    copy = _Copier().copy_of(sub_protocol)
    if not callable(copy):
        raise UndecidedError("its parties do not all run one sub-protocol")
    return copy


def _check_class_of_views() -> None:
    """Refuse views that have a method of which nothing is known here, such as an equality of their own.

    Their methods `of` and `cut` are run as they are, with all their attributes and globals. The unknown bits see to it
    that those two do not look at a label.
    """
    for base in View.__mro__[:-1]:
        for name, member in vars(base).items():
            is_code = hasattr(member, "__get__") and not isinstance(member, _SLOTS)
            if (is_code or callable(member)) and name not in _METHODS_OF_A_VIEW:
                raise UndecidedError(f"a view has the method {name}")
    for method in (View.of, View.cut):
        for code in codes_in(method.__code__):
            _check_instructions(code)


class _Copier:
    """Copies a function, and all that it names."""

    def __init__(self) -> None:
        self._copies: dict[FunctionType, FunctionType] = {}

    def copy_of(self, value: object) -> object:
        """What stands for a value in the copy: itself if it is a constant. Raises unless it is of a listed kind."""
        if type(value) in _CONSTANT_TYPES:
            return value
        if type(value) is tuple:
            return tuple(map(self.copy_of, value))
        if value is View:
            return WatchedView
        if value is Fraction or (type(value) is CACHED_FUNCTION and getattr(value, "__wrapped__", None) is Fraction):
            return _fraction
        if type(value) is partial:
            keywords = {name: self.copy_of(argument) for name, argument in value.keywords.items()}
            function = self.copy_of(value.func)
            assert callable(function)
            return partial(function, *map(self.copy_of, value.args), **keywords)
        if type(value) is FunctionType:
            return self._copies.get(value) or self._copy_function(value)
        raise UndecidedError(f"it uses {getattr(value, '__name__', None) or 'a ' + type(value).__name__}")

    def _copy_function(self, function: FunctionType) -> FunctionType:
        """A function with the same code, once that has been checked, and with copies of the globals that it names."""
        if function.__closure__ or function.__kwdefaults__:
            raise UndecidedError(f"{function.__name__} holds values of its own")
        namespace: dict[str, object] = {}
        copy = self._copies[function] = FunctionType(function.__code__, namespace)
        copy.__defaults__ = tuple(map(self.copy_of, function.__defaults__ or ()))
        for code in codes_in(function.__code__):
            _check_instructions(code)
            _check_attributes(code)
            for name in sorted(globals_in(code)):
                if name in function.__globals__:
                    namespace[name] = self.copy_of(function.__globals__[name])
                elif name in _ALLOWED_BUILTINS:
                    namespace[name] = getattr(builtins, name)
                else:
                    raise UndecidedError(f"{function.__name__} uses {name}")
        return copy


def _check_instructions(code: CodeType) -> None:
    if instruction := first_unlisted(code):
        raise UndecidedError(f"{code.co_name} uses {instruction}")


def _check_attributes(code: CodeType) -> None:
    if unlisted := attributes_in(code) - _ALLOWED_ATTRIBUTES:
        raise UndecidedError(f"{code.co_name} uses the attribute {min(unlisted)}")
    if any(instruction.opname in _WRITES_THAT_OUTLAST_A_RUN for instruction in dis.get_instructions(code)):
        raise UndecidedError(f"{code.co_name} changes an attribute or a global")


def _fraction(*numbers: int | Unknown) -> Fraction:
    return _known_fraction(*(int(number) if isinstance(number, Unknown) else number for number in numbers))


# Equal counts are then one object, and compare at once.
_known_fraction = lru_cache(maxsize=4096, typed=True)(Fraction)
