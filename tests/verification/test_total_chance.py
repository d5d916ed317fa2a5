"""The chances of all outcomes add up to 1, or there is no result."""

import numpy as np
import pytest
from qiskit.circuit.library import UnitaryGate
from reference.routes import with_real_values

import qsv_qiskit as qsv
from qsv_qiskit.adaptive import exploration
from qsv_qiskit.simulation.walking import branch_groups, walker
from qsv_qiskit.support.errors import InvariantError


def plus(party, into="m"):
    party.h(qubit := party.qubit())
    return party.measure(qubit, into)


def test_a_matrix_of_a_few_digits_is_made_unitary_and_any_other_is_refused():
    def program(party):
        for _ in range(2):
            party.apply(party.input, qubit := party.qubit())
            yield from party.read(party.measure(qubit))
        return 0

    assert qsv.distribution(program, "ring:1", [[[0.70711, 0.70711], [0.70711, -0.70711]]]) == {(0,): 1}
    with pytest.raises(qsv.InputError, match="not unitary"):
        qsv.distribution(program, "ring:1", [UnitaryGate(np.eye(2) / 2, check_input=False)])


def test_a_walk_that_loses_a_branch_gives_no_result(monkeypatch):
    monkeypatch.setattr(walker, "merged", lambda merging: branch_groups.merged(merging[:1]))
    with pytest.raises(InvariantError, match=r"came to 0\.5"):
        qsv.distribution(qsv.compile_protocol(lambda party: plus(party) & 0, "ring:1"))


def test_a_search_that_loses_a_branch_gives_no_result(monkeypatch):
    monkeypatch.setattr(exploration, "_sort_or_stop_run", lambda options: options[:1])
    with pytest.raises(InvariantError, match=r"came to 0\.5"):
        with_real_values(qsv.verify)(lambda party: party.coin(), "ring:1", claim=lambda outputs: outputs == (0,))


def test_a_state_of_another_trace_is_not_given(monkeypatch):
    density = branch_groups.HeldQubits.density.fget
    monkeypatch.setattr(branch_groups.HeldQubits, "density", property(lambda held: 2 * density(held)))
    with pytest.raises(InvariantError, match="trace"):
        qsv.final_state(lambda party: party.qubit(), "ring:1")


@pytest.mark.parametrize("place", range(8))
def test_a_matrix_is_refused_wherever_it_is_not_unitary(place):
    gate = UnitaryGate(np.diag([0.9 if each == place else 1 for each in range(8)]), check_input=False)
    with pytest.raises(qsv.InputError, match="not unitary"):
        qsv.distribution(lambda party: party.apply(gate, *party.qubits(3)), "ring:1")
