"""The steps from a setup to its circuits, each taken when it is first needed; or what files hold of them."""

from dataclasses import dataclass, replace
from functools import cached_property

from ..party.bits import literal_of
from ..party.setup import Setup
from ..party.traffic import Cost, Log, Tally
from ..support.errors import InputError
from ..support.limits import MAX_TABULATED_BITS
from ..support.workers import rare_collections
from .decoder import Bits, Outputs, plain_values
from .lower import Template, lower
from .replay import Replay, check_same_outputs, replay, rerun
from .schedule import as_written, for_reuse
from .stores import with_stores
from .trace import Kind, Trace, trace_program


@dataclass(frozen=True, eq=False)
class Compilation:
    """Circuits that differ only in the settings of their tunable gates share one."""

    setup: Setup
    reuse_qubits: bool
    is_sketch: bool = False
    most_tabulated_bits: int = MAX_TABULATED_BITS
    recorded: Trace | None = None
    """The trace of one branch of a program that uses real values."""

    @property
    def is_traced(self) -> bool:
        return self.recorded is not None or "trace" in self.__dict__

    @cached_property
    def sketch(self) -> "Compilation":
        """With no table worked out, so its conditions are wrong. It serves only to judge the size."""
        return replace(self, is_sketch=True)

    @cached_property
    def trace(self) -> Trace:
        return self.recorded or trace_program(self.setup, self.is_sketch, self.most_tabulated_bits)

    @cached_property
    @rare_collections()
    def template(self) -> Template:
        trace = replace(self.trace, ops=with_stores(self.trace.ops, self.trace.logic))
        schedule = (for_reuse if self.reuse_qubits else as_written)(self.setup.network, trace.ops)
        return lower(trace, schedule, self.reuse_qubits)

    @property
    def rounds(self) -> int:
        return self.trace.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        """The cost of one shot, or over all outcomes."""
        if shot is None or not (self.trace.tables or self.trace.numbers):
            return self.trace.tally()
        return self.trace.tally_of(self._measured(shot))

    @cached_property
    def clbit_of_variable(self) -> dict[int, int]:
        """Of the measurements."""
        clbits = [iter(own) for own in self.template.layout.measured]
        return {op.variable: next(clbits[op.party]) for op in self.trace.ops if op.kind is Kind.MEASURE}

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False, log: Log | None = None) -> Replay:
        given = list(map(literal_of, self.trace.given))
        if given and not all(self.trace.logic.values(given, self._measured(shot)).values()):
            raise InputError(
                "These circuits are of one branch, and this outcome is of another. Use the result's first_shot."
            )
        with self.setup.kept.in_use() as copy:
            found = replay(self.setup.copied(copy), self._outcomes(shot), delay_seed, self.trace.answers, log or Log())
        check_same_outputs(found.outputs, self.template.decoder.decode(shot[None])[0])
        return found if keep_bits else found._replace(outputs=plain_values(found.outputs))

    def rerun(self, shot: Bits) -> Outputs:
        """The outputs with their bits, of a silent run with these values that does all that the trace does."""
        setup = self.setup.copied(self.setup.kept.copier())
        outputs = rerun(setup, self._outcomes(shot), self.trace, self._measured(shot))
        check_same_outputs(outputs, self.template.decoder.decode(shot[None])[0])
        return outputs

    def _outcomes(self, shot: Bits) -> list[Bits]:
        return [shot[list(clbits)] for clbits in self.template.layout.measured]

    def _measured(self, shot: Bits) -> dict[int, int]:
        return {label: int(shot[clbit]) for label, clbit in self.clbit_of_variable.items()}


@dataclass(frozen=True, eq=False)
class Loaded:
    template: Template
    """Its outline has the registers alone."""
    cost: Cost
    recorded = None

    @property
    def rounds(self) -> int:
        return self.cost.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        return Tally(self.cost)

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False) -> Replay:
        raise InputError("This was loaded from files, which hold no party program. Compile it afresh.")
