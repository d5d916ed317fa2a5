"""Copies of a compiled circuit without what some backend cannot take. No outcome's chance changes."""

from collections.abc import Container
from functools import cache
from typing import NamedTuple

from qiskit.circuit import Clbit, QuantumCircuit, Qubit
from qiskit.circuit.classical import expr
from qiskit.providers import BackendV2
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager

from ..compiler.emit import Condition, circuit_like, instruction_of
from ..support.errors import InputError

_MOST_TERMS, _DEEPEST = 200_000, 300


class _Written(NamedTuple):
    test: expr.Expr
    terms: int = 1
    depth: int = 0


def without_stores(circuit: QuantumCircuit) -> QuantumCircuit:
    """Writes each stored value out in the conditions that read it.

    Of a circuit as compiled, in which each clbit is written once and each conditional holds one gate.
    """
    stored: dict[Clbit, _Written] = {}
    plain = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name == "store":
            stored[instruction.operation.lvalue.var] = _written_out(instruction.operation.rvalue, stored)
        elif instruction.name == "if_else" and not stored.keys().isdisjoint(instruction.clbits):
            test = _written_out(instruction.operation.condition, stored).test
            clbits = list(dict.fromkeys(variable.var for variable in expr.iter_vars(test)))
            (gate,) = instruction.operation.blocks[0].data
            plain._append(instruction_of(gate.operation, instruction.qubits, Condition(test, clbits)))
        else:
            plain._append(instruction)
    return plain


def _written_out(node: expr.Expr, stored: dict[Clbit, _Written]) -> _Written:
    if isinstance(node, expr.Unary):
        test, terms, depth = _written_out(node.operand, stored)
        return _Written(expr.Unary(node.op, test, node.type), terms, depth + 1)
    if not isinstance(node, expr.Binary):
        return stored.get(node.var, _Written(node)) if isinstance(node, expr.Var) else _Written(node)
    left, right = _written_out(node.left, stored), _written_out(node.right, stored)
    terms, depth = left.terms + right.terms, 1 + max(left.depth, right.depth)
    if terms > _MOST_TERMS or depth > _DEEPEST:
        raise InputError(
            f"A device cannot store a bit, and a condition written out in full has over {_MOST_TERMS:,} terms or "
            f"{_DEEPEST} levels. Compute it from fewer bits, or use a simulator."
        )
    return _Written(expr.Binary(node.op, left.test, right.test, node.type), terms, depth)


def without_labels(circuit: QuantumCircuit, keep: Container[str] = ()) -> QuantumCircuit:
    """The transpiler copies a label to a gate's parts, and Aer gives a labelled gate none of its name's noise."""
    plain = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.is_control_flow():
            blocks = [without_labels(block, keep) for block in instruction.operation.blocks]
            instruction = instruction.replace(operation=instruction.operation.replace_blocks(blocks))
        elif instruction.label is not None and instruction.label not in keep:
            operation = instruction.operation.to_mutable()
            operation.label = None
            instruction = instruction.replace(operation=operation)
        plain._append(instruction)
    return plain


class Transpiler:
    """Qiskit's preset passes for one chip. To set them up takes a fifth as long as to run them, so they are kept."""

    def __init__(self, chip: BackendV2 | Target) -> None:
        onto = {"target" if isinstance(chip, Target) else "backend": chip}
        self._manager = cache(lambda level, seed: generate_preset_pass_manager(level, seed_transpiler=seed, **onto))

    def run(self, circuit: QuantumCircuit, level: int, seed: int) -> QuantumCircuit:
        """At this level of optimization, and without labels."""
        try:
            return without_labels(self._manager(level, seed).run(circuit))
        except TranspilerError:
            # Where some pairs have CX and others ECR, Qiskit fails on a native gate that points the wrong way.
            # So it is given none, and no level at which it makes them.
            foreign = generate_preset_pass_manager(0, basis_gates=["u", "cz", "if_else"]).run(circuit)
            return without_labels(self._manager(1, seed).run(foreign))


def without_dead_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Only what some measurement depends on. Aer can fail when it tries to drop a conditioned gate itself."""
    needed: set[Qubit] = set()
    alive = []
    for instruction in reversed(circuit.data):
        if (
            instruction.name.startswith("measure")
            or not needed.isdisjoint(instruction.qubits)
            or not instruction.qubits
        ):
            needed.update(instruction.qubits)
            alive.append(instruction)
    return circuit if len(alive) == len(circuit.data) else circuit_like(circuit, reversed(alive))
