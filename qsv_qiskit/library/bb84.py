"""BB84: Bennett and Brassard (1984). An eavesdropper who measures and resends spoils a quarter of the sifted key."""

from collections.abc import Sequence

from qsv_qiskit import Bit, Party, Qubit, Rounds

SIGNALS = 4

Key = tuple[tuple[Bit, Bit], ...]
"""For each signal: whether sifting kept it, and if so its bit."""


def bb84(party: Party, signals: int = SIGNALS) -> Rounds[Key | None]:
    """On a line of three. The end with the input 1 is Alice, and the middle listens in if its input is 1."""
    is_an_end, key = len(party.in_ports) == 1, []
    for _ in range(signals):
        if is_an_end:
            key.append((yield from _exchange(party)))
        else:
            yield from _pass_on(party)
    return tuple(key) if is_an_end else None


def _exchange(party: Party) -> Rounds[tuple[Bit, Bit]]:
    basis = party.coin()
    if party.input:
        party.send(1, _encoded(party, bit := party.coin(), basis))
    yield
    inbox = yield
    if not party.input:
        bit = _decoded(party, inbox[1], basis)
    party.send(1, basis)
    yield
    is_kept = basis == (yield)[1]
    return is_kept, is_kept & bit


def _pass_on(party: Party) -> Rounds[None]:
    for _ in range(4):
        for port, message in (yield).items():
            if party.input and isinstance(message, Qubit):
                basis = party.coin()
                message = _encoded(party, _decoded(party, message, basis), basis)
            party.send(next(each for each in party.out_ports if each != party.reply_port(port)), message)


def _encoded(party: Party, bit: Bit, basis: Bit) -> Qubit:
    qubit = party.qubit("signal")
    party.x(qubit, when=bit)
    party.h(qubit, when=basis)
    return qubit


def _decoded(party: Party, qubit: Qubit, basis: Bit) -> Bit:
    party.h(qubit, when=basis)
    return party.measure(qubit)


def keys_agree(outputs: Sequence[object]) -> bool:
    return outputs[0] == outputs[-1]
