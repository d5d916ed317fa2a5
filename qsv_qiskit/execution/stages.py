"""Run a protocol whose later circuits depend on the outcomes of earlier ones."""

import random
from collections.abc import Hashable

from ..compiler.compile import protocol_setup
from ..compiler.stage import calls_of
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.api import PartyProgram
from ..party.bits import plain_values
from ..party.lab import Lab, StageRequest
from ..party.lockstep import OutOfStepError, refuse
from ..party.setup import Setup
from ..party.traffic import Meter, Tally, side_by_side
from ..support.lazy import deferred
from ..support.progress import track
from ..support.seeds import child_seed, chosen_seed
from .backends import BackendLike, as_runner
from .results import decode_result
from .runner import Runner
from .staged_result import Branch, StagedResult


class _Stages:
    """Serves the parties' requests: compiles each branch, runs one shot, and hands out the outputs."""

    def __init__(self, setup: Setup, runner: Runner, seed: int, delay_seed: int | None) -> None:
        self.done: list[dict[Hashable, Branch]] = []
        self.tallies: list[Tally] = []
        self._setup, self.runner, self._seed, self._delay_seed = setup, runner, seed, delay_seed

    def __call__(self, requests: list[object]) -> tuple[list[object], int]:
        wanted = [request for request in requests if isinstance(request, StageRequest)]
        if not wanted:
            return refuse(requests)
        calls, outputs, tallies = calls_of(wanted), {}, []
        stage: dict[Hashable, Branch] = {}
        programs = {label: call.compiled(self._setup) for label, call in track(calls.items(), "Compiling", len(calls))}
        self.runner = self.runner.suited_to(list(programs.values()), 1)  # The first stage settles it for all.
        for label, program in track(programs.items(), f"Stage {len(self.done) + 1}", len(calls)):
            samples = self.runner.sample(program, 1, child_seed(self._seed, 1, len(self.done), len(stage)))
            stage[label] = Branch(program, decode_result(program, samples))
            outputs[label] = (
                program.outputs_of(samples.bits, 1)[0]
                if self._delay_seed is None
                else program.outputs_by_messages(samples.first_shot, self._delay_seed)
            )
            tallies.append(vars(stage[label].result)["cost"])
        self.done.append(stage)
        self.tallies.append(side_by_side(tallies))
        replies: list[object] = [{label: own[party] for label, own in outputs.items()} for party in range(len(wanted))]
        return replies, self.tallies[-1].known.rounds


def run_stages(
    program: PartyProgram,
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    backend: BackendLike = None,
    seed: int | None = None,
    delay_seed: int | None = None,
) -> StagedResult:
    """Run a classical party program that calls quantum sub-protocols through `party.stage`.

    With `delay_seed` the links are asynchronous, with random delays from that seed.
    """
    setup, runner, seed = (protocol_setup(program, network, inputs, bound), as_runner(backend), chosen_seed(seed))
    generators = [random.Random(child_seed(seed, 0, party)) for party in range(setup.network.size)]
    labs = [Lab(toss=lambda chance, own=own: own.random() < chance) for own in generators]  # type: ignore[misc]
    stages, meter, out_of_step = _Stages(setup, runner, seed, delay_seed), Meter(), False
    try:
        outputs, rounds = setup.run(labs, meter, stages, delay_seed=delay_seed, audited=True)
    except Exception as error:
        # Once some parties have stopped, the others miss their messages and may fail in any way.
        diverged = isinstance(error, OutOfStepError) or len({lab.is_done for lab in labs}) > 1
        if not (diverged and runner.is_noisy and stages.done):
            raise
        outputs, rounds, out_of_step = [None] * len(labs), max(lab.round for lab in labs) - 1, True
    return StagedResult(
        network=setup.network,
        bound=setup.bound,
        backend=stages.runner.name,
        seed=seed,
        noisy=runner.is_noisy and bool(stages.done),
        outputs=dict(zip(setup.network.names, plain_values(outputs), strict=True)),
        stages=tuple(stages.done),
        out_of_step=out_of_step,
        cost=deferred(side_by_side([meter.tally(rounds), *stages.tallies]).lasting(rounds)),
    )
