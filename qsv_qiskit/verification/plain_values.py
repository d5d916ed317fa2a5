"""Run a program itself along some branches of its circuits, to see that it means what they do.

While a program is compiled, its measurements give expressions and not ints, and a program may notice that. For example,
`party.measure(a) is party.measure(b)` is always False of two expressions, but is True of two ints that are equal. To
verify the circuit would then be to verify something else than the program. So the parties are run again with *plain
values*, the ints of one branch, and must apply the same gates and give the same outputs as the circuit does there.

A *branch* is one combination of measurement results, and a *shot* here is its bits, as an array for each of the
program's circuits, its `parts`. An *outcome* is a tuple of outputs with one branch that gives it, as a simulation has
found it. If the program has *stages*, which run sub-protocols, each of those has an outcome and a program of its own.
A program's `compilations` hold the Python code behind its circuits, and `is_users` tells a user's code from ours.
"""

from collections.abc import Hashable, Iterator, Sequence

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
"""The reason that a report or a warning gives where `has_untried_texts` holds."""
_OUTCOMES_DRAWN = 2

_Shot = list[Bits]


def check_with_plain_values(outcomes: Sequence[Outcome], counterexamples: Sequence[Outcome], seed: int) -> int:
    """Run the program with plain values along the counterexamples, and along a few outcomes that are drawn at random.

    It is refused if it then does something else than its circuits. Gives the number of outcomes that were chosen, which
    is 0 if the circuits came without a program, as those from a file do.
    """
    generator = np.random.default_rng(seed)
    shuffled_indices = generator.permutation(len(outcomes))
    drawn = [outcomes[index] for index in shuffled_indices[:_OUTCOMES_DRAWN]]
    each_once = {id(outcome): outcome for outcome in (*counterexamples, *drawn)}
    chosen = list(each_once.values())
    runs = _distinct_runs(chosen, generator)
    for program, shot in runs:
        program.check_with_plain_values(shot)
    has_run_a_program = any(program.compilations for program, _ in runs)
    return len(chosen) if has_run_a_program else 0


def has_untried_texts(outcomes: Sequence[Outcome]) -> bool:
    """Whether a party turned more measured bits into strings than could be tried for all their values.

    While a program is compiled, `str(bit)` is a placeholder, as in `print(bit)`. The audit (party/audit/texts.py) then
    runs the party again with each true text, to see that it acts alike. With more than a few bits it cannot, and sets
    the flag that is read here. The program might then act on a true text in a way that its circuit does not.
    """
    programs = {piece.program for outcome in outcomes for piece in outcome.with_its_stages()}
    logics: list[Logic] = []
    for program in programs:
        if program is not None:
            logics += _logics_of_users_code(program)
    return any(isinstance(logic, RunLogic) and logic.has_untried_texts for logic in logics)


def _logics_of_users_code(program: Compiled) -> list[Logic]:
    """The tables of expressions that a user's code has worked on, in the circuits or in combining their outputs."""
    logics: list[Logic] = [
        compilation.trace.logic for compilation in program.compilations if compilation.setup.snapshot.is_users
    ]
    # Where a function combines the outputs of several circuits, `is_users` covers that function too.
    if logics and isinstance(program, Combined):
        logics.append(program.joint.decoder.logic)
    return logics


def _distinct_runs(outcomes: Sequence[Outcome], generator: np.random.Generator) -> list[tuple[Compiled, _Shot]]:
    """List the programs behind some outcomes and their stages, each with a shot to try, and no such pair twice."""
    runs: dict[Hashable, tuple[Compiled, _Shot]] = {}
    for outcome in outcomes:
        for piece in outcome.with_its_stages():
            program = piece.program
            if program is None or piece.is_out_of_step:  # Out of step: noise stopped the run, so it has no outputs.
                continue
            example_shot = _shot_of(piece)
            for shot in [example_shot, *_variations(example_shot, program, generator)]:
                key = (program, *(bits.tobytes() for bits in shot))
                runs[key] = (program, shot)
    return list(runs.values())


def _shot_of(outcome: Outcome) -> _Shot:
    """The measured bits of an outcome's branch. A clbit that was never written is 0."""
    shot = []
    for part, ending in outcome.endings:  # For each of the program's parts in order, how its branch has ended.
        measured = ending.measured()  # From clbit to value.
        shot.append(np.array([measured.get(clbit, 0) for clbit in range(part.num_clbits)], dtype=bool))
    return shot


def _variations(shot: _Shot, program: Compiled, generator: np.random.Generator) -> Iterator[_Shot]:
    """Two more shots for a user's program: one with all unread and unforced bits cleared, and one with them random.

    An outcome has only one branch. But a party learns a bit only through `party.read`, so its circuit must be right for
    any values of the others.
    """
    if not any(compilation.setup.snapshot.is_users for compilation in program.compilations):
        return
    cleared = []
    scrambled = []
    for bits, part in zip(shot, program.parts, strict=True):
        is_unread = _unread_clbits(part)
        is_flipped = is_unread & (generator.random(len(bits)) < 0.5)
        cleared.append(bits & ~is_unread)
        scrambled.append(bits ^ is_flipped)
    yield cleared
    yield scrambled


def _unread_clbits(part: CompiledProtocol) -> Bits:
    """A mask of the clbits on which nothing depends that a party has read or the user has forced."""
    is_unread = np.ones(part.num_clbits, dtype=bool)
    conditions = part.template.given  # Expressions that are true in just the branches with what was read and forced.
    # `support` lists the variables in some expressions, and here each variable's label is the index of its clbit.
    clbits_in_conditions = part.decoder.logic.support(*conditions)
    is_unread[clbits_in_conditions] = False
    return is_unread
