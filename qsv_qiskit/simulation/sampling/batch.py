"""Take a batch of shots through a circuit's operations together, and draw all that is random in them.

Each operation acts on all shots at once, through NumPy. A measurement draws an outcome for each shot, and a condition
gives a *mask*, the shots in which it holds. So `if m: x` is one flip under the mask of m, and no loop over the shots.

If the states grow too large together, they raise `SplitBatchError`, and the two parts of the batch repeat that
operation separately. That must happen before the operation draws anything, since to draw again would bias the shots.

A shot's state is a product of *factors*, each a list of *terms*: basis strings with their amplitudes. Shots that have
gone the same way share one *version* of a factor. An *axis* is a qubit's place in the basis strings; one that is in no
factor is simply |0⟩ or |1⟩. A *literal* names a Boolean expression in the measured bits: it is twice the number of a
node of the logic, plus one if it is negated.

On fibre the protocol's rounds take a random time, and a qubit that *waits* through some of them decays for that long.
"""

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import assert_never

import numpy as np

from ...support.limits import available_memory
from ...support.progress import track
from ..actions import Span, Subroutine, Wait
from ..arrays import Bools, Integers, Reals
from .factors import SplitBatchError, States
from .masks import Mask, mask_of_shots, simplest
from .operations import ApplyChannel, ApplyDamping, ApplyMatrix, CallSubroutine, Collapse, Flip, LogicNode, Operation
from .terms import NO_CHOICE

MOST_TERMS = 1 << 21
BYTES_PER_TERM = 400
_TERMS_THAT_SURELY_FIT = 1 << 14
_IMPOSSIBLE = 1e-18
"""The square of the least amplitude that `verify` follows, so that each of its branches can be forced."""


class ImpossibleOutcomeError(Exception):
    """An outcome was forced that has no chance."""


class RandomSource:
    """All that is random in the sampler. Each method is told the numbers of the `shots` that it draws for."""

    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator

    def happens(self, chances: Reals | float, shots: Integers) -> Bools:
        """For each shot, True with its chance."""
        return self._generator.random(len(shots)) < chances

    def pick(self, weights: Reals, shots: Integers) -> Integers:
        """For each shot, an index drawn in proportion to the weights. They have one row for all, or one for each."""
        bounds = np.cumsum(weights, axis=-1)
        points = self._generator.random((len(shots), 1)) * bounds[..., -1:]
        return (points >= bounds[..., :-1]).sum(axis=1)


