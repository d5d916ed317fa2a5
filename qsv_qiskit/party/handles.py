"""The rules that keep a qubit with one party at a time.

A `Qubit` is a party's handle on a `Wire`, which is the physical qubit through all its sends. A handle works only at
the host that holds it. It ends when the qubit is measured, released, returned or sent; a receiver gets a new one.
"""

from ..support.errors import NoneError, ProtocolError
from .host import Host, Qubit, Wire

RETURNED = "returned"
"""The one way to end a handle after which its party still has the qubit."""


def held_wire(host: Host, qubit: Qubit) -> Wire:
    """The wire behind a handle, which must belong to this host and not have ended."""
    if not isinstance(qubit, Qubit):
        error_class = NoneError if qubit is None else ProtocolError
        raise error_class(f"{qubit!r:.60} is not a qubit. {_remedy_for_no_qubit(qubit)}")
    if qubit._fate is not None:
        remedy = "Use it before the send, or at the receiver." if qubit._fate.startswith("sent") else "Make a new one."
        raise ProtocolError(f"{_subject_for(qubit)} was already {qubit._fate}. {remedy}")
    if qubit._host is not host:
        raise ProtocolError(f"{_subject_for(qubit)} belongs to another party. It must come in a message.")
    return qubit._wire


def _subject_for(qubit: Qubit) -> str:
    return "The received qubit" if qubit._name is None else f"Qubit {qubit._name!r}"


def _remedy_for_no_qubit(value: object) -> str:
    if isinstance(value, tuple | list):
        return "Pass the qubits of a register one at a time."
    if callable(value):
        return "Call it, as in party.qubit()."
    return "Pass one from party.qubit() or from a message."


def end_handle(host: Host, qubit: Qubit, how: str) -> Wire:
    """End a handle, and give its wire. `how` is a word such as "measured", for the error if it is used again."""
    wire = held_wire(host, qubit)
    qubit._fate = f"{how} in round {host.round}"
    if host.transcript and how != RETURNED:
        host.transcript.note_qubit_given_up(host.round, qubit)
    return wire


def send_qubit(host: Host, port: int, qubit: Qubit) -> Qubit:
    """End the sender's handle, and make the receiver's. That has no host until the runner delivers it."""
    host.check_turn()
    wire = end_handle(host, qubit, "sent")
    host.sent(wire, port)
    receivers_handle = Qubit(None, wire, is_received=True)
    host.departing.append((port, receivers_handle))
    return receivers_handle
