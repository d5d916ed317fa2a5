"""The steps from a setup to its circuits, each taken when it is first needed; or what files hold of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..party.bits import literal_of
from ..party.measured_numbers import number_of
from ..party.setup import Setup
from ..party.traffic import Cost, Log, Tally, side_by_side
from ..results.decoder import Bits, Outputs, plain_values
from ..simulation.parsing import needs_table
from ..support.errors import InputError
from ..support.workers import rare_collections
from .classical.tabulate import TABLES, Policy
from .lower import Template, lower
from .replay import Replay, check_same_outputs, replay, rerun
from .schedule import as_written, for_reuse
from .stores import with_stores
from .trace import Kind, Trace, trace_program
from .trace_difference import TraceDifference, likeness_of


@dataclass(frozen=True, eq=False)
class Compilation:
    """Circuits that differ only in the settings of their tunable gates share one."""

    setup: Setup
    reuse_qubits: bool
    policy: Policy = TABLES
    recorded: Trace | None = None
    """The trace of one branch of a program that uses real values."""
    model: "Compilation | None" = None
    """One whose template this shares, if their traces turn out to be alike."""
    origin: "Compilation | None" = None
    """One whose trace this lowers in another way."""

    @property
    def is_traced(self) -> bool:
        return self.recorded is not None or "_traced" in self.__dict__

    @cached_property
    def sketch(self) -> "Compilation":
        """With no table worked out, so its conditions are wrong. It serves only to judge the size."""
        return replace(self, policy=self.policy._replace(is_sketch=True))

    @cached_property
    def as_written(self) -> "Compilation":
        """With every operation in the round in which the program has it. The program is not run again."""
        if not self.reuse_qubits:
            return self
        return replace(self, reuse_qubits=False, origin=self, model=self.model and self.model.as_written)

    @property
    def trace(self) -> Trace:
        return self._traced[0]

    @cached_property
    def _traced(self) -> tuple[Trace, TraceDifference | None]:
        """Of a trace that is like the model's, the operations are not kept twice: they take most of the memory."""
        if self.origin:
            return self.origin._traced
        own = self.recorded or trace_program(self.setup, self.policy)
        if self.model is None or (likeness := likeness_of(own, model := self.model.trace)) is None:
            return own, None
        return replace(own, ops=model.ops, logic=model.logic, outputs=model.outputs), likeness

    @property
    def has_calls(self) -> bool:
        return self.policy.may_call and bool(self.trace.calls)

    @cached_property
    @rare_collections()
    def template(self) -> Template:
        if self.model and (likeness := self._traced[1]):
            return likeness.template(self.model.template, self.trace)
        trace = replace(self.trace, ops=with_stores(self.trace.ops, self.trace.logic))
        schedule = (for_reuse if self.reuse_qubits else as_written)(self.setup.network, trace.ops)
        return lower(trace, schedule, self.reuse_qubits)

    @property
    def rounds(self) -> int:
        return self.trace.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        """The cost of one shot, or over all outcomes."""
        trace = self.trace
        if shot is None:
            if trace.calls:
                raise needs_table()
            return trace.tally()
        tallies = [trace.tally_of(self._measured(shot)) if trace.tables or trace.numbers else trace.tally()]
        for call in trace.calls:
            clbits = (self.template.clbit_of_label[trace.logic.support(each)[0]] for each in call.variables)
            tallies.append(call.tally(number_of(int(shot[clbit]) for clbit in clbits)))
        return side_by_side(tallies) if trace.calls else tallies[0]

    @cached_property
    def clbit_of_variable(self) -> dict[int, int]:
        """Of the measurements, and the results of calls."""
        clbits = self.template.clbit_of_label
        return {op.variable: clbits[op.variable] for op in self.trace.ops if op.kind in (Kind.MEASURE, Kind.RESULT)}

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False, log: Log | None = None) -> Replay:
        given = list(map(literal_of, self.trace.given))
        if given and not all(self.trace.logic.values(given, self._measured(shot)).values()):
            raise InputError(
                "These circuits are of one branch, and this outcome is of another. Use the result's first_shot."
            )
        with self.setup.snapshot.in_use() as copy:
            found = replay(self.setup.copied(copy), self._outcomes(shot), delay_seed, self.trace.answers, log or Log())
        check_same_outputs(found.outputs, self.template.decoder.decode(shot[None])[0])
        return found if keep_bits else found._replace(outputs=plain_values(found.outputs))

    def rerun(self, shot: Bits) -> Outputs:
        """The outputs with their bits, of a silent run with these values that does all that the trace does."""
        setup = self.setup.copied(self.setup.snapshot.copier())
        outputs = rerun(setup, self._outcomes(shot), self.trace, self._measured(shot))
        check_same_outputs(outputs, self.template.decoder.decode(shot[None])[0])
        return outputs

    def shot_with(self, measured: Mapping[int, int]) -> Bits:
        """The clbits of a run whose measurements, by their labels, had these outcomes."""
        values = self.trace.with_stored(measured, runs_calls=True)
        self.trace.check_rounding(values)
        shot = np.zeros(self.template.outline.num_clbits, dtype=bool)
        for label, value in values.items():
            shot[self.template.clbit_of_label[label]] = value
        return shot

    def check_rounding(self, shots: Bits) -> None:
        """Refuse shots in which a call gave so large a number that an angle is not the one that Python means."""
        if self.has_calls and (checks := self.trace.logic.rounding_checks):
            labels = self.trace.logic.support(*(literal for check in checks for literal in check.literals))
            clbits = [self.template.clbit_of_label[label] for label in labels]
            for row in np.unique(shots[:, clbits], axis=0).tolist():
                self.trace.check_rounding(dict(zip(labels, row, strict=True)))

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
    has_calls = False

    @property
    def rounds(self) -> int:
        return self.cost.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        return Tally(self.cost)

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False) -> Replay:
        raise InputError("This was loaded from files, which hold no party program. Compile it afresh.")
