"""IBM's rules for dynamic circuits and for jobs. Local mode enforces none of them, so they are checked here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ...support.errors import InputError

MAX_EXECUTIONS_PER_JOB = 10_000_000
"""The limit on a job's circuits times its shots."""
MAX_TRANSFERS_PER_JOB = 2_400
MAX_TWO_QUBIT_GATES = 5_000_000
MAX_OPERAND_BITS = 32
MAX_MATRIX_ENTRIES = 100_000
"""Of a circuit's wide matrices together. This limit is our own: each entry becomes about one two-qubit gate."""
_LEAST_QUBITS_OF_A_WIDE_MATRIX = 5

_ARITHMETIC = frozenset({"ADD", "SUB", "MUL", "DIV", "NEGATE"})

_Expression: TypeAlias = expr.Expr | tuple[Clbit, int]
"""A stored value or a condition. Qiskit also writes a condition as a pair of a clbit or register and its value."""


@dataclass
class Demands:
    """What a transpiled circuit asks of a device."""

    qubits: set[int] = field(default_factory=set)
    two_qubit_gates: int = 0
    transfers: int = 0
    """Bits sent to the control logic. One that several conditions read counts once, until it is written again."""
    transferred: set[Clbit] = field(default_factory=set, repr=False)
    """While counting: the clbits whose present values the control logic already has."""
    fidelity: float = 1.0
    """The product of 1 − error over all operations. It leaves out the decay of idle qubits."""

    def count_transfers(self, expression: _Expression) -> None:
        """Count the bits that must be sent to the control logic for this expression."""
        new_bits = set(_checked_bits_of(expression)) - self.transferred
        self.transfers += len(new_bits)
        self.transferred |= new_bits


class Job(NamedTuple):
    """One submission to a device: the indices of some of a plan's circuits, and the shots of each."""

    circuits: list[int]
    """Indices into the plan's `circuits`."""
    shots: int
    """How often the job runs each of them."""


def can_store(chip: BackendV2) -> bool:
    """Whether the chip has `store`. IBM's devices list it in their configuration, but their `Target` never has it."""
    configuration = chip.configuration() if hasattr(chip, "configuration") else None
    listed_instructions = getattr(configuration, "supported_instructions", None) or ()
    return "store" in chip.target or "store" in listed_instructions


def check_matrices(circuit: QuantumCircuit, chip_name: str) -> None:
    """Refuse a circuit whose wide matrices would take minutes or hours to turn into native gates."""
    widths = [width for width in _widths_of_matrices(circuit) if width >= _LEAST_QUBITS_OF_A_WIDE_MATRIX]
    entries = sum(4**width for width in widths)
    if entries > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"{circuit.name} has gates given as matrices on up to {max(widths)} qubits. On {chip_name} they would "
            f"become some {entries:,} two-qubit gates; the limit for such gates is {MAX_MATRIX_ENTRIES:,}. Use a "
            "simulator or a smaller bound, or give the gates as circuits."
        )


def _widths_of_matrices(block: QuantumCircuit) -> Iterator[int]:
    """The number of qubits of each gate that is given as a matrix, also within conditionals."""
    for instruction in block.data:
        if instruction.name == "unitary":
            yield len(instruction.qubits)
        elif instruction.is_control_flow():
            for body in instruction.operation.blocks:
                yield from _widths_of_matrices(body)


def checked_demands(circuit: QuantumCircuit, chip: BackendV2, advice: str) -> Demands:
    """What a transpiled circuit asks of the chip. Raises InputError for the first rule that it breaks."""
    target = chip.target
    demands = Demands()
    try:
        if "store" in circuit.count_ops() and not can_store(chip):
            raise InputError("it uses store, which the device lacks")
        if target.num_qubits and circuit.num_qubits > target.num_qubits:
            raise InputError(f"it has {circuit.num_qubits} qubits, and the device {target.num_qubits}")
        _check_block(circuit, range(circuit.num_qubits), target, demands, is_conditional=False)
        if demands.two_qubit_gates > MAX_TWO_QUBIT_GATES:
            raise InputError(
                f"it has {demands.two_qubit_gates:,} two-qubit gates; the limit is {MAX_TWO_QUBIT_GATES:,}"
            )
        if demands.transfers > MAX_TRANSFERS_PER_JOB:
            raise InputError(f"it feeds {demands.transfers:,} bits forward; the limit is {MAX_TRANSFERS_PER_JOB:,}")
    except InputError as error:
        raise InputError(f"The device cannot run {circuit.name}: {error}. {advice}") from None
    return demands


