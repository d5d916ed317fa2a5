"""Links made of fibre: their parameters, and what these mean for each link and party of one network.

A qubit crosses a link by teleportation, so the link must first make an entangled pair. An attempt succeeds with the
chance ½ · efficiency² · 10^(−db_per_km · km / 10), which is 0.05 on 50 km with the defaults. While they wait, qubits
decay with their party's T₁ and T₂.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, NamedTuple

from ..network.model import Network
from ..network.wiring import Link
from ..support.display import listed
from ..support.errors import InputError, brief
from .links import LinkNoise, by_link, by_party, values_in

KM_PER_SECOND = 200_000
_DEFAULT_DB_PER_KM = 0.2

Setting = float | Mapping[Any, float]
"""One number for all links or parties, or a mapping from some of them to their numbers."""


class Parameter(NamedTuple):
    """One parameter of the model, with the range of its values."""

    title: str
    """Its name and its unit, for an axis or a table."""
    least: float
    most: float
    allowed: str
    """The range in words, for an error message."""


_ABOVE_0 = math.ulp(0)
_FINITE = 1e300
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


class Fibre(NamedTuple):
    """The figures of one link."""

    km: float
    flight_seconds: float
    """The time that light takes along it."""
    attempt_seconds: float
    chance: float
    """The chance that an attempt gives a pair."""


class Relaxation(NamedTuple):
    """A memory's rates of decay, per second. Damping lowers the coherence at half its rate; dephasing does the rest."""

    damping: float
    dephasing: float

    @classmethod
    def of(cls, t1: float | None, t2: float | None, where: str) -> "Relaxation":
        """The rates for these times, where None is no decay of that kind. `where` names the party in an error."""
        damping = 0.0 if t1 is None else 1 / t1
        if t2 is None:
            return cls(damping, 0.0)
        if 2 / t2 < damping * (1 - 1e-12):
            raise InputError(f"T₂ cannot be above twice T₁, but{where} t2={t2:g} and t1={t1:g}. Lower t2, or raise t1.")
        return cls(damping, max(0.0, 1 / t2 - damping / 2))


@dataclass(frozen=True, kw_only=True)
class FibreModel:
    """The parameters that `fibre_links` was given, which it describes."""

    km: Setting | None = None
    fidelity: Setting = 1.0
    efficiency: Setting = 1.0
    db_per_km: Setting = _DEFAULT_DB_PER_KM
    attempt_seconds: Setting | None = None
    t1: Setting | None = None
    t2: Setting | None = None

    def __post_init__(self) -> None:
        for parameter in fields(self):
            setting = getattr(self, parameter.name)
            if setting is not parameter.default:
                _check_setting(parameter.name, setting)
        if isinstance(self.t1, Real) and isinstance(self.t2, Real):
            Relaxation.of(self.t1, self.t2, "")  # It refuses a T₂ that is too long, before there is any network.

    @property
    def has_decay(self) -> bool:
        """Whether some party has a finite T₁ or T₂."""
        settings = [setting for setting in (self.t1, self.t2) if setting is not None]
        return any(time < math.inf for setting in settings for time in values_in(setting))

    @property
    def noise(self) -> LinkNoise:
        """The noise that the pairs' fidelity puts on each send."""
        if isinstance(self.fidelity, Mapping):
            strengths = {link: _depolarizing_strength(fidelity) for link, fidelity in self.fidelity.items()}
            return LinkNoise(depolarizing=strengths, both_ways=True)
        return LinkNoise(depolarizing=_depolarizing_strength(self.fidelity))

    def __str__(self) -> str:
        return ", ".join(settings_in_words(self).values())

    def fibres(self, network: Network) -> dict[Link, Fibre]:
        """The figures of each link of a network. A length that the model gives wins over the network's own."""
        lengths = {**network.lengths, **_by_link(self.km, network)}
        _by_link(self.fidelity, network)  # It refuses a key that is no link.
        efficiencies = _by_link(self.efficiency, network)
        losses = _by_link(self.db_per_km, network)
        attempt_times = _by_link(self.attempt_seconds, network)
        _check_all_have_lengths(lengths, network)

        fibres = {}
        for link in network.links:
            km = float(lengths[link])
            flight_seconds = lengths[link] / KM_PER_SECOND
            attempt_seconds = float(attempt_times.get(link, flight_seconds))
            survival = 10 ** (-losses.get(link, _DEFAULT_DB_PER_KM) * km / 10)
            chance = efficiencies.get(link, 1) ** 2 * survival / 2
            fibres[link] = Fibre(km, flight_seconds, attempt_seconds, float(chance))
        return fibres

    def relaxations(self, network: Network) -> list[Relaxation]:
        """The rates at which each party's qubits decay."""
        t1 = _by_party(self.t1, network)
        t2 = _by_party(self.t2, network)
        return [
            Relaxation.of(t1.get(party), t2.get(party), where=f" at {name!r}")
            for party, name in enumerate(network.names)
        ]


def settings_in_words(model: FibreModel) -> dict[str, str]:
    """A phrase such as "km=20" or "t2 by party" for each parameter that has a setting, by its name."""
    phrases = {}
    for name in PARAMETERS:
        setting = getattr(model, name)
        if isinstance(setting, Mapping):
            phrases[name] = f"{name} by party" if name in _BY_PARTY else f"{name} by link"
        elif setting is not None:
            phrases[name] = f"{name}={setting:g}"
    return phrases


def _check_setting(name: str, setting: Setting) -> None:
    """Refuse a setting that holds anything but numbers in its parameter's range."""
    parameter = PARAMETERS[name]
    for value in values_in(setting):
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not parameter.least <= float(value) <= parameter.most:
            raise InputError(f"{name} must be {parameter.allowed}, not {brief(value)}.")


def _depolarizing_strength(fidelity: float) -> float:
    """The strength with which teleporting through a Werner state of this fidelity depolarizes a qubit."""
    return 4 * (1 - fidelity) / 3


def _by_link(setting: Setting | None, network: Network) -> dict[Link, float]:
    """The value for each link that the setting covers. A pair of names stands for both directions."""
    return {} if setting is None else by_link(setting, network, both_ways=True)


def _by_party(setting: Setting | None, network: Network) -> dict[int, float]:
    """The value for each party that the setting covers, by its index."""
    return {} if setting is None else by_party(setting, network)


def _check_all_have_lengths(lengths: Mapping[Link, float], network: Network) -> None:
    """Refuse a network in which some link has no length."""
    missing = [network.link_name(link) for link in network.links if link not in lengths]
    if missing and not lengths:
        raise InputError(
            "The network gives no lengths. Pass km= or --km, or load a file whose edges have 'km' or whose "
            "nodes have a longitude and a latitude."
        )
    if missing:
        raise InputError(
            f"No length is known for {listed(missing, 4)}. Add them to the file, or pass km={{(a, b): 50}}. "
            "One number, as km=50 or --km 50, replaces the lengths of all links."
        )
