"""Run a program itself along some branches of its circuits, to see that it means what they do."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..branches.outcomes import Outcome
from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.side_by_side import Combined
from ..party.bits import RunLogic
from ..party.logic import Logic
from ..results.decoder import Bits

UNTRIED_TEXTS = (
    "a party takes the text of too many measured bits to show that nothing follows from it. Print fewer, or get "
    "their values with party.read"
)
_OUTCOMES_DRAWN = 2


def check_with_plain_values(found: Sequence[Outcome], counterexamples: Sequence[Outcome], seed: int) -> int:
    """Run the program itself, with plain values, along some of the branches that the walk found in its circuits.

    Refuse it if it then does something else. Gives the number of branches that were run.
    """
    generator = np.random.default_rng(seed)
    drawn = [found[place] for place in generator.permutation(len(found))[:_OUTCOMES_DRAWN]]
    chosen = {id(each): each for each in (*counterexamples, *drawn)}.values()
    runs = {}
    for outcome in (part for each in chosen for part in each.with_its_stages()):
        if (program := outcome.program) is not None and not outcome.is_out_of_step:
            walked = _shot_of(outcome)
            for shot in [walked, *_shots_like(walked, program, generator)]:
                runs[program, *(bits.tobytes() for bits in shot)] = program, shot
    for program, shot in runs.values():
        program.check_with_plain_values(shot)
    return len(chosen) if any(program.compilations for program, _ in runs.values()) else 0


def has_untried_texts(found: Sequence[Outcome]) -> bool:
    """Whether the program might act on the text of its measured bits in a way that the audit has not seen."""
    programs = {inner.program for outcome in found for inner in outcome.with_its_stages()}
    logics = [logic for program in programs if program is not None for logic in _logics_of_a_user(program)]
    return any(isinstance(logic, RunLogic) and logic.has_untried_texts for logic in logics)


def _logics_of_a_user(program: Compiled) -> Iterator[Logic]:
    traces = [each.trace for each in program.compilations if each.setup.snapshot.is_users]
    yield from (trace.logic for trace in traces)
    if traces and isinstance(program, Combined):
        yield program.joint.decoder.logic


def _shot_of(outcome: Outcome) -> list[Bits]:
    shot = []
    for part, ending in outcome.endings:
        measured = ending.measured()
        shot.append(np.array([measured.get(clbit, 0) for clbit in range(part.num_clbits)], dtype=bool))
    return shot


def _shots_like(walked: list[Bits], program: Compiled, generator: np.random.Generator) -> Iterator[list[Bits]]:
    """The walk keeps one branch for each outcome. A trace must be right for any bits that its parties did not read."""
    if any(each.setup.snapshot.is_users for each in program.compilations):
        unread = list(map(_unread, program.parts))
        yield [bits & ~free for bits, free in zip(walked, unread, strict=True)]
        yield [bits ^ free & (generator.random(len(bits)) < 0.5) for bits, free in zip(walked, unread, strict=True)]


def _unread(part: CompiledProtocol) -> Bits:
    free = np.ones(part.num_clbits, dtype=bool)
    free[part.decoder.logic.support(*part.template.given)] = False
    return free
