"""Verify every small network with every input, on any executor, resumably.

A *case* is one network with its ports, inputs and bound. A worker verifies it and gives an *entry*, which is a dict
that becomes a line of the journal. A second sweep with that journal runs only the cases that have no line.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import nullcontext
from functools import partial
from itertools import islice
from typing import Literal, TypedDict, Unpack, overload

from ..backends.lookup import BackendLike
from ..compiler.compile import Protocol
from ..party.faults import Faults, allows_low_bound, checked_faults, disturbs_messages, note_on
from ..party.preshared import StateLike
from ..solitude.program import variant_named
from ..solitude.variants import answers_are_right, beyond_tables, can_tabulate
from ..support.errors import InputError, JobError, QsvError, warn
from ..support.limits import whole_number
from ..support.progress import track
from ..support.storage import Document, PathLike, checked_path
from ..support.workers import core_count, fresh_process_pool, process_pool
from ..verification.claims import Claim
from ..verification.search import noise_of
from ..verification.targets import TargetLike
from .cases import Case, Scope
from .journal import Journal
from .results import ClaimSweepResult, SweepResult
from .tasks import REFUTED, VERIFIED, Assignment, Task, UserProtocol, check_lemma

_MOST_CASES_SUBMITTED = 128
"""How many unfinished cases the executor has at one time."""
_MOST_POOLS = 3
"""How many pools of processes a sweep starts, one after another, if their workers die."""


class _Options(TypedDict, total=False):
    """The arguments that both kinds of sweep take, for the overloads of `sweep`."""

    bounds: Sequence[str | int]
    numberings: int | Literal["all"]
    multigraphs: bool
    two_way: bool
    min_nodes: int
    seed: int
    executor: Executor | None
    faults: Faults | None


@overload
def sweep(nodes: int, journal: PathLike, *, variant: str = ..., **options: Unpack[_Options]) -> SweepResult: ...
@overload
def sweep(
    nodes: int,
    journal: PathLike,
    *,
    program: Protocol,
    claim: Claim | None = ...,
    state: TargetLike | None = ...,
    at_least: float | None = ...,
    preshared: Callable[[int], StateLike] | None = ...,
    backend: BackendLike = ...,
    branches: int | None = ...,
    **options: Unpack[_Options],
) -> ClaimSweepResult: ...
def sweep(
    nodes: int,
    journal: PathLike,
    *,
    variant: str = "paper",
    bounds: Sequence[str | int] = ("n",),
    numberings: int | Literal["all"] = 1,
    multigraphs: bool = False,
    seed: int = 0,
    executor: Executor | None = None,
    two_way: bool = False,
    min_nodes: int = 1,
    program: Protocol | None = None,
    claim: Claim | None = None,
    state: TargetLike | None = None,
    at_least: float | None = None,
    preshared: Callable[[int], StateLike] | None = None,
    backend: BackendLike = None,
    branches: int | None = None,
    faults: Faults | None = None,
) -> SweepResult:
    """Verify every strongly connected digraph of up to `nodes` nodes, with every input, through every branch.

    Args:
        nodes: The largest size, at most 5.
        journal: Each finished case is written here. Run again with the same arguments to resume.
        bounds: Each is "n", "n+k" or a number; a number is used on the networks that it bounds.
        numberings: How many port numberings to sample for each digraph, or "all".
        multigraphs: Also take each digraph with a loop and a parallel link added at random.
        executor: Any `concurrent.futures.Executor`. The default is a process for each core.
        variant: "paper" or "lean".
        seed: For the ports, loops and parallel links.
        two_way: Take only the networks whose links are all two-way.
        min_nodes: The smallest size. The one party of size 1 has no link.
        program: A party program, in place of solitude verification. Its `claim`, `state`, `at_least`, `backend` and
            `branches` are as for `verify`.
        preshared: From the number of parties to the state that they share in advance.
        faults: As for `verify`, also without a `program`. With `low_bound`, a bound may be "n-k", and a number is used
            on every network.

    Returns:
        A result that is `verified` if no case failed, with an entry for each. That of a program also has the smallest
        `counterexample`, with its `network`, `inputs`, `bound`, `branch` and `faults`.

    Raises:
        InputError: If the journal is of another sweep.

    Example:
        >>> qsv.sweep(2, "journal.jsonl", variant="lean").verified
        True
    """
    faults = _checked_budget(faults)
    scope = Scope(
        nodes=whole_number(nodes, "The number of nodes", 1),
        bounds=_bounds_as_texts(bounds),
        numberings=_checked_numberings(numberings),
        multigraphs=bool(multigraphs),
        seed=whole_number(seed, "The seed", 0),
        two_way=bool(two_way),
        min_nodes=whole_number(min_nodes, "The least number of nodes", 1),
        low_bound=allows_low_bound(faults),
    )
    scope.check()

    if program is None:
        if any(argument is not None for argument in (claim, state, at_least, preshared, backend, branches)):
            raise InputError("A claim, a state, a chance or noise is for a sweep of your own program= or --protocol.")
        variant = variant_named(variant).name
        if not can_tabulate(variant, nodes, max(scope.bounds_for(nodes))):
            raise beyond_tables()
        if not disturbs_messages(faults):
            assignment = Assignment(partial(check_lemma, variant), {"variant": variant})
            return _run(scope, assignment, journal, executor, variant)
        program = variant_named(variant)
        claim = answers_are_right
    elif variant != "paper":
        raise InputError("A variant is a form of solitude verification. Leave it out with a program of your own.")

    if branches is not None:
        branches = whole_number(branches, "The number of branches", 1)
    protocol = UserProtocol(
        program, claim, state, at_least, preshared, branches, noise_of(backend, None, faults), faults
    )
    protocol.check()
    result = _run(scope, protocol.assignment(), journal, executor, variant=None)
    notes = result.notes
    if faults is not None and disturbs_messages(faults):
        notes += (note_on(faults),)
    if preshared is not None or isinstance(program, Mapping):
        notes += ("Each network was tried with one order of its parties, which names or a shared state may tell.",)
    return ClaimSweepResult(None, _with_idle_cases_passed(result.entries), result.resumed, notes)


def _checked_budget(faults: Faults | None) -> Faults | None:
    faults = checked_faults(faults)
    if faults is not None and (faults.crashed or faults.lost):
        raise InputError(
            "A given pattern of faults fits one network. Sweep with their numbers, as in faults(crashes=1), or pass "
            "the pattern to verify."
        )
    return faults


def _bounds_as_texts(bounds: str | int | Sequence[str | int]) -> list[str]:
    if isinstance(bounds, str | int):
        bounds = [bounds]
    return [str(bound).replace(" ", "") for bound in bounds]


def _checked_numberings(numberings: int | Literal["all"]) -> int | None:
    """How many port numberings to draw for each digraph, or None for all."""
    if numberings == "all":
        return None
    return whole_number(numberings, "Unless it is 'all', the number of numberings", 1)


def _run(
    scope: Scope, assignment: Assignment, path: PathLike, executor: Executor | None, variant: str | None
) -> SweepResult:
    """Open the journal at `path`, run the cases that it lacks, and collect the entries of all cases."""
    checked_path(path)  # Before the cases are listed, which may take long.
    cases = list(scope.cases())
    settings = scope._asdict() | {"numberings": scope.numberings or "all"} | assignment.settings
    journal = Journal(path, settings, assignment.code)
    for note in journal.notes:
        warn(note)
    resumed = sum(case.name in journal.entries for case in cases)
    _run_missing_cases(journal, assignment, cases, path, executor)
    entries = tuple(journal.entries[case.name] for case in cases)
    return SweepResult(variant, entries, resumed, (*scope.description(cases), *journal.notes))


def _with_idle_cases_passed(entries: tuple[Document, ...]) -> tuple[Document, ...]:
    """Count as verified the cases that had no state to compare with the target, provided that another was decided."""
    if not any(entry["verdict"] in (VERIFIED, REFUTED) for entry in entries):
        return entries
    passed = {"verified": True, "verdict": VERIFIED, "failures": []}
    return tuple(entry | passed if entry.get("compared_nothing") else entry for entry in entries)


def _run_missing_cases(
    journal: Journal, assignment: Assignment, cases: list[Case], path: PathLike, executor: Executor | None
) -> None:
    """Run the cases that the journal lacks, and add them. A pool of our own is started anew if its workers die."""
    new_pool = process_pool if assignment.code is None else fresh_process_pool
    for _ in range(_MOST_POOLS):
        try:
            with new_pool(core_count()) if executor is None else nullcontext(executor) as pool:
                missing = [case for case in cases if case.name not in journal.entries]
                for entry in track(_entries_as_completed(assignment.task, missing, pool), "Sweeping", len(missing)):
                    journal.add(entry)
            return
        except BrokenExecutor:
            if executor is not None:
                break
    raise JobError(f"The workers were lost. {path} has all finished cases: run again to resume.")


def _entries_as_completed(task: Task, cases: list[Case], executor: Executor) -> Iterator[Document]:
    """Run the task on each case, and yield the entries in the order in which they finish."""
    remaining = iter(cases)
    running = {executor.submit(task, case) for case in islice(remaining, _MOST_CASES_SUBMITTED)}
    while running:
        ended, running = wait(running, return_when=FIRST_COMPLETED)
        # Finished cases come first, so that they reach the journal even if another has failed.
        for future in sorted(ended, key=_has_failed):
            try:
                yield future.result()
            except (BrokenExecutor, QsvError):
                raise
            except Exception as error:
                raise JobError(f"A worker failed ({error!r}). Run again to resume from the journal.") from error
        running |= {executor.submit(task, case) for case in islice(remaining, len(ended))}


def _has_failed(future: Future[Document]) -> bool:
    return future.cancelled() or future.exception() is not None
