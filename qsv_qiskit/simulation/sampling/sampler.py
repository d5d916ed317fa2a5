"""The sparse sampler's two entry points: `compile_samplers` prepares circuits once, and `sample` draws their shots.

Circuits have one *shape* if they differ only in their matrices, conditions and classical functions, which are each
circuit's *changes* (`shapes`). Preparing puts each shape's *events*, its gates and measurements, in the first of a few
orders that keeps the state small, and turns them into operations (`operations`). Circuits of one shape are then sampled
as more shots of one batch (`batch`). So 20 circuits that differ in one angle, with 100 shots each, are one pass over
the operations with 2,000 shots. A circuit with many *coins*, Hadamard gates on fresh qubits, draws them first where
that changes no chance (simulation/coins/coins_first.py).

A `Listing` is a parsed circuit. The state is a product of *factors*, each a list of *terms*: basis strings with their
amplitudes. What a clbit holds is a *literal*, which names a Boolean expression in the outcomes; its parts are *nodes*.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...party.logic import FALSE, Logic
from ...support.workers import rare_collections
from ..actions import Listing, Span
from ..arrays import Bools, Reals
from ..coins.coins_first import with_coins_first
from ..orders import Order, gates_depth_first, gates_late, in_best_order, measurements_early
from .batch import MOST_TERMS, Batch, RandomSource, run_operations
from .operations import ApplyChannel, ApplyDamping, CallSubroutine, LogicNode, Operation, OperationBuilder
from .shapes import CircuitSize, Shape, shapes_of

_ORDERS = (gates_late, measurements_early, gates_depth_first)
_TERMS_TO_TRY = (1 << 9, 1 << 14)
_MOST_SHOTS_AT_ONCE = 1 << 16
_BYTES_FOR_BITS = 1 << 27
"""The memory that a batch may take for all but its quantum terms."""
_BYTES_PER_AXIS = 64


class CompiledSampler(NamedTuple):
    """The circuits of one shape, made ready for `sample`."""

    circuits: list[int]
    """The indices of its circuits among all that were compiled together."""
    operations: list[Operation]
    qubits: int
    clbits: list[list[int]]
    """For each circuit, the literal that each clbit holds in the end."""
    last_nodes: list[LogicNode]
    """The nodes of the logic that only those literals need."""
    peak_terms: int
    """The most terms that one factor of the state had in a trial shot."""
    batch_size: int
    """The most shots that should be sampled at once."""

    @property
    def has_calls(self) -> bool:
        return any(isinstance(operation.effect, CallSubroutine) for operation in self.operations)


def waits_in(operations: Iterable[Operation]) -> set[Span]:
    """The spans of the protocol's rounds whose duration the noise of these operations depends on."""
    effects = (operation.effect for operation in operations)
    return {effect.wait.rounds for effect in effects if isinstance(effect, ApplyChannel | ApplyDamping) and effect.wait}


@rare_collections()  # Of garbage: Python would scan the many new objects again and again.
def compile_samplers(
    listings: Sequence[Listing], sizes: Sequence[tuple[int, int]], most_terms: int = MOST_TERMS
) -> list[CompiledSampler]:
    """One sampler for each shape among the listings, whose circuits have these numbers of qubits and clbits.

    Raises TooLargeError if, in every order, a factor of the state outgrows `most_terms`.
    """
    logic = Logic()
    shapes = shapes_of(listings, [CircuitSize(*size) for size in sizes], logic)
    for shape in shapes:
        shape.events = list(with_coins_first(shape.events, shape.changes, logic))
    limits = [limit for limit in _TERMS_TO_TRY if limit < most_terms] + [most_terms]
    return [in_best_order(partial(_compile_in_order, shape, logic), limits, _ORDERS) for shape in shapes]


