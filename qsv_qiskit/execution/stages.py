"""Run a protocol whose later circuits depend on the outcomes of earlier ones."""

import random
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..compiler.compiled import CompiledProtocol, compile_protocol, protocol_setup
from ..compiler.replay import plain_values
from ..compiler.tabulate import Setup
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..network.model import Network
from ..party.api import PartyProgram
from ..party.asynchronous import run_parties
from ..party.lab import Lab, StageRequest
from ..party.lockstep import OutOfStepError, refuse
from ..party.traffic import Cost, Meter, side_by_side
from ..protocols.solitude import Variant
from ..solitude.program import Program, compile_solitude
from ..support.display import Displayable, Summary, Table, counted
from ..support.errors import ProtocolError
from ..support.progress import track
from ..support.seeds import child_seed, chosen_seed
from .backends import Runner, as_runner
from .results import NOISE_CAVEAT, Result


class Branch(NamedTuple):
    """One sub-protocol of a stage: its circuits, and what they gave."""

    program: Program | CompiledProtocol
    result: Any


def _is_noisy(stages: Iterable[Mapping[Hashable, Branch]]) -> bool:
    return any(branch.result.noisy for stage in stages for branch in stage.values())


@dataclass(frozen=True, eq=False, repr=False)
class StagedResult(Displayable):
    network: Network
    bound: int
    backend: str
    seed: int
    outputs: dict[str, Any]
    """Each party's output. All are None if noise made the parties fall out of step."""
    stages: tuple[Mapping[Hashable, Branch], ...]
    cost: Cost
    """The branches of a stage count as side by side."""
    out_of_step: bool

    @property
    def noisy(self) -> bool:
        return _is_noisy(self.stages)

    def _headline(self) -> str:
        return f"Outputs of {counted(self.network.size, 'party', 'parties')}"

    def _details(self) -> list[str]:
        return []

    def _tables(self) -> list[Table]:
        return [Table(("party", "output"), list(self.outputs.items()))]

    def _stage_table(self) -> list[Table]:
        rows = [
            (number, label, sum(result.inputs), len(result.instances), result.output)
            for number, stage in enumerate(self.stages, 1)
            for label, (_, result) in stage.items()
            if isinstance(result, Result)
        ]
        return [Table(("stage", "branch", "contenders", "circuits", "alone"), rows)] if rows else []

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}; {counted(len(self.stages), 'stage')}>"

    def _summary(self) -> Summary:
        ran = f"{counted(len(self.stages), 'stage')} on {self.backend}, bound {self.bound}, seed {self.seed}"
        lines = [
            *self._details(),
            ran if self.stages else f"Classical messages only, bound {self.bound}",
            str(self.cost),
            *(["The parties disagreed on how to go on, so the run was stopped."] if self.out_of_step else []),
            *([NOISE_CAVEAT] if self.noisy else []),
        ]
        return Summary(self._headline(), lines, [*self._tables(), *self._stage_table()])


class _Stages:
    """Serves the parties' requests: compiles each branch, runs one shot, and hands out the outputs."""

    def __init__(self, setup: Setup, runner: Runner, seed: int, delay_seed: int | None) -> None:
        self.done: list[dict[Hashable, Branch]] = []
        self.costs: list[Cost] = []
        self._setup, self._runner, self._seed, self._delay_seed = setup, runner, seed, delay_seed

    def __call__(self, requests: list[Any]) -> tuple[list[Any], int]:
        if not isinstance(requests[0], StageRequest):
            return refuse(requests)
        protocols = [{label: protocol for label, (protocol, _) in request.calls.items()} for request in requests]
        if any(own != protocols[0] for own in protocols):
            raise OutOfStepError("The parties asked for different stages. Give all the same labels and functions.")
        stage: dict[Hashable, Branch] = {}
        replies: list[dict[Hashable, Any]] = [{} for _ in requests]
        for label, protocol in track(protocols[0].items(), f"Stage {len(self.done) + 1}", len(protocols[0])):
            inputs = [request.calls[label][1] for request in requests]
            stage[label], outputs = self._run(protocol, inputs, child_seed(self._seed, 1, len(self.done), len(stage)))
            for reply, output in zip(replies, outputs, strict=True):
                reply[label] = output
        self.done.append(stage)
        self.costs.append(side_by_side(branch.result.cost for branch in stage.values()))
        return replies, self.costs[-1].rounds

    def _run(self, protocol: Any, inputs: list[Any], seed: int) -> tuple[Branch, list[Any]]:
        network, bound = self._setup.network, self._setup.bound
        if isinstance(protocol, Variant):
            program = compile_solitude(network, inputs, bound, protocol.name)
            result = self._runner.run(program, 1, seed)
            return Branch(program, result), program._splits(result, self._delay_seed)
        if not callable(protocol):
            raise ProtocolError(f"A stage runs party programs, not {protocol!r}. Pass the function itself.")
        compiled = compile_protocol(protocol, network, inputs, bound)
        result = self._runner.run(compiled, 1, seed)
        return Branch(compiled, result), list(result.outputs.values())


def run_stages(
    program: PartyProgram,
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    backend: Any = None,
    seed: int | None = None,
    delay_seed: int | None = None,
) -> StagedResult:
    """Run a classical party program that calls quantum sub-protocols through `party.stage`.

    With `delay_seed` the links are asynchronous, with random delays from that seed.
    """
    setup, runner, seed = (protocol_setup(program, network, inputs, bound), as_runner(backend), chosen_seed(seed))
    labs = [Lab(coins=random.Random(child_seed(seed, 0, party))) for party in range(setup.network.size)]
    stages, meter = _Stages(setup, runner, seed, delay_seed), Meter()
    actors, out_of_step = setup.actors(labs), False
    try:
        outputs, rounds = run_parties(setup.network, actors, delay_seed, meter, stages)
    except Exception as error:
        # Once some parties have stopped, the others miss their messages and may fail in any way.
        diverged = isinstance(error, OutOfStepError) or len({actor.done for actor in actors}) > 1
        if not (diverged and _is_noisy(stages.done)):
            raise
        outputs, rounds, out_of_step = [None] * len(labs), max(lab.round for lab in labs) - 1, True
    return StagedResult(
        setup.network,
        setup.bound,
        runner.name,
        seed,
        dict(zip(setup.network.names, plain_values(outputs), strict=True)),
        tuple(stages.done),
        replace(side_by_side([meter.cost(rounds), *stages.costs]), rounds=rounds),
        out_of_step,
    )
