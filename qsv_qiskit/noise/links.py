"""Noise on the links and the measurements, as channels on one qubit that are put among a circuit's actions.

A send is followed by its link's noise on the qubit that has arrived, and a measurement is preceded by a bit flip for
its party's readout error. All kinds but damping are mixtures of Pauli gates.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeVar

from ..compiler.compiled import CompiledProtocol, parse_circuits
from ..compiler.layout import Sites
from ..network.model import Network
from ..network.wiring import Link
from ..simulation.actions import (
    Action,
    AmplitudeDamping,
    Listing,
    Measurement,
    PauliChances,
    PauliNoise,
    Reset,
    is_send,
)
from ..support.errors import InputError, NoiseWarning, warn

T = TypeVar("T")

_KINDS_ON_LINKS = ("depolarizing", "dephasing", "damping")
KINDS = (*_KINDS_ON_LINKS, "readout")

Strength = float | Mapping[Any, float]
"""One number for all links or parties, or a mapping from some of them to their numbers."""


@dataclass(frozen=True, kw_only=True)
class LinkNoise:
    """The strength of each kind of noise. It is true if any is above 0."""

    depolarizing: Strength = 0.0
    dephasing: Strength = 0.0
    damping: Strength = 0.0
    readout: Strength = 0.0
    both_ways: bool = field(default=False, repr=False)
    """Whether a pair of names also stands for the way back."""
    _is_of_fibre: bool = field(default=False, repr=False, compare=False)
    """Whether the user knows its depolarizing as the fidelity of pairs."""
    met: set[str] = field(default_factory=set, init=False, repr=False, compare=False)
    """The kinds that have been added to some circuit. So each run takes a copy."""

    @property
    def strengths(self) -> dict[str, Strength]:
        return {kind: getattr(self, kind) for kind in KINDS}

    def __post_init__(self) -> None:
        for kind, strength in self.strengths.items():
            for value in values_in(strength):
                if not isinstance(value, Real) or not 0 <= float(value) <= 1:
                    raise InputError(f"The strength of {kind} noise must be from 0 to 1, not {value!r}.")

    def __bool__(self) -> bool:
        return any(any(values_in(strength)) for strength in self.strengths.values())

    def warn_if_idle(self) -> None:
        """Warn of each kind that was asked for, and was added to no circuit."""
        for kind, strength in self.strengths.items():
            if any(values_in(strength)) and kind not in self.met:
                cause = "no party that has it measures" if kind == "readout" else "no qubit takes a link that has it"
                title = "fidelity of the pairs" if self._is_of_fibre else f"{kind} noise"
                message = f"The {title} met nothing, since {cause}. It has no effect on this result."
                warn(message, NoiseWarning)

    def listings(self, parts: Sequence[CompiledProtocol], with_calls: bool = False) -> list[Listing]:
        """The actions of each circuit, with the noise added. Circuits that share a template still do so."""
        listings = parse_circuits(parts, with_calls)
        if not self:
            return listings
        one_of_each_template = {
            id(listing.template): (part, listing) for part, listing in zip(parts, listings, strict=True)
        }
        noisy_templates = {
            template_id: self.added_to(listing.template, part.network, part.layout.sites)
            for template_id, (part, listing) in one_of_each_template.items()
        }
        return [Listing(noisy_templates[id(listing.template)], listing.logic, listing.changes) for listing in listings]

    def added_to(self, actions: Sequence[Action], network: Network, sites: Sites) -> list[Action]:
        """The actions, with noise after each send and before each measurement that is no coin."""
        if not self:
            return list(actions)
        on_links = {kind: by_link(getattr(self, kind), network, self.both_ways) for kind in _KINDS_ON_LINKS}
        readout_errors = by_party(self.readout, network)
        links_of_send = links_of_sends(actions, network, sites)

        noisy: list[Action] = []
        misread_qubits: set[int] = set()
        for action in actions:
            if isinstance(action, Reset):
                misread_qubits.discard(action.qubit)
            elif not misread_qubits.isdisjoint(action.qubits):
                raise InputError(
                    "Readout noise cannot be added to a circuit that uses a measured qubit again without a reset. "
                    "Reset the qubit after its measurement, or compile the program afresh."
                )
            if isinstance(action, Measurement) and action.clbit not in sites.coins:
                error = readout_errors.get(sites.qubit_owners[action.qubit], 0)
                if error:
                    noisy.append(self._readout_error(action, error))
                    misread_qubits.add(action.qubit)
            noisy.append(action)
            if is_send(action):
                noisy += self._after_send(action, links_of_send[action.position], on_links)
        return noisy

    def _readout_error(self, measurement: Measurement, error: float) -> PauliNoise:
        """A flip of the qubit just before it is measured. That flips the bit alone, if the qubit is then reset."""
        self.met.add("readout")
        return PauliNoise(measurement.position, measurement.qubit, (1 - error, error, 0.0, 0.0))

    def _after_send(
        self, send: Action, possible_links: Sequence[Link], on_links: Mapping[str, Mapping[Link, float]]
    ) -> Iterator[Action]:
        """The noise of a send's link. `on_links` has the strengths by kind, and then by link."""
        candidates = {tuple(on_links[kind].get(link, 0) for kind in _KINDS_ON_LINKS) for link in possible_links}
        strengths = dict(zip(_KINDS_ON_LINKS, only_one(candidates), strict=True))
        self.met.update(kind for kind, strength in strengths.items() if strength)
        arrived = send.qubits[-1]
        if strengths["damping"]:
            yield AmplitudeDamping(send.position, arrived, float(strengths["damping"]))
        chances = pauli_chances(strengths["depolarizing"], strengths["dephasing"])
        if chances[0] < 1:
            yield PauliNoise(send.position, arrived, chances)


