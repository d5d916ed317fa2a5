"""The result of a run in which the parties get their coins and the bits that they read as *real values*, plain ints.

Such a run may have *stages*. In each, all parties run some labelled *sub-protocols* side by side, and get their
outputs. Some released names here say "branch" for a sub-protocol. Under noise the parties may fall *out of step*: they
disagree on how to go on, and the run is stopped.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..compiler.compilation import Compilation
from ..compiler.compiled import Compiled, CompiledProtocol
from ..results.decoder import Bits, key_from_bits
from ..results.runs import NOISE_CAVEAT, ProtocolResult, RunResult, fibre_time_lines, output_rows, ran_on
from ..support.display import Summary, Table, counted
from ..support.encoding import NOT_STORED, stored_as
from ..support.results import Rows
from .evaluator import value_of_literal


class SubprotocolResult(NamedTuple):
    """One sub-protocol of a stage: its circuits, and what they gave. A saved result keeps no circuits."""

    program: Compiled | None
    """Its compiled circuits; None after loading."""
    result: RunResult
    """What they gave in the first shot of the run."""


def _without_programs(
    stages: Sequence[Mapping[Hashable, RunResult]],
) -> tuple[Mapping[Hashable, SubprotocolResult], ...]:
    """Rebuild the `stages` of a loaded result, whose file has only the result of each sub-protocol."""
    return tuple({label: SubprotocolResult(None, result) for label, result in stage.items()} for stage in stages)


@dataclass(frozen=True)
class FirstShot:
    """The measured bits of a run's first shot, as an iterable of one key in Qiskit's form.

    To put them in order the run's whole circuit must be built, so that waits until they are asked for.
    """

    compiled: CompiledProtocol
    """The run's circuit."""
    bits: int
    """All that was measured, packed into an int from which `value_of_literal` reads one bit."""

    @cached_property
    def clbits(self) -> Bits:
        """The value of each clbit of the circuit."""
        compilation = self.compiled.compilation
        assert isinstance(compilation, Compilation)
        shot = np.zeros(self.compiled.num_clbits, dtype=bool)
        for label, clbit in compilation.clbit_of_variable.items():
            literal = compilation.trace.logic.variable(label)  # The int that names this measured bit in `bits`.
            shot[clbit] = value_of_literal(literal, self.bits)
        return shot

    def __iter__(self) -> Iterator[str]:
        yield key_from_bits(self.clbits)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StagedResult(ProtocolResult, kind="staged result"):
    """The outcome of running a party program with real values, as one that reads or stages needs.

    The `counts`, and on fibre the `times` and their mean `seconds`, are of all shots. The rest is of the first shot:
    its `outputs`, `stages`, `rounds` and `cost`, and in `first_shot` the measured bits of `compiled`. In the `cost`,
    the sub-protocols of a stage count as side by side. The result is true unless the parties fell `out_of_step`.

    `run_stages` makes it, and so does `run` for a program that is not one circuit.

    Example:
        >>> def one(party):
        ...     party.x(qubit := party.qubit())
        ...     return party.measure(qubit)
        >>> def staged(party):
        ...     outputs = yield from party.stage({"left": (one, None), "right": (one, None)})
        ...     return outputs["left"] + outputs["right"]
        >>> result = qsv.run_stages(staged, "ring:2", shots=5)
        >>> result.counts
        {(2, 2): 5}
        >>> result.stages[0]["left"].result.outputs
        {'0': 1, '1': 1}
    """

    # `ProtocolResult` adds the fields network, backend, noisy, cost, outputs, counts, notes, seconds, times and
    # findings. It also has `shots`, `first_shot`, and `tally`, which is the cost before it is fully counted.
    # The metadata says how a field is saved: NOT_STORED is None after loading, and `stored_as` names its loader.
    bound: int
    """The upper bound on the number of parties, which all of them know."""
    seed: int
    stages: tuple[Mapping[Hashable, SubprotocolResult], ...] = field(metadata=stored_as("stages", _without_programs))
    """For each stage, the `program` and the `result` of each sub-protocol, by its label."""
    out_of_step: bool
    """Whether noise put the parties out of step, or faults made the run break off. Then all `outputs` are None."""
    compiled: CompiledProtocol | None = field(metadata=NOT_STORED)
    """What the parties did with qubits outside their stages, as one circuit; None if nothing, or after loading."""
    outside_stages: CompiledProtocol | None = field(default=None, metadata=NOT_STORED)
    """Internal: the same even if it has no qubits, for its messages."""
    _stage_rounds: Sequence[range] | None = field(default=None, metadata=NOT_STORED)

    @property
    def rounds(self) -> list[QuantumCircuit]:
        """The circuit of `compiled`, cut into one for each round."""
        return self.compiled.rounds if self.compiled else []

    def tables(self) -> dict[str, Rows]:
        """The tables "outputs", with a row for each party; "counts", of the tuples of outputs; and "stages"."""
        return {"outputs": output_rows(self.outputs), **super().tables(), "stages": self.stage_rows()}

    def stage_rows(self) -> Rows:
        """A row for each sub-protocol of each stage. The column "branch" has its label."""
        return [
            {"stage": number, "branch": label, **self.branch_columns(result)}
            for number, stage in enumerate(self.stages, 1)
            for label, (_, result) in stage.items()
        ]

    def branch_text(self, label: object) -> str:
        """How the summary writes the label of a sub-protocol."""
        if not isinstance(label, tuple):
            return str(label)
        return ", ".join(map(str, label)) or "all"

    def branch_columns(self, result: RunResult) -> dict[str, object]:
        """What the table of stages says about the result of one sub-protocol."""
        return {"backend": result.backend}

    def stored_values(self) -> dict[str, object]:
        """What a saved file holds. Of the stages that is their results, without their circuits."""
        stages = tuple({label: result for label, (_, result) in stage.items()} for stage in self.stages)
        return super().stored_values() | {"stages": stages}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.stored_values() == other.stored_values()

    def __hash__(self) -> int:
        return hash((self.backend, self.seed))

    def __bool__(self) -> bool:
        return not self.out_of_step

    def headline(self) -> str:
        """The title of the summary."""
        return f"Outputs of {counted(self.network.size, 'party', 'parties')}"

    def details(self) -> list[str]:
        """The lines that a subclass puts first in the summary."""
        return []

    def shown_tables(self) -> list[Table]:
        """The summary's tables of outputs: the counts of several shots, or each party's output in the only one."""
        if self.shots > 1:
            return [Table(("outputs, by party", "shots"), list(self.counts.items()))]
        return [Table.of(output_rows(self.outputs))]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline()}; {counted(len(self.stages), 'stage')}>"

    def about_the_run(self, plain: Summary) -> Sequence[str]:
        """The lines of the plain summary that are shown below any `findings`: all but its title."""
        return plain.lines

    def plain_summary(self) -> Summary:
        """The summary without `findings`: what ran and what it cost, the outputs, and a table of any stages."""
        lines = [*self.details(), *self.notes, self._what_ran()]
        lines.append(f"First shot: {self.tally}" if self.shots > 1 else str(self.tally))
        lines += fibre_time_lines(self.seconds, self.times, self.shots)
        if self.out_of_step:
            cause = "disagreed on how to go on" if self.noisy else "could not go on"  # The notes say why not.
            lines.append(f"The parties {cause}, so the run was stopped.")
        if self.noisy:
            lines.append(NOISE_CAVEAT)

        tables = list(self.shown_tables())
        if self.stages:
            rows = [row | {"branch": self.branch_text(row["branch"])} for row in self.stage_rows()]
            tables.append(Table.of(rows))
        return Summary(self.headline(), lines, tables)

    def _what_ran(self) -> str:
        """The summary's line on the stages, shots, backend and bound."""
        # A loaded result has no `compiled`, but its `first_shot` still shows that there was a circuit.
        is_quantum = self.stages or self.compiled or self.first_shot
        if not is_quantum and self.shots <= 1:
            return f"Classical messages only, bound {self.bound}"
        line = f"{ran_on(self.shots, self.backend, self.seed)}, bound {self.bound}"
        if self.stages:
            return f"{counted(len(self.stages), 'stage')}, {line}"
        return line


def stage_rounds_of(result: StagedResult) -> Sequence[range]:
    """The rounds that each stage took in the first shot, counted from 1. A result from a file does not have them."""
    return result._stage_rounds or ()
