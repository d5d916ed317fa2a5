"""Each rule of locality, on a small circuit that is made to break it."""

from dataclasses import replace

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.branches.violations import violations
from qsv_qiskit.simulation.actions import SubroutineCall
from qsv_qiskit.simulation.parsing import CircuitParser


def relay(party):
    """The sender's qubit and bit go two hops."""
    if party.input == 0:
        party.send(1, (party.qubit(), party.measure(party.qubit(), "early")))
    inbox = yield
    if party.input == 1:
        party.send(1, inbox[1])
    inbox = yield
    if party.input == 2:
        qubit, bit = inbox[1]
        party.x(qubit, when=bit)
        return party.measure(qubit)


def faults_after(edit):
    """`edit` gets the actions by name, and gives those to replace, or None for one to drop."""
    protocol = qsv.compile_protocol(relay, "ring:3", [0, 1, 2], reuse_qubits=False)
    listing = CircuitParser().read(protocol.circuit)
    actions = dict(zip(("early", "first", "second", "correction", "last"), listing.actions, strict=True))
    edited = actions | edit(protocol, **actions)
    return list(violations(protocol, [each for each in edited.values() if each], listing.logic))


def test_the_circuit_as_compiled_is_local():
    assert faults_after(lambda protocol, **actions: {}) == []


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda _, second, correction, **rest: {"second": replace(second, condition=correction.condition)},
            "conditional",
        ),
        (lambda _, first, second, **rest: {"second": replace(second, position=first.position)}, "not yet arrived"),
        (lambda _, **rest: {"early": None}, "p0_early[0], which has not been measured yet"),
        (lambda _, early, last, **rest: {"early": replace(early, position=last.position)}, "cannot reach it before"),
        (lambda _, early, last, **rest: {"last": replace(last, clbit=early.clbit)}, "acts across the parties"),
        (lambda whole, last, **rest: {"last": replace(last, qubit=whole.circuit.num_qubits)}, "no party owns"),
    ],
)
def test_each_fault_is_named_once(edit, message):
    (fault,) = faults_after(edit)
    assert message in fault


def test_a_call_of_an_unknown_function_is_not_taken_for_local():
    (fault,) = faults_after(
        lambda _, early, last, **rest: {"last": SubroutineCall(last.position, None, (early.clbit,), ())}
    )
    assert "its messages are not known" in fault
