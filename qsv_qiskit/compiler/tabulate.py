"""Run a classical sub-protocol, by real message passing, on every value of the measured bits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..network.model import Network
from ..party.api import Party, PartyProgram
from ..party.asynchronous import run_parties
from ..party.bits import Bit, bit_of, literal_of
from ..party.lab import Lab, Shared, Tabulation
from ..party.lockstep import Actor, Finished, cast, run_lockstep
from ..party.logic import TRUE, Logic
from ..party.synthesis import synthesise
from ..party.traffic import Meter
from ..support.errors import ProtocolError
from ..support.limits import MAX_TABULATED_BITS
from ..support.progress import track


@dataclass(frozen=True)
class Setup:
    """A party program, with the network and the inputs on which it is to run."""

    program: PartyProgram
    network: Network
    inputs: tuple[Any, ...]
    bound: int
    shared: Sequence[dict[str, Shared]] = field(default=(), repr=False)

    def shared_with(self, party: int) -> dict[str, Shared]:
        return self.shared[party] if self.shared else {}

    def actors(self, labs: Sequence[Lab], programs: Sequence[PartyProgram] = ()) -> list[Actor]:
        return cast(self.network, self.inputs, self.bound, labs, programs or [self.program] * len(labs))

    def run_classically(self, meter: Meter | None = None, delay_seed: int | None = None) -> Finished:
        return run_parties(self.network, self.actors([Lab() for _ in self.inputs]), delay_seed, meter)


def _every_run(setup: Setup, requests: Sequence[Tabulation], total: Meter | None) -> list[Finished]:
    """The runs in truth-table order: the first measured bit of the first party changes fastest."""
    count = len(_unknowns(requests))
    if count > MAX_TABULATED_BITS:
        raise ProtocolError(
            f"party.classical got {count} measured bits in all; the limit is {MAX_TABULATED_BITS}. "
            "Combine bits with & | ^ ~ instead, or use a smaller network."
        )
    runs, sizes = [], []
    for assignment in track(range(1 << count), "Tabulating", 1 << count):
        values = (assignment >> position & 1 for position in range(count))
        programs = [
            partial(_call, request, [next(values) if literal_of(bit) > TRUE else int(bit) for bit in request.bits])
            for request in requests
        ]
        meter = Meter() if total else None
        runs.append(run_lockstep(setup.network, setup.actors([Lab() for _ in requests], programs), meter))
        sizes.append(meter.bits if meter else 0)
    if total:
        total.bits += max(sizes)
        total.slack += max(sizes) - min(sizes)
    return runs


def tabulate(setup: Setup, logic: Logic, requests: Sequence[Tabulation], meter: Meter | None) -> tuple[list[Any], int]:
    """Each party's outputs as expressions in the measured bits, and the rounds taken."""
    runs = _every_run(setup, requests, meter)
    if len({run.rounds for run in runs}) > 1:
        raise ProtocolError("The rounds of a classical sub-protocol depend on its bits. Make them fixed.")
    variables = _unknowns(requests)
    known: dict[tuple[bool, ...], Bit] = {}

    def lowered(column: Sequence[Any]) -> Bit:
        if any(value not in (0, 1) for value in column):
            raise ProtocolError("A classical sub-protocol must return a bool, or always as many in a tuple.")
        table = tuple(map(bool, column))
        if table not in known:
            known[table] = bit_of(logic, synthesise(logic, table, variables))
        return known[table]

    replies: list[Any] = []
    for outputs in zip(*(run.outputs for run in runs), strict=True):
        if all(isinstance(output, tuple) and len(output) == len(outputs[0]) for output in outputs):
            replies.append(tuple(map(lowered, zip(*outputs, strict=True))))
        else:
            replies.append(lowered(outputs))
    return replies, runs[0].rounds


def _unknowns(requests: Sequence[Tabulation]) -> list[int]:
    return [literal for request in requests for literal in map(literal_of, request.bits) if literal > TRUE]


def _call(request: Tabulation, values: list[int], party: Party) -> Any:
    return request.program(party, *values)
