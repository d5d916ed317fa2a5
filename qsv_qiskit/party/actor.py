"""One party's running program, and how its errors are shown to the user."""

import contextlib
import re
import traceback
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import TracebackType
from typing import ParamSpec, TypeVar

from ..support.errors import NoneError, ProtocolError, QsvError
from ..support.values import leaves
from .api import Party, PartyProgram, run_as_generator
from .handles import RETURNED, end_handle
from .host import Qubit
from .messages import check_not_lazy, is_immutable

T = TypeVar("T")
Arguments = ParamSpec("Arguments")

_PACKAGES_THAT_RUN_PROGRAMS = ("support", "party", "results", "compiler", "noise", "backends", "adaptive")
"""Their lines are never those of a protocol, unlike the lines in `protocols` or `library`."""
_HOW_TO_RECEIVE = "A party receives by ending the round. Write `inbox = yield`, which gives the messages by in-port."
_REMEDY_FOR_GUESSED_NAME = {
    "inbox": _HOW_TO_RECEIVE,
    "messages": _HOW_TO_RECEIVE,
    "receive": _HOW_TO_RECEIVE,
    "recv": _HOW_TO_RECEIVE,
    "cnot": "Write party.cx(control, target).",
    "toffoli": "Write party.ccx(control, control, target).",
}
_REQUEST_ASSIGNED_DIRECTLY = re.compile(r"= party\.(read|classical|stage)\(")
_INITIAL_QUBITS = re.compile(r"party\.(preshared|input_qubits)\b")
CHECK_THE_QUBITS = "Check how many qubits"
"""The start of the advice for a program that expects other initial qubits than it has been given."""


class Actor:
    """A party with its program, which a runner advances from one `yield` to the next."""

    def __init__(self, party: Party, program: PartyProgram) -> None:
        self.party = party
        self.program = program
        self.host = party._host
        self.done = False
        self.output: object = None
        """What the program returned, once it is `done`."""
        self._generator = run_as_generator(program, party)
        self._resume: Callable[[object], object] = self._generator.send

    def __del__(self) -> None:
        """Close a program that was stopped midway. Its `finally` can no longer act, which Python would print."""
        if not self.done:
            with contextlib.suppress(Exception):
                self._generator.close()

    def advance(self, reply: object) -> object:
        """Run to the next `yield`, and return what the party asks for there: None to end the round.

        `reply` answers the last `yield`: it is an inbox, or the answer to a request. A program that ends gives None.
        """
        host = self.host
        host.is_active = True
        try:
            return self._resume(reply)
        except StopIteration as stop:
            self.done = True
            host.is_done = True
            self.output = stop.value
        except ProtocolError as error:
            host.has_failed = isinstance(error, NoneError)
            raise located(error, host.round) from None
        except Exception as error:
            host.has_failed = True
            self._check_no_yield_from_is_missing()  # That would be the likely cause.
            error.add_note(f"In round {host.round} of the party program.")
            if remedy := _likely_remedy(error):
                error.add_note(remedy)
            raise
        finally:
            host.is_active = False
        self._finish()
        return None

    def _finish(self) -> None:
        """Check how the program ended, and end the handles of the qubits that it returned."""
        self._check_no_yield_from_is_missing()
        if self.host.outbox:
            raise ProtocolError(
                f"Round {self.host.round}: the program returned with a message unsent. Yield after sending."
            )
        if is_immutable(self.output):
            return
        for leaf in leaves(self.output):
            check_not_lazy(leaf, "An output")
            if isinstance(leaf, Qubit):
                end_handle(self.host, leaf, RETURNED)

    def _check_no_yield_from_is_missing(self) -> None:
        if self.host.unstarted:
            method = self.host.unstarted[0]
            raise ProtocolError(
                f"party.{method} was called but never run. Write `yield from party.{method}(...)`. If a block of the "
                "library called it, write `yield from` before that block."
            )


def _likely_remedy(error: Exception) -> str | None:
    """Advice on an exception of Python's own, if it looks like a common misuse of the party API."""
    if isinstance(error, AttributeError) and isinstance(error.obj, Party):
        return _REMEDY_FOR_GUESSED_NAME.get(error.name or "")
    frame = innermost_program_frame(error)
    if isinstance(error, ValueError) and frame and (request := _REQUEST_ASSIGNED_DIRECTLY.search(frame.line or "")):
        return f"party.{request[1]} gives its values only through `yield from party.{request[1]}(...)`."
    if isinstance(error, ValueError | IndexError) and frame and (initial := _INITIAL_QUBITS.search(frame.line or "")):
        flag = "--" + initial[1].replace("_", "-")
        return f"{CHECK_THE_QUBITS} {initial[1]}= or {flag} gives each party."
    return None


def with_short_tracebacks(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Decorate a public function, so that an exception of a party's program shows none of the lines between them."""

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except Exception as error:
            if not isinstance(error, QsvError):
                error.__traceback__ = _part_within_the_program(error.__traceback__)
            raise

    return call


def _part_within_the_program(whole: TracebackType | None) -> TracebackType | None:
    """The part of a traceback that lies within a party's program; or all of it, if it did not arise in one."""
    entry = whole
    while entry is not None:
        if entry.tb_frame.f_code is run_as_generator.__code__:  # Every program is called from there.
            return entry.tb_next or whole
        entry = entry.tb_next
    return whole


def located(error: ProtocolError, round_number: int, cause: Exception | None = None) -> ProtocolError:
    """A copy of the error that begins with its round, and the line of the program at which it or its cause arose."""
    where = f"Round {round_number}"
    if frame := innermost_program_frame(cause or error):
        where += f", line {frame.lineno} of {Path(frame.filename).name}"
        if frame.line and not frame.line.startswith("raise "):  # That would only say the message twice.
            where += f" (`{frame.line}`)"
    return type(error)(f"{where}: {error}")


def innermost_program_frame(error: BaseException) -> traceback.FrameSummary | None:
    """The innermost frame of the error's traceback that belongs to a protocol, and not to the code that runs it.

    A user's frame comes before those of our own protocols, since it has the line that the user can change.
    """
    root = Path(__file__).parents[1]
    runner_folders = [root / name for name in _PACKAGES_THAT_RUN_PROGRAMS]
    our_frame = None
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        is_a_runners = any(path.is_relative_to(folder) for folder in runner_folders)
        if is_a_runners or frame.filename == contextlib.__file__:
            continue
        if not path.is_relative_to(root):
            return frame
        our_frame = our_frame or frame
    return our_frame
