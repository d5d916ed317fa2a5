"""Each fact in the table of gates, against the gate's matrix."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator, Pauli

from qsv_qiskit.simulation.gate_table import NATIVE_GATES, STANDARD_GATES, GateFacts, facts_of

each_gate = pytest.mark.parametrize("name", NATIVE_GATES)


def matrix_of(name, angle=0.7):
    gate = STANDARD_GATES[name]
    return gate.base_class(*(angle, -1.9, 2.3)[: len(gate.params)]).to_matrix()


@each_gate
def test_a_gate_leaves_the_values_of_its_controls_alone(name):
    gate = Operator(matrix_of(name))
    for qubit in range(facts_of(name).controls):
        z = Pauli("Z")
        assert gate.compose(z, [qubit]) == gate.compose(z, [qubit], front=True)


@each_gate
def test_the_flips_are_the_xs_with_any_number_of_controls(name):
    matrix = matrix_of(name)
    rows = list(range(len(matrix)))
    all_controls = len(matrix) // 2 - 1
    rows[all_controls], rows[-1] = rows[-1], rows[all_controls]
    assert facts_of(name).is_flip == np.allclose(matrix, np.eye(len(matrix))[rows])


@each_gate
def test_the_monomials_on_one_qubit(name):
    matrix = matrix_of(name)
    assert facts_of(name).is_single_qubit_monomial == (len(matrix) == np.count_nonzero(matrix) == 2)


@each_gate
def test_the_gates_that_tilt_by_their_first_angle(name):
    assert facts_of(name).tilts_by_first_angle == np.isclose(abs(matrix_of(name)[1, 0]), np.sin(0.7 / 2))


@each_gate
def test_the_angles_of_rotations_add_up(name):
    adds_up = np.allclose(matrix_of(name, 0.3) @ matrix_of(name, 0.4), matrix_of(name, 0.7))
    assert facts_of(name).is_rotation == (adds_up and len(STANDARD_GATES[name].params) == 1)


def test_nothing_is_assumed_about_another_gate():
    assert facts_of("cx_o0") == facts_of("unitary") == GateFacts()
