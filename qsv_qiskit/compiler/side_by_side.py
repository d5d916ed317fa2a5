"""Compile a `SideBySide`: a circuit for each label, and how each party combines their outputs."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, singledispatch
from typing import Any, NamedTuple

import numpy as np

from ..network.model import Network
from ..party.api import Party, PartyProgram
from ..party.audit.kept import Kept
from ..party.audit.witness import Copy
from ..party.bits import Bit, bit_of
from ..party.host import Host, Shared
from ..party.logic import TRUE, Logic
from ..party.messages import own_copy
from ..party.requests import Caller, StageRequest
from ..party.setup import Setup
from ..party.side_by_side import SideBySide, check_same_code
from ..party.traffic import Meter, Tally, side_by_side
from ..support.display import Summary, Table, counted
from ..support.errors import ProtocolError
from ..support.lazy import Later, deferred, lazy
from .compilation import Compilation
from .compiled import Compiled, CompiledProtocol, Unbuilt
from .decoder import Bits, Decoder, Outputs, plain_values
from .replay import check_same_outputs

SharedOutputs = Sequence[Mapping[str, Shared]]
"""For each party, its output of each shared program."""


class Joint(NamedTuple):
    """The combined outputs. Variable k of the decoder is `sources[k]`: a part's number, and a literal of that part."""

    decoder: Decoder
    sources: list[tuple[int, int]]


@dataclass(frozen=True)
class Combination(Later[Joint]):
    """What the parties need to combine their outputs."""

    protocols: Sequence[SideBySide]
    """Each party's own."""
    setup: Setup
    """What all its programs have in common."""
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
        return Joint(Decoder.of(logic, self._combined(outputs, self.setup)), sources)

    def of_one_shot(self, values: Sequence[Outputs]) -> Outputs:
        return plain_values(tuple(self._combined(values, replace(self.setup, kept=Kept()))))

    def copied(self, copy: Copy) -> "Combination":
        return replace(self, protocols=copy(self.protocols), setup=self.setup.copied(copy))

    def _combined(self, outputs: Sequence[Outputs], setup: Setup) -> list[object]:
        def program(protocol: SideBySide, party: int) -> PartyProgram:
            own = {label: each[party] for label, each in zip(self.instances, outputs, strict=True)}
            return partial(_combine, protocol.combine, own)

        hosts = [Host({name: Shared(each.value, 0) for name, each in own.items()}) for own in setup.shared]
        finished = _part(setup, self.protocols, program).run(hosts, audited=True)
        if finished.rounds:
            raise ProtocolError("The combine function of a SideBySide may take no round. Move that into a circuit.")
        return finished.outputs


def _part(setup: Setup, protocols: Sequence[SideBySide], choose: Callable[[SideBySide, int], PartyProgram]) -> Setup:
    """The setup of one of the programs of a SideBySide."""
    programs = tuple(choose(protocol, party) for party, protocol in enumerate(protocols))
    return replace(setup, program=programs, caller=_caller_of_part(setup.caller, choose))


