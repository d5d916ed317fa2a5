"""Check that the parties' final answers follow from the verdicts that the proof has settled.

Each party combines T₀ and its outputs of all instances by its own program. That program is run once, with the settled
verdicts as constants, and with a variable for every other bit. Each answer must come out as the right constant.
"""

from collections.abc import Mapping
from itertools import count

from ....compiler.combination import Combination
from ....party.bits import Bit, RunLogic, bit_of, unknown_bits
from ....protocols.q_hm import InstanceOutput
from ....protocols.solitude import Guess
from ....solitude.program import Program
from ....support.display import counted
from ....support.statuses import Status
from ....verification.report import Check, Failure
from ..report import ANSWERS


def unproved_answers(method: str) -> Check:
    """The check where the answers do not follow from what has been proved."""
    return Check(ANSWERS, method, Status.NOT_CHECKED, "it depends on verdicts that were not proved")


def check_answers(program: Program, settled: Mapping[Guess, int], method: str) -> Check:
    """Check every party's answer, given the verdict that all parties give in each of the `settled` instances."""
    logic = RunLogic()
    labels = count()

    def any_bit() -> Bit:
        return bit_of(logic, logic.variable(next(labels)))

    outputs_by_instance = []
    for guess in program.instances:
        verdict = Bit(settled[guess]) if guess in settled else any_bit()
        output = InstanceOutput(
            verdict=verdict, inconsistent=any_bit(), halted=any_bit(), colour=(any_bit(), any_bit())
        )
        # A party sees only its own outputs, so all can be given the same variables.
        outputs_by_instance.append((output,) * program.network.size)

    assert isinstance(program.combination, Combination)
    right_answer = int(sum(program.inputs) == 1)
    failures = []
    for name, final in zip(program.network.names, program.combination.combined(outputs_by_instance), strict=True):
        answer = final[0] if isinstance(final, tuple) else final  # QSV′ puts the answer before a colour.
        if not isinstance(answer, Bit | int) or unknown_bits(answer):
            return unproved_answers(method)
        if int(answer) != right_answer:
            failures.append(Failure(None, f"Party {name!r} combines the verdicts into the wrong answer."))
    return Check.of(ANSWERS, method, f"every branch, at {counted(program.network.size, 'party', 'parties')}", failures)
