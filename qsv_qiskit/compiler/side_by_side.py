"""A compiled `SideBySide`: a circuit for each label, and how each party combines their outputs.

Each circuit is a *part*, and a *shot* is an array of clbits for each part. Beside the parts run the classical *shared*
programs, and at the end each party's `combine` turns its outputs of the parts into its final output. A `Combination`
holds these programs and can run them. A *decoder* computes outputs from bits without any program: it has a *literal*,
an int that names a Boolean expression, for each bit of the outputs. The `Joint` decoder does so for `combine`.
"""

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
    """The base of compiled programs that have a circuit for each label, and combine the circuits' outputs.

    From `Compiled` it has the `network`, and the `compilations` that make the parts' circuits.
    """

    name: str
    """The name of the protocol."""
    bound: int
    """The bound N on the number of parties, which all of them know."""
    shared_tally: Tally
    """The cost of the classical programs that run once, beside all circuits."""
    combination: Combination | Joint
    """How the outputs are combined. A user's program that was read from files has only the `Joint` decoder."""
    instances: Mapping[Any, CompiledProtocol]
    """The circuit of each label."""

    @cached_property
    def joint(self) -> Joint:
        """The decoder that takes the bits in the parts' outputs to the parties' final outputs."""
        if isinstance(self.combination, Joint):
            return self.combination
        return self.combination.joint()

    @property
    def parts(self) -> Sequence[CompiledProtocol]:
        """The circuits, in the order of their labels."""
        return list(self.instances.values())

    @property
    def round_count(self) -> int:
        """The rounds of the longest circuit or shared program."""
        return max(super().round_count, self.shared_tally.known.rounds)

    def outputs_of(self, samples: Sequence[Bits], shots: int) -> list[Outputs]:
        """Return the parties' final outputs in each shot, from each part's measured bits."""
        parts_with_bits = list(zip(self.parts, samples, strict=True))
        combination = self.combination
        # To run `combine` on one shot is far cheaper than to build the joint decoder. That of a user's protocol,
        # though, was built when it was compiled.
        if shots == 1 and isinstance(combination, Combination):
            is_users_protocol = combination.setup.snapshot.is_users
            if not is_users_protocol:
                outputs_by_part = [part.decoder.decode_to_bits(bits[0]) for part, bits in parts_with_bits]
                return [combination.of_one_shot(outputs_by_part)]

        values_by_part = [part.decoder.evaluate(part.decoder.literals, bits) for part, bits in parts_with_bits]
        # Each variable of the joint decoder is one literal of one part.
        values_by_variable = [values_by_part[part_index][literal] for part_index, literal in self.joint.sources]
        # The reshaping keeps a row for each shot where there is no variable.
        values_by_shot = np.array(values_by_variable, dtype=bool).reshape(-1, shots).T
        return self.joint.decoder.decode(values_by_shot)

    def outputs_by_messages(self, shot: Sequence[Bits], delay_seed: int | None) -> Outputs:
        """Return the parties' final outputs in one shot, by running the parts, the shared programs and `combine`."""
        outputs_by_part = [
            part.compilation.replay(bits, delay_seed, keep_bits=True).outputs
            for part, bits in zip(self.parts, shot, strict=True)
        ]
        if isinstance(self.combination, Joint):
            raise ProtocolError("This was loaded from files, which hold no party program. Compile it afresh.")
        # If the user has changed the programs' variables since compiling, the copier puts the old values back.
        with self.combination.setup.snapshot.in_use() as copier:
            combination = self.combination.copied(copier)
            # The check that parties share nothing but messages was made then. An empty snapshot turns it off.
            unaudited = replace(combination.setup, snapshot=ProgramSnapshot())
            shared, _ = run_shared(combination.protocols, unaudited, delay_seed)
            combination = replace(combination, setup=replace(combination.setup, shared=shared))
            return combination.of_one_shot(outputs_by_part)

    def check_with_plain_values(self, shot: Sequence[Bits]) -> None:
        """Refuse the program if a part, or `combine`, does something else with these values than was compiled."""
        compilations = self.compilations
        if not isinstance(self.combination, Combination) or len(compilations) != len(shot):
            return  # It was read from files, so there is no program to run.
        outputs_by_part = [compilation.rerun(bits) for compilation, bits in zip(compilations, shot, strict=True)]
        # A copy of the user's code as it was when it was compiled, which prints nothing.
        silent_copy = self.combination.copied(self.combination.setup.snapshot.copier(is_quiet=True))
        plain_outputs = silent_copy.of_one_shot(outputs_by_part)
        (decoded_outputs,) = self.outputs_of([bits[np.newaxis] for bits in shot], shots=1)
        check_same_outputs(plain_outputs, decoded_outputs)

    def tally(self, shot: Sequence[Bits] | None = None) -> Tally:
        """Return the cost of the shared programs and all parts in one shot; or, without one, the most in any shot.

        What they send adds up, and the rounds are those of the longest.
        """
        bits_by_part = [None] * len(self.parts) if shot is None else shot
        tallies = [part.compilation.tally(bits) for part, bits in zip(self.parts, bits_by_part, strict=True)]
        return side_by_side([self.shared_tally, *tallies])

    def title(self) -> str:
        """Return the heading of its summary."""
        return f"Protocol {self.name}"

    def __repr__(self) -> str:
        return f"<{self.title()}: {counted(len(self.instances), 'circuit')} side by side>"

    def summary(self) -> Summary:
        """Return what is printed: a table with the size of each circuit."""
        rows = [
            (part.label_text(), len(part.layout.round_ends), part.outline.num_qubits, len(part.outline.data))
            for part in self.parts
        ]
        table = Table(("instance", "rounds", "qubits", "operations"), rows)
        return Summary(f"{self.title()}: {counted(len(rows), 'instance')}", self.description(), [table])


