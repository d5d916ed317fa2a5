"""Links made of fibre: their parameters, and what these mean for each link and party of one network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, NamedTuple

from ..network.model import Network
from ..network.wiring import Link
from ..support.display import listed
from ..support.errors import InputError, brief
from .links import LinkNoise, by_link

KM_PER_SECOND = 200_000

Setting = float | Mapping[Any, float]


class Parameter(NamedTuple):
    title: str
    """With its unit, for an axis or a table."""
    least: float
    most: float
    allowed: str


_ABOVE_0, _FINITE = math.ulp(0), 1e300
PARAMETERS = {
    "km": Parameter("length of a link (km)", 0, _FINITE, "a length in kilometres, from 0"),
    "fidelity": Parameter("fidelity of a pair", 0.25, 1, "from 0.25, which is pure noise, to 1"),
    "efficiency": Parameter("efficiency", _ABOVE_0, 1, "above 0, since otherwise no pair ever comes, and at most 1"),
    "db_per_km": Parameter("loss (dB/km)", 0, _FINITE, "a loss in decibels for each kilometre, from 0"),
    "attempt_seconds": Parameter("time of an attempt (s)", 0, _FINITE, "a time in seconds, from 0"),
    "t1": Parameter("T₁ (s)", 1e-30, math.inf, "a time in seconds, above 0"),
    "t2": Parameter("T₂ (s)", 1e-30, math.inf, "a time in seconds, above 0"),
}
_BY_PARTY = ("t1", "t2")


@dataclass(frozen=True, kw_only=True)
class FibreModel:
    km: Setting | None = None
    fidelity: Setting = 1.0
    efficiency: Setting = 1.0
    db_per_km: Setting = 0.2
    attempt_seconds: Setting | None = None
    t1: Setting | None = None
    t2: Setting | None = None

    def __post_init__(self) -> None:
        for each in fields(self):
            given, (_, least, most, allowed) = getattr(self, each.name), PARAMETERS[each.name]
            for value in given.values() if isinstance(given, Mapping) else [] if given is each.default else [given]:
                if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
                    raise InputError(f"{each.name} must be {allowed}, not {brief(value)}.")
        if isinstance(self.t1, Real) and isinstance(self.t2, Real):
            Relaxation.of(self.t1, self.t2, "")

    @property
    def has_decay(self) -> bool:
        times = (each.values() if isinstance(each, Mapping) else [each] for each in (self.t1, self.t2))
        return any(time is not None and time < math.inf for own in times for time in own)

    @property
    def noise(self) -> LinkNoise:
        """Teleporting through a Werner state of fidelity F depolarizes with the strength 4(1 − F)/3."""
        if isinstance(self.fidelity, Mapping):
            return LinkNoise(depolarizing={k: 4 * (1 - each) / 3 for k, each in self.fidelity.items()}, both_ways=True)
        return LinkNoise(depolarizing=4 * (1 - self.fidelity) / 3)

    def __str__(self) -> str:
        given = {name: value for name in PARAMETERS if (value := getattr(self, name)) is not None}
        shown = (
            f"{name} by {'party' if name in _BY_PARTY else 'link'}"
            if isinstance(value, Mapping)
            else f"{name}={value:g}"
            for name, value in given.items()
        )
        return ", ".join(shown)

    def fibres(self, network: Network) -> dict[Link, "Fibre"]:
        own = {
            name: {} if (given := getattr(self, name)) is None else by_link(given, network, both_ways=True)
            for name in PARAMETERS.keys() - _BY_PARTY
        }
        lengths, fibres = {**network.lengths, **own["km"]}, {}
        if missing := [network.link_name(link) for link in network.links if link not in lengths]:
            if not lengths:
                raise InputError(
                    "The network gives no lengths. Pass km= or --km, or load a file whose edges have 'km' or whose "
                    "nodes have a longitude and a latitude."
                )
            raise InputError(
                f"No length is known for {listed(missing, 4)}. Add them to the file, or pass km={{(a, b): 50}}. "
                "One number, as km=50 or --km 50, replaces the lengths of all links."
            )
        for link in network.links:
            km, flight = float(lengths[link]), lengths[link] / KM_PER_SECOND
            survival = 10 ** (-own["db_per_km"].get(link, FibreModel.db_per_km) * km / 10)  # type: ignore[operator]
            chance = own["efficiency"].get(link, 1) ** 2 * survival / 2
            fibres[link] = Fibre(km, flight, float(own["attempt_seconds"].get(link, flight)), float(chance))
        return fibres

    def relaxations(self, network: Network) -> list["Relaxation"]:
        """For each party."""
        t1, t2 = (
            {network.index(name): time for name, time in given.items()}
            if isinstance(given, Mapping)
            else dict.fromkeys(range(network.size), given)
            for given in (self.t1, self.t2)
        )
        return [Relaxation.of(t1.get(at), t2.get(at), f" at {name!r}") for at, name in enumerate(network.names)]


class Fibre(NamedTuple):
    km: float
    flight_seconds: float
    attempt_seconds: float
    chance: float
    """That an attempt gives a pair."""


class Relaxation(NamedTuple):
    """Rates per second. Damping itself lowers the coherence at half its rate, and dephasing does the rest."""

    damping: float
    dephasing: float

    @classmethod
    def of(cls, t1: float | None, t2: float | None, where: str) -> "Relaxation":
        damping = 0.0 if t1 is None else 1 / t1
        if t2 is not None and 2 / t2 < damping * (1 - 1e-12):
            raise InputError(f"T₂ cannot be above twice T₁, but{where} t2={t2:g} and t1={t1:g}. Lower t2, or raise t1.")
        return cls(damping, 0.0 if t2 is None else max(0.0, 1 / t2 - damping / 2))
