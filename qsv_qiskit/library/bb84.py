"""BB84: Bennett and Brassard (1984).

BB84 lets two parties agree on a key, and notice anyone who listens in. Alice sends random bits as qubits in random
bases, Bob measures in random bases, and they keep the bits for which their bases were the same, which is called
sifting. Here Eve, between them, measures and resends each qubit, and so gives herself away by spoiling a quarter of
the sifted key.
"""

from collections.abc import Sequence

from qsv_qiskit import Bit, Party, Qubit, Rounds

SIGNALS = 4

Key = tuple[tuple[Bit, Bit], ...]
"""For each signal: whether sifting kept it, and if so its bit."""


def bb84(party: Party, signals: int = SIGNALS) -> Rounds[Key | None]:
    """Agree on a key between the ends of a line of three. The middle gives None.

    The end with the input 1 is Alice, and the middle listens in if its input is 1.
    """
    is_an_end = len(party.in_ports) == 1
    key = []
    for _ in range(signals):
        if is_an_end:
            key.append((yield from _exchange(party)))
        else:
            yield from _pass_on(party)
    return tuple(key) if is_an_end else None


def _exchange(party: Party) -> Rounds[tuple[Bit, Bit]]:
    """Send or receive one signal in a random basis, and compare the bases. Each message takes two rounds."""
    basis = party.coin()
    if party.input:
        bit = party.coin()
        party.send(1, _encoded(party, bit, basis))
    yield
    inbox = yield
    if not party.input:
        bit = _decoded(party, inbox[1], basis)
    party.send(1, basis)
    yield
    inbox = yield
    bases_agree = basis == inbox[1]
    return bases_agree, bases_agree & bit


def _pass_on(party: Party) -> Rounds[None]:
    """Forward the messages of one exchange. An eavesdropper measures the signal in a random basis, and resends it."""
    for _ in range(4):
        inbox = yield
        for port, message in inbox.items():
            if party.input and isinstance(message, Qubit):
                basis = party.coin()
                bit = _decoded(party, message, basis)
                message = _encoded(party, bit, basis)
            onward_port = next(out_port for out_port in party.out_ports if out_port != party.reply_port(port))
            party.send(onward_port, message)


def _encoded(party: Party, bit: Bit, basis: Bit) -> Qubit:
    """A new qubit that holds the bit in the Z basis, or in the X basis if `basis` is 1."""
    qubit = party.qubit("signal")
    party.x(qubit, when=bit)
    party.h(qubit, when=basis)
    return qubit


def _decoded(party: Party, qubit: Qubit, basis: Bit) -> Bit:
    """Measure a qubit in the Z basis, or in the X basis if `basis` is 1."""
    party.h(qubit, when=basis)
    return party.measure(qubit)


def keys_agree(outputs: Sequence[object]) -> bool:
    return outputs[0] == outputs[-1]
