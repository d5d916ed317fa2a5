"""Bring a circuit into *coin form*: coins, then reversible logic, then small clusters of qubits that are measured.

A *coin* is a Hadamard gate on a qubit in |0⟩. As long as a qubit meets only X, CX and Toffoli gates and swaps, none
under a condition, its value is a Boolean function of the coins. Any other gate puts its qubits into a *cluster*, which
they leave only by being measured. A cluster's *inputs* are the functions that its qubits held when they joined it:

    h a, h b, ccx a b c, h c, measure c    has two coins, and a cluster with the input (a AND b) and one gate

The logic commutes with the gates of clusters that it does not touch, however the two are interleaved. So with w coins,
the amplitude of a branch, which is one combination of all outcomes, is

    2^(−w/2) · Σ over the coins' values c · Π over the clusters ⟨its outcomes| its gates |its inputs at c⟩

where the branch decides which conditional gates are applied. Each value of the coins is a *term* of that sum.

The circuit comes as *events* (simulation/events.py). There each outcome is a variable with an int *label*, and a
condition is a *literal* that names an expression in those. A qubit that is reset, or is left over at the end, counts as
measured. That changes no other outcome's chance. A *readout* measures a qubit and returns it to |0⟩, and an event's
*position* is the index of its instruction.

A `Function` of the coins is kept as a binary decision diagram (diagrams.py). `NEVER` and `ALWAYS` are constants.
"""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from itertools import count
from typing import NamedTuple, assert_never

import numpy as np

from ...party.logic import TRUE, Logic
from ..actions import AmplitudeDamping, ChannelNoise, IdleDamping, IdleDephasing, PauliNoise, Reset, Unitary
from ..arrays import Complex
from ..events import CallEvent, Event, Readout
from ..gate_matrix import GateMatrix
from .diagrams import ALWAYS, MOST_STEPS, NEVER, Diagrams, Function

MOST_COINS = 128
_MOST_QUBITS_OF_A_CLUSTER = 4
_EXACT = 1e-15
"""A gate is taken for one of the logic if no entry differs by more."""
# What is left of amplitudes that cancel counts as 0 if it is this small, both in itself and as a share of their sum.
_MOST_ROUNDING = 1e-12
_MOST_SHARE_OF_ROUNDING = 1e-6
_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
_SWAP = np.eye(4)[[0, 2, 1, 3]]


class NoCoinFormError(Exception):
    """The circuit has no coin form, or too large a one. The message says why."""


class ClusterGate(NamedTuple):
    """A gate within a cluster."""

    event: Unitary
    places: tuple[int, ...]
    """The index in the cluster of each of its qubits."""


@dataclass(eq=False)
class Cluster:
    """Some qubits with their gates. Their *content* is the number that their values spell, with the first lowest."""

    inputs: list[Function]
    labels: list[int | None]
    """The label of each qubit's outcome, once it is measured. That of an outcome which no clbit gets is negative."""
    gates: list[ClusterGate] = field(default_factory=list)

    @property
    def outcome_labels(self) -> list[int]:
        return [label for label in self.labels if label is not None]

    @property
    def conditions(self) -> list[int]:
        """The distinct literals on which its gates depend."""
        return list(dict.fromkeys(gate.event.condition for gate in self.gates if gate.event.condition != TRUE))

    def matrix(self, true_conditions: Container[int] = ()) -> Complex:
        """The amplitudes by outcome and by content of the inputs, where just these of its `conditions` hold."""
        applied = [
            (event.matrix, places)
            for event, places in self.gates
            if event.condition == TRUE or event.condition in true_conditions
        ]
        return _product(tuple(applied), len(self.inputs))


class CoinForm(NamedTuple):
    """A circuit in coin form. Coin k is variable k of the `diagrams`."""

    diagrams: Diagrams
    coins: list[Unitary]
    steps: list[Cluster | CallEvent]
    """The clusters and the calls of classical functions. Each depends only on outcomes of those before it."""

    @property
    def clusters(self) -> list[Cluster]:
        return [step for step in self.steps if isinstance(step, Cluster)]

    @property
    def plain_outcomes(self) -> dict[int, Function]:
        """By label, the outcomes of the qubits that are measured without a gate, which the coins alone decide."""
        return {cluster.outcome_labels[0]: cluster.inputs[0] for cluster in self.clusters if not cluster.gates}


