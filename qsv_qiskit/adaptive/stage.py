"""The sub-protocols of a stage, put together from what each party has passed to `party.stage`.

Every party passes a mapping such as {"left": (flip, 0), "right": (flip, 1)}, which has its own program and input for
each *label*. The entries of all parties under one label make one *sub-protocol*. A stage runs its sub-protocols side by
side, on the network of the program that asked for it.

A party's program may also be a `SideBySide`: several programs that are compiled to a circuit each, with a function that
combines their outputs. The *audit* checks that a user's parties share nothing but messages, by running each again
alone. It also repeats some runs of the sub-protocols that the party asked for.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from ..compiler.combination import Combination, combination_of
from ..compiler.compiled import Compiled
from ..compiler.side_by_side import CompiledSideBySide
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.break_offs import BreakOffError
from ..party.message_forms import exact_text
from ..party.messages import own_copy
from ..party.requests import Caller, Delegation, StageRequest
from ..party.setup import Setup
from ..party.side_by_side import SideBySide, check_same_code
from ..results.decoder import Outputs, ReturnedQubit
from ..support.errors import InputError, ProtocolError, brief
from ..support.values import leaves
from .route import Needs, Route, route_of_setup

T = TypeVar("T")

_MOST_REMEMBERED = 64


class OwnProtocol(SideBySide):
    """A protocol of this package. It depends on nothing but its network, its bound and a bit from each party."""

    def program(self, parts: Combination) -> Compiled:
        """Wrap the protocol's compiled circuits, `parts`, in a program. A subclass may have its own kind."""
        return CompiledSideBySide.of(parts)


class Subprotocol(NamedTuple):
    """What all parties run under one label of a stage."""

    protocols: tuple[Any, ...]
    """One for each party. Either all are party programs, or all are a `SideBySide`."""
    inputs: tuple[object, ...]
    """One for each party."""
    caller: Caller
    """The parties that asked for the stage, as their audits need them."""

    def route(self, outer: Setup, needs: Needs) -> Route:
        """Compile it, or decide that it must be run with real values, that is, with its coins and reads as ints.

        It takes its network, bound, watch and faults from `outer`, which `setting_of_stage` gives. `needs` says what
        the simulator or search can work with.
        """
        setting = Setup(
            (),
            outer.network,
            self.inputs,
            outer.bound,
            caller=self.caller,
            has_roles=outer.has_roles,
            watch=outer.watch,
            faults=outer.faults,
        )
        if isinstance(self.protocols[0], SideBySide):  # That is always compiled.
            if outer.watch is not None:
                raise no_view_side_by_side()
            return self._route_side_by_side(setting)
        # The audit needs a snapshot of the programs' variables. Our own are not audited, and get an empty one.
        snapshot = ProgramSnapshot(self.protocols, self.inputs) if outer.snapshot.is_users else ProgramSnapshot()
        return route_of_setup(replace(setting, programs=self.protocols, snapshot=snapshot), needs)

    def _route_side_by_side(self, setting: Setup) -> Route:
        """Compile the parties' `SideBySide` protocols; if faults make one of them fail, only up to that round."""
        break_off = None
        while True:  # Once one of its programs is cut, another may turn out to fail in an earlier round.
            try:
                return Route(self._compile_side_by_side(setting), break_off=break_off)
            except BreakOffError as error:
                assert setting.faults is not None
                break_off = error.break_off
                setting = replace(setting, faults=setting.faults.cut(break_off))

    def _compile_side_by_side(self, setting: Setup) -> Compiled:
        """Compile the parties' `SideBySide` protocols into one program, of their own kind if they have one."""
        parts = combination_of(self.protocols, setting)
        protocol = self.protocols[0]
        if isinstance(protocol, OwnProtocol):
            return protocol.program(parts)
        return CompiledSideBySide.of(parts)


