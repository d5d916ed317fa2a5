"""List the outcomes of any program with their exact chances, for `verify`, `distribution` and their relatives.

A *branch* is one combination of measurement results. An *outcome* is a tuple of outputs, with its chance and a branch
that gives it.

A `Compiled` program is *walked*: its circuits are simulated in all branches at once. A program that needs *real
values*, its coins and measured bits as plain ints, stays a `Setup` and is *explored*: its parties are run again for
each value that they can get (adaptive/exploration.py). The program's `Route` says which it is. For a compiled program
it may also have a *fallback*, the `Setup` to explore if the walk does not suit.

A `Search` walks or explores. It then checks that no chance was lost, and conditions on the measurements that the user
has fixed with `force=`, and on the outcomes that `given=` selects. The chance of branches that it has not followed to
their end is *unexplored*.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from ..adaptive.divergence import noiseless_check
from ..adaptive.exploration import NEGLIGIBLE, Exploration, Selection, has_few_branches
from ..adaptive.route import Needs, Route, route_of, without_calls
from ..backends.backend import RunOptions
from ..backends.fibre import FibreLinks, on_network
from ..backends.lookup import BackendLike, as_backend
from ..branches.outcomes import Outcome, Outcomes, outcomes_of
from ..branches.violations import Locality
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..compiler.forcing import Force, Forcing, impossible_branch
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..network.model import Network
from ..noise.links import LinkNoise
from ..party.faults import Faults, disturbs_messages
from ..party.injection import NOT_ON_FIBRE, warn_of_idle_faults
from ..party.preshared import InitialQubitsLike
from ..party.setup import Setup
from ..support.errors import InputError, TooLargeError, check_total, warn
from ..support.limits import whole_number
from .claims import verdicts_on_runs
from .plain_values import UNTRIED_TEXTS, check_with_plain_values, has_untried_texts

AnyProgram: TypeAlias = Compiled | Protocol

OF_A_SEARCH = Needs(spares_arithmetic=True, has_few_branches=has_few_branches)
"""What a search asks of a route by default: real values wherever they are much quicker than compiling."""


class UnexploredWarning(UserWarning):
    """An exact result may lack some outcomes, because not every branch was followed.

    Either the search was cut off, as in a loop, and a larger `branches=` follows more. Or an amplitude was too small
    to follow, so a very rare outcome may be missing.

    `distribution`, `final_state` and `resources` issue it. `verify` says the same in its report instead.

    Example:
        >>> import warnings
        >>> def until_heads(party):
        ...     while not (yield from party.read(party.coin()))[0]:
        ...         pass
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     chances = qsv.distribution(until_heads, "ring:1", branches=3)
        >>> caught[0].category.__name__, chances.unexplored > 0
        ('UnexploredWarning', True)
    """


@dataclass(frozen=True)
class Search:
    """A program whose branches are to be listed, with the outcomes that are forced."""

    route: Route
    forcing: Forcing
    branches: int | None
    """The user's limit on the branches to follow with real values."""

    @classmethod
    def of(
        cls,
        program: AnyProgram,
        network: NetworkLike | None,
        inputs: Inputs | None,
        bound: int | None,
        initial: InitialQubitsLike | None,
        force: Force | None,
        branches: int | None,
        needs: Needs = OF_A_SEARCH,
        faults: Faults | None = None,
    ) -> "Search":
        """Check the user's arguments, and decide whether the program is compiled or run with real values."""
        forcing = Forcing.of(force)
        needs = needs._replace(is_forced=bool(forcing))
        route = route_of(program, network, inputs, bound, initial, needs, faults)
        if isinstance(route.program, Setup):
            forcing = replace(forcing, implicit_prefix=route.program.implicit_prefix)
        route = without_calls(route)  # The walk cannot follow a circuit that calls a Python function.
        return cls(route, forcing, checked_branches(branches, is_compiled=route.program is program))

    @property
    def program(self) -> Compiled | Setup:
        """The circuits to walk, or the `Setup` to explore."""
        return self.route.program

    @property
    def notes(self) -> tuple[str, ...]:
        """The lines with which a report describes what was searched."""
        notes = list(self.program.notes if isinstance(self.program, Setup) else self.program.description())
        if self.forcing:
            notes.append("Some outcomes were forced, and only their branches were followed.")
        return tuple(notes)

    def outcomes(
        self,
        noise: LinkNoise,
        localities: list[Locality] | None = None,
        keep_states: bool = False,
        for_costs: bool = False,
        selection: Selection | None = None,
    ) -> Outcomes:
        """List the outcomes, with their chances on condition of what is forced and selected.

        What is unexplored counts as if it all met those conditions.

        Args:
            localities: A list that gets the locality of the compiled program, or of each finished path and each stage.
            keep_states: Whether each outcome has the state of the returned qubits.
            for_costs: Whether outcomes with real values have the cost of their messages, in place of outputs.
            selection: Picks the outcomes to keep, for the user's `given=`.
        """
        check_without_noise: Callable[[], None]
        if isinstance(self.program, Compiled):
            outcomes_or_fallback = self._walk(self.program, noise, localities, keep_states)
            if isinstance(outcomes_or_fallback, Setup):
                with_real_values = replace(self, route=Route(outcomes_or_fallback))
                return with_real_values.outcomes(noise, localities, keep_states, for_costs, selection)
            outcomes = outcomes_or_fallback
            check_without_noise = partial(_walk_without_noise, self.program)
        else:
            # Under noise the parties may fail to agree on how to go on. This tells that from a mistake in the program.
            check_without_noise = noiseless_check(self.program, self._explore_without_noise)
            exploration = Exploration(
                self.program,
                self.forcing,
                noise,
                most_branches=self.branches,
                localities=localities,
                keep_states=keep_states,
                keep_outputs=not for_costs,
                counts_messages=for_costs,
                check_without_noise=check_without_noise,
                selection=selection,
            )
            outcomes = exploration.outcomes()
        if noise and any(map(_releases_qubits, outcomes.found)):
            # A qubit that is given up with `party.release` must be in |0⟩. Noise may spoil that, so it is checked
            # without noise.
            check_without_noise()
        self._check_chances(outcomes)
        if selection is not None:
            outcomes = _select(outcomes, selection)
        if outcomes.total and (self.forcing or selection is not None):
            outcomes = _normalise(outcomes)
        return outcomes

    def outcomes_on(
        self,
        backend: BackendLike,
        keep_states: bool = False,
        for_costs: bool = False,
        selection: Selection | None = None,
    ) -> Outcomes:
        """List the outcomes under a backend's noise, and warn of what they may lack.

        This is for results that have no report in which to say so. The other arguments are as for `outcomes`.
        """
        noise = noise_of(
            backend, self.program.network, None if self.route.faults is None else self.route.faults.pattern
        )
        outcomes = self.outcomes(noise, keep_states=keep_states, for_costs=for_costs, selection=selection)
        if selection is not None and not sum(outcome.chance for outcome in outcomes.found):
            remedy = "See what can happen with distribution." if outcomes.is_complete else "Raise branches=."
            raise InputError(f"given= holds in no branch that was followed. {remedy}")
        is_users_setup = isinstance(self.program, Setup) and self.program.snapshot.is_users  # Not one of our own.
        if is_users_setup and not for_costs:
            # Run the parties with ints along a few branches, and raise if they do something else than their circuits.
            # A compiled program had this check when it was compiled.
            check_with_plain_values(outcomes.found, counterexamples=[], seed=0)
            check_with_plain_values(outcomes.dropped, counterexamples=[], seed=0)
        noise.warn_if_idle()  # Of any kind of noise that met nothing to act on.
        warn_of_idle_faults(self.route.faults)
        _warn_of_break_offs(outcomes)
        _warn_of_gaps(outcomes, is_conditioned=selection is not None)
        return outcomes

    def _walk(
        self, program: Compiled, noise: LinkNoise, localities: list[Locality] | None, keep_states: bool
    ) -> Outcomes | Setup:
        """Walk the circuits, and give their outcomes.

        If the route has a fallback, give that instead where the walk is too large, or has dropped an amplitude as too
        small. That may be the rare side of a coin, which real values would follow.
        """
        fallback = self.route.fallback
        # A user who limits the branches wants no long walk either, where real values can keep to that limit.
        is_quick = fallback is not None and self.branches is not None
        try:
            outcomes = outcomes_of(program, noise, self.forcing, localities, keep_states, is_quick)
        except TooLargeError:
            if fallback is None:
                raise
            return fallback
        fallback = self.route.fallback_for_rare_coin(outcomes)
        return outcomes if fallback is None else fallback

    def _explore_without_noise(self, setup: Setup) -> None:
        """Explore a program without noise or forcing, only to raise any mistake that it has."""
        Exploration(setup, most_branches=self.branches).outcomes()

    def _check_chances(self, outcomes: Outcomes) -> None:
        """Check that the chances add up to 1. With forced outcomes they may be less, but those must be possible."""
        if not self.forcing:
            check_total(outcomes.total, "The chances of all outcomes")
            return
        check_total(max(outcomes.total, 1), "The chances of all outcomes")
        if not outcomes.total:
            raise impossible_branch()
        self.forcing.check_all_met()  # It refuses a forced bit that was never measured.


