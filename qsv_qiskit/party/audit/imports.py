"""The names and modules that a function uses in its own body. The audit must see them before it has run."""

import dis
import sys
from collections.abc import Callable, Iterator
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple


class _Import(NamedTuple):
    level: int
    names: tuple[str, ...] | None
    module: str


def imported_by(code: CodeType, namespace: dict[str, object], is_wanted: Callable[[str], bool]) -> Iterator[ModuleType]:
    """Imports those of wanted packages now."""
    for level, names, module in imports_in(code):
        try:
            if level or is_wanted(module.partition(".")[0]):
                yield __import__(module, namespace, None, names or (), level)
        except Exception:  # The function will meet this error itself, if it gets there.
            continue


def location_of(package: str) -> str:
    """Its file, if it has one, whether it is imported or not."""
    if package in sys.modules:
        return str(getattr(sys.modules[package], "__file__", ""))
    return str(getattr(find_spec(package), "origin", ""))


def is_of_python(package: str) -> bool:
    """Whether it is of the standard library, and is no file of the user's that has the same name."""
    if package not in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules[package], "__file__", None) if package in sys.modules else location_of(package)
    return not str(file).endswith(".py") or _is_in_the_standard_library(str(file))


@lru_cache(maxsize=1024)
def _is_in_the_standard_library(file: str) -> bool:
    return Path(file).resolve().is_relative_to(Path(dis.__file__).resolve().parent)


@lru_cache(maxsize=1024)
def imports_in(code: CodeType) -> list[_Import]:
    steps = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    return [
        _Import(steps[at - 2].argval, steps[at - 1].argval, step.argval)
        for at, step in enumerate(steps)
        if step.opname == "IMPORT_NAME"
    ]


@lru_cache(maxsize=1024)
def names_in(code: CodeType) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for each in codes_in(code) for name in each.co_names))


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of all that is defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)
