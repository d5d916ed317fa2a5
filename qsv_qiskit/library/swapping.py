"""Entanglement swapping along a line: Żukowski, Zeilinger, Horne and Ekert (1993)."""

from qsv_qiskit import Bit, Party, Qubit, Rounds
from qsv_qiskit.library.teleportation import bell_measurement, bell_pair, compare_halves
from qsv_qiskit.protocols.flooding import flood


def join_the_ends(party: Party) -> Rounds[Qubit | None]:
    """Give each end of a line half of a Bell pair, and the others None. One end has the input 1.

    No qubit crosses more than one link. Each party in between teleports what arrives, and adds its outcomes to the
    corrections, which the far end applies.
    """
    half = None
    if party.input:
        half, theirs = bell_pair(party)
        party.send(1, (theirs, Bit(0), Bit(0)))
    for _ in range(party.bound - 1):
        inbox = yield
        for port, (arrived, phase, flip) in inbox.items():
            onwards = [out_port for out_port in party.out_ports if out_port != party.reply_port(port)]
            if onwards:
                mine, theirs = bell_pair(party)
                own_phase, own_flip = bell_measurement(party, arrived, mine)
                party.send(onwards[0], (theirs, phase ^ own_phase, flip ^ own_flip))
            else:
                half = arrived
                party.x(half, when=flip)
                party.z(half, when=phase)
    return half


def swapping(party: Party) -> Rounds[Bit | None]:
    """Join the ends by a Bell pair, and test it: they measure their halves in a common random basis."""
    party.step("swap")
    half = yield from join_the_ends(party)

    party.step("compare")
    coin = party.coin() if party.input else Bit(0)
    basis = yield from flood(party, coin, Bit.__or__, party.bound - 1)
    return None if half is None else compare_halves(party, half, basis)