def links_of_sends(actions: Iterable[Action], network: Network, sites: Sites) -> dict[int, list[Link]]:
    """The links that each send may take, by its position.

    That is one link, unless there are parallel ones and the circuit is from a bundle of format version 1, which does
    not record the sends' ports.
    """
    ports = iter(sites.send_ports)
    links = {}
    for send in filter(is_send, actions):
        port = next(ports, None)
        sender = sites.qubit_owners[send.qubits[0]]
        receiver = sites.qubit_owners[send.qubits[-1]]
        links[send.position] = [
            link for link in network.outgoing[sender] if link.head == receiver and port in (None, link.out_port)
        ]
    return links


def only_one(candidates: Collection[T]) -> T:
    """The link of a send, or something that follows from it. It is refused if there are several candidates, or none."""
    if len(candidates) != 1:
        raise InputError("It is not known which link a send of this circuit takes. Compile it afresh.")
    return next(iter(candidates))


def values_in(strength: Strength) -> Iterable[float]:
    """The values of a mapping, or else the one number."""
    return strength.values() if isinstance(strength, Mapping) else [strength]


def by_party(strength: Strength, network: Network) -> dict[int, float]:
    """The value for each party that has one, by its index. A mapping's keys are the parties' names."""
    if not isinstance(strength, Mapping):
        return dict.fromkeys(range(network.size), strength)
    return {network.index(name): value for name, value in strength.items()}


def by_link(strength: Strength, network: Network, both_ways: bool = False) -> dict[Link, float]:
    """The value for each link that has one. A mapping's keys are links, or pairs of names for all links between them.

    With `both_ways`, a pair of names also covers the links back, unless those have a key of their own.
    """
    if not isinstance(strength, Mapping):
        return dict.fromkeys(network.links, strength)
    links_of_key: dict[tuple[int, ...], list[Link]] = defaultdict(list)
    for link in network.links:
        links_of_key[link].append(link)
        links_of_key[link.tail, link.head].append(link)
    values: dict[Link, float] = {}
    values_back: dict[Link, float] = {}
    for key, value in strength.items():
        if not isinstance(key, tuple) or len(key) not in (2, 4):
            raise InputError(f"{key!r} is not a link. Give its two ends, or one of network.links.")
        is_a_pair = len(key) == 2
        indices = tuple(map(network.index, key)) if is_a_pair else key
        links = links_of_key[indices]
        links_back = links_of_key[indices[::-1]] if both_ways and is_a_pair else []
        if not links and not links_back:
            raise InputError(f"The network has no link {key!r}. Give its two ends, or one of network.links.")
        values.update(dict.fromkeys(links, value))
        values_back.update(dict.fromkeys(links_back, value))
    return values_back | values


def pauli_chances(depolarizing: float, dephasing: float) -> PauliChances:
    """The chances of I, X, Y and Z under both kinds of noise together."""
    x_or_y = depolarizing / 4
    z = x_or_y + (1 - depolarizing) * dephasing / 2
    return max(0.0, 1 - 2 * x_or_y - z), x_or_y, x_or_y, z
