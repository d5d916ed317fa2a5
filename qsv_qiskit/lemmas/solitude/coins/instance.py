"""Prove that no party can give a wrong verdict in one instance, or find a branch in which one does.

The instance's circuit is brought into coin form (simulation/coins/form.py), and its decoder says which outcomes are
wrong. Then there are three steps.

1. Find the values of the coins that allow a wrong verdict at all. With at most one contender there is none, and that
   is the whole proof. In the right guess there are two, all 0 and all 1.
2. Show that those two terms cancel in every wrong branch (two_terms.py).
3. If the circuit calls χ, step 2 took its results to depend on the parity of its bits alone. Show that (contract.py).

Where a step fails, it suggests a branch. That is a refutation only if the branch can really occur (one_branch.py).
"""

from collections.abc import Container, Iterable, Sequence
from functools import partial
from itertools import islice
from random import Random
from typing import NamedTuple

import numpy as np

from ....compiler.classical.calls import ClassicalCall
from ....party.logic import Logic
from ....simulation.actions import Action
from ....simulation.coins.diagrams import ALWAYS, NEVER, Diagrams, Function
from ....simulation.coins.expressions import coins_that_allow
from ....simulation.coins.form import coin_form
from ....simulation.events import CallEvent, EventReader
from ....solitude.instance_bits import output_literals
from ....solitude.program import Instance, Program
from ....verification.proofs.proof import UndecidedError
from ....verification.report import Failure
from ..report import wrong_branch
from .contract import contract_of, results_by_parity
from .one_branch import possible_branch
from .two_terms import CallModel, ModelOfCalls, cancellation

BY_THE_COINS_ALONE = "the coins' values alone"
_TERMS_TRIED_OF_MANY = 4


class Conclusion(NamedTuple):
    """What the proof has shown of an instance."""

    extent: str
    """How, in words."""
    amplitude: float
    """The largest relative amplitude of a wrong branch that it met."""
    failure: Failure | None = None


class InstanceProof:
    """The proof for one instance. Its methods raise `UndecidedError`, `NoCoinFormError` or `TooLargeError`."""

    def __init__(
        self,
        program: Program,
        instance: Instance,
        actions: Iterable[Action],
        logic: Logic,
        open_positions: Container[int] = (),
    ) -> None:
        """Take step 1 on the parsed circuit. It also holds with any other gates at the `open_positions`."""
        self._program = program
        self._instance = instance
        self._right_verdict = int(sum(program.inputs) <= 1)
        self._logic = Logic()
        self._reader = EventReader(logic, self._logic)
        self._form = coin_form(self._reader.read(actions), self._logic, open_positions)

        verdicts = self._logic.adopt(
            instance.decoder.logic, output_literals(instance, "verdict"), self._reader.content_of
        )
        self._wrong = sorted({literal ^ self._right_verdict for literal in verdicts.values()})
        """For each party, the literal that says that its verdict is wrong."""
        self._coins_at_stake = coins_that_allow(self._form, self._logic, self._wrong)

    @property
    def needs_no_cancelling(self) -> bool:
        """Whether no value of the coins allows a wrong verdict."""
        return self._coins_at_stake == NEVER

    def conclusion(self) -> Conclusion:
        """Take steps 2 and 3."""
        if self.needs_no_cancelling:
            return Conclusion(BY_THE_COINS_ALONE, 0.0)
        terms = list(islice(self._form.diagrams.solutions(self._coins_at_stake, len(self._form.coins)), 3))
        if len(terms) > 2:
            return self._refutation_among_many_terms()

        amplitude, suspect = cancellation(self._form, self._logic, terms, self._wrong, _by_parity)
        if suspect is not None:
            return self._refutation(suspect) or _give_up("its two terms may not cancel")
        extents = ["two terms that cancel"]
        for event in self._form.steps:
            if isinstance(event, CallEvent):
                breach, extent = contract_of(_call_of(event))
                if breach is not None:
                    refutation = self._refutation_by(terms, partial(_in_one_row, event, breach))
                    return refutation or _give_up(
                        f"χ does not depend on the parity alone, as the row {breach:#b} shows"
                    )
                extents.append(extent)
        return Conclusion(" and ".join(extents), amplitude)

    def _refutation_among_many_terms(self) -> Conclusion:
        """Follow a few terms singly. One that allows a wrong verdict is seldom cancelled by the others."""
        random = Random(0)
        for _ in range(_TERMS_TRIED_OF_MANY):
            term = self._form.diagrams.some_solution(self._coins_at_stake, len(self._form.coins), random)
            if refutation := self._refutation_by([term], _by_parity):
                return refutation
        raise UndecidedError("more than two values of its coins allow a wrong verdict")

    def _refutation_by(self, terms: Sequence[int], model_of_calls: ModelOfCalls) -> Conclusion | None:
        _, suspect = cancellation(self._form, self._logic, terms, self._wrong, model_of_calls)
        return None if suspect is None else self._refutation(suspect)

    def _refutation(self, outcomes: dict[int, int]) -> Conclusion | None:
        """The failure that a branch shows, if it can occur and the decoder gives a wrong verdict in it."""
        branch = possible_branch(self._form, self._logic, outcomes)
        if branch is None:
            return None
        literals = [self._reader.content_of(clbit) for clbit in range(self._instance.num_clbits)]
        values = self._logic.values(literals, branch.outcomes)
        clbits = [values[literal] for literal in literals]
        (outputs,) = self._instance.decoder.decode(np.array([clbits], bool))
        if all(output["verdict"] == self._right_verdict for output in outputs):
            return None
        failure = wrong_branch(self._program, self._instance, outputs, branch.amplitude, dict(enumerate(clbits)))
        return Conclusion("a wrong branch", branch.amplitude, failure)


def _give_up(reason: str) -> Conclusion:
    raise UndecidedError(f"{reason}, but no wrong branch was found")


def _call_of(event: CallEvent) -> ClassicalCall:
    if not isinstance(event.subroutine, ClassicalCall) or len(event.arguments) != len(event.subroutine.variables):
        raise UndecidedError("it calls a function that was not compiled for it")
    return event.subroutine


def _by_parity(event: CallEvent, arguments: Sequence[Function], diagrams: Diagrams) -> CallModel:
    """The model of a call that keeps its contract."""
    is_odd = diagrams.parity_of(arguments)
    results = []
    for if_even, if_odd in zip(*results_by_parity(_call_of(event)), strict=True):
        results.append(diagrams.equal_to(is_odd, if_odd) if if_even != if_odd else _constant(if_even))
    return CallModel(results, where=ALWAYS)


def _in_one_row(
    chosen: CallEvent, row: int, event: CallEvent, arguments: Sequence[Function], diagrams: Diagrams
) -> CallModel:
    """The model that looks only at the branches in which the `chosen` call gets this row."""
    if event is not chosen:
        return _by_parity(event, arguments, diagrams)
    where = diagrams.all_of(diagrams.equal_to(argument, (row >> place) & 1) for place, argument in enumerate(arguments))
    return CallModel([_constant(result) for result in event.subroutine.results(row)], where)


def _constant(value: bool) -> Function:
    return ALWAYS if value else NEVER
