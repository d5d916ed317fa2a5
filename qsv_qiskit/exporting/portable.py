"""OpenQASM 3 in the small part of the language that other tools run: U, cx, measure, reset and `if` on single bits.

Each gate is decomposed into U and cx, each stored value is written out in the conditions that read it, and each
condition becomes `if`s on single bits (nesting.py). For example, an X with the condition `c[0] ^ c[1]` becomes:

    if (c[0] == true) {
      U(3.14…, 0.0, 3.14…) q[2];
    }
    if (c[1] == true) {
      U(3.14…, 0.0, 3.14…) q[2];
    }

That short form of an XOR holds only for a gate that is its own inverse. Any other gate is either put into nested `if`s,
or split into gates that are their own inverses, whichever is estimated to be shorter.
"""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple, assert_never

import numpy as np
from qiskit import transpile
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import UGate
from qiskit.synthesis import OneQubitEulerDecomposer
from scipy.linalg import schur

from ..party.logic import TRUE
from ..simulation.actions import (
    Action,
    AmplitudeDamping,
    ChannelNoise,
    IdleDamping,
    IdleDephasing,
    Measurement,
    PauliNoise,
    Reset,
    Store,
    SubroutineCall,
    Unitary,
    with_stores_resolved,
)
from ..simulation.gate_matrix import GateMatrix
from ..simulation.parsing import CircuitParser
from ..support.errors import InputError, InvariantError
from .nesting import DEEPEST, MOST_TESTS, Block, If, Nester
from .rewriting import check_stores_can_be_dropped, without_dead_gates

# A cx of our own would need `ctrl @`, which Braket's simulator drops in silence on some pairs of qubits.
_HEADER = """OPENQASM 3.0;
include "stdgates.inc"; // For Amazon Braket, replace this line with: gate cx a, b { cnot a, b; }
"""


class _BasisGate(NamedTuple):
    """A U or a cx within the decomposition of a larger gate."""

    angles: tuple[float, ...]
    """The three angles of a U. A cx has none."""
    qubit_positions: tuple[int, ...]
    """Which of the larger gate's qubits it acts on."""

    def statement(self, qubits: Sequence[int]) -> str:
        """Write it in OpenQASM, where the larger gate acts on these qubits of the circuit."""
        operands = ", ".join(f"q[{qubits[position]}]" for position in self.qubit_positions)
        if not self.angles:
            return f"cx {operands};"
        angles = ", ".join(repr(float(angle)) for angle in self.angles)
        return f"U({angles}) {operands};"

    def self_inverse_factors(self) -> list["_BasisGate"]:
        """Split it into gates that are each their own inverse, up to a phase. Any rotation is two half turns."""
        if not self.angles:
            return [self]
        matrix = UGate(*self.angles).to_matrix()
        _, eigenvectors = schur(matrix, output="complex")
        first_half_turn = eigenvectors[:, ::-1] @ eigenvectors.conj().T  # It swaps the two eigenvectors.
        second_half_turn = matrix @ first_half_turn
        decomposer = OneQubitEulerDecomposer("U")
        return [
            _BasisGate(decomposer.angles(half_turn), self.qubit_positions)
            for half_turn in (first_half_turn, second_half_turn)
        ]


class _Line(NamedTuple):
    """A line of OpenQASM, with the place in the circuit of the instruction that it is from."""

    position: int
    """The index of the circuit's instruction that it comes from."""
    text: str


