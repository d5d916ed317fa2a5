"""Secrecy, channels and faults, from the party program to the report. Each is run as a user's, with the audit."""

import sys
from collections.abc import Callable, Iterator
from functools import partial

from qiskit.circuit.library import IGate, QFTGate

import qsv_qiskit as qsv
from qsv_qiskit.library import anonymous_transmission, teleportation

from .measure import timed


def transmission(parties: int, senders: int, method: str) -> qsv.Report:
    """Anonymous transmission, against all but the possible senders."""
    return qsv.verify_secrecy(
        lambda party: anonymous_transmission.anonymous_transmission(party),
        f"complete:{parties}",
        qsv.cases(*({sender: 1} for sender in range(senders))),
        coalition=range(senders, parties),
        preshared=anonymous_transmission.ghz_state(parties),
        methods=method,
    )


def teleport(party: qsv.Party, port: int, qubit: qsv.Qubit) -> None:
    mine, theirs = teleportation.bell_pair(party)
    party.send(port, (theirs, *teleportation.bell_measurement(party, qubit, mine)))


def corrected(party: qsv.Party, message: tuple) -> qsv.Qubit:
    qubit, phase, flip = message
    party.x(qubit, when=flip)
    party.z(qubit, when=phase)
    return qubit


def leaf(party: qsv.Party) -> qsv.Rounds[qsv.Qubit]:
    teleport(party, 1, *party.input_qubits)
    yield
    return corrected(party, (yield)[1])


def centre(party: qsv.Party) -> qsv.Rounds[qsv.Qubit]:
    inbox = yield
    qubits = [*party.input_qubits, *(corrected(party, message) for message in inbox.values())]
    party.apply(QFTGate(len(qubits)), *qubits)
    for in_port, qubit in zip(inbox, qubits[1:], strict=True):
        teleport(party, party.reply_port(in_port), qubit)
    yield
    return qubits[0]


def fourier(parties: int) -> qsv.Report:
    """Each leaf of a star teleports its qubit to the centre, which transforms them all and teleports them back."""
    roles = {0: centre, ...: leaf}
    return qsv.verify(roles, f"star:{parties}", implements=QFTGate(parties), input_qubits=range(parties))


def along_a_line(parties: int) -> qsv.Report:
    return qsv.verify(
        lambda party: teleportation.teleport_along_a_line(party),
        f"line:{parties}",
        implements=IGate(),
        input_qubits=[0],
    )


def flood(party: qsv.Party) -> qsv.Rounds[int]:
    largest = party.input
    for _ in range(3):
        party.broadcast(largest)
        largest = max([largest, *(yield).values()])
    return largest


def survivors_agree(outputs: tuple) -> bool:
    return len(set(outputs) - {None}) == 1


def flooding_under_crashes() -> qsv.Report:
    return qsv.verify(flood, "complete:4", "1000", claim=survivors_agree, faults=qsv.faults(crashes=2))


ROWS: list[tuple[str, Callable[[], qsv.Report], float]] = [
    ("Anonymous transmission on 12 parties, with 2 possible senders", partial(transmission, 12, 2, "branches"), 10),
    ("The same with 11 possible senders", partial(transmission, 12, 11, "branches"), 10),
    ("Anonymous transmission on 100 parties, with 2 possible senders", partial(transmission, 100, 2, "stabilizer"), 20),
    ("The same with 10 possible senders", partial(transmission, 100, 10, "stabilizer"), 20),
    ("A Fourier transform on 5 parties, by teleportation to the centre of a star and back", partial(fourier, 5), 10),
    ("Teleportation along a line of 200", partial(along_a_line, 200), 20),
    ("Three rounds of flooding on `complete:4`, under every pattern of up to two crashes", flooding_under_crashes, 30),
]


def table() -> Iterator[str]:
    yield "| Claim | Method | Time | Target |\n|---|---|---|---|"
    for name, verify, guide in ROWS:
        reports: list[qsv.Report] = []
        seconds = timed(lambda verify=verify, reports=reports: reports.append(verify()))
        (report,) = reports
        if not report.verified:
            raise SystemExit(f"{name} is {report.verdict()}, and should be verified.")
        if seconds > guide:
            print(f"MISSED: {name} should take at most {guide} s", file=sys.stderr)
        yield f"| {name} | `{report.methods[0]}` | {seconds:.1f} s | {guide} s |"
