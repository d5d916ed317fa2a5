"""Take a `SideBySide` apart into the programs that it consists of, and combine their outputs again.

A `SideBySide` has three kinds of program:

- The *shared* programs are classical. Each runs once, and all other programs can read its output.
- Each *label* has a program that becomes a circuit of its own, which is one *part* of the compiled protocol.
- `combine` takes one party's outputs of all the circuits, and gives that party's final output.

To decode many shots, `combine` is run once on symbolic bits. If the circuits "a" and "b" each give a party one bit, and
`combine` returns their XOR, we get a `Joint` decoder for "variable 0 XOR variable 1", with a list that says which bit
of which part each variable is. A *literal* is an int that names such an expression (party/logic.py).

A `Setup` is programs with their network and inputs. Its `snapshot` holds the variables of a user's code. With one, a
run can be *audited*: each party is run again, to see that the parties share nothing but messages. A *stage* is a
`party.stage`, by which running parties ask for sub-protocols such as a `SideBySide`; they are then its `Caller`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from ..party.api import Party, PartyProgram
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.bits import Bit, RunLogic, bit_of
from ..party.host import Host, Shared
from ..party.logic import FALSE, TRUE
from ..party.messages import own_copy
from ..party.requests import Caller, Copy, StageRequest
from ..party.setup import Setup
from ..party.side_by_side import SideBySide, check_same_code
from ..party.traffic import Meter, Tally, side_by_side
from ..results.decoder import Decoder, Outputs, plain_values
from ..support.errors import ProtocolError
from .classical.families import with_sealed_sub_protocol
from .classical.tabulate import Policy
from .compilation import Compilation
from .compiled import CompiledProtocol

_ChooseProgram = Callable[[SideBySide, int], PartyProgram]
"""Picks one of the programs of a party's `SideBySide`, given that and the party's index."""
_Circuits = Mapping[Hashable, tuple[PartyProgram, object]]
"""Each label's program and *setting*: the value, such as an angle, that fills in the gates which it leaves open.

Labels that have one program and differ only in their settings are compiled once.
"""

_LONGEST_WORD = 40
"""The most characters that the protocol's name, or a label, takes in the name of a circuit."""


class Joint(NamedTuple):
    """The decoder of the combined outputs, whose variables are bits in the outputs of the parts."""

    decoder: Decoder
    sources: list[tuple[int, int]]
    """For each variable of the decoder: the index of a part, and a literal of that part's decoder."""


