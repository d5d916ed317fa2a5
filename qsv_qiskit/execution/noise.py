"""Noise on the links and the measurements, as Pauli channels that every simulator takes alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

from ..compiler.compiled import CompiledProtocol, read_circuits
from ..simulation.actions import MEASURE, NOISE, Action, Chances, Listing
from ..support.errors import InputError, suggestion

if TYPE_CHECKING:
    from .noisy_backend import NoisyBackend

KINDS = ("depolarizing", "dephasing", "readout")
SIMULATORS = ("aer", "sparse")


@dataclass(frozen=True)
class LinkNoise:
    depolarizing: float = 0.0
    dephasing: float = 0.0
    readout: float = 0.0

    def __post_init__(self) -> None:
        for name, strength in vars(self).items():
            if not isinstance(strength, Real) or not 0 <= float(strength) <= 1:
                raise InputError(f"The strength of {name} noise must be from 0 to 1, not {strength!r}.")

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def listings(self, parts: Sequence[CompiledProtocol]) -> list[Listing]:
        """The parts' actions, with noise after each send and before each measurement."""
        listings = read_circuits(parts)
        if not self:
            return listings
        shapes = {id(listing.template): (part, listing) for part, listing in zip(parts, listings, strict=True)}
        noisy = {key: self.added_to(listing.template, part) for key, (part, listing) in shapes.items()}
        return [Listing(noisy[id(each.template)], each.logic, each.changes) for each in listings]

    def added_to(self, actions: Sequence[Action], part: CompiledProtocol) -> list[Action]:
        noisy = []
        for action in actions:
            if action.name == MEASURE and self.readout:  # A measured qubit is reset before it is used again.
                chances: Chances = (1 - self.readout, self.readout, 0.0, 0.0)
                noisy.append(Action(action.position, NOISE, action.qubits, chances=chances))
            noisy.append(action)
            if action.is_send and (self.depolarizing or self.dephasing):
                chances = pauli_chances(self.depolarizing, self.dephasing)
                noisy.append(Action(action.position, NOISE, action.qubits[-1:], chances=chances))
        return noisy


def pauli_chances(depolarizing: float, dephasing: float) -> Chances:
    flip = depolarizing / 4
    phase = flip + (1 - depolarizing) * dephasing / 2
    return max(0.0, 1 - 2 * flip - phase), flip, flip, phase


def link_noise(
    *, depolarizing: float = 0.0, dephasing: float = 0.0, readout: float = 0.0, backend: str | None = None
) -> "NoisyBackend":
    """A simulator whose only noise is on sends and measurements. Pass it as a `backend`.

    Args:
        depolarizing: The chance that a sent qubit is replaced by a random one.
        dephasing: The chance that a sent qubit loses its phase, which is a Z with half that chance.
        readout: The chance that a measured bit is flipped.
        backend: "aer" or "sparse". The default chooses as `run` does.
    """
    from .noisy_backend import NoisyBackend

    if backend is not None and backend not in SIMULATORS:
        raise InputError(
            f"Noise on the links needs a simulator, not {backend!r}. {suggestion(str(backend), SIMULATORS)}"
        )
    return NoisyBackend(LinkNoise(depolarizing, dephasing, readout), backend)
