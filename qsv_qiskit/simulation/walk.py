"""Walk dynamic circuits through every branch at once.

Branches whose measured bits the rest of the circuit cannot tell apart form a *bundle*. Its density matrix
gives exact chances, but would hide a fault in a branch of chance 2⁻¹⁰⁰. So a bundle also keeps the
normalised states of some real branches that span those of all its branches. Amplitudes are linear: one
that vanishes in these vanishes in all, however rare, and one that does not comes with its branch.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, takewhile
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import qr

from ..compiler.compiled import CompiledProtocol
from ..party.logic import TRUE, Logic
from ..support.limits import check_memory
from ..support.progress import track
from .events import Event, Measurement, events_of
from .memory import Memory
from .reading import Action
from .transfer import Complex, Sparse

TOLERANCE = 1e-9
"""An amplitude below this, in a normalised branch, counts as zero."""

_BYTES_PER_ENTRY = 16 * 6  # Several copies of a bundle are alive during a measurement.
_UNCHECKED_BYTES = 10**8

Record = tuple[Any, ...]
"""A branch's outcomes as a chain: (earlier record, clbits, values), or () at the start."""


@dataclass
class _Bundle:
    density: Complex
    states: Complex
    records: list[Record]


class Ending(NamedTuple):
    """One bundle at the end of a circuit."""

    values: dict[int, int]
    """The value of each of the decoder's literals."""
    chance: float
    amplitude: float
    """The largest amplitude of the last measurement's outcome, within its normalised branch."""
    record: Record

    @property
    def possible(self) -> bool:
        return self.amplitude > TOLERANCE

    def measured(self) -> dict[int, int]:
        """The value of each clbit in the branch that has this amplitude."""
        values: dict[int, int] = {}
        record = self.record
        while record:
            record, clbits, outcome = record
            values = dict(zip(clbits, outcome, strict=True)) | values
        return values


class Walked(NamedTuple):
    endings: list[Ending]
    bundles: int
    """The most bundles that were alive at once."""


def check_walk_fits(bundles: int, strings: int) -> None:
    needed = bundles * strings**2 * _BYTES_PER_ENTRY
    if needed > _UNCHECKED_BYTES:
        check_memory(needed, "Walking every branch", "Use a smaller case; the lean variant verifies at any size.")


