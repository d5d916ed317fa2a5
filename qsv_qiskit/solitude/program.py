"""Solitude verification, compiled: the paper's instances put through the general compiler."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..adaptive.stage import WithOwnProgram
from ..compiler.classical.tabulate import CALLS
from ..compiler.combination import Combination, combination_of
from ..compiler.compilation import Compilation
from ..compiler.compiled import CompiledProtocol, shot_of
from ..compiler.side_by_side import Combined
from ..network.inputs import Inputs, contender_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..party.host import Shared
from ..party.setup import Setup
from ..party.traffic import Cost, Tally
from ..protocols.solitude import Guess, qsv_output
from ..results.decoder import Bits, bit_string, key_from_bits
from ..results.runs import Samples
from ..simulation.actions import Action, Measurement
from ..support.display import counted
from ..support.errors import InputError
from ..support.limits import FEW_TABULATED_BITS, check_memory, checked_bound
from ..support.storage import Document
from ..support.values import extended
from .result import InstanceResult, Result
from .step_numbers import paper_step
from .variants import (
    USE_LEAN,
    ByGuess,
    answer_in,
    beyond_tables,
    can_tabulate,
    describe,
    guess_name,
    protocol_named,
    with_one_guess,
)

_BYTES_PER_LINK_AND_ROUND = 170_000
"""Of the paper variant with calls, as measured on Surfnet."""


@dataclass(frozen=True, eq=False, repr=False)
class Instance(CompiledProtocol):
    """One run of :math:`Q_{h,m}`, where h guesses the number of contenders, and m (None if lean) that of the parties.

    A `Program` has them in `instances`.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> program.instances[2].h
        2
    """

    label: Guess = (0, None)
    _gives_records = True

    @property
    def h(self) -> int:
        return self.label[0]

    @property
    def m(self) -> int | None:
        return self.label[1]

    def decode(self, key: str) -> tuple[bool, ...]:
        """Each party's verdict, from a key of Aer's `get_counts()`."""
        return tuple(bool(outcome["verdict"]) for outcome in super().decode(key))

    def shot_of(self, key: str) -> Bits:
        """It may come from the circuit with a call in place of this one's table. Both end on the same measured bits."""
        key, own = str(key).replace(" ", ""), self.compilation
        if len(key) != self.num_clbits and isinstance(own, Compilation) and own.trace.tables:
            measured = sum(map(len, self.layout.measured))
            if len(key) == replace(own, policy=CALLS).template.outline.num_clbits:
                key = key[:measured].ljust(self.num_clbits, "0")
        return super().shot_of(key)

    def table_error(self) -> InputError:
        return beyond_tables()

    def _literals(self, name: str) -> list[int]:
        """One bit of the outcome, at every party."""
        return [outcome[name].literal for outcome in self.decoder.outputs]

    def _output_bits(self, bits: Bits, *names: str) -> list[Bits]:
        """For each name, a row for each party and a column for each shot."""
        fields = list(map(self._literals, names))
        values = self.decoder.evaluate({literal for field in fields for literal in field}, bits)
        return [np.array([values[literal] for literal in field]) for field in fields]

    def _r_readouts(self, inputs: Sequence[int]) -> list[list[int]]:
        """The clbits into which each contender measures its R."""
        return [self.layout.clbits_named(party, "r") for party, bit in enumerate(inputs) if bit]

    def _r_registers(self, inputs: Sequence[int], actions: Iterable[Action]) -> list[tuple[int, int]]:
        """The two circuit qubits of each contender's R: those that it measures in step 6."""
        source = {action.clbit: action.qubit for action in actions if isinstance(action, Measurement)}
        readouts = self._r_readouts(inputs)
        if any(len(pair) != 2 or not source.keys() >= set(pair) for pair in readouts):
            raise InputError("a contender does not measure its register R")
        return [(source[first], source[second]) for first, second in readouts]

    def end_of_step(self, step: int) -> int:
        """The position of the first instruction of a later step. `step` is the paper's number, in either variant."""
        steps = self.layout.steps
        return next((position for position, label in enumerate(steps) if paper_step(label) > step), len(steps))

    def label_text(self) -> str:
        return guess_name(self.label)

    def title(self) -> str:
        return f"Instance {self.label_text()}"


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
    reuse_qubits: bool
    _nobody: tuple[bool, ...]
    """Each party's output of T₀."""

    SECTION = "solitude"

    @classmethod
    def of(cls, parts: Combination) -> Self:
        setup, variant, instances = parts.setup, parts.protocols[0].name, {}
        for (h, m), part in parts.instances.items():
            name = f"lean_h{h}" if m is None else f"q_h{h}_m{m}"
            circuit = part.circuit if part.is_built else None
            instances[h, m] = Instance(part.network, part.compilation, name, part.setting, (h, m), circuit)
        return cls(
            setup.network,
            variant,
            setup.bound,
            parts.shared_tally,
            replace(parts, instances=instances),
            instances=ByGuess(instances),
            inputs=tuple(int(bit == 1) for bit in setup.inputs),
            reuse_qubits=parts.reuse_qubits,
            _nobody=tuple(bool(own["t0"].value) for own in setup.shared),
        )

    @classmethod
    def restored(cls, manifest: Document, network: Network, parts: list[CompiledProtocol]) -> Self:
        section = manifest[cls.SECTION]
        instances = {(entry["h"], entry["m"]): part for entry, part in zip(manifest["circuits"], parts, strict=True)}
        shared = [{"t0": Shared(nobody, 0)} for nobody in section["t0"]]
        setup = Setup((), network, tuple(section["inputs"]), section["bound"], shared)
        protocols, tally = [variant_named(section["variant"])] * network.size, Tally(Cost(**section["shared_cost"]))
        return cls.of(Combination(protocols, setup, instances, tally, section["reuse_qubits"]))

    def own_inputs(self) -> tuple[int, ...]:
        return self.inputs

    def is_answered_by(self, outputs: Iterable[int | Sequence[int]]) -> bool:
        """Whether every party gives the right answer."""
        return all(answer_in(each) == (sum(self.inputs) == 1) for each in outputs)

    def add_to_manifest(self, manifest: Document) -> None:
        for entry, (h, m) in zip(manifest["circuits"], self.instances, strict=True):
            entry.update(h=h, m=m)
        manifest[self.SECTION] = {
            **{name: getattr(self, name) for name in ("inputs", "bound", "variant", "reuse_qubits")},
            "t0": self._nobody,
            "shared_cost": self.shared_tally.cost.to_json(),
        }

    def result_of(self, samples: Samples) -> Result:
        instances, verdicts = {}, []
        for (guess, instance), bits in zip(self.instances.items(), samples.bits, strict=True):
            verdict, inconsistent, halted = instance._output_bits(bits, "verdict", "inconsistent", "halted")
            instances[guess] = InstanceResult.of(verdict, inconsistent, halted, key_from_bits(bits[0]))
            verdicts.append(verdict)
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
        )

    @property
    def variant(self) -> str:
        return self.name

    def table_error(self) -> InputError:
        return beyond_tables()

    def for_sampler(self) -> Self:
        if self.variant != "paper" or self.network.size <= FEW_TABULATED_BITS or self.has_calls:
            return self
        is_as_compiled = len(self.compilations) == len(self.instances) and all(p.is_as_compiled for p in self.parts)
        return self._with_calls if is_as_compiled else self

    @cached_property
    def _with_calls(self) -> Self:
        assert isinstance(self.combination, Combination)
        return self.of(replace(self.combination, instances=self.instances).under(CALLS))

    def replay(self, result: Result, delay_seed: int | None = None) -> dict[str, bool]:
        """Each party's answer in the first shot of `result`, by passing all the messages again.

        With `delay_seed` the links are asynchronous, with random delays from that seed.
        """
        shot = shot_of(self, result.first_shot)
        return dict(zip(self.network.names, map(answer_in, self.outputs_by_messages(shot, delay_seed)), strict=True))

    def description(self) -> list[str]:
        return [describe(self.network, self.inputs, self.bound, self.variant)]

    def advice(self) -> str:
        lean = "the lean variant (--variant lean), " * (self.variant == "paper")
        return f"Use {lean}fewer contenders or a smaller network."

    def title(self) -> str:
        return "Solitude verification"

    def __repr__(self) -> str:
        return (
            f"<Program: {self.variant} variant, {counted(self.network.size, 'party', 'parties')}, "
            f"bound {self.bound}, {counted(len(self.instances), 'instance')}>"
        )