class PortableCircuit:
    """A circuit translated into portable OpenQASM. Its qubits are `q` and its clbits `c`, in the circuit's order."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        """Translate the whole circuit at once, and refuse it if it has no portable form."""
        listing = CircuitParser().read(circuit)
        check_stores_can_be_dropped(circuit)
        self._circuit = circuit
        self._logic = listing.logic
        self._nester_for_any_gate = Nester(listing.logic, is_self_inverse=False)
        self._nester_for_self_inverse = Nester(listing.logic, is_self_inverse=True)

        actions = list(with_stores_resolved(listing.actions, listing.logic))
        # An action has only its gate's matrix, but Qiskit decomposes a gate better if it knows which gate it is.
        matrices = [action.matrix for action in actions if isinstance(action, Unitary)]
        self._gate_of_matrix = dict(zip(matrices, _gates_of(circuit), strict=True))
        self._decompositions: dict[GateMatrix, list[_BasisGate]] = {}

        self._lines = [_Line(0, text) for text in self._workaround_for_aer(actions)]
        for action in actions:
            self._lines += [_Line(action.position, text) for text in self._statements(action)]

    def text(self, start: int = 0, end: int | None = None) -> str:
        """Return a whole OpenQASM program with the circuit's instructions from `start` to just before `end`."""
        positions = range(len(self._circuit.data))[start:end]
        statements = [line.text for line in self._lines if line.position in positions]
        return _HEADER + "".join(f"{line}\n" for line in [*self._declarations(), *statements])

    def _declarations(self) -> Iterator[str]:
        """Declare the arrays `q` and `c`, with a comment on where each of the circuit's registers lies in them."""
        circuit = self._circuit
        for type_name, array, bits, registers in (
            ("qubit", "q", circuit.qubits, circuit.qregs),
            ("bit", "c", circuit.clbits, circuit.cregs),
        ):
            for register in registers:
                if len(register) > 0:
                    first = circuit.find_bit(register[0]).index
                    last = circuit.find_bit(register[-1]).index
                    yield f"// {array}[{first}:{last}] is {json.dumps(register.name)}"
            if bits:
                yield f"{type_name}[{len(bits)}] {array};"

    def _workaround_for_aer(self, actions: Sequence[Action]) -> Iterator[str]:
        """Yield a cx from each qubit that has a conditioned gate, and on which no measurement depends.

        Aer would try to drop such a qubit, and fail on that gate. The cx ties it to a qubit that is needed. It comes
        first in the circuit, where its control is |0⟩, and so changes nothing.
        """
        needed_qubits: set[int] = set()
        for instruction in without_dead_gates(self._circuit).data:
            needed_qubits.update(self._circuit.find_bit(qubit).index for qubit in instruction.qubits)
        if not needed_qubits:
            return
        conditioned_qubits = {qubit for action in actions if action.condition != TRUE for qubit in action.qubits}
        anchor = min(needed_qubits)
        for qubit in sorted(conditioned_qubits - needed_qubits):
            yield f"cx q[{qubit}], q[{anchor}]; // Does nothing here, but keeps Aer from dropping q[{qubit}]."

    def _statements(self, action: Action) -> list[str]:
        """Return the lines of OpenQASM for one action."""
        match action:
            case Unitary():
                return self._gate_statements(action)
            case Measurement():
                return [f"c[{action.clbit}] = measure q[{action.qubit}];"]
            case Reset():
                return [f"reset q[{action.qubit}];"]
            case Store() | SubroutineCall():
                raise InvariantError(f"A {action.name} was left in a circuit that is written in portable form.")
            case PauliNoise() | AmplitudeDamping() | IdleDamping() | IdleDephasing() | ChannelNoise():
                raise InvariantError("Noise was added to a circuit that is written in portable form.")
            case _:
                assert_never(action)

    def _gate_statements(self, gate: Unitary) -> list[str]:
        """Return the lines of a gate within its condition, in whichever of two forms seems to need fewer tests.

        Either the whole gate stands in one block of `if`s, or each of its self-inverse factors stands in a block.
        """
        basis_gates = self._decomposition(gate.matrix)
        block_for_factors = self._nester_for_self_inverse.block_for(gate.condition)
        block_for_whole: Block | None
        if block_for_factors is not None and _is_self_inverse(gate.matrix):
            block_for_whole = block_for_factors
        else:
            block_for_whole = self._nester_for_any_gate.block_for(gate.condition)

        # A U has two factors, each of which repeats the tests.
        if block_for_whole is not None and (
            block_for_factors is None or block_for_whole.tests <= 2 * block_for_factors.tests
        ):
            gate_lines = [basis_gate.statement(gate.qubits) for basis_gate in basis_gates]
            return list(_block_lines(block_for_whole, gate_lines))
        if block_for_factors is not None:
            lines: list[str] = []
            for basis_gate in basis_gates:
                for factor in basis_gate.self_inverse_factors():
                    lines += _block_lines(block_for_factors, [factor.statement(gate.qubits)])
            return lines
        raise InputError(
            f"In {self._circuit.name}, a condition on {len(self._logic.support(gate.condition)):,} bits would take "
            f"over {MOST_TESTS:,} tests of single bits, or over {DEEPEST} levels of them, in portable form. Use a "
            "smaller network, bound or condition, or leave --portable out."
        )

    def _decomposition(self, matrix: GateMatrix) -> list[_BasisGate]:
        """Return the U and cx of the circuit's gate with this matrix. Each gate is decomposed only once."""
        if matrix not in self._decompositions:
            self._decompositions[matrix] = _decompose(self._gate_of_matrix[matrix])
        return self._decompositions[matrix]


def _is_self_inverse(matrix: GateMatrix) -> bool:
    """Whether applying a gate twice gives the identity, up to a phase."""
    square = matrix.entries @ matrix.entries
    phase = square[0, 0]
    return bool(np.allclose(square, phase * np.eye(len(square)), rtol=0, atol=1e-14))


def _block_lines(block: Block, gate_lines: Sequence[str]) -> Iterator[str]:
    """Write a block in OpenQASM, with `gate_lines` wherever it applies the gate. A gate without lines needs no `if`."""
    if not gate_lines:
        return
    for statement in block.statements:
        if statement is None:
            yield from gate_lines
        else:
            yield from _if_lines(statement, gate_lines)


def _if_lines(statement: If, gate_lines: Sequence[str]) -> Iterator[str]:
    """Write one `if` with no empty arm. It compares with true or false, since Braket's simulator takes no `!`."""

    def indented(block: Block) -> list[str]:
        return [f"  {line}" for line in _block_lines(block, gate_lines)]

    if statement.then.statements:
        yield f"if (c[{statement.clbit}] == true) {{"
        yield from indented(statement.then)
        if statement.otherwise.statements:
            yield "} else {"
            yield from indented(statement.otherwise)
    else:
        yield f"if (c[{statement.clbit}] == false) {{"
        yield from indented(statement.otherwise)
    yield "}"


def _gates_of(circuit: QuantumCircuit) -> Iterator[Gate]:
    """Yield a circuit's gates in order, including those within conditionals."""
    for instruction in circuit.data:
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from _gates_of(block)
        elif isinstance(instruction.operation, Gate):
            yield instruction.operation


def _decompose(gate: Gate) -> list[_BasisGate]:
    """Have Qiskit's transpiler write a gate as U and cx."""
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    decomposed = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False)
    basis_gates = []
    for instruction in decomposed.data:
        qubit_positions = tuple(decomposed.find_bit(qubit).index for qubit in instruction.qubits)
        basis_gates.append(_BasisGate(tuple(instruction.params), qubit_positions))
    return basis_gates
