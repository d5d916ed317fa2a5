"""Claims about the graph state of a two-way ring, from the party program to the report."""

import sys
from collections.abc import Iterator, Sequence
from functools import partial

import qsv_qiskit as qsv
from qsv_qiskit.library import graph_state

from .measure import timed

SIZES = (18, 100, 1000)
GUIDE_SECONDS = 20


def wrong_at_one_party(outputs: Sequence[tuple[str, Sequence[str], int, int]]) -> bool:
    *others, (name, neighbours, is_in_x, outcome) = outputs
    return graph_state.stabilizers_hold([*others, (name, neighbours[1:], is_in_x, outcome)])


def row(size: int) -> Iterator[float]:
    ring, inputs = qsv.load_network(f"biring:{size}"), "01" * (size // 2)
    cases = [
        (graph_state.ROLES, {"claim": graph_state.stabilizers_hold}, "verified"),
        (graph_state.ROLES, {"claim": wrong_at_one_party}, "FAILED"),
        ({...: graph_state.shared_qubit}, {"state": graph_state.target(ring)}, "verified"),
    ]

    def check(program: dict, goal: dict, verdict: str) -> None:
        if (found := qsv.verify(as_a_users(program), ring, inputs, **goal).verdict()) != verdict:
            raise SystemExit(f"The ring of {size} is {found}, and should be {verdict}.")

    return (timed(partial(check, *case)) for case in cases)


def as_a_users(roles: dict) -> dict:
    """The library's own programs are spared the audit, and some of the runs with plain values."""
    return {...: lambda party, program=roles[...]: program(party)}


def table() -> Iterator[str]:
    yield "| Parties | A true claim | A false claim, with its counterexample | `state=` |"
    yield "|---|---|---|---|"
    for size in SIZES:
        seconds = list(row(size))
        if max(seconds) > GUIDE_SECONDS:
            print(f"MISSED: a ring of {size} should take at most {GUIDE_SECONDS} s", file=sys.stderr)
        yield f"| {size:,} | {' | '.join(f'{each:.1f} s' for each in seconds)} |"
