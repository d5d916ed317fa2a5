"""Find calls of a helper that yields, whose `yield from` was forgotten. Python would skip them in silence.

If `wait` is a generator function, then `wait(party)` only makes a generator, and runs nothing. So this looks in the
bytecode for *wasted* calls, whose result is dropped or only tested, and refuses one whose callee yields:

    wait(party)                  # Refused.
    if wait(party): ...          # Refused.
    later = wait(party)          # Refused, unless the function does more with `later` than to test it.
    yield from wait(party)       # Right.
"""

import dis
import inspect
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

from ...support.errors import ProtocolError
from .fingerprint import cell_contents
from .imports import codes_in

_CALL_OPCODES = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")
_IGNORED_OPCODES = ("EXTENDED_ARG", "COPY")
_ONLY_TESTS_OR_DROPS = ("POP_TOP", "POP_JUMP", "JUMP_IF", "UNARY_NOT", "TO_BOOL", "COMPARE_OP")
"""The beginnings of the names of the opcodes that do no more with a value than to test it or to drop it."""


class _WastedCall(NamedTuple):
    """A Python call whose result is dropped or only tested."""

    callee: tuple[str, ...]
    """Its dotted name, such as ("helper", "wait") for `helper.wait(party)`."""
    line: int


def check_helpers_are_run(functions: Sequence[FunctionType]) -> None:
    """Refuse a program if one of its functions calls a generator function and does not use the generator."""
    yielding_methods = _names_of_yielding_methods(functions)
    for function in functions:
        codes = list(codes_in(function.__code__))
        inner_codes = codes[1:]
        inner_generators = {code.co_name for code in inner_codes if code.co_flags & inspect.CO_GENERATOR}
        for code in codes:
            for call in _wasted_calls(code):
                if _callee_yields(call, function, code, inner_generators, yielding_methods):
                    helper = ".".join(call.callee)
                    raise ProtocolError(
                        f"Line {call.line} of {Path(code.co_filename).name} calls {helper}, which yields, and so is "
                        f"never run. Write `yield from {helper}(...)`."
                    )


def _callee_yields(
    call: _WastedCall, function: FunctionType, code: CodeType, inner_generators: set[str], yielding_methods: set[str]
) -> bool:
    """Whether a call in `code`, which is part of `function`, is known to go to a generator function.

    A global or a variable of the closure can be looked up. A local variable has no value yet, so it is judged by
    name: by those of the generators that are defined in the function, and those of the methods that yield.
    """
    variable, *attributes = call.callee
    is_local = variable in code.co_varnames or variable in code.co_cellvars
    callee = None
    if not is_local:
        callee = cell_contents(function).get(variable, function.__globals__.get(variable))
    for attribute in attributes:
        callee = inspect.getattr_static(callee, attribute, None)
    if _is_generator_function(callee):
        return True
    if not attributes:
        return variable in inner_generators
    return is_local and len(attributes) == 1 and attributes[0] in yielding_methods


def _names_of_yielding_methods(functions: Sequence[FunctionType]) -> set[str]:
    """The names of the methods that yield, apart from those which a function that does not yield has too."""
    yielding_methods = set()
    plain_functions = set()
    for function in functions:
        if not inspect.isgeneratorfunction(function):
            plain_functions.add(function.__name__)
        elif _is_method(function):
            yielding_methods.add(function.__name__)
    return yielding_methods - plain_functions


def _is_method(function: FunctionType) -> bool:
    """Whether a function is defined directly in a class, as `Helper.wait` is, and `program.<locals>.wait` is not."""
    scope = function.__qualname__.rpartition(".")[0]
    innermost_scope = scope.rpartition(".")[2]
    return innermost_scope not in ("", "<locals>")


def _is_generator_function(callee: object) -> bool:
    while isinstance(callee, partial):
        callee = callee.func
    return inspect.isgeneratorfunction(callee)


@lru_cache(maxsize=1024)
def _wasted_calls(code: CodeType) -> list[_WastedCall]:
    """The calls of a name whose result is dropped or only tested, at once or through a variable."""
    instructions = [
        instruction for instruction in dis.get_instructions(code) if instruction.opname not in _IGNORED_OPCODES
    ]
    used_names = _names_really_used(instructions)
    calls = []
    for index, (instruction, following) in enumerate(pairwise(instructions)):
        if instruction.opname not in _CALL_OPCODES or not instruction.positions:
            continue
        is_stored_in_vain = following.opname == "STORE_FAST" and following.argval not in used_names
        if is_stored_in_vain or following.opname.startswith(_ONLY_TESTS_OR_DROPS):
            callee = tuple(_names_of_callee(instructions[:index], instruction.positions))
            if callee:
                calls.append(_WastedCall(callee, instruction.positions.lineno or 0))
    return calls


def _names_really_used(instructions: list[dis.Instruction]) -> set[str]:
    """The names whose values are somewhere loaded for more than to be tested or dropped."""
    used_names: set[str] = set()
    for instruction, following in pairwise(instructions):
        if "LOAD" in instruction.opname and not following.opname.startswith(_ONLY_TESTS_OR_DROPS):
            # From Python 3.13 on, one instruction may load two variables.
            loaded = instruction.argval if isinstance(instruction.argval, tuple) else (instruction.argval,)
            used_names.update(name for name in loaded if isinstance(name, str))
    return used_names


def _names_of_callee(earlier_instructions: list[dis.Instruction], call: dis.Positions) -> Iterator[str]:
    """Yield the variable and the attributes that name a call's callee.

    In `a.b.c(x)`, the source of the loads of `a`, `a.b` and `a.b.c` begins where that of the call does.
    """
    if call.col_offset is None:
        return
    for instruction in earlier_instructions:
        source = instruction.positions
        if not source or (source.lineno, source.col_offset) != (call.lineno, call.col_offset):
            continue
        is_load = instruction.opname.startswith("LOAD") and instruction.opname != "LOAD_CONST"
        if is_load and isinstance(instruction.argval, str):
            yield instruction.argval
