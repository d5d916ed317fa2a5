"""Protocols and claims in a user's own files, named as FILE.py:NAME."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType

from ..party.actor import CHECK_THE_QUBITS
from ..support.errors import InputError, QsvError, suggestion
from ..support.storage import read_bytes


class UserCode:
    """The user's Python files that one command has loaded. Each file is run once, however many flags name it."""

    def __init__(self) -> None:
        self._modules: dict[Path, ModuleType] = {}

    def load(self, reference: str, flag: str) -> object:
        """The object that `reference`, of the form FILE.py:NAME, stands for. `flag` is named in any error."""
        file, _, name = reference.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(f"{flag} takes FILE.py:NAME, a file and a name in it, not {reference!r}.")
        module = self._module(Path(file).expanduser())
        if not hasattr(module, name):
            public_names = [defined for defined in vars(module) if not defined.startswith("_")]
            remedy = suggestion(name, public_names) if public_names else "Define it there."
            raise InputError(f"{file} defines no {name!r}. {remedy}")
        value = getattr(module, name)
        if value is None:  # It would pass for a flag that was left out.
            raise InputError(f"{name!r} of {file} is None. Give {flag} the name of what you have defined.")
        return value

    @contextmanager
    def running(self) -> Iterator[None]:
        """A block in which the user's code may run.

        What it prints goes to standard error, so that it stays out of the result. What it raises becomes an
        `InputError` that shows its line. `sys.path` is restored afterwards.
        """
        search_path = list(sys.path)
        try:
            with redirect_stdout(sys.stderr):
                yield
        except (QsvError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            user_frames = [frame for frame in frames if Path(frame.filename) in self._modules]
            if not user_frames:
                from ..api.examples import refuse_misfit

                refuse_misfit(error)  # It may have arisen in a protocol of the library.
                raise
            innermost = user_frames[-1]
            where = f"{Path(innermost.filename).name}, line {innermost.lineno} (`{innermost.line}`)"
            advice = (note for note in getattr(error, "__notes__", ()) if note.startswith(CHECK_THE_QUBITS))
            remedy = next(advice, "Mend that line.")
            raise InputError(f"{where}: {type(error).__name__}: {str(error).rstrip('.')}. {remedy}") from None
        finally:
            sys.path[:] = search_path

    def _module(self, path: Path) -> ModuleType:
        """The file as a module. It is run the first time that it is asked for."""
        resolved = path.resolve()
        if resolved in self._modules:
            return self._modules[resolved]
        try:
            code = compile(read_bytes(path), str(resolved), "exec")
        except (SyntaxError, ValueError) as error:
            raise InputError(f"{path} is not valid Python: {error}. Correct it.") from None
        module = ModuleType(f"qsv_user_file_{len(self._modules)}")
        module.__file__ = str(resolved)
        self._modules[resolved] = module  # Before it runs, so that `running` knows an error in it as the user's.
        sys.modules[module.__name__] = module  # Dataclasses look their module up.
        sys.path.insert(0, str(resolved.parent))  # As for a script, so that it can import its neighbours.
        exec(code, vars(module))
        return module
