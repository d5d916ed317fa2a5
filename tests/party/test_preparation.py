import numpy as np
import pytest
from qiskit.quantum_info import Statevector, random_statevector

import qsv_qiskit as qsv
from qsv_qiskit.party.preshared import preparation


@pytest.mark.parametrize("qubits", range(1, 7))
@pytest.mark.parametrize("shape", [np.array, np.real, np.abs, lambda data: data * (data.real >= np.median(data.real))])
def test_the_gates_make_the_state_to_the_last_digits(qubits, shape):
    wanted = shape(random_statevector(1 << qubits, seed=qubits).data).astype(complex)
    wanted /= np.linalg.norm(wanted)
    made = Statevector(preparation(wanted)).data
    assert np.abs(made * np.vdot(made, wanted) - wanted).max() < 1e-14


def test_a_product_of_equal_qubits_takes_no_entangling_gate():
    assert "cx" not in preparation(Statevector.from_label("rrrr").data).count_ops()


def test_rounding_in_a_preparation_does_not_spoil_a_true_claim():
    w_state = Statevector([(index.bit_count() == 1) / 6**0.5 for index in range(64)])
    report = qsv.verify(
        lambda party: party.measure(*party.preshared), "ring:6", preshared=w_state, claim=lambda found: sum(found) == 1
    )
    assert report.verified
