"""Decide a claim about a Clifford circuit for all its branches at once, from the affine space of its outcomes."""

import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from ...branches.outcomes import Outcome, Outcomes
from ...compiler.compiled import Compiled
from ...compiler.side_by_side import Combined
from ...compiler.trace import released_error
from ...party.audit.auditor import spelled_by
from ...party.bits import SPELLS_KNOWN_BITS, Bit, RunLogic, Spelled, bit_of, literal_of, refusal
from ...party.logic import TRUE, XOR, Logic
from ...results.decoder import Bits
from ...results.runs import distinct
from ...simulation.actions import Listing
from ...simulation.stabilizer.affine import NotAffineError, parities_of
from ...simulation.stabilizer.parities import Span, as_parities, value_at
from ...simulation.walking.branch_groups import Record
from ...simulation.walking.walk import MOST_GROUPS
from ...simulation.walking.walker import Ending
from ..claims import as_a_claim_sees, verdicts
from ..goal import STABILIZER, Evidence, Goal
from ..targets import Target
from .transparency import OpaqueClaimError, for_expressions

_LISTED_AT_ONCE, _MOST_LISTED = 12, 16
"""Free bits of the outputs, whose values are all tried: in place of a proof, and where none is found."""
_MOST_LISTED_BITS = 1 << 22
_EXAMPLES = 32


class UndecidedError(Exception):
    """Its message says why."""

    def __init__(self, reason: str, may_be_walked: bool = True) -> None:
        super().__init__(reason)
        self.may_be_walked = may_be_walked


def proved(program: Compiled, listings: Sequence[Listing], goal: Goal, seed: int) -> Evidence:
    target = goal.state
    if target is not None and not (isinstance(target, Target) and target.preparation is not None):
        raise UndecidedError("the target state is not one circuit of Clifford gates")
    space, generator = _Space(program, listings, target), random.Random(seed)
    deviation = max(space.deviations, default=0)
    if deviation and not goal.is_of_every_branch:
        raise UndecidedError("the state is not always the target, and the proof gives no fidelity")
    if space.dimension <= _LISTED_AT_ONCE and space.can_be_listed and not deviation:
        return space.listed()
    points = [0, *(generator.getrandbits(space.width) for _ in range(_EXAMPLES))]
    found = [space.outcome(space.shot_at(point), 0.0) for point in points]
    off_target = [space.outcome(space.shot_at(0 if deviation & 1 else deviation & -deviation), 0.0)] * bool(deviation)
    holds = {True} if goal.claim is None else set(verdicts(goal.claim, [each.outputs for each in found]))
    chance = 1.0 if goal.claim is None else space.chance_of(goal.claim)
    # The claim itself, on ints, must bear out what it said of the expressions.
    chance = chance if holds == {0.0: {False}, 0.5: {False, True}, 1.0: {True}}.get(chance or 0.0) else None
    if chance is not None or (False in holds and goal.is_of_every_branch):
        extent = f"all branches at once, whose outputs have {space.dimension:,} free bits"
        return Evidence(Outcomes(found + off_target, 0), STABILIZER, extent, None if deviation else chance, off_target)
    if space.can_be_listed and not deviation:
        return space.listed()
    raise UndecidedError(
        f"the outputs have {space.dimension:,} free bits, and the claim is not one that XORs decide.{space.obstacle} "
        "Write it in plain Python with ^, == and sum(...) % 2, and without int(), `is`, ~ or NumPy",
        may_be_walked=not space.is_affine or 1 << space.dimension <= MOST_GROUPS,
    )


