"""What all parties together ask for when they call `party.stage`."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..compiler.combination import Combination, combination_of
from ..compiler.compiled import Compiled
from ..compiler.side_by_side import CompiledSideBySide
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.messages import own_copy
from ..party.requests import Caller, Delegation, StageRequest
from ..party.setup import Setup
from ..party.side_by_side import SideBySide, check_same_code
from ..results.decoder import Outputs, ReturnedQubit
from ..support.errors import ProtocolError
from ..support.values import leaves
from .route import Needs, Route, route_of_setup


class WithOwnProgram(SideBySide):
    """A protocol that compiles to a kind of program of its own, also where it is a stage of another."""

    def program(self, parts: Combination) -> Compiled:
        raise NotImplementedError


class Call(NamedTuple):
    """One branch of a stage."""

    protocols: tuple[Any, ...]
    """Each party's own: all are party programs, or all are a `SideBySide`."""
    inputs: tuple[object, ...]
    caller: Caller

    def route(self, outer: Setup, needs: Needs) -> Route:
        """How this call is run, on the network of its caller `outer`. A `SideBySide` is always compiled."""
        if isinstance(first := self.protocols[0], SideBySide):
            parts = combination_of(
                self.protocols, outer.network, self.inputs, outer.bound, True, self.caller, outer.has_roles
            )
            return Route(first.program(parts) if isinstance(first, WithOwnProgram) else CompiledSideBySide.of(parts))
        snapshot = ProgramSnapshot(self.protocols, self.inputs) if outer.snapshot.is_users else ProgramSnapshot()
        setup = Setup(
            self.protocols,
            outer.network,
            self.inputs,
            outer.bound,
            caller=self.caller,
            snapshot=snapshot,
            has_roles=outer.has_roles,
        )
        return route_of_setup(setup, needs)


def check_returns_no_qubit(outputs: Outputs) -> Outputs:
    if any(isinstance(leaf, ReturnedQubit) for leaf in leaves(outputs)):
        raise ProtocolError("A stage returned a qubit. Measure it there, or call the program with `yield from`.")
    return outputs


def calls_of(requests: Sequence[StageRequest], on_behalf_of: Sequence[Delegation]) -> dict[Hashable, Call]:
    labels = list(requests[0].calls)
    orders = [labels if each.calls.keys() == set(labels) else list(each.calls) for each in requests]
    check_same_code(
        [[(label, each.calls[label][0]) for label in own] for each, own in zip(requests, orders, strict=True)]
    )
    calls = {}
    for label in labels:
        protocols, inputs = zip(*(request.calls[label] for request in requests), strict=True)
        calls[label] = Call(protocols, own_copy(inputs), Caller(on_behalf_of, partial(_called, label)))
    return calls


def _called(label: Hashable, request: StageRequest, party: int) -> tuple[object, object]:
    return request.calls[label]