def split_into_jobs(demands_by_circuit: dict[int, Demands], shots: int) -> list[Job]:
    """Jobs within the limits that together run each of these circuits `shots` times."""
    jobs: list[Job] = []
    for start in range(0, shots, MAX_EXECUTIONS_PER_JOB):
        jobs += _filled_jobs(demands_by_circuit, min(MAX_EXECUTIONS_PER_JOB, shots - start))
    return jobs


def _filled_jobs(demands_by_circuit: dict[int, Demands], shots: int) -> Iterator[Job]:
    """Put the circuits into jobs of so many shots, in order, and begin a new job where a limit would be passed."""
    circuits: list[int] = []
    transfers = 0
    for number, demands in demands_by_circuit.items():
        has_too_many_executions = (len(circuits) + 1) * shots > MAX_EXECUTIONS_PER_JOB
        has_too_many_transfers = transfers + demands.transfers > MAX_TRANSFERS_PER_JOB
        if has_too_many_executions or has_too_many_transfers:
            yield Job(circuits, shots)
            circuits, transfers = [], 0
        circuits.append(number)
        transfers += demands.transfers
    if circuits:
        yield Job(circuits, shots)


def _check_block(
    block: QuantumCircuit, physical_qubits: Sequence[int], target: Target, demands: Demands, is_conditional: bool
) -> None:
    """Check a circuit, or the body of a conditional, that lies on these qubits of the chip. Add it to `demands`."""
    physical_of = dict(zip(block.qubits, physical_qubits, strict=True))
    for instruction in block.data:
        name = instruction.name
        qubits = tuple(physical_of[qubit] for qubit in instruction.qubits)
        if is_conditional and (instruction.is_control_flow() or name.startswith(("measure", "reset"))):
            raise InputError(f"it has {name} inside a conditional")
        if name == "store":
            demands.count_transfers(instruction.operation.rvalue)
            demands.transferred.discard(instruction.operation.lvalue.var)
        elif instruction.is_control_flow():
            if name != "if_else" or name not in target:
                raise InputError(f"it uses the control flow {name}, which the device lacks")
            demands.count_transfers(instruction.operation.condition)
            for body in instruction.operation.blocks:
                _check_block(body, qubits, target, demands, is_conditional=True)
        elif name != "barrier":
            _check_operation(instruction, qubits, target, demands)


def _check_operation(
    instruction: CircuitInstruction, qubits: tuple[int, ...], target: Target, demands: Demands
) -> None:
    """Check that the chip has this gate, measurement or reset on these qubits. Add it to `demands`."""
    name = instruction.name
    if not target.instruction_supported(name, qubits):
        raise InputError(f"the device has no {name} on the qubits {qubits}")
    demands.qubits.update(qubits)
    demands.transferred.difference_update(instruction.clbits)
    if len(qubits) == 2:
        demands.two_qubit_gates += 1
    error = getattr(target[name].get(qubits), "error", None) or 0
    demands.fidelity *= 1 - error


def _checked_bits_of(expression: _Expression) -> Iterator[Clbit]:
    """The clbits that an expression reads. Raises InputError for arithmetic, or for a register that is too wide."""
    if isinstance(expression, tuple | expr.Var):
        operand = expression[0] if isinstance(expression, tuple) else expression.var
        is_register = not isinstance(operand, Clbit) and hasattr(operand, "__len__")
        bits = list(operand) if is_register else [operand]
        if len(bits) > MAX_OPERAND_BITS:
            raise InputError(f"a condition has an operand of {len(bits)} bits; the limit is {MAX_OPERAND_BITS}")
        yield from bits
    elif isinstance(expression, expr.Unary | expr.Binary) and expression.op.name in _ARITHMETIC:
        raise InputError("a condition uses arithmetic")
    else:
        # These are the names under which Qiskit's kinds of expression keep their parts.
        for child in ("operand", "left", "right", "target"):
            if hasattr(expression, child):
                yield from _checked_bits_of(getattr(expression, child))
