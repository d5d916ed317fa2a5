"""How long rounds last on fibre, on average. clock.py draws their lengths for each shot.

Each qubit that is sent needs an entangled pair on its link, and a round lasts until the slowest link has made all its
pairs and light has crossed it. A link makes its pairs one after another, so the attempts for k pairs follow a negative
binomial law. That is summed at once, however many attempts there are. Two pairs, at a chance of 0.05 and with
attempts of 0.25 ms, take 40 attempts or 10 ms on average.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..compiler.compiled import CompiledProtocol, parse_circuits
from ..network.model import Network
from ..network.wiring import Link
from ..simulation.arrays import Reals
from ..support.display import duration
from ..support.errors import InputError, NoiseWarning, warn
from .fibre import Fibre, FibreModel
from .links import links_of_sends, only_one
from .unused_figures import warn_of_other_lengths

Loads = Mapping[tuple[int, Link], int]
"""The qubits that are sent, by round and link."""

CONTINUOUS_BELOW = 1e-10
"""At such a chance the attempts follow a gamma law to ten digits, and would soon overflow an integer."""
_LEAST_CHANCE = 1e-200
_LONG_WAIT_SECONDS = 3600
_GRID_POINTS = 20_000


def loads_of(parts: Sequence[CompiledProtocol], rounds_before: int = 0) -> Counter[tuple[int, Link]]:
    """The number of qubits that these circuits send together, by round and link. They start after `rounds_before`."""
    loads = Counter[tuple[int, Link]]()
    sends_by_template: dict[int, dict[int, Link]] = {}
    alike_parts = defaultdict(list)  # The circuits with one template and one layout send the same.
    for part, listing in zip(parts, parse_circuits(parts, with_calls=True), strict=True):
        if not part.rounds_compose():
            raise InputError("This circuit was edited, so the rounds of its sends are not known. Compile it afresh.")
        template_id = id(listing.template)
        if template_id not in sends_by_template:
            candidates = links_of_sends(listing.template, part.network, part.layout.sites)
            sends_by_template[template_id] = {position: only_one(links) for position, links in candidates.items()}
        alike_parts[template_id, id(part.layout)].append(part)
    for (template_id, _), alike in alike_parts.items():
        rounds = alike[0].layout.rounds_of_instructions
        for position, link in sends_by_template[template_id].items():
            loads[rounds_before + rounds[position], link] += len(alike)
    return loads


class _Demand(NamedTuple):
    """The pairs that one link must make in one round."""

    fibre: Fibre
    pairs: int

    @property
    def most_attempts(self) -> float:
        """A number of attempts that is exceeded with a chance below 10⁻¹⁴."""
        return (self.pairs + 8 * self.pairs**0.5 + 32) / self.fibre.chance

    @property
    def latest_end(self) -> float:
        """The time at which the link is done if it takes that many attempts."""
        return self.fibre.flight_seconds + self.fibre.attempt_seconds * self.most_attempts

    def chance_done(self, times: Reals) -> Reals:
        """The chance that the link is done, at each of these times."""
        from scipy.special import betainc, gammainc

        fibre, pairs = self
        attempts = np.floor(np.maximum(0, times - fibre.flight_seconds) / fibre.attempt_seconds)
        if fibre.chance < CONTINUOUS_BELOW:
            return gammainc(pairs, attempts * fibre.chance)
        # The chance of at least that many successes is an incomplete beta function.
        enough_successes = betainc(pairs, np.maximum(1, attempts - pairs + 1), fibre.chance)
        return np.where(attempts < pairs, 0.0, enough_successes)


class Timetable:
    """The fibres of one network, and the mean time that rounds take on them."""

    def __init__(self, model: FibreModel, network: Network) -> None:
        self.fibres = model.fibres(network)
        warn_of_other_lengths(model, network)
        self.silence = max((fibre.flight_seconds for fibre in self.fibres.values()), default=0.0)
        """The least that a round lasts, since even silence must be waited for."""
        self._network = network
        self._has_warned = False
        self._means_of_rounds: dict[Hashable, float] = {}

    def check_pairs_come(self, links: Iterable[Link]) -> None:
        """Refuse a link on which no pair would ever come, and warn once of one on which a pair takes over an hour."""
        remedy = "Use shorter links or less loss, or write repeaters into the protocol."
        worst_first = sorted(set(links), key=lambda link: (self.fibres[link].chance, link))
        for link in worst_first:
            fibre = self.fibres[link]
            name = self._network.link_name(link)
            if fibre.chance < _LEAST_CHANCE:
                raise InputError(f"No pair would ever cross the {fibre.km:,.0f} km of the link {name}. {remedy}")
            wait = fibre.attempt_seconds / fibre.chance
            if wait > _LONG_WAIT_SECONDS and not self._has_warned:
                self._has_warned = True
                cause = f"On the {fibre.km:,.0f} km of the link {name}, one pair takes {duration(wait)} on average."
                warn(f"{cause} {remedy}", NoiseWarning)

    def mean_seconds(self, loads: Loads, rounds: int) -> float:
        """The mean time of so many rounds with these sends."""
        self.check_pairs_come(link for _, link in loads)
        demands_by_round = defaultdict[int, Counter[_Demand]](Counter)
        for (round_number, link), pairs in loads.items():
            demands_by_round[round_number][_Demand(self.fibres[link], pairs)] += 1
        silent_rounds = rounds - len(demands_by_round)
        return self.silence * silent_rounds + sum(map(self._mean_of_a_round, demands_by_round.values()))

    def _mean_of_a_round(self, link_counts: Counter[_Demand]) -> float:
        """The mean length of a round in which so many links have each demand.

        It is the integral over time of the chance that some link is still busy.
        """
        key = frozenset(link_counts.items())
        if key not in self._means_of_rounds:
            demands = [demand for demand in link_counts if demand.fibre.attempt_seconds]
            demands.sort(key=lambda demand: demand.latest_end, reverse=True)
            times = self._integration_times(demands)
            middles = (times[1:] + times[:-1]) / 2
            chance_all_done = np.ones(len(middles))
            for demand in demands:
                end = np.searchsorted(middles, demand.latest_end)
                chance_all_done[:end] *= demand.chance_done(middles[:end]) ** link_counts[demand]
            self._means_of_rounds[key] = self.silence + float((1 - chance_all_done) @ np.diff(times))
        return self._means_of_rounds[key]

    def _integration_times(self, demands: Sequence[_Demand]) -> Reals:
        """Ascending times, from the length of a silent round until all demands are surely met.

        The integrand changes only when an attempt ends. So the integral is exact if there are few enough such ends to
        list them all. For the rest there is an even grid.
        """
        last_time = max([self.silence, *(demand.latest_end for demand in demands)])
        grids = [np.linspace(self.silence, last_time, _GRID_POINTS)]
        points_left = _GRID_POINTS
        for demand in demands:
            if demand.most_attempts <= points_left:
                attempts = np.arange(1, demand.most_attempts)
                grids.append(demand.fibre.flight_seconds + demand.fibre.attempt_seconds * attempts)
                points_left -= int(demand.most_attempts)
        return np.unique(np.maximum(np.concatenate(grids), self.silence))
