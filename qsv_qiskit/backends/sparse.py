"""The backend "sparse"."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate

from ..compiler.compiled import Compiled, CompiledProtocol, R
from ..compiler.forcing import impossible_branch
from ..results.decoder import Bits
from ..results.runs import Samples
from ..simulation.actions import Action, Listing
from ..simulation.arrays import Integers, Reals
from ..simulation.events import TooLargeError, events_labelled_by_clbit
from ..simulation.orders import gates_late, measurements_early
from ..simulation.sampling import batch as sampler
from ..simulation.sampling.batch import Batch, RandomSource
from ..simulation.sampling.factors import TERMS_PER_BATCH, States
from ..simulation.sampling.masks import mask_of_shots
from ..simulation.sampling.operations import Collapse, Operation, OperationBuilder
from ..simulation.sampling.sampler import CompiledSampler, compile_samplers, sample, waits_in
from ..support.seeds import child_seed
from .batches import Work, run_batches
from .segments import Segment, SegmentSimulator, ShotGroups, Shots

_WIDE = 4
_SECONDS_PER_STEP, _SECONDS_PER_TERM = 15e-6, 8e-9
_SHOTS_PER_SEGMENT = 1 << 14
_SHOTS_KEPT_OF_A_CURVE = 1 << 15


def seconds_for(script: CompiledSampler, shots: int, circuits: int | None = None) -> float:
    """For all its circuits, or so many. Fitted to noisy runs on one core; shots that share their states take less."""
    together = shots * (len(script.circuits) if circuits is None else circuits)
    return len(script.operations) * (_SECONDS_PER_STEP + together * (1 + script.peak_terms) * _SECONDS_PER_TERM)


def sampled(
    scripts: Sequence[CompiledSampler],
    shots: int,
    seed: int,
    workers: int | None,
    noise: Sequence[float] = (1.0,),
    waited: Callable[[range], Reals] | None = None,
) -> list[list[Bits]]:
    """For each factor on the `noise`, each circuit's measured bits. `waited` has each shot's seconds in some rounds."""
    works, owners = [], []
    for script in scripts:
        runs = list(product(range(len(script.circuits)), range(len(noise))))
        together = max(1, script.batch_size // shots)
        waits = {rounds: waited(rounds) for rounds in waits_in(script.operations)} if waited else None
        for own in (runs[start : start + together] for start in range(0, len(runs), together)):
            arguments = script, [(circuit, noise[level]) for circuit, level in own]
            seconds = (setup := seconds_for(script, 0)), seconds_for(script, 1, len(own)) - setup
            memory = max(script.peak_terms, TERMS_PER_BATCH) * sampler.BYTES_PER_TERM
            works.append(Work(arguments, *seconds, memory, script.batch_size, waits))
            owners.append([(script.circuits[at], level, len(script.clbits[at])) for at, level in own])
    # A subroutine holds the parties' own code and objects, which stay in this process.
    batches = run_batches(sample, works, shots, seed, 1 if any(each.has_calls for each in scripts) else workers)
    found = {
        (circuit, level): rows[:, at, :width]
        for rows, own in zip(batches, owners, strict=True)
        for at, (circuit, level, width) in enumerate(own)
    }
    return [[found[circuit, level] for circuit in range(len(found) // len(noise))] for level in range(len(noise))]


class _Held(NamedTuple):
    """The state of one shot of a batch."""

    states: States
    place: int


class _ByReference(Gate):  # type: ignore[misc]
    """A wide unitary whose matrix is no parameter, since Qiskit copies those into a circuit for each use."""

    def __init__(self, gate: Gate) -> None:
        super().__init__("unitary_by_reference", gate.num_qubits, [])
        self._gate = gate

    def __array__(self, dtype: object = None, copy: object = None) -> object:
        return self._gate.params[0]


class Sparse(SegmentSimulator, called="sparse"):
    def scripts(self, parts: Sequence[CompiledProtocol], most_terms: int = sampler.MOST_TERMS) -> list[CompiledSampler]:
        sizes = [(part.outline.num_qubits, part.num_clbits) for part in parts]
        return compile_samplers(self.listings(parts), sizes, most_terms)

    def listings(self, parts: Sequence[CompiledProtocol]) -> list[Listing]:
        return self.noise.listings(parts, with_calls=True)

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        with _advised(advice):
            self.scripts([part])

    def runnable(self, program: Compiled[R]) -> Compiled[R]:
        return program.for_sampler()

    def measure(
        self, program: Compiled, shots: int, seed: int, waited: Callable[[range], Reals] | None = None
    ) -> Sequence[Bits]:
        with _advised(program.advice(), not program.has_calls):
            return sampled(self.scripts(program.parts), shots, seed, self.options.workers, waited=waited)[0]

    def at_strengths(self, program: Compiled, factors: Sequence[float], shots: int, seed: int) -> Iterator[Samples]:
        """A run for each factor on the chances of its noise. They are more shots of the same work."""
        together = max(1, min(len(factors), _SHOTS_KEPT_OF_A_CURVE // shots))
        self.check_ready_for(program, shots * together)
        with _advised(program.advice(), not program.has_calls):
            scripts = self.scripts(program.parts)
            for start in range(0, len(factors), together):
                own = factors[start : start + together]
                runs = sampled(scripts, shots, child_seed(seed, start), self.options.workers, own)
                for factor, bits in zip(own, runs, strict=True):
                    yield (self if factor else Sparse()).checked_samples(program, bits, shots, seed)

    def advanced(self, crowd: ShotGroups, segment: Segment, generator: np.random.Generator) -> ShotGroups:
        return self.after(segment.actions(self.noise), crowd, segment, generator)

    def after(
        self,
        actions: Sequence[Action],
        crowd: ShotGroups,
        segment: Segment,
        generator: np.random.Generator,
        waited: Callable[[range, Integers], Reals] | None = None,
    ) -> ShotGroups:
        """`actions` are the segment's, with their noise."""
        qubits = segment.circuit.num_qubits
        order = measurements_early if segment.has_gates_in_parts else gates_late
        events = list(events_labelled_by_clbit(actions))
        builder = OperationBuilder(segment.logic, crowd.axis_map, segment.forced)
        steps, groups = builder.operations(order(events, range(qubits))), list[Shots]()
        try:
            with _advised("Use fewer qubits, or measure them sooner."):
                for start, sources in _batches(crowd.groups, segment):
                    if waited:
                        shots = np.array([group.shot for group in sources])[start.circuits]
                        start.waits = {rounds: waited(rounds, shots) for rounds in waits_in(steps)}
                    for batch in sampler.run_operations(start, steps, RandomSource(generator)):
                        groups += _regrouped(batch, sources, steps)
        except sampler.ImpossibleOutcomeError:
            raise impossible_branch(self.is_noisy) from None
        return crowd._replace(groups=groups, axis_map=builder.axis_map)

    def stand_in(self, gate: Gate) -> Gate:
        if gate.name != "unitary" or gate.num_qubits < _WIDE:
            return gate
        if id(gate) not in self._references:
            self._references[id(gate)] = _ByReference(gate)
        return self._references[id(gate)]

    @cached_property
    def _references(self) -> dict[int, Gate]:
        return {}


