"""Bases, coins, reading, and a program that never ends."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from three_routes import live

import qsv_qiskit as qsv


@pytest.mark.parametrize(("basis", "labels"), [("X", "+-"), ("Y", "rl"), ("Z", "01"), ("x", "+-")])
def test_each_basis_tells_its_eigenstates_apart(basis, labels):
    for outcome, label in enumerate(labels):
        program = lambda party: party.measure(party.preshared[0], basis=basis)  # noqa: E731
        assert qsv.distribution(program, "ring:1", preshared=Statevector.from_label(label)) == {(outcome,): 1}


def test_a_basis_in_the_place_of_the_register_warns_and_still_names_it(recwarn):
    with pytest.warns(UserWarning, match="Write basis='X'") as caught:
        compiled = qsv.compile_protocol(lambda party: party.measure(party.qubit(), "X"), "ring:1")
    assert (caught[0].filename, compiled.circuit.cregs[0].name) == (__file__, "p0_X")
    assert qsv.distribution(compiled) == {(0,): 1}
    qsv.compile_protocol(lambda party: party.measure(party.qubit(), into="X"), "ring:1")
    assert not recwarn
    with pytest.raises(qsv.ProtocolError, match="no basis 'W'"):
        qsv.compile_protocol(lambda party: party.measure(party.qubit(), basis="W"), "ring:1")


@pytest.mark.parametrize("chance", [-0.5, -1e-9, 1.5, np.nan, "half"])
def test_a_coin_takes_a_chance_from_0_to_1(chance):
    with pytest.raises(qsv.ProtocolError, match="chance"):
        qsv.run_stages(lambda party: party.coin(chance), "ring:1")


@pytest.mark.parametrize("backend", ["sparse", "aer"])
def test_a_wide_matrix_runs_with_real_values(backend):
    def program(party):
        party.apply(np.roll(np.eye(16), 5, axis=0), *(qubits := party.qubits(4)))
        return tuple((yield from party.read(*map(party.measure, qubits))))

    assert qsv.run_stages(program, "ring:1", backend=backend).outputs == {"0": (1, 0, 1, 0)}


def test_a_protocol_that_never_ends_is_stopped(monkeypatch):
    def program(party):
        while True:
            yield

    monkeypatch.setattr("qsv_qiskit.party.lockstep.MAX_ROUNDS", 10)
    with pytest.raises(qsv.ProtocolError, match="not ended after 10 rounds"):
        qsv.compile_protocol(program, "ring:2")


def test_reading_nothing_gives_an_empty_tuple():
    def program(party):
        values = yield from party.read()
        return bool(values), len(values)

    assert live(program) == {((False, 0),): 1}
