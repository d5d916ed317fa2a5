"""Check that a circuit could run on its network: nothing acts at a distance, or travels too fast."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from ..branches.outcomes import ParsedCircuits
from ..compiler.compiled import CompiledProtocol
from ..party.logic import TRUE, Logic
from ..simulation.actions import Action, Listing, Measurement, Reset, Store, Unitary, literal_read_by
from ..simulation.gate_table import facts_of
from ..support.display import counted
from .goal import MOST_COUNTEREXAMPLES
from .report import Check, Failure


def check_all_local(circuits: Sequence[ParsedCircuits]) -> Check:
    """One check of all the circuits that a search has walked."""
    checks = [check_locality(parts, listings) for parts, listings in circuits]
    failures = [failure for check in checks for failure in check.failures]
    extent = checks[0].extent if len(checks) == 1 else counted(len(checks), "circuit")
    return Check.of("locality", "static", extent, failures[:MOST_COUNTEREXAMPLES])


def check_locality(
    parts: Sequence[CompiledProtocol], listings: Sequence[Listing], failure: type[Failure] = Failure
) -> Check:
    failures = []
    # Locality does not depend on a gate's entries, which is all that most circuits of one compilation differ in.
    known: dict[object, str | None] = {}
    for part, listing in zip(parts, listings, strict=True):
        shape = (part.compilation, id(listing.template), *(change.name for change in listing.changes.values()))
        if shape not in known:
            known[shape] = next(violations(part, listing.actions, listing.logic), None)
        if fault := known[shape]:
            failures.append(failure(part.label, fault))
        if not part.rounds_compose():
            failures.append(failure(part.label, "the circuit was edited, and its rounds no longer compose to it."))
    return Check.of("locality", "static", counted(sum(len(each.template) for each in listings), "operation"), failures)


def violations(part: CompiledProtocol, actions: list[Action], logic: Logic) -> Iterator[str]:
    """Each way in which the circuit is not local.

    A qubit sent in round r arrives at time r + 1, and so does all that is computed from it, even where
    that stands in round r's circuit. A bit then takes one round for each link.
    """
    layout, network = part.layout, part.network
    names, links = network.names, {(link.tail, link.head) for link in network.links}
    written: dict[int, int] = defaultdict(int)
    read: dict[int, int] = defaultdict(int)
    occupied = set(layout.preshared)
    known: dict[int, tuple[int, int]] = {}
    support = cache(logic.support)

    for action in actions:
        number = bisect_right(layout.round_ends, action.position) + 1
        where = f"Round {number}, instruction {action.position}"
        if action.position < layout.prepared and isinstance(action, Unitary) and occupied.issuperset(action.qubits):
            continue  # It prepares the preshared state.
        if any(qubit >= len(layout.qubit_owners) for qubit in action.qubits):
            yield f"{where}: {action.name} acts on a qubit that no party owns."
            continue
        owners = [layout.qubit_owners[qubit] for qubit in action.qubits]
        owners += [layout.clbit_owners[action.clbit]] if isinstance(action, Measurement | Store) else []
        controls = facts_of(action.name).controls
        reads, writes = action.qubits[:controls], action.qubits[controls:]
        time = max(number, *(written[qubit] for qubit in action.qubits), *(read[qubit] for qubit in writes), 0)

        if isinstance(action, Unitary) and action.is_send and action.name in ("swap", "id"):
            source, target = action.qubits[0], action.qubits[-1]
            if (owners[0], owners[-1]) not in links:
                yield f"{where}: there is no link for the send from {names[owners[0]]!r} to {names[owners[-1]]!r}."
            elif target != source and target in occupied:
                yield f"{where}: the send's target is in use, so a qubit would travel against the link."
            elif time > number or action.condition != TRUE:
                yield f"{where}: the send is conditional, or depends on a qubit that has not yet arrived."
            occupied.discard(source)
            occupied.add(target)
            written[source], read[source], written[target] = 0, 0, number + 1
            continue
        if len(set(owners)) > 1:
            parties = " and ".join(repr(names[owner]) for owner in dict.fromkeys(owners))
            yield f"{where}: {action.name} acts across the parties {parties}."
            continue
        for clbit in support(literal_read_by(action)):
            holder, since = known.get(clbit, (-1, 0))
            if holder < 0 or since + network.distances[holder][owners[0]] > time:
                arrives = "has not been measured yet"
                if holder >= 0:
                    arrives = f"cannot reach it before round {since + network.distances[holder][owners[0]]}"
                bit = part.outline.clbits[clbit]
                register, index = part.outline.find_bit(bit).registers[0]
                yield f"{where}: party {names[owners[0]]!r} uses the bit {register.name}[{index}], which {arrives}."
                break
        if isinstance(action, Measurement | Store):
            known[action.clbit] = (owners[0], time)
        if isinstance(action, Reset):
            occupied.discard(action.qubits[0])
            written[action.qubits[0]] = read[action.qubits[0]] = 0
        else:
            occupied.update(action.qubits)
            read.update({qubit: max(read[qubit], time) for qubit in reads})
            written.update(dict.fromkeys(writes, time))