def _batches(groups: Sequence[Shots], segment: Segment) -> Iterator[tuple[Batch, list[Shots]]]:
    """Each batch comes with some groups, and a shot's entry in its `circuits` is the place of its group."""
    by_states: dict[States | None, list[Shots]] = {}
    for group in groups:
        by_states.setdefault(group.state.states if isinstance(group.state, _Held) else None, []).append(group)
    for states, own in by_states.items():
        ends = np.cumsum([group.number for group in own])
        places = np.array([group.state.place if isinstance(group.state, _Held) else 0 for group in own])
        known = {node: np.array([group.bits >> node & 1 for group in own], bool) for node in segment.earlier_nodes}
        for first in range(0, ends[-1], _SHOTS_PER_SEGMENT):
            sources = np.searchsorted(ends, np.arange(first, min(first + _SHOTS_PER_SEGMENT, ends[-1])), "right")
            batch = Batch.fresh(len(sources), segment.circuit.num_qubits)
            batch.states, batch.circuits = states.of_shots(places[sources]) if states else batch.states, sources
            batch.nodes.update((node, mask_of_shots(values, sources)) for node, values in known.items())
            yield batch, own


def _regrouped(batch: Batch, sources: Sequence[Shots], steps: Sequence[Operation]) -> Iterator[Shots]:
    """Shots stay together if they came from one group, measured the same, and have the same state."""
    nodes = [step.effect.node for step in steps if isinstance(step.effect, Collapse) and step.effect.node is not None]
    outcomes, places, counts = batch.rows([2 * node for node in nodes]), [0], [1]
    if len(batch.shots) > 1:
        places, counts = _distinct(
            [batch.circuits, *np.packbits(outcomes, axis=1).T, *batch.states.distinguishing_columns()]
        )
    by_node = np.zeros((len(places), max(nodes, default=0) + 1), bool)
    by_node[:, nodes] = outcomes[places]
    for place, count, row in zip(places, counts, np.packbits(by_node, axis=1, bitorder="little"), strict=True):
        source = sources[batch.circuits[place]]
        yield Shots(
            _Held(batch.states, place), source.bits | int.from_bytes(row.tobytes(), "little"), count, source.shot
        )


def _distinct(columns: Sequence[np.ndarray]) -> tuple[list[int], list[int]]:
    """The place of one of each kind of row, and how many there are of it."""
    kinds = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        _, places, kinds, counts = np.unique(kinds * (int(column.max()) + 1) + column, True, True, True)
        if len(places) == len(kinds):
            break
    return places.tolist(), counts.tolist()


@contextmanager
def _advised(advice: str, aer_may_do: bool = True) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        other = " Or try the backend 'aer'." * aer_may_do
        raise TooLargeError(f"{error} More would exhaust memory or time. {advice}{other}") from None
