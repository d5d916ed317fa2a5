"""The backend "sparse": our own sampler, which keeps only the basis states that have an amplitude, its *terms*.

The sampler itself is in `simulation/sampling`. This file gives it a program's circuits, with their noise, as
*listings*, which are flat lists of actions. It compiles those into one `CompiledSampler` for all circuits of a shape.
"""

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
from ..simulation.actions import Action, Listing, Span
from ..simulation.arrays import Integers, Reals
from ..simulation.events import events_labelled_by_clbit
from ..simulation.orders import gates_late, measurements_early
from ..simulation.sampling.batch import BYTES_PER_TERM, MOST_TERMS, ImpossibleOutcomeError
from ..simulation.sampling.factors import TERMS_PER_BATCH
from ..simulation.sampling.operations import ApplyChannel, ApplyDamping, Collapse, OperationBuilder
from ..simulation.sampling.sampler import CompiledSampler, compile_samplers, sample, waits_in
from ..support.errors import TooLargeError
from ..support.seeds import child_seed
from .batches import Work, run_batches
from .segments import Segment, SegmentSimulator, ShotGroups
from .sparse_groups import groups_after

_LEAST_QUBITS_BY_REFERENCE = 4
_SECONDS_PER_OPERATION = 15e-6
_SECONDS_PER_TERM = 8e-9
_SHOTS_KEPT_OF_A_CURVE = 1 << 15
"""The most shots, over all strengths of a noise curve, whose bits are held at once."""


