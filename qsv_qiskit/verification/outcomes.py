"""Every tuple of outputs that a compiled program can give, with its chance and a branch that gives it."""

from collections.abc import Sequence
from typing import NamedTuple

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.decoder import Outputs
from ..compiler.side_by_side import CompiledSideBySide
from ..simulation.actions import Listing
from ..simulation.columns import check_walk_fits
from ..simulation.memory import Memory
from ..simulation.walk import Ending, Question, Walked, walk


class Outcome(NamedTuple):
    outputs: Outputs
    chance: float
    endings: tuple[tuple[CompiledProtocol, Ending], ...]

    def branch(self) -> dict[str, str]:
        """The measured bits by register; of circuits side by side, as label/register."""
        return {
            ("" if part.label is None else f"{part.label}/") + register: bits
            for part, ending in self.endings
            for register, bits in part.layout.branch(ending.measured()).items()
        }


class Outcomes(NamedTuple):
    found: list[Outcome]
    neglected: float
    """The largest amplitude that was taken for zero."""


def walk_parts(parts: Sequence[CompiledProtocol], listings: Sequence[Listing]) -> list[Walked]:
    pairs = zip(parts, listings, strict=True)
    return walk([Question(listing, part.decoder.logic, part.decoder.literals) for part, listing in pairs])


def outcomes_of(program: Compiled, listings: Sequence[Listing]) -> Outcomes:
    walks = walk_parts(program.parts, listings)
    endings = [[ending for ending in walked.endings if ending.possible] for walked in walks]
    if isinstance(program, CompiledSideBySide):
        found = _combined(program, endings)
    else:
        (part,) = program.parts
        found = [Outcome(part.decoder.filled(each.values), each.chance, ((part, each),)) for each in endings[0]]
    return Outcomes(found, max((walked.neglected for walked in walks), default=0.0))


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
            for key, (_, chance, chosen) in before.items():
                first = known.get(next_key := update(key, values)) or Outcome((), 0.0, (*chosen, (part, ending)))
                known[next_key] = first._replace(chance=first.chance + chance * ending.chance)
    return [
        outcome._replace(outputs=decoder.filled({each: int(memory.value(key, each)) for each in decoder.literals}))
        for key, outcome in known.items()
    ]
