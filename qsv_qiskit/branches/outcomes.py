"""Every tuple of outputs that a compiled program can give, with its chance and a branch that gives it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.forcing import Forcing
from ..compiler.side_by_side import Combined
from ..compiler.trace import released_error
from ..noise.links import LinkNoise
from ..party.logic import FALSE, OR
from ..results.decoder import Outputs
from ..simulation.actions import Listing
from ..simulation.walking.branch_groups import HeldQubits
from ..simulation.walking.branch_keys import BranchKeys
from ..simulation.walking.columns import check_walk_fits
from ..simulation.walking.walk import Ending, Question, Walked, walk


class ParsedCircuits(NamedTuple):
    """A program's circuits, each with the actions that were read from it."""

    parts: Sequence[CompiledProtocol]
    listings: Sequence[Listing]


class Outcome(NamedTuple):
    outputs: Outputs
    chance: float
    endings: tuple[tuple[CompiledProtocol, Ending], ...]
    rounds: int = 0
    coins: Mapping[str, Mapping[int, int]] | None = None
    """The coins that were tossed outside any circuit, by register and place."""
    stages: Sequence[tuple[str, "Outcome"]] = ()
    program: Compiled | None = None
    is_out_of_step: bool = False
    rounds_before: int = 0
    """Of a call in a stage: the rounds that its caller had taken."""

    @property
    def held(self) -> HeldQubits | None:
        return self.endings[0][1].held if len(self.endings) == 1 else None

    def with_its_stages(self) -> Iterator["Outcome"]:
        yield self
        for _, inner in self.stages:
            yield from inner.with_its_stages()

    def branch(self) -> dict[str, str]:
        """The measured bits by register; of circuits side by side, as label/register."""
        inner = {prefix + register: bits for prefix, each in self.stages for register, bits in each.branch().items()}
        own = {
            ("" if part.label is None else f"{part.label}/") + register: bits
            for part, ending in self.endings
            for register, bits in part.layout.branch(ending.measured()).items()
        }
        coins = {register: _interleaved(each, own.pop(register, "")) for register, each in (self.coins or {}).items()}
        return inner | coins | own


def _interleaved(coins: Mapping[int, int], measured: str) -> str:
    others = iter(measured)
    return "".join(str(coins[at]) if at in coins else next(others) for at in range(len(coins) + len(measured)))


class Outcomes(NamedTuple):
    found: list[Outcome]
    neglected: float
    """The largest amplitude that was too small to follow, and yet no error of rounding; or 0."""
    unexplored: float = 0.0
    is_complete: bool = True

    @property
    def total(self) -> float:
        return self.unexplored + sum(each.chance for each in self.found)


def walk_parts(
    parts: Sequence[CompiledProtocol],
    listings: Sequence[Listing],
    noisy: bool = False,
    keep_states: bool = False,
    forcing: Forcing | None = None,
    is_quick: bool = False,
) -> list[Walked]:
    questions = []
    for part, listing in zip(parts, listings, strict=True):
        logic, forced = part.decoder.logic, forcing.clbits_of(part) if forcing else {}
        given = [logic.variable(clbit) ^ 1 ^ value for clbit, value in forced.items()] + part.template.given
        literals = [*part.decoder.literals, _any_released(part, noisy)]
        questions.append(Question(listing, logic, literals, given, part.layout.returned if keep_states else ()))
    return walk(questions, is_quick)


def _any_released(part: CompiledProtocol, noisy: bool) -> int:
    """The literal that is true if some released qubit was not in |0⟩. Under noise that is no error, and no outcome."""
    return FALSE if noisy else part.decoder.logic.combine(OR, map(part.decoder.logic.variable, part.layout.released))


def outcomes_of(
    program: Compiled,
    noise: LinkNoise,
    forcing: Forcing | None = None,
    circuits: list[ParsedCircuits] | None = None,
    keep_states: bool = False,
    is_quick: bool = False,
) -> Outcomes:
    """Walk the program's circuits. Chances are joint with the forced outcomes.

    What is walked is added to `circuits`. A walk that `is_quick` raises TooLargeError within seconds.
    """
    listings, noisy = noise.listings(program.parts), bool(noise)
    if circuits is not None:
        circuits.append(ParsedCircuits(program.parts, listings))
    if forcing:
        forcing.check_tells_apart([part.label for part in program.parts])
    walks = walk_parts(program.parts, listings, noisy, keep_states, forcing, is_quick)
    endings = [[ending for ending in walked.endings if ending.possible] for walked in walks]
    for part, own in zip(program.parts, endings, strict=True):
        if any(ending.values[_any_released(part, noisy)] for ending in own):
            raise released_error()
    if isinstance(program, Combined):
        found = _combined(program, endings)
    else:
        (part,) = program.parts
        found = [Outcome(part.decoder.filled(each.values), each.chance, ((part, each),)) for each in endings[0]]
    neglected = max((walked.neglected for walked in walks), default=0.0)
    rounds = program.round_count
    return Outcomes([each._replace(rounds=rounds, program=program) for each in found], neglected)


def _combined(program: Combined, endings: list[list[Ending]]) -> list[Outcome]:
    """The circuits are independent. Take in one at a time, and remember only what the combination still needs."""
    decoder, sources = program.joint
    branch_keys = BranchKeys(decoder.logic, decoder.literals)
    known = {0: Outcome((), 1.0, ())}
    for number, part in enumerate(program.parts):
        own = {label: literal for label, (source, literal) in enumerate(sources) if source == number}
        update = branch_keys.learn(list(own), branch_keys.mask(decoder.literals))
        check_walk_fits(4 * len(known) * len(endings[number]))
        before, known = known, {}
        for ending in endings[number]:
            values = [ending.values[literal] for literal in own.values()]
            for key, (_, chance, chosen, *_) in before.items():
                first = known.get(next_key := update(key, values)) or Outcome((), 0.0, (*chosen, (part, ending)))
                known[next_key] = first._replace(chance=first.chance + chance * ending.chance)
    return [
        outcome._replace(outputs=decoder.filled({each: int(branch_keys.value(key, each)) for each in decoder.literals}))
        for key, outcome in known.items()
    ]
