"""Solitude verification (QSV), compiled: the paper's instances put through the general compiler.

QSV decides whether there is exactly one *contender*, a party with the input 1. It runs side by side an *instance*, one
circuit, for each *guess* (h, m) at the numbers of contenders and of parties, and T₀, a classical test of whether nobody
contends. The answer is true if somebody contends and every instance's *verdict* is true.

The paper variant evaluates a classical function of measured bits. Its circuits hold that function's *table*, or a
*call* of it, which only the sparse sampler can run; variants.py has the rule for which.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..adaptive.stage import OwnProtocol
from ..compiler.combination import Combination, combination_of
from ..compiler.compilation import Compilation
from ..compiler.compiled import Compiled, CompiledProtocol, shot_of
from ..compiler.side_by_side import Combined
from ..network.inputs import Inputs, contender_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..party.faults import Faults, allows_low_bound, checked_faults, disturbs_messages
from ..party.host import Shared
from ..party.setup import Setup
from ..party.traffic import Cost, Tally
from ..protocols.solitude import Guess, qsv_output
from ..results.decoder import Bits, bit_string, key_from_bits
from ..results.runs import Samples
from ..support.display import counted
from ..support.errors import InputError
from ..support.limits import check_memory, checked_bound
from ..support.storage import Document
from ..support.values import extended
from .instance_bits import output_bits
from .result import InstanceResult, Result
from .step_numbers import paper_step
from .variants import (
    PAPER_CALLS,
    USE_LEAN,
    ByGuess,
    answer_in,
    answers_are_right,
    beyond_tables,
    can_tabulate,
    describe,
    guess_name,
    has_slow_tables,
    protocol_named,
    with_one_guess,
)

_BYTES_PER_LINK_AND_ROUND = 170_000
"""The memory that the paper variant takes with calls, as measured on the network Surfnet."""


@dataclass(frozen=True, eq=False, repr=False)
class Instance(CompiledProtocol):
    """One run of :math:`Q_{h,m}`, where h guesses the number of contenders, and m (None if lean) that of the parties.

    A `Program` has them in `instances`. Its `decode` turns a key of Aer's `get_counts()` into each party's verdict.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> program.instances[2].h
        2
    """

    label: Guess = (0, None)
    _gives_records = True

    @property
    def h(self) -> int:
        """The guess at the number of contenders."""
        return self.label[0]

    @property
    def m(self) -> int | None:
        """The guess at the number of parties. None in the lean variant."""
        return self.label[1]

    def _outputs_of_key(self, key: str) -> tuple[bool, ...]:
        """What `decode` gives for a key of Aer's `get_counts()`: each party's verdict."""
        outcomes = super()._outputs_of_key(key)
        if any(outcome is None for outcome in outcomes):
            raise InputError(
                "Faults have left a party without a verdict in this instance. Use its replay(key).outputs."
            )
        return tuple(bool(outcome["verdict"]) for outcome in outcomes)

    def shot_of(self, key: str) -> Bits:
        """The clbits of one shot, from a key of Aer's `get_counts()`.

        The key may also come from the circuit that has a call in place of this one's table. Both circuits have the
        same measured bits, with which a key starts, and differ only in the stored bits after them.
        """
        key = str(key).replace(" ", "")
        compilation = self.compilation
        if len(key) != self.num_clbits and isinstance(compilation, Compilation) and compilation.trace.tables:
            measured_count = sum(map(len, self.layout.measured))
            outline_with_call = replace(compilation, policy=PAPER_CALLS).template.outline
            if len(key) == outline_with_call.num_clbits:
                key = key[:measured_count].ljust(self.num_clbits, "0")
        return super().shot_of(key)

    def table_error(self) -> InputError:
        return beyond_tables()

    def end_of_step(self, step: int) -> int:
        """The position of the first instruction of a later step. `step` is the paper's number, in either variant."""
        for position, label in enumerate(self.layout.steps):
            if paper_step(label) > step:
                return position
        return len(self.layout.steps)

    def label_text(self) -> str:
        return guess_name(self.label)

    def title(self) -> str:
        return f"Instance {self.label_text()}"


