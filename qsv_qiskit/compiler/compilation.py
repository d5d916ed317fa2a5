"""The passes from a setup to its circuit, each run when it is first needed; or what files hold of their outcome.

A `Compilation` traces the program, and lowers the trace to a `Template`. It keeps both, so it can also relate a shot of
the circuit, which is a row of clbits, to the program: work out that shot's cost, or run the parties on it again. The
trace knows each of its bits as a *variable* with an int *label*, and the template gives the clbit of each label.
"""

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
from .classical.calls import ClassicalCall
from .classical.tabulate import TABLES, Policy
from .lower import Template, lower
from .replay import Replay, check_same_outputs, replay, rerun
from .schedule import as_written, for_reuse
from .stores import with_stores
from .trace import Kind, Trace, trace_program
from .trace_difference import TraceDifference, trace_difference


@dataclass(frozen=True, eq=False)
class Compilation:
    """One program on its way to a circuit. Circuits that differ only in the settings of tunable gates share one."""

    setup: Setup
    reuse_qubits: bool
    policy: Policy = TABLES
    """Whether `party.classical` becomes a table or a call."""
    recorded: Trace | None = None
    """A trace that was made elsewhere, of one branch of a program that uses real values."""
    model: "Compilation | None" = None
    """A compilation whose template this one shares, if their traces turn out to be alike (trace_difference.py)."""
    origin: "Compilation | None" = None
    """A compilation whose trace this one takes, in order to lower it in another way."""

    @property
    def is_traced(self) -> bool:
        """Whether the trace has been made. Asking does not make it."""
        return self.recorded is not None or "_trace_and_difference" in self.__dict__

    @cached_property
    def sketch(self) -> "Compilation":
        """The same compilation with no table worked out. Its conditions are wrong, so it serves only to judge size."""
        return replace(self, policy=self.policy._replace(is_sketch=True))

    @cached_property
    def as_written(self) -> "Compilation":
        """The same compilation with every operation where the program has it. The program is not run again."""
        if not self.reuse_qubits:
            return self
        model = None if self.model is None else self.model.as_written
        return replace(self, reuse_qubits=False, origin=self, model=model)

    @property
    def trace(self) -> Trace:
        trace, _ = self._trace_and_difference
        return trace

    @cached_property
    def _trace_and_difference(self) -> tuple[Trace, TraceDifference | None]:
        """The trace, and its difference from that of the model if the two can share a template."""
        if self.origin:
            return self.origin._trace_and_difference
        trace = self.recorded or trace_program(self.setup, self.policy)
        if self.model is None:
            return trace, None
        model_trace = self.model.trace
        difference = trace_difference(trace, model_trace)
        if difference is None:
            return trace, None
        # The operations take most of the memory, so those of the model stand for them.
        return replace(trace, ops=model_trace.ops, logic=model_trace.logic, outputs=model_trace.outputs), difference

    @property
    def has_calls(self) -> bool:
        """Whether the circuit calls a classical function. If the policy rules that out, nothing is traced to see."""
        return self.policy.may_call and bool(self.trace.calls)

    @cached_property
    @rare_collections()
    def template(self) -> Template:
        """The circuit with a gap for each tunable gate, and its layout and decoder."""
        trace, difference = self._trace_and_difference
        if self.model is not None and difference is not None:
            return difference.applied_to(self.model.template, trace)
        trace = replace(trace, ops=with_stores(trace.ops, trace.logic))
        make_schedule = for_reuse if self.reuse_qubits else as_written
        schedule = make_schedule(self.setup.network, trace.ops)
        return lower(trace, schedule, self.reuse_qubits)

    @property
    def rounds(self) -> int:
        return self.trace.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        """Return the cost of one shot; or, without one, the cost over all outcomes, which a call does not allow."""
        trace = self.trace
        if shot is None:
            if trace.calls:
                raise needs_table()
            return trace.tally()

        depends_on_outcomes = trace.tables or trace.numbers
        outside_calls = trace.tally_of(self._values_by_label(shot)) if depends_on_outcomes else trace.tally()
        if not trace.calls:
            return outside_calls
        within_calls = [call.tally(self._row_of(call, shot)) for call in trace.calls]
        return side_by_side([outside_calls, *within_calls])

    @cached_property
    def clbit_of_variable(self) -> dict[int, int]:
        """The clbit of each measurement and of each result of a call, by its label. Stored bits are left out."""
        clbit_of_label = self.template.clbit_of_label
        labels = [op.variable for op in self.trace.ops if op.kind in (Kind.MEASURE, Kind.RESULT)]
        return {label: clbit_of_label[label] for label in labels}

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False, log: Log | None = None) -> Replay:
        """Pass the parties' messages for one shot, and check that their outputs are those of the decoder.

        With `keep_bits` the outputs hold each `Bit` as the party returned it, and otherwise an int.
        """
        self._check_is_of_traced_branch(shot)
        with self.setup.snapshot.in_use() as copy:
            setup = self.setup.copied(copy)
            replayed = replay(setup, self._outcomes_by_party(shot), delay_seed, self.trace.answers, log or Log())
        check_same_outputs(replayed.outputs, self._decode(shot))
        if keep_bits:
            return replayed
        return replayed._replace(outputs=plain_values(replayed.outputs))

    def rerun(self, shot: Bits) -> Outputs:
        """Run a silent copy of the program on one shot, and refuse it unless it does all that its circuit does.

        The outputs that it returns hold each `Bit` as the party returned it.
        """
        setup = self.setup.copied(self.setup.snapshot.copier())
        outputs = rerun(setup, self._outcomes_by_party(shot), self.trace, self._values_by_label(shot))
        check_same_outputs(outputs, self._decode(shot))
        return outputs

    def shot_with(self, measured: Mapping[int, int]) -> Bits:
        """Return all clbits of a run whose measurements, by their labels, had these outcomes."""
        values = self.trace.with_stored(measured, runs_calls=True)
        self.trace.check_rounding(values)
        shot = np.zeros(self.template.outline.num_clbits, dtype=bool)
        for label, value in values.items():
            shot[self.template.clbit_of_label[label]] = value
        return shot

    def check_rounding(self, shots: Bits) -> None:
        """Refuse shots in which a call gave so large a number that an angle is not the one that Python means."""
        if not self.has_calls or not self.trace.logic.rounding_checks:
            return
        literals = [literal for check in self.trace.logic.rounding_checks for literal in check.literals]
        labels = self.trace.logic.support(*literals)
        clbits = [self.template.clbit_of_label[label] for label in labels]
        for values in np.unique(shots[:, clbits], axis=0).tolist():
            self.trace.check_rounding(dict(zip(labels, values, strict=True)))

    def _check_is_of_traced_branch(self, shot: Bits) -> None:
        """Where the trace stands for only some branches, refuse a shot of another."""
        requirements = list(map(literal_of, self.trace.given))
        if not requirements:
            return
        is_met = self.trace.logic.values(requirements, self._values_by_label(shot))
        if not all(is_met.values()):
            raise InputError(
                "These circuits are of one branch, and this outcome is of another. Use the result's first_shot."
            )

    def _row_of(self, call: ClassicalCall, shot: Bits) -> int:
        """Return the bits that a call got in one shot, as a number whose bit k is the call's k-th variable."""
        values = []
        for literal in call.variables:
            label = self.trace.logic.support(literal)[0]  # Each is a single stored variable.
            values.append(int(shot[self.template.clbit_of_label[label]]))
        return number_of(values)

    def _decode(self, shot: Bits) -> Outputs:
        return self.template.decoder.decode(shot[np.newaxis])[0]

    def _outcomes_by_party(self, shot: Bits) -> list[Bits]:
        """Return each party's measurement outcomes, in the order of its program."""
        return [shot[list(clbits)] for clbits in self.template.layout.measured]

    def _values_by_label(self, shot: Bits) -> dict[int, int]:
        """Return the value of each measurement and of each result of a call."""
        return {label: int(shot[clbit]) for label, clbit in self.clbit_of_variable.items()}


@dataclass(frozen=True, eq=False)
class Loaded:
    """Stands in for the `Compilation` of a circuit that was read from files, which hold no program and no trace."""

    template: Template
    """Its outline has the registers, but no instructions."""
    cost: Cost
    """The cost over all outcomes."""
    recorded = None
    has_calls = False

    @property
    def rounds(self) -> int:
        return self.cost.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        """Return the cost over all outcomes, even for one shot, since files hold no other."""
        return Tally(self.cost)

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False) -> Replay:
        raise InputError("This was loaded from files, which hold no party program. Compile it afresh.")
