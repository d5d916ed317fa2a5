"""The programs of a `SideBySide`: those that are shared, one for each circuit, and the one that combines them."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from ..network.model import Network
from ..party.api import Party, PartyProgram
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.bits import Bit, RunLogic, bit_of
from ..party.host import Host, Shared
from ..party.logic import TRUE
from ..party.messages import own_copy
from ..party.requests import Caller, Copy, StageRequest
from ..party.setup import Setup
from ..party.side_by_side import SideBySide, check_same_code
from ..party.traffic import Meter, Tally, side_by_side
from ..results.decoder import Decoder, Outputs, plain_values
from ..support.errors import ProtocolError
from .classical.tabulate import CALLS, Policy
from .compilation import Compilation
from .compiled import CompiledProtocol


class Joint(NamedTuple):
    """The combined outputs. Variable k of the decoder is `sources[k]`: a part's number, and a literal of that part."""

    decoder: Decoder
    sources: list[tuple[int, int]]


@dataclass(frozen=True)
class Combination:
    """What the parties need to combine their outputs."""

    protocols: Sequence[SideBySide]
    """Each party's own."""
    setup: Setup
    """What all its programs have in common."""
    instances: Mapping[Any, CompiledProtocol]
    shared_tally: Tally
    reuse_qubits: bool

    def under(self, policy: Policy) -> "Combination":
        """The same, to be compiled afresh with this policy."""
        compilations: dict[object, Compilation] = {}
        for part in self.instances.values():
            # A user's trace is kept whole, since it cannot be made again later.
            model = None if self.setup.snapshot.is_users or policy != CALLS else next(iter(compilations.values()), None)
            if isinstance(part.compilation, Compilation) and part.compilation not in compilations:
                compilations[part.compilation] = replace(part.compilation, policy=policy, model=model)
        instances = {
            label: replace(part, compilation=compilations[part.compilation], circuit=None)
            for label, part in self.instances.items()
        }
        return replace(self, instances=instances)

    def joint(self) -> Joint:
        logic, outputs = RunLogic(), []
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
        return plain_values(tuple(self._combined(values, replace(self.setup, snapshot=ProgramSnapshot()))))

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
    return replace(setup, programs=programs, caller=_caller_of_part(setup.caller, choose))


def _caller_of_part(whole: Caller | None, choose: Callable[[SideBySide, int], PartyProgram]) -> Caller | None:
    if whole is None:
        return None

    def locate(request: StageRequest, party: int) -> tuple[PartyProgram, object]:
        protocol, own_input = whole.locate(request, party)
        return choose(protocol, party), own_input

    return whole._replace(locate=locate)


def _combine(combine: Callable[..., object], outputs: dict[Hashable, object], party: Party) -> object:
    return combine(party, own_copy(outputs))


def run_shared(
    protocols: Sequence[SideBySide], setup: Setup, delay_seed: int | None = None
) -> tuple[list[dict[str, Shared]], Tally]:
    """For each party, its output of each shared program; and their cost."""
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


def _names(protocol: SideBySide, labels: list[Hashable]) -> dict[Hashable, str]:
    """Names that differ, even as the names of files."""
    stem, *words = (re.sub(r"\W+", "_", str(each), flags=re.ASCII).strip("_")[:40] for each in (protocol.name, *labels))
    are_distinct = len({word.lower() for word in words}) == len(words)
    return {label: f"{stem or 'protocol'}_{words[at] if are_distinct else at}" for at, label in enumerate(labels)}


def combination_of(
    protocols: Sequence[SideBySide],
    network: Network,
    inputs: tuple[object, ...],
    bound: int,
    reuse_qubits: bool = True,
    caller: Caller | None = None,
    has_roles: bool = False,
) -> Combination:
    """Of each party's own `SideBySide`. Runs the shared programs; a circuit is traced when it is first needed."""
    # The program and the setting of each label, for each distinct `circuits` that the parties have.
    kinds = {key: each.for_bound(bound) for key, each in {id(own.circuits): own for own in protocols}.items()}
    check_same_code([[(label, program) for label, (program, _) in own.items()] for own in kinds.values()])
    protocols = tuple(protocols)
    setup = Setup(
        (),
        network,
        inputs,
        bound,
        caller=caller,
        snapshot=ProgramSnapshot([protocols, kinds], inputs),
        has_roles=has_roles,
    )
    with setup.snapshot.in_use():
        shared, tally = run_shared(protocols, setup)
    setup, keys = replace(setup, shared=shared), [id(own.circuits) for own in protocols]
    names, instances, sharing = _names(protocols[0], list(kinds[keys[0]])), {}, defaultdict(list)
    for label in names:
        sharing[tuple(id(circuits[label][0]) for circuits in kinds.values())].append(label)
    for labels in sharing.values():  # Those with the same programs share a compilation.
        settings = {key: [circuits[label][1] for label in labels] for key, circuits in kinds.items()}
        caller = _caller_of_part(setup.caller, partial(_circuit_program, labels[0], bound))
        programs = tuple(kinds[key][labels[0]][0] for key in keys)
        own = replace(setup, programs=programs, settings=[settings[key] for key in keys], caller=caller)
        compilation = Compilation(own, reuse_qubits)
        for setting, label in enumerate(labels):
            instances[label] = CompiledProtocol(network, compilation, names[label], setting, label)
    return Combination(protocols, setup, {label: instances[label] for label in names}, tally, reuse_qubits)
