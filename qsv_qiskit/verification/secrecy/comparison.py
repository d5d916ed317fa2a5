"""Compare the views of all pairs of cases, by the stabilizer method or by the walk, and keep the worst leaks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ...branches.violations import Locality, locality_of
from ...compiler.compiled import CompiledProtocol, parse_circuits
from ...network.model import Network
from ...noise.links import LinkNoise
from ...results.decoder import Outputs
from ...simulation.stabilizer.affine import NotAffineError
from ...support.progress import track
from ..cases import case_text
from ..goal import BRANCHES, STABILIZER, rounded_chance
from ..methods import by_proof_or_walk, check_has_stim
from ..plain_values import UNTRIED_TEXTS, check_with_plain_values, has_untried_texts
from ..proofs.proof import UndecidedError
from ..search import Search
from .grouping import Reveals
from .pairs import END, CaseViews, Pair, V
from .report import SecrecyFailure
from .stabilizer_views import StabilizerView
from .walked_views import WalkedView

_MOST_LEAKS_SHOWN = 3


class SecrecyClaim(NamedTuple):
    """What is to be checked, once the user's arguments have been validated."""

    network: Network
    members: Sequence[int]
    """In ascending order."""
    groups: Sequence[Sequence[Outputs]]
    """The cases, in groups that the coalition should not tell apart."""
    reveals: Reveals | None
    at_most: float
    noise: LinkNoise
    search_of: Callable[[Outputs, int | None], Search]
    """Gives the program of a case, watched up to a round."""

    @property
    def name(self) -> str:
        """The name of its check."""
        return f"the distance is at most {self.at_most:.12g}" if self.at_most else "the views are the same"


@dataclass
class SecrecyFindings:
    """What one method has found so far."""

    method: str
    localities: list[Locality] = field(default_factory=list)
    unexplored: float = 0.0
    distance: float = 0.0
    most: float = 0.0
    """An upper bound on the distance."""
    leaks: list[SecrecyFailure] = field(default_factory=list)
    """The worst few."""
    doubt: str | None = None
    """Why the claim cannot pass, even without a leak."""
    has_partial_leak_with_qubits: bool = False
    """Whether some distance is neither 0 nor 1, while the coalition holds qubits at some time."""


def compare_all(claim: SecrecyClaim, methods: Sequence[str], tries_proof: bool, seed: int) -> SecrecyFindings:
    """Compare the cases by the proof or by the walk. Raises UndecidedError if neither may decide."""

    def proof() -> SecrecyFindings:
        findings = SecrecyFindings(STABILIZER)
        _compare_cases(claim, partial(_stabilizer_view, claim, findings), findings)
        return findings

    def walk() -> SecrecyFindings:
        findings = SecrecyFindings(BRANCHES)
        _compare_cases(claim, partial(_walked_view, claim, findings, seed), findings)
        return findings

    return by_proof_or_walk(proof, walk, methods, tries_proof)


def _stabilizer_view(
    claim: SecrecyClaim, findings: SecrecyFindings, case: Outputs, last_round: int | None
) -> StabilizerView:
    """The view of a Clifford circuit. Raises UndecidedError for any other program."""
    if claim.noise:
        raise UndecidedError("the proof takes no noise")
    check_has_stim()
    program = claim.search_of(case, last_round).program
    if not isinstance(program, CompiledProtocol):
        raise UndecidedError("the proof is for one circuit, without reads, stages or classical sub-protocols")
    (listing,) = parse_circuits(program.parts)
    try:
        view = StabilizerView(program, listing, claim.members)
    except NotAffineError as error:
        raise UndecidedError(f"the circuit is not of the kind that the proof takes: {error}") from None
    findings.localities.append(locality_of(program.parts, [listing]))
    if program.compilations[0].trace.logic.has_untried_texts:
        findings.doubt = UNTRIED_TEXTS
    return view