class Variant(WithOwnProgram):
    """A way to do QSV, which compiles to a `Program`."""

    def program(self, parts: Combination) -> Program:
        network, bound = parts.setup.network, parts.setup.bound
        if not can_tabulate(self.name, network.size, bound):
            check_memory(len(network.links) * bound * _BYTES_PER_LINK_AND_ROUND, "The paper variant", USE_LEAN)
            return Program.of(parts.under(CALLS))
        program = Program.of(parts)
        # Larger tables take minutes, so they wait until the run has been found to fit and to need them.
        if self.name == "lean" or program.network.size <= FEW_TABULATED_BITS:
            program.check()
        return program


def variant_named(name: str, parties: int = 1, bound: int = 1) -> Variant:
    return extended(protocol_named(name, parties, bound), Variant)


def compile_solitude(
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    variant: str = "paper",
    reuse_qubits: bool = True,
    *,
    contenders: Iterable[object] | None = None,
) -> Program:
    """Compile the protocol that decides whether exactly one party has the input 1.

    Args:
        network: Anything that `load_network` takes.
        inputs: A bit for each party, as a string, a sequence, an array or a mapping from names.
        bound: The bound N on the number of parties that all of them know. The default is n.
        variant: "paper" or "lean".
        reuse_qubits: Measure garbage early and reuse its qubits. False gives the registers as written.
        contenders: In place of `inputs`, the names of the parties whose input is 1.

    Returns:
        A `Program`, with a circuit for each guess in its `instances`.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> qsv.compile_solitude("ring:3", contenders=[0, 2], bound=4)
        <Program: paper variant, 3 parties, bound 4, 12 instances>
    """
    network = load_network(network)
    bits, bound = contender_bits(network, inputs, contenders), checked_bound(bound, network.size)
    protocol = variant_named(variant, network.size, bound)
    return protocol.program(combination_of([protocol] * network.size, network, bits, bound, reuse_qubits))


def compile_instance(
    network: Network, inputs: tuple[int, ...], bound: int, variant: str, reuse: bool, guess: Guess
) -> Instance:
    alone = with_one_guess(variant_named(variant, network.size, bound), bound, guess)
    return alone.program(combination_of([alone] * network.size, network, inputs, bound, reuse)).instances[guess]