def _compile_in_order(shape: Shape, logic: Logic, order: Order, most_terms: int) -> CompiledSampler:
    """The sampler of a shape with its events in this order, if a trial shot stays within `most_terms`.

    The order is judged by a shot of its own. To try another whenever a real shot grew large would bias the shots.
    """
    builder = OperationBuilder(logic, changes=shape.changes)
    kept_qubits = ()  # Only measured bits are wanted, and no qubit's final state.
    operations = builder.operations(order(shape.events, kept_qubits))
    trial = _trial_shot(operations, shape.qubits, most_terms)

    most_clbits = max(map(len, shape.clbits))
    bytes_per_shot = len(trial.nodes) + 2 * most_clbits + _BYTES_PER_AXIS * builder.axis_map.size
    batch_size = max(1, min(_MOST_SHOTS_AT_ONCE, _BYTES_FOR_BITS // bytes_per_shot))
    final_literals = set[int]().union(*_distinct_lists(shape.clbits).values())
    last_nodes = builder.new_nodes_for(final_literals)
    return CompiledSampler(
        shape.circuits, operations, shape.qubits, shape.clbits, last_nodes, trial.states.peak_terms, batch_size
    )


def _trial_shot(operations: Sequence[Operation], qubits: int, most_terms: int) -> Batch:
    """One shot with a fixed seed, in which no time passes and every call gives zeros without being made."""
    start = Batch.fresh(1, qubits, most_terms)
    start.waits = dict.fromkeys(waits_in(operations), np.zeros(1))
    without_calls = []
    for operation in operations:
        if isinstance(operation.effect, CallSubroutine):
            start.nodes.update(dict.fromkeys(operation.effect.result_nodes, False))
            operation = operation._replace(condition=FALSE)
        without_calls.append(operation)
    (trial,) = run_operations(start, without_calls, RandomSource(np.random.default_rng(0)))
    return trial


def _distinct_lists(lists: Iterable[list[int]]) -> dict[int, list[int]]:
    """Each list once, by its id. Circuits that were compiled from one text share their list of clbits."""
    return {id(literals): literals for literals in lists}


def sample(
    sampler: CompiledSampler,
    runs: Sequence[tuple[int, float]],
    shots: int,
    seed: int,
    waits: Mapping[Span, Reals] | None = None,
) -> Bools:
    """The measured bits, indexed by shot, then by run, then by clbit.

    A run is a place in `sampler.circuits`, with a factor on the chances of that circuit's noise. `waits` has, for each
    span of `waits_in`, the seconds that it lasts in each shot. The caller keeps to the sampler's `batch_size`.
    """
    start = _batch_of_runs(sampler, runs, shots, waits or {})
    most_clbits = max(map(len, sampler.clbits))
    rows = np.zeros((shots * len(runs), most_clbits), bool)
    clbit_lists = _distinct_lists(sampler.clbits)
    list_of_circuit = np.array([id(literals) for literals in sampler.clbits], np.uint64)

    for batch in run_operations(start, sampler.operations, RandomSource(np.random.default_rng(seed))):
        batch.evaluate(sampler.last_nodes)
        for list_id, literals in clbit_lists.items():
            members = np.flatnonzero(list_of_circuit[batch.circuits] == list_id)
            if len(members):
                rows[batch.shots[members], : len(literals)] = batch.rows(literals)[members]
    return rows.reshape(len(runs), shots, most_clbits).swapaxes(0, 1)


def _batch_of_runs(
    sampler: CompiledSampler, runs: Sequence[tuple[int, float]], shots: int, waits: Mapping[Span, Reals]
) -> Batch:
    """A fresh batch with all the shots of the first run, then those of the second, and so on."""
    circuits, noise_factors = zip(*runs, strict=True)
    batch = Batch.fresh(shots * len(runs), sampler.qubits)
    batch.circuits = np.repeat(circuits, shots)
    if len(set(noise_factors)) == 1:
        batch.noise_factor = float(noise_factors[0])
    else:
        batch.noise_factor = np.repeat(noise_factors, shots)
    batch.waits = {rounds: np.tile(seconds, len(runs)) for rounds, seconds in waits.items()}
    return batch
