"""Events as steps that the sampler takes quickly. A send renames wires here, and costs nothing there."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..party.logic import OR, TRUE, VARIABLE, Logic
from .actions import MEASURE, NOISE, RESET, Action, GateMatrix
from .factors import PlacedMatrix

FLIP, APPLY, COLLAPSE, DISTURB, FORCE = range(5)


class Evaluator:
    """Expressions in the measured bits. Those are kept as one integer, with a bit for each node of the logic."""

    def __init__(self, logic: Logic, literals: Iterable[int]) -> None:
        self._nodes = []
        for node in logic.reachable(literals):
            if node and logic.nodes[node][0] != VARIABLE:
                masks = [0, 0]
                for operand in logic.operands(node):
                    masks[operand & 1] |= 1 << (operand >> 1)
                self._nodes.append((logic.nodes[node][0] == OR, *masks, 1 << node))

    def evaluated(self, bits: int) -> int:
        """The bits, with those of these expressions added."""
        for is_or, plain, negated, bit in self._nodes:
            if (bits & plain or ~bits & negated) if is_or else (bits & plain).bit_count() & 1:
                bits |= bit
        return bits


class Step(NamedTuple):
    kind: int
    wire: int
    detail: Any
    """The controls of a flip, a `PlacedMatrix`, the bit that an outcome sets, or the chances of I, X, Y and Z."""
    literal: int
    condition: Evaluator | None


class Stepper:
    """Keeps, from one circuit to the next, which wire each qubit is."""

    def __init__(self, logic: Logic, wires: Iterable[int] = (), forced: Mapping[int, int] | None = None) -> None:
        """`forced` has the outcomes of some measurements, by position."""
        self.logic = logic
        self.wires = list(wires)
        self._forced = forced or {}
        self._conditions: dict[int, Evaluator | None] = {TRUE: None}

    def steps(self, events: Iterable[Action], qubits: int) -> tuple[list[Step], dict[int, list[int]]]:
        """The steps; and for each position with a gate, the number of its step and its wires."""
        wires, steps, places = self.wires, list[Step](), {}
        wires += range(len(wires), qubits)
        for position, name, own, gate, _, literal, is_send, chances in events:
            if literal not in self._conditions:
                self._conditions[literal] = Evaluator(self.logic, [literal])
            condition, last = self._conditions[literal], wires[own[-1]]
            if is_send and condition is None and name in ("swap", "id"):
                wires[own[-1]], wires[own[0]] = wires[own[0]], last
            elif name in (MEASURE, RESET):
                bit = 1 << (self.logic.variable(position) >> 1) if name == MEASURE else 0
                is_forced = name == MEASURE and position in self._forced
                steps.append(
                    Step(FORCE, last, bit * self._forced[position], TRUE, None)
                    if is_forced
                    else Step(COLLAPSE, last, bit, TRUE, None)
                )
            elif name == NOISE:
                steps.append(Step(DISTURB, last, chances, TRUE, None))
            else:
                placed = [wires[qubit] for qubit in own]
                places[position] = [len(steps), *placed]
                if name in ("x", "cx", "ccx"):
                    steps.append(Step(FLIP, last, placed[:-1], literal, condition))
                else:
                    assert gate is not None
                    steps.append(Step(APPLY, last, PlacedMatrix(gate, tuple(placed)), literal, condition))
        return steps, places


def with_changes(
    steps: list[Step], places: Mapping[int, list[int]], changes: Mapping[int, tuple[str, GateMatrix]]
) -> list[Step]:
    changed = list(steps)
    for position, (_, matrix) in changes.items():
        if position in places:  # Otherwise no measurement depends on it.
            number, *wires = places[position]
            changed[number] = steps[number]._replace(kind=APPLY, detail=PlacedMatrix(matrix, tuple(wires)))
    return changed
