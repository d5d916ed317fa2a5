"""Copies of a compiled circuit without what some backend cannot take. No outcome's chance changes."""

from collections.abc import Container
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit, Qubit
from qiskit.circuit.classical import expr
from qiskit.circuit.controlflow import condition_resources
from qiskit.providers import BackendV2
from qiskit.transpiler import StagedPassManager, Target, TranspilerError, generate_preset_pass_manager

from ..compiler.compiled import CompiledProtocol
from ..compiler.emit import Condition, circuit_like, instruction_of
from ..support.errors import InputError

# The limits of a condition in which all stored values are written out.
_MOST_TERMS = 200_000
_DEEPEST = 300


class _Inlined(NamedTuple):
    """A classical expression that reads no stored clbit, with the size of its tree."""

    expression: expr.Expr
    terms: int = 1
    depth: int = 0


def check_stores_can_be_dropped(circuit: QuantumCircuit) -> None:
    """Refuse a circuit that needs its stores to give the right bits, as one that a user has edited may."""
    if "store" not in circuit.count_ops():
        return
    measured_clbits: set[Clbit] = set()
    clbits_of_stores: set[Clbit] = set()
    for instruction in circuit.data:
        is_overwriting = False
        if instruction.name == "store":
            store = instruction.operation
            clbits_of_stores.add(store.lvalue.var)
            clbits_of_stores.update(variable.var for variable in expr.iter_vars(store.rvalue))
            is_overwriting = store.lvalue.var in measured_clbits
        elif instruction.name == "measure":
            measured_clbits.update(instruction.clbits)
            is_overwriting = not clbits_of_stores.isdisjoint(instruction.clbits)
        if is_overwriting:
            raise _needs_its_stores(circuit)


def check_outputs_need_no_store(part: CompiledProtocol) -> None:
    """Refuse a circuit in which an edit has put a store in the place of a measurement that outputs are decoded from."""
    circuit = part.circuit
    decoded_clbits = {circuit.clbits[clbit] for clbits in part.layout.measured for clbit in clbits}
    for instruction in circuit.data:
        if instruction.name == "store" and instruction.operation.lvalue.var in decoded_clbits:
            raise _needs_its_stores(circuit)


def _needs_its_stores(circuit: QuantumCircuit) -> InputError:
    return InputError(
        f"{circuit.name} stores into the clbit of a measurement, or measures into one that a store has used, so its "
        "stores cannot be left out. Give each value a clbit of its own."
    )


