"""A user's program as it was when it was compiled, so that to run it again later gives the same."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from ..requests import Copy
from .copier import Copier
from .reachable import Snapshot, reachable_from

T = TypeVar("T")


def _itself(value: T) -> T:
    return value


class Kept:
    def __init__(self, programs: Sequence[object] = (), inputs: Sequence[object] = ()) -> None:
        self._reachable = reachable_from(programs, inputs)
        self._left: Snapshot = self._reachable.start
        self.is_users = bool(self._reachable.functions)

    def copier(self, is_quiet: bool = True) -> Copy:
        return Copier(self._reachable, self._reachable.start, is_quiet) if self.is_users else _itself

    @contextmanager
    def in_use(self) -> Iterator[Copy]:
        """The program itself, so that its logs are written; but a copy if anyone else has changed what it reaches."""
        if self.is_users and self._reachable.changes(self._left):
            yield self.copier(is_quiet=False)
            return
        yield _itself
        if self.is_users:
            self._left = self._reachable.snapshot()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Kept, ()  # Modules and closures cannot be pickled.
