"""What a party gets at the end of a round, and the error for a message that is not in it."""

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

    heard: list[int]
    text: str

    def __new__(cls, port: int, heard: list[int]) -> "_SilentPort":
        silent = super().__new__(cls, port)
        silent.heard = heard
        silent.text = str(int(port))
        return silent

    def __repr__(self) -> str:
        return self.text

    __str__ = int.__repr__

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return int, (int(self),)


def explain_missing_message(error: KeyError, name: str, in_ports: range, number: int) -> None:
    """Say who missed which message in the round `number`, if that is what the error is about.

    This is for after the error has left the program, since an anonymous party must not learn its name.
    """
    if len(error.args) != 1 or not isinstance(port := error.args[0], _SilentPort):
        return
    if port not in in_ports:
        cause = f"It has no such port; its in-ports are {listed(in_ports) or 'none'}. See party.in_ports."
    else:
        heard = f"only on in-port {listed(port.heard)}" if port.heard else "on no port"
        cause = f"Messages came {heard}. Send one in the round before, or use inbox.get({port})."
    port.text = f"In round {number}, party {name!r} finds no message on in-port {port}. {cause}"
    _drop_last_frame(error.__traceback__)


def _drop_last_frame(entry: TracebackType | None) -> None:
    """So that the traceback ends at the program's own line, as it would with a plain dict."""
    while entry and entry.tb_next:
        if entry.tb_next.tb_frame.f_code is Inbox.__missing__.__code__:
            entry.tb_next = None
        entry = entry.tb_next
