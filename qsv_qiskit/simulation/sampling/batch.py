"""Take a batch of shots through a circuit's steps together."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from ...support.limits import available_memory
from ...support.progress import track
from ..actions import Wait
from .factors import Mask, SplitBatchError, States, picked, simplest
from .operations import Apply, Collapse, Damp, Disturb, Evaluate, Flip, Junction, Step
from .placed import Integers
from .terms import NO_CHOICE, Bools, Reals

MOST_TERMS = 1 << 21
BYTES_PER_TERM = 400
_SURELY_FITS = 1 << 14
_IMPOSSIBLE = 1e-18
"""The square of the least amplitude that the walk follows, so that each of its branches can be forced."""


class ImpossibleOutcomeError(Exception):
    """An outcome was forced that has no chance."""


class Dice:
    """All that is random in the sampler. Each method is told the numbers of the `shots` that it draws for."""

    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator

    def happens(self, chances: Reals | float, shots: Integers) -> Bools:
        return self._generator.random(len(shots)) < chances

    def pick(self, weights: Reals, shots: Integers) -> Integers:
        """`weights` has one row for all shots, or one for each."""
        bounds = np.cumsum(weights, axis=-1)
        return (self._generator.random((len(shots), 1)) * bounds[..., -1:] >= bounds[..., :-1]).sum(axis=1)


@dataclass
class Batch:
    states: States
    shots: Integers
    """Their numbers, which stay when the batch is split."""
    circuits: Integers
    """For each shot, which it is of the circuits that share the steps."""
    noise: Reals | float = 1.0
    """For each shot, a factor on the chances of all noise."""
    nodes: dict[int, Mask] = field(default_factory=lambda: {0: False})
    """The measured bits and the expressions in them, as far as they are known."""
    waits: Mapping[range, Reals] = field(default_factory=dict)
    """The seconds that some rounds last, by the numbers of the shots."""

    @classmethod
    def fresh(cls, shots: int, qubits: int = 0, most_terms: int = MOST_TERMS) -> "Batch":
        if most_terms > _SURELY_FITS:
            most_terms = min(most_terms, available_memory() // (BYTES_PER_TERM + qubits // 2))
        return cls(States(shots, most_terms), np.arange(shots), np.zeros(shots, np.int64))

    def part(self, places: Integers) -> "Batch":
        noise = self.noise if isinstance(self.noise, float) else self.noise[places]
        nodes = {node: picked(value, places) for node, value in self.nodes.items()}
        return Batch(self.states.of_shots(places), self.shots[places], self.circuits[places], noise, nodes, self.waits)

    def chances(self, chance: float, wait: Wait | None) -> Reals | float:
        if wait is None:
            return chance * self.noise
        return chance * -np.expm1(-wait.rate * self.waits[wait.rounds][self.shots])

    def value(self, literal: int) -> Mask:
        return self.nodes[literal >> 1] ^ True if literal & 1 else self.nodes[literal >> 1]

    def own_values(self, literals: Integers) -> Mask:
        """For each shot, the value of its circuit's literal."""
        distinct, places = np.unique(literals[self.circuits], return_inverse=True)
        return simplest(self.rows(distinct.tolist())[np.arange(len(places)), places])

    def rows(self, literals: Sequence[int]) -> Bools:
        """For each shot, the value of each literal."""
        columns = np.empty((len(literals), len(self.shots)), bool)
        for column, literal in zip(columns, literals, strict=True):
            column[:] = self.value(literal)
        return columns.T

    def evaluate(self, nodes: Sequence[Junction]) -> None:
        for number, is_or, operands in nodes:
            value = reduce(operator.or_ if is_or else operator.xor, map(self.value, operands))
            self.nodes[number] = value if isinstance(value, bool) else simplest(value)


