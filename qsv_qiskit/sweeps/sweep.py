"""Verify every small network with every input, on any executor, resumably."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, wait
from contextlib import nullcontext
from functools import partial
from itertools import islice
from typing import Literal, TypedDict, Unpack, overload

from ..backends.lookup import BackendLike
from ..compiler.compile import Protocol
from ..party.preshared import StateLike
from ..solitude.program import variant_named
from ..solitude.variants import beyond_tables, can_tabulate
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
from .tasks import REFUTED, VERIFIED, Assignment, OwnProtocol, Task, check_lemma

_IN_FLIGHT = 128
_RESTARTS = 3


class _Options(TypedDict, total=False):
    bounds: Sequence[str | int]
    numberings: int | Literal["all"]
    multigraphs: bool
    two_way: bool
    min_nodes: int
    seed: int
    executor: Executor | None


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

    Returns:
        A result that is `verified` if no case failed, with an entry for each. That of a program also has the smallest
        `counterexample`, with its `network`, `inputs`, `bound` and `branch`.

    Raises:
        InputError: If the journal is of another sweep.

    Example:
        >>> qsv.sweep(2, "journal.jsonl", variant="lean").verified
        True
    """
    scope = Scope(
        whole_number(nodes, "The number of nodes", 1),
        [str(bound).replace(" ", "") for bound in ([bounds] if isinstance(bounds, str | int) else bounds)],
        None if numberings == "all" else whole_number(numberings, "Unless it is 'all', the number of numberings", 1),
        bool(multigraphs),
        whole_number(seed, "The seed", 0),
        bool(two_way),
        whole_number(min_nodes, "The least number of nodes", 1),
    )
    scope.check()
    settings = scope._asdict() | {"numberings": scope.numberings or "all"}
    if program is None:
        if any(each is not None for each in (claim, state, at_least, preshared, backend, branches)):
            raise InputError("A claim, a state, a chance or noise is for a sweep of your own program= or --protocol.")
        variant = variant_named(variant).name
        if not can_tabulate(variant, nodes, max(scope.bounds_for(nodes))):
            raise beyond_tables()
        assignment = Assignment(partial(check_lemma, variant), {"variant": variant})
    else:
        if variant != "paper":
            raise InputError("A variant is a form of solitude verification. Leave it out with a program of your own.")
        branches = None if branches is None else whole_number(branches, "The number of branches", 1)
        own = OwnProtocol(program, claim, state, at_least, preshared, branches, noise_of(backend))
        own.check()
        assignment = own.assignment()
    checked_path(journal)
    cases = list(scope.cases())
    book = Journal(journal, settings | assignment.settings, assignment.code)
    for note in book.notes:
        warn(note)
    resumed = sum(case.name in book.entries for case in cases)
    _fill(book, assignment, cases, journal, executor)
    entries = tuple(book.entries[case.name] for case in cases)
    notes = (*scope.description(cases), *book.notes)
    if program is None:
        return SweepResult(variant, entries, resumed, notes)
    if preshared is not None or isinstance(program, Mapping):
        notes += ("Each network was tried with one order of its parties, which names or a shared state may tell.",)
    return ClaimSweepResult(None, _with_idle_cases_passed(entries), resumed, notes)


def _with_idle_cases_passed(entries: tuple[Document, ...]) -> tuple[Document, ...]:
    """A case need not have a state to compare, provided that another has."""
    if not any(entry["verdict"] in (VERIFIED, REFUTED) for entry in entries):
        return entries
    passed = {"verified": True, "verdict": VERIFIED, "failures": []}
    return tuple(entry | passed if entry.get("compared_nothing") else entry for entry in entries)


def _fill(
    book: Journal, assignment: Assignment, cases: list[Case], journal: PathLike, executor: Executor | None
) -> None:
    """Run the cases that the journal lacks."""
    new_pool = process_pool if assignment.code is None else fresh_process_pool
    for _ in range(_RESTARTS):
        try:
            with new_pool(core_count()) if executor is None else nullcontext(executor) as pool:
                todo = [case for case in cases if case.name not in book.entries]
                for entry in track(_completed(assignment.task, todo, pool), "Sweeping", len(todo)):
                    book.add(entry)
            return
        except BrokenExecutor:
            if executor is not None:
                break
    raise JobError(f"The workers were lost. {journal} has all finished cases: run again to resume.")


def _completed(task: Task, cases: list[Case], executor: Executor) -> Iterator[Document]:
    remaining = iter(cases)
    running = {executor.submit(task, case) for case in islice(remaining, _IN_FLIGHT)}
    while running:
        done, running = wait(running, return_when=FIRST_COMPLETED)
        # Finished cases come first, so that they reach the journal even if another has failed.
        for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
            try:
                yield future.result()
            except (BrokenExecutor, QsvError):
                raise
            except Exception as error:
                raise JobError(f"A worker failed ({error!r}). Run again to resume from the journal.") from error
        running |= {executor.submit(task, case) for case in islice(remaining, len(done))}
