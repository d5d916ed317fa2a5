"""Decide a claim about a Clifford circuit for all its branches at once.

A *claim* is a user's function that says whether the outputs are right, and a *branch* is one combination of measurement
results. The *goal* is a claim, a target state for the returned qubits, or both, in every branch or with some chance.
The other way to decide it is the *walk*, which simulates the branches and lists each *outcome*: a tuple of outputs,
with its chance and a branch that gives it.

The outputs of a Clifford circuit are expressions in some fair and independent *free bits* (space.py). If those are few,
all their values are listed. Otherwise the claim is called once, with the expressions in place of ints. If its answer is
a constant, it holds in every branch or in none; and if it is an XOR of free bits, it holds in half of them.

For example, let three outputs be a, b and a ^ b. Then `sum(outputs) % 2 == 0` comes out as the constant true, so it is
proved. `outputs[0] == outputs[1]` comes out as a ^ b ^ 1, so it has the chance 1/2.

A claim might treat an expression otherwise than an int, and two things guard against that. It may reach only what is
known to be safe (transparency.py). And its answer must agree with what it says of some random branches, on plain ints.

Every measured bit is a *parity*: the XOR of a constant and some fair *coins*. A parity is an int, with the constant in
bit 0 and a higher bit for each coin. A *point* is an int with the bits of the coins that show 1, and so names one
branch.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ...branches.outcomes import Outcome, Outcomes
from ...compiler.compiled import Compiled
from ...party.audit.auditor import spelled_by
from ...party.bits import SPELLS_KNOWN_BITS, Bit, RunLogic, TextRequest, literal_of, refusal
from ...results.decoder import Outputs
from ...simulation.actions import Listing
from ...simulation.stabilizer.affine import NotAffineError
from ...simulation.stabilizer.parities import as_parities
from ...simulation.walking.walk import MOST_GROUPS
from ..claims import Claim, as_a_claim_sees, verdicts
from ..goal import STABILIZER, Evidence, Goal
from ..targets import Target
from .space import OutputSpace
from .transparency import OpaqueClaimError, for_expressions

_LISTED_AT_ONCE = 12
"""Up to this many free bits, all their values are tried in place of a proof."""
_MOST_LISTED = 16
"""Up to this many free bits, all their values are tried where no proof is found."""
_MOST_LISTED_OUTPUTS = 2**22
"""The limit on the values of the free bits times the number of parties."""
_EXAMPLES = 32
"""The number of random branches on which the claim is tried with ints."""


class UndecidedError(Exception):
    """The proof can neither confirm nor refute a goal. The message says why."""

    def __init__(self, reason: str, may_be_walked: bool = True) -> None:
        super().__init__(reason)
        self.may_be_walked = may_be_walked
        """False if the program surely has too many outcomes for the walk."""


class _ProvedChance(NamedTuple):
    """What has come of giving a claim expressions."""

    chance: float | None
    """The chance that it holds, which is 0, 1/2 or 1; or None if that is not proved."""
    obstacle: str = ""
    """What kept it from being given expressions, if anything did, as a sentence with a space before it."""


def prove(program: Compiled, listings: Sequence[Listing], goal: Goal, seed: int) -> Evidence:
    """Settle a goal for all branches, or raise UndecidedError. `listings` are the program's parsed circuits.

    The evidence is either a list of all outcomes, or some examples together with the chance that was proved. The seed
    picks those examples.
    """
    space = _output_space(program, listings, goal)
    # Each returned qubit has a parity that is 1 where it deviates from the target. Any that is not 0 will do.
    deviation = max(space.deviations, default=0)
    if deviation and not goal.is_of_every_branch:
        raise UndecidedError("the state is not always the target, and the proof gives no fidelity")
    # A list of the outputs would not show the branch that is off the target.
    can_be_listed = not deviation and _has_few_outputs(space, program.network.size)
    if can_be_listed and space.dimension <= _LISTED_AT_ONCE:
        return _evidence_by_listing(space)

    examples = _random_examples(space, seed)
    off_target = [space.example_at(_point_where_true(deviation))] if deviation else []
    if goal.claim is None:
        sampled_verdicts = {True}
        proved = _ProvedChance(1.0)
    else:
        sampled_verdicts = set(verdicts(goal.claim, [example.outputs for example in examples]))
        proved = _prove_chance(goal.claim, space)
    chance = proved.chance
    if chance is not None and not _samples_agree_with(chance, sampled_verdicts):
        chance = None  # The claim itself, on ints, must bear out what it said of the expressions.

    is_refuted = goal.is_of_every_branch and False in sampled_verdicts
    if chance is not None or is_refuted:
        return Evidence(
            Outcomes(examples + off_target, neglected=0),
            method=STABILIZER,
            proof=f"all branches at once, whose outputs have {space.dimension:,} free bits",
            chance=None if deviation else chance,
            off_target=off_target,
        )
    if can_be_listed:
        return _evidence_by_listing(space)
    # If every output is an XOR, each value of the free bits is another outcome. The walk holds at most MOST_GROUPS.
    has_too_many_outcomes = space.is_affine and 2**space.dimension > MOST_GROUPS
    raise UndecidedError(
        f"the outputs have {space.dimension:,} free bits, and the claim is not one that XORs decide.{proved.obstacle} "
        "Write it in plain Python with ^, == and sum(...) % 2, and without int(), `is`, ~ or NumPy",
        may_be_walked=not has_too_many_outcomes,
    )


def _output_space(program: Compiled, listings: Sequence[Listing], goal: Goal) -> OutputSpace:
    """Work out the program's outputs in free bits. It is undecided unless circuit and target are both Clifford."""
    target = goal.state
    # The proof needs the gates that prepare the target. Amplitudes will not do, nor will a function of the outputs.
    if target is not None and not (isinstance(target, Target) and target.preparation is not None):
        raise UndecidedError("the target state is not one circuit of Clifford gates")
    try:
        return OutputSpace(program, listings, target)
    except NotAffineError as error:
        raise UndecidedError(f"the circuit is not of the kind that the proof takes: {error}") from None


