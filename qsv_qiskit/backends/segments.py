"""Simulators that take a run's circuits one after another, and carry each shot's state between them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from ..compiler.compiled import CompiledProtocol
from ..compiler.layout import Sites
from ..network.model import Network
from ..noise.links import LinkNoise
from ..noise.memory import Stored
from ..party.logic import Logic
from ..results.decoder import Bits
from ..simulation.actions import Action, Store, with_stores_resolved
from ..simulation.parsing import CircuitParser
from ..simulation.sampling.operations import AxisMap
from ..support.errors import InputError
from ..support.limits import FEW_TABULATED_BITS, MAX_TABULATED_BITS
from .backend import Backend, Simulator


class Segment(NamedTuple):
    """What the parties do between two reads."""

    circuit: QuantumCircuit
    """On all qubits so far. Its first clbits were measured earlier or are stored, and its conditions read them."""
    network: Network
    sites: Sites
    logic: Logic
    labels: list[int]
    """The variable of each clbit."""
    forced: Mapping[int, int]
    """The outcomes of some measurements, by their variables."""
    earlier: int = 0
    has_gates_in_parts: bool = False
    rounds: Sequence[int] = ()
    """That of each instruction."""

    @property
    def nodes(self) -> list[int]:
        """Where each clbit lies in the `bits` of some shots."""
        return [self.logic.variable(label) >> 1 for label in self.labels]

    @property
    def earlier_nodes(self) -> list[int]:
        return self.nodes[: self.earlier]

    def actions(self, noise: LinkNoise) -> list[Action]:
        actions = CircuitParser(self.logic).read(self.circuit, self.labels).template
        if any(isinstance(action, Store) for action in actions):
            actions = list(with_stores_resolved(actions, self.logic))
        return noise.added_to(actions, self.network, self.sites)


class Shots(NamedTuple):
    """Some shots that have had the same outcomes so far, and are in the same state."""

    state: object
    """What its simulator makes of it; None at first. Nothing changes it."""
    bits: int
    """One for each node of the logic, as `Evaluator` takes them."""
    number: int
    shot: int = 0
    """On fibre each shot is a group of its own, and this says which it is."""


class ShotGroups(NamedTuple):
    """The shots on one path."""

    groups: Sequence[Shots]
    axis_map: AxisMap | None = None
    stored: Mapping[int, Stored] | None = None
    timed_chunks: int = 0
    timed_round: int = 0
    """On fibre: the qubits that are alive, and how far the clock has been told of the sends."""

    @classmethod
    def of(cls, shots: int) -> "ShotGroups":
        return cls([Shots(None, 0, shots)])

    @property
    def shots(self) -> int:
        return sum(group.number for group in self.groups)


class SegmentSimulator(Simulator):
    """It can hand out values while qubits are held, and so runs programs that read."""

    most_tabulated_bits = FEW_TABULATED_BITS

    def advanced(self, crowd: ShotGroups, segment: Segment, generator: np.random.Generator) -> ShotGroups:
        """The shots after the segment, in groups with equal outcomes."""
        raise NotImplementedError

    def stand_in(self, gate: Gate) -> Gate:
        """What a segment's circuit should hold for this gate."""
        return gate

    def forced_shots(
        self, part: CompiledProtocol, forced: Mapping[int, int], shots: int, generator: np.random.Generator
    ) -> Bits:
        """The measured bits of a whole circuit, in which some clbits have these values."""
        whole = Segment(part.circuit, part.network, part.layout.sites, Logic(), list(range(part.num_clbits)), forced)
        groups, nodes = self.advanced(ShotGroups.of(shots), whole, generator).groups, whole.nodes
        rows = np.array([[each.bits >> node & 1 for node in nodes] for each in groups], dtype=bool)
        return generator.permutation(np.repeat(rows, [each.number for each in groups], axis=0))


class CannotReadError(InputError):
    """The backend takes only whole circuits."""


def can_read(backend: Backend) -> bool:
    return isinstance(backend, SegmentSimulator)


def stepwise(backend: Backend) -> SegmentSimulator:
    if not isinstance(backend, SegmentSimulator):
        raise CannotReadError(
            f"{backend.name} cannot hand out values while qubits are held, which a program needs that is not one "
            "circuit and has qubits outside its stages. Use the backend 'sparse' or 'aer'; or use when= and "
            f"party.classical on up to {MAX_TABULATED_BITS} bits; or measure all within party.stage."
        )
    return backend