def _as_instances(parts: Combination) -> dict[Guess, Instance]:
    """Each of the circuits that the general compiler gives, as an `Instance`."""
    instances = {}
    for (h, m), part in parts.instances.items():
        name = f"lean_h{h}" if m is None else f"q_h{h}_m{m}"
        circuit = part.circuit if part.is_built else None  # Otherwise it is built when it is first asked for.
        instances[h, m] = Instance(part.network, part.compilation, name, part.setting, (h, m), circuit)
    return instances


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Program(Combined[Result]):
    """QSV for one network and input: a circuit for each guess, and T₀ beside them.

    `compile_solitude` makes it.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> len(program.instances)
        2
    """

    instances: ByGuess[Instance]
    inputs: tuple[int, ...]
    """Each party's input bit."""
    reuse_qubits: bool
    """Whether a measured qubit is used again."""
    _nobody: tuple[bool, ...]
    """Each party's output of T₀: whether nobody contends."""

    SECTION = "solitude"  # Its key in a bundle's manifest.

    @classmethod
    def of(cls, parts: Combination) -> Self:
        """Make the program from what the general compiler gives, with each of the circuits as an `Instance`."""
        instances = _as_instances(parts)
        setup = parts.setup
        return cls(
            network=setup.network,
            name=parts.protocols[0].name,
            bound=setup.bound,
            shared_tally=parts.shared_tally,
            combination=replace(parts, instances=instances),
            instances=ByGuess(instances),
            inputs=tuple(int(bit == 1) for bit in setup.inputs),
            reuse_qubits=parts.reuse_qubits,
            _nobody=tuple(bool(shared_outputs["t0"].value) for shared_outputs in setup.shared),
        )

    @classmethod
    def restored(cls, manifest: Document, network: Network, parts: list[CompiledProtocol]) -> Self:
        """Rebuild the program from its circuits, and from what `add_to_manifest` wrote."""
        section = manifest[cls.SECTION]
        instances = {(entry["h"], entry["m"]): part for entry, part in zip(manifest["circuits"], parts, strict=True)}
        shared_outputs = [{"t0": Shared(nobody, 0)} for nobody in section["t0"]]
        setup = Setup((), network, tuple(section["inputs"]), section["bound"], shared_outputs)
        protocols = [variant_named(section["variant"])] * network.size
        shared_tally = Tally(Cost(**section["shared_cost"]))
        return cls.of(Combination(protocols, setup, instances, shared_tally, section["reuse_qubits"]))

    def own_inputs(self) -> tuple[int, ...]:
        return self.inputs

    def is_answered_by(self, outputs: Iterable[int | Sequence[int] | None]) -> bool:
        """Whether every party gives the right answer, but for one that has crashed and so has the output None."""
        return answers_are_right(outputs, self.inputs)

    def add_to_manifest(self, manifest: Document) -> None:
        """Write each circuit's guess, and a section with the setting and the outputs of T₀."""
        for entry, (h, m) in zip(manifest["circuits"], self.instances, strict=True):
            entry.update(h=h, m=m)
        manifest[self.SECTION] = {
            "inputs": self.inputs,
            "bound": self.bound,
            "variant": self.variant,
            "reuse_qubits": self.reuse_qubits,
            "t0": self._nobody,
            "shared_cost": self.shared_tally.cost.to_json(),
        }

    def result_of(self, samples: Samples) -> Result:
        """Decode the measured bits into each instance's verdicts, and combine those with T₀ into the answers."""
        instances = {}
        verdicts = []
        for (guess, instance), bits in zip(self.instances.items(), samples.bits, strict=True):
            verdict, inconsistent, halted = output_bits(instance, bits, ("verdict", "inconsistent", "halted"))
            instances[guess] = InstanceResult.of(verdict, inconsistent, halted, key_from_bits(bits[0]))
            verdicts.append(verdict)
        # Like each verdict, this has a row for each party and a column for each shot.
        nobody = np.repeat(np.array(self._nobody)[:, None], samples.shots, axis=1)
        return Result(
            network=self.network,
            backend=samples.backend,
            noisy=samples.noisy,
            seed=samples.seed,
            cost=self.tally(samples.first_shot),
            inputs=self.inputs,
            bound=self.bound,
            variant=self.variant,
            instances=ByGuess(instances),
            answers=tuple(map(bit_string, qsv_output(nobody, verdicts))),
            seconds=samples.seconds,
            times=samples.times,
        )

    @property
    def variant(self) -> str:
        """The variant: "paper" or "lean"."""
        return self.name

    def table_error(self) -> InputError:
        return beyond_tables()

    def for_sampler(self) -> Self:
        """The same program with calls, if its tables would take long. One that was loaded or edited stays as it is."""
        if not has_slow_tables(self.variant, self.network.size) or self.has_calls:
            return self
        has_party_programs = len(self.compilations) == len(self.instances)
        if has_party_programs and all(part.is_as_compiled for part in self.parts):
            return self.of(self._parts_with_calls)  # A new one, so that an edit to its circuits stays its own.
        return self

    @cached_property
    def _parts_with_calls(self) -> Combination:
        """This program's parts compiled afresh, with calls in place of tables."""
        assert isinstance(self.combination, Combination)
        parts = replace(self.combination, instances=self.instances)
        return parts.under(PAPER_CALLS)

    def replay(self, result: Result, delay_seed: int | None = None) -> dict[str, bool]:
        """Each party's answer in the first shot of `result`, by passing all the messages again.

        With `delay_seed` the links are asynchronous, with random delays from that seed.
        """
        # A result of the circuits with calls is replayed on those, so that no slow table is built.
        program = self.for_sampler()
        if program is not self and list(map(len, result.first_shot[:1])) != [program.parts[0].num_clbits]:
            program = self
        outputs = program.outputs_by_messages(shot_of(program, result.first_shot), delay_seed)
        return {name: answer_in(output) for name, output in zip(self.network.names, outputs, strict=True)}

    def description(self) -> list[str]:
        return [describe(self.network, self.inputs, self.bound, self.variant)]

    def advice(self) -> str:
        """What to tell a user for whom this program is too large."""
        if self.variant == "paper":
            return "Use the lean variant (--variant lean), fewer contenders or a smaller network."
        return "Use fewer contenders or a smaller network."

    def title(self) -> str:
        return "Solitude verification"

    def __repr__(self) -> str:
        return (
            f"<Program: {self.variant} variant, {counted(self.network.size, 'party', 'parties')}, "
            f"bound {self.bound}, {counted(len(self.instances), 'instance')}>"
        )


