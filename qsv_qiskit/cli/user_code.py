"""Protocols and claims in a user's own files, named as FILE.py:NAME."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

from ..support.errors import InputError, QsvError, suggestion
from ..support.storage import read_bytes


class UserCode:
    """Each file is run once, however many flags name it."""

    def __init__(self) -> None:
        self._modules: dict[Path, ModuleType] = {}

    def named(self, reference: str, flag: str) -> Any:
        file, _, name = reference.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(f"{flag} takes FILE.py:NAME, a file and a name in it, not {reference!r}.")
        module = self._module(Path(file).expanduser())
        if not hasattr(module, name):
            own = [each for each in vars(module) if not each.startswith("_")]
            raise InputError(f"{file} defines no {name!r}. {suggestion(name, own) if own else 'Define it there.'}")
        if getattr(module, name) is None:  # It would pass for a flag that was left out.
            raise InputError(f"{name!r} of {file} is None. Give {flag} the name of what you have defined.")
        return getattr(module, name)

    @contextmanager
    def running(self) -> Iterator[None]:
        """What the user's code prints goes to standard error, and what it raises is bad input."""
        search_path = list(sys.path)
        try:
            with redirect_stdout(sys.stderr):
                yield
        except (QsvError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame for frame in frames if Path(frame.filename) in self._modules]
            if not own:
                from ..api.examples import refuse_misfit

                refuse_misfit(error)
                raise
            where = f"{Path(own[-1].filename).name}, line {own[-1].lineno} (`{own[-1].line}`)"
            raise InputError(f"{where}: {type(error).__name__}: {str(error).rstrip('.')}. Mend that line.") from None
        finally:
            sys.path[:] = search_path

    def _module(self, path: Path) -> ModuleType:
        if (resolved := path.resolve()) not in self._modules:
            try:
                code = compile(read_bytes(path), str(resolved), "exec")
            except (SyntaxError, ValueError) as error:
                raise InputError(f"{path} is not valid Python: {error}. Correct it.") from None
            module = self._modules[resolved] = ModuleType(f"qsv_user_file_{len(self._modules)}")
            module.__file__ = str(resolved)
            sys.modules[module.__name__] = module  # Dataclasses look their module up.
            sys.path.insert(0, str(resolved.parent))  # As for a script, so that it can import its neighbours.
            exec(code, vars(module))
        return self._modules[resolved]
