"""Sample circuits on a product of sparse factors. Shots go together until an outcome parts them."""

from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..party.logic import Logic
from ..support.limits import available_memory
from .actions import PAULIS, Listing
from .events import Clbits, Order, in_best_order
from .factors import PlacedMatrix, ProductState
from .steps import APPLY, COLLAPSE, FLIP, FORCE, Evaluator, Step, Stepper, with_changes

MOST_TERMS = 1 << 21
_TERMS_TO_TRY = (1 << 9, 1 << 14)
BYTES_PER_TERM = 400
_IMPOSSIBLE = 1e-18
"""The square of the least amplitude that the walk follows, so that each of its branches can be forced."""

State = TypeVar("State", covariant=True)


class ImpossibleOutcomeError(Exception):
    """An outcome was forced that has no chance."""


class Shots(NamedTuple, Generic[State]):
    """Some shots that have had the same outcomes so far."""

    state: State
    bits: int
    """One for each node of the logic, as `Evaluator` takes them."""
    number: int


class Script(NamedTuple):
    """A circuit, ready to be sampled in any process."""

    steps: list[Step]
    qubits: int
    clbits: list[int]
    """The literal that each clbit holds in the end."""
    stores: Evaluator
    peak: int
    """The most terms of one factor in a trial shot."""

    @property
    def work(self) -> int:
        """Of one shot, in operations on a state of a few terms; each takes about 2 µs."""
        return len(self.steps) * (1 + self.peak // 32)


def scripts_of(
    listings: Sequence[Listing], sizes: Sequence[tuple[int, int]], most_terms: int = MOST_TERMS
) -> list[Script]:
    """A script for each listing, whose circuit has these numbers of qubits and clbits."""
    known: dict[int, tuple[Script, dict[int, list[int]]]] = {}
    scripts = []
    for listing, size in zip(listings, sizes, strict=True):
        if id(listing.template) not in known:
            known[id(listing.template)] = _script(listing, *size, most_terms)
        script, places = known[id(listing.template)]
        scripts.append(script._replace(steps=with_changes(script.steps, places, listing.changes)))
    return scripts


def _script(listing: Listing, qubits: int, width: int, most_terms: int) -> tuple[Script, dict[int, list[int]]]:
    clbits = Clbits(Logic())
    events = clbits.events(listing.template, listing.logic)
    held = [clbits.held_in(clbit) for clbit in range(width)]

    # The order is chosen by a shot of its own. To try again whenever a real shot grew large would bias the shots.
    def attempt(order: Order, terms: int) -> tuple[Script, dict[int, list[int]]]:
        steps, places = Stepper(clbits.logic).steps(order(events, ()), qubits)
        (trial,) = advance(fresh_shots(1, qubits, terms), steps, np.random.default_rng(0))
        return Script(steps, qubits, held, Evaluator(clbits.logic, held), trial.state.peak), places

    return in_best_order(attempt, [*(terms for terms in _TERMS_TO_TRY if terms < most_terms), most_terms])


def fresh_shots(number: int, qubits: int = 0, most_terms: int = MOST_TERMS) -> Shots[ProductState]:
    if most_terms > _TERMS_TO_TRY[-1]:
        most_terms = min(most_terms, available_memory() // (BYTES_PER_TERM + qubits // 2))
    state = ProductState(most_terms)
    state.widen(qubits)
    return Shots(state, 0, number)


def sample(script: Script, shots: int, seed: int) -> NDArray[np.bool_]:
    """A row of clbits for each shot."""
    generator = np.random.default_rng(seed)
    literals = np.array(script.clbits, dtype=int)
    size = max(script.clbits, default=0) // 16 + 1
    rows, repeats = bytearray(), []
    for _, bits, number in advance(fresh_shots(shots, script.qubits), script.steps, generator):
        rows += (script.stores.evaluated(bits) % (1 << 8 * size)).to_bytes(size, "little")
        repeats.append(number)
    nodes = np.unpackbits(np.frombuffer(rows, np.uint8).reshape(len(repeats), size), axis=1, bitorder="little")
    clbits = nodes[:, literals >> 1] != (literals & 1)
    return clbits[generator.permutation(np.repeat(np.arange(len(repeats)), repeats))]


def advance(
    start: Shots[ProductState], steps: Sequence[Step], generator: np.random.Generator
) -> Iterator[Shots[ProductState]]:
    """Take the steps, which changes the state of `start`. Gives the shots in groups with equal outcomes."""
    waiting = [(0, start)]
    while waiting:
        first, (state, bits, number) = waiting.pop()
        flip, apply = state.flip, state.apply
        for following, (kind, wire, detail, literal, condition) in enumerate(steps[first:], first + 1):
            if condition is not None and not (condition.evaluated(bits) >> (literal >> 1) ^ literal) & 1:
                continue
            if kind == FLIP:
                flip(detail, wire)
            elif kind == APPLY:
                apply(detail)
            elif kind == COLLAPSE:
                chance = state.chance_of(wire, 1)
                ones = number * int(chance) if chance in (0, 1) else int(generator.binomial(number, chance))
                # The smaller group goes first, so that few states wait.
                outcome = int(ones == number or 0 < 2 * ones < number)
                if 0 < ones < number:
                    others, other = number - ones if outcome else ones, state.copy()
                    other.collapse(wire, 1 - outcome, 1 - chance if outcome else chance)
                    waiting.append((following, Shots(other, bits if outcome else bits | detail, others)))
                    number -= others
                state.collapse(wire, outcome, chance if outcome else 1 - chance)
                if outcome:
                    bits |= detail
            elif kind == FORCE:
                chance = state.chance_of(wire, bool(detail))
                if chance < _IMPOSSIBLE:
                    raise ImpossibleOutcomeError
                state.collapse(wire, bool(detail), chance)
                bits |= detail
            else:
                drawn = generator.multinomial(number, detail).tolist()
                (number, pauli), *rest = sorted((count, pauli) for pauli, count in enumerate(drawn) if count)
                for count, each in rest:
                    waiting.append((following, Shots(_disturbed(state.copy(), wire, each), bits, count)))
                _disturbed(state, wire, pauli)
        yield Shots(state, bits, number)


def _disturbed(state: ProductState, wire: int, pauli: int) -> ProductState:
    if pauli:
        state.apply(PlacedMatrix(PAULIS[pauli], (wire,)))
    return state
