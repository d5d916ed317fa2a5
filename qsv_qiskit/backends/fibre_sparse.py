"""The sparse simulator with the noise of a model of fibre. Only it can give each shot a noise of its own.

A qubit decays for as long as it waits, and how long a round lasts differs from shot to shot. So a decay is an action
that names a span of rounds, and the sampler looks their length up for each shot in the run's `Clock`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..compiler.compiled import CompiledProtocol
from ..noise.fibre import FibreModel
from ..noise.memory import Memory
from ..noise.waiting import Clock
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

        # Circuits that share their template of actions go on sharing it, unless their rounds differ.
        templates: dict[object, list[Action]] = {}
        with_decay = []
        for part, listing in zip(written_parts, without_decay, strict=True):
            layout = part.layout
            key = (id(listing.template), layout.round_ends)
            if key not in templates:
                memory = Memory(relaxations)
                actions = memory.added_to(listing.template, layout.rounds_of_instructions, layout.qubit_owners)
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
        memory = Memory(self.model.relaxations(segment.network), shot_groups.stored)
        rounds = [rounds_before + number for number in segment.rounds]
        actions = list(memory.added_to(segment.actions(self.noise), rounds, segment.sites.qubit_owners))
        shot_groups = self.after(actions, shot_groups, segment, generator, clock.waited)
        return shot_groups._replace(stored=memory.stored)


def _as_written(part: CompiledProtocol) -> CompiledProtocol:
    """The circuit with nothing moved by the compiler, so that each qubit lives for as long as the program says."""
    written = part.as_written()
    if written is None:
        raise InputError(
            "A circuit that was loaded or edited does not show how long its program holds each qubit. "
            "Compile it afresh, or leave out t1 and t2."
        )
    return written
