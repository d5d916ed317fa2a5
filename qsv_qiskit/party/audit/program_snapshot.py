"""A user's program as it was when it was compiled, so that to run it again later gives the same."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FunctionType

from ..requests import Copy
from .copier import Copier
from .reachable import Snapshot, reachable_from


class ProgramSnapshot:
    def __init__(self, programs: Sequence[object] = (), inputs: Sequence[object] = ()) -> None:
        self._reachable = reachable_from(programs, inputs)
        self._left: Snapshot = self._reachable.start
        self.is_users = bool(self._reachable.functions)

    def copier(self, is_quiet: bool = True) -> Copy:
        return Copier(self._reachable, self._reachable.start, is_quiet) if self.is_users else lambda value: value

    @property
    def functions(self) -> list[FunctionType]:
        """The user's own, which are the program and its helpers."""
        return self._reachable.functions

    def reaches(self, value: object) -> bool:
        return id(value) in self._reachable.places

    @contextmanager
    def in_use(self) -> Iterator[Copy]:
        """The program itself, so that its logs are written; but a copy if anyone else has changed what it reaches."""
        if self.is_users and not self._reachable.changes(self._left):
            yield lambda value: value
            self._left = self._reachable.snapshot()
        else:
            yield self.copier(is_quiet=False)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return ProgramSnapshot, ()  # Modules and closures cannot be pickled.