class _Space:
    """A *point* has a bit for each coin of the circuits' parities, and so stands for one branch."""

    def __init__(self, program: Compiled, listings: Sequence[Listing], target: Target | None) -> None:
        self._program, self._clbits, self.deviations, self.width = program, list[list[int]](), list[int](), 0
        if target is not None:
            target.check_is_for(sum(len(part.layout.returned) for part in program.parts))
        for part, listing in zip(program.parts, listings, strict=True):
            compared = (target.preparation or (), part.layout.returned) if target else ()
            try:
                clbits, self.deviations = parities_of(listing, part.num_clbits, *compared)
            except NotAffineError as error:
                raise UndecidedError(f"the circuit is not of the kind that the proof takes: {error}") from None
            if any(clbits[clbit] for clbit in part.layout.released):
                raise released_error()
            self._clbits.append([(parity & ~1) << self.width | parity & 1 for parity in clbits])
            self.width = max(self.width, *map(int.bit_length, self._clbits[-1]), 1)
        self._logic, self._span, self.is_affine = RunLogic(), Span(), True
        outputs = [
            self._expressed(part.decoder.logic, part.decoder.literals, own)
            for part, own in zip(program.parts, self._clbits, strict=True)
        ]
        if isinstance(program, Combined):
            decoder, sources = program.joint
            literals = self._logic.adopt(
                decoder.logic, decoder.literals, lambda k: outputs[sources[k][0]][sources[k][1]]
            )
            self.is_affine = False  # The combination may tell few of the circuits' outputs apart.
        else:
            decoder, (literals,) = program.parts[0].decoder, outputs
        self._outputs = decoder.filled({old: bit_of(self._logic, new) for old, new in literals.items()})
        self.dimension = len(self._span.coins)
        self.obstacle = ""
        """What kept the claim from being given expressions, as a sentence."""

    def _expressed(self, source: Logic, literals: Sequence[int], clbits: list[int]) -> dict[int, int]:
        """In variables that are free: each is an output, or a clbit of an output that is no XOR."""

        def literal_for(parity: int) -> int:
            own, variables = self._span.add(parity), []
            while coins := own & ~1:
                variables.append(self._logic.variable((coin := coins & -coins).bit_length()))
                own ^= coin
            return self._logic.combine(XOR, variables) ^ own

        parities = as_parities(source, literals, clbits.__getitem__)
        plain = {each: literal_for(parity) for each in literals if (parity := parities[each]) is not None}
        self.is_affine &= len(plain) == len(literals)
        others = [each for each in literals if each not in plain]
        return plain | self._logic.adopt(source, others, lambda clbit: literal_for(clbits[clbit]))

    def chance_of(self, claim: Callable[..., object]) -> float | None:
        """If the claim comes out as a constant or as an XOR, when it is given expressions in place of ints."""
        try:
            claim, outputs = for_expressions(claim, self._outputs)
        except OpaqueClaimError as obstacle:
            self.obstacle = f" It uses {obstacle}, which may tell an expression from an int."
            return None
        try:
            with self._without_text():
                answer = claim(as_a_claim_sees(outputs, outputs))
                literal = literal_of(answer if isinstance(answer, Bit) else Bit(answer))  # type: ignore[arg-type]
        except Exception:  # The same claim is called with ints too, and its own errors show there.
            return None
        parity = as_parities(self._logic, [literal], lambda label: 1 << label)[literal]
        return None if parity is None or self._logic.refusal else 0.5 if parity > TRUE else float(parity)

    @contextmanager
    def _without_text(self) -> Iterator[None]:
        """Refuse the text of every bit: even that of a constant would be "1" where ints give "True"."""

        def refuse(number: Spelled) -> str:
            raise refusal(self._logic, "It has no text.")

        token = SPELLS_KNOWN_BITS.set(True)
        try:
            with spelled_by(refuse):
                yield
        finally:
            SPELLS_KNOWN_BITS.reset(token)

    def shot_at(self, point: int) -> Bits:
        """The clbits of all circuits, one after another."""
        return np.array([value_at(parity, point) for own in self._clbits for parity in own], dtype=bool)

    def outcome(self, shot: Bits, chance: float) -> Outcome:
        (outputs,) = self._program.outputs_of(self._by_part(shot[None]), 1)
        return self._outcome(outputs, shot, chance)

    @property
    def can_be_listed(self) -> bool:
        return self.dimension <= _MOST_LISTED and self._program.network.size << self.dimension <= _MOST_LISTED_BITS

    def listed(self) -> Evidence:
        shots = (first := self.shot_at(0))[None]
        for coin in self._span.coins:
            shots = np.vstack([shots, shots ^ first ^ self.shot_at(1 << coin)])
        outputs = self._program.outputs_of(self._by_part(shots), len(shots))
        rows = {id(each): row for row, each in enumerate(outputs)}
        found = [self._outcome(each, shots[rows[id(each)]], times / len(shots)) for each, times in distinct(outputs)]
        return Evidence(Outcomes(found, 0), STABILIZER, off_target=())

    def _outcome(self, outputs: tuple[object, ...], shot: Bits, chance: float) -> Outcome:
        records = (Record(None, range(len(own)), own.view(np.uint8).tobytes()) for (own,) in self._by_part(shot[None]))
        endings = tuple(zip(self._program.parts, (Ending({}, chance, 1.0, each) for each in records), strict=True))
        return Outcome(outputs, chance, endings, program=self._program)

    def _by_part(self, shots: Bits) -> list[Bits]:
        ends = np.cumsum([0, *map(len, self._clbits)])
        return [shots[:, start:end] for start, end in pairwise(ends)]