@dataclass(frozen=True, eq=False, repr=False)
class CompiledSideBySide(Combined[ProtocolResult]):
    """What `compile_protocol` makes of a `SideBySide`. Its `instances` has a `CompiledProtocol` for each label."""

    SECTION = "side_by_side"
    """The key under which the *manifest*, the JSON file of an export, holds what is special to this kind of program."""

    @classmethod
    def of(cls, parts: Combination) -> Self:
        """Compile every circuit and the joint decoder at once, so that a fault shows here and not in a later run."""
        compiled = cls(
            network=parts.setup.network,
            name=parts.protocols[0].name,
            bound=parts.setup.bound,
            shared_tally=parts.shared_tally,
            combination=parts,
            instances=parts.instances,
        )
        # What the programs change in their own variables within this block is not later taken for a change by the user.
        with parts.setup.snapshot.in_use():
            # Reading a layout compiles that part. `returned` has the qubits in its outputs.
            if any(part.layout.returned for part in compiled.parts):
                raise ProtocolError("A circuit of a SideBySide returned a qubit. Measure it, and return the bit.")
            _ = compiled.joint  # Reading it builds it.
        spot_check(compiled)  # It runs a user's programs on a few outcomes, to see that they agree with the circuits.
        return compiled

    def description(self) -> list[str]:
        """Return the sentences on its faults, which each of its circuits has too."""
        return self.parts[0].description() if self.parts else []

    def result_of(self, samples: Samples) -> ProtocolResult:
        """Decode the measured bits of a run into its result."""
        return protocol_result(self, samples)

    def add_to_manifest(self, manifest: Document) -> None:
        """Write the labels, the joint decoder and the cost of the shared programs."""
        parts = self.parts
        # Literals change when a decoder is read again, so each goes by its index in its decoder's `literals`.
        sources = [
            (part_index, parts[part_index].decoder.literals.index(literal))
            for part_index, literal in self.joint.sources
        ]
        manifest[self.SECTION] = {
            "name": self.name,
            "bound": self.bound,
            "labels": encoded(list(self.instances)),
            "decoder": self.joint.decoder.to_json(),
            "sources": sources,
            "shared_cost": self.shared_tally.cost.to_json(),
        }

    @classmethod
    def restored(cls, manifest: Document, network: Network, parts: list[CompiledProtocol]) -> Self:
        """Rebuild the program from what `add_to_manifest` wrote, and from its parts, which were read already."""
        section = manifest[cls.SECTION]
        labels = decoded(section["labels"])
        instances = {label: replace(part, label=label) for label, part in zip(labels, parts, strict=True)}
        sources = [
            (part_index, parts[part_index].decoder.literals[literal_index])
            for part_index, literal_index in section["sources"]
        ]
        joint = Joint(Decoder.from_json(section["decoder"]), sources)
        shared_tally = Tally(Cost(**section["shared_cost"]))
        return cls(network, section["name"], section["bound"], shared_tally, joint, instances)