class _Walker:
    def __init__(self, memory: Memory) -> None:
        self.memory = memory
        self.bundles = {0: _Bundle(np.ones((1, 1), complex), np.ones((1, 1), complex), [()])}
        # The gates since the last measurement, and the keys to which they apply.
        self.lanes = [(Sparse.identity([0]), [0])]
        self.peak = 1
        self.last_outcomes: dict[int, tuple[float, Record]] = {0: (1.0, ())}

    def fork(self, roots: list[int]) -> "_Walker":
        other = _Walker(self.memory.narrowed(roots))
        other.bundles, other.lanes, other.peak = self.bundles, self.lanes, self.peak
        other.last_outcomes = self.last_outcomes
        return other

    def steps(self, events: Sequence[Event], needed_afterwards: list[int]) -> Iterator[None]:
        masks = (self.memory.mask(_conditions([event])) for event in reversed(events))
        wanted = list(accumulate(masks, or_, initial=self.memory.mask(needed_afterwards)))[::-1]
        for event, still_wanted in zip(events, wanted, strict=False):
            if isinstance(event, Measurement):
                self._measure(event, still_wanted)
            else:
                self._apply(event)
            yield

    def _apply(self, gate: Action) -> None:
        lanes = []
        for transfer, keys in self.lanes:
            chosen = keys if gate.literal == TRUE else [key for key in keys if self.memory.value(key, gate.literal)]
            if chosen:
                lanes.append((transfer.after(gate), chosen))
                check_walk_fits(1, len(lanes[-1][0].strings))
            if len(chosen) < len(keys):
                lanes.append((transfer, [key for key in keys if not self.memory.value(key, gate.literal)]))
        self.lanes = lanes

    def _measure(self, measurement: Measurement, wanted: int) -> None:
        update = self.memory.learn(measurement.labels, wanted)
        split = [(transfer.outcomes(measurement.qubits), keys) for transfer, keys in self.lanes]
        strings = list(dict.fromkeys(s for parts, _ in split for part in parts.values() for s in part.strings))
        row_of = {string: row for row, string in enumerate(strings)}
        check_walk_fits(len(self.bundles), len(strings))

        merging: dict[int, list[_Bundle]] = defaultdict(list)
        self.last_outcomes = {}
        for parts, keys in split:
            for outcome, part in parts.items():
                kraus = np.zeros((len(strings), part.rows.shape[1]), complex)
                kraus[[row_of[string] for string in part.strings]] = part.rows
                adjoint = kraus.conj().T
                for key in keys:
                    bundle, next_key = self.bundles[key], update(key, outcome)
                    states = kraus @ bundle.states
                    norms = np.sqrt((states.real**2 + states.imag**2).sum(axis=0))
                    best = int(norms.argmax())
                    if norms[best] >= self.last_outcomes.get(next_key, (0.0,))[0]:
                        record = (bundle.records[best], measurement.clbits, outcome)
                        self.last_outcomes[next_key] = (float(norms[best]), record)
                    if norms[best] > TOLERANCE:
                        alive = (norms > TOLERANCE).nonzero()[0]
                        records = [(bundle.records[column], measurement.clbits, outcome) for column in alive.tolist()]
                        density = kraus @ bundle.density @ adjoint
                        merging[next_key].append(_Bundle(density, states[:, alive] / norms[alive], records))
        self.bundles = {key: _merged(bundles) for key, bundles in merging.items()}
        self.peak = max(self.peak, len(self.bundles))
        self.lanes = [(Sparse.identity(self._drop_unused(strings)), list(self.bundles))]

    def _drop_unused(self, strings: list[int]) -> list[int]:
        sizes = np.abs(np.hstack([bundle.states for bundle in self.bundles.values()])).max(axis=1)
        used = np.flatnonzero(sizes > TOLERANCE**1.5)
        if len(used) < len(strings):
            for bundle in self.bundles.values():
                bundle.density, bundle.states = bundle.density[used][:, used], bundle.states[used]
        return [strings[row] for row in used]

    def endings(self, outputs: dict[int, int]) -> list[Ending]:
        return [
            Ending(
                {name: int(self.memory.value(key, literal)) for name, literal in outputs.items()},
                float(self.bundles[key].density.trace().real) if key in self.bundles else 0.0,
                amplitude,
                record,
            )
            for key, (amplitude, record) in self.last_outcomes.items()
        ]


def _merged(bundles: list[_Bundle]) -> _Bundle:
    if len(bundles) == 1:
        return bundles[0]
    density = sum((bundle.density for bundle in bundles[1:]), bundles[0].density)
    states = np.concatenate([bundle.states for bundle in bundles], axis=1)
    records = [record for bundle in bundles for record in bundle.records]
    if len(records) > max(len(states), 16):
        triangle, order = qr(states, mode="r", pivoting=True, check_finite=False)
        spanning = order[: np.count_nonzero(np.abs(triangle.diagonal()) > TOLERANCE / 10)]
        states, records = states[:, spanning], [records[column] for column in spanning]
    return _Bundle(density, states, records)


def _conditions(events: Sequence[Event]) -> list[int]:
    return [event.literal for event in events if isinstance(event, Action)]


def walk(parts: Sequence[CompiledProtocol], actions: Sequence[list[Action]], source: Logic) -> list[Walked]:
    """Walk each circuit. What they all begin with is walked once."""
    logic = Logic()
    programs, outputs = [], []
    for part, own_actions in zip(parts, actions, strict=True):
        events, meaning = events_of(own_actions, source, logic)
        programs.append(events)
        outputs.append(logic.adopt(part._decoder.logic, part._decoder.literals(), meaning))
    shared = sum(1 for _ in takewhile(lambda column: len(set(column)) == 1, zip(*programs, strict=False)))
    tails = [events[shared:] for events in programs]
    roots = [[*_conditions(tail), *own.values()] for tail, own in zip(tails, outputs, strict=True)]
    all_roots = [root for own in roots for root in own]
    common = programs[0][:shared] if programs else []
    trunk = _Walker(Memory(logic, all_roots + _conditions(common)))
    results = []

    def steps() -> Iterator[None]:
        yield from trunk.steps(common, all_roots)
        for tail, own_roots, own_outputs in zip(tails, roots, outputs, strict=True):
            walker = trunk.fork(own_roots)
            yield from walker.steps(tail, list(own_outputs.values()))
            results.append(Walked(walker.endings(own_outputs), walker.peak))

    for _ in track(steps(), "Walking the branches", shared + sum(map(len, tails))):
        pass
    return results
