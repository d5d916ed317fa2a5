"""Tell parties that noise has put out of step from a mistake in the program.

Parties *diverge* when they disagree on how to go on: one starts a stage while another reads, say, or one stops while
another waits for its message. Noise can cause that in a correct program, by giving the parties different values. So
it is excused under noise, but only if the same program runs without such an error when the noise is taken away.
"""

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
    """Whether the error means that the parties asked for different things, or that one had stopped too early.

    The latter shows as a KeyError in a neighbour, which looks in its inbox for a message that was never sent.
    """
    if isinstance(error, OutOfStepError):
        return True
    if not isinstance(error, KeyError):
        return False
    for link in network.links:
        sender = hosts[link.tail]
        receiver = hosts[link.head]
        # A party that stops in this very round may have sent its message in the last.
        sender_had_stopped = sender.is_done and sender.round < receiver.round
        if receiver.has_failed and sender_had_stopped and error.args == (link.in_port,):
            return True
    return False


def noiseless_check(setup: Setup, run_without_noise: Callable[[Setup], object]) -> Callable[[], None]:
    """Make a function that runs a copy of the program without noise, and so raises any mistake that it has.

    Once the function has passed, to call it again does nothing. A program that is too large to run passes too.
    """

    @cache
    def check() -> None:
        with suppress(TooLargeError):
            copy = setup.copied(setup.snapshot.copier())
            run_without_noise(replace(copy, snapshot=ProgramSnapshot()))

    return check
