"""What a run in stages gives."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from ..compiler.compiled import Compiled
from ..network.model import Network
from ..party.traffic import Cost
from ..support.display import Summary, Table, counted
from ..support.lazy import lazy
from ..support.results import AnyResult, Rows
from ..support.storage import Document
from .results import NOISE_CAVEAT, output_rows


class Branch(NamedTuple):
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
    outputs: dict[str, Any]
    """Each party's output. All are None if noise made the parties fall out of step."""
    stages: tuple[Mapping[Hashable, Branch], ...]
    out_of_step: bool
    cost: Cost = lazy()
    """The branches of a stage count as side by side."""

    def tables(self) -> dict[str, Rows]:
        return {"outputs": output_rows(self.outputs), "stages": self.stage_rows()}

    def stage_rows(self) -> Rows:
        return [
            {"stage": number, "branch": label, **self.branch_columns(result)}
            for number, stage in enumerate(self.stages, 1)
            for label, (_, result) in stage.items()
        ]

    def branch_columns(self, result: Any) -> dict[str, object]:
        return {"backend": result.backend}

    def to_json(self) -> Document:
        stages = tuple({label: result for label, (_, result) in stage.items()} for stage in self.stages)
        return AnyResult.to_json(replace(self, stages=stages))

    @classmethod
    def from_json(cls, data: Document) -> Self:
        stored = super().from_json(data)
        stages = tuple({label: Branch(None, result) for label, result in stage.items()} for stage in stored.stages)
        return replace(stored, stages=stages)

    def __eq__(self, other: object) -> bool:
        def compared(result: "StagedResult") -> object:
            stages = [{label: branch.result for label, branch in stage.items()} for stage in result.stages]
            return {name: getattr(result, name) for name in vars(result)} | {"stages": stages}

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
        return [Table.of(output_rows(self.outputs))]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline()}; {counted(len(self.stages), 'stage')}>"

    def summary(self) -> Summary:
        ran = f"{counted(len(self.stages), 'stage')} on {self.backend}, bound {self.bound}, seed {self.seed}"
        lines = [
            *self.details(),
            ran if self.stages else f"Classical messages only, bound {self.bound}",
            str(vars(self)["cost"]),
            *(["The parties disagreed on how to go on, so the run was stopped."] if self.out_of_step else []),
            *([NOISE_CAVEAT] if self.noisy else []),
        ]
        return Summary(
            self.headline(), lines, [*self.shown_tables(), *([Table.of(self.stage_rows())] * bool(self.stages))]
        )
