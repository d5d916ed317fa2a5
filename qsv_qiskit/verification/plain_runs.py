"""Run the program itself, with plain values, along some of the branches that the walk found in its circuits."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..branches.outcomes import Outcome
from ..compiler.compilation import Compilation
from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.decoder import Bits

_OUTCOMES_DRAWN = 2


def check_with_plain_values(found: Sequence[Outcome], counterexamples: Sequence[Outcome], seed: int) -> int:
    """Refuse a program that then does something else. Gives the number of branches that were run."""
    generator = np.random.default_rng(seed)
    drawn = [found[place] for place in generator.permutation(len(found))[:_OUTCOMES_DRAWN]]
    chosen = {id(each): each for each in (*counterexamples, *drawn)}.values()
    runs = {}
    for outcome in (part for each in chosen for part in _with_its_stages(each)):
        if (program := outcome.program) is not None:
            walked = _shot_of(outcome)
            for shot in [walked, *_shots_like(walked, program, generator)]:
                runs[program, *(bits.tobytes() for bits in shot)] = program, shot
    for program, shot in runs.values():
        program.check_with_plain_values(shot)
    return (
        len(chosen)
        if any(isinstance(part.compilation, Compilation) for own, _ in runs.values() for part in own.parts)
        else 0
    )


def _with_its_stages(outcome: Outcome) -> Iterator[Outcome]:
    yield outcome
    for _, inner in outcome.stages:
        yield from _with_its_stages(inner)


def _shot_of(outcome: Outcome) -> list[Bits]:
    shot = []
    for part, ending in outcome.endings:
        measured = ending.measured()
        shot.append(np.array([measured.get(clbit, 0) for clbit in range(part.num_clbits)], dtype=bool))
    return shot


def _shots_like(walked: list[Bits], program: Compiled, generator: np.random.Generator) -> Iterator[list[Bits]]:
    """The walk keeps one branch for each outcome. A trace must be right for any bits that its parties did not read."""
    if any(part.compilation.is_users for part in program.parts):
        unread = list(map(_unread, program.parts))
        yield [bits & ~free for bits, free in zip(walked, unread, strict=True)]
        yield [bits ^ free & (generator.random(len(bits)) < 0.5) for bits, free in zip(walked, unread, strict=True)]


def _unread(part: CompiledProtocol) -> Bits:
    free = np.ones(part.num_clbits, dtype=bool)
    free[part.decoder.logic.support(*part.template.given)] = False
    return free
