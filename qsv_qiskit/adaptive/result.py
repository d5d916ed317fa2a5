"""What a run in stages gives."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from qiskit.circuit import QuantumCircuit

from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.decoder import Outputs
from ..compiler.results import NOISE_CAVEAT, count_rows, output_rows, ran_on
from ..network.model import Network
from ..party.traffic import Cost
from ..support.display import Summary, Table, counted
from ..support.lazy import lazy
from ..support.results import AnyResult, Rows
from ..support.storage import Document
from ..support.values import NOT_STORED


class CallResult(NamedTuple):
    """One sub-protocol of a stage: its circuits, and what they gave. A saved result keeps no circuits."""

    program: Compiled | None
    result: Any


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StagedResult(AnyResult, kind="staged result"):
    network: Network
    bound: int
    backend: str
    seed: int
    noisy: bool
    notes: tuple[str, ...]
    counts: dict[Outputs, int]
    """Shots by the tuple of all parties' outputs, most frequent first. All else is of the first shot."""
    outputs: dict[str, Any]
    """Each party's output. All are None if noise made the parties fall out of step."""
    stages: tuple[Mapping[Hashable, CallResult], ...]
    out_of_step: bool
    compiled: CompiledProtocol | None = field(metadata=NOT_STORED)
    """What the parties did with qubits outside their stages, as one circuit; None if nothing, or after loading."""
    outside_stages: CompiledProtocol | None = field(default=None, metadata=NOT_STORED)
    """Internal: the same even if it has no qubits, for its messages."""
    first_shot: tuple[str, ...] = lazy()
    """The measured bits of `compiled`, for its `decode` and `replay`."""
    cost: Cost = lazy()
    """The branches of a stage count as side by side."""

    @property
    def shots(self) -> int:
        return sum(self.counts.values())

    @property
    def rounds(self) -> list[QuantumCircuit]:
        """`compiled`, round by round."""
        return self.compiled.rounds if self.compiled else []

    def tables(self) -> dict[str, Rows]:
        return {
            "outputs": output_rows(self.outputs),
            "counts": count_rows(self.network, self.counts),
            "stages": self.stage_rows(),
        }

    def stage_rows(self) -> Rows:
        return [
            {"stage": number, "branch": label, **self.branch_columns(result)}
            for number, stage in enumerate(self.stages, 1)
            for label, (_, result) in stage.items()
        ]

    def branch_text(self, label: object) -> str:
        return ", ".join(map(str, label)) or "all" if isinstance(label, tuple) else str(label)

    def branch_columns(self, result: Any) -> dict[str, object]:
        return {"backend": result.backend}

    def to_json(self) -> Document:
        stages = tuple({label: result for label, (_, result) in stage.items()} for stage in self.stages)
        return AnyResult.to_json(replace(self, stages=stages))

    @classmethod
    def from_json(cls, data: Document) -> Self:
        stored = super().from_json(data)
        stages = tuple({label: CallResult(None, result) for label, result in stage.items()} for stage in stored.stages)
        return replace(stored, stages=stages)

    def __eq__(self, other: object) -> bool:
        unstored = dict.fromkeys(("compiled", "outside_stages"))

        def compared(result: "StagedResult") -> object:
            stages = [{label: branch.result for label, branch in stage.items()} for stage in result.stages]
            return {name: getattr(result, name) for name in vars(result)} | unstored | {"stages": stages}

        return type(other) is type(self) and compared(self) == compared(other)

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

    def summary(self) -> Summary:
        stages = f"{counted(len(self.stages), 'stage')}, " * bool(self.stages)
        ran = f"{stages}{ran_on(self.shots, self.backend, self.seed)}, bound {self.bound}"
        lines = [
            *self.details(),
            *self.notes,
            ran
            if self.stages or vars(self)["first_shot"] or self.shots > 1
            else f"Classical messages only, bound {self.bound}",
            "First shot: " * (self.shots > 1) + str(vars(self)["cost"]),
            *(["The parties disagreed on how to go on, so the run was stopped."] if self.out_of_step else []),
            *([NOISE_CAVEAT] if self.noisy else []),
        ]
        stage_rows = [row | {"branch": self.branch_text(row["branch"])} for row in self.stage_rows()]
        return Summary(self.headline(), lines, [*self.shown_tables(), *([Table.of(stage_rows)] * bool(self.stages))])
