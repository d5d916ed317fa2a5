"""A program that breaks a rule of the model is refused when it is compiled."""

import pytest
from qiskit.circuit import Parameter, Reset
from qiskit.circuit.library import RYGate

import qsv_qiskit as qsv


def used_after_send(party):
    qubit = party.qubit()
    party.send(1, qubit)
    yield
    party.h(qubit)


def used_after_measurement(party):
    qubit = party.qubit()
    party.measure(qubit)
    yield
    party.x(qubit)


def sent_twice(party):
    qubit = party.qubit()
    yield
    party.send(1, (qubit, qubit))


def no_such_port(party):
    yield
    party.send(2, 0)


def branches(party):
    bit = party.coin()
    yield
    return 1 if bit else 0


def compares(party):
    bit = party.coin()
    yield
    return "heads" if bit == 1 else "tails"


def collects(party):
    bit = party.coin()
    yield
    return len({bit, ~bit})


def inverts_a_bool(party):
    yield
    party.x(party.qubit(), when=~int(party.input))


def two_messages(party):
    yield
    party.send(1, 0), party.send(1, 1)


def mutable_message(party):
    yield
    party.send(1, object())


def resets(party):
    yield
    party.apply(Reset(), party.qubit())


def unbound(party):
    yield
    party.apply(RYGate(Parameter("t")), party.qubit())


def bad_name(party):
    yield
    party.qubit("a; reset q")


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (used_after_send, "already sent in round 1"),
        (used_after_measurement, "already measured in round 1"),
        (sent_twice, "already sent in round 2"),
        (no_such_port, "no out-port 2"),
        (branches, "cannot branch"),
        (compares, "cannot branch"),
        (collects, "cannot branch"),
        (inverts_a_bool, "must be 0 or 1"),
        (two_messages, "one tuple"),
        (mutable_message, "cannot hold"),
        (resets, "not a unitary"),
        (unbound, "unbound parameter"),
        (bad_name, "cannot name a register"),
    ],
)
def test_a_bad_program_gets_its_round_and_line(program, message):
    last_line = max(line for _, _, line in program.__code__.co_lines() if line)
    with pytest.raises(qsv.ProtocolError, match=f"Round 2, line {last_line} of test_bad_programs.py.*{message}"):
        qsv.compile_protocol(program, "ring:2")


def yields_a_value(party):
    yield 5


def half_call_classical(party):
    if party.input:
        yield from party.classical(yields_a_value)
    yield


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (lambda party: party.send(1, 0), "Yield after sending"),
        (lambda party: party.read(party.coin()), "run_stages"),
        (lambda party: party.stage({}), "run_stages"),
        (yields_a_value, "bare `yield`"),
        (half_call_classical, "same round"),
    ],
)
def test_other_misuse(program, message):
    with pytest.raises(qsv.ProtocolError, match=message):
        qsv.compile_protocol(program, "ring:2", "10")
