"""The search through every branch of a compiled program, or of a party program with its network."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from ..adaptive.divergence import trial_without_noise
from ..adaptive.exploration import NEGLIGIBLE, Exploration
from ..backends.backend import RunOptions
from ..backends.lookup import BackendLike, as_backend
from ..branches.outcomes import Outcomes, outcomes_of
from ..branches.report import Check
from ..compiler.compile import Protocol, check_shares_no_state, compile_protocol, compile_setup, protocol_setup
from ..compiler.compiled import Compiled, checked_program
from ..compiler.decoder import Outputs
from ..compiler.forcing import Force, Forcing, impossible_branch
from ..compiler.tabulate import Policy
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..noise.links import LinkNoise
from ..party.preshared import StateLike
from ..party.setup import Setup
from ..party.side_by_side import SideBySide
from ..support.errors import InputError, check_total, warn
from ..support.limits import FEW_TABULATED_BITS, whole_number

AnyProgram: TypeAlias = Compiled | Protocol


class UnexploredWarning(UserWarning):
    """Some outcomes may be missing."""


@dataclass(frozen=True)
class Search:
    program: Compiled | Setup
    forcing: Forcing
    branches: int | None

    @classmethod
    def of(
        cls,
        program: AnyProgram,
        network: NetworkLike | None,
        inputs: Inputs | None,
        bound: int | None,
        preshared: StateLike | None,
        force: Force | None,
        branches: int | None,
        calls_will_do: bool = False,
    ) -> "Search":
        branches = None if branches is None else whole_number(branches, "The number of branches", 1)
        if isinstance(program, SideBySide) and network is not None:
            check_shares_no_state(preshared)
            return cls(compile_protocol(program, network, inputs, bound), Forcing.of(force), branches)
        if isinstance(program, Compiled):
            given = {"network": network, "inputs": inputs, "bound": bound, "preshared": preshared, "force": force}
            if names := [name for name, value in given.items() if value is not None]:
                raise InputError(
                    f"A compiled program takes no network, inputs, bound, preshared or force, but got `{names[0]}`. "
                    "Pass its function instead. A backend is given by name, as backend=."
                )
            if branches is not None:
                warn("branches= has no effect: a compiled program is walked in full.")
            return cls(checked_program(program, calls_will_do=calls_will_do), Forcing(), branches)
        if network is None:
            raise InputError("Expected a compiled program. Call compile_protocol, or give a party program its network.")
        return cls(protocol_setup(program, network, inputs, bound, preshared), Forcing.of(force), branches)

    @property
    def notes(self) -> tuple[str, ...]:
        own = self.program.notes if isinstance(self.program, Setup) else self.program.description()
        return (*own, *["Some outcomes were forced, and only their branches were followed."] * bool(self.forcing))

    @property
    def inputs(self) -> Outputs:
        return self.program.inputs if isinstance(self.program, Setup) else self.program.own_inputs()

    def as_one_circuit(self) -> "Search":
        """What does not compile may still run with real values, and if not, it fails there for the same cause."""
        if not isinstance(self.program, Setup) or self.forcing:
            return self
        try:
            return replace(self, program=compile_setup(self.program, policy=Policy(FEW_TABULATED_BITS)))
        except Exception:
            return self

    def outcomes(
        self,
        noise: LinkNoise | None = None,
        locality: list[Check] | None = None,
        keep_states: bool = False,
        for_costs: bool = False,
    ) -> Outcomes:
        """Their chances are those given the forced outcomes. Those that are `for_costs` have no outputs."""
        noise = noise or LinkNoise()
        if isinstance(self.program, Compiled):
            outcomes = outcomes_of(self.program, noise, self.forcing, locality, keep_states)
        else:
            explore = partial(Exploration, most_branches=self.branches)
            trial = trial_without_noise(self.program, lambda silent: explore(silent).outcomes())
            search = explore(self.program, self.forcing, noise, locality=locality, keep_states=keep_states, trial=trial)
            search.counts_messages, search.keep_outputs = for_costs, not for_costs
            outcomes = search.outcomes()
        total = outcomes.total
        check_total(max(total, 1) if self.forcing else total, "The chances of all outcomes")
        if not self.forcing:
            return outcomes
        if not total:
            raise impossible_branch()
        self.forcing.check_all_met()
        found = [each._replace(chance=each.chance / total) for each in outcomes.found]
        return outcomes._replace(found=found, unexplored=outcomes.unexplored / total)

    def outcomes_on(self, backend: BackendLike, keep_states: bool = False, for_costs: bool = False) -> Outcomes:
        """For a result that has no report in which to say what it may lack."""
        outcomes = self.outcomes(noise := noise_of(backend), None, keep_states, for_costs)
        noise.warn_if_idle()
        if outcomes.unexplored > NEGLIGIBLE:
            message = f"A chance of {outcomes.unexplored:.3g} was left unexplored. Raise branches= to follow more."
            warn(message, UnexploredWarning)
        if small := outcomes.neglected:
            message = f"An amplitude of {small:.1e} is too small to follow, so a rare outcome may be missing."
            warn(message, UnexploredWarning)
        return outcomes


def noise_of(given: BackendLike) -> LinkNoise:
    return as_backend(given, RunOptions()).exact_noise()
