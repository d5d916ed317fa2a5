"""Print the tables of the manual in Markdown. A target that is missed goes to standard error."""

import argparse
import os
from importlib import import_module

TABLES = (
    "commands",
    "simulators",
    "clifford",
    "near_clifford",
    "choices",
    "threads",
    "proofs",
    "claims",
    "routes",
    "fibre",
    "scaling",
    "parity_copy",
    "complexity",
    "elections",
    "election_sweep",
    "device_noise",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(TABLES)} (default: all)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(TABLES):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    os.environ["QSV_PROGRESS"] = "0"
    for name in arguments.names or TABLES:
        for line in import_module(f".{name}", __package__).table():
            print(line, flush=True)
        print()


main()
