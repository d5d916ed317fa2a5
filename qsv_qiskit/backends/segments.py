"""Simulators that take a run's circuits one after another, and carry each shot's state between them.

A program *reads* when it asks for the real value of a measured bit, and its next gates may depend on that. So it runs
as *segments*, the circuits between two reads. All shots start as one group, and a segment splits each group by what it
measures: 100 shots that measure |+⟩ become two groups of about 50, each with its own state.

A `Logic` is a table of Boolean expressions. Each measured bit is one of its *variables*, which has a *label*. A *node*
is an expression's number in the table, and its *literal* is twice that, plus one if it is negated.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from ..compiler.compiled import CompiledProtocol
from ..compiler.layout import Sites
from ..compiler.placement import PairSend
from ..network.model import Network
from ..noise.links import LinkNoise
from ..noise.memory import Stored
from ..party.logic import Logic
from ..results.decoder import Bits
from ..simulation.actions import Action, Store, with_stores_resolved
from ..simulation.parsing import CircuitParser
from ..simulation.sampling.operations import AxisMap
from ..support.limits import FEW_TABULATED_BITS
from .backend import Simulator


class Segment(NamedTuple):
    """What the parties do between two reads."""

    circuit: QuantumCircuit
    """On all qubits so far. Its first clbits were measured earlier or are stored, and its conditions read them."""
    network: Network
    sites: Sites
    """Who holds each qubit, and which link each send takes."""
    logic: Logic
    labels: list[int]
    """The label of each clbit's variable."""
    forced: Mapping[int, int]
    """The outcomes that some measurements must have, by the labels of their variables."""
    earlier: int = 0
    """How many of the first clbits this segment does not measure."""
    has_gates_in_parts: bool = False
    """Whether some gates are parts of a larger one. The sparse sampler then measures as early as it can."""
    rounds: Sequence[int] = ()
    """The round of each instruction."""
    pair_sends: Mapping[int, PairSend] = MappingProxyType({})
    """The sends of Bell pairs that so far stand for the links' own, by position."""
    spoilt_pairs: Collection[Hashable] = ()
    """The names of those from earlier segments that no longer do, since their round went on with a gate on one."""

    @property
    def nodes(self) -> list[int]:
        """The node of each clbit's variable, which is its place in the `bits` of some shots."""
        literals = map(self.logic.variable, self.labels)
        return [literal >> 1 for literal in literals]

    @property
    def earlier_nodes(self) -> list[int]:
        """The nodes of the clbits that this segment does not measure."""
        return self.nodes[: self.earlier]

    def actions(self, noise: LinkNoise) -> list[Action]:
        """The circuit as a flat list of actions, with this noise and without stores."""
        actions = CircuitParser(self.logic).read(self.circuit, self.labels).template
        if any(isinstance(action, Store) for action in actions):
            actions = list(with_stores_resolved(actions, self.logic))
        return noise.added_to(actions, self.network, self.sites)


class Shots(NamedTuple):
    """A group of shots that have had the same outcomes so far, and are in the same state."""

    state: object
    """The quantum state, in its simulator's own form; None at first. Nothing changes it."""
    bits: int
    """The outcomes: bit k is the value of node k of the logic, as `Evaluator` takes them."""
    number: int
    """How many shots there are."""
    shot: int = 0
    """On fibre each shot is a group of its own, and this says which it is."""


class ShotGroups(NamedTuple):
    """The shots in which the parties have seen the same values so far."""

    groups: Sequence[Shots]
    axis_map: AxisMap | None = None
    """On the sparse sampler: the place of each qubit in the states' basis strings."""
    stored: Mapping[int, Stored] | None = None
    """On fibre: the qubits that are alive, and so decay."""
    timed_chunks: int = 0
    """On fibre: of how many stretches between reads the clock has been told the sends."""
    timed_round: int = 0
    """On fibre: the round before which the clock has been told all sends."""

    @classmethod
    def of(cls, shots: int) -> "ShotGroups":
        """So many shots before anything has happened, as one group."""
        return cls([Shots(state=None, bits=0, number=shots)])

    @property
    def shots(self) -> int:
        """The number of shots in all groups."""
        return sum(group.number for group in self.groups)


class SegmentSimulator(Simulator):
    """A simulator that can hand out values while qubits are held, and so runs programs that read."""

    most_tabulated_bits = FEW_TABULATED_BITS

    def advanced(self, shot_groups: ShotGroups, segment: Segment, generator: np.random.Generator) -> ShotGroups:
        """The shots after the segment, in groups with equal outcomes."""
        raise NotImplementedError

    def stand_in(self, gate: Gate) -> Gate:
        """What a segment's circuit should hold for this gate."""
        return gate

    def forced_shots(
        self, part: CompiledProtocol, forced: Mapping[int, int], shots: int, generator: np.random.Generator
    ) -> Bits:
        """The measured bits of a whole circuit, in which the clbits in `forced` must have those values."""
        labels = list(range(part.num_clbits))
        whole = Segment(part.circuit, part.network, part.layout.sites, Logic(), labels, forced)
        groups = self.advanced(ShotGroups.of(shots), whole, generator).groups
        nodes = whole.nodes
        row_of_group = np.array([[(group.bits >> node) & 1 for node in nodes] for group in groups], dtype=bool)
        rows = np.repeat(row_of_group, [group.number for group in groups], axis=0)
        return generator.permutation(rows)
