"""Teleportation: Bennett, Brassard, Crépeau, Jozsa, Peres and Wootters (1993)."""

from collections.abc import Sequence

from qsv_qiskit import Bit, Party, Qubit, Rounds


def bell_pair(party: Party) -> tuple[Qubit, Qubit]:
    first, second = party.qubits(2, "pair")
    party.h(first)
    party.cx(first, second)
    return first, second


def bell_measurement(party: Party, first: Qubit, second: Qubit) -> tuple[Bit, Bit]:
    """Whether the other end must apply Z, and whether X."""
    party.cx(first, second)
    return party.measure(first, basis="X"), party.measure(second)


def teleport(party: Party, qubit: Qubit | None) -> Rounds[Qubit | None]:
    """Of two parties, one passes a qubit and the other None. The other gets the qubit's state, in two rounds."""
    if qubit is not None:
        mine, theirs = bell_pair(party)
        party.send(1, theirs)
        yield
        party.send(1, bell_measurement(party, qubit, mine))
        yield
        return None
    half = (yield)[1]
    phase, flip = (yield)[1]
    party.x(half, when=flip)
    party.z(half, when=phase)
    return half


def compare_halves(party: Party, half: Qubit, in_x_basis: Bit) -> Bit:
    """Two halves that read the same in both bases were a Bell pair."""
    party.h(half, when=in_x_basis)
    return party.measure(half, "half")


def teleportation(party: Party) -> Rounds[Bit]:
    """The party with input 1 teleports half of a Bell pair, which tests all states at once."""
    party.step("teleport")
    kept, secret = bell_pair(party) if party.input else (None, None)
    arrived = yield from teleport(party, secret)

    party.step("compare")
    if party.input:
        party.send(1, basis := party.coin())
    inbox = yield
    half = kept or arrived
    assert half is not None
    return compare_halves(party, half, basis if party.input else inbox[1])


def halves_agree(outputs: Sequence[int | None]) -> bool:
    halves = [output for output in outputs if output is not None]
    return len(halves) == 2 and halves[0] == halves[1]
