"""Make a seeded sample of small changes to the core, one at a time, and list those that no test notices.

Verdicts are kept as they come, so a second call goes on where the first stopped.
"""

import argparse
import json
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from queue import SimpleQueue
from typing import TypeVar

from .changes import PACKAGES, Mutant, sample
from .trials import CAUGHT, SURVIVED, Copy, Verdict

T = TypeVar("T")
R = TypeVar("R")

ROOT = Path(__file__).resolve().parents[2]


def parsed_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutants", description=__doc__)
    add = parser.add_argument
    add("--count", type=int, default=150, help="the size of the sample (default: 150)")
    add("--seed", type=int, default=0, help="chooses the sample (default: 0)")
    add("--workers", type=int, default=os.cpu_count(), help="copies at work at once (default: one for each core)")
    add("--package", choices=PACKAGES, help="only the sample's changes to this package")
    add("--survivors", action="store_true", help="try only those again that have survived")
    add("--again", action="store_true", help="try even those that have a verdict")
    add("--budget", type=float, default=30, help="seconds of tests for one change; inf for all (default: 30)")
    add("--results", type=Path, default=ROOT / "build" / "mutants", help="a folder (default: build/mutants)")
    options = parser.parse_args()
    if min(options.count, options.workers) < 1:
        parser.error("--count and --workers must be at least 1")
    return options


def in_copies(copies: Sequence[Copy], work: Callable[[Copy, T], R], tasks: Sequence[T]) -> Iterator[tuple[T, R]]:
    idle = SimpleQueue[Copy]()
    for copy in copies:
        idle.put(copy)

    def run(task: T) -> tuple[T, R]:
        copy = idle.get()
        try:
            return task, work(copy, task)
        finally:
            idle.put(copy)

    with ThreadPoolExecutor(len(copies)) as pool:
        try:
            for future in as_completed([pool.submit(run, task) for task in tasks]):
                yield future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for copy in copies:
                copy.stop()


def verdicts_on(
    mutants: Sequence[Mutant], copies: Sequence[Copy], options: argparse.Namespace
) -> Iterator[tuple[Mutant, Verdict]]:
    copies[0].check_imports()
    tests = []
    for file, own in in_copies(copies, lambda copy, file: copy.measured(file, options.results), copies[0].test_files()):
        print(f"{file} passes unchanged, in {sum(test.seconds for test in own):.0f} s", file=sys.stderr)
        tests += own
    yield from in_copies(copies, lambda copy, mutant: copy.verdict_on(mutant, tests, options.budget), mutants)


def report(verdicts: dict[Mutant, Verdict]) -> Iterator[str]:
    for mutant, (outcome, detail, _) in sorted(verdicts.items()):
        if outcome != CAUGHT:
            yield f"{mutant.path}:{mutant.line} {outcome} ({detail})\n{mutant.diff}\n"
    tried = Counter(name for mutant in verdicts for name in (mutant.package, "all"))
    caught = Counter(
        name for mutant in verdicts if verdicts[mutant].outcome != SURVIVED for name in (mutant.package, "all")
    )
    for name in filter(tried.get, (*PACKAGES, "all")):
        yield f"{name}: {caught[name]} of {tried[name]} caught ({caught[name] / tried[name]:.0%})"


def main() -> None:
    options = parsed_options()
    options.results.mkdir(parents=True, exist_ok=True)
    journal = options.results / "verdicts.jsonl"
    journal.touch()
    known = {key: Verdict(*rest) for key, _, *rest in map(json.loads, journal.read_text().splitlines())}
    with tempfile.TemporaryDirectory(prefix="mutants-") as scratch:
        # All else comes from the first copy, so the checkout may be edited meanwhile.
        first = Copy(ROOT, Path(scratch, "0"))
        copies = [first, *(Copy(first.root, Path(scratch, str(number))) for number in range(1, options.workers))]
        mutants = [
            each for each in sample(first.root, options.count, options.seed) if options.package in (None, each.package)
        ]
        if options.survivors:
            due = [each for each in mutants if each.key in known and known[each.key].outcome == SURVIVED]
        else:
            due = [each for each in mutants if options.again or each.key not in known]
        for number, (mutant, verdict) in enumerate(verdicts_on(due, copies, options) if due else (), 1):
            known[mutant.key], place = verdict, f"{mutant.path}:{mutant.line}"
            with journal.open("a") as file:
                print(json.dumps([mutant.key, place, *verdict]), file=file)
            print(f"{number}/{len(due)} {place} {verdict.outcome} in {verdict.seconds} s", file=sys.stderr)
    print(*report({each: known[each.key] for each in mutants if each.key in known}), sep="\n")
    if untried := sum(each.key not in known for each in mutants):
        print(f"{untried} have no verdict on their file as it is now. Call this without --survivors.")


try:
    main()
except KeyboardInterrupt:
    sys.exit("Stopped. Call this again to go on.")