def advance(start: Batch, steps: Sequence[Step], dice: Dice) -> Iterator[Batch]:
    """Take the steps, which changes `start`. Gives its shots in one batch, or in several if they grew too large."""
    waiting = [(0, start)]
    while waiting:
        first, batch = waiting.pop()
        number = first
        try:
            for number in range(first, len(steps)):
                _take(batch, steps[number], dice)
        except SplitBatchError as split:
            waiting += [(number, batch.part(np.flatnonzero(mask))) for mask in (~split.mask, split.mask)]
        else:
            yield batch


def _take(batch: Batch, step: Step, dice: Dice) -> None:
    does, literal, nodes = step
    if nodes:
        batch.evaluate(nodes)
    if (when := batch.value(literal) if isinstance(literal, int) else batch.own_values(literal)) is False:
        return
    if isinstance(does, Flip):
        batch.states.flip(does.controls, does.target, when)
    elif isinstance(does, Apply):
        choice: Integers | int = 0 if does.choices is None else does.choices[batch.circuits]
        batch.states.apply(does.gate, choice if when is True else np.where(when, choice, NO_CHOICE))
    elif isinstance(does, Collapse):
        _collapse(batch, does, dice)
    elif isinstance(does, Disturb):
        _disturb(batch, does, when, dice)
    elif isinstance(does, Damp):
        _damp(batch, does, dice)
    else:
        _call(batch, does)


def _collapse(batch: Batch, step: Collapse, dice: Dice) -> None:
    states, (wire, _, forced) = batch.states, step
    states.split_if_full(wire)
    if forced is not None:
        if states.chances(wire, forced).min() < _IMPOSSIBLE:
            raise ImpossibleOutcomeError
        outcomes: Mask = forced
    elif wire in states.factors:
        outcomes = simplest(dice.happens(states.chances(wire, True), batch.shots))
    else:
        outcomes = states.values.get(wire, False)
    states.collapse(wire, outcomes)
    if step.node is not None:
        batch.nodes[step.node] = outcomes


def _disturb(batch: Batch, step: Disturb, when: Mask, dice: Dice) -> None:
    states, operators = batch.states, step.operators
    for wire in operators.wires:
        states.split_if_full(wire)
    if len(operators.wires) > 1:
        states.join(operators.wires, when)
    chances = batch.chances(step.chance, step.wait)
    hits = np.flatnonzero(dice.happens(chances if when is True else np.where(when, chances, 0.0), batch.shots))
    if len(hits):
        weights = step.weights
        if weights is None:
            weights = np.einsum("kij,sji->sk", operators.choices.squares, states.densities(operators, hits)).real
            weights[weights < _IMPOSSIBLE] = 0
        choice = np.full(len(batch.shots), NO_CHOICE)
        choice[hits] = dice.pick(weights, batch.shots[hits])
        states.apply(operators, choice, is_drawn=True, normalises=step.weights is None)


def _damp(batch: Batch, step: Damp, dice: Dice) -> None:
    strength = batch.chances(step.chance, step.wait)
    batch.states.split_if_full(step.wire, each_shot_apart=not isinstance(strength, float))
    jumps = dice.happens(strength * batch.states.chances(step.wire, True), batch.shots)
    batch.states.damp(step.wire, jumps, strength)


def _call(batch: Batch, step: Evaluate) -> None:
    """Each subroutine is evaluated once for each row of arguments that its shots have."""
    arguments, results = batch.rows(step.arguments), np.empty((len(batch.shots), len(step.results)), bool)
    rows = (row.tobytes() for row in np.packbits(arguments, axis=1, bitorder="little"))
    pairs = zip(batch.circuits.tolist(), rows, strict=True)
    known: dict[tuple[object, bytes], Sequence[bool]] = {}
    for shot, (circuit, row) in enumerate(track(pairs, "Calling", len(results))):
        if (key := (step.subroutines[circuit], row)) not in known:
            known[key] = step.subroutines[circuit].results(int.from_bytes(row, "little"))
        results[shot] = known[key]
    batch.nodes.update(zip(step.results, map(simplest, np.ascontiguousarray(results.T)), strict=True))
