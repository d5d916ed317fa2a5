"""A user's program as it was when it was compiled, so that to run it again later gives the same."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FunctionType
from typing import TypeVar

from ..requests import Copy
from .contents import Snapshot
from .copier import Copier
from .reachable import reachable_from

T = TypeVar("T")


class ProgramSnapshot:
    """The values of all variables that some programs and their inputs can reach, at the time when this is made.

    The user may change a global between compiling and replaying. A copy from the snapshot still has the old value.
    """

    def __init__(self, programs: Sequence[object] = (), inputs: Sequence[object] = ()) -> None:
        self._reachable = reachable_from(programs, inputs)
        self._after_last_use: Snapshot = self._reachable.start
        self.is_users = bool(self._reachable.functions)
        """Whether any of the code is the user's. This package's own protocols need no copy and no audit."""

    def copier(self, is_quiet: bool = True) -> Copy:
        """A function from a program or an input to its copy as of the snapshot. A quiet copy prints nothing."""
        if not self.is_users:
            return _uncopied
        return Copier(self._reachable, self._reachable.start, is_quiet)

    @property
    def functions(self) -> list[FunctionType]:
        """The user's functions, which are the program and its helpers."""
        return self._reachable.functions

    def reaches(self, value: object) -> bool:
        """Whether this very object is one of those in the snapshot."""
        return id(value) in self._reachable.places

    @contextmanager
    def in_use(self) -> Iterator[Copy]:
        """Surround a run of the program, and give a function from the program to the version that should run.

        That is the program itself, so that its logs are written. But it is a copy from the snapshot if the variables
        have been changed outside such blocks.
        """
        if self.is_users and not self._reachable.changes(self._after_last_use):
            yield _uncopied
            self._after_last_use = self._reachable.snapshot()
        else:
            yield self.copier(is_quiet=False)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return ProgramSnapshot, ()  # Modules and closures cannot be pickled, so an unpickled snapshot is empty.


def _uncopied(value: T) -> T:
    return value
