"""Entanglement swapping along a line: Żukowski, Zeilinger, Horne and Ekert (1993).

Swapping gives the two ends of a line a Bell pair, although no qubit crosses more than one link. The end with the input
1 makes the first pair, and each party between teleports the half that reaches it over the next link. The ends then
measure in a common random basis, and if they always agree, they did share a Bell pair.
"""

from qsv_qiskit import Bit, Party, ProtocolError, Qubit, Rounds
from qsv_qiskit.library._line import NEEDS_A_LINE, compare_the_ends, ports_onwards
from qsv_qiskit.library.teleportation import bell_measurement, bell_pair


def join_the_ends(party: Party) -> Rounds[Qubit | None]:
    """Give each end of a line half of a Bell pair, and the others None. One end has the input 1.

    No qubit crosses more than one link. Each party in between teleports what arrives, and adds its outcomes to the
    corrections, which the far end applies.
    """
    half = None
    if party.input:
        half, theirs = bell_pair(party)
        party.send(1, (theirs, Bit(0), Bit(0)))
    for links_left in reversed(range(party.bound - 1)):
        inbox = yield
        for port, (arrived, phase, flip) in inbox.items():
            onwards = ports_onwards(party, port)
            if onwards and not links_left:
                raise ProtocolError(f"The pair has reached no end, so this network is no line. {NEEDS_A_LINE}")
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
    return (yield from compare_the_ends(party, half))
