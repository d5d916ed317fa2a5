"""Entanglement swapping along a line: Żukowski, Zeilinger, Horne and Ekert (1993)."""

from qsv_qiskit import Bit, Party, Qubit, Rounds
from qsv_qiskit.library.teleportation import bell_measurement, bell_pair, compare_halves
from qsv_qiskit.protocols.flooding import flood


def join_the_ends(party: Party) -> Rounds[Qubit | None]:
    """One end has the input 1. Each end gets half of a Bell pair, and no qubit crosses more than one link."""
    half = None
    if party.input:
        half, theirs = bell_pair(party)
        party.send(1, (theirs, Bit(0), Bit(0)))
    for _ in range(party.bound - 1):
        for port, (arrived, phase, flip) in (yield).items():
            onwards = [each for each in party.out_ports if each != party.reply_port(port)]
            if onwards:
                mine, theirs = bell_pair(party)
                own_phase, own_flip = bell_measurement(party, arrived, mine)
                party.send(onwards[0], (theirs, phase ^ own_phase, flip ^ own_flip))
            else:
                party.x(half := arrived, when=flip)
                party.z(half, when=phase)
    return half


def swapping(party: Party) -> Rounds[Bit | None]:
    """The ends measure their halves in a common random basis."""
    party.step("swap")
    half = yield from join_the_ends(party)

    party.step("compare")
    basis = yield from flood(party, party.coin() if party.input else Bit(0), Bit.__or__, party.bound - 1)
    return None if half is None else compare_halves(party, half, basis)
