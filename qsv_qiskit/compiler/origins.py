"""Where a compiled circuit comes from: a party program, or files. Circuits may share one origin."""

from dataclasses import dataclass, replace
from functools import cached_property

from ..party.setup import Setup
from ..party.traffic import Cost, Log, Tally
from ..support.errors import InputError
from ..support.limits import MAX_TABULATED_BITS
from ..support.workers import rare_collections
from .decoder import Bits, Decoder, plain_values
from .layout import Layout
from .lower import Blueprint, lower
from .replay import Answers, Replay, replay
from .schedule import as_written, for_reuse
from .trace import Kind, Trace, trace_program


@dataclass(frozen=True, eq=False)
class Traced:
    setup: Setup
    reuse_qubits: bool
    is_sketch: bool = False
    most_tabulated_bits: int = MAX_TABULATED_BITS
    answers: Answers | None = None
    """For one branch of a program that uses real values."""

    @classmethod
    def of(cls, trace: Trace, answers: Answers | None = None) -> "Traced":
        origin = cls(trace.setup, reuse_qubits=True, answers=answers)
        vars(origin)["trace"] = trace
        return origin

    @property
    def is_traced(self) -> bool:
        return "trace" in vars(self)

    @cached_property
    def sketch(self) -> "Traced":
        """With no table worked out, so its conditions are wrong. It serves only to judge the size."""
        return replace(self, is_sketch=True)

    @cached_property
    def trace(self) -> Trace:
        return trace_program(self.setup, self.is_sketch, self.most_tabulated_bits)

    @cached_property
    @rare_collections()
    def blueprint(self) -> Blueprint:
        schedule = (for_reuse if self.reuse_qubits else as_written)(self.setup.network, self.trace.ops)
        return lower(self.trace, schedule, self.reuse_qubits)

    @property
    def layout(self) -> Layout:
        return self.blueprint.layout

    @property
    def decoder(self) -> Decoder:
        return self.blueprint.decoder

    @property
    def rounds(self) -> int:
        return self.trace.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        """The cost of one shot, or over all outcomes."""
        if shot is None or not self.trace.tables:
            return self.trace.tally()
        return self.trace.tally_of({label: int(shot[clbit]) for label, clbit in self.clbit_of_variable.items()})

    @cached_property
    def clbit_of_variable(self) -> dict[int, int]:
        """Of the measurements."""
        clbits = [iter(own) for own in self.layout.measured]
        return {op.variable: next(clbits[op.party]) for op in self.trace.ops if op.kind is Kind.MEASURE}

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False, log: Log | None = None) -> Replay:
        outcomes = [shot[list(clbits)] for clbits in self.layout.measured]
        found = replay(self.setup, outcomes, delay_seed, self.answers, log or Log())
        return found if keep_bits else found._replace(outputs=plain_values(found.outputs))


@dataclass(frozen=True, eq=False)
class Loaded:
    layout: Layout
    decoder: Decoder
    cost: Cost

    @property
    def rounds(self) -> int:
        return self.cost.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        return Tally(self.cost)

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False) -> Replay:
        raise InputError("This was loaded from files, which hold no party program. Compile it afresh.")