@dataclass
class Batch:
    """Some shots that have come equally far, with their quantum states and their measured bits."""

    states: States
    shots: Integers
    """Their numbers, which stay when the batch is split."""
    circuits: Integers
    """For each shot, its circuit's index among those that share the operations."""
    noise_factor: Reals | float = 1.0
    """A factor on the chances of all noise but that of waiting: one for each shot, or one for all."""
    nodes: dict[int, Mask] = field(default_factory=lambda: {0: False})
    """The values of the logic's nodes, as far as they are known. Node 0 is the constant."""
    waits: Mapping[Span, Reals] = field(default_factory=dict)
    """For some spans of rounds, the seconds that they last, by the numbers of the shots."""

    @classmethod
    def fresh(cls, shots: int, qubits: int = 0, most_terms: int = MOST_TERMS) -> "Batch":
        """Shots of the first circuit with all qubits in |0⟩. Its limit on terms is lowered to what memory allows."""
        if most_terms > _TERMS_THAT_SURELY_FIT:
            bytes_per_term = BYTES_PER_TERM + qubits // 2
            most_terms = min(most_terms, available_memory() // bytes_per_term)
        return cls(States(shots, most_terms), np.arange(shots), np.zeros(shots, np.int64))

    def subset(self, places: Integers) -> "Batch":
        """A copy with only the shots at these places of the batch."""
        return Batch(
            states=self.states.of_shots(places),
            shots=self.shots[places],
            circuits=self.circuits[places],
            noise_factor=self.noise_factor if isinstance(self.noise_factor, float) else self.noise_factor[places],
            nodes={node: mask_of_shots(value, places) for node, value in self.nodes.items()},
            waits=self.waits,
        )

    def noise_chances(self, chance: float, wait: Wait | None) -> Reals | float:
        """Each shot's chance of some noise.

        For a qubit that waits t seconds, it is `chance` · (1 − e^(−rate · t)). Other noise has the `noise_factor`.
        """
        if wait is None:
            return chance * self.noise_factor
        seconds = self.waits[wait.rounds][self.shots]
        return chance * -np.expm1(-wait.rate * seconds)

    def value(self, literal: int) -> Mask:
        """The shots in which a literal is true."""
        value_of_node = self.nodes[literal >> 1]
        return value_of_node ^ True if literal & 1 else value_of_node

    def value_by_circuit(self, literal_of_circuit: Integers) -> Mask:
        """The shots in which their own circuit's literal is true."""
        literals, column_of_shot = np.unique(literal_of_circuit[self.circuits], return_inverse=True)
        rows = self.rows(literals.tolist())
        return simplest(rows[np.arange(len(rows)), column_of_shot])

    def rows(self, literals: Sequence[int]) -> Bools:
        """A row for each shot, with the value of each literal."""
        columns = np.empty((len(literals), len(self.shots)), bool)
        for column, literal in zip(columns, literals, strict=True):
            column[:] = self.value(literal)
        return columns.T

    def evaluate(self, nodes: Sequence[LogicNode]) -> None:
        """Work out and keep the values of these nodes. Their operands must be known, or come before them."""
        for number, is_or, operands in nodes:
            value = reduce(operator.or_ if is_or else operator.xor, map(self.value, operands))
            self.nodes[number] = value if isinstance(value, bool) else simplest(value)


def run_operations(start: Batch, operations: Sequence[Operation], random: RandomSource) -> Iterator[Batch]:
    """Run the operations, which changes `start`. Gives its shots in one batch, or in several if they grew too large."""
    steps = track(_steps(start, operations, random), "Operations simulated", total=None)
    return (batch for batch in steps if batch is not None)


def _steps(start: Batch, operations: Sequence[Operation], random: RandomSource) -> Iterator[Batch | None]:
    """Run the operations. Yields None after each, so that progress can be shown, and each batch once it is done."""
    pending = [(0, start)]
    while pending:
        first_index, batch = pending.pop()
        index = first_index
        try:
            for index in range(first_index, len(operations)):
                _run_operation(batch, operations[index], random)
                yield None
        except SplitBatchError as split:
            for mask in (~split.mask, split.mask):
                pending.append((index, batch.subset(np.flatnonzero(mask))))
        else:
            yield batch


def _run_operation(batch: Batch, operation: Operation, random: RandomSource) -> None:
    """Run one operation in the shots where its condition holds. Only gates and channels can differ between shots."""
    effect, condition, new_nodes = operation
    if new_nodes:
        batch.evaluate(new_nodes)
    when = batch.value(condition) if isinstance(condition, int) else batch.value_by_circuit(condition)
    if when is False:
        return
    if isinstance(effect, Flip):
        batch.states.flip(effect.controls, effect.target, when)
    elif isinstance(effect, ApplyMatrix):
        _apply_matrix(batch, effect, when)
    elif isinstance(effect, Collapse):
        _collapse(batch, effect, random)
    elif isinstance(effect, ApplyChannel):
        _apply_channel(batch, effect, when, random)
    elif isinstance(effect, ApplyDamping):
        _apply_damping(batch, effect, random)
    elif isinstance(effect, CallSubroutine):
        _call_subroutine(batch, effect)
    else:
        assert_never(effect)


def _apply_matrix(batch: Batch, gate: ApplyMatrix, when: Mask) -> None:
    """Give each of the shots `when` the matrix of its own circuit."""
    choice: Integers | int = 0 if gate.choice_of_circuit is None else gate.choice_of_circuit[batch.circuits]
    if when is not True:
        choice = np.where(when, choice, NO_CHOICE)
    batch.states.apply(gate.matrices, choice)


def _collapse(batch: Batch, measurement: Collapse, random: RandomSource) -> None:
    """Draw each shot's outcome, unless it is forced or certain, and keep the part of the state that has it."""
    states = batch.states
    axis, node, forced = measurement
    states.split_if_full(axis)  # The outcomes may double the versions. If those would not fit, the batch splits now.
    if forced is not None:
        if states.chances(axis, forced).min() < _IMPOSSIBLE:
            raise ImpossibleOutcomeError
        outcomes: Mask = forced
    elif axis in states.factors:
        outcomes = simplest(random.happens(states.chances(axis, True), batch.shots))
    else:  # The qubit is in no superposition.
        outcomes = states.basis_values.get(axis, False)
    states.collapse(axis, outcomes)
    if node is not None:  # A reset keeps no outcome.
        batch.nodes[node] = outcomes


def _apply_channel(batch: Batch, channel: ApplyChannel, when: Mask, random: RandomSource) -> None:
    """Draw which of the shots `when` the noise hits, and then the operator that each of those gets."""
    states = batch.states
    operators = channel.operators
    # All that may split the batch comes before the first draw.
    for axis in operators.axes:
        states.split_if_full(axis)
    if len(operators.axes) > 1:
        states.join(operators.axes, when)  # Into one factor.

    chances = batch.noise_chances(channel.chance, channel.wait)
    if when is not True:
        chances = np.where(when, chances, 0.0)
    hits = np.flatnonzero(random.happens(chances, batch.shots))
    if len(hits) == 0:
        return
    weights = channel.weights
    if weights is None:  # The weight of a Kraus operator K is the trace of K†K ρ.
        weights = np.einsum("kij,sji->sk", operators.choices.squares, states.densities(operators, hits)).real
        weights[weights < _IMPOSSIBLE] = 0
    choice = np.full(len(batch.shots), NO_CHOICE)
    choice[hits] = random.pick(weights, batch.shots[hits])
    states.apply(operators, choice, may_split=False, must_normalise=channel.weights is None)


def _apply_damping(batch: Batch, damping: ApplyDamping, random: RandomSource) -> None:
    """Draw the shots in which the axis jumps from |1⟩ to |0⟩, and damp the states accordingly."""
    strength = batch.noise_chances(damping.chance, damping.wait)
    # Where the shots have strengths of their own, each ends with its own version of the state.
    batch.states.split_if_full(damping.axis, each_shot_apart=not isinstance(strength, float))
    chances_of_one = batch.states.chances(damping.axis, True)
    jumps = random.happens(strength * chances_of_one, batch.shots)
    batch.states.damp(damping.axis, jumps, strength)


def _call_subroutine(batch: Batch, call: CallSubroutine) -> None:
    """Set the call's result nodes. Each subroutine is evaluated once for each row of arguments that its shots have."""
    packed_rows = np.packbits(batch.rows(call.arguments), axis=1, bitorder="little")
    # A request is a subroutine with a row. Each distinct one gets a number.
    numbers: dict[tuple[Subroutine, int], int] = {}
    number_of_shot = []
    for circuit, packed_row in zip(batch.circuits.tolist(), packed_rows, strict=True):
        request = (call.subroutine_of_circuit[circuit], int.from_bytes(packed_row.tobytes(), "little"))
        number_of_shot.append(numbers.setdefault(request, len(numbers)))
    # Any of the subroutines can answer for all.
    results_of_requests = call.subroutine_of_circuit[0].results_of_all(list(numbers))
    results = np.array(results_of_requests, bool).reshape(len(numbers), len(call.result_nodes))[number_of_shot]
    for node, values in zip(call.result_nodes, np.ascontiguousarray(results.T), strict=True):
        batch.nodes[node] = simplest(values)
