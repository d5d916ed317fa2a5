"""The lean variant on fake_kingston: the worst input's right answers, and how often two contenders agree."""

import sys
from collections.abc import Iterator
from itertools import product

import qsv_qiskit as qsv

SHOTS = 20_000
RIGHT_ANSWERS = {3: 0.985, **dict.fromkeys(range(4, 9), 0.995)}
AGREEMENT = {5: 0.065, 8: 0.07}


def inputs_up_to_turning(size: int) -> list[str]:
    """From 7 parties on, only those with up to 3 contenders; more contenders agree more rarely still."""
    words = {min(word[k:] + word[:k] for k in range(size)) for word in map("".join, product("01", repeat=size))}
    return sorted(word for word in words if "1" in word and (size < 7 or word.count("1") <= 3))


def table() -> Iterator[str]:
    yield "| Ring | One contender | Worst input | Two contenders agree in the right guess | On fully dephased links |"
    yield "|---|---|---|---|---|"
    for size in range(2, 9):
        programs = [
            qsv.compile_solitude(f"ring:{size}", inputs, variant="lean") for inputs in inputs_up_to_turning(size)
        ]
        results = [qsv.run(program, "fake_kingston", SHOTS, seed) for seed, program in enumerate(programs)]
        alone, worst = (
            results[0].counts[True] / SHOTS,
            min(each.counts[sum(each.inputs) == 1] for each in results) / SHOTS,
        )
        pair = max((each.right_guess for each in results if sum(each.inputs) == 2), key=lambda each: each.share)
        if alone < 1 or worst < RIGHT_ANSWERS.get(size, 0) or pair.share > AGREEMENT.get(size, 1):
            print(f"MISSED: a target on the ring of {size}", file=sys.stderr)
        low, high = pair.interval
        agree = f"{pair.share:.1%} ({low:.1%} to {high:.1%})"
        yield f"| {size} | {alone:.1%} | {worst:.2%} | {agree} | {pair.dephased:.1%} |"
