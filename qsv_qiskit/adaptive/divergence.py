"""Tell parties that noise has put out of step from a mistake in the program.

Parties *diverge*, or fall *out of step*, when they disagree on how to go on: one calls `party.stage` while another
calls `party.read`, say, or one stops while another waits for its message. Noise can cause that in a correct program, by
giving the parties different values. So it is excused under noise, but only if the same program runs without such an
error when the noise is taken away.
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
from ..support.errors import TooLargeError


def is_divergence(error: Exception, network: Network, hosts: Sequence[Host]) -> bool:
    """Whether the error means that the parties asked for different things, or that one had stopped too early.

    The latter shows as a KeyError in a neighbour, which looks in its inbox for a message that was never sent. The
    inbox is a dict by port. `hosts` has for each party the round that it reached, and whether it returned or raised.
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
        is_suspect_link = sender_had_stopped and receiver.has_failed
        if is_suspect_link and error.args == (link.in_port,):  # The missing key is the port of this link.
            return True
    return False


def noiseless_check(setup: Setup, run_without_noise: Callable[[Setup], object]) -> Callable[[], None]:
    """Make a function that runs a copy of the program without noise, and so raises any mistake that it has.

    Once the function has passed, to call it again does nothing. A program that is too large to run passes too.
    """

    @cache
    def check() -> None:
        with suppress(TooLargeError):
            # The snapshot holds the program's globals and closures as they were before the noisy run.
            copy = setup.copied(setup.snapshot.copier())
            # An empty snapshot turns off the check that the parties share nothing but messages.
            run_without_noise(replace(copy, snapshot=ProgramSnapshot()))

    return check
