"""What `verify` or `sweep` is to check with one tuple of inputs: one search, or one for each pattern of faults."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from ..adaptive.route import route_of_setup
from ..adaptive.setups import setup_of_any
from ..compiler.forcing import Force, Forcing
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..noise.links import LinkNoise
from ..party.faults import Faults, is_budget
from ..party.injection import warn_of_idle_faults
from ..party.preshared import InitialQubitsLike
from ..party.setup import Setup
from ..support.errors import InputError
from .goal import Goal
from .report import Report
from .search import OF_A_SEARCH, AnyProgram, Search, checked_branches
from .under_faults import report_under_faults
from .verify import report_on


class Subject(NamedTuple):
    """A program with its setting, as the user gave them. `initial` is the preshared state, with any input qubits."""

    program: AnyProgram
    network: NetworkLike | None
    inputs: Inputs | None
    bound: int | None
    initial: InitialQubitsLike | None
    force: Force | None
    branches: int | None
    faults: Faults | None


def report_on_subject(
    subject: Subject, goal: Goal, noise: LinkNoise, methods: Sequence[str], seed: int, cases: int = 1
) -> Report:
    """Do what `report_on` does, for each search that the subject stands for. It is one of so many `cases` of inputs."""
    report_for = partial(report_on, goal=goal, noise=noise, methods=methods, seed=seed)
    program, network, inputs, bound, initial, force, branches, faults = subject
    if faults is None or not is_budget(faults):
        search = Search.of(program, network, inputs, bound, initial, force, branches, faults=faults)
        report = report_for(search)
        warn_of_idle_faults(search.route.faults)
        return report

    if force:
        raise InputError("force= picks a branch under one pattern of faults. Give that pattern, or leave force out.")
    most_branches = checked_branches(branches, is_compiled=False)

    def report_under_one_pattern(setup: Setup) -> Report:
        return report_for(Search(route_of_setup(setup, OF_A_SEARCH), Forcing(), most_branches))

    setup = setup_of_any(program, network, inputs, bound, initial, faults.low_bound)
    return report_under_faults(setup, faults, report_under_one_pattern, cases)