class Term:
    """One value of all coins, as a number whose bit k is coin k."""

    def __init__(self, form: CoinForm, coin_values: int) -> None:
        self._diagrams = form.diagrams
        self._coin_values = coin_values
        self._values: dict[Function, int] = {}

    def content_of(self, cluster: Cluster) -> int:
        """The content of a cluster's inputs in this term."""
        content = 0
        for place, function in enumerate(cluster.inputs):
            if function not in self._values:
                self._values[function] = self._diagrams.value(function, self._coin_values)
            content |= self._values[function] << place
        return content


def coin_form(
    events: Iterable[Event], logic: Logic, open_positions: Container[int] = (), most_steps: int = MOST_STEPS
) -> CoinForm:
    """The coin form of these events, whose conditions are in `logic`. Raises `NoCoinFormError` or `TooLargeError`.

    The gates at the `open_positions` always go into clusters, so the form also holds with other gates in their place.
    `most_steps` limits the work on the diagrams.
    """
    builder = _Builder(logic, open_positions, Diagrams(most_steps))
    for event in events:
        match event:
            case Unitary():
                builder.take_gate(event)
            case Readout():
                builder.measure(event.qubit, event.label)
            case Reset():
                builder.discard(event.qubit)
            case CallEvent():
                builder.take_call(event)
            case PauliNoise() | AmplitudeDamping() | IdleDamping() | IdleDephasing() | ChannelNoise():
                raise NoCoinFormError("it has noise")
            case _:
                assert_never(event)
    return builder.finished()


class _GateKind(Enum):
    """The gates that need no cluster. A flip is an X on the last qubit, where all the others are 1."""

    IDENTITY = auto()
    FLIP = auto()
    SWAP = auto()
    HADAMARD = auto()


class _Member(NamedTuple):
    """A qubit's place in a cluster."""

    cluster: Cluster
    place: int


class _Builder:
    """Follows a circuit event by event, and keeps what each qubit holds."""

    def __init__(self, logic: Logic, open_positions: Container[int], diagrams: Diagrams) -> None:
        self._logic = logic
        self._open_positions = open_positions
        self._form = CoinForm(diagrams, [], [])
        self._held: dict[int, Function | _Member] = {}
        """By qubit. One that is missing is in |0⟩."""
        self._hidden_labels = count(-1, -1)
        self._known_labels: set[int] = set()
        """Those of the outcomes of the steps so far."""
        self._known_literals = {TRUE}

    def take_gate(self, gate: Unitary) -> None:
        is_fixed = gate.condition == TRUE and gate.position not in self._open_positions
        if not is_fixed or not self._take_as_logic(gate):
            self._take_into_cluster(gate)

    def _take_as_logic(self, gate: Unitary) -> bool:
        """Follow a gate if it is a coin or a part of the reversible logic, and say whether it was."""
        kind = _kind_of(gate.matrix)
        held = [self._held.get(qubit, NEVER) for qubit in gate.qubits]
        if kind is _GateKind.IDENTITY:
            return True
        if kind is _GateKind.SWAP:
            self._held.update(zip(gate.qubits, reversed(held), strict=True))
            return True
        functions = [function for function in held if not isinstance(function, _Member)]
        if len(functions) < len(held):
            return False
        diagrams, coins, _ = self._form
        if kind is _GateKind.FLIP:
            *controls, target = functions
            is_flipped = ALWAYS
            for control in controls:
                is_flipped = diagrams.both(is_flipped, control)
            self._held[gate.qubits[-1]] = diagrams.xor(target, is_flipped)
            return True
        if kind is _GateKind.HADAMARD and functions == [NEVER]:
            if len(coins) == MOST_COINS:
                raise NoCoinFormError(f"it has over {MOST_COINS} coins")
            self._held[gate.qubits[0]] = diagrams.variable(len(coins))
            coins.append(gate)
            return True
        return False

    def _take_into_cluster(self, gate: Unitary) -> None:
        """Join the clusters of a gate's qubits into one, and add the gate to it."""
        if not gate.qubits:
            return  # It is a global phase.
        self._check_is_known(gate.condition)
        cluster = self._member(gate.qubits[0]).cluster
        for qubit in gate.qubits[1:]:
            other = self._member(qubit).cluster
            if other is not cluster:
                self._merge(cluster, other, qubit)
        if len(cluster.inputs) > _MOST_QUBITS_OF_A_CLUSTER:
            raise NoCoinFormError(
                f"at instruction {gate.position}, gates other than X, CX and Toffoli tie over "
                f"{_MOST_QUBITS_OF_A_CLUSTER} qubits together"
            )
        cluster.gates.append(ClusterGate(gate, tuple(self._member(qubit).place for qubit in gate.qubits)))

    def _member(self, qubit: int) -> _Member:
        """A qubit's place in its cluster. One that is in none gets a cluster of its own."""
        held = self._held.get(qubit, NEVER)
        if not isinstance(held, _Member):
            held = self._held[qubit] = _Member(Cluster([held], [None]), 0)
        return held

    def _merge(self, cluster: Cluster, other: Cluster, qubit: int) -> None:
        """Append the qubits and gates of the `other` cluster, to which this `qubit` belongs, to those of the first."""
        offset = len(cluster.inputs)
        cluster.inputs += other.inputs
        cluster.labels += other.labels
        for event, places in other.gates:
            cluster.gates.append(ClusterGate(event, tuple(offset + place for place in places)))
        holders = [qubit] if len(other.inputs) == 1 else list(self._held)
        for holder in holders:
            held = self._held[holder]
            if isinstance(held, _Member) and held.cluster is other:
                self._held[holder] = _Member(cluster, offset + held.place)

    def measure(self, qubit: int, label: int) -> None:
        """Read a qubit out, which leaves it in |0⟩. Once all of its cluster is measured, that is the next step."""
        cluster, place = self._member(qubit)
        del self._held[qubit]
        cluster.labels[place] = label
        if None not in cluster.labels:
            self._form.steps.append(cluster)
            self._known_labels.update(cluster.outcome_labels)

    def discard(self, qubit: int) -> None:
        """Measure a qubit without keeping the outcome. One that is the same in all terms is simply dropped."""
        if self._held.get(qubit, NEVER) in (NEVER, ALWAYS):
            self._held.pop(qubit, None)
        else:
            self.measure(qubit, next(self._hidden_labels))

    def take_call(self, call: CallEvent) -> None:
        self._check_is_known(*call.arguments)
        self._form.steps.append(call)
        self._known_labels.update(self._logic.support(*call.results))

    def _check_is_known(self, *literals: int) -> None:
        """Refuse expressions that depend on an outcome whose cluster is not yet among the steps."""
        if self._known_literals.issuperset(literals):
            return
        if not self._known_labels.issuperset(self._logic.support(*literals)):
            raise NoCoinFormError("an outcome is used while a qubit that is tied to it has not been measured")
        self._known_literals.update(literals)

    def finished(self) -> CoinForm:
        for qubit in list(self._held):
            self.discard(qubit)
        return self._form