def _walked_view(
    claim: SecrecyClaim, findings: SecrecyFindings, seed: int, case: Outputs, last_round: int | None
) -> WalkedView:
    """The view from every branch. The parties are also run with plain values along a few, and must see the same."""
    outcomes = claim.search_of(case, last_round).outcomes(claim.noise, findings.localities, keep_states=True)
    check_with_plain_values(outcomes.found, counterexamples=[], seed=seed)
    if has_untried_texts(outcomes.found):
        findings.doubt = UNTRIED_TEXTS
    view = WalkedView(outcomes, claim.members, claim.network, is_noisy=bool(claim.noise))
    findings.unexplored = max(findings.unexplored, view.unexplored)
    return view


def _compare_cases(claim: SecrecyClaim, view_of: Callable[[Outputs, int | None], V], findings: SecrecyFindings) -> None:
    """Judge every pair of cases, until one is found that no other could be worse than."""
    for pair in _pairs_of(claim, view_of):
        findings.distance = max(findings.distance, pair.least)
        findings.most = max(findings.most, pair.most)
        if pair.involves_qubits and pair.least and not pair.is_told_apart_for_sure:
            findings.has_partial_leak_with_qubits = True
        if _is_leak(pair, claim.at_most):
            _note_leak(pair, findings)
            if pair.is_told_apart_for_sure:
                return
        elif findings.doubt is None and not _is_secret(pair, claim.at_most):
            findings.doubt = pair.doubt or "the distance may be above the limit"


def _pairs_of(claim: SecrecyClaim, view_of: Callable[[Outputs, int | None], V]) -> Iterator[Pair[V]]:
    """Compare each case with the earlier ones of its group. One that has the views of another then stands for none."""
    compared = [(group, case) for group in claim.groups if len(group) > 1 for case in group]
    unlike_each_other: list[CaseViews[V]] = []
    for group, inputs in track(compared, "Comparing the cases", len(compared)):
        if inputs is group[0]:
            unlike_each_other = []
        case = CaseViews(inputs, view_of)
        for earlier in unlike_each_other:
            pair = Pair(earlier, case)
            yield pair
            if _is_secret(pair, at_most=0):
                break
        else:
            unlike_each_other.append(case)


def _is_leak(pair: Pair[V], at_most: float) -> bool:
    """Whether the distance of a pair is surely more than is allowed."""
    return pair.differs if at_most == 0 else _exceeds(pair.least, at_most)


def _is_secret(pair: Pair[V], at_most: float) -> bool:
    """Whether the distance of a pair is surely within what is allowed."""
    if at_most == 0:
        return not pair.differs and pair.doubt is None
    return not _exceeds(pair.most, at_most)


def _exceeds(distance: float, at_most: float) -> bool:
    """Whether a distance is above a limit by more than rounding."""
    return distance > at_most * (1 + 1e-12) + 1e-15


def _note_leak(pair: Pair[V], findings: SecrecyFindings) -> None:
    """Add a failure for a pair, if it is among the worst so far."""
    leaks = findings.leaks
    if len(leaks) == _MOST_LEAKS_SHOWN and rounded_distance(pair.least) <= leaks[-1].distance:
        return
    round_number, distance, explanation = pair.leak()
    findings.distance = max(findings.distance, distance)
    when = "At the end" if round_number is END else f"After round {round_number}"
    cases = f"{case_text(pair.first.inputs)} and {case_text(pair.second.inputs)}"
    at_least = "at least " if findings.unexplored else ""
    failure = SecrecyFailure(
        guess=None,
        message=f"{when}, the views of the cases {cases} are at the distance {at_least}{distance:.6g}. {explanation}",
        inputs=pair.first.inputs,
        other_inputs=pair.second.inputs,
        round=round_number,
        distance=rounded_distance(distance),
    )
    findings.leaks = sorted([*leaks, failure], key=lambda leak: -leak.distance)[:_MOST_LEAKS_SHOWN]


def rounded_distance(distance: float) -> float:
    """A distance without the digits that are errors of rounding. Those of a difference of chances begin at 10⁻¹⁶."""
    if distance < 1e-12:
        return float(f"{distance:.3g}")
    return rounded_chance(round(distance, 15))
