"""Entanglement swapping along a line: Żukowski, Zeilinger, Horne and Ekert (1993)."""

from qsv_qiskit import Bit, Party, ProtocolError, Qubit, Rounds
from qsv_qiskit.library.teleportation import bell_measurement, bell_pair, compare_halves
from qsv_qiskit.protocols.flooding import flood

_NO_LINE = "Swapping needs a line of two-way links, such as line:4, with the input 1 at one of its ends."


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
            onwards = _ports_onwards(party, port)
            if onwards and not links_left:
                raise ProtocolError(f"The pair has reached no end, so this network is no line. {_NO_LINE}")
            if onwards:
                mine, theirs = bell_pair(party)
                own_phase, own_flip = bell_measurement(party, arrived, mine)
                party.send(onwards[0], (theirs, phase ^ own_phase, flip ^ own_flip))
            else:
                half = arrived
                party.x(half, when=flip)
                party.z(half, when=phase)
    return half


def join_the_ends_at_once(party: Party) -> Rounds[Qubit | None]:
    """Do what `join_the_ends` does, but let all links make their pairs in the same round, as a repeater chain does.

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
        raise ProtocolError(f"Pairs come from both sides. {_NO_LINE}")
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


def _find_the_way(party: Party) -> Rounds[int | None]:
    """The out-port that leads away from the end with the input 1, or None at the far end."""
    is_on_a_line = len(party.in_ports) == len(party.out_ports) <= 2
    if not is_on_a_line:
        raise ProtocolError(f"A party has other links than those of a line, so this network is no line. {_NO_LINE}")
    if party.input and len(party.out_ports) != 1:
        raise ProtocolError(f"The party with the input 1 is not at an end, or this network is no line. {_NO_LINE}")
    for port in party.in_ports:
        _ports_onwards(party, port)  # It refuses a link that is one-way.

    onwards = 1 if party.input else None
    has_news = bool(party.input)
    for _ in range(party.bound - 2):
        if has_news and onwards is not None:
            party.send(onwards, True)
        inbox = yield
        if inbox and onwards is not None:
            raise ProtocolError(f"Both ends have the input 1. {_NO_LINE}")
        has_news = bool(inbox)
        for port in inbox:
            onwards = next(iter(_ports_onwards(party, port)), None)
    return onwards


def _pass_corrections_on(party: Party, onwards: int, own: tuple[Bit, Bit]) -> Rounds[None]:
    """Send the outcomes of the party's own swap towards the far end, and then those that come from behind."""
    corrections = [own]
    for _ in range(party.bound - 2):
        for correction in corrections:
            party.send(onwards, correction)
        inbox = yield
        corrections = list(inbox.values())


def _ports_onwards(party: Party, in_port: int) -> list[int]:
    """The out-ports other than the one that leads back."""
    try:
        back = party.reply_port(in_port)
    except ProtocolError:
        raise ProtocolError(f"A link is one-way, so this network is no line. {_NO_LINE}") from None
    return [port for port in party.out_ports if port != back]


def swapping(party: Party) -> Rounds[Bit | None]:
    """Join the ends by a Bell pair, and test it: they measure their halves in a common random basis."""
    party.step("swap")
    half = yield from join_the_ends(party)
    return (yield from _compare(party, half))


def parallel_swapping(party: Party) -> Rounds[Bit | None]:
    """Do what `swapping` does, with all links at once."""
    party.step("swap")
    half = yield from join_the_ends_at_once(party)
    return (yield from _compare(party, half))


def _compare(party: Party, half: Qubit | None) -> Rounds[Bit | None]:
    party.step("compare")
    coin = party.coin() if party.input else Bit(0)
    basis = yield from flood(party, coin, Bit.__or__, party.bound - 1)
    return None if half is None else compare_halves(party, half, basis)
