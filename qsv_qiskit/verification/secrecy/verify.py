"""Make the report on secrecy: its checks, and the notes that say what they cover."""

import math
from collections.abc import Sequence

from ...results.decoder import Outputs
from ...support.display import counted, listed
from ...support.errors import InputError
from ...support.statuses import Status
from ..cases import case_text, naming_the_case
from ..goal import STABILIZER
from ..locality import check_all_local
from ..proofs.proof import UndecidedError
from ..report import Check, Failure
from ..search import Search
from ..verify import UNDER_NOISE, check_method_names, should_try_proof
from .comparison import SecrecyClaim, SecrecyFindings, compare_all, rounded_distance
from .grouping import groups_of
from .pairs import END
from .report import SecrecyReport

_ONLY_IF_IT_FOLLOWS = (
    "This covers a coalition that follows the protocol and pools what it sees. It says nothing of one that departs "
    "from the protocol, or puts off its measurements."
)
_AFTER_A_FIXED_ROUND = (
    "A distance is that after one fixed round. A coalition that chooses, by what it has seen, in which round to look "
    "at its qubits may do better."
)
_LONGEST_CASE_SHOWN = 40


def report_on_secrecy(claim: SecrecyClaim, methods: Sequence[str], seed: int) -> SecrecyReport:
    """Check locality and secrecy. With no `methods` named, the size of the first case decides between them."""
    check_method_names(methods)
    first_case = next((group[0] for group in claim.groups if len(group) > 1), None)
    if first_case is None:
        raise InputError(f"No two cases are left to compare. {_why_no_pair(claim)}")
    with naming_the_case(first_case):
        first_search = claim.search_of(first_case, END)

    def search_of(case: Outputs, last_round: int | None) -> Search:
        """The same as the claim's, but without compiling the first case again."""
        return first_search if case is first_case and last_round is END else claim.search_of(case, last_round)

    findings = None
    try:
        tries_proof = should_try_proof(first_search.program, methods)
        findings = compare_all(claim._replace(search_of=search_of), methods, tries_proof, seed)
        checks = [check_all_local(findings.localities), _check_secrecy(claim, findings)]
    except UndecidedError as reason:
        checks = [Check(claim.name, STABILIZER, Status.NOT_CHECKED, f"undecided: {reason}")]

    names = tuple(claim.network.names[member] for member in claim.members)
    notes = [*first_search.notes, f"The coalition is {listed(list(map(repr, names)))}."]
    if claim.reveals is not None:
        notes.append(f"It is allowed to learn {_revealed(claim)}.")
    notes.append(f"The cases are {_listed_cases([case for group in claim.groups for case in group])}.")
    notes.append(_ONLY_IF_IT_FOLLOWS)
    if findings is not None and findings.has_partial_leak_with_qubits:
        notes.append(_AFTER_A_FIXED_ROUND)
    if claim.noise:
        notes.append(UNDER_NOISE)
    return SecrecyReport(
        program=None,
        subject="Locality and secrecy",
        notes=tuple(notes),
        methods=(checks[-1].method,),
        checks=tuple(checks),
        forbidden_amplitude=None,
        unexplored=0.0 if findings is None else findings.unexplored,
        coalition=names,
        distance=None if findings is None else rounded_distance(findings.distance),
    )


def _why_no_pair(claim: SecrecyClaim) -> str:
    """Say what keeps the cases apart, if no group has two, and what to do."""
    cases = [case for (case,) in claim.groups]
    if len(cases) == 1:
        return f"The only one is {case_text(cases[0])}. List at least two that differ."
    remedy = "List cases that differ just in what is to stay secret."
    if len(groups_of(cases, claim.members, reveals=None)) == len(cases):
        return f"The coalition's own inputs differ in all of {_listed_cases(cases)}, so it knows which holds. {remedy}"
    return (
        f"Among {_listed_cases(cases)}, those with the same inputs in the coalition differ in {_revealed(claim)}, "
        f"which it is allowed to learn. {remedy}"
    )


def _listed_cases(cases: Sequence[Outputs]) -> str:
    """The first few cases, each cut short if it is long."""
    texts = map(case_text, cases)
    return listed([text if len(text) <= _LONGEST_CASE_SHOWN else text[:_LONGEST_CASE_SHOWN] + "…" for text in texts])


def _revealed(claim: SecrecyClaim) -> str:
    """What the coalition is allowed to learn, in words."""
    name = getattr(claim.reveals, "__name__", "")
    return f"what {name if name.isidentifier() else 'reveals='} gives"


def _check_secrecy(claim: SecrecyClaim, findings: SecrecyFindings) -> Check:
    """Make the check from the leaks and the doubt, and say how many cases it covers."""
    if findings.leaks:
        failures: list[Failure] = list(findings.leaks)
        return Check.of(claim.name, findings.method, "some cases can be told apart", failures)
    if findings.doubt:
        return Check(claim.name, findings.method, Status.NOT_CHECKED, findings.doubt)
    pairs = sum(math.comb(len(group), 2) for group in claim.groups)
    extent = f"{counted(pairs, 'pair')} of cases, in every round"
    if alone := [group[0] for group in claim.groups if len(group) == 1]:
        extent += f"; compared with none: {_listed_cases(alone)}"
    if findings.unexplored:
        extent += f"; with the unexplored chance of {findings.unexplored:.1e}, it is at most {findings.most:.6g}"
    return Check.of(claim.name, findings.method, extent, [])
