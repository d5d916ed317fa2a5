"""Events as operations that the sampler runs quickly, with all that does not depend on the shot worked out in advance.

An operation names *axes* and not qubits. An axis is a bit's place in the sampler's basis strings. A qubit gets one at
its first gate and gives it back when it is measured, so the strings stay short. A send only hands the axis to another
qubit, and so needs no operation:

    events                          operations
    h on q7                         ApplyMatrix on axis 0
    send from q7 to q20
    readout of q20                  Collapse of axis 0

An *event* is a gate, some noise, a reset, a readout or a classical call, with its *position* in the circuit (see
`events`). A *send* is the swap that takes a qubit to another party.

Several circuits that differ only in details share their operations. Where they differ, an operation has a matrix, a
condition or a subroutine for each. A condition is a literal of a `Logic`: twice the number of a node, plus one if it is
negated.
"""

import heapq
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, assert_never

import numpy as np

from ...party.logic import OR, TRUE, Logic
from ..actions import (
    AmplitudeDamping,
    ChannelNoise,
    IdleDamping,
    IdleDephasing,
    PauliNoise,
    Reset,
    Subroutine,
    Unitary,
    Wait,
)
from ..arrays import Complex, Integers, Reals
from ..events import CallEvent, Event, Readout
from ..gate_matrix import PAULI_X, PAULI_Y, PAULI_Z
from ..gate_table import facts_of
from .fusion import with_fused_bases
from .matrices import MatrixChoices, PlacedMatrices

_PAULI_ERRORS = MatrixChoices([PAULI_X.entries, PAULI_Y.entries, PAULI_Z.entries])
_WEIGHTS_OF_Z_ALONE = np.array([0.0, 0.0, 1.0])


class LogicNode(NamedTuple):
    """An OR or an XOR of literals, which the sampler evaluates for each shot."""

    number: int
    is_or: bool
    operands: list[int]


class Flip(NamedTuple):
    """An X on the target axis, where all the control axes are 1."""

    controls: list[int]
    target: int


class ApplyMatrix(NamedTuple):
    """A gate that is given by its matrix."""

    matrices: PlacedMatrices
    choice_of_circuit: Integers | None
    """Which of the matrices each circuit has; or None if there is only one."""


class Collapse(NamedTuple):
    """A measurement of an axis, which returns it to |0⟩."""

    axis: int
    node: int | None
    """The node of the logic that gets the outcome; or None for a reset."""
    forced: bool | None
    """The outcome that every shot must have; or None if it is drawn."""


class ApplyChannel(NamedTuple):
    """Noise that, with some chance, applies one of its operators."""

    chance: float
    operators: PlacedMatrices
    weights: Reals | None
    """The relative chances of the operators if they are unitary. Those of Kraus operators depend on the state."""
    wait: Wait | None = None
    """If it is given, its strength is a factor on the chance."""


class ApplyDamping(NamedTuple):
    """Amplitude damping, in which |1⟩ falls to |0⟩ with some chance."""

    axis: int
    chance: float
    wait: Wait | None
    """If it is given, its strength is a factor on the chance."""


class CallSubroutine(NamedTuple):
    """A call of a classical function on the values of some literals."""

    subroutine_of_circuit: list[Subroutine]
    arguments: Sequence[int]
    result_nodes: list[int]


Effect = Flip | ApplyMatrix | Collapse | ApplyChannel | ApplyDamping | CallSubroutine


class Operation(NamedTuple):
    """An effect, which takes place in the shots where a condition holds."""

    effect: Effect
    condition: int | Integers
    """One literal; or that of each circuit, if they differ."""
    new_nodes: Sequence[LogicNode]
    """The nodes that this operation is the first to need, operands first."""