def setting_of_stage(caller: Setup, rounds_before: int) -> Setup:
    """The caller's setup as a stage sees it, which starts after so many rounds and counts its own from 1."""
    watch = None if caller.watch is None else caller.watch.within_stage(rounds_before)
    return replace(caller, watch=watch, faults=caller.inner_faults(rounds_before))


class SubprotocolMemo(Generic[T]):
    """What one search or sampling has lately worked out about sub-protocols that are an `OwnProtocol`.

    A loop asks for the same few again and again. A user's sub-protocol is never remembered, since it may have changed.
    """

    def __init__(self) -> None:
        self._values: dict[Hashable, T] = {}

    def value_for(self, subprotocol: Subprotocol, outer: Setup, work_out: Callable[[], T]) -> T:
        """The value that was worked out for the same protocols, inputs and faults, or else a new one."""
        if not all(isinstance(protocol, OwnProtocol) for protocol in subprotocol.protocols):
            return work_out()
        # Under faults it matters when the stage starts: they strike, or could strike, in rounds of the whole run.
        rounds_before = None if outer.faults is None else outer.faults.rounds_before
        key = (subprotocol.protocols, tuple(map(bool, subprotocol.inputs)), rounds_before)
        value = self._values.pop(key) if key in self._values else work_out()
        self._values[key] = value  # It is now the latest.
        if len(self._values) > _MOST_REMEMBERED:
            del self._values[next(iter(self._values))]
        return value


def no_view_side_by_side() -> InputError:
    """The error for a `SideBySide` in a run whose view is being recorded."""
    return InputError(
        "The view of a coalition is not recorded in a SideBySide, which the library's blocks use too. Run its "
        "programs as the labels of a party.stage."
    )


def check_labels_suit_a_view(requests: Sequence[StageRequest]) -> None:
    """Refuse a stage's labels unless each has one text of its own, by which a view can name its sub-protocol."""
    texts_by_party = [{label: exact_text(label) for label in request.subprotocols} for request in requests]
    texts = texts_by_party[0]
    is_same_for_all = all(other == texts for other in texts_by_party)
    if None in texts.values() or not is_same_for_all or len(set(map(str, texts))) < len(texts):
        raise InputError(
            f"The labels {brief(list(texts))} cannot name the parts of a view. Use strings or ints with different "
            "texts, and the same at every party."
        )


def check_returns_no_qubit(outputs: Outputs) -> None:
    """Refuse a sub-protocol that has a qubit among its outputs."""
    if any(isinstance(leaf, ReturnedQubit) for leaf in leaves(outputs)):
        raise ProtocolError("A stage returned a qubit. Measure it there, or call the program with `yield from`.")


def subprotocols_of(requests: Sequence[StageRequest], delegations: Sequence[Delegation]) -> dict[Hashable, Subprotocol]:
    """Regroup the parties' requests by label, in the first party's order. All must have the same labels and code.

    `delegations` has a collector for each party. When a sub-protocol runs, it adds to that the runs which the party's
    audit must repeat.
    """
    labels = list(requests[0].subprotocols)
    check_same_code([_labelled_programs(request, labels) for request in requests])
    subprotocols = {}
    for label in labels:
        protocols, inputs = zip(*(request.subprotocols[label] for request in requests), strict=True)
        caller = Caller(delegations, locate=partial(_program_and_input, label))
        subprotocols[label] = Subprotocol(protocols, own_copy(inputs), caller)
    return subprotocols


def _labelled_programs(request: StageRequest, labels: list[Hashable]) -> list[tuple[Hashable, object]]:
    """One party's (label, program) pairs. They are in the order of `labels`, unless the party has other labels."""
    order = labels if request.subprotocols.keys() == set(labels) else list(request.subprotocols)
    return [(label, request.subprotocols[label][0]) for label in order]


def _program_and_input(label: Hashable, request: StageRequest, party: int) -> tuple[object, object]:
    """Look up a label in a party's request. `Caller.locate` is also passed the party's index, which is not needed."""
    return request.subprotocols[label]
