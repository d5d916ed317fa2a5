"""Run each benchmark in a process of its own, and print a Markdown table."""

import argparse
import json
import os
import subprocess
import sys

from .cases import BENCHMARKS
from .measure import peak_megabytes
from .tables import EXTRAS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join([*BENCHMARKS, *EXTRAS])} (default: all)")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - {*BENCHMARKS, *EXTRAS}:
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    os.environ["QSV_PROGRESS"] = "0"
    if arguments.child:
        row = BENCHMARKS[arguments.names[0]]()
        print(
            json.dumps(
                [row.work, f"{row.seconds:.3g} s", f"{peak_megabytes():,.0f} MB", row.size, row.baseline, row.verdict()]
            )
        )
        return

    names = arguments.names or [*BENCHMARKS, *EXTRAS]
    if timed := [name for name in names if name in BENCHMARKS]:
        print("| Work | Time | Peak memory | Circuits | Baseline | Target |\n|---|---|---|---|---|---|")
    for name in timed:
        command = [sys.executable, "-m", "benchmarks", "--child", name]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        print("|", " | ".join(json.loads(output.splitlines()[-1])), "|", flush=True)
    for name in names:
        if name in EXTRAS:
            print()
            EXTRAS[name]()


main()
