"""What a party gets at the end of a round, and the error for a message that is not in it.

A missing message raises a KeyError, as a plain dict would, and a program that catches it sees only the port. If the
error leaves the program, `explain_missing_message` changes its text to say who missed what.
"""

from types import TracebackType
from typing import NoReturn

from ..support.display import listed
from ..support.values import PlainDict


class Inbox(PlainDict):
    """The messages that have arrived, by in-port."""

    __slots__ = ()

    def __missing__(self, port: object) -> NoReturn:
        if isinstance(port, int):
            port = _SilentPort(port, list(self))
        raise KeyError(port)


class _SilentPort(int):
    """The argument of the KeyError for a missing message. It equals the port, and its repr is the error's text."""

    ports_with_messages: list[int]
    text: str

    def __new__(cls, port: int, ports_with_messages: list[int]) -> "_SilentPort":
        silent_port = super().__new__(cls, port)
        silent_port.ports_with_messages = ports_with_messages
        silent_port.text = str(int(port))
        return silent_port

    def __repr__(self) -> str:
        return self.text

    __str__ = int.__repr__

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return int, (int(self),)  # It is pickled as a plain int.


def missing_port(error: Exception) -> int | None:
    """The in-port on which a party has looked for a message in vain, if that is what the error is about."""
    port = error.args[0] if isinstance(error, KeyError) and len(error.args) == 1 else None
    return port if isinstance(port, _SilentPort) else None


def explain_missing_message(error: KeyError, party_name: str, in_ports: range, round_number: int) -> None:
    """Change the error's text to say who missed which message, if that is what the error is about.

    This is for after the error has left the program, since an anonymous party must not learn its name.
    """
    port = missing_port(error)
    if not isinstance(port, _SilentPort):
        return
    if port not in in_ports:
        cause = f"It has no such port; its in-ports are {listed(in_ports) or 'none'}. See party.in_ports."
    else:
        arrivals = "No message came at all."
        if port.ports_with_messages:
            arrivals = f"Messages came only on in-port {listed(port.ports_with_messages)}."
        cause = f"{arrivals} Send one in the round before, or use inbox.get({port})."
    port.text = f"In round {round_number}, party {party_name!r} finds no message on in-port {port}. {cause}"
    _drop_inbox_frame(error.__traceback__)


def _drop_inbox_frame(entry: TracebackType | None) -> None:
    """Cut `Inbox.__missing__` off a traceback, so that it ends at the program's own line, as with a plain dict."""
    while entry and entry.tb_next:
        if entry.tb_next.tb_frame.f_code is Inbox.__missing__.__code__:
            entry.tb_next = None
        entry = entry.tb_next
