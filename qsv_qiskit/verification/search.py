"""The search through every branch of a compiled program, or of a party program with its network."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from ..adaptive.divergence import trial_without_noise
from ..adaptive.exploration import NEGLIGIBLE, Exploration, Selection, has_few_branches
from ..adaptive.route import Needs, Route, route_of, without_calls
from ..backends.backend import RunOptions
from ..backends.lookup import BackendLike, as_backend
from ..branches.outcomes import Outcome, Outcomes, ParsedCircuits, outcomes_of
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..compiler.forcing import Force, Forcing, impossible_branch
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..noise.links import LinkNoise
from ..party.preshared import StateLike
from ..party.setup import Setup
from ..simulation.events import TooLargeError
from ..support.errors import InputError, check_total, warn
from ..support.limits import whole_number
from .plain_values import UNTRIED_TEXTS, check_with_plain_values, has_untried_texts

AnyProgram: TypeAlias = Compiled | Protocol

OF_A_SEARCH = Needs(spares_arithmetic=True, has_few_branches=has_few_branches)


class UnexploredWarning(UserWarning):
    """Some outcomes may be missing."""


@dataclass(frozen=True)
class Search:
    route: Route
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
        needs: Needs = OF_A_SEARCH,
    ) -> "Search":
        branches = None if branches is None else whole_number(branches, "The number of branches", 1)
        forcing = Forcing.of(force)
        needs = needs._replace(is_forced=bool(forcing))
        route = without_calls(route_of(program, network, inputs, bound, preshared, needs))
        if branches is not None and route.program is program:
            warn("branches= has no effect: a compiled program is walked in full.")
        return cls(route, forcing, branches)

    @property
    def program(self) -> Compiled | Setup:
        return self.route.program

    @property
    def notes(self) -> tuple[str, ...]:
        own = self.program.notes if isinstance(self.program, Setup) else self.program.description()
        return (*own, *["Some outcomes were forced, and only their branches were followed."] * bool(self.forcing))

    def outcomes(
        self,
        noise: LinkNoise,
        circuits: list[ParsedCircuits] | None = None,
        keep_states: bool = False,
        for_costs: bool = False,
        given: Selection | None = None,
    ) -> Outcomes:
        """The outcomes that are `given`, with their chances on condition of that and of what is forced.

        What is unexplored counts as if it all met the conditions. Outcomes that are `for_costs` have no outputs.
        """
        if isinstance(self.program, Compiled):
            walked = self._walked(self.program, noise, circuits, keep_states)
            if isinstance(walked, Setup):
                return replace(self, route=Route(walked)).outcomes(noise, circuits, keep_states, for_costs, given)
            outcomes = walked
            trial: Callable[[], None] = partial(_walk_without_noise, self.program)
        else:
            trial = trial_without_noise(self.program, self._explore_without_noise)
            outcomes = Exploration(
                self.program,
                self.forcing,
                noise,
                most_branches=self.branches,
                circuits=circuits,
                keep_states=keep_states,
                keep_outputs=not for_costs,
                counts_messages=for_costs,
                trial=trial,
                given=given,
            ).outcomes()
        if noise and any(map(_releases_qubits, outcomes.found)):
            trial()  # Noise excuses a qubit that is not back in |0⟩, unless it is not without noise either.
        check_total(max(outcomes.total, 1) if self.forcing else outcomes.total, "The chances of all outcomes")
        if self.forcing:
            if not outcomes.total:
                raise impossible_branch()
            self.forcing.check_all_met()
        if given is not None:
            outcomes = outcomes._replace(found=given(outcomes.found))
            if not sum(each.chance for each in outcomes.found):
                remedy = "See what can happen with distribution." if outcomes.is_complete else "Raise branches=."
                raise InputError(f"given= holds in no branch that was followed. {remedy}")
        return _normalised(outcomes) if self.forcing or given else outcomes

    def outcomes_on(
        self, backend: BackendLike, keep_states: bool = False, for_costs: bool = False, given: Selection | None = None
    ) -> Outcomes:
        """The outcomes for a result that has no report, and so must warn of what it may lack."""
        noise = noise_of(backend)
        outcomes = self.outcomes(noise, None, keep_states, for_costs, given)
        if isinstance(self.program, Setup) and self.program.snapshot.is_users and not for_costs:
            check_with_plain_values(outcomes.found, [], 0)  # A compiled program had this when it was compiled.
        noise.warn_if_idle()
        if has_untried_texts(outcomes.found):
            warn(f"This result may be wrong, since {UNTRIED_TEXTS}.")
        if outcomes.unexplored > NEGLIGIBLE:
            chance = "Given that condition, a chance of up to" if given else "A chance of"
            message = f"{chance} {outcomes.unexplored:.3g} was left unexplored. Raise branches= to follow more."
            warn(message, UnexploredWarning)
        if small := outcomes.neglected:
            message = f"An amplitude of {small:.1e} is too small to follow, so a rare outcome may be missing."
            warn(message, UnexploredWarning)
        return outcomes

    def _walked(
        self, program: Compiled, noise: LinkNoise, circuits: list[ParsedCircuits] | None, keep_states: bool
    ) -> Outcomes | Setup:
        """The outcomes of the circuits; or the route's fallback, if the walk is too large or drops a rare coin."""
        fallback = self.route.fallback
        if fallback is None:
            return outcomes_of(program, noise, self.forcing, circuits, keep_states)
        try:
            outcomes = outcomes_of(program, noise, self.forcing, circuits, keep_states, self.branches is not None)
        except TooLargeError:
            return fallback
        return fallback if outcomes.neglected else outcomes

    def _explore_without_noise(self, setup: Setup) -> None:
        Exploration(setup, most_branches=self.branches).outcomes()


def _walk_without_noise(program: Compiled) -> None:
    outcomes_of(program, LinkNoise())


def _releases_qubits(outcome: Outcome) -> bool:
    return any(part.layout.released for each in outcome.with_its_stages() for part, _ in each.endings)


def _normalised(outcomes: Outcomes) -> Outcomes:
    total = outcomes.total
    found = [each._replace(chance=each.chance / total) for each in outcomes.found]
    return outcomes._replace(found=found, unexplored=outcomes.unexplored / total)


def noise_of(given: BackendLike) -> LinkNoise:
    return as_backend(given, RunOptions()).exact_noise()
