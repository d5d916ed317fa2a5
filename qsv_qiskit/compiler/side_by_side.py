"""Compile a `SideBySide`: a circuit for each label, and how each party combines their outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..network.model import Network
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.traffic import Cost, Tally, side_by_side
from ..results.decoder import Bits, Decoder, Outputs
from ..results.runs import ProtocolResult, Samples
from ..support.display import Summary, Table, counted
from ..support.encoding import decoded, encoded
from ..support.errors import ProtocolError
from ..support.storage import Document
from .combination import Combination, Joint, run_shared
from .compiled import Compiled, CompiledProtocol, R, protocol_result
from .replay import check_same_outputs
from .spot_check import spot_check


@dataclass(frozen=True, eq=False, repr=False)
class Combined(Compiled[R]):
    """A circuit for each label, in `instances`."""

    name: str
    bound: int
    shared_tally: Tally
    combination: Combination | Joint
    """Files hold only what it gives."""
    instances: Mapping[Any, CompiledProtocol]

    @cached_property
    def joint(self) -> Joint:
        return self.combination if isinstance(self.combination, Joint) else self.combination.joint()

    @property
    def parts(self) -> Sequence[CompiledProtocol]:
        return list(self.instances.values())

    @property
    def round_count(self) -> int:
        return max(super().round_count, self.shared_tally.known.rounds)

    def outputs_of(self, samples: Sequence[Bits], shots: int) -> list[Outputs]:
        pairs = list(zip(self.parts, samples, strict=True))
        # Far cheaper than building the expressions. Those of a user's protocol were built when it was compiled.
        if shots == 1 and isinstance(self.combination, Combination) and not self.combination.setup.snapshot.is_users:
            bits = [part.decoder.decode_to_bits(own[0]) for part, own in pairs]
            return [self.combination.of_one_shot(bits)]
        values = [part.decoder.evaluate(part.decoder.literals, own) for part, own in pairs]
        columns = np.array([values[number][literal] for number, literal in self.joint.sources], dtype=bool)
        return self.joint.decoder.decode(columns.reshape(-1, shots).T)

    def outputs_by_messages(self, shot: Sequence[Bits], delay_seed: int | None) -> Outputs:
        outputs = [
            part.compilation.replay(own, delay_seed, keep_bits=True).outputs
            for part, own in zip(self.parts, shot, strict=True)
        ]
        if isinstance(self.combination, Joint):
            raise ProtocolError("This was loaded from files, which hold no party program. Compile it afresh.")
        with self.combination.setup.snapshot.in_use() as copy:
            known = self.combination.copied(copy)
            shared, _ = run_shared(known.protocols, replace(known.setup, snapshot=ProgramSnapshot()), delay_seed)
            return replace(known, setup=replace(known.setup, shared=shared)).of_one_shot(outputs)

    def check_with_plain_values(self, shot: Sequence[Bits]) -> None:
        if isinstance(self.combination, Combination) and len(self.compilations) == len(shot):
            outputs = [compilation.rerun(own) for compilation, own in zip(self.compilations, shot, strict=True)]
            plain = self.combination.copied(self.combination.setup.snapshot.copier()).of_one_shot(outputs)
            check_same_outputs(plain, self.outputs_of([own[None] for own in shot], 1)[0])

    def tally(self, shot: Sequence[Bits] | None = None) -> Tally:
        rows = [None] * len(self.parts) if shot is None else shot
        own = (part.compilation.tally(row) for part, row in zip(self.parts, rows, strict=True))
        return side_by_side([self.shared_tally, *own])

    def title(self) -> str:
        return f"Protocol {self.name}"

    def __repr__(self) -> str:
        return f"<{self.title()}: {counted(len(self.instances), 'circuit')} side by side>"

    def summary(self) -> Summary:
        rows = [
            (each.label_text(), len(each.layout.round_ends), each.outline.num_qubits, len(each.outline.data))
            for each in self.parts
        ]
        table = Table(("instance", "rounds", "qubits", "operations"), rows)
        return Summary(f"{self.title()}: {counted(len(rows), 'instance')}", self.description(), [table])


@dataclass(frozen=True, eq=False, repr=False)
class CompiledSideBySide(Combined[ProtocolResult]):
    SECTION = "side_by_side"

    @classmethod
    def of(cls, parts: Combination) -> Self:
        """Traces everything now, so that a fault shows now."""
        network, bound = parts.setup.network, parts.setup.bound
        compiled = cls(network, parts.protocols[0].name, bound, parts.shared_tally, parts, parts.instances)
        with parts.setup.snapshot.in_use():
            if any(part.layout.returned for part in compiled.parts):
                raise ProtocolError("A circuit of a SideBySide returned a qubit. Measure it, and return the bit.")
            _ = compiled.joint
        spot_check(compiled)
        return compiled

    def result_of(self, samples: Samples) -> ProtocolResult:
        return protocol_result(self, samples)

    def add_to_manifest(self, manifest: Document) -> None:
        decoder, sources = self.joint
        manifest[self.SECTION] = {
            "name": self.name,
            "bound": self.bound,
            "labels": encoded(list(self.instances)),
            "decoder": decoder.to_json(),
            "sources": [(number, self.parts[number].decoder.literals.index(literal)) for number, literal in sources],
            "shared_cost": self.shared_tally.cost.to_json(),
        }

    @classmethod
    def restored(cls, manifest: Document, network: Network, parts: list[CompiledProtocol]) -> Self:
        section = manifest[cls.SECTION]
        pairs = zip(decoded(section["labels"]), parts, strict=True)
        instances = {label: replace(each, label=label) for label, each in pairs}
        sources = [(number, parts[number].decoder.literals[place]) for number, place in section["sources"]]
        joint, tally = Joint(Decoder.from_json(section["decoder"]), sources), Tally(Cost(**section["shared_cost"]))
        return cls(network, section["name"], section["bound"], tally, joint, instances)
