"""What both forms of swapping do on a line."""

from qsv_qiskit import Bit, Party, ProtocolError, Qubit, Rounds
from qsv_qiskit.library.teleportation import compare_halves
from qsv_qiskit.protocols.flooding import flood

NEEDS_A_LINE = "Swapping needs a line of two-way links, such as line:4, with the input 1 at one of its ends."


def ports_onwards(party: Party, in_port: int) -> list[int]:
    """The out-ports other than the one that leads back."""
    try:
        back = party.reply_port(in_port)
    except ProtocolError:
        raise ProtocolError(f"A link is one-way, so this network is no line. {NEEDS_A_LINE}") from None
    return [port for port in party.out_ports if port != back]


def compare_the_ends(party: Party, half: Qubit | None) -> Rounds[Bit | None]:
    """Let the ends measure their halves in a common random basis."""
    party.step("compare")
    coin = party.coin() if party.input else Bit(0)
    basis = yield from flood(party, coin, Bit.__or__, party.bound - 1)
    return None if half is None else compare_halves(party, half, basis)
