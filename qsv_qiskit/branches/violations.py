"""Find where a circuit could not run on its network, because something acts at a distance or travels too fast.

Every qubit and clbit belongs to one party. Only a send may touch those of two, and it must follow a link. The rest is
a matter of *time*, which is counted in rounds. A qubit that is sent in round r arrives at time r + 1, and so does all
that is computed from it, even where that stands in round r's circuit. A measured bit takes one round for each link.

For example, on the ring 0 → 1 → 2, a bit that party 0 measures at time 1 may condition a gate of party 2 from time 3.
A *call* of a classical sub-protocol passes its own messages along the links. Each party must know its arguments when
that begins, and has its results only when all its rounds are over.

This reads a circuit's *actions* (simulation/actions.py), which are its instructions as parsed from the circuit
itself. Each circuit is a *part* of a program, and its `layout` says who owns each qubit and where the rounds end. A
condition is a *literal*, an int that names a Boolean expression in the clbits.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cache
from typing import NamedTuple, Self

from ..compiler.classical.calls import ClassicalCall
from ..compiler.compiled import CompiledProtocol
from ..party.logic import TRUE, Logic
from ..party.preshared import NOBODY
from ..simulation.actions import Action, Listing, Reset, SubroutineCall, Unitary, clbits_written_by, literal_read_by
from ..simulation.gate_table import facts_of


class Violation(NamedTuple):
    """A way in which one circuit of a program is not local."""

    label: Hashable
    """That of the circuit, where several run side by side."""
    message: str


class Locality(NamedTuple):
    """What a look at one program's circuits has found. It is small, so a search can keep one for each branch."""

    violations: list[Violation]
    operations: int
    """The number of actions that were looked at."""


def locality_of(parts: Sequence[CompiledProtocol], listings: Sequence[Listing]) -> Locality:
    """Look for violations in a program's circuits, given their actions. Only the first in each circuit is kept."""
    violations_found = []
    # Locality does not depend on a gate's entries, which is all that most circuits of one template differ in.
    message_by_shape: dict[Hashable, str | None] = {}
    openings: dict[Hashable, _Opening] = {}
    templates = {id(listing.template): listing.template for listing in listings}
    cuts = {template_id: _index_of_first_call(template) for template_id, template in templates.items()}
    for part, listing in zip(parts, listings, strict=True):
        changed_names = [change.name for change in listing.changes.values()]
        shape = (part.compilation, id(listing.template), *changed_names)
        if shape not in message_by_shape:
            message_by_shape[shape] = _first_violation(part, listing, cuts[id(listing.template)], openings)
        if message := message_by_shape[shape]:
            violations_found.append(Violation(part.label, message))
        if not part.rounds_compose():
            violations_found.append(
                Violation(part.label, "the circuit was edited, and its rounds no longer compose to it.")
            )
    return Locality(violations_found, operations=sum(len(listing.template) for listing in listings))


class _Opening(NamedTuple):
    """What was found in the actions before a circuit's first call."""

    tracker: "_LocalityTracker"
    violation: str | None


def _first_violation(
    part: CompiledProtocol, listing: Listing, cut: int | None, openings: dict[Hashable, _Opening]
) -> str | None:
    """Describe a circuit's first violation, if it has one. `cut` is the index of its first call among its actions.

    The paper's circuits for all guesses are the same up to their call, which is nearly their end. So that much is
    followed once, and is kept in `openings` under all that it depends on.
    """
    if cut is None:
        return next(violations(part, listing.actions, listing.logic), None)

    position = listing.template[cut].position
    round_ends = tuple(end for end in part.layout.round_ends if end < position)
    changed_names = tuple((at, change.name) for at, change in listing.changes.items() if at < position)
    key = (id(listing.template), round_ends, changed_names)
    if key not in openings:
        tracker = _LocalityTracker(part, listing.logic)
        openings[key] = _Opening(tracker, next(_violations_among(part, listing.actions[:cut], tracker), None))
    tracker, violation = openings[key]
    rest = replace(listing, template=listing.template[cut:])
    return violation or next(_violations_among(part, rest.actions, tracker.copy()), None)


