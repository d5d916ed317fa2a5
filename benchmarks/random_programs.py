"""Compare every tool with the tests' reference on many random programs. The exit status is 1 if any differs.

python -m benchmarks.random_programs --count 1500 --workers 2
python -m benchmarks.random_programs --show 17
"""

import argparse
import os
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from tests.reference.comparison import compare, further_program
from tests.reference.generator import random_program


def findings(seed: int) -> tuple[list[tuple[str, str]], Counter[str], Counter[str]]:
    try:
        comparison = compare(seed)
    except Exception as error:  # One seed must not end a long run.
        return [("the comparison itself", repr(error))], Counter(), Counter()
    return comparison.faults, comparison.compared, comparison.refused


def print_counts(title: str, counts: Counter[str]) -> None:
    print(f"\n{title}")
    for name, count in sorted(counts.items()):
        print(f"{count:7}  {name}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=1500, help="how many programs")
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, default=2, help="how many processes")
    parser.add_argument(
        "--show", type=int, metavar="SEED", help="print the programs of this seed, and compare them alone"
    )
    options = parser.parse_args()
    if options.show is not None:
        print(random_program(options.show), further_program(options.show), sep="\n\n", end="\n\n")
        options.start, options.count = options.show, 1
    if min(options.count, options.workers) < 1:
        parser.error("--count and --workers must be at least 1")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", QSV_PROGRESS="0")  # For the workers.

    seeds, failing, began = range(options.start, options.start + options.count), [], time.perf_counter()
    features, misuses, comparisons, refusals = (Counter[str]() for _ in range(4))
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        for seed, (faults, compared, refused) in zip(seeds, pool.map(findings, seeds), strict=True):
            program = random_program(seed)
            features.update(program.features)
            misuses[program.misuse or "none"] += 1
            comparisons += compared
            refusals += refused
            if faults:
                failing.append(seed)
                print(f"Seed {seed} ({program.misuse or 'well-formed'})")
                print(*(f"    {tool}: {reason:.300}" for tool, reason in faults), sep="\n", flush=True)
    if options.show is None:
        print_counts("Programs by feature", features)
        print_counts("Programs by misuse", misuses)
    print_counts("Comparisons", comparisons)
    print_counts("Refusals", refusals)
    print(
        f"\n{comparisons.total()} comparisons and {refusals.total()} refusals in {time.perf_counter() - began:.0f} s."
    )
    print(f"{len(failing)} of {len(seeds)} programs failed.", *["Seeds:", *failing] if failing else [])
    return int(bool(failing))


if __name__ == "__main__":
    raise SystemExit(main())