@dataclass(frozen=True)
class Combination:
    """A `SideBySide` whose shared programs have run: its circuits, and what is needed to combine their outputs."""

    protocols: Sequence[SideBySide]
    """Each party's own `SideBySide`."""
    setup: Setup
    """What all its programs have in common: the network, the inputs and the shared outputs. It has no programs."""
    instances: Mapping[Any, CompiledProtocol]
    """The circuit of each label. The labels are of the user's choosing."""
    shared_tally: Tally
    """The cost of the shared programs."""
    reuse_qubits: bool
    """Whether its circuits were compiled to measure early and use qubits again."""

    def under(self, policy: Policy) -> "Combination":
        """Return a copy whose circuits will be compiled afresh, with this policy for classical functions."""
        old_compilations = []
        for part in self.instances.values():
            assert isinstance(part.compilation, Compilation)  # A circuit from files cannot be compiled afresh.
            old_compilations.append(part.compilation)
        model = None
        if policy.family and old_compilations:  # Only one program is traced, as the *model* of all.
            first = old_compilations[0]
            model = replace(first, setup=with_sealed_sub_protocol(first.setup), policy=policy, model=None)
        # Several parts may share one.
        new_compilations: dict[object, Compilation] = {
            old: replace(old, policy=policy, model=model) for old in dict.fromkeys(old_compilations)
        }
        instances = {
            label: replace(part, compilation=new_compilations[part.compilation], circuit=None)
            for label, part in self.instances.items()
        }
        return replace(self, instances=instances)

    def joint(self) -> Joint:
        """Run `combine` with a new variable for each bit in the parts' outputs, and return the resulting decoder."""
        logic = RunLogic()
        sources: list[tuple[int, int]] = []
        outputs_by_part = []
        for part_index, part in enumerate(self.instances.values()):
            bits = {FALSE: Bit(FALSE), TRUE: Bit(TRUE)}
            for literal in part.decoder.literals:
                if literal not in (FALSE, TRUE):
                    bits[literal] = bit_of(logic, logic.variable(len(sources)))
                    sources.append((part_index, literal))
            outputs_by_part.append(part.decoder.filled(bits))  # The part's outputs, with these bits for its literals.
        combined_outputs = self._run_combine(outputs_by_part, self.setup)
        return Joint(Decoder.of(logic, combined_outputs), sources)

    def of_one_shot(self, values: Sequence[Outputs]) -> Outputs:
        """Return the parties' final outputs, given each part's outputs in one shot."""
        return plain_values(self.combined(values))

    def combined(self, outputs_by_part: Sequence[Outputs]) -> Outputs:
        """Return the parties' final outputs, given each part's outputs, whose bits need not have values."""
        unaudited = replace(self.setup, snapshot=ProgramSnapshot())  # An empty snapshot turns the audit off.
        return tuple(self._run_combine(outputs_by_part, unaudited))

    def copied(self, copy: Copy) -> "Combination":
        """Return the same with the user's functions and values passed through `copy`.

        A replay uses it to run the shared programs and `combine` as they were when they were compiled, whatever the
        user has changed since. The circuits are left as they are, since each compilation makes its own copy.
        """
        return replace(self, protocols=copy(self.protocols), setup=self.setup.copied(copy))

    @property
    def _round_count(self) -> int:
        """The rounds of the longest circuit or shared program, after which the parties combine their outputs."""
        rounds_of_circuits = [part.compilation.rounds for part in self.instances.values()]
        return max([self.shared_tally.known.rounds, *rounds_of_circuits])

    def _run_combine(self, outputs_by_part: Sequence[Outputs], setup: Setup) -> list[object]:
        """Run each party's `combine` on its outputs of the parts, and return what each gives."""

        def choose(protocol: SideBySide, party: int) -> PartyProgram:
            labelled = zip(self.instances, outputs_by_part, strict=True)
            outputs_by_label = {label: outputs[party] for label, outputs in labelled}
            return partial(_combine_as_program, protocol.combine, outputs_by_label)

        hosts = []
        for shared_outputs in setup.shared:
            # The shared programs are over by now, so their outputs are known from the start.
            hosts.append(Host({name: Shared(output.value, rounds=0) for name, output in shared_outputs.items()}))
        if setup.faults is not None:
            setup = replace(setup, faults=setup.faults.after(self._round_count))
        finished = _setup_of_program(setup, self.protocols, choose).run(hosts, audited=True)
        if finished.rounds:
            raise ProtocolError("The combine function of a SideBySide may take no round. Move that into a circuit.")
        return finished.outputs


def combination_of(protocols: Sequence[SideBySide], setting: Setup, reuse_qubits: bool = True) -> Combination:
    """Run the shared programs of each party's own `SideBySide`, and set up a circuit for each label.

    A circuit is compiled only when it is first needed. The `setting` has all but the programs: the network, the inputs,
    the bound N on which the labels may depend, any faults, and the `caller` if this runs within a stage.
    """
    # Parties mostly have one and the same `circuits`. Each distinct one is a *variant*, and is evaluated only once.
    variant_of_party = [id(protocol.circuits) for protocol in protocols]
    protocol_of_variant = dict(zip(variant_of_party, protocols, strict=True))
    variants = {variant: protocol.for_bound(setting.bound) for variant, protocol in protocol_of_variant.items()}
    # All variants must have the same labels, and the same code under each. They may differ in closures and settings.
    check_same_code([_labelled_programs(circuits) for circuits in variants.values()])

    protocols = tuple(protocols)
    snapshot = ProgramSnapshot([protocols, variants], setting.inputs)
    setup = replace(setting, programs=(), snapshot=snapshot)
    with snapshot.in_use():  # What the programs change in here is not later taken for a change by the user.
        shared, shared_tally = run_shared(protocols, setup)
    setup = replace(setup, shared=shared)

    labels = list(variants[variant_of_party[0]])
    names = _circuit_names(protocols[0], labels)
    instances = {}
    for group in _group_by_programs(labels, variants):
        compilation = Compilation(_setup_of_circuits(setup, group, variants, variant_of_party), reuse_qubits)
        for place, label in enumerate(group):  # A circuit knows its setting by that place.
            instances[label] = CompiledProtocol(setup.network, compilation, names[label], setting=place, label=label)
    in_order_of_labels = {label: instances[label] for label in labels}
    return Combination(protocols, setup, in_order_of_labels, shared_tally, reuse_qubits)