class AxisMap(NamedTuple):
    """The axis of each qubit that is in use, and a heap of the axes that were given back."""

    axes: dict[int, int]
    free: list[int]

    @property
    def size(self) -> int:
        """The number of axes that have been used."""
        return len(self.axes) + len(self.free)

    def copy(self) -> "AxisMap":
        return AxisMap(dict(self.axes), list(self.free))

    def axis_of(self, qubit: int) -> int:
        """The qubit's axis. One that has none gets the lowest that is free."""
        if qubit not in self.axes:
            self.axes[qubit] = heapq.heappop(self.free) if self.free else len(self.axes)
        return self.axes[qubit]

    def release(self, qubit: int) -> int:
        """Free the qubit's axis for later use, and return it."""
        axis = self.axis_of(qubit)
        del self.axes[qubit]
        heapq.heappush(self.free, axis)
        return axis

    def swap(self, first: int, second: int) -> None:
        """Let two qubits trade their axes. Either may have none."""
        first_axis = self.axes.pop(first, None)
        second_axis = self.axes.pop(second, None)
        if first_axis is not None:
            self.axes[second] = first_axis
        if second_axis is not None:
            self.axes[first] = second_axis


class OperationBuilder:
    """Turns events into operations."""

    def __init__(
        self,
        logic: Logic,
        axis_map: AxisMap | None = None,
        forced: Mapping[int, int] | None = None,
        changes: Sequence[Mapping[int, Event]] = ({},),
    ) -> None:
        """Start with no axis in use, or go on from an earlier circuit's `axis_map`.

        `forced` has the outcomes of some measurements, by label. `changes` has an entry for each circuit that shares
        the operations: the events that it has in place of the common ones, by position.
        """
        self.axis_map = axis_map.copy() if axis_map else AxisMap({}, [])
        self._logic = logic
        self._forced = forced or {}
        self._changes = changes
        self._changed_positions = set[int]().union(*changes)
        self._listed_nodes: set[int] = set()
        # Equal gates share their tables, which are slow to build.
        self._choices: dict[Hashable, MatrixChoices] = {}
        self._placed: dict[tuple[MatrixChoices, tuple[int, ...]], PlacedMatrices] = {}

    def operations(self, events: Iterable[Event]) -> list[Operation]:
        """The operations of these events, in their order."""
        first_variants = []
        variants_at: dict[int, list[Event]] = {}
        for event in events:
            variants = self._variants_of(event)
            first_variants.append(variants[0])
            if len(variants) > 1:
                variants_at[event.position] = variants

        operations = []
        for event in with_fused_bases(first_variants, variants_at):
            if not _is_plain_send(event):
                operations.append(self._operation(variants_at.get(event.position) or [event]))
            elif len(event.qubits) == 2:  # A send round a loop has one qubit, which keeps its axis.
                self.axis_map.swap(*event.qubits)
        return operations

    def new_nodes_for(self, literals: Iterable[int]) -> list[LogicNode]:
        """The ORs and XORs that these literals need and that no earlier call has listed, operands first."""
        logic = self._logic
        nodes = []
        stack = [literal >> 1 for literal in literals]
        while stack:
            number = stack.pop()
            if number not in self._listed_nodes and logic.is_compound(number):
                self._listed_nodes.add(number)
                kind, _ = logic.nodes[number]
                operands = logic.operands(number)
                nodes.append(LogicNode(number, kind == OR, operands))
                stack += [operand >> 1 for operand in operands]
        return sorted(nodes)

    def _variants_of(self, event: Event) -> list[Event]:
        """The event as each circuit has it, or just once if all have the same."""
        if event.position not in self._changed_positions:
            return [event]
        variants = [changes.get(event.position, event) for changes in self._changes]
        are_all_equal = variants.count(variants[0]) == len(variants)
        return variants[:1] if are_all_equal else variants

    def _operation(self, variants: list[Event]) -> Operation:
        """The one operation for an event's variants."""
        effect = self._effect(variants)
        if isinstance(effect, CallSubroutine):
            return Operation(effect, TRUE, self.new_nodes_for(effect.arguments))
        if len(variants) == 1 and variants[0].condition == TRUE:
            return Operation(effect, TRUE, ())
        conditions = [variant.condition for variant in variants]
        new_nodes = self.new_nodes_for(conditions)
        if len(set(conditions)) == 1:
            return Operation(effect, conditions[0], new_nodes)
        return Operation(effect, np.array(conditions), new_nodes)

    def _effect(self, variants: list[Event]) -> Effect:
        """What an event does, its condition aside. Its variants are of one kind, and on the same qubits."""
        event = variants[0]
        match event:
            case Unitary():
                return self._gate_effect([variant for variant in variants if isinstance(variant, Unitary)])
            case Readout():
                forced = bool(self._forced[event.label]) if event.label in self._forced else None
                node = self._logic.variable(event.label) >> 1
                return Collapse(self.axis_map.release(event.qubit), node, forced)
            case Reset():
                return Collapse(self.axis_map.release(event.qubit), None, None)
            case CallEvent():
                return self._call_effect([variant for variant in variants if isinstance(variant, CallEvent)])
            case PauliNoise():
                error_chances = np.array(event.chances[1:])
                return ApplyChannel(float(error_chances.sum()), self._place(_PAULI_ERRORS, event), error_chances)
            case IdleDephasing():
                # A Z in half the shots leaves no phase, which is the full strength.
                return ApplyChannel(0.5, self._place(_PAULI_ERRORS, event), _WEIGHTS_OF_Z_ALONE, event.wait)
            case AmplitudeDamping():
                return ApplyDamping(self.axis_map.axis_of(event.qubit), event.chance, None)
            case IdleDamping():
                return ApplyDamping(self.axis_map.axis_of(event.qubit), 1.0, event.wait)
            case ChannelNoise():
                operators = self._choices_for(event.channel, event.channel.operators)
                return ApplyChannel(event.channel.chance, self._place(operators, event), None)
            case _:
                assert_never(event)

    def _gate_effect(self, variants: list[Unitary]) -> Flip | ApplyMatrix:
        """A flip if the gate is one in every circuit, since that needs no matrix; and otherwise their matrices."""
        if all(facts_of(gate.name).is_flip for gate in variants):
            *controls, target = map(self.axis_map.axis_of, variants[0].qubits)
            return Flip(controls, target)
        distinct = tuple(dict.fromkeys(gate.matrix for gate in variants))
        choices = self._choices_for(distinct, [matrix.entries for matrix in distinct])
        matrices = self._place(choices, variants[0])
        if len(distinct) == 1:
            return ApplyMatrix(matrices, None)
        index_of = {matrix: index for index, matrix in enumerate(distinct)}
        return ApplyMatrix(matrices, np.array([index_of[gate.matrix] for gate in variants]))

    def _call_effect(self, variants: list[CallEvent]) -> CallSubroutine:
        """A call, with the subroutine of each circuit."""
        subroutines = [call.subroutine for call in variants]
        if len(variants) == 1:
            subroutines *= len(self._changes)
        result_nodes = [literal >> 1 for literal in variants[0].results]
        return CallSubroutine(subroutines, variants[0].arguments, result_nodes)

    def _choices_for(self, key: Hashable, matrices: Sequence[Complex]) -> MatrixChoices:
        """The tables of these matrices, which are built once for each key."""
        if key not in self._choices:
            self._choices[key] = MatrixChoices(matrices)
        return self._choices[key]

    def _place(self, choices: MatrixChoices, event: Event) -> PlacedMatrices:
        """The matrices on the axes of the event's qubits."""
        axes = tuple(map(self.axis_map.axis_of, event.qubits))
        if (choices, axes) not in self._placed:
            self._placed[choices, axes] = PlacedMatrices(choices, axes)
        return self._placed[choices, axes]


def _is_plain_send(event: Event) -> bool:
    """Whether an event only moves a qubit. In an edited circuit, any gate may bear the label of a send."""
    if not isinstance(event, Unitary) or not event.is_send:
        return False
    return event.condition == TRUE and facts_of(event.name).can_be_send
