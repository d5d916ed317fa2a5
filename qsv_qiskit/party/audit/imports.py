"""Read from a function's bytecode which names and modules it uses. The audit must know them before it has run."""

import dis
import sys
from collections.abc import Callable, Iterator
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple


class _Import(NamedTuple):
    """An import statement. `from ..a.b import c` has the level 2, the names ("c",) and the module "a.b"."""

    level: int
    names: tuple[str, ...] | None
    module: str


def imported_by(code: CodeType, namespace: dict[str, object], is_wanted: Callable[[str], bool]) -> Iterator[ModuleType]:
    """Carry out the relative imports in some code, and those from a package that `is_wanted`, and yield the modules.

    `namespace` has the globals of the code's function.
    """
    for level, names, module in imports_in(code):
        is_relative = level != 0
        try:
            if is_relative or is_wanted(module.partition(".")[0]):
                yield __import__(module, namespace, None, names or (), level)
        except Exception:  # The function will meet this error itself, if it gets there.
            continue


def location_of(package: str) -> str:
    """The path of a package's file, whether it is imported or not. Without a file it is some text that is no path."""
    if package in sys.modules:
        return str(getattr(sys.modules[package], "__file__", ""))
    return str(getattr(find_spec(package), "origin", ""))


def is_standard_library(package: str) -> bool:
    """Whether a package is of the standard library, and is not a file of the user's that has the same name."""
    if package not in sys.stdlib_module_names:
        return False
    file = location_of(package)
    is_built_in_or_compiled = not file.endswith(".py")
    return is_built_in_or_compiled or _is_in_standard_library_folder(file)


@lru_cache(maxsize=1024)
def _is_in_standard_library_folder(file: str) -> bool:
    folder = Path(dis.__file__).resolve().parent
    return Path(file).resolve().is_relative_to(folder)


@lru_cache(maxsize=1024)
def imports_in(code: CodeType) -> list[_Import]:
    """The import statements in some code, without those of the functions that are defined in it."""
    instructions = [instruction for instruction in dis.get_instructions(code) if instruction.opname != "EXTENDED_ARG"]
    imports = []
    for position, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":
            # The two instructions before it load its arguments.
            level = instructions[position - 2].argval
            names = instructions[position - 1].argval
            imports.append(_Import(level, names, module=instruction.argval))
    return imports


@lru_cache(maxsize=1024)
def names_in(code: CodeType) -> tuple[str, ...]:
    """The names of the globals, attributes and imports in some code and in all that is defined in it, each once."""
    names = [name for inner_code in codes_in(code) for name in inner_code.co_names]
    return tuple(dict.fromkeys(names))


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and then that of each function, class and comprehension that is defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)