def t0_outputs(program: Program) -> tuple[bool, ...]:
    """Each party's output of T₀, which is true if nobody contends."""
    return program._nobody


class Variant(OwnProtocol):
    """The protocol of the paper variant or the lean one, which compiles to a `Program`, also as a stage of another."""

    def program(self, parts: Combination) -> Compiled:
        """Make a `Program`; or, under faults, a general one, in which a party may be left without a verdict."""
        setup = parts.setup
        if not setup.is_disturbed:
            return self.without_faults(parts)
        if not can_tabulate(self.name, setup.network.size, setup.bound):
            raise beyond_tables()
        return super().program(replace(parts, instances=_as_instances(parts)))

    def without_faults(self, parts: Combination) -> Program:
        """Compile with tables if they are possible, and otherwise with calls."""
        network = parts.setup.network
        bound = parts.setup.bound
        if not can_tabulate(self.name, network.size, bound):
            check_memory(len(network.links) * bound * _BYTES_PER_LINK_AND_ROUND, "The paper variant", USE_LEAN)
            return Program.of(parts.under(PAPER_CALLS))
        program = Program.of(parts)
        # Slow tables wait until the run has been found to fit and to need them. All else is compiled at once.
        if not has_slow_tables(self.name, network.size):
            program.check()
        return program


def variant_named(name: str, parties: int = 1, bound: int = 1) -> Variant:
    """The variant "paper" or "lean". Raises if there is none of that name, or it cannot take a network this large."""
    return extended(protocol_named(name, parties, bound), Variant)


def compile_solitude(
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    variant: str = "paper",
    reuse_qubits: bool = True,
    *,
    contenders: Iterable[object] | None = None,
    low_bound: bool = False,
    faults: Faults | None = None,
) -> Program:
    """Compile the protocol that decides whether exactly one party has the input 1.

    Args:
        network: Anything that `load_network` takes.
        inputs: A bit for each party, as a string, a sequence, an array or a mapping from names.
        bound: The bound N on the number of parties that all of them know. The default is n.
        variant: "paper" or "lean".
        reuse_qubits: Measure garbage early and reuse its qubits. False gives the registers as written.
        contenders: In place of `inputs`, the names of the parties whose input is 1.
        low_bound: Let the bound be below n, to see what then goes wrong.
        faults: `faults(low_bound=True)` says the same. Crashes and lost messages go to `run`, `distribution` or
            `verify`, with the program that this returns.

    Returns:
        A `Program`, with a circuit for each guess in its `instances`.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> qsv.compile_solitude("ring:3", contenders=[0, 2], bound=4)
        <Program: paper variant, 3 parties, bound 4, 12 instances>
    """
    network = load_network(network)
    bits = contender_bits(network, inputs, contenders)
    if disturbs_messages(checked_faults(faults)):
        raise InputError(
            "A Program has an answer at every party, so it takes no crashes or losses. Compile it without them, and "
            "pass them with it, as in run(program, faults=...) or verify(program, faults=...)."
        )
    bound = checked_bound(bound, network.size, may_be_low=low_bound or allows_low_bound(faults))
    protocol = variant_named(variant, network.size, bound)
    parts = combination_of([protocol] * network.size, Setup((), network, bits, bound), reuse_qubits)
    return protocol.without_faults(parts)


def compile_instance(
    network: Network, inputs: tuple[int, ...], bound: int, variant: str, reuse: bool, guess: Guess
) -> Instance:
    """Compile the instance for one guess, without the others. `reuse` is `compile_solitude`'s `reuse_qubits`."""
    protocol = with_one_guess(variant_named(variant, network.size, bound), bound, guess)
    parts = combination_of([protocol] * network.size, Setup((), network, inputs, bound), reuse)
    return protocol.without_faults(parts).instances[guess]
