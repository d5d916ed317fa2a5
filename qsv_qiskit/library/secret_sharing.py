"""Sharing a secret bit from a GHZ state: Hillery, Bužek and Berthiaume, "Quantum secret sharing" (1999).

A dealer shares a bit so that all players together can recover it, and fewer learn nothing. All measure a shared GHZ
state in the X basis, and the dealer announces the XOR of the bit and its own outcome, which the players' outcomes
together undo. The parties do not test the state, as the full scheme does, so they must trust whoever made it.
"""

from collections.abc import Sequence

from qsv_qiskit import Bit, Network, Party, ProtocolError, Rounds


def secret_sharing(party: Party) -> Rounds[tuple[Bit, Bit] | None]:
    """Share the input of the dealer, the centre of a star, among the others. Each gives its share and what it heard.

    The outcomes of all parties are random but for their parity, which is even. So the dealer's outcome is a one-time
    pad that the others know only if they all join.
    """
    (qubit,) = party.preshared
    outcome = party.measure(qubit, basis="X")
    is_dealer = len(party.out_ports) > 1
    if len(party.out_ports) != (party.bound - 1 if is_dealer else 1) or party.bound < 3:
        raise ProtocolError("The dealer is the centre of a star. Use one of 3 or more, and its size as the bound.")
    if is_dealer:
        party.broadcast(outcome ^ party.input)
    inbox = yield
    return None if is_dealer else (outcome, inbox[1])


def dealer_of(network: Network) -> str:
    """The name of the star's centre."""
    return max(network.names, key=lambda name: len(network.outgoing[network.index(name)]))


def both_secrets(network: Network) -> list[dict[str, int]]:
    """The cases in which the dealer shares a 0, and a 1."""
    return [{}, {dealer_of(network): 1}]


def all_players_but_one(network: Network) -> Sequence[str]:
    players = [name for name in network.names if name != dealer_of(network)]
    return players[1:] or players


def all_together_recover_it(outputs: Sequence[tuple[int, int] | None], inputs: Sequence[int]) -> bool:
    """Whether the XOR of all shares and of what the dealer announced is the dealer's input."""
    (secret,) = (own_input for own_input, output in zip(inputs, outputs, strict=True) if output is None)
    players = [output for output in outputs if output is not None]
    shares = sum(share for share, _ in players)
    return all((shares + announced) % 2 == secret for _, announced in players)
