"""Qubits that a party returns or releases."""

import dataclasses

import pytest
from qiskit.quantum_info import DensityMatrix
from reference.routes import with_real_values
from three_routes import on_every_route

import qsv_qiskit as qsv


def hand_back(party):
    return party.preshared


def alice(party):
    party.x(qubit := party.qubit())
    party.send(1, qubit)
    yield
    return party.qubit()


def bob(party):
    return (yield)[1]


def test_parties_with_roles_return_qubits():
    roles = {"0": alice, 1: bob}
    protocol = qsv.compile_protocol(roles, "line:2")
    assert (
        qsv.final_state(protocol)
        == with_real_values(qsv.final_state)(roles, "line:2")
        == DensityMatrix.from_label("10")
    )
    assert qsv.final_state(protocol, backend=qsv.link_noise(depolarizing=0.2)).probabilities() == pytest.approx(
        [0.1, 0, 0.9, 0]
    )
    for shown in (protocol, qsv.run(protocol), qsv.verify(protocol), qsv.run_stages(roles, "line:2")):
        assert "not anonymous" in str(shown)
    assert "not anonymous" not in str(qsv.compile_protocol({0: hand_back, 1: hand_back}, "line:2"))
    with pytest.raises(qsv.InputError, match="program of party '1'"):
        qsv.compile_protocol({0: alice}, "line:2")
    with pytest.raises(qsv.InputError, match="must return qubits"):
        qsv.final_state(qsv.compile_protocol(qsv.coin_flip, "ring:2"))
    with pytest.raises(qsv.ProtocolError, match="already returned"):
        qsv.compile_protocol(lambda party: (party.qubit(),) * 2, "ring:1")


def test_a_released_qubit_must_be_back_in_zero():
    def program(party):
        qubit = party.qubit()
        party.rx(1, qubit)
        party.rx(-party.input, qubit)
        party.release(qubit)

    assert qsv.verify(qsv.compile_protocol(program, "ring:1", [1]))
    dirty = qsv.compile_protocol(program, "ring:1", [0])
    for check in (
        qsv.verify,
        qsv.distribution,
        lambda _: qsv.run(dirty, shots=99),
        lambda _: qsv.run_stages(program, "ring:1", shots=99),
    ):
        with pytest.raises(qsv.ProtocolError, match=r"not back in \|0⟩"):
            check(dirty)


Share = dataclasses.make_dataclass("Share", ["held"], frozen=True)


@on_every_route
@pytest.mark.parametrize(
    "output",
    [lambda party: Share(party.qubit()), lambda party: {party.qubit(): 0}, lambda party: set(party.qubits(2))],
)
def test_a_returned_qubit_cannot_hide(chances, output):
    with pytest.raises(qsv.ProtocolError, match="qubit"):
        chances(output)
