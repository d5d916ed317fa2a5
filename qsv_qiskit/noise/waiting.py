"""How long rounds last on fibre: drawn for each shot, and on average.

A link makes its pairs one after another, so the attempts for k pairs follow a negative binomial law. That is drawn and
summed in one step, however many attempts there are.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from ..compiler.compiled import CompiledProtocol, parse_circuits
from ..network.model import Network
from ..network.wiring import Link
from ..simulation.arrays import Integers, Reals
from ..support.display import duration
from ..support.errors import InputError, NoiseWarning, warn
from ..support.limits import check_memory
from .fibre import Fibre, FibreModel
from .links import links_of_sends, only_one

Loads = Mapping[tuple[int, Link], int]
"""The qubits that are sent, by round and link."""

_CONTINUOUS_BELOW = 1e-10
"""At such a chance the attempts follow a gamma law to ten digits, and would soon overflow an integer."""
_LEAST_CHANCE = 1e-200
_LONG_WAIT_SECONDS = 3600
_GRID = 20_000


def loads_of(parts: Sequence[CompiledProtocol], rounds_before: int = 0) -> Counter[tuple[int, Link]]:
    loads, listings = Counter[tuple[int, Link]](), parse_circuits(parts, with_calls=True)
    sends: dict[int, list[tuple[int, Link]]] = {}
    for part, listing in zip(parts, listings, strict=True):
        if not part.rounds_compose():
            raise InputError("This circuit was edited, so the rounds of its sends are not known. Compile it afresh.")
        if id(listing.template) not in sends:
            found = links_of_sends(listing.template, part.network, part.layout.sites)
            sends[id(listing.template)] = [(position, only_one(links)) for position, links in found.items()]
        rounds = part.layout.rounds_of_instructions
        loads.update((rounds_before + rounds[position], link) for position, link in sends[id(listing.template)])
    return loads


class Timetable:
    """The fibres of one network."""

    def __init__(self, model: FibreModel, network: Network) -> None:
        self.fibres, self._network, self._has_warned = model.fibres(network), network, False
        self.silence = max((fibre.flight_seconds for fibre in self.fibres.values()), default=0.0)
        """The least that a round lasts, since even silence must be waited for."""
        self._means: dict[Hashable, float] = {}

    def check_pairs_come(self, links: Iterable[Link]) -> None:
        for link in sorted(set(links), key=lambda link: (self.fibres[link].chance, link)):
            fibre, name = self.fibres[link], self._network.link_name(link)
            remedy = "Use shorter links or less loss, or write repeaters into the protocol."
            if fibre.chance < _LEAST_CHANCE:
                raise InputError(f"No pair would ever cross the {fibre.km:,.0f} km of the link {name}. {remedy}")
            if (wait := fibre.attempt_seconds / fibre.chance) > _LONG_WAIT_SECONDS and not self._has_warned:
                self._has_warned = True
                cause = f"On the {fibre.km:,.0f} km of the link {name}, one pair takes {duration(wait)} on average."
                warn(f"{cause} {remedy}", NoiseWarning)

    def mean_seconds(self, loads: Loads, rounds: int) -> float:
        self.check_pairs_come(link for _, link in loads)
        busy = defaultdict[int, Counter[tuple[Fibre, int]]](Counter)
        for (number, link), pairs in loads.items():
            busy[number][self.fibres[link], pairs] += 1
        return self.silence * (rounds - len(busy)) + sum(map(self._mean_of_a_round, busy.values()))

    def _mean_of_a_round(self, links: Counter[tuple[Fibre, int]]) -> float:
        """The integral of the chance that some link is still busy, which is constant between two attempts' ends.

        It is exact if there are few such ends, and otherwise takes an even grid for the rest.
        """
        if (key := frozenset(links.items())) not in self._means:
            waiting = sorted((each for each in links if each[0].attempt_seconds), key=_latest_end, reverse=True)
            top = max([self.silence, *map(_latest_end, waiting)])
            grid, room = [np.linspace(self.silence, top, _GRID)], _GRID
            for fibre, pairs in waiting:
                if (attempts := _most_attempts(fibre, pairs)) <= room:
                    grid.append(fibre.flight_seconds + fibre.attempt_seconds * np.arange(1, attempts))
                    room -= int(attempts)
            times = np.unique(np.maximum(np.concatenate(grid), self.silence))
            middles, done = (times[1:] + times[:-1]) / 2, np.ones(len(times) - 1)
            for fibre, pairs in waiting:
                end = np.searchsorted(middles, _latest_end((fibre, pairs)))
                done[:end] *= _chance_done(fibre, pairs, middles[:end]) ** links[fibre, pairs]
            self._means[key] = self.silence + float((1 - done) @ np.diff(times))
        return self._means[key]


def _most_attempts(fibre: Fibre, pairs: int) -> float:
    """More have a chance below 10⁻¹⁴."""
    return (pairs + 8 * pairs**0.5 + 32) / fibre.chance


def _latest_end(load: tuple[Fibre, int]) -> float:
    return load[0].flight_seconds + load[0].attempt_seconds * _most_attempts(*load)


def _chance_done(fibre: Fibre, pairs: int, times: Reals) -> Reals:
    from scipy.special import betainc, gammainc

    attempts = np.floor(np.maximum(0, times - fibre.flight_seconds) / fibre.attempt_seconds)
    if fibre.chance < _CONTINUOUS_BELOW:
        return gammainc(pairs, attempts * fibre.chance)
    return np.where(attempts < pairs, 0.0, betainc(pairs, np.maximum(1, attempts - pairs + 1), fibre.chance))


class Clock:
    """The length of each round in each shot of one run. All circuits and qubits of a shot go by it."""

    def __init__(self, timetable: Timetable, shots: int, generator: np.random.Generator) -> None:
        self._timetable, self._shots, self._generator = timetable, shots, generator
        self._attempts: dict[tuple[int, Link], Reals] = {}
        self._lengths: dict[int, Reals] = {}
        """Of the rounds in which some shot sends a qubit."""

    def add(self, loads: Loads, shots: Integers) -> None:
        """Make the pairs for these sends, after any that the same links already make in the same rounds."""
        self._timetable.check_pairs_come(link for _, link in loads)
        check_memory(
            8 * self._shots * len(loads.keys() - self._attempts.keys()), "Timing the links", "Use fewer shots."
        )
        for (number, link), pairs in sorted(loads.items()):
            fibre = self._timetable.fibres[link]
            if number not in self._lengths:
                self._lengths[number] = np.full(self._shots, self._timetable.silence)
            if (attempts := self._attempts.get((number, link))) is None:
                attempts = self._attempts[number, link] = np.zeros(self._shots)
            attempts[shots] += self._attempts_for(pairs, fibre.chance, len(shots))
            ends = attempts[shots] * fibre.attempt_seconds + fibre.flight_seconds
            self._lengths[number][shots] = np.maximum(self._lengths[number][shots], ends)

    def waited(self, rounds: range, shots: Integers) -> Reals:
        busy = [self._lengths[number][shots] for number in rounds if number in self._lengths]
        return sum(busy, np.full(len(shots), self._timetable.silence * (len(rounds) - len(busy))))

    def _attempts_for(self, pairs: int, chance: float, shots: int) -> Reals:
        if chance < _CONTINUOUS_BELOW:
            return self._generator.gamma(pairs, 1 / chance, shots)
        return pairs + self._generator.negative_binomial(pairs, chance, shots).astype(float)
