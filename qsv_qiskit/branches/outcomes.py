"""Every tuple of outputs that a compiled program can give, with its chance and a branch that gives it.

The exact walk is asked, for each circuit, about the expressions in its clbits from which the outputs are decoded. These
are *literals*: ints that name Boolean expressions in a `Logic`. The walk answers with *endings*, each a group of
branches in which those literals have the same values. Two parties that each return a fair coin have four endings, and
so four outcomes.

A program of several circuits that run side by side has an outcome for each way in which their endings combine.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.forcing import Forcing
from ..compiler.side_by_side import Combined
from ..compiler.trace import released_error
from ..noise.links import LinkNoise
from ..party.injection import BreakOff
from ..party.logic import FALSE, OR
from ..results.decoder import Outputs
from ..simulation.actions import Listing
from ..simulation.walking.branch_groups import HeldQubits
from ..simulation.walking.branch_keys import BranchKeys
from ..simulation.walking.columns import check_walk_fits
from ..simulation.walking.walk import FULL_EFFORT, QUICK_EFFORT, Question, walk
from ..simulation.walking.walker import Ending, Walked
from .violations import Locality, locality_of

_ENTRIES_PER_OUTCOME = 4
"""An outcome takes about the memory that the walk needs for so many amplitudes."""


class Outcome(NamedTuple):
    """A tuple of the parties' outputs that can occur, and one branch in which it does."""

    outputs: Outputs
    chance: float
    endings: tuple[tuple[CompiledProtocol, Ending], ...]
    """Each circuit, with the ending that it has in that branch."""
    rounds: int = 0
    coins: Mapping[str, Mapping[int, int]] | None = None
    """The coins that were tossed outside any circuit, by register and place."""
    stages: Sequence[tuple[str, "Outcome"]] = ()
    """The outcome of each sub-protocol of each stage, with the prefix that its registers have in `branch`."""
    program: Compiled | None = None
    is_out_of_step: bool = False
    """Whether noise or faults kept the parties from going on, so that the run broke off."""
    rounds_before: int = 0
    """For a sub-protocol of a stage, the rounds that its caller had taken."""
    break_off: BreakOff | None = None
    """How the run broke off, if that was under faults."""

    @property
    def held(self) -> HeldQubits | None:
        """The qubits that the parties return, if their state was kept. Circuits side by side return none."""
        if len(self.endings) != 1:
            return None
        ((_, ending),) = self.endings
        return ending.held

    def with_its_stages(self) -> Iterator["Outcome"]:
        """This outcome, and then those of its stages at any depth."""
        yield self
        for _, inner in self.stages:
            yield from inner.with_its_stages()

    def branch(self) -> dict[str, str]:
        """The branch as a user can force it: its bits by register, which is label/register in circuits side by side."""
        in_stages = {}
        for prefix, inner in self.stages:
            for register, bits in inner.branch().items():
                in_stages[prefix + register] = bits
        measured = {}
        for part, ending in self.endings:
            prefix = "" if part.label is None else f"{part.label}/"
            for register, bits in part.layout.branch(ending.measured()).items():
                measured[prefix + register] = bits
        with_coins = {}
        for register, coins in (self.coins or {}).items():
            with_coins[register] = _interleave(coins, measured.pop(register, ""))
        return in_stages | with_coins | measured


def _interleave(coins: Mapping[int, int], measured: str) -> str:
    """A register's bits: the coins at their places, and the measured bits in turn at all other places."""
    measured_bits = iter(measured)
    places = range(len(coins) + len(measured))
    return "".join(str(coins[place]) if place in coins else next(measured_bits) for place in places)


class Outcomes(NamedTuple):
    """The outcomes that a search has found, and how much it has left out."""

    found: list[Outcome]
    neglected: float
    """The largest amplitude that was too small to follow, and yet no error of rounding; or 0."""
    unexplored: float = 0.0
    """The chance of the branches that the search did not follow to their end."""
    is_complete: bool = True
    """Whether there are no such branches. Their chance may be too small for a float."""
    selected_chance: float = 1.0
    """If `found` has only the outcomes that meet a condition: their chance before the others were dropped."""
    dropped: Sequence[Outcome] = ()
    """Those others. A program that means something else than its circuits may have put an outcome there wrongly."""

    @property
    def total(self) -> float:
        """The chance of all branches, found or not. It is below 1 if some outcomes were forced."""
        return self.unexplored + sum(outcome.chance for outcome in self.found)


