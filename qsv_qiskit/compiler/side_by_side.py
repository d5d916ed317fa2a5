"""Compile a `SideBySide`: a circuit for each label, and how each party combines their outputs."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, singledispatch
from typing import Any, NamedTuple

import numpy as np

from ..network.model import Network
from ..party.api import Party
from ..party.bits import Bit, bit_of
from ..party.lab import Lab, Shared
from ..party.logic import TRUE, Logic
from ..party.messages import own_copy
from ..party.setup import Setup
from ..party.side_by_side import SideBySide
from ..party.traffic import Meter, Tally, side_by_side
from ..support.display import Summary, Table, counted
from ..support.errors import ProtocolError
from ..support.lazy import Later, deferred, lazy
from .compiled import Compiled, CompiledProtocol, Unbuilt
from .decoder import Bits, Decoder, Outputs, plain_values
from .origins import Traced

SharedOutputs = Sequence[Mapping[str, Shared]]
"""For each party, its output of each shared program."""


class Joint(NamedTuple):
    """The combined outputs. Variable k of the decoder is `sources[k]`: a part's number, and a literal of that part."""

    decoder: Decoder
    sources: list[tuple[int, int]]


@dataclass(frozen=True)
class Combination(Later[Joint]):
    """What the parties need to combine their outputs."""

    protocol: SideBySide
    network: Network
    inputs: tuple[object, ...]
    bound: int
    shared: SharedOutputs
    instances: Mapping[Any, CompiledProtocol]

    def value(self) -> Joint:
        logic, outputs = Logic(), []
        sources: list[tuple[int, int]] = []
        for number, part in enumerate(self.instances.values()):
            bits = {literal: Bit(literal) for literal in range(TRUE + 1)}
            for literal in part.decoder.literals:
                if literal > TRUE:
                    bits[literal] = bit_of(logic, logic.variable(len(sources)))
                    sources.append((number, literal))
            outputs.append(part.decoder.filled(bits))
        return Joint(Decoder.of(logic, self._combined(outputs, self.shared)), sources)

    def of_one_shot(self, values: Sequence[Outputs], shared: SharedOutputs) -> Outputs:
        return plain_values(tuple(self._combined(values, shared)))

    def _combined(self, outputs: Sequence[Outputs], shared: SharedOutputs) -> list[object]:
        programs = tuple(
            partial(
                _combine,
                self.protocol.combine,
                {label: own[party] for label, own in zip(self.instances, outputs, strict=True)},
            )
            for party in range(self.network.size)
        )
        labs = [Lab({name: Shared(each.value, 0) for name, each in own.items()}) for own in shared]
        finished = Setup(programs, self.network, self.inputs, self.bound).run(labs, audited=True)
        if finished.rounds:
            raise ProtocolError("The combine function of a SideBySide may take no round. Move that into a circuit.")
        return finished.outputs


def _combine(
    combine: Callable[[Party, dict[Any, Any]], object], outputs: dict[Hashable, object], party: Party
) -> object:
    return combine(party, own_copy(outputs))


