"""What a run in stages gives."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..compiler.compilation import Compilation
from ..compiler.compiled import Compiled, CompiledProtocol
from ..results.decoder import Bits, key_from_bits
from ..results.runs import NOISE_CAVEAT, ProtocolResult, RunResult, on_fibre, output_rows, ran_on
from ..support.display import Summary, Table, counted
from ..support.encoding import NOT_STORED, stored_as
from ..support.results import Rows


class CallResult(NamedTuple):
    """One sub-protocol of a stage: its circuits, and what they gave. A saved result keeps no circuits."""

    program: Compiled | None
    result: RunResult


def _without_programs(stages: Sequence[Mapping[Hashable, RunResult]]) -> tuple[Mapping[Hashable, CallResult], ...]:
    return tuple({label: CallResult(None, result) for label, result in stage.items()} for stage in stages)


@dataclass(frozen=True)
class FirstShot:
    """A shot's measured bits in the order of its whole circuit, which is built only for this."""

    compiled: CompiledProtocol
    bits: int

    @cached_property
    def clbits(self) -> Bits:
        compilation = self.compiled.compilation
        assert isinstance(compilation, Compilation)
        shot = np.zeros(self.compiled.num_clbits, dtype=bool)
        for label, clbit in compilation.clbit_of_variable.items():
            shot[clbit] = self.bits >> (compilation.trace.logic.variable(label) >> 1) & 1
        return shot

    def __iter__(self) -> Iterator[str]:
        yield key_from_bits(self.clbits)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StagedResult(ProtocolResult, kind="staged result"):
    """All but its `counts` and `seconds` is of the first shot.

    In the `cost` the calls of a stage count as side by side, and `first_shot` has the measured bits of `compiled`.
    """

    bound: int
    seed: int
    stages: tuple[Mapping[Hashable, CallResult], ...] = field(metadata=stored_as("stages", _without_programs))
    out_of_step: bool
    """Whether noise made the parties fall out of step. Then all `outputs` are None."""
    compiled: CompiledProtocol | None = field(metadata=NOT_STORED)
    """What the parties did with qubits outside their stages, as one circuit; None if nothing, or after loading."""
    outside_stages: CompiledProtocol | None = field(default=None, metadata=NOT_STORED)
    """Internal: the same even if it has no qubits, for its messages."""

    @property
    def rounds(self) -> list[QuantumCircuit]:
        """`compiled`, round by round."""
        return self.compiled.rounds if self.compiled else []

    def tables(self) -> dict[str, Rows]:
        return {"outputs": output_rows(self.outputs), **super().tables(), "stages": self.stage_rows()}

    def stage_rows(self) -> Rows:
        return [
            {"stage": number, "branch": label, **self.branch_columns(result)}
            for number, stage in enumerate(self.stages, 1)
            for label, (_, result) in stage.items()
        ]

    def branch_text(self, label: object) -> str:
        return ", ".join(map(str, label)) or "all" if isinstance(label, tuple) else str(label)

    def branch_columns(self, result: RunResult) -> dict[str, object]:
        return {"backend": result.backend}

    def stored_values(self) -> dict[str, object]:
        stages = tuple({label: result for label, (_, result) in stage.items()} for stage in self.stages)
        return super().stored_values() | {"stages": stages}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.stored_values() == other.stored_values()

    def __hash__(self) -> int:
        return hash((self.backend, self.seed))

    def __bool__(self) -> bool:
        return not self.out_of_step

    def headline(self) -> str:
        return f"Outputs of {counted(self.network.size, 'party', 'parties')}"

    def details(self) -> list[str]:
        return []

    def shown_tables(self) -> list[Table]:
        if self.shots > 1:
            return [Table(("outputs, by party", "shots"), list(self.counts.items()))]
        return [Table.of(output_rows(self.outputs))]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline()}; {counted(len(self.stages), 'stage')}>"

    def about_the_run(self, plain: Summary) -> Sequence[str]:
        return plain.lines

    def plain_summary(self) -> Summary:
        stages = f"{counted(len(self.stages), 'stage')}, " * bool(self.stages)
        ran = f"{stages}{ran_on(self.shots, self.backend, self.seed)}, bound {self.bound}"
        is_quantum = self.stages or self.compiled or self.first_shot
        lines = [
            *self.details(),
            *self.notes,
            ran if is_quantum or self.shots > 1 else f"Classical messages only, bound {self.bound}",
            "First shot: " * (self.shots > 1) + str(self.tally),
            *on_fibre(self.seconds, self.shots),
            *(["The parties disagreed on how to go on, so the run was stopped."] if self.out_of_step else []),
            *([NOISE_CAVEAT] if self.noisy else []),
        ]
        stage_rows = [row | {"branch": self.branch_text(row["branch"])} for row in self.stage_rows()]
        return Summary(self.headline(), lines, [*self.shown_tables(), *([Table.of(stage_rows)] * bool(self.stages))])