class Sparse(SegmentSimulator, called="sparse"):
    """The simulator for circuits whose states have few terms, however many qubits they have."""

    def listings(self, parts: Sequence[CompiledProtocol]) -> list[Listing]:
        """The actions of each circuit, with its noise and its calls of classical functions."""
        return self.noise.listings(parts, with_calls=True)

    def samplers(self, parts: Sequence[CompiledProtocol], most_terms: int = MOST_TERMS) -> list[CompiledSampler]:
        """One sampler for each shape among the circuits. Raises TooLargeError if a state outgrows `most_terms`."""
        sizes = [(part.outline.num_qubits, part.num_clbits) for part in parts]
        return compile_samplers(self.listings(parts), sizes, most_terms)

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        with _advice_if_too_large(advice):
            self.samplers([part])

    def runnable(self, program: Compiled[R]) -> Compiled[R]:
        return program.for_sampler()

    def measure(
        self, program: Compiled, shots: int, seed: int, waited: Callable[[Span], Reals] | None = None
    ) -> Sequence[Bits]:
        """Sample each part's bits. On fibre, `waited` gives the seconds that a span of rounds lasts in each shot."""
        with _advice_if_too_large(program.advice(), suggest_aer=not program.has_calls):
            (bits,) = sample_circuits(self.samplers(program.parts), shots, seed, self.options.workers, waited=waited)
            return bits

    def at_strengths(self, program: Compiled, factors: Sequence[float], shots: int, seed: int) -> Iterator[Samples]:
        """Run the program once for each factor on the chances of its noise. The runs are more shots of one work."""
        runs_at_once = max(1, min(len(factors), _SHOTS_KEPT_OF_A_CURVE // shots))
        self.check_ready_for(program, shots * runs_at_once)
        with _advice_if_too_large(program.advice(), suggest_aer=not program.has_calls):
            samplers = self.samplers(program.parts)
            for start in range(0, len(factors), runs_at_once):
                some_factors = factors[start : start + runs_at_once]
                runs = sample_circuits(samplers, shots, child_seed(seed, start), self.options.workers, some_factors)
                for factor, bits in zip(some_factors, runs, strict=True):
                    # The run at the factor 0 is checked and labelled as one without noise.
                    backend = self if factor else Sparse()
                    yield backend.checked_samples(program, bits, shots, seed)

    def advanced(self, shot_groups: ShotGroups, segment: Segment, generator: np.random.Generator) -> ShotGroups:
        return self.after(segment.actions(self.noise), shot_groups, segment, generator)

    def after(
        self,
        actions: Sequence[Action],
        shot_groups: ShotGroups,
        segment: Segment,
        generator: np.random.Generator,
        waited: Callable[[Span, Integers], Reals] | None = None,
    ) -> ShotGroups:
        """The shots after these `actions`, which are the segment's with their noise.

        On fibre, `waited` gives the seconds that a span of rounds lasts in the shots with some numbers.
        """
        all_qubits = range(segment.circuit.num_qubits)
        order = measurements_early if segment.has_gates_in_parts else gates_late
        events = list(events_labelled_by_clbit(actions))
        builder = OperationBuilder(segment.logic, shot_groups.axis_map, segment.forced)
        operations = builder.operations(order(events, all_qubits))
        try:
            with _advice_if_too_large("Use fewer qubits, or measure them sooner."):
                groups = groups_after(operations, shot_groups.groups, segment, generator, waited)
        except ImpossibleOutcomeError:
            raise impossible_branch(self.is_noisy) from None
        return shot_groups._replace(groups=groups, axis_map=builder.axis_map)

    def stand_in(self, gate: Gate) -> Gate:
        """The gate itself, or for a wide matrix a gate that only refers to it, and is the same for every use."""
        if gate.name != "unitary" or gate.num_qubits < _LEAST_QUBITS_BY_REFERENCE:
            return gate
        if id(gate) not in self._references:
            self._references[id(gate)] = _ByReference(gate)
        return self._references[id(gate)]

    @cached_property
    def _references(self) -> dict[int, Gate]:
        """The stand-in of each wide gate so far, by that gate's id."""
        return {}


class _ByReference(Gate):  # type: ignore[misc]
    """A wide unitary whose matrix is no parameter, since Qiskit copies those into a circuit for each use."""

    def __init__(self, gate: Gate) -> None:
        super().__init__("unitary_by_reference", gate.num_qubits, [])
        self._gate = gate

    def __array__(self, dtype: object = None, copy: object = None) -> object:
        return self._gate.params[0]


def seconds_for(sampler: CompiledSampler, shots: int, circuits: int | None = None) -> float:
    """Estimate the time for so many shots of each of the sampler's circuits, or of only that number of `circuits`.

    Shots share one version of a state until a measurement or some noise tells them apart. The constants were fitted to
    runs on one core.
    """
    if circuits is None:
        circuits = len(sampler.circuits)
    outcomes = 1  # The most combinations of outcomes so far.
    hits = 0.0  # The mean number of shots that some noise has hit so far.
    versions = 0.0  # Summed over the operations.
    for effect, _, _ in sampler.operations:
        if isinstance(effect, Collapse):
            outcomes = min(shots, 2 * outcomes)
        elif isinstance(effect, ApplyChannel | ApplyDamping):
            hits += shots * effect.chance
        versions += min(shots, outcomes * (1 + hits))
    terms = circuits * (shots * len(sampler.operations) + versions * sampler.peak_terms)
    return len(sampler.operations) * _SECONDS_PER_OPERATION + terms * _SECONDS_PER_TERM


class _Run(NamedTuple):
    """One of a sampler's circuits under one factor on its noise."""

    circuit: int
    """Its index among the circuits of that sampler."""
    level: int
    """The index of the factor."""


def sample_circuits(
    samplers: Sequence[CompiledSampler],
    shots: int,
    seed: int,
    workers: int | None,
    noise_factors: Sequence[float] = (1.0,),
    waited: Callable[[Span], Reals] | None = None,
) -> list[list[Bits]]:
    """The measured bits of all the samplers' circuits, indexed by the factor on the noise and then by circuit.

    On fibre, `waited` gives the seconds that a span of rounds lasts in each shot.
    """
    works = []
    contents = []  # The sampler and the runs of each work.
    for sampler in samplers:
        waits = {rounds: waited(rounds) for rounds in waits_in(sampler.operations)} if waited else None
        for runs in _runs_that_share_a_batch(sampler, len(noise_factors), shots):
            works.append(_work_of(sampler, runs, shots, noise_factors, waits))
            contents.append((sampler, runs))

    if any(sampler.has_calls for sampler in samplers):
        workers = 1  # A subroutine holds the parties' own code and objects, which stay in this process.
    rows_of_works = run_batches(sample, works, shots, seed, workers)

    bits_by_level: list[dict[int, Bits]] = [{} for _ in noise_factors]
    for rows, (sampler, runs) in zip(rows_of_works, contents, strict=True):
        for place, run in enumerate(runs):
            num_clbits = len(sampler.clbits[run.circuit])
            bits_by_level[run.level][sampler.circuits[run.circuit]] = rows[:, place, :num_clbits]
    return [[bits[circuit] for circuit in range(len(bits))] for bits in bits_by_level]


def _runs_that_share_a_batch(sampler: CompiledSampler, levels: int, shots: int) -> list[list[_Run]]:
    """Each circuit at each level of noise, in lists of as many runs as fill one of the sampler's batches."""
    runs = [_Run(circuit, level) for circuit, level in product(range(len(sampler.circuits)), range(levels))]
    runs_at_once = max(1, sampler.batch_size // shots)
    return [runs[start : start + runs_at_once] for start in range(0, len(runs), runs_at_once)]


def _work_of(
    sampler: CompiledSampler,
    runs: Sequence[_Run],
    shots: int,
    noise_factors: Sequence[float],
    waits: dict[Span, Reals] | None,
) -> Work:
    """The work of sampling these runs together."""
    setup_seconds = len(sampler.operations) * _SECONDS_PER_OPERATION
    return Work(
        arguments=(sampler, [(run.circuit, noise_factors[run.level]) for run in runs]),
        setup_seconds=setup_seconds,
        shot_seconds=(seconds_for(sampler, shots, circuits=len(runs)) - setup_seconds) / shots,
        state_bytes=max(sampler.peak_terms, TERMS_PER_BATCH) * BYTES_PER_TERM,
        batch_size=sampler.batch_size,
        waits=waits,
    )


@contextmanager
def _advice_if_too_large(advice: str, suggest_aer: bool = True) -> Iterator[None]:
    """Add what the user can do to a TooLargeError from within."""
    try:
        yield
    except TooLargeError as error:
        message = f"{error} More would exhaust memory or time. {advice}"
        if suggest_aer:
            message += " Or try the backend 'aer'."
        raise TooLargeError(message) from None