def checked_branches(branches: int | None, is_compiled: bool) -> int | None:
    """The user's limit on the branches, if it is valid. It warns if the user has passed a compiled program."""
    if branches is None:
        return None
    branches = whole_number(branches, "The number of branches", 1)
    if is_compiled:
        warn("branches= has no effect: a compiled program is walked in full.")
    return branches


def noise_of(backend: BackendLike, network: Network | None, faults: Faults | None = None) -> LinkNoise:
    """The noise of a user's backend, in the form that an exact search takes, unless it does not go with the faults.

    On fibre, the file of the `network` may state a fidelity.
    """
    chosen = as_backend(backend, RunOptions())
    if isinstance(chosen, FibreLinks) and disturbs_messages(faults):
        raise InputError(NOT_ON_FIBRE)
    return (chosen if network is None else on_network(chosen, network)).exact_noise()


def _walk_without_noise(program: Compiled) -> None:
    """Walk a program without noise, only to raise any mistake that it has."""
    outcomes_of(program, LinkNoise())


def _releases_qubits(outcome: Outcome) -> bool:
    """Whether any circuit that has led to this outcome uses `party.release`, also in a sub-protocol of a stage."""
    for piece in outcome.with_its_stages():  # The outcome itself, and that of each sub-protocol.
        for circuit, _ in piece.endings:
            if circuit.layout.released:
                return True
    return False


