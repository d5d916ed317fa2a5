"""Tell a party that fails under faults from a mistake in the use of this package, and say what happened to it.

A program that assumes no faults may look for a message that never came, or wait for it for ever, or start a stage that
the others do not. The run then *breaks off*, which counts against every claim. An error that comes before any fault,
or a broken rule of the model, is raised as it would be without faults.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..support.display import listed
from ..support.errors import NoneError, ProtocolError, QsvError
from .actor import innermost_program_frame
from .host import Host, NeedsValuesError
from .inbox import missing_port
from .injection import BreakOff, Injector
from .lockstep import EndlessError, OutOfStepError


class BreakOffError(ProtocolError):
    """Faults have made the run break off."""

    def __init__(self, break_off: BreakOff) -> None:
        super().__init__(break_off)
        self.break_off = break_off

    def __str__(self) -> str:
        return f"{self.break_off.words} So the run breaks off. Pass the function and its faults to run or verify."


@contextmanager
def breaking_off(faults: Injector, bound: int, hosts: Sequence[Host]) -> Iterator[None]:
    """Turn the failure of a run in this block into a `BreakOffError`, if its faults may be the cause."""
    try:
        yield
    except Exception as error:
        round_number = faults.rounds_before + max(host.round for host in hosts)
        has_low_bound = bound < len(hosts)
        comes_after_a_fault = any(fault_round < round_number for fault_round in faults.fault_rounds)
        if not (has_low_bound or comes_after_a_fault):
            raise
        if isinstance(error, OutOfStepError) and hosts[0].tabulates:
            # Only a table needs all parties to begin a classical sub-protocol together.
            raise NeedsValuesError(str(error)) from error
        break_off = _break_off_by(error, faults, hosts, round_number)
        if break_off is None:
            raise
        faults.sites.has_endless_run |= break_off.is_endless
        raise BreakOffError(break_off) from error


def _break_off_by(error: Exception, faults: Injector, hosts: Sequence[Host], round_number: int) -> BreakOff | None:
    """What an error says of the run; or None if it is no failure of the parties."""
    if isinstance(error, EndlessError):
        return BreakOff(round_number, f"The parties have not all returned by round {round_number:,}.", is_endless=True)
    if isinstance(error, OutOfStepError):
        return BreakOff(round_number, f"In round {round_number}, the parties do not all ask for the same stage.")
    is_ours = isinstance(error, QsvError | MemoryError) and not isinstance(error, NoneError)
    failed_parties = [party for party, host in enumerate(hosts) if host.has_failed]
    if is_ours or not failed_parties:
        return None
    party = failed_parties[0]
    round_number = faults.rounds_before + hosts[party].round  # Over asynchronous links, others may be ahead.
    how = _how_it_fails(error, faults, party, round_number)
    return BreakOff(round_number, f"In round {round_number}, party {faults.network.names[party]!r} {how}", party)


def _how_it_fails(error: Exception, faults: Injector, party: int, round_number: int) -> str:
    """The rest of a sentence about a party that has raised this error."""
    port = missing_port(error)
    if port is not None:
        return f"finds no message on in-port {port}, and fails{_place_of(error)}."
    if isinstance(error, NoneError):
        # It is a copy that names its round. The original has the traceback through the program.
        text = f"fails{_place_of(error.__context__ or error)}, since it has None in place of a bit or a qubit."
    else:
        text = f"fails with {error!r:.200}{_place_of(error)}."
    return text + _on_silent_ports(faults, party, round_number)


def _place_of(error: BaseException) -> str:
    frame = innermost_program_frame(error)
    return "" if frame is None else f" at line {frame.lineno} of {Path(frame.filename).name}"


def _on_silent_ports(faults: Injector, party: int, failing_round: int) -> str:
    """A sentence on the last round before a party's failure in which faults kept some of its in-ports silent."""
    for round_number in reversed(range(1, failing_round)):
        ports = [
            link.in_port
            for link in faults.network.incoming[party]
            if (round_number, link) in faults.lost or faults.crash_rounds.get(link.tail, round_number) < round_number
        ]
        if ports:
            return f" Nothing reached it on in-port {listed(ports)} in round {round_number}."
    return ""
