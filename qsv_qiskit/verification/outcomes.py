"""Every tuple of outputs that a compiled program can give, with its chance and a branch that gives it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.decoder import Outputs
from ..compiler.origins import Traced
from ..compiler.side_by_side import CompiledSideBySide
from ..compiler.trace import released_error
from ..party.logic import OR
from ..simulation.actions import Complex, Listing
from ..simulation.columns import check_walk_fits
from ..simulation.memory import Memory
from ..simulation.walk import Ending, Question, Walked, walk


class Outcome(NamedTuple):
    outputs: Outputs
    chance: float
    endings: tuple[tuple[CompiledProtocol, Ending], ...]
    rounds: int = 0
    coins: Mapping[str, str] | None = None
    """The coins that were tossed outside any circuit, by register."""
    stages: Sequence[tuple[str, "Outcome"]] = ()

    @property
    def state(self) -> Complex | None:
        return self.endings[0][1].state if len(self.endings) == 1 else None

    def branch(self) -> dict[str, str]:
        """The measured bits by register; of circuits side by side, as label/register."""
        inner = {prefix + register: bits for prefix, each in self.stages for register, bits in each.branch().items()}
        return (
            inner
            | dict(self.coins or {})
            | {
                ("" if part.label is None else f"{part.label}/") + register: bits
                for part, ending in self.endings
                for register, bits in part.layout.branch(ending.measured()).items()
            }
        )


class Outcomes(NamedTuple):
    found: list[Outcome]
    neglected: float
    """The largest amplitude that was taken for zero."""
    unexplored: float = 0.0
    is_complete: bool = True


def walk_parts(
    parts: Sequence[CompiledProtocol], listings: Sequence[Listing], keep_states: bool = False
) -> list[Walked]:
    questions = []
    for part, listing in zip(parts, listings, strict=True):
        given = part.origin.blueprint.given if isinstance(part.origin, Traced) else ()
        kept = part.layout.returned if keep_states else ()
        questions.append(
            Question(listing, part.decoder.logic, [*part.decoder.literals, _any_released(part)], given, kept)
        )
    return walk(questions)


def _any_released(part: CompiledProtocol) -> int:
    """The literal that is true if some released qubit was not in |0⟩."""
    return part.decoder.logic.combine(OR, map(part.decoder.logic.variable, part.layout.released))


def outcomes_of(
    program: Compiled, listings: Sequence[Listing], noisy: bool = False, keep_states: bool = False
) -> Outcomes:
    walks = walk_parts(program.parts, listings, keep_states)
    endings = [[ending for ending in walked.endings if ending.possible] for walked in walks]
    for part, own in zip(program.parts, endings, strict=True):
        if not noisy and any(ending.values[_any_released(part)] for ending in own):
            raise released_error()
    if isinstance(program, CompiledSideBySide):
        found = _combined(program, endings)
    else:
        (part,) = program.parts
        found = [Outcome(part.decoder.filled(each.values), each.chance, ((part, each),)) for each in endings[0]]
    rounds = max((part.origin.rounds for part in program.parts), default=0)
    if isinstance(program, CompiledSideBySide):
        rounds = max(rounds, program.shared_tally.known.rounds)
    return Outcomes(
        [each._replace(rounds=rounds) for each in found], max((walked.neglected for walked in walks), default=0.0)
    )


def _combined(program: CompiledSideBySide, endings: list[list[Ending]]) -> list[Outcome]:
    """The circuits are independent. Take in one at a time, and remember only what the combination still needs."""
    decoder, sources = program.joint
    memory = Memory(decoder.logic, decoder.literals)
    known = {0: Outcome((), 1.0, ())}
    for number, part in enumerate(program.parts):
        own = {label: literal for label, (source, literal) in enumerate(sources) if source == number}
        update = memory.learn(list(own), memory.mask(decoder.literals))
        check_walk_fits(4 * len(known) * len(endings[number]))
        before, known = known, {}
        for ending in endings[number]:
            values = [ending.values[literal] for literal in own.values()]
            for key, (_, chance, chosen, *_) in before.items():
                first = known.get(next_key := update(key, values)) or Outcome((), 0.0, (*chosen, (part, ending)))
                known[next_key] = first._replace(chance=first.chance + chance * ending.chance)
    return [
        outcome._replace(outputs=decoder.filled({each: int(memory.value(key, each)) for each in decoder.literals}))
        for key, outcome in known.items()
    ]