def _has_few_outputs(space: OutputSpace, parties: int) -> bool:
    """Whether all values of the free bits can be tried. The `dimension` of the space is their number."""
    return space.dimension <= _MOST_LISTED and parties * 2**space.dimension <= _MOST_LISTED_OUTPUTS


def _evidence_by_listing(space: OutputSpace) -> Evidence:
    """Give every outcome, as the walk would. This is only for a program whose state is the target in every branch."""
    return Evidence(Outcomes(space.all_outcomes(), neglected=0), method=STABILIZER, off_target=())


def _random_examples(space: OutputSpace, seed: int) -> list[Outcome]:
    """The outcomes of the branch in which every coin shows 0, and of some random branches."""
    generator = random.Random(seed)
    points = [0, *(generator.getrandbits(space.point_width) for _ in range(_EXAMPLES))]
    return [space.example_at(point) for point in points]


def _point_where_true(parity: int) -> int:
    """Find a point at which a parity is 1. The parity must not be the constant 0."""
    if parity & 1:  # Its constant is 1, so no coin need be.
        return 0
    return parity & -parity  # Its lowest coin alone.


def _samples_agree_with(chance: float, sampled_verdicts: set[bool]) -> bool:
    """Whether a claim has given just the verdicts on the examples that it should, if it holds with this chance."""
    if chance == 1:
        return sampled_verdicts == {True}
    if chance == 0:
        return sampled_verdicts == {False}
    return sampled_verdicts == {False, True}


def _prove_chance(claim: Claim, space: OutputSpace) -> _ProvedChance:
    """Call the claim on expressions, and tell its chance from the answer, if that is a constant or an XOR."""
    try:
        safe_claim, outputs = for_expressions(claim, space.outputs)
    except OpaqueClaimError as obstacle:
        return _ProvedChance(None, f" It uses {obstacle}, which may tell an expression from an int.")
    try:
        answer = _answer_on_expressions(safe_claim, outputs, space.logic)
    except Exception:  # The same claim is called with ints too, and its own errors show there.
        return _ProvedChance(None)
    # The answer as a parity with a bit for each free bit; or None, if it is no XOR.
    parity = as_parities(space.logic, [answer], variable=lambda free_bit: 1 << free_bit)[answer]
    # An expression raises an error for what only an int can do, and notes that as the logic's `refusal`. Then the
    # answer is not to be trusted, even where the error did not get out.
    if parity is None or space.logic.refusal:
        return _ProvedChance(None)
    is_constant = parity in (0, 1)
    return _ProvedChance(float(parity) if is_constant else 0.5)


def _answer_on_expressions(claim: Callable[..., object], outputs: Outputs, logic: RunLogic) -> int:
    """Call a claim on outputs that hold expressions. Gives the int that names its answer in `logic`, their table."""
    with _refusing_text(logic):
        answer = claim(as_a_claim_sees(outputs, form=outputs))  # It gets a copy of its own.
        return literal_of(answer if isinstance(answer, Bit) else Bit(answer))  # type: ignore[arg-type]


@contextmanager
def _refusing_text(logic: RunLogic) -> Iterator[None]:
    """Within this block, make `str`, `repr` and formatting raise an error for any bit.

    That goes even for a constant bit, whose text would be "1" where ints give "True".
    """

    def refuse(number: TextRequest) -> str:
        raise refusal(logic, "It has no text.")

    token = SPELLS_KNOWN_BITS.set(True)  # Constant bits then ask for their text like the others.
    try:
        with spelled_by(refuse):  # A bit calls this function for its text.
            yield
    finally:
        SPELLS_KNOWN_BITS.reset(token)
