"""Stand-ins that print and log nothing, so that a program which the audit runs again gives its output once.

They go into the program's copy. To redirect `sys.stdout` instead would silence every thread.
"""

import io
import logging
import sys
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import TextIO

_LOGGING_FUNCTIONS = ("debug", "info", "warning", "error", "critical", "exception", "log", "basicConfig")
_OUTPUT_FUNCTIONS = {
    *(("logging", name) for name in _LOGGING_FUNCTIONS),
    *(("pprint", name) for name in ("pp", "pprint")),
    ("rich", "print"),
    ("_warnings", "warn"),
    ("IPython.core.display_functions", "display"),
}
"""The module and the name of each function that does nothing but show something."""
_MODULES_WITH_OUTPUT = {"sys", "logging", "pprint", "rich", "warnings", "IPython.display"}


class _QuietModule:
    """Stands in for a module, and gives the quiet form of each of its attributes."""

    def __init__(self, module: ModuleType) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> object:
        return quiet(getattr(self.__module, name))


class _QuietLogger(logging.Logger):
    """A logger that is switched off. The class itself stands in for `logging.getLogger`."""

    def __init__(self, name: str | None = None) -> None:
        super().__init__(name or "root")
        self.disabled = True

    def getChild(self, suffix: str) -> "_QuietLogger":
        return self


def _do_nothing(*arguments: object, **options: object) -> None:
    """Takes the place of a function that only shows something."""


def _quiet_print(
    *arguments: object, sep: str = " ", end: str = "\n", file: TextIO | None = None, flush: bool = False
) -> None:
    """Stands in for `print`. It still writes to a buffer such as a `StringIO`, which the program may read again."""
    if file is not None and quiet(file) is file:
        print(*arguments, sep=sep, end=end, file=file, flush=flush)


def quiet(value: object) -> object:
    """A silent stand-in for a way to print, to log or to write to an open file. Any other value is given as it is."""
    if value is print:
        return _quiet_print
    if value is logging.getLogger:
        return _QuietLogger
    if isinstance(value, FunctionType | BuiltinFunctionType):
        return _do_nothing if (value.__module__, value.__name__) in _OUTPUT_FUNCTIONS else value
    if isinstance(value, ModuleType):
        return _QuietModule(value) if value.__name__ in _MODULES_WITH_OUTPUT else value
    if isinstance(value, logging.Logger | logging.LoggerAdapter):
        return _QuietLogger(value.name)
    if value is sys.stdout or value is sys.stderr:
        return io.StringIO()
    if isinstance(value, io.IOBase) and not value.closed and not value.readable():
        return io.StringIO() if isinstance(value, io.TextIOBase) else io.BytesIO()
    return value