def run_shared(
    protocols: Sequence[SideBySide], setup: Setup, delay_seed: int | None = None
) -> tuple[list[dict[str, Shared]], Tally]:
    """Run the shared programs. Return each party's outputs by the programs' names, and the cost of them all.

    With `delay_seed` the links are asynchronous. The programs run in the same rounds, so the longest sets the rounds.
    """
    outputs_by_party: list[dict[str, Shared]] = [{} for _ in protocols]
    tallies = []
    setting = replace(setup, shared=(), faults=setup.inner_faults())
    for name in protocols[0].shared:
        meter = Meter()
        program_setup = _setup_of_program(setting, protocols, partial(_shared_program, name))
        outputs, rounds = program_setup.run(observer=meter, delay_seed=delay_seed, audited=True)
        for outputs_by_name, output in zip(outputs_by_party, outputs, strict=True):
            outputs_by_name[name] = Shared(own_copy(output), rounds)
        tallies.append(meter.tally(rounds))
    return outputs_by_party, side_by_side(tallies)


def _labelled_programs(circuits: _Circuits) -> list[tuple[Hashable, PartyProgram]]:
    return [(label, program) for label, (program, _) in circuits.items()]


def _group_by_programs(labels: Sequence[Hashable], variants: Mapping[int, _Circuits]) -> list[list[Hashable]]:
    """Group the labels whose programs are the same objects at every party. Each group shares a compilation."""
    groups = defaultdict(list)
    for label in labels:
        programs_and_settings = [circuits[label] for circuits in variants.values()]
        identities = tuple(id(program) for program, _ in programs_and_settings)
        groups[identities].append(label)
    return list(groups.values())


def _setup_of_circuits(
    setup: Setup, labels: Sequence[Hashable], variants: Mapping[int, _Circuits], variant_of_party: Sequence[int]
) -> Setup:
    """Return the setup of labels that have the same program, with that program and the setting of each label."""
    program_of_variant = {}
    settings_of_variant = {}  # Parties of one variant share this list, so that their tunable gates are made once.
    for variant, circuits in variants.items():
        programs_and_settings = [circuits[label] for label in labels]
        program_of_variant[variant], _ = programs_and_settings[0]
        settings_of_variant[variant] = [setting for _, setting in programs_and_settings]
    return replace(
        setup,
        programs=tuple(program_of_variant[variant] for variant in variant_of_party),
        settings=[settings_of_variant[variant] for variant in variant_of_party],
        caller=_caller_of_program(setup.caller, partial(_circuit_program, labels[0], setup.bound)),
        faults=setup.inner_faults(),
    )


def _setup_of_program(setup: Setup, protocols: Sequence[SideBySide], choose: _ChooseProgram) -> Setup:
    """Return the setup in which each party runs the program that `choose` picks from its `SideBySide`."""
    programs = tuple(choose(protocol, party) for party, protocol in enumerate(protocols))
    return replace(setup, programs=programs, caller=_caller_of_program(setup.caller, choose))


def _caller_of_program(caller: Caller | None, choose: _ChooseProgram) -> Caller | None:
    """Narrow the caller of a whole `SideBySide` to one of its programs.

    The audit of a party that asked for a stage repeats each program that ran in it, and uses `Caller.locate` to find
    that program in the party's request.
    """
    if caller is None:
        return None

    def locate(request: StageRequest, party: int) -> tuple[PartyProgram, object]:
        protocol, party_input = caller.locate(request, party)
        return choose(protocol, party), party_input

    return caller._replace(locate=locate)


def _shared_program(name: str, protocol: SideBySide, party: int) -> PartyProgram:
    """Pick the shared program of this name. With `name` bound, this is a `_ChooseProgram`."""
    return protocol.shared[name]


def _circuit_program(label: Hashable, bound: int, protocol: SideBySide, party: int) -> PartyProgram:
    """Pick the program of this label. Given its first two arguments, this is a `_ChooseProgram`."""
    program, _ = protocol.for_bound(bound)[label]
    return program


def _combine_as_program(combine: Callable[..., object], outputs: dict[Hashable, object], party: Party) -> object:
    """Call `combine` on a copy of the outputs. With its first two arguments bound, this is a party program."""
    return combine(party, own_copy(outputs))


def _circuit_names(protocol: SideBySide, labels: Sequence[Hashable]) -> dict[Hashable, str]:
    """Name each label's circuit after the protocol and the label, as in "vote_a".

    The names must differ even as the names of files, whose case may be ignored. If they collide, they are numbered.
    """
    stem = _as_word(protocol.name) or "protocol"
    endings = [_as_word(label) for label in labels]
    if len({ending.lower() for ending in endings}) < len(endings):
        endings = [str(index) for index in range(len(labels))]
    return {label: f"{stem}_{ending}" for label, ending in zip(labels, endings, strict=True)}


def _as_word(value: object) -> str:
    """Write a value in a few ASCII letters, digits and underscores."""
    word = re.sub(r"\W+", "_", str(value), flags=re.ASCII).strip("_")
    return word[:_LONGEST_WORD]
