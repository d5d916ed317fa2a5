"""Teleportation: Bennett, Brassard, Crépeau, Jozsa, Peres and Wootters (1993).

Teleportation moves a qubit's state to another party, by one shared Bell pair and two classical bits. Here the party
with the input 1 teleports half of a second Bell pair, and both parties then measure their halves of that in a common
random basis. If the halves always agree, any state would have arrived unchanged.
"""

from collections.abc import Sequence

from qsv_qiskit import Bit, Network, Party, Qubit, Rounds


def bell_pair(party: Party) -> tuple[Qubit, Qubit]:
    first, second = party.qubits(2, "pair")
    party.h(first)
    party.cx(first, second)
    return first, second


def bell_measurement(party: Party, first: Qubit, second: Qubit) -> tuple[Bit, Bit]:
    """Measure two qubits in the Bell basis. Gives whether the other end must apply Z, and whether X."""
    party.cx(first, second)
    return party.measure(first, basis="X"), party.measure(second)


def teleport(party: Party, qubit: Qubit | None) -> Rounds[Qubit | None]:
    """Teleport a qubit in two rounds. Of two parties, one passes the qubit, and the other passes None and gets it."""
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


def teleport_along_a_line(party: Party) -> Rounds[Qubit | None]:
    """Teleport the input qubit from one end of a line to the other, which returns it. Each link takes one round."""
    qubit = party.input_qubits[0] if party.input_qubits else None
    onwards = list(party.out_ports)
    for _ in range(party.bound - 1):
        if qubit is not None and onwards:
            mine, theirs = bell_pair(party)
            party.send(onwards[0], (theirs, bell_measurement(party, qubit, mine)))
            qubit = None
        inbox = yield
        for port, (qubit, (phase, flip)) in inbox.items():
            party.x(qubit, when=flip)
            party.z(qubit, when=phase)
            onwards.remove(party.reply_port(port))
    return qubit


def the_sender(sender: str, network: Network) -> list[str]:
    """The holder of the one input qubit."""
    return [sender]


def leaves_the_sender(outputs: Sequence[object], inputs: Sequence[int]) -> bool:
    """Whether just one party returns something, and that is not the one with the input 1."""
    return [own_input for own_input, output in zip(inputs, outputs, strict=True) if output is not None] == [0]


def compare_halves(party: Party, half: Qubit, in_x_basis: Bit) -> Bit:
    """Measure half of a pair in the Z or the X basis. Two halves that read the same in both were a Bell pair."""
    party.h(half, when=in_x_basis)
    return party.measure(half, "half")


def compare_in_a_common_basis(party: Party, half: Qubit) -> Rounds[Bit]:
    """Measure half of a pair in a random basis, which the one of two parties with the input 1 tells the other."""
    if party.input:
        basis = party.coin()
        party.send(1, basis)
    inbox = yield
    return compare_halves(party, half, basis if party.input else inbox[1])


def teleportation(party: Party) -> Rounds[Bit]:
    """The party with input 1 teleports half of a Bell pair, which tests all states at once."""
    party.step("teleport")
    reference, secret = bell_pair(party) if party.input else (None, None)
    arrived = yield from teleport(party, secret)

    party.step("compare")
    half = reference or arrived
    assert half is not None
    return (yield from compare_in_a_common_basis(party, half))


def halves_agree(outputs: Sequence[int | None]) -> bool:
    """Whether just two parties measured a half, and both read the same."""
    halves = [output for output in outputs if output is not None]
    return len(halves) == 2 and halves[0] == halves[1]
