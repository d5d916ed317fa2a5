"""One party's running program."""

import contextlib
import traceback
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import TracebackType
from typing import ParamSpec, TypeVar

from ..support.errors import ProtocolError, QsvError
from ..support.values import leaves
from .api import Party, PartyProgram, in_rounds
from .host import Qubit
from .messages import check_not_lazy, is_immutable

T = TypeVar("T")
Arguments = ParamSpec("Arguments")


class Actor:
    def __init__(self, party: Party, program: PartyProgram) -> None:
        self.party = party
        self.program = program
        self.host = party._host
        self.done = False
        self.output: object = None
        self._resume: Callable[[object], object] = in_rounds(program, party).send

    def advance(self, reply: object) -> object:
        """Run to the next `yield`, and return what the party asks for there: None to end the round."""
        host = self.host
        host.is_active = True
        try:
            return self._resume(reply)
        except StopIteration as stop:
            self.done = self.host.is_done = True
            self.output = stop.value
        except ProtocolError as error:
            raise located(error, self.host.round) from None
        except Exception as error:
            host.has_failed = True
            self._check_all_started()
            error.add_note(f"In round {self.host.round} of the party program.")
            raise
        finally:
            host.is_active = False
        self._check_all_started()
        if self.host.outbox:
            raise ProtocolError(
                f"Round {self.host.round}: the program returned with a message unsent. Yield after sending."
            )
        for leaf in () if is_immutable(self.output) else leaves(self.output):
            check_not_lazy(leaf, "An output")
            if isinstance(leaf, Qubit):
                self.party._end(leaf, "returned")
        return None

    def _check_all_started(self) -> None:
        for method in self.host.unstarted:
            raise ProtocolError(f"party.{method} was called but never run. Write `yield from party.{method}(...)`.")


def with_short_tracebacks(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """For a public function. An exception of a party's program then shows the caller's lines and the program's."""

    @wraps(function)
    def call(*given: Arguments.args, **named: Arguments.kwargs) -> T:
        try:
            return function(*given, **named)
        except Exception as error:
            if not isinstance(error, QsvError):
                error.__traceback__ = _from_the_program_on(error.__traceback__)
            raise

    return call


def _from_the_program_on(whole: TracebackType | None) -> TracebackType | None:
    """The part of a traceback that lies within a party's program; or all of it, if it did not arise in one."""
    entry = whole
    while entry and entry.tb_frame.f_code is not in_rounds.__code__:
        entry = entry.tb_next
    return entry.tb_next if entry and entry.tb_next else whole


def located(error: ProtocolError, number: int, cause: Exception | None = None) -> ProtocolError:
    """The error with its round, and the line of the program at which it or its cause arose."""
    where = ""
    if frame := program_frame(cause or error):
        where = f", line {frame.lineno} of {Path(frame.filename).name}" + (f" (`{frame.line}`)" if frame.line else "")
    return type(error)(f"Round {number}{where}: {error}")


def program_frame(error: BaseException) -> traceback.FrameSummary | None:
    """The innermost frame of the traceback that belongs to a protocol."""
    package = Path(__file__).parents[1]
    machinery = [package / name for name in ("support", "party", "compiler", "noise", "backends", "adaptive")]
    frames = reversed(traceback.extract_tb(error.__traceback__))
    own = (each for each in frames if not any(map(Path(each.filename).is_relative_to, machinery)))
    return next((each for each in own if each.filename != contextlib.__file__), None)
