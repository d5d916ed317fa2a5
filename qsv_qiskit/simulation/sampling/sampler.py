"""Circuits made ready for the sampler. Those of one shape share a script, and are sampled as more shots of it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...party.logic import Logic
from ...support.workers import rare_collections
from ..actions import Listing
from ..events import Order, in_best_order
from .batch import MOST_TERMS, Batch, Dice, advance
from .operations import Damp, Disturb, Evaluate, Junction, Step, Stepper
from .shapes import Shape, shapes_of
from .terms import Bools, Reals

_TERMS_TO_TRY = (1 << 9, 1 << 14)
_MOST_SHOTS_AT_ONCE = 1 << 16
_BYTES_FOR_BITS = 1 << 27


class Script(NamedTuple):
    circuits: list[int]
    """The places of its circuits among those that were given."""
    steps: list[Step]
    qubits: int
    clbits: list[list[int]]
    """For each circuit, the literal that each clbit holds in the end."""
    last_nodes: list[Junction]
    peak: int
    """The most terms of one factor in a trial shot."""
    batch_size: int

    @property
    def has_calls(self) -> bool:
        return any(isinstance(step.does, Evaluate) for step in self.steps)


def waits_in(steps: Iterable[Step]) -> set[range]:
    return {step.does.wait.rounds for step in steps if isinstance(step.does, Disturb | Damp) and step.does.wait}


@rare_collections()
def scripts_of(
    listings: Sequence[Listing], sizes: Sequence[tuple[int, int]], most_terms: int = MOST_TERMS
) -> list[Script]:
    """For listings whose circuits have these numbers of qubits and clbits."""
    logic = Logic()
    return [_script(shape, logic, most_terms) for shape in shapes_of(listings, sizes, logic)]


def _script(shape: Shape, logic: Logic, most_terms: int) -> Script:
    held = {literal for own in {id(own): own for own in shape.clbits}.values() for literal in own}
    width = max(map(len, shape.clbits))

    # The order is chosen by a shot of its own. To try again whenever a real shot grew large would bias the shots.
    def attempt(order: Order, terms: int) -> Script:
        stepper = Stepper(logic, changes=shape.changes)
        steps, start = stepper.steps(order(shape.events, ())), Batch.fresh(1, shape.qubits, terms)
        start.nodes.update(
            (node, False) for step in steps if isinstance(step.does, Evaluate) for node in step.does.results
        )
        start.waits = dict.fromkeys(waits_in(steps), np.zeros(1))
        without_calls = [step._replace(literal=0) if isinstance(step.does, Evaluate) else step for step in steps]
        (trial,) = advance(start, without_calls, Dice(np.random.default_rng(0)))
        bytes_per_shot = len(trial.nodes) + 2 * width + 64 * (len(stepper.wiring.free) + len(stepper.wiring.wires))
        batch_size = max(1, min(_MOST_SHOTS_AT_ONCE, _BYTES_FOR_BITS // bytes_per_shot))
        return Script(
            shape.circuits, steps, shape.qubits, shape.clbits, stepper.nodes_for(held), trial.states.peak, batch_size
        )

    return in_best_order(attempt, [*(terms for terms in _TERMS_TO_TRY if terms < most_terms), most_terms])


def sample(
    script: Script, runs: Sequence[tuple[int, float]], shots: int, seed: int, waits: Mapping[range, Reals] | None = None
) -> Bools:
    """For each shot and each run, a row of clbits. A run is one of the script's circuits, and a factor on its noise."""
    start = Batch.fresh(shots * len(runs), script.qubits)
    circuits, noise = (np.repeat(each, shots) for each in zip(*runs, strict=True))
    start.circuits, start.noise = circuits, noise if np.ptp(noise) else float(noise[0])
    start.waits = {rounds: np.tile(seconds, len(runs)) for rounds, seconds in (waits or {}).items()}
    rows = np.zeros((shots * len(runs), max(map(len, script.clbits))), bool)
    kinds = {id(own): own for own in script.clbits}
    kind_of_circuit = np.array([list(kinds).index(id(own)) for own in script.clbits])
    for batch in advance(start, script.steps, Dice(np.random.default_rng(seed))):
        batch.evaluate(script.last_nodes)
        for kind, literals in enumerate(kinds.values()):
            if len(own := np.flatnonzero(kind_of_circuit[batch.circuits] == kind)):
                rows[batch.shots[own], : len(literals)] = batch.rows(literals)[own]
    return rows.reshape(len(runs), shots, rows.shape[1]).swapaxes(0, 1)
