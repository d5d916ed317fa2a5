"""Entanglement swapping on all links of a line at once, as in a chain of repeaters: Żukowski et al. (1993).

This also gives the ends of a line a Bell pair, but is faster where links are slow to make theirs. All links make a
pair in the same round, each party between measures its two halves together, and the far end applies the corrections.
The ends then measure in a common random basis, and if they always agree, they did share a Bell pair.
"""

from qsv_qiskit import Bit, Party, ProtocolError, Qubit, Rounds
from qsv_qiskit.library._line import NEEDS_A_LINE, compare_the_ends, ports_onwards
from qsv_qiskit.library.teleportation import bell_measurement


def join_the_ends_at_once(party: Party) -> Rounds[Qubit | None]:
    """Give each end of a line half of a Bell pair, and the others None. All links make their pairs in one round.

    Bits alone travel in the rounds before it, to tell the parties which way the line goes, and in those after it, to
    take the corrections to the far end.
    """
    onwards = yield from _find_the_way(party)

    mine = None
    if onwards is not None:
        mine, theirs = party.bell_pair()
        party.send(onwards, theirs)
    inbox = yield
    if any(party.reply_port(port) == onwards for port in inbox):
        raise ProtocolError(f"Pairs come from both sides. {NEEDS_A_LINE}")
    arrived = next(iter(inbox.values()), None)

    if mine is not None and arrived is not None and onwards is not None:
        yield from _pass_corrections_on(party, onwards, bell_measurement(party, arrived, mine))
        return None
    for _ in range(party.bound - 2):
        inbox = yield
        for phase, flip in inbox.values():
            assert arrived is not None
            party.x(arrived, when=flip)
            party.z(arrived, when=phase)
    return mine or arrived


def parallel_swapping(party: Party) -> Rounds[Bit | None]:
    """Join the ends by a Bell pair, and test it: they measure their halves in a common random basis."""
    party.step("swap")
    half = yield from join_the_ends_at_once(party)
    return (yield from compare_the_ends(party, half))


def _find_the_way(party: Party) -> Rounds[int | None]:
    """The out-port that leads away from the end with the input 1, or None at the far end."""
    is_on_a_line = len(party.in_ports) == len(party.out_ports) <= 2
    if not is_on_a_line:
        raise ProtocolError(f"A party has other links than those of a line, so this network is no line. {NEEDS_A_LINE}")
    if party.input and len(party.out_ports) != 1:
        raise ProtocolError(f"The party with the input 1 is not at an end, or this network is no line. {NEEDS_A_LINE}")
    for port in party.in_ports:
        ports_onwards(party, port)  # It refuses a link that is one-way.

    onwards = 1 if party.input else None
    has_news = bool(party.input)
    for _ in range(party.bound - 2):
        if has_news and onwards is not None:
            party.send(onwards, True)
        inbox = yield
        if inbox and onwards is not None:
            raise ProtocolError(f"Both ends have the input 1. {NEEDS_A_LINE}")
        has_news = bool(inbox)
        for port in inbox:
            onwards = next(iter(ports_onwards(party, port)), None)
    return onwards


def _pass_corrections_on(party: Party, onwards: int, own: tuple[Bit, Bit]) -> Rounds[None]:
    """Send the outcomes of the party's own swap towards the far end, and then those that come from behind."""
    corrections = [own]
    for _ in range(party.bound - 2):
        for correction in corrections:
            party.send(onwards, correction)
        inbox = yield
        corrections = list(inbox.values())
