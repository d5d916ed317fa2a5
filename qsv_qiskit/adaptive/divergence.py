"""Tell parties that noise has put out of step from a mistake in the program."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from ..network.model import Network
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.host import Host
from ..party.lockstep import OutOfStepError
from ..party.setup import Setup
from ..simulation.events import TooLargeError


def is_divergence(error: Exception, network: Network, hosts: Sequence[Host]) -> bool:
    """Whether the parties asked for different things, or one missed the message of another that had stopped."""
    if isinstance(error, OutOfStepError):
        return True
    for link in network.links:
        sender, receiver = hosts[link.tail], hosts[link.head]
        # A party that stops in this very round may have sent its message in the last.
        is_missed = receiver.has_failed and sender.is_done and sender.round < receiver.round
        if is_missed and isinstance(error, KeyError) and error.args == (link.in_port,):
            return True
    return False


def trial_without_noise(setup: Setup, attempt: Callable[[Setup], object]) -> Callable[[], None]:
    """For when parties fall out of step under noise: a program that fails without it too has a mistake."""

    @cache
    def trial() -> None:
        with suppress(TooLargeError):
            attempt(replace(setup.copied(setup.snapshot.copier()), snapshot=ProgramSnapshot()))

    return trial