def without_stores(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return a copy with no `store`, in which each stored value is written out in the conditions that read it.

    So `s = a ^ b; if (s) x q;` becomes `if (a ^ b) x q;`. An edited circuit is refused where that would not do.
    """
    check_stores_can_be_dropped(circuit)
    stored_values: dict[Clbit, _Inlined] = {}
    copy = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name == "store":
            store = instruction.operation
            stored_values[store.lvalue.var] = _inline(store.rvalue, stored_values)
        elif instruction.name == "if_else" and _tests_any_of(instruction, stored_values):
            copy._append(_with_inlined_condition(instruction, stored_values))
        else:
            copy._append(instruction)
    return copy


def condition_of(conditional: CircuitInstruction) -> expr.Expr:
    """The condition of an `if` as an expression, even if it was given as a pair of a clbit and its value."""
    condition = conditional.operation.condition
    return expr.lift_legacy_condition(condition) if isinstance(condition, tuple) else condition


def _tests_any_of(conditional: CircuitInstruction, clbits: Container[Clbit]) -> bool:
    """Whether the condition of an `if` reads one of these clbits."""
    tested_clbits = condition_resources(conditional.operation.condition).clbits
    return any(clbit in clbits for clbit in tested_clbits)


def _with_inlined_condition(
    conditional: CircuitInstruction, stored_values: dict[Clbit, _Inlined]
) -> CircuitInstruction:
    """Return an `if` around the same gate, whose condition reads no stored clbit."""
    test = _inline(condition_of(conditional), stored_values).expression
    clbits = list(dict.fromkeys(variable.var for variable in expr.iter_vars(test)))
    body, *else_blocks = conditional.operation.blocks
    holds_one_gate = not else_blocks and len(body.data) == 1 and not body.data[0].clbits
    if not holds_one_gate or not all(isinstance(clbit, Clbit) for clbit in clbits):
        raise InputError(
            "A device cannot store a bit, and this circuit has an `if` on a stored bit that cannot be rewritten. "
            "Give it one gate and no else, and let it test single clbits."
        )
    (gate,) = body.data
    qubits = [conditional.qubits[body.find_bit(qubit).index] for qubit in gate.qubits]
    return instruction_of(gate.operation, qubits, Condition(test, clbits))


def _inline(node: expr.Expr, stored_values: dict[Clbit, _Inlined]) -> _Inlined:
    """Replace each stored clbit in an expression by its value, and refuse a result that is too large."""
    if isinstance(node, expr.Var) and node.var in stored_values:
        return stored_values[node.var]
    if isinstance(node, expr.Cast):
        operand = _inline(node.operand, stored_values)
        return operand._replace(expression=expr.Cast(operand.expression, node.type, node.implicit))
    if isinstance(node, expr.Unary):
        operand = _inline(node.operand, stored_values)
        return _Inlined(expr.Unary(node.op, operand.expression, node.type), operand.terms, operand.depth + 1)
    if not isinstance(node, expr.Binary):
        return _Inlined(node)

    left = _inline(node.left, stored_values)
    right = _inline(node.right, stored_values)
    terms = left.terms + right.terms
    depth = 1 + max(left.depth, right.depth)
    if terms > _MOST_TERMS or depth > _DEEPEST:
        raise InputError(
            f"A device cannot store a bit, and a condition written out in full has over {_MOST_TERMS:,} terms or "
            f"{_DEEPEST} levels. Compute it from fewer bits, or use a simulator."
        )
    return _Inlined(expr.Binary(node.op, left.expression, right.expression, node.type), terms, depth)


def without_labels(circuit: QuantumCircuit, keep: Container[str] = ()) -> QuantumCircuit:
    """Return a copy whose gates have no labels but those in `keep`, also within conditionals.

    The transpiler copies a label to a gate's parts, and Aer gives a labelled gate none of its name's noise.
    """
    copy = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.is_control_flow():
            blocks = [without_labels(block, keep) for block in instruction.operation.blocks]
            instruction = instruction.replace(operation=instruction.operation.replace_blocks(blocks))
        elif instruction.label is not None and instruction.label not in keep:
            operation = instruction.operation.to_mutable()
            operation.label = None
            instruction = instruction.replace(operation=operation)
        copy._append(instruction)
    return copy


def without_dead_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Drop the gates on which no measurement depends. If there are none, the circuit itself is returned.

    Aer can fail when it tries to drop a conditioned gate itself.
    """
    needed_later: set[Qubit] = set()
    live_instructions = []
    for instruction in reversed(circuit.data):
        is_measurement = instruction.name.startswith("measure")
        is_classical = not instruction.qubits
        if is_measurement or is_classical or not needed_later.isdisjoint(instruction.qubits):
            needed_later.update(instruction.qubits)
            live_instructions.append(instruction)
    if len(live_instructions) == len(circuit.data):
        return circuit
    return circuit_like(circuit, reversed(live_instructions))


class Transpiler:
    """Runs Qiskit's preset passes for one chip.

    To set the passes up takes a fifth as long as to run them, so they are cached for each level and seed.
    """

    def __init__(self, chip: BackendV2 | Target) -> None:
        self._chip = chip
        self._pass_managers: dict[tuple[int, int], StagedPassManager] = {}

    def run(self, circuit: QuantumCircuit, level: int, seed: int) -> QuantumCircuit:
        """Transpile a circuit at this level of optimization, and drop its labels."""
        try:
            return without_labels(self._pass_manager(level, seed).run(circuit))
        except TranspilerError:
            # Where some pairs have CX and others ECR, Qiskit fails on a native gate that points the wrong way.
            # So it is given none, and no level at which it makes them.
            with_cz = generate_preset_pass_manager(0, basis_gates=["u", "cz", "if_else"]).run(circuit)
            return without_labels(self._pass_manager(1, seed).run(with_cz))

    def _pass_manager(self, level: int, seed: int) -> StagedPassManager:
        if (level, seed) not in self._pass_managers:
            if isinstance(self._chip, Target):
                manager = generate_preset_pass_manager(level, target=self._chip, seed_transpiler=seed)
            else:
                manager = generate_preset_pass_manager(level, backend=self._chip, seed_transpiler=seed)
            self._pass_managers[level, seed] = manager
        return self._pass_managers[level, seed]
