"""Take groups of shots through a segment on the sparse sampler.

Between two segments, shots with the same outcomes and state are one group (`Shots`). The sampler wants a `Batch` with
an entry for each shot. So the groups are spread out into batches, run, and gathered again. A group of 100 shots in |+⟩
that is measured becomes a batch of 100, and then two groups of about 50.

A *node* is the number of a Boolean expression in the segment's `Logic`, such as one measured bit. A group's `bits` has
the value of node k as its bit k.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..simulation.actions import Span
from ..simulation.arrays import Complex, Integers, Reals
from ..simulation.sampling.batch import Batch, RandomSource, run_operations
from ..simulation.sampling.factors import States
from ..simulation.sampling.masks import mask_of_shots
from ..simulation.sampling.matrices import MatrixChoices, PlacedMatrices
from ..simulation.sampling.operations import Collapse, Operation
from ..simulation.sampling.sampler import waits_in
from .segments import Segment, ShotGroups, Shots

_MOST_SHOTS_PER_BATCH = 1 << 14
_MOST_ENTRIES = 1 << 21
"""Of the density matrices that are worked out at once."""


class _StateInBatch(NamedTuple):
    """A group's quantum state: that of the shot at this place in an earlier batch."""

    states: States
    place: int


def groups_after(
    operations: Sequence[Operation],
    groups: Sequence[Shots],
    segment: Segment,
    generator: np.random.Generator,
    waited: Callable[[Span, Integers], Reals] | None,
) -> list[Shots]:
    """The groups into which these fall under the segment's operations.

    On fibre, `waited` gives the seconds that a span of rounds lasts in the shots with some numbers.
    """
    new_groups: list[Shots] = []
    for states, sources in _by_earlier_batch(groups).items():
        for start in _batches_of(sources, states, segment):
            if waited:
                shot_numbers = np.array([group.shot for group in sources])[start.circuits]
                start.waits = {rounds: waited(rounds, shot_numbers) for rounds in waits_in(operations)}
            for batch in run_operations(start, operations, RandomSource(generator)):
                new_groups += _regrouped(batch, sources, operations)
    return new_groups


def densities_of(shot_groups: ShotGroups, qubits: Sequence[int]) -> Iterator[Complex]:
    """Yield the density matrix of these qubits in each group, a few groups at a time."""
    assert shot_groups.axis_map is not None
    axis_map = shot_groups.axis_map.copy()
    identity = MatrixChoices([np.eye(1 << len(qubits), dtype=complex)])
    on_the_qubits = PlacedMatrices(identity, tuple(map(axis_map.axis_of, qubits)))
    for states, groups in _by_earlier_batch(shot_groups.groups).items():
        assert states is not None
        places = _places_of(groups)
        at_once = max(1, _MOST_ENTRIES // (identity.size**2 * states.peak_terms))
        for start in range(0, len(places), at_once):
            some = states.of_shots(places[start : start + at_once])
            densities = some.densities(on_the_qubits, np.arange(some.shots))
            densities = np.broadcast_to(densities, (some.shots, identity.size, identity.size))
            yield densities / np.trace(densities, axis1=1, axis2=2)[:, None, None]


def _places_of(groups: Sequence[Shots]) -> Integers:
    """Each group's place in the batch that it came from."""
    return np.array([group.state.place if isinstance(group.state, _StateInBatch) else 0 for group in groups])


def _by_earlier_batch(groups: Sequence[Shots]) -> dict[States | None, list[Shots]]:
    """The groups, sorted by the states of the batch that they came from. Those with no state yet are under None."""
    groups_by_states: dict[States | None, list[Shots]] = {}
    for group in groups:
        states = group.state.states if isinstance(group.state, _StateInBatch) else None
        groups_by_states.setdefault(states, []).append(group)
    return groups_by_states


def _batches_of(groups: Sequence[Shots], states: States | None, segment: Segment) -> Iterator[Batch]:
    """Spread groups whose states lie in `states` out into batches. A batch's `circuits` has each shot's group."""
    group_ends = np.cumsum([group.number for group in groups])
    total_shots = group_ends[-1]
    places = _places_of(groups)
    earlier_values = {
        node: np.array([(group.bits >> node) & 1 for group in groups], bool) for node in segment.earlier_nodes
    }
    for first in range(0, total_shots, _MOST_SHOTS_PER_BATCH):
        shots = np.arange(first, min(first + _MOST_SHOTS_PER_BATCH, total_shots))
        group_of_shot = np.searchsorted(group_ends, shots, side="right")
        batch = Batch.fresh(len(shots), segment.circuit.num_qubits)
        if states:
            batch.states = states.of_shots(places[group_of_shot])
        batch.circuits = group_of_shot
        for node, values in earlier_values.items():
            batch.nodes[node] = mask_of_shots(values, group_of_shot)
        yield batch


def _regrouped(batch: Batch, sources: Sequence[Shots], operations: Sequence[Operation]) -> Iterator[Shots]:
    """Gather a batch's shots into groups: those that came from one source, measured the same and have one state."""
    effects = (operation.effect for operation in operations)
    measured_nodes = [effect.node for effect in effects if isinstance(effect, Collapse) and effect.node is not None]
    outcomes = batch.rows([2 * node for node in measured_nodes])  # A node's literal is twice its number.

    # One shot of each new group stands for it.
    places = [0]
    counts = [1]
    if len(batch.shots) > 1:
        outcome_columns = np.packbits(outcomes, axis=1).T
        places, counts = _distinct_rows([batch.circuits, *outcome_columns, *batch.states.distinguishing_columns()])

    values_by_node = np.zeros((len(places), max(measured_nodes, default=0) + 1), bool)
    values_by_node[:, measured_nodes] = outcomes[places]
    packed_rows = np.packbits(values_by_node, axis=1, bitorder="little")
    for place, count, packed_row in zip(places, counts, packed_rows, strict=True):
        source = sources[batch.circuits[place]]
        new_bits = int.from_bytes(packed_row.tobytes(), "little")
        yield Shots(_StateInBatch(batch.states, place), source.bits | new_bits, count, source.shot)


def _distinct_rows(columns: Sequence[np.ndarray]) -> tuple[list[int], list[int]]:
    """For each distinct row of a table of whole numbers: the place where it first stands, and how often it does."""
    row_ids = np.zeros(len(columns[0]), np.int64)  # Equal for rows that agree in the columns so far.
    for column in columns:
        keys = row_ids * (int(column.max()) + 1) + column
        _, places, row_ids, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        if len(places) == len(row_ids):  # All rows differ already.
            break
    return places.tolist(), counts.tolist()