def selection_by(given: Callable[..., object], keeps_broken_runs: bool) -> Selection:
    """The selection of the outcomes of whose outputs a user's `given=` is true. Its inputs are bound already.

    A run that noise has put out of step has no outputs. It is selected if the selection `keeps_broken_runs`.
    """

    def select(outcomes: list[Outcome]) -> list[Outcome]:
        verdicts = zip(outcomes, verdicts_on_runs(given, outcomes, "given="), strict=True)
        return [outcome for outcome, holds in verdicts if holds or (keeps_broken_runs and outcome.is_out_of_step)]

    return select


def _select(outcomes: Outcomes, selection: Selection) -> Outcomes:
    """Keep the outcomes that the selection picks, and note their share of the chance."""
    selected = selection(outcomes.found)
    chance = math.fsum(outcome.chance for outcome in selected)
    selected_ids = set(map(id, selected))
    dropped = [outcome for outcome in outcomes.found if id(outcome) not in selected_ids]
    return outcomes._replace(found=selected, selected_chance=chance / outcomes.total, dropped=dropped)


def _normalise(outcomes: Outcomes) -> Outcomes:
    """Scale the chances, and what is unexplored with them, so that together they come to 1."""
    total = outcomes.total
    scaled = [outcome._replace(chance=outcome.chance / total) for outcome in outcomes.found]
    return outcomes._replace(found=scaled, unexplored=outcomes.unexplored / total)


def _warn_of_break_offs(outcomes: Outcomes) -> None:
    """Say how faults make runs break off, since those show only as outputs that are all None, or not at all."""
    for listed, effect in ((outcomes.found, "all its outputs are None"), (outcomes.dropped, "given= leaves it out")):
        broken = [outcome for outcome in listed if outcome.break_off]
        likeliest = max(broken, key=lambda outcome: outcome.chance, default=None)
        if likeliest is not None and likeliest.break_off is not None:
            warn(f"The run can break off under these faults, and then {effect}. {likeliest.break_off.words}")


def _warn_of_gaps(outcomes: Outcomes, is_conditioned: bool) -> None:
    """Warn of each way in which the outcomes may fall short of the exact result."""
    # A party may make strings of measured bits, and act on them unseen.
    if has_untried_texts([*outcomes.found, *outcomes.dropped]):
        warn(f"This result may be wrong, since {UNTRIED_TEXTS}.")
    if any(outcome.is_out_of_step and not outcome.break_off for outcome in outcomes.dropped):
        warn("Noise puts the parties out of step in some runs. Those have no outputs, so given= leaves them out.")
    if outcomes.unexplored > NEGLIGIBLE:
        opening = "Given that condition, a chance of up to" if is_conditioned else "A chance of"
        message = f"{opening} {outcomes.unexplored:.3g} was left unexplored. Raise branches= to follow more."
        warn(message, UnexploredWarning)
    if outcomes.neglected:
        message = f"An amplitude of {outcomes.neglected:.1e} is too small to follow, so a rare outcome may be missing."
        warn(message, UnexploredWarning)
