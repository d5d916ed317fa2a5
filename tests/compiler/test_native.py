import inspect
from itertools import count, permutations

import pytest
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator, Pauli, random_unitary
from qiskit_aer import AerSimulator

import qsv_qiskit as qsv
from qsv_qiskit.compiler.native import control_count, native_gates, send_gate
from qsv_qiskit.party.gate_methods import GateMethods

STANDARD = {
    name: gate.base_class(*(0.7, -1.9, 2.3, 0.4)[: len(gate.params)])
    for name, gate in gates.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.num_qubits
}
METHODS = [
    name for name, _ in inspect.getmembers(GateMethods, inspect.isfunction) if name[0] != "_" and name != "apply"
]


def homemade():
    circuit = QuantumCircuit(3, global_phase=0.3)
    circuit.h(2)
    circuit.crx(0.4, 2, 0)
    circuit.append(gates.GlobalPhaseGate(0.5), [])
    circuit.ccx(0, 2, 1, ctrl_state=1)
    return circuit.to_gate()


OTHERS = {
    "open_cx": gates.CXGate(ctrl_state=0),
    "open_cswap": gates.CSwapGate(ctrl_state=0),
    "mcx": gates.MCXGate(3, ctrl_state=5),
    "qft": gates.QFTGate(3),
    "unitary": gates.UnitaryGate(random_unitary(8, seed=1)),
    "homemade": homemade(),
    "controlled": homemade().control(1, annotated=False),
    "power": gates.SwapGate().power(0.5),
}


def circuit_of(parts, width):
    circuit = QuantumCircuit(width)
    for gate, qubits in parts:
        circuit.append(gate, qubits)
    return circuit


def compiled_method(name, order, is_conditioned=False):
    def program(party):
        qubits = party.qubits(len(order))
        options = {"when": party.measure(party.qubit("coin"))} if is_conditioned else {}
        getattr(party, name)(*STANDARD[name].params, *(qubits[index] for index in order), **options)

    return qsv.compile_protocol(program, "ring:1", reuse_qubits=False).circuit


@pytest.mark.parametrize("name", METHODS)
def test_a_partys_method_is_qiskits_of_the_same_name(name):
    for order in permutations(range(STANDARD[name].num_qubits)):
        expected = QuantumCircuit(len(order))
        getattr(expected, name)(*STANDARD[name].params, *order)
        assert Operator(compiled_method(name, order)) == Operator(expected)


@pytest.mark.parametrize("name", METHODS)
def test_a_partys_method_keeps_its_condition(name):
    measurement, conditional = compiled_method(name, range(STANDARD[name].num_qubits), is_conditioned=True).data
    assert (measurement.name, conditional.name) == ("measure", "if_else")
    assert [each.operation for each in conditional.operation.blocks[0].data] == [STANDARD[name]]


@pytest.fixture(scope="module")
def known_to_aer():
    methods = ("statevector", "matrix_product_state")
    return set.intersection(*(set(AerSimulator(method=each).configuration().basis_gates) for each in methods))


@pytest.mark.parametrize("name", STANDARD | OTHERS)
def test_native_gates_make_the_same_operator_and_aer_knows_them(name, known_to_aer):
    gate = (STANDARD | OTHERS)[name]
    qubits = [*range(1, gate.num_qubits), 0]
    circuit = circuit_of(native_gates(gate, qubits), gate.num_qubits)
    assert Operator(circuit).equiv(circuit_of([(gate, qubits)], gate.num_qubits))
    assert circuit.count_ops().keys() <= known_to_aer
    if name in METHODS:
        assert circuit.count_ops() == {name: 1}


def test_a_wide_gate_is_taken_apart_and_a_narrow_one_is_a_matrix_with_its_name():
    assert all(len(qubits) < 3 for _, qubits in native_gates(gates.QFTGate(3), "abc"))
    assert [(gate.name, gate.label) for gate, _ in native_gates(STANDARD["rxx"], "ab")] == [("unitary", "rxx")]
    assert list(native_gates(gates.GlobalPhaseGate(1), [])) == []


@pytest.mark.parametrize("name", STANDARD)
def test_a_gate_only_reads_its_controls(name):
    operator = Operator(STANDARD[name])
    phases = (Operator(Pauli("Z")) for _ in range(operator.num_qubits))
    is_read = [operator.compose(z, [qubit]) == operator.dot(z, [qubit]) for qubit, z in enumerate(phases)]
    assert is_read[: control_count(name)] == [True] * control_count(name)
    if name in METHODS and operator.num_qubits > 1:
        assert control_count(name) == sum(is_read)


def test_a_gate_that_is_changed_later_stays_as_it_was_applied():
    turn, matrix = gates.RYGate(0.5), gates.UnitaryGate([[0, 1], [1, 0]])
    parts = [part for gate in (turn, matrix) for part, _ in native_gates(gate, [0])]
    turn.params[0] = 2.0
    matrix.params[0][:] = [[1, 0], [0, 1]]
    assert list(map(Operator, parts)) == [Operator(gates.RYGate(0.5)), Operator(gates.XGate())]


def tuned_gate(tunable, setting):
    def program(party):
        party.apply(tunable, *party.qubits(tunable.num_qubits))

    compiled = qsv.compile_protocol(qsv.SideBySide({0: (program, setting)}), "ring:1")
    (instruction,) = compiled.instances[0].circuit.data
    return instruction.operation


def test_a_send_is_a_swap_whose_label_no_other_gate_may_have():
    assert Operator(send_gate()) == Operator(gates.SwapGate())
    with pytest.raises(qsv.ProtocolError, match="kept for sends"):
        list(native_gates(gates.SwapGate(label="send"), [0, 1]))
    assert tuned_gate(qsv.Tunable(lambda label: gates.SwapGate(label=label), 2), "send").label != "send"


@pytest.mark.parametrize(("kind", "name"), [(gates.CPhaseGate, "cp"), (gates.CRYGate, "unitary")])
def test_a_tuned_gate_is_one_native_gate(kind, name):
    gate = tuned_gate(qsv.Tunable(kind, 2), 0.3)
    assert (gate.name, Operator(gate)) == (name, Operator(kind(0.3)))


def test_a_tuned_gate_must_have_its_width():
    for width in (1, 3):
        with pytest.raises(qsv.ProtocolError, match="gave a gate on 2"):
            tuned_gate(qsv.Tunable(gates.CRYGate, width), 0.3)


def test_a_tuned_gate_that_differs_each_time_is_refused():
    angles = count()
    with pytest.raises(qsv.ProtocolError):
        tuned_gate(qsv.Tunable(lambda _: gates.RYGate(next(angles)), 1), 0.3)
