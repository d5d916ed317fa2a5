"""Tell parties that noise has put out of step from a mistake in the program."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from ..network.model import Network
from ..party.actor import program_frame
from ..party.audit.kept import Kept
from ..party.host import Host
from ..party.lockstep import OutOfStepError
from ..party.setup import Setup
from ..simulation.events import TooLargeError
from ..support.errors import ProtocolError

_OUR_PROTOCOLS = [Path(__file__).parents[1] / folder for folder in ("protocols", "library")]


def is_divergence(error: Exception, network: Network, hosts: Sequence[Host]) -> bool:
    """Whether they asked for different things, or one missed the message of another that had stopped."""
    if isinstance(error, OutOfStepError):
        return True
    silent = [link for link in network.links if hosts[link.tail].is_done and not hosts[link.head].is_done]
    # A party that stops in this very round may have sent its message in the last.
    missed = [
        link for link in silent if hosts[link.head].has_failed and hosts[link.tail].round < hosts[link.head].round
    ]
    if isinstance(error, KeyError) and error.args in [(link.in_port,) for link in missed]:
        return True
    # Our own protocols have no other mistakes, and may miss a message in any way.
    frame = program_frame((error.__context__ or error) if isinstance(error, ProtocolError) else error)
    return bool(silent) and frame is not None and Path(frame.filename).parent in _OUR_PROTOCOLS


def trial_without_noise(setup: Setup, attempt: Callable[[Setup], object]) -> Callable[[], None]:
    """For when parties fall out of step under noise: a program that fails without it too has a mistake."""

    @cache
    def trial() -> None:
        if setup.kept.is_users:
            with suppress(TooLargeError):
                attempt(replace(setup.copied(setup.kept.copier()), kept=Kept()))

    return trial
