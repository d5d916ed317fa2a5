"""The sparse simulator with the noise of a model of fibre. Only it can give each shot a noise of its own.

A qubit decays for as long as it waits, and how long a round lasts differs from shot to shot. So a decay is an action
that names a span of rounds, and the sampler looks their length up for each shot in the run's `Clock`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..compiler.compiled import CompiledProtocol, parse_circuits
from ..compiler.placement import PairSend
from ..noise.clock import Clock, TimedSend
from ..noise.fibre import FibreModel
from ..noise.links import links_of_sends, only_one
from ..noise.memory import Memory
from ..simulation.actions import Action, Listing
from ..support.errors import InputError
from .segments import Segment, ShotGroups
from .sparse import Sparse


@dataclass(kw_only=True)
class SparseOnFibre(Sparse):
    """The simulator that `FibreLinks` holds. Besides the `noise` on its links, its qubits decay as the `model` says."""

    model: FibreModel

    @property
    def name(self) -> str:
        return f"fibre links ({self.model})"

    @property
    def _has_other_noise(self) -> bool:
        return self.model.has_decay

    def listings(self, parts: Sequence[CompiledProtocol]) -> list[Listing]:
        """The actions of each circuit, with the noise of its sends and the decay of its waiting qubits."""
        if not self.model.has_decay or not parts:
            return super().listings(parts)
        written_parts = [_as_written(part) for part in parts]
        relaxations = self.model.relaxations(parts[0].network)
        without_decay = super().listings(written_parts)

        # Circuits that share their template of actions go on sharing it, unless their rounds or pairs differ.
        templates: dict[object, list[Action]] = {}
        with_decay = []
        for index, (part, listing) in enumerate(zip(written_parts, without_decay, strict=True)):
            layout = part.layout
            pairs = _pair_sends(part, index)
            key = (id(listing.template), layout.round_ends, tuple(pairs.items()))
            if key not in templates:
                memory = Memory(relaxations)
                actions = memory.added_to(listing.template, layout.rounds_of_instructions, layout.qubit_owners, pairs)
                templates[key] = list(actions)
            with_decay.append(replace(listing, template=templates[key]))
        return with_decay

    def advanced_by(
        self,
        clock: Clock,
        rounds_before: int,
        shot_groups: ShotGroups,
        segment: Segment,
        generator: np.random.Generator,
    ) -> ShotGroups:
        """The shots after a segment, with decay. Its program's round 1 is the clock's round `rounds_before + 1`."""
        memory = Memory(self.model.relaxations(segment.network), shot_groups.stored, segment.spoilt_pairs)
        rounds = [rounds_before + number for number in segment.rounds]
        without_decay = segment.actions(self.noise)
        actions = list(memory.added_to(without_decay, rounds, segment.sites.qubit_owners, segment.pair_sends))
        shot_groups = self.after(actions, shot_groups, segment, generator, clock.waited)
        return shot_groups._replace(stored=memory.stored)


def sends_with_pairs(parts: Sequence[CompiledProtocol], rounds_before: int) -> list[TimedSend]:
    """All sends of these circuits in their programs' order, if some are of the links' own pairs; and else none."""
    written_parts = [_as_written(part) for part in parts]
    pairs_by_part = [_pair_sends(part, index) for index, part in enumerate(written_parts)]
    if not any(pairs_by_part):
        return []
    listings = parse_circuits(written_parts, with_calls=True)
    sends = []
    for part, listing, pairs in zip(written_parts, listings, pairs_by_part, strict=True):
        rounds = part.layout.rounds_of_instructions
        for position, links in links_of_sends(listing.template, part.network, part.layout.sites).items():
            name = pairs[position].name if position in pairs else None
            sends.append(TimedSend(rounds_before + rounds[position], only_one(links), name))
    return sends


def _pair_sends(part: CompiledProtocol, index: int) -> dict[int, PairSend]:
    """The sends of the links' own pairs in a program's circuit with this index, which goes into their names."""
    sends = part.compilation.template.pair_sends
    return {position: send._replace(name=(index, *send.name)) for position, send in sends.items()}


def _as_written(part: CompiledProtocol) -> CompiledProtocol:
    """The circuit with nothing moved by the compiler, so that each qubit lives for as long as the program says."""
    written = part.as_written()
    if written is None:
        raise InputError(
            "A circuit that was loaded or edited does not show how long its program holds each qubit. "
            "Compile it afresh, or leave out t1 and t2."
        )
    return written
