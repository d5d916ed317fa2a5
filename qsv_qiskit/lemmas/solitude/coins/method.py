"""The method "coins": prove that every party of the paper variant gives the right answer, in every branch.

An *instance* is the circuit for one guess (h, m), and a *contender* is a party with the input 1. The answer is true if
somebody contends and every instance says true. So it is enough to show one of two things:

- With two or more contenders, no party says true in the *right guess*, where h and m are the true numbers.
- With at most one, no party says false in any instance.

instance.py shows that from the circuits and their decoder, and answers.py that the parties' answers follow.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ....protocols.solitude import Guess
from ....simulation.actions import Listing
from ....simulation.coins.form import NoCoinFormError
from ....solitude.program import Program
from ....support.errors import ProtocolError, TooLargeError
from ....support.progress import track
from ....support.statuses import Status
from ....verification.proofs.proof import UndecidedError
from ....verification.report import Check, Failure
from ..report import AGREEMENT, AT_MOST_ONE, LEMMA, RIGHT_GUESS, Findings, lemma_checks, right_guesses
from .answers import check_answers, unproved_answers
from .instance import BY_THE_COINS_ALONE, Conclusion, InstanceProof

METHOD = "coins"

_MOST_INSTANCES_TRIED = 3
"""Of the instances that share a circuit in which a wrong verdict is not ruled out."""


def prove(program: Program, listings: Sequence[Listing], findings: Findings) -> None:
    """Prove the lemma, as far as the answer needs it, from the parsed circuits. Add the checks to the `findings`."""
    listing_of = dict(zip(program.instances, listings, strict=True))
    has_at_most_one_contender = sum(program.inputs) <= 1
    guesses = right_guesses(program)  # They come first, since a fault is easiest to refute in them.
    if has_at_most_one_contender:
        guesses += [guess for guess in program.instances if guess not in guesses]
    try:
        conclusion = _judge_all(program, {guess: listing_of[guess] for guess in guesses})
    except (UndecidedError, NoCoinFormError, TooLargeError, ProtocolError) as reason:
        findings.checks += _undecided_checks(has_at_most_one_contender, str(reason))
        return

    findings.forbidden_amplitudes.append(conclusion.amplitude)
    failures: dict[str, list[Failure]] = {name: [] for name in LEMMA}
    if conclusion.failure:
        failures[AT_MOST_ONE if has_at_most_one_contender else RIGHT_GUESS].append(conclusion.failure)
        findings.checks += [check for check in _lemma_checks(program, conclusion.extent, failures) if check.failures]
        return
    has_agreement = any(check.name == AGREEMENT for check in findings.checks)  # The walk has checked it in full.
    checks = _lemma_checks(program, f"every branch, by {conclusion.extent}", failures)
    findings.checks += [check for check in checks if not (has_agreement and check.is_optional)]
    findings.checks.append(check_answers(program, dict.fromkeys(guesses, int(has_at_most_one_contender)), METHOD))


def _judge_all(program: Program, listings: Mapping[Guess, Listing]) -> Conclusion:
    """Judge these instances. Those that share their circuit, but for some gates and calls, are first tried as one."""
    groups = defaultdict(list)
    for guess, listing in listings.items():
        groups[id(listing.template), id(program.instances[guess].template.decoder)].append(guess)

    conclusions = []
    for guesses in track(groups.values(), "Proving", len(groups)):
        if len(guesses) > 1 and _need_no_cancelling(program, {guess: listings[guess] for guess in guesses}):
            continue
        for guess in guesses[:_MOST_INSTANCES_TRIED]:
            listing = listings[guess]
            conclusions.append(
                InstanceProof(program, program.instances[guess], listing.actions, listing.logic).conclusion()
            )
            if conclusions[-1].failure:
                return conclusions[-1]
        if len(guesses) > _MOST_INSTANCES_TRIED:
            raise UndecidedError("the coins do not rule out a wrong verdict in every instance")
    return max(conclusions, key=lambda conclusion: conclusion.amplitude, default=Conclusion(BY_THE_COINS_ALONE, 0.0))


def _need_no_cancelling(program: Program, listings: Mapping[Guess, Listing]) -> bool:
    """Whether no coins allow a wrong verdict in a circuit, whatever stands where these instances differ from it."""
    guess, listing = next(iter(listings.items()))
    open_positions = set[int]().union(*(other.changes for other in listings.values()))
    proof = InstanceProof(program, program.instances[guess], listing.template, listing.logic, open_positions)
    return proof.needs_no_cancelling


def _lemma_checks(program: Program, extent: str, failures: dict[str, list[Failure]]) -> list[Check]:
    """The checks of the lemma. With two or more contenders, the parties are shown to agree only in the right guess."""
    checks = lemma_checks(program, METHOD, dict.fromkeys(LEMMA, extent), failures)
    if sum(program.inputs) <= 1:
        return checks
    left_out = Check(AGREEMENT, METHOD, Status.NOT_CHECKED, "shown only for the right guess", is_optional=True)
    return [left_out if check.name == AGREEMENT else check for check in checks]


def _undecided_checks(has_at_most_one_contender: bool, reason: str) -> list[Check]:
    at_stake = AT_MOST_ONE if has_at_most_one_contender else RIGHT_GUESS
    return [Check(at_stake, METHOD, Status.NOT_CHECKED, reason), unproved_answers(METHOD)]