def walk_parts(
    parts: Sequence[CompiledProtocol],
    listings: Sequence[Listing],
    noisy: bool = False,
    keep_states: bool = False,
    forcing: Forcing | None = None,
    is_quick: bool = False,
) -> list[Walked]:
    """Walk each circuit, asking for the literals of its decoder and whether a released qubit was not in |0⟩."""
    questions = []
    for part, listing in zip(parts, listings, strict=True):
        conditions = _forced_literals(part, forcing) + part.template.given
        literals = [*part.decoder.literals, _any_released(part, noisy)]
        kept_qubits = part.layout.returned if keep_states else ()
        questions.append(Question(listing, part.decoder.logic, literals, conditions, kept_qubits))
    # Views are compared as mixtures, in which a faint branch could go unseen.
    is_of_views = keep_states and any(compiled.setup.watch for part in parts for compiled in part.compilations)
    return walk(questions, QUICK_EFFORT if is_quick else FULL_EFFORT, weighs_shares=is_of_views)


def _forced_literals(part: CompiledProtocol, forcing: Forcing | None) -> list[int]:
    """For each forced clbit, the literal that is true where it has its forced value."""
    literals = []
    for clbit, value in (forcing.clbits_of(part) if forcing else {}).items():
        is_one = part.decoder.logic.variable(clbit)
        literals.append(is_one if value else is_one ^ 1)
    return literals


def _any_released(part: CompiledProtocol, noisy: bool) -> int:
    """The literal that is true if some released qubit was not in |0⟩. Under noise that is no error, and no outcome."""
    if noisy:
        return FALSE
    logic = part.decoder.logic
    return logic.combine(OR, map(logic.variable, part.layout.released))


def outcomes_of(
    program: Compiled,
    noise: LinkNoise,
    forcing: Forcing | None = None,
    localities: list[Locality] | None = None,
    keep_states: bool = False,
    is_quick: bool = False,
) -> Outcomes:
    """Walk the program's circuits, and decode their endings. Chances are joint with the forced outcomes.

    If `localities` is given, it gets the violations of locality in these circuits. With `keep_states`, each outcome
    holds the qubits that the parties return. A walk that `is_quick` raises TooLargeError within seconds.
    """
    listings = noise.listings(program.parts)
    noisy = bool(noise)
    if localities is not None:
        localities.append(locality_of(program.parts, listings))
    if forcing:
        forcing.check_tells_apart([part.label for part in program.parts])
    walks = walk_parts(program.parts, listings, noisy, keep_states, forcing, is_quick)

    endings_by_part = [[ending for ending in walked.endings if ending.possible] for walked in walks]
    for part, endings in zip(program.parts, endings_by_part, strict=True):
        any_released = _any_released(part, noisy)
        if any(ending.values[any_released] for ending in endings):
            raise released_error()
    if isinstance(program, Combined):
        outcomes = _outcomes_side_by_side(program, endings_by_part)
    else:
        (part,) = program.parts
        (endings,) = endings_by_part
        outcomes = [Outcome(part.decoder.filled(ending.values), ending.chance, ((part, ending),)) for ending in endings]

    rounds = program.round_count
    neglected = max((walked.neglected for walked in walks), default=0.0)
    return Outcomes([outcome._replace(rounds=rounds, program=program) for outcome in outcomes], neglected)


def _outcomes_side_by_side(program: Combined, endings_by_part: list[list[Ending]]) -> list[Outcome]:
    """The outcomes of independent circuits whose outputs the parties combine.

    To list all combinations of endings would take exponential time. So the circuits are taken in one at a time, and
    combinations are merged if they have the same *key*: all that the joint decoder still needs to know of them.
    """
    # Each variable of the joint decoder stands for a literal of one circuit: `sources` has that circuit and literal.
    decoder, sources = program.joint
    branch_keys = BranchKeys(decoder.logic, decoder.literals)
    outcomes_by_key = {0: Outcome((), 1.0, ())}
    for index, (part, endings) in enumerate(zip(program.parts, endings_by_part, strict=True)):
        literal_of_label = {label: literal for label, (source, literal) in enumerate(sources) if source == index}
        next_key_of = branch_keys.learn(list(literal_of_label), branch_keys.mask(decoder.literals))
        check_walk_fits(_ENTRIES_PER_OUTCOME * len(outcomes_by_key) * len(endings))
        extended: dict[int, Outcome] = {}
        for ending in endings:
            values = [ending.values[literal] for literal in literal_of_label.values()]
            for key, earlier in outcomes_by_key.items():
                next_key = next_key_of(key, values)
                # The first combination with a key is its example, and the later ones only add their chance.
                outcome = extended.get(next_key) or Outcome((), 0.0, (*earlier.endings, (part, ending)))
                extended[next_key] = outcome._replace(chance=outcome.chance + earlier.chance * ending.chance)
        outcomes_by_key = extended

    outcomes = []
    for key, outcome in outcomes_by_key.items():
        value_of_literal = {literal: int(branch_keys.value(key, literal)) for literal in decoder.literals}
        outcomes.append(outcome._replace(outputs=decoder.filled(value_of_literal)))
    return outcomes
