"""Noise on the links and the measurements, as channels on one qubit. All but damping are mixtures of Paulis."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from numbers import Real
from typing import Any, TypeVar

from ..compiler.compiled import CompiledProtocol, parse_circuits
from ..compiler.layout import Sites
from ..network.model import Network
from ..network.wiring import Link
from ..simulation.actions import Action, AmplitudeDamping, Listing, Measurement, PauliChances, PauliNoise, is_send
from ..support.errors import InputError, NoiseWarning, warn

T = TypeVar("T")

KINDS = ("depolarizing", "dephasing", "damping", "readout")

Strength = float | Mapping[Any, float]


@dataclass(frozen=True, kw_only=True)
class LinkNoise:
    depolarizing: Strength = 0.0
    dephasing: Strength = 0.0
    damping: Strength = 0.0
    readout: Strength = 0.0
    both_ways: bool = field(default=False, repr=False)
    """Whether a pair of names also stands for the way back."""
    met: set[str] = field(default_factory=set, init=False, repr=False, compare=False)
    """The kinds that have been added to some circuit. So each run takes a copy."""

    @property
    def strengths(self) -> dict[str, Strength]:
        return {kind: getattr(self, kind) for kind in KINDS}

    def __post_init__(self) -> None:
        for name, given in self.strengths.items():
            for strength in _values(given):
                if not isinstance(strength, Real) or not 0 <= float(strength) <= 1:
                    raise InputError(f"The strength of {name} noise must be from 0 to 1, not {strength!r}.")

    def __bool__(self) -> bool:
        return any(any(_values(given)) for given in self.strengths.values())

    def warn_if_idle(self) -> None:
        for kind, given in self.strengths.items():
            if any(_values(given)) and kind not in self.met:
                cause = "no party that has it measures" if kind == "readout" else "no qubit takes a link that has it"
                message = f"The {kind} noise met nothing, since {cause}. It has no effect on this result."
                warn(message, NoiseWarning)

    def listings(self, parts: Sequence[CompiledProtocol], with_calls: bool = False) -> list[Listing]:
        """The parts' actions, with noise after each send and before each measurement."""
        listings = parse_circuits(parts, with_calls)
        if not self:
            return listings
        shapes = {id(listing.template): (part, listing) for part, listing in zip(parts, listings, strict=True)}
        noisy = {
            key: self.added_to(listing.template, part.network, part.layout.sites)
            for key, (part, listing) in shapes.items()
        }
        return [Listing(noisy[id(each.template)], each.logic, each.changes) for each in listings]

    def added_to(self, actions: Sequence[Action], network: Network, sites: Sites) -> list[Action]:
        if not self:
            return list(actions)
        on_links = {kind: by_link(getattr(self, kind), network, self.both_ways) for kind in KINDS[:-1]}
        given = self.readout if isinstance(self.readout, Mapping) else dict.fromkeys(network.names, self.readout)
        readout = {network.index(name): strength for name, strength in given.items()}
        noisy: list[Action] = []
        sends = links_of_sends(actions, network, sites)
        for action in actions:
            # A measured qubit is reset before it is used again, so flipping it flips the bit alone.
            is_read = isinstance(action, Measurement) and action.clbit not in sites.coins
            if is_read and (flip := readout.get(sites.qubit_owners[action.qubits[0]])):
                noisy.append(PauliNoise(action.position, action.qubits[0], (1 - flip, flip, 0.0, 0.0)))
                self.met.add("readout")
            noisy.append(action)
            if is_send(action):
                own = only_one(
                    {tuple(each.get(link, 0) for each in on_links.values()) for link in sends[action.position]}
                )
                depolarizing, dephasing, damping = own
                if damping:
                    noisy.append(AmplitudeDamping(action.position, action.qubits[-1], float(damping)))
                if (chances := pauli_chances(depolarizing, dephasing))[0] < 1:
                    noisy.append(PauliNoise(action.position, action.qubits[-1], chances))
                self.met.update(compress(on_links, own))
        return noisy


def links_of_sends(actions: Iterable[Action], network: Network, sites: Sites) -> dict[int, list[Link]]:
    """By position, the links that each send may take. A bundle of format version 1 has no ports for them."""
    ports, links = iter(sites.send_ports), {}
    for send in filter(is_send, actions):
        port, (tail, head) = next(ports, None), (sites.qubit_owners[send.qubits[end]] for end in (0, -1))
        links[send.position] = [
            own for own in network.outgoing[tail] if own.head == head and port in (None, own.out_port)
        ]
    return links


def only_one(of_a_send: Collection[T]) -> T:
    if len(of_a_send) != 1:
        raise InputError("It is not known which link a send of this circuit takes. Compile it afresh.")
    return next(iter(of_a_send))


def _values(given: Strength) -> Iterable[float]:
    return given.values() if isinstance(given, Mapping) else [given]


def by_link(given: Strength, network: Network, both_ways: bool = False) -> dict[Link, float]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(network.links, given)
    strengths, ways_back = {}, {}
    for key, strength in given.items():
        if not isinstance(key, tuple) or len(key) not in (2, 4):
            raise InputError(f"{key!r} is not a link. Give its two ends, or one of network.links.")
        ends = tuple(map(network.index, key)) if len(key) == 2 else None
        links = [link for link in network.links if link == key or (link.tail, link.head) == ends]
        back = [link for link in network.links if (link.head, link.tail) == ends] if both_ways else []
        if not links and not back:
            raise InputError(f"The network has no link {key!r}. Give its two ends, or one of network.links.")
        strengths.update(dict.fromkeys(links, strength))
        ways_back.update(dict.fromkeys(back, strength))
    return ways_back | strengths


def pauli_chances(depolarizing: float, dephasing: float) -> PauliChances:
    flip = depolarizing / 4
    phase = flip + (1 - depolarizing) * dephasing / 2
    return max(0.0, 1 - 2 * flip - phase), flip, flip, phase
