"""Stand-ins that print and log nothing, so that a program which is run again is heard once.

They go into the program's copy. To redirect `sys.stdout` instead would silence every thread.
"""

import io
import logging
import sys
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import TextIO

_LOG_LEVELS = ("debug", "info", "warning", "error", "critical", "exception", "log", "basicConfig")
_SILENCED = {
    *(("logging", name) for name in _LOG_LEVELS),
    *(("pprint", name) for name in ("pp", "pprint")),
    ("rich", "print"),
    ("_warnings", "warn"),
    ("IPython.core.display_functions", "display"),
}
_LOUD_MODULES = {"sys", "logging", "pprint", "rich", "warnings", "IPython.display"}


class _QuietModule:
    def __init__(self, module: ModuleType) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> object:
        return quiet(getattr(self.__module, name))


class _QuietLogger(logging.Logger):
    def __init__(self, name: str | None = None) -> None:
        super().__init__(name or "root")
        self.disabled = True

    def getChild(self, suffix: str) -> "_QuietLogger":
        return self


def _nothing(*arguments: object, **options: object) -> None:
    """Takes the place of a function that only shows something."""


def _print(
    *arguments: object, sep: str = " ", end: str = "\n", file: TextIO | None = None, flush: bool = False
) -> None:
    if file is not None and quiet(file) is file:
        print(*arguments, sep=sep, end=end, file=file, flush=flush)


def quiet(value: object) -> object:
    """The value itself, unless it is a way to print, to log or to write to an open file."""
    if value is print or value is logging.getLogger:
        return _print if value is print else _QuietLogger
    if isinstance(value, FunctionType | BuiltinFunctionType):
        return _nothing if (value.__module__, value.__name__) in _SILENCED else value
    if isinstance(value, ModuleType):
        return _QuietModule(value) if value.__name__ in _LOUD_MODULES else value
    if isinstance(value, logging.Logger | logging.LoggerAdapter):
        return _QuietLogger(value.name)
    if value is sys.stdout or value is sys.stderr:
        return io.StringIO()
    if isinstance(value, io.IOBase) and not value.closed and not value.readable():
        return io.StringIO() if isinstance(value, io.TextIOBase) else io.BytesIO()
    return value
