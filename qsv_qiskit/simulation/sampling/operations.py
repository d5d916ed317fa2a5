"""Events as steps that the sampler takes quickly. A send renames wires here, and costs nothing there."""

import heapq
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...party.logic import OR, TRUE, Logic
from ..actions import DAMPING, DEPHASING, MEASURE, NOISE, PAULIS, RESET, Action, GateMatrix, Subroutine, Wait
from .fusion import with_fused_bases
from .placed import Choices, Integers, PlacedChoices
from .terms import Reals

_FLIPS = ("x", "cx", "ccx")
_PAULI_ERRORS = Choices([each.entries for each in PAULIS[1:]])


class Junction(NamedTuple):
    """An OR or an XOR of literals."""

    number: int
    is_or: bool
    operands: list[int]


class Flip(NamedTuple):
    controls: list[int]
    target: int


class Apply(NamedTuple):
    gate: PlacedChoices
    choices: Integers | None
    """Which of its matrices each circuit has, if they differ."""


class Collapse(NamedTuple):
    wire: int
    node: int | None
    """What the outcome is recorded as."""
    forced: bool | None


class Disturb(NamedTuple):
    chance: float
    operators: PlacedChoices
    weights: Reals | None
    """Of unitary operators. Those of Kraus operators depend on the state."""
    wait: Wait | None = None
    """Its strength is a factor on the chance."""


class Damp(NamedTuple):
    wire: int
    chance: float
    wait: Wait | None


class Evaluate(NamedTuple):
    subroutines: list[Subroutine]
    """That of each circuit."""
    arguments: Sequence[int]
    results: list[int]
    """As nodes."""


class Step(NamedTuple):
    does: Flip | Apply | Collapse | Disturb | Damp | Evaluate
    literal: int | Integers
    """Its condition; or that of each circuit, if they differ."""
    nodes: Sequence[Junction]
    """Those that it is the first to need, operands first."""


class WireMap(NamedTuple):
    """The wire of each qubit that is in use. Wires are used again, so that basis strings stay short."""

    wires: dict[int, int]
    free: list[int]

    def copy(self) -> "WireMap":
        return WireMap(dict(self.wires), list(self.free))

    def wire_of(self, qubit: int) -> int:
        if qubit not in self.wires:
            self.wires[qubit] = heapq.heappop(self.free) if self.free else len(self.wires)
        return self.wires[qubit]

    def given_up(self, qubit: int) -> int:
        heapq.heappush(self.free, wire := self.wire_of(qubit))
        del self.wires[qubit]
        return wire

    def swap(self, first: int, second: int) -> None:
        held = [self.wires.pop(qubit, None) for qubit in (first, second)]
        self.wires.update((qubit, wire) for qubit, wire in zip((second, first), held, strict=True) if wire is not None)


class Stepper:
    def __init__(
        self,
        logic: Logic,
        wiring: WireMap | None = None,
        forced: Mapping[int, int] | None = None,
        changes: Sequence[Mapping[int, Action]] = ({},),
    ) -> None:
        """`forced` has the outcomes of some measurements, and `changes` what differs in each circuit; by position."""
        self.wiring = wiring.copy() if wiring else WireMap({}, [])
        self._logic, self._forced, self._changes = logic, forced or {}, changes
        self._changed = set[int]().union(*changes)
        self._evaluated: set[int] = set()
        self._choices: dict[object, Choices] = {}
        self._placed: dict[tuple[Choices, tuple[int, ...]], PlacedChoices] = {}

    def steps(self, events: Iterable[Action]) -> list[Step]:
        forms = [self._forms(event) for event in events]
        varying, steps = {own[0].position: own for own in forms if len(own) > 1}, []
        for event in with_fused_bases((own[0] for own in forms), varying):
            if event.is_send and event.literal == TRUE and event.name in ("swap", "id"):
                if event.name == "swap":
                    self.wiring.swap(*event.qubits)
            else:
                steps.append(self._step(varying.get(event.position) or [event]))
        return steps

    def nodes_for(self, literals: Iterable[int]) -> list[Junction]:
        logic, fresh, stack = self._logic, {}, [literal >> 1 for literal in literals]
        while stack:
            if (node := stack.pop()) not in self._evaluated and logic.is_compound(node):
                self._evaluated.add(node)
                fresh[node] = Junction(node, logic.nodes[node][0] == OR, logic.operands(node))
                stack += [operand >> 1 for operand in fresh[node].operands]
        return sorted(fresh.values())

    def _forms(self, event: Action) -> list[Action]:
        """The event as each circuit has it, or just once if all have the same."""
        if event.position not in self._changed:
            return [event]
        forms = [each.get(event.position, event) for each in self._changes]
        return forms if forms.count(forms[0]) < len(forms) else forms[:1]

    def _step(self, forms: list[Action]) -> Step:
        if len(forms) == 1 and forms[0].literal == TRUE and not forms[0].call:
            return Step(self._what(forms), TRUE, ())
        does, literals = self._what(forms), [form.literal for form in forms]
        if isinstance(does, Evaluate):
            return Step(does, TRUE, self.nodes_for(does.arguments))
        return Step(does, literals[0] if len(set(literals)) == 1 else np.array(literals), self.nodes_for(literals))

    def _what(self, forms: list[Action]) -> Flip | Apply | Collapse | Disturb | Damp | Evaluate:
        event = forms[0]
        name, position = event.name, event.position
        if name == RESET:
            return Collapse(self.wiring.given_up(event.qubits[0]), None, None)
        if name == MEASURE:
            forced = bool(self._forced[position]) if position in self._forced else None
            return Collapse(self.wiring.given_up(event.qubits[0]), self._logic.variable(position) >> 1, forced)
        if event.call is not None:
            subroutines = [form.call.subroutine for form in forms if form.call] * (len(self._changes) // len(forms))
            return Evaluate(subroutines, event.call.arguments, [literal >> 1 for literal in event.call.results])
        wires = tuple(map(self.wiring.wire_of, event.qubits))
        if name == NOISE:
            errors = np.array(event.chances[1:])
            return Disturb(float(errors.sum()), self._on(_PAULI_ERRORS, wires), errors)
        if name == DEPHASING:
            return Disturb(0.5, self._on(_PAULI_ERRORS, wires), np.array([0.0, 0.0, 1.0]), event.wait)
        if name == DAMPING:
            return Damp(wires[0], 1.0 if event.wait else event.chances[0], event.wait)
        if event.channel is not None:
            if event.channel not in self._choices:
                self._choices[event.channel] = Choices(event.channel.operators)
            return Disturb(event.channel.chance, self._on(self._choices[event.channel], wires), None)
        if name in _FLIPS and all(form.name in _FLIPS for form in forms[1:]):
            return Flip(list(wires[:-1]), wires[-1])
        gates = [form.gate for form in forms]
        numbers = {gate: number for number, gate in enumerate(dict.fromkeys(gates))}
        choices = np.array([numbers[gate] for gate in gates]) if len(numbers) > 1 else None
        return Apply(self._on(self._choices_of(tuple(numbers)), wires), choices)

    def _choices_of(self, gates: tuple[GateMatrix | None, ...]) -> Choices:
        if gates not in self._choices:
            self._choices[gates] = Choices([gate.entries for gate in gates if gate])
        return self._choices[gates]

    def _on(self, choices: Choices, wires: tuple[int, ...]) -> PlacedChoices:
        if (choices, wires) not in self._placed:
            self._placed[choices, wires] = PlacedChoices(choices, wires)
        return self._placed[choices, wires]
