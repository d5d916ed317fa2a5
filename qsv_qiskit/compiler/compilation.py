"""Take a program to its circuit, running each pass when it is first needed, and relate shots back to the program.

A `Compilation` runs the parties once on symbolic measurement results. The record of that is the *trace*: their
operations and their outputs. It then schedules the operations and lowers them to a `Template`, which is the circuit.
`Loaded` stands in for a compilation where the circuit was read from files.

A *shot* is an array with the value of each clbit. The trace knows each bit as a *variable* with an int *label*, and a
*literal* is an int that names an expression over variables. A variable is measured, given by a call, or *stored*, which
means that the circuit computes it from others.

A function given to `party.classical` becomes a *table* or a *call*. For a table it is run on all values of its bits,
and its results go into the conditions of gates. A call is an instruction that runs it during each shot.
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
from .replay import Replay, check_same_outputs, replay_messages, rerun_against_trace
from .schedule import as_written as schedule_as_written
from .schedule import for_reuse as schedule_for_reuse
from .siblings import sibling_template, sibling_trace
from .stores import with_stores
from .trace import Kind, Trace, trace_program


@dataclass(frozen=True, eq=False)
class Compilation:
    """One program on its way to a circuit. Circuits that differ only in the settings of tunable gates share one.

    The trace is that of `origin` if there is one, else the `recorded` one, else derived from that of the `model`, and
    else made by running the program.
    """

    setup: Setup
    """The party programs, the network and the inputs. Its `snapshot` has the user's variables as they were at first."""
    reuse_qubits: bool
    policy: Policy = TABLES
    """Whether `party.classical` becomes a table or a call."""
    recorded: Trace | None = None
    """A trace made elsewhere, of a program that was told its coins or outcomes. It holds only for those values."""
    model: "Compilation | None" = None
    """That which is traced for a whole family of calls, and whose trace and template this one shares (siblings.py)."""
    origin: "Compilation | None" = None
    """The same program's compilation, from which `as_written` made this one, and whose trace this one takes."""

    @property
    def is_traced(self) -> bool:
        """Whether this object holds its trace yet; that of its `origin` does not count. Asking does not make it."""
        return self.recorded is not None or "trace" in self.__dict__

    @cached_property
    def sketch(self) -> "Compilation":
        """A quick stand-in, which serves only to judge the circuit's size.

        Classical functions that the parties run together are run on zeros alone, so the gates' conditions are wrong.
        With an `origin` or a `recorded` trace, that trace is used as it is.
        """
        return replace(self, policy=self.policy._replace(is_sketch=True))

    @cached_property
    def as_written(self) -> "Compilation":
        """The same compilation with every operation where the program has it. The program is not run again."""
        if not self.reuse_qubits:
            return self
        model = None if self.model is None else self.model.as_written
        return replace(self, reuse_qubits=False, origin=self, model=model)

    @cached_property
    def trace(self) -> Trace:
        """The record of the parties' run, which is made when it is first read."""
        if self.origin:
            return self.origin.trace
        if self.recorded:
            return self.recorded
        if self.model:
            return sibling_trace(self.model.trace, self.setup)
        return trace_program(self.setup, self.policy)

    @property
    def has_calls(self) -> bool:
        """Whether the circuit calls a classical function. If the policy rules that out, nothing is traced to see."""
        return self.policy.may_call and bool(self.trace.calls)

    @cached_property
    @rare_collections()  # Of garbage: Python would scan the many new objects again and again.
    def template(self) -> Template:
        """The circuit with a gap for each tunable gate, and its layout and decoder."""
        trace = self.trace
        if self.model:
            return sibling_template(self.model.template, trace)
        # Parts of very large conditions get clbits of their own, which keeps the circuit's expressions small.
        trace = replace(trace, ops=with_stores(trace.ops, trace.logic))
        make_schedule = schedule_for_reuse if self.reuse_qubits else schedule_as_written
        schedule = make_schedule(self.setup.network, trace.ops)
        return lower(trace, schedule, self.reuse_qubits)

    @property
    def rounds(self) -> int:
        """How many rounds of messages the protocol takes."""
        return self.trace.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        """Return the rounds, qubits and bits that one shot takes; or, without a shot, the most that any can take.

        The most is not known for a circuit with calls, so that raises an `InputError`, unless they are of a family.
        """
        trace = self.trace
        if shot is None:
            if trace.calls and self.policy.family is None:
                raise needs_table()
            return side_by_side([trace.tally(), *(call.tally_of_any_row for call in trace.calls)])

        # Outcomes decide what is sent within a tabulated function, and how many digits a measured number has.
        depends_on_outcomes = trace.tables or trace.numbers
        outside_calls = trace.tally_of(self._values_by_label(shot)) if depends_on_outcomes else trace.tally()
        if not trace.calls:
            return outside_calls
        # A function that the parties run together sends messages of its own, which depend on its arguments.
        within_calls = [call.tally(self._packed_arguments(call, shot)) for call in trace.calls]
        return side_by_side([outside_calls, *within_calls])  # It adds up what is sent, and takes the most rounds.

    @cached_property
    def clbit_of_variable(self) -> dict[int, int]:
        """The template's `clbit_of_label` without the stored bits, so for measurements and results of calls alone."""
        clbit_of_label = self.template.clbit_of_label
        labels = [op.variable for op in self.trace.ops if op.kind in (Kind.MEASURE, Kind.RESULT)]
        return {label: clbit_of_label[label] for label in labels}

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False, log: Log | None = None) -> Replay:
        """Run the parties on one shot's outcomes to list their messages, and check their outputs against the decoder.

        With `delay_seed` the links are asynchronous, with random delays from that seed. With `keep_bits` the outputs
        hold each `Bit` as the party returned it, and otherwise an int. `log` is shown each message.
        """
        self._check_is_of_traced_branch(shot)
        # If the user has changed the program's variables since compiling, the copier puts the old values back.
        with self.setup.snapshot.in_use() as copier:
            setup = self.setup.copied(copier)
            outcomes = self._outcomes_by_party(shot)
            coins_and_stage_results = self.trace.answers  # Only a recorded trace has any.
            replayed = replay_messages(setup, outcomes, delay_seed, coins_and_stage_results, log or Log())
        check_same_outputs(replayed.outputs, self._decode(shot))
        if keep_bits:
            return replayed
        return replayed._replace(outputs=plain_values(replayed.outputs))

    def rerun(self, shot: Bits) -> Outputs:
        """Test the circuit against the program on one shot, and return the program's outputs, with each `Bit` kept.

        It refuses a program whose gates, sends, measurements or outputs differ from the circuit's. Unlike `replay`, it
        lists no messages, and always runs a copy of the user's code, which prints nothing.
        """
        setup = self.setup.copied(self.setup.snapshot.copier(is_quiet=True))
        outputs = rerun_against_trace(setup, self._outcomes_by_party(shot), self.trace, self._values_by_label(shot))
        check_same_outputs(outputs, self._decode(shot))
        return outputs

    def shot_with(self, measured: Mapping[int, int]) -> Bits:
        """Return the shot in which the measurements, by their labels, have these outcomes.

        The stored bits are computed, and the calls are run. It raises `NeedsValuesError` if a call fails on these
        values, or if they make an angle too large, as in `check_rounding`.
        """
        values = self.trace.with_stored(measured, runs_calls=True)
        self.trace.check_rounding(values)
        shot = np.zeros(self.template.outline.num_clbits, dtype=bool)
        for label, value in values.items():
            shot[self.template.clbit_of_label[label]] = value
        return shot

    def check_rounding(self, shots: Bits) -> None:
        """Raise `NeedsValuesError` if, in any of these shots, the circuit turns by another angle than Python would.

        For `party.rz(0.1 * n, qubit)` the circuit has one rotation for each bit of n, and these add up exactly. Python
        rounds the product, by more than the 1e-8 that is allowed if n is 3,999,999,999. A call can give so large a
        number, so the trace has a check for each such angle, with the literals on which the angle depends.
        """
        if not self.has_calls or not self.trace.logic.rounding_checks:
            return
        literals = [literal for check in self.trace.logic.rounding_checks for literal in check.literals]
        labels = self.trace.logic.support(*literals)  # The variables in those expressions.
        clbits = [self.template.clbit_of_label[label] for label in labels]
        for values in np.unique(shots[:, clbits], axis=0).tolist():
            self.trace.check_rounding(dict(zip(labels, values, strict=True)))

    def _check_is_of_traced_branch(self, shot: Bits) -> None:
        """Refuse a shot unless it has the values for which the trace was recorded, so that all `given` bits are 1."""
        requirements = list(map(literal_of, self.trace.given))
        if not requirements:
            return
        is_met = self.trace.logic.values(requirements, self._values_by_label(shot))
        if not all(is_met.values()):
            raise InputError(
                "These circuits are of one branch, and this outcome is of another. Use the result's first_shot."
            )

    def _packed_arguments(self, call: ClassicalCall, shot: Bits) -> int:
        """Return the bits that a call got in one shot, as a number whose bit k is the call's k-th variable."""
        values = []
        for literal in call.variables:
            label = self.trace.logic.support(literal)[0]  # Each is a single stored variable.
            values.append(int(shot[self.template.clbit_of_label[label]]))
        return number_of(values)

    def _decode(self, shot: Bits) -> Outputs:
        """Return the parties' outputs in one shot, computed from its clbits without running the program."""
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
    """It has the layout and the decoder. Its circuit has the registers, but no instructions."""
    cost: Cost
    """The most that any shot can take."""
    recorded = None
    has_calls = False

    @property
    def rounds(self) -> int:
        return self.cost.rounds

    def tally(self, shot: Bits | None = None) -> Tally:
        """Return the most that any shot can take, even for one shot, since files hold no other cost."""
        return Tally(self.cost)

    def replay(self, shot: Bits, delay_seed: int | None, keep_bits: bool = False) -> Replay:
        """Refuse, since there is no program to run. Callers that have a `log` make sure of a `Compilation` first."""
        raise InputError("This was loaded from files, which hold no party program. Compile it afresh.")