@dataclass(frozen=True, eq=False, repr=False)
class CompiledSideBySide(Compiled):
    """A circuit for each label, in `instances`."""

    name: str
    bound: int
    shared_tally: Tally
    combination: Combination | None
    """None for what was loaded from files."""
    instances: Mapping[Any, CompiledProtocol]
    joint: Joint = lazy()

    @property
    def parts(self) -> Sequence[CompiledProtocol]:
        return list(self.instances.values())

    def outputs_of(self, samples: Sequence[Bits], shots: int) -> list[Outputs]:
        pairs = list(zip(self.parts, samples, strict=True))
        if shots == 1 and self.combination:  # Far cheaper than building the expressions.
            bits = [part.decoder.decode_to_bits(own[0]) for part, own in pairs]
            return [self.combination.of_one_shot(bits, self.combination.shared)]
        values = [part.decoder.evaluate(part.decoder.literals, own) for part, own in pairs]
        columns = np.array([values[number][literal] for number, literal in self.joint.sources], dtype=bool)
        return self.joint.decoder.decode(columns.reshape(-1, shots).T)

    def outputs_by_messages(self, shot: Sequence[Bits], delay_seed: int | None) -> Outputs:
        outputs = [
            part.origin.replay(own, delay_seed, keep_bits=True).outputs
            for part, own in zip(self.parts, shot, strict=True)
        ]
        if (known := self.combination) is None:
            raise ProtocolError("This was loaded from files, which hold no party program. Compile it afresh.")
        shared, _ = run_shared(known.protocol, self.network, known.inputs, self.bound, delay_seed)
        return known.of_one_shot(outputs, shared)

    def tally(self, shot: Sequence[Bits] | None = None) -> Tally:
        rows = [None] * len(self.parts) if shot is None else shot
        own = (part.origin.tally(row) for part, row in zip(self.parts, rows, strict=True))
        return side_by_side([self.shared_tally, *own])

    def title(self) -> str:
        return f"Protocol {self.name}"

    def label_text(self, label: Any) -> str:
        return str(label)

    def __repr__(self) -> str:
        return f"<{self.title()}: {counted(len(self.instances), 'circuit')} side by side>"

    def summary(self) -> Summary:
        rows = [
            (self.label_text(label), len(each.layout.round_ends), each.outline.num_qubits, len(each.outline.data))
            for label, each in self.instances.items()
        ]
        table = Table(("instance", "rounds", "qubits", "operations"), rows)
        return Summary(f"{self.title()}: {counted(len(rows), 'instance')}", self.description(), [table])


def run_shared(
    protocol: SideBySide, network: Network, inputs: tuple[object, ...], bound: int, delay_seed: int | None = None
) -> tuple[SharedOutputs, Tally]:
    shared: list[dict[str, Shared]] = [{} for _ in inputs]
    tallies = []
    for name, program in protocol.shared.items():
        meter = Meter()
        setup = Setup(program, network, inputs, bound)
        outputs, rounds = setup.run(None, meter, delay_seed=delay_seed, audited=True)
        for own, output in zip(shared, outputs, strict=True):
            own[name] = Shared(output, rounds)
        tallies.append(meter.tally(rounds))
    return shared, side_by_side(tallies)


def compile_side_by_side(
    protocol: SideBySide, network: Network, inputs: tuple[object, ...], bound: int, reuse_qubits: bool
) -> CompiledSideBySide:
    """Runs the shared programs. A circuit is traced when it is first needed."""
    circuits = protocol.for_bound(bound)
    shared, tally = run_shared(protocol, network, inputs, bound)
    origins: dict[int, Traced] = {}
    instances = {}
    for (label, (program, setting)), name in zip(circuits.items(), _names(protocol, list(circuits)), strict=True):
        origin = origins.setdefault(id(program), Traced(Setup(program, network, inputs, bound, shared), reuse_qubits))
        instances[label] = CompiledProtocol(network, origin, deferred(Unbuilt(origin, name, setting)), label)
    combination = Combination(protocol, network, inputs, bound, shared, instances)
    compiled = CompiledSideBySide(network, protocol.name, bound, tally, combination, instances, deferred(combination))
    return completed(protocol, compiled, reuse_qubits)


@singledispatch
def completed(protocol: SideBySide, compiled: CompiledSideBySide, reuse_qubits: bool) -> CompiledSideBySide:
    """Trace everything now, so that a fault shows now. A subclass of `SideBySide` may register its own way."""
    for part in compiled.parts:
        part.check()
        if part.layout.returned:
            raise ProtocolError("A circuit of a SideBySide returned a qubit. Measure it, and return the bit.")
    _ = compiled.joint
    return compiled


def _names(protocol: SideBySide, labels: list[Hashable]) -> list[str]:
    """Names that differ, even as the names of files."""
    stem, *words = (re.sub(r"\W+", "_", str(each), flags=re.ASCII).strip("_")[:40] for each in (protocol.name, *labels))
    are_distinct = len({word.lower() for word in words}) == len(words)
    return [f"{stem or 'protocol'}_{word if are_distinct else number}" for number, word in enumerate(words)]
