"""Links made of fibre: their parameters, and what these mean for each link and party of one network.

A qubit crosses a link by teleportation, so the link must first make an entangled pair. An attempt succeeds with the
chance ½ · efficiency² · 10^(−db_per_km · km / 10), which is 0.05 on 50 km with the defaults. While they wait, qubits
decay with their party's T₁ and T₂.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, NamedTuple, TypeGuard

from ..network.model import Network, stated_of_links
from ..network.readers.lengths import HOW_TO_NAME
from ..network.wiring import Link
from ..support.display import listed
from ..support.errors import InputError, brief
from ..support.storage import Document
from .links import LinkNoise, by_link, by_party, values_in


class _Default(float):
    """The value of a parameter that the user has left out. A network's own figure wins over it, and over no other."""


KM_PER_SECOND = 200_000
PERFECT: float = _Default(1.0)
USUAL_DB_PER_KM: float = _Default(0.2)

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
    "missing_km": Parameter("length of a link that has none (km)", 0, _FINITE, "a length in kilometres, from 0"),
    "fidelity": Parameter("fidelity of a pair", 0.25, 1, "from 0.25, which is pure noise, to 1"),
    "efficiency": Parameter("efficiency", _ABOVE_0, 1, "above 0, since otherwise no pair ever comes, and at most 1"),
    "db_per_km": Parameter("loss (dB/km)", 0, _FINITE, "a loss in decibels for each kilometre, from 0"),
    "attempt_seconds": Parameter("time of an attempt (s)", 0, _FINITE, "a time in seconds, from 0"),
    "t1": Parameter("T₁ (s)", 1e-30, math.inf, "a time in seconds, above 0"),
    "t2": Parameter("T₂ (s)", 1e-30, math.inf, "a time in seconds, above 0"),
}
_BY_PARTY = ("t1", "t2")
_OF_THE_PAIRS = ("fidelity", "efficiency", "db_per_km", "attempt_seconds")
"""The parameters that act only where a qubit is sent. A network's file may state them too."""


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
    missing_km: Setting | None = None
    fidelity: Setting = PERFECT
    efficiency: Setting = PERFECT
    db_per_km: Setting = USUAL_DB_PER_KM
    attempt_seconds: Setting | None = None
    t1: Setting | None = None
    t2: Setting | None = None
    _has_stated_chances: bool = field(default=False, repr=False)
    """Whether a file's own chance of an attempt is used on some link, in place of its efficiency and its loss."""

    def __post_init__(self) -> None:
        for parameter in fields(self):
            setting = getattr(self, parameter.name)
            if parameter.name in PARAMETERS and setting is not parameter.default:
                _check_setting(parameter.name, setting)
        if isinstance(self.t1, Real) and isinstance(self.t2, Real):
            Relaxation.of(self.t1, self.t2, "")  # It refuses a T₂ that is too long, before there is any network.
        if isinstance(self.km, Real) and self.missing_km is not None:
            raise InputError("One km replaces all lengths, so that none is missing. Give km or missing_km, not both.")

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
            return LinkNoise(depolarizing=strengths, both_ways=True, _is_of_fibre=True)
        return LinkNoise(depolarizing=_depolarizing_strength(self.fidelity), _is_of_fibre=True)

    def __str__(self) -> str:
        return ", ".join(settings_in_words(self).values())

    def on(self, network: Network) -> "FibreModel":
        """The model with the figures that a network's file states, for the links for which the user gave none."""
        changes: Document = {}
        for name in _OF_THE_PAIRS:
            stated = _stated_figures(name, network)
            given = given_by_link(getattr(self, name), network)
            if stated.keys() - given.keys():
                values = stated | given
                is_even = len(values) == len(network.links) and len(set(values.values())) == 1
                changes[name] = values[network.links[0]] if is_even else values
        return replace(self, _has_stated_chances=bool(self._stated_chances(network)), **changes)

    def _stated_chances(self, network: Network) -> dict[Link, float]:
        """The file's own chance of an attempt, on the links for which the user has changed nothing that it rests on."""
        chances = _stated_figures("chance", network)
        changed = {*given_by_link(self.efficiency, network), *given_by_link(self.db_per_km, network)}
        changed.update(given_by_link(self.km, network).keys() & network.lengths.keys())
        return {link: chance for link, chance in chances.items() if link not in changed}

    def fibres(self, network: Network) -> dict[Link, Fibre]:
        """The figures of each link of a network. What the model gives wins over the network's own."""
        model = self.on(network)
        lengths = {**given_by_link(self.missing_km, network), **network.lengths, **given_by_link(self.km, network)}
        efficiencies = given_by_link(model.efficiency, network)
        losses = given_by_link(model.db_per_km, network)
        attempt_times = given_by_link(model.attempt_seconds, network)
        given_by_link(self.fidelity, network)  # It refuses a key that is no link.
        _check_all_have_lengths(lengths, network)
        stated_chances = self._stated_chances(network)

        fibres = {}
        for link in network.links:
            km = float(lengths[link])
            flight_seconds = lengths[link] / KM_PER_SECOND
            attempt_seconds = float(attempt_times.get(link, flight_seconds))
            survival = 10 ** (-losses.get(link, USUAL_DB_PER_KM) * km / 10)
            chance = stated_chances.get(link, efficiencies.get(link, 1) ** 2 * survival / 2)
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
    if model._has_stated_chances:
        phrases["chance"] = "the file's prob_success before efficiency and loss"
    return phrases


def settings_of_the_pairs(model: FibreModel) -> list[str]:
    """The parameters that act only where a qubit is sent, and that differ from their defaults."""
    defaults = FibreModel()
    return [name for name in _OF_THE_PAIRS if getattr(model, name) != getattr(defaults, name)]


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


def is_given(setting: Setting | None) -> TypeGuard[Setting]:
    """Whether a parameter has a value other than by default."""
    return setting is not None and not isinstance(setting, _Default)


def given_by_link(setting: Setting | None, network: Network) -> dict[Link, float]:
    """The value for each link that a setting covers, and none for a default. A pair of names is both directions."""
    return by_link(setting, network, both_ways=True) if is_given(setting) else {}


def _stated_figures(name: str, network: Network) -> dict[Link, float]:
    """The value of one figure for each link of which the network's file states it."""
    return {link: stated.figures[name] for link, stated in stated_of_links(network).items() if name in stated.figures}


def _by_party(setting: Setting | None, network: Network) -> dict[int, float]:
    """The value for each party that the setting covers, by its index."""
    return {} if setting is None else by_party(setting, network)


def _check_all_have_lengths(lengths: Mapping[Link, float], network: Network) -> None:
    """Refuse a network in which some link has no length."""
    missing = [network.link_name(link) for link in network.links if link not in lengths]
    if missing and not lengths:
        raise InputError(
            "The network gives no lengths. Pass km= or --km, or load a file whose edges have 'km' or whose "
            "nodes have a longitude and a latitude. If it has them under another name, give that with "
            f"{HOW_TO_NAME}. The network's notes say which were left out."
        )
    if missing:
        raise InputError(
            f"No length is known for {listed(missing, 4)}. Add them to the file, or pass missing_km=20 or "
            "--missing-km 20 for all of them, or km={(a, b): 50} for each."
        )
