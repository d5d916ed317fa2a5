"""Rewrite any unitary gate into *native* gates, which every Aer method runs, so that no transpiler is needed.

The native gates are the standard ones in simulation/gate_table.py, and `UnitaryGate`. Any other gate on one or two
qubits, such as CH, becomes a `UnitaryGate` with its matrix. One on more qubits, such as a QFT, is replaced by the gates
of its definition, if it has one.
"""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ..party.audit.auditor import SideEffectWatcher
from ..party.gates import Tunable, Tuned, as_gate, gates_of
from ..party.messages import is_immutable
from ..simulation.actions import LOOP_SEND, SEND
from ..simulation.gate_table import NATIVE_GATES, STANDARD_GATES, facts_of
from ..support.errors import ProtocolError

T = TypeVar("T")

_NATIVE_CLASSES = frozenset({UnitaryGate} | {STANDARD_GATES[name].base_class for name in NATIVE_GATES})
_LABELS_OF_SENDS = (SEND, LOOP_SEND)
"""The labels of the gates that stand for sending a qubit: to another party, and over a link back to the sender."""


def send_gate() -> Gate:
    """Return the gate that stands for a send, which is a swap with the label "send".

    Drawings drop the label of a real `SwapGate`. So this is a plain gate named "swap", which is enough for Aer and the
    transpiler, since they go by name.
    """
    gate = Gate("swap", 2, [], label=SEND)
    gate.definition = QuantumCircuit(2)
    gate.definition.swap(0, 1)
    return gate


def control_count(name: str) -> int:
    """Return how many of a gate's first qubits it only reads. Gates that only read a qubit commute on it."""
    return facts_of(name).controls


def native_gates(gate: Gate, qubits: Sequence[T]) -> Iterator[tuple[Gate, tuple[T, ...]]]:
    """Yield the native gates that make up `gate`, each with those of `qubits` on which it acts."""
    if gate.label in _LABELS_OF_SENDS:
        raise ProtocolError(f"The label {gate.label!r} is kept for sends. Give the gate another.")
    if _is_native(gate):
        yield _safe_from_changes(gate), tuple(qubits)
    elif gate.num_qubits > 2 and gate.definition is not None:
        for part, part_qubits in gates_of(gate.definition, qubits):
            yield from native_gates(part, part_qubits)
    elif qubits:  # A gate on no qubits is a global phase, and is dropped.
        yield _as_unitary(gate), tuple(qubits)


class Tuner:
    """Evaluates the `Tunable` gates of one program, which are functions from a *setting*, such as an angle, to a gate.

    One run of the program gives several circuits, each with its own setting. So a `Tunable` is evaluated when it is
    applied, for all the settings, and a `Tuned` holds the resulting gates.
    """

    def __init__(self) -> None:
        self.tunables: dict[Tuned, Tunable] = {}
        """What each of its results was made of."""
        self._cache: dict[tuple[int, int], tuple[Tunable, Tuned]] = {}
        """By the ids of a tunable and its settings. It holds the tunable too, so that its id is not used again."""

    def tuned(self, tunable: Tunable, settings: Sequence[object]) -> Tuned:
        """Return the native gate that `tunable` gives for each of the settings."""
        if not settings or any(setting is None for setting in settings):
            raise ProtocolError("A Tunable gate needs a setting. Give the program one in a SideBySide.")
        key = (id(tunable), id(settings))
        if key in self._cache:
            _, tuned = self._cache[key]
            return tuned
        tuned = Tuned(tuple(_gate_for_setting(tunable, setting) for setting in settings))
        self.tunables[tuned] = tunable
        # A user's function may give another gate the next time, if its variables have changed.
        if all(map(is_immutable, settings)) and not _has_user_code(tunable):
            self._cache[key] = tunable, tuned
        return tuned


def _has_user_code(tunable: Tunable) -> bool:
    """Whether a tunable reaches a function from outside this package, which may have side effects."""
    return SideEffectWatcher([tunable]).are_possible


def _gate_for_setting(tunable: Tunable, setting: object) -> Gate:
    """Evaluate a tunable to a single native gate, so that the circuits of all settings have the same shape."""
    gate = as_gate(tunable.gate(setting))
    second_try = as_gate(tunable.gate(setting))
    if gate.num_qubits != tunable.num_qubits:
        raise ProtocolError(
            f"A Tunable for {tunable.num_qubits} qubit(s) gave a gate on {gate.num_qubits}. Make the two agree."
        )
    if gate != second_try:
        raise ProtocolError("A Tunable gave two different gates for one setting. Make it depend on that alone.")
    if _is_native(gate) and gate.label not in _LABELS_OF_SENDS:
        return _safe_from_changes(gate)
    return _as_unitary(gate)


def _safe_from_changes(gate: Gate) -> Gate:
    """Return a native gate as it is now, with a copy if the program could change it later."""
    if not gate.mutable:
        return gate
    if gate.name != "unitary":
        return gate.copy()
    matrix = gate.params[0]
    if not matrix.flags.writeable:  # It is shared and not copied, since it may be large.
        return gate
    return UnitaryGate(matrix.copy(), gate.label, check_input=False)


def _is_native(gate: Gate) -> bool:
    """Whether a gate can go into the circuit as it is."""
    # A gate with open controls has the class of the usual one, but a name such as cx_o0.
    return gate.base_class in _NATIVE_CLASSES and "_o" not in gate.name


def _as_unitary(gate: Gate) -> Gate:
    """Return a `UnitaryGate` with this gate's matrix, labelled with its name unless that would pass for a send."""
    label = None if gate.name in _LABELS_OF_SENDS else gate.name
    try:
        return UnitaryGate(Operator(gate), label=label)
    except (QiskitError, ValueError):
        raise ProtocolError(f"Gate {gate.name!r} has no unitary matrix. Give it a definition.") from None
