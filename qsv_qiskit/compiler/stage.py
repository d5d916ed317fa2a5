"""What all parties together ask for when they call `party.stage`."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

from ..party.api import PartyProgram
from ..party.fingerprint import Fingerprints
from ..party.lab import NeedsValuesError, StageRequest
from ..party.lockstep import OutOfStepError
from ..party.setup import Setup
from ..party.side_by_side import SideBySide
from ..support.errors import InputError, ProtocolError
from ..support.values import leaves
from .compile import compile_setup
from .compiled import Compiled
from .decoder import Outputs, ReturnedQubit
from .side_by_side import compile_side_by_side


class Call(NamedTuple):
    """One branch of a stage."""

    protocol: SideBySide | tuple[PartyProgram, ...]
    """Parties may bind different parameters to a function, and each then runs its own."""
    inputs: tuple[object, ...]

    def compiled(self, outer: Setup, most_tabulated_bits: int) -> Compiled | None:
        """None if it needs real values, and so must be run from its `setup`."""
        if isinstance(self.protocol, SideBySide):
            return compile_side_by_side(self.protocol, outer.network, self.inputs, outer.bound, True)
        try:
            return compile_setup(self.setup(outer), most_tabulated_bits=most_tabulated_bits)
        except NeedsValuesError:
            return None

    def setup(self, outer: Setup) -> Setup:
        if isinstance(self.protocol, SideBySide):
            raise InputError("The outcomes of a SideBySide cannot be forced. Make its programs branches of the stage.")
        return Setup(self.protocol, outer.network, self.inputs, outer.bound)


def check_returns_no_qubit(outputs: Outputs) -> Outputs:
    if any(isinstance(leaf, ReturnedQubit) for leaf in leaves(outputs)):
        raise ProtocolError("A stage returned a qubit. Measure it there, or call the program with `yield from`.")
    return outputs


def calls_of(requests: Sequence[StageRequest]) -> dict[Hashable, Call]:
    calls = {}
    different = OutOfStepError("The parties asked for different stages. Give all the same labels and functions.")
    if any(request.calls.keys() != requests[0].calls.keys() for request in requests):
        raise different
    for label in requests[0].calls:
        protocols, inputs = zip(*(request.calls[label] for request in requests), strict=True)
        if len({_text_of(each) for each in {id(each): each for each in protocols}.values()}) > 1:
            raise different
        calls[label] = Call(protocols[0] if isinstance(protocols[0], SideBySide) else protocols, inputs)
    return calls


def _text_of(protocol: object) -> Hashable:
    """What is the same if the parties run the same line."""
    if isinstance(protocol, SideBySide):
        return Fingerprints().of(protocol)
    if not callable(protocol):
        raise ProtocolError(f"A stage runs party programs, not {protocol!r:.60}. Pass the function itself.")
    while isinstance(protocol, partial):
        protocol = protocol.func
    return getattr(protocol, "__code__", None) or type(protocol).__qualname__
