"""Rewrite any unitary gate into gates that every Aer method runs, so that no transpiler is needed."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ..party.audit.auditor import Effects
from ..party.gates import Tunable, Tuned, as_gate, gates_of
from ..party.messages import is_immutable
from ..simulation.actions import LOOP_SEND, SEND
from ..simulation.gate_table import NATIVE_GATES, STANDARD_GATES, facts_of
from ..support.errors import ProtocolError

T = TypeVar("T")

_NATIVE = frozenset({UnitaryGate} | {STANDARD_GATES[name].base_class for name in NATIVE_GATES})


def send_gate() -> Gate:
    """A swap to Aer and the transpiler, which go by name. Drawings drop the label of a real SwapGate."""
    gate = Gate("swap", 2, [], label=SEND)
    gate.definition = QuantumCircuit(2)
    gate.definition.swap(0, 1)
    return gate


def control_count(name: str) -> int:
    """How many of a gate's first qubits it only reads. Gates that only read a qubit commute on it."""
    return facts_of(name).controls


def native_gates(gate: Gate, qubits: Sequence[T]) -> Iterator[tuple[Gate, tuple[T, ...]]]:
    if gate.label in (SEND, LOOP_SEND):
        raise ProtocolError(f"The label {gate.label!r} is kept for sends. Give the gate another.")
    if _is_native(gate):
        yield _fixed(gate), tuple(qubits)
    elif gate.num_qubits > 2 and gate.definition is not None:
        for part, own in gates_of(gate.definition, qubits):
            yield from native_gates(part, own)
    elif qubits:  # A gate on no qubits is a global phase.
        yield _as_unitary(gate), tuple(qubits)


def _tuned_gate(tunable: Tunable, setting: object) -> Gate:
    """One native gate, so that the circuits of all settings have the same shape."""
    gate, again = (as_gate(tunable.gate(setting)) for _ in range(2))
    if gate.num_qubits != tunable.num_qubits:
        raise ProtocolError(
            f"A Tunable for {tunable.num_qubits} qubit(s) gave a gate on {gate.num_qubits}. Make the two agree."
        )
    if gate != again:
        raise ProtocolError("A Tunable gave two different gates for one setting. Make it depend on that alone.")
    return _fixed(gate) if _is_native(gate) and gate.label not in (SEND, LOOP_SEND) else _as_unitary(gate)


class Tuner:
    """Calls a `Tunable` when it is applied, for every setting of the circuits that share the trace."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], tuple[Tunable, Tuned]] = {}

    def tuned(self, tunable: Tunable, settings: Sequence[object]) -> Tuned:
        if not settings or any(setting is None for setting in settings):
            raise ProtocolError("A Tunable gate needs a setting. Give the program one in a SideBySide.")
        if (key := (id(tunable), id(settings))) in self._known:
            return self._known[key][1]
        tuned = Tuned(tuple(_tuned_gate(tunable, setting) for setting in settings))
        # A user's function may give another gate the next time, if its variables have changed.
        if all(map(is_immutable, settings)) and not Effects([tunable]).are_possible:
            self._known[key] = tunable, tuned
        return tuned


def _fixed(gate: Gate) -> Gate:
    """The program might change the gate later. A matrix that is read-only is shared, since it may be large."""
    is_fixed = not gate.mutable or (gate.name == "unitary" and not gate.params[0].flags.writeable)
    if is_fixed or gate.name != "unitary":
        return gate if is_fixed else gate.copy()
    return UnitaryGate(gate.params[0].copy(), gate.label, check_input=False)


def _is_native(gate: Gate) -> bool:
    # A gate with open controls has the class of the usual one, but a name such as cx_o0.
    return gate.base_class in _NATIVE and "_o" not in gate.name


def _as_unitary(gate: Gate) -> Gate:
    try:
        return UnitaryGate(Operator(gate), label=None if gate.name in (SEND, LOOP_SEND) else gate.name)
    except (QiskitError, ValueError):
        raise ProtocolError(f"Gate {gate.name!r} has no unitary matrix. Give it a definition.") from None