def _caller_of_part(whole: Caller | None, choose: Callable[[SideBySide, int], PartyProgram]) -> Caller | None:
    if whole is None:
        return None

    def locate(request: StageRequest, party: int) -> tuple[PartyProgram, object]:
        protocol, own_input = whole.locate(request, party)
        return choose(protocol, party), own_input

    return whole._replace(locate=locate)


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
        # Far cheaper than building the expressions. Those of a user's protocol were built when it was compiled.
        if shots == 1 and self.combination and not self.combination.setup.kept.is_users:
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
        if self.combination is None:
            raise ProtocolError("This was loaded from files, which hold no party program. Compile it afresh.")
        with self.combination.setup.kept.in_use() as copy:
            known = self.combination.copied(copy)
            shared, _ = run_shared(known.protocols, replace(known.setup, kept=Kept()), delay_seed)
            return replace(known, setup=replace(known.setup, shared=shared)).of_one_shot(outputs)

    def check_with_plain_values(self, shot: Sequence[Bits]) -> None:
        compilations = [part.compilation for part in self.parts if isinstance(part.compilation, Compilation)]
        if self.combination and len(compilations) == len(shot):
            outputs = [compilation.rerun(own) for compilation, own in zip(compilations, shot, strict=True)]
            plain = self.combination.copied(self.combination.setup.kept.copier()).of_one_shot(outputs)
            check_same_outputs(plain, self.outputs_of([own[None] for own in shot], 1)[0])

    def tally(self, shot: Sequence[Bits] | None = None) -> Tally:
        rows = [None] * len(self.parts) if shot is None else shot
        own = (part.compilation.tally(row) for part, row in zip(self.parts, rows, strict=True))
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
    protocols: Sequence[SideBySide], setup: Setup, delay_seed: int | None = None
) -> tuple[SharedOutputs, Tally]:
    shared: list[dict[str, Shared]] = [{} for _ in protocols]
    tallies = []
    for name in protocols[0].shared:
        meter, alone = Meter(), _part(replace(setup, shared=()), protocols, partial(_shared_program, name))
        outputs, rounds = alone.run(None, meter, delay_seed=delay_seed, audited=True)
        for own, output in zip(shared, outputs, strict=True):
            own[name] = Shared(own_copy(output), rounds)
        tallies.append(meter.tally(rounds))
    return shared, side_by_side(tallies)


def _shared_program(name: str, protocol: SideBySide, party: int) -> PartyProgram:
    return protocol.shared[name]


def _circuit_program(label: Hashable, bound: int, protocol: SideBySide, party: int) -> PartyProgram:
    return protocol.for_bound(bound)[label][0]


def compile_side_by_side(
    protocols: Sequence[SideBySide],
    network: Network,
    inputs: tuple[object, ...],
    bound: int,
    reuse_qubits: bool,
    caller: Caller | None = None,
) -> CompiledSideBySide:
    """Of each party's own `SideBySide`. Runs the shared programs; a circuit is traced when it is first needed."""
    kinds = {key: each.for_bound(bound) for key, each in {id(own.circuits): own for own in protocols}.items()}
    check_same_code([[(label, program) for label, (program, _) in own.items()] for own in kinds.values()])
    labels, protocols = list(kinds[id(protocols[0].circuits)]), tuple(protocols)
    setup = Setup((), network, inputs, bound, caller=caller, kept=Kept([protocols, kinds], inputs))
    with setup.kept.in_use():
        shared, tally = run_shared(protocols, setup)
        setup = replace(setup, shared=shared)
        places = _compilations(
            setup, list(kinds.values()), [list(kinds).index(id(own.circuits)) for own in protocols], reuse_qubits
        )
        instances = {}
        for label, name in zip(labels, _names(protocols[0], labels), strict=True):
            compilation, number = places[label]
            instances[label] = CompiledProtocol(
                network, compilation, deferred(Unbuilt(compilation, name, number)), label
            )
        combination, name = Combination(protocols, setup, instances), protocols[0].name
        compiled = CompiledSideBySide(network, name, bound, tally, combination, instances, deferred(combination))
        return completed(protocols[0], compiled, reuse_qubits)


def _compilations(
    setup: Setup, kinds: Sequence[Mapping[Hashable, tuple[PartyProgram, object]]], kind_of: list[int], reuse: bool
) -> dict[Hashable, tuple[Compilation, int]]:
    """Each label's compilation, which those with the same programs share, and the number of its setting there."""
    sharing = defaultdict(list)
    for label in kinds[0]:
        sharing[tuple(id(circuits[label][0]) for circuits in kinds)].append(label)
    places: dict[Hashable, tuple[Compilation, int]] = {}
    for labels in sharing.values():
        settings = [[circuits[label][1] for label in labels] for circuits in kinds]
        own = replace(
            setup,
            program=tuple(kinds[kind][labels[0]][0] for kind in kind_of),
            settings=[settings[kind] for kind in kind_of],
            caller=_caller_of_part(setup.caller, partial(_circuit_program, labels[0], setup.bound)),
        )
        compilation = Compilation(own, reuse)
        places |= {label: (compilation, number) for number, label in enumerate(labels)}
    return places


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