@lru_cache(maxsize=256)
def _kind_of(matrix: GateMatrix) -> _GateKind | None:
    """Which of the gates of the coins and the logic has this matrix, if any."""
    entries = matrix.entries
    identity = np.eye(len(entries))
    flipped_contents = [len(entries) // 2 - 1, len(entries) - 1]
    flip = identity.copy()
    flip[flipped_contents] = identity[flipped_contents[::-1]]
    candidates = {
        _GateKind.IDENTITY: identity,
        _GateKind.FLIP: flip,
        _GateKind.SWAP: _SWAP,
        _GateKind.HADAMARD: _HADAMARD,
    }
    for kind, candidate in candidates.items():
        if candidate.shape == entries.shape and np.abs(entries - candidate).max() <= min(matrix.rounding, _EXACT):
            return kind
    return None


@lru_cache(maxsize=1024)
def _product(gates: Sequence[tuple[GateMatrix, tuple[int, ...]]], width: int) -> Complex:
    """The matrix of these gates, each on some places of a cluster, applied in turn. What cancels becomes exactly 0."""
    size = 1 << width
    product = np.eye(size, dtype=complex)
    for matrix, places in gates:
        # For each content of the cluster: that of the gate's own qubits, and what the others hold.
        contents = np.zeros(size, int)
        for index, place in enumerate(places):
            contents |= ((np.arange(size) >> place) & 1) << index
        others = np.arange(size) & ~sum(1 << place for place in places)
        whole = np.where(np.equal.outer(others, others), matrix.entries[np.ix_(contents, contents)], 0)
        whole[np.abs(whole) <= matrix.rounding] = 0  # Such as the cosine of π/2.
        without_cancelling = np.abs(whole) @ np.abs(product)
        product = whole @ product
        is_rounding = np.abs(product) <= np.minimum(_MOST_ROUNDING, _MOST_SHARE_OF_ROUNDING * without_cancelling)
        product[is_rounding] = 0
    product.flags.writeable = False
    return product
