"""QCONSISTENCY (step 2): COLORCOUNT run in superposition.

R has the paper's encoding: 0̂, 1̂, ∅, × are 00, 01, 10, 11. Every other set register is a pair of
qubits (has 0, has 1), so that a union is an OR.
"""

from collections.abc import Sequence

from qsv_qiskit import Party, Qubit, Rounds

Qubits = tuple[Qubit, ...]


def qconsistency(party: Party, r: Qubits) -> Rounds[tuple[Qubit, list[Qubits]]]:
    """Flood the set of the contenders' coins in superposition, to find whether it has both 0 and 1.

    Gives the flag Y, which is 1 for "inconsistent", and the party's garbage G.
    """
    own_set = party.qubits(2, "Y1")
    add_set_of(party, r[1] if party.input else None, own_set)
    garbage = []
    for t in range(1, party.bound + 1):
        for port in party.out_ports:
            copy = add_copy(party, own_set, party.qubits(2, f"Z{t}"))
            party.send(port, copy)
        inbox = yield
        sets = [own_set, *inbox.values()]
        garbage += sets
        own_set = add_union(party, sets, party.qubits(2, f"Y{t + 1}"))
    # Measuring the last set itself would tell 0̂ from 1̂, so only "it is ×" is copied out.
    flag = party.qubit("Y")
    party.ccx(own_set[0], own_set[1], flag)
    return flag, [*garbage, own_set]


def add_set_of(party: Party, coin: Qubit | None, target: Qubits) -> None:
    """target ^= {coin}, or the empty set without a coin. Like the next two functions, this undoes itself."""
    if coin is not None:
        party.cx(coin, target[1])
        party.cx(coin, target[0])
        party.x(target[0])


def add_copy(party: Party, source: Qubits, copy: Qubits) -> Qubits:
    """copy ^= source. Gives `copy`."""
    for original, target in zip(source, copy, strict=True):
        party.cx(original, target)
    return copy


def add_union(party: Party, sets: Sequence[Qubits], union: Qubits) -> Qubits:
    """union ^= the union of the sets. Gives `union`."""
    for member, target in enumerate(union):
        have_member = [register[member] for register in sets]
        have_other_member = [register[1 - member] for register in sets]
        _add_or(party, have_member, target, spare=have_other_member)
    return union


def _add_or(party: Party, sources: Sequence[Qubit], target: Qubit, spare: Sequence[Qubit]) -> None:
    """target ^= OR(sources)."""
    if len(sources) <= 2:
        for source in sources:
            party.cx(source, target)
        if len(sources) == 2:
            party.ccx(sources[0], sources[1], target)
        return
    # De Morgan: the OR is the negated AND of the negated sources.
    for qubit in (*sources, target):
        party.x(qubit)
    _add_and(party, sources, target, spare)
    for qubit in sources:
        party.x(qubit)


def _add_and(party: Party, controls: Sequence[Qubit], target: Qubit, spare: Sequence[Qubit]) -> None:
    """target ^= AND(controls), by the Toffoli ladder of Barenco et al. (1995).

    The spare qubits may be in any state and are restored, so the paper's registers are the only ones.
    """
    chain = [controls[0], *spare[: len(controls) - 2], target]
    rungs = list(zip(controls[1:], chain, chain[1:], strict=False))
    for ladder in (rungs, rungs[:-1]):  # The second ladder stops short of the target, and restores the spare qubits.
        for rung in (*reversed(ladder), *ladder[1:]):
            party.ccx(*rung)
