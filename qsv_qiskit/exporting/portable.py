"""OpenQASM 3 in the small part of the language that other tools run: U, cx, measure, reset and `if` on single bits."""

import json
from collections.abc import Iterator, Sequence
from functools import cache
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
from .nesting import DEEPEST, MOST_TESTS, Body, Nesting
from .rewriting import without_dead_gates

# A cx of our own would need `ctrl @`, which Braket's simulator drops in silence on some pairs of qubits.
_HEADER = """OPENQASM 3.0;
include "stdgates.inc"; // For Amazon Braket, replace this line with: gate cx a, b { cnot a, b; }
"""


class _Basic(NamedTuple):
    """A U with these angles, or with none a cx, on some of a gate's qubits."""

    angles: tuple[float, ...]
    places: tuple[int, ...]

    def on(self, qubits: Sequence[int]) -> str:
        name = f"U({', '.join(repr(float(angle)) for angle in self.angles)})" if self.angles else "cx"
        return f"{name} {', '.join(f'q[{qubits[place]}]' for place in self.places)};"

    def involutions(self) -> list["_Basic"]:
        """Gates that undo themselves and make up this one. Any rotation is two half turns."""
        if not self.angles:
            return [self]
        matrix = UGate(*self.angles).to_matrix()
        eigenvectors = schur(matrix, output="complex")[1]
        swap = eigenvectors[:, ::-1] @ eigenvectors.conj().T
        return [_Basic(OneQubitEulerDecomposer("U").angles(half), self.places) for half in (swap, matrix @ swap)]


class PortableCircuit:
    """A circuit's text, whole or in stretches. Its qubits are `q` and its clbits `c`, in the circuit's order."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        listing = CircuitParser().read(circuit)
        written = [action.clbit for action in listing.actions if isinstance(action, Measurement | Store)]
        if len(set(written)) < len(written) and "store" in circuit.count_ops():
            raise InputError(f"{circuit.name} writes a clbit twice, so its stores cannot be left out. Write each once.")
        self._circuit, self._logic = circuit, listing.logic
        self._for_any, self._for_involutions = (Nesting(listing.logic, undoes) for undoes in (False, True))
        actions = list(with_stores_resolved(listing.actions, listing.logic))
        gates = dict(
            zip((action.matrix for action in actions if isinstance(action, Unitary)), _gates_of(circuit), strict=True)
        )
        self._in_basis = cache(lambda matrix: _in_basis(gates[matrix]))
        self._lines = [(0, line) for line in self._links_for_aer(actions)]
        self._lines += [(action.position, line) for action in actions for line in self._statements(action)]

    def text(self, start: int = 0, end: int | None = None) -> str:
        """Of the instructions in this span."""
        span = range(len(self._circuit.data))[start:end]
        lines = [*self._declarations(), *(line for position, line in self._lines if position in span)]
        return _HEADER + "".join(f"{line}\n" for line in lines)

    def _declarations(self) -> Iterator[str]:
        circuit = self._circuit
        for kind, name, bits, registers in (
            ("qubit", "q", circuit.qubits, circuit.qregs),
            ("bit", "c", circuit.clbits, circuit.cregs),
        ):
            for register in filter(len, registers):
                first, last = (circuit.find_bit(bit).index for bit in (register[0], register[-1]))
                yield f"// {name}[{first}:{last}] is {json.dumps(register.name)}"
            if bits:
                yield f"{kind}[{len(bits)}] {name};"

    def _links_for_aer(self, actions: Sequence[Action]) -> Iterator[str]:
        """Aer fails on a conditioned gate if no measurement depends on its qubit."""
        circuit = self._circuit
        needed = {circuit.find_bit(qubit).index for each in without_dead_gates(circuit).data for qubit in each.qubits}
        conditioned = {qubit for action in actions if action.condition != TRUE for qubit in action.qubits}
        for qubit in sorted(conditioned - needed) if needed else ():
            yield f"cx q[{qubit}], q[{min(needed)}]; // Does nothing here, but keeps Aer from dropping q[{qubit}]."

    def _statements(self, action: Action) -> list[str]:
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

    def _gate_statements(self, action: Unitary) -> list[str]:
        parts, in_turn = self._in_basis(action.matrix), self._for_involutions.of(action.condition)
        whole = in_turn if in_turn and _undoes_itself(action.matrix) else self._for_any.of(action.condition)
        if whole and (in_turn is None or whole.tests <= 2 * in_turn.tests):
            return list(_lines(whole, [part.on(action.qubits) for part in parts]))
        if in_turn:
            halves = (half.on(action.qubits) for part in parts for half in part.involutions())
            return [line for half in halves for line in _lines(in_turn, [half])]
        raise InputError(
            f"In {self._circuit.name}, a condition on {len(self._logic.support(action.condition)):,} bits would take "
            f"over {MOST_TESTS:,} tests of single bits, or over {DEEPEST} levels of them, in portable form. Use a "
            "smaller network, bound or condition, or leave --portable out."
        )


def _undoes_itself(gate: GateMatrix) -> bool:
    square = gate.entries @ gate.entries
    return bool(np.allclose(square, square[0, 0] * np.eye(len(square)), rtol=0, atol=1e-14))


def _lines(body: Body, gate: Sequence[str]) -> Iterator[str]:
    """Braket's simulator does not take `!` on a bit."""
    for step in body.steps if gate else ():
        if step is None:
            yield from gate
            continue
        first, *second = (each for each in (step.then, step.otherwise) if each.steps)
        yield f"if (c[{step.clbit}] == {'true' if step.then.steps else 'false'}) {{"
        yield from (f"  {line}" for line in _lines(first, gate))
        for other in second:
            yield "} else {"
            yield from (f"  {line}" for line in _lines(other, gate))
        yield "}"


def _gates_of(circuit: QuantumCircuit) -> Iterator[Gate]:
    for instruction in circuit.data:
        if instruction.is_control_flow():
            yield from (gate for block in instruction.operation.blocks for gate in _gates_of(block))
        elif isinstance(instruction.operation, Gate):
            yield instruction.operation


def _in_basis(gate: Gate) -> list[_Basic]:
    alone = QuantumCircuit(gate.num_qubits)
    alone.append(gate, alone.qubits)
    plain = transpile(alone, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False)
    return [
        _Basic(tuple(each.params), tuple(plain.find_bit(qubit).index for qubit in each.qubits)) for each in plain.data
    ]
