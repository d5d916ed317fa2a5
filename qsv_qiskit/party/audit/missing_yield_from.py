"""Find calls of a helper that yields, whose `yield from` was forgotten. Python would skip them in silence."""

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

_ONLY_TESTS_OR_DROPS = ("POP_TOP", "POP_JUMP", "JUMP_IF", "UNARY_NOT", "TO_BOOL", "COMPARE_OP")


class _Call(NamedTuple):
    names: tuple[str, ...]
    """The callee, as in a.b.c."""
    line: int


def check_helpers_are_run(functions: Sequence[FunctionType]) -> None:
    methods = {each.__name__ for each in functions if _is_method(each) and inspect.isgeneratorfunction(each)}
    methods -= {each.__name__ for each in functions if not inspect.isgeneratorfunction(each)}
    for function in functions:
        codes = list(codes_in(function.__code__))
        inner = {code.co_name for code in codes[1:] if code.co_flags & inspect.CO_GENERATOR}
        for code in codes:
            for (first, *rest), line in _wasted_calls(code):
                is_local = first in code.co_varnames or first in code.co_cellvars
                callee = None if is_local else cell_contents(function).get(first, function.__globals__.get(first))
                for name in rest:
                    callee = inspect.getattr_static(callee, name, None)
                if _yields(callee) or (is_local and rest[0] in methods and len(rest) == 1 if rest else first in inner):
                    helper = ".".join([first, *rest])
                    raise ProtocolError(
                        f"Line {line} of {Path(code.co_filename).name} calls {helper}, which yields, and so is "
                        f"never run. Write `yield from {helper}(...)`."
                    )


def _is_method(function: FunctionType) -> bool:
    return function.__qualname__.rpartition(".")[0].rpartition(".")[2] not in ("", "<locals>")


def _yields(callee: object) -> bool:
    while isinstance(callee, partial):
        callee = callee.func
    return inspect.isgeneratorfunction(callee)


@lru_cache(maxsize=1024)
def _wasted_calls(code: CodeType) -> list[_Call]:
    """The calls of a name whose result is dropped or only tested, at once or through a variable."""
    instructions = [each for each in dis.get_instructions(code) if each.opname not in ("EXTENDED_ARG", "COPY")]
    pairs = list(pairwise(instructions))
    used = {
        name
        for load, following in pairs
        if "LOAD" in load.opname and not following.opname.startswith(_ONLY_TESTS_OR_DROPS)
        for name in (load.argval if isinstance(load.argval, tuple) else (load.argval,))
        if isinstance(name, str)
    }
    calls = []
    for position, (call, following) in enumerate(pairs):
        is_stored_in_vain = following.opname == "STORE_FAST" and following.argval not in used
        is_wasted = is_stored_in_vain or following.opname.startswith(_ONLY_TESTS_OR_DROPS)
        if call.opname in ("CALL", "CALL_KW", "CALL_FUNCTION_EX") and is_wasted and call.positions:
            names = tuple(_callee(instructions[:position], call.positions))
            calls += [_Call(names, call.positions.lineno or 0)] if names else []
    return calls


def _callee(before: list[dis.Instruction], call: dis.Positions) -> Iterator[str]:
    """The name and attributes that are loaded where the call's own text begins."""
    for each in before:
        begins_alike = each.positions and each.positions[::2] == (call.lineno, call.col_offset)
        is_name = each.opname.startswith("LOAD") and each.opname != "LOAD_CONST" and isinstance(each.argval, str)
        if begins_alike and is_name and call.col_offset is not None:
            yield each.argval
