"""The exact tools on a function against its compiled circuit, and on a program that loops."""

import sys
from collections.abc import Callable, Iterator
from functools import partial

import qsv_qiskit as qsv

from .measure import best_of, timed

SIZES = (5, 7, 9)
MOST_RATIO = 2
GUIDE_SECONDS = 25


def two_coins(party: qsv.Party) -> object:
    return party.coin() ^ party.coin()


def two_coins_in_a_qubit(party: qsv.Party) -> object:
    party.x(qubit := party.qubit(), when=two_coins(party))
    return qubit


def itai_rodeh(party: qsv.Party) -> qsv.Rounds[bool]:
    """Itai and Rodeh's election on a ring of known size. Those who draw the highest number go on to the next phase."""
    is_active = True
    while True:
        number = 0
        if is_active:
            (heads,) = yield from party.read(party.coin())
            number = 1 + heads
        numbers = [number]
        for _ in range(party.bound - 1):
            party.send(1, numbers[-1])
            numbers.append((yield)[1])
        is_active = number == max(numbers)
        if numbers.count(max(numbers)) == 1:
            return is_active


TOOLS: dict[str, tuple[Callable[..., object], Callable[[qsv.Party], object]]] = {
    "verify": (partial(qsv.verify, claim=lambda outputs: max(outputs) <= 1), two_coins),
    "distribution": (qsv.distribution, two_coins),
    "final_state": (qsv.final_state, two_coins_in_a_qubit),
    "resources": (qsv.resources, two_coins),
}


def cell(name: str, network: str) -> str:
    tool, program = TOOLS[name]
    compiled = best_of(5, lambda: tool(qsv.compile_protocol(program, network)))
    direct = best_of(5, lambda: tool(program, network))
    if direct > MOST_RATIO * compiled:
        print(f"MISSED: {name} on {network} should take at most {MOST_RATIO} times as long", file=sys.stderr)
    return f"{1000 * direct:.0f} ms ({direct / compiled:.1f})"


def table() -> Iterator[str]:
    yield f"| Network | {' | '.join(f'`{name}`' for name in TOOLS)} |"
    yield "|---" * (1 + len(TOOLS)) + "|"
    for size in SIZES:
        yield f"| ring:{size} | {' | '.join(cell(name, f'ring:{size}') for name in TOOLS)} |"
    seconds = timed(lambda: qsv.verify(itai_rodeh, "ring:3", claim=lambda outputs: sum(outputs) == 1))
    if seconds > GUIDE_SECONDS:
        print(f"MISSED: Itai and Rodeh's election should take at most {GUIDE_SECONDS} s", file=sys.stderr)
    yield ""
    yield f"Itai and Rodeh's election on ring:3: {seconds:.0f} s"