def _index_of_first_call(actions: Sequence[Action]) -> int | None:
    return next((index for index, action in enumerate(actions) if isinstance(action, SubroutineCall)), None)


def violations(part: CompiledProtocol, actions: list[Action], logic: Logic) -> Iterator[str]:
    """Describe each action by which the circuit is not local."""
    return _violations_among(part, actions, _LocalityTracker(part, logic))


def _violations_among(part: CompiledProtocol, actions: list[Action], tracker: "_LocalityTracker") -> Iterator[str]:
    round_ends = part.layout.round_ends
    for action in actions:
        round_number = bisect_right(round_ends, action.position) + 1
        if fault := tracker.take(action, round_number):
            yield f"Round {round_number}, instruction {action.position}: {fault}."


class _BitOrigin(NamedTuple):
    """Where and when a clbit got its value."""

    party: int
    time: int


class _LocalityTracker:
    """Follows a circuit action by action, and keeps the earliest time at which each qubit and bit has its value."""

    def __init__(self, part: CompiledProtocol, logic: Logic) -> None:
        self._part = part
        self._layout = part.layout
        self._network = part.network
        self._links = {(link.tail, link.head) for link in part.network.links}
        self._clbits_in = cache(logic.support)
        self._time_changed: dict[int, int] = defaultdict(int)
        """For each qubit, when it arrived or was last acted on other than as a control."""
        self._time_as_control: dict[int, int] = defaultdict(int)
        """For each qubit, the latest time at which it was a control. Such uses commute, so they delay only a change."""
        self._qubits_in_use = set(part.layout.preshared)
        self._bit_origins: dict[int, _BitOrigin] = {}

    def copy(self) -> Self:
        """A tracker that goes on from the same point by itself."""
        tracker = copy(self)
        tracker._time_changed = copy(self._time_changed)
        tracker._time_as_control = copy(self._time_as_control)
        tracker._qubits_in_use = copy(self._qubits_in_use)
        tracker._bit_origins = copy(self._bit_origins)
        return tracker

    def take(self, action: Action, round_number: int) -> str | None:
        """Go past one action, which stands in this round's circuit. Gives the rule that it breaks, if any."""
        written_clbits = clbits_written_by(action)
        if any(clbit >= len(self._layout.clbit_owners) for clbit in written_clbits):
            return f"{action.name} writes a clbit that no party owns"
        if isinstance(action, SubroutineCall):
            return self._take_call(action, round_number)
        literal = literal_read_by(action)
        layout = self._layout
        qubits = action.qubits
        if action.position < layout.prepared and isinstance(action, Unitary) and self._qubits_in_use.issuperset(qubits):
            return None  # It prepares the preshared state.
        if any(qubit >= len(layout.qubit_owners) or layout.qubit_owners[qubit] == NOBODY for qubit in qubits):
            return f"{action.name} acts on a qubit that no party owns"
        owners = [layout.qubit_owners[qubit] for qubit in qubits]
        for clbit in written_clbits:
            owners.append(layout.clbit_owners[clbit])

        facts = facts_of(action.name)
        controls = qubits[: facts.controls]
        targets = qubits[facts.controls :]
        time = max(
            [
                round_number,
                *(self._time_changed[qubit] for qubit in qubits),
                *(self._time_as_control[qubit] for qubit in targets),
            ]
        )

        # A gate that merely bears a send's label is checked like any other.
        if isinstance(action, Unitary) and action.is_send and facts.can_be_send:
            fault = self._fault_of_send(action, owners[0], owners[-1], is_early=time > round_number)
            self._record_send(action, round_number)
            return fault
        if len(set(owners)) > 1:
            parties = " and ".join(repr(self._network.names[owner]) for owner in dict.fromkeys(owners))
            return f"{action.name} acts across the parties {parties}"

        fault = None
        for clbit in self._clbits_in(literal):
            if fault := self._fault_of_reading(clbit, owners[0], time):
                break
        for clbit in written_clbits:
            self._bit_origins[clbit] = _BitOrigin(owners[0], time)
        if isinstance(action, Reset):
            self._record_vacated(action.qubit)
        else:
            self._record_use(controls, targets, time)
        return fault

    def _take_call(self, action: SubroutineCall, round_number: int) -> str | None:
        """Go past a call, which stands in the round in which its results are known."""
        call = action.subroutine
        owners = [self._layout.clbit_owners[clbit] for clbit in action.result_clbits]
        for clbit, owner in zip(action.result_clbits, owners, strict=True):
            self._bit_origins[clbit] = _BitOrigin(owner, round_number)
        if not isinstance(call, ClassicalCall) or len(action.argument_clbits) != len(call.variables):
            return "a call is not as it was compiled, so its messages are not known"
        if call.network != self._network:
            return "a call passes its messages over another network"

        # A sub-protocol is run by all parties, and a plain function by the one that gets its results.
        parties = range(self._network.size) if call.rounds else owners[:1]
        receivers = [party for party, width in zip(parties, call.widths, strict=False) for _ in range(width)]
        if owners != receivers:
            return "a call writes one party's result to another's clbit"
        for party, sources in zip(parties, call.arguments.sources, strict=False):
            clbits = [action.argument_clbits[source.position] for source in sources if source.position is not None]
            for clbit in clbits:
                if fault := self._fault_of_reading(clbit, party, round_number - call.rounds):
                    return fault
        return None

    def _fault_of_send(self, send: Unitary, sender: int, receiver: int, is_early: bool) -> str | None:
        """What is wrong with a send, if anything. It `is_early` if it needs a qubit that arrives after its round."""
        source, target = send.qubits[0], send.qubits[-1]
        if (sender, receiver) not in self._links:
            names = self._network.names
            return f"there is no link for the send from {names[sender]!r} to {names[receiver]!r}"
        if target != source and target in self._qubits_in_use:
            return "the send's target is in use, so a qubit would travel against the link"
        if is_early or send.condition != TRUE:
            return "the send is conditional, or depends on a qubit that has not yet arrived"
        return None

    def _fault_of_reading(self, clbit: int, party: int, time: int) -> str | None:
        """Why a party cannot know a clbit at this time; or None, if it can."""
        origin = self._bit_origins.get(clbit)
        if origin is None:
            reason = "has not been measured yet"
        else:
            arrival = origin.time + self._network.distances[origin.party][party]
            if arrival <= time:
                return None
            reason = f"cannot reach it before round {arrival}"
        circuit = self._part.outline
        register, index = circuit.find_bit(circuit.clbits[clbit]).registers[0]
        return f"party {self._network.names[party]!r} uses the bit {register.name}[{index}], which {reason}"

    def _record_send(self, send: Unitary, round_number: int) -> None:
        source, target = send.qubits[0], send.qubits[-1]
        self._record_vacated(source)
        self._qubits_in_use.add(target)
        self._time_changed[target] = round_number + 1

    def _record_vacated(self, qubit: int) -> None:
        """Note that a qubit holds nothing any more, so that its past delays nothing."""
        self._qubits_in_use.discard(qubit)
        self._time_changed[qubit] = 0
        self._time_as_control[qubit] = 0

    def _record_use(self, controls: Sequence[int], targets: Sequence[int], time: int) -> None:
        """Note that an action within one party has used these qubits at this time."""
        self._qubits_in_use.update(controls, targets)
        for qubit in controls:
            self._time_as_control[qubit] = max(self._time_as_control[qubit], time)
        for qubit in targets:
            self._time_changed[qubit] = time
