"""What a program costs, counted without simulating it."""

from collections import Counter
from dataclasses import dataclass

from ..party.traffic import Cost
from ..support.display import Displayable, Summary, Table, counted
from .compiled import CompiledProtocol
from .native import LOOP_SEND, SEND


@dataclass(frozen=True, repr=False)
class Resources(Displayable):
    """Width and depth are those of the largest circuit; operations are summed over all circuits."""

    variant: str | None
    circuits: int
    cost: Cost
    width: int
    qubits_per_party: int
    depth: int
    operations: dict[str, int]

    def __repr__(self) -> str:
        return f"<Resources: {self.circuits} circuits, width {self.width}, depth {self.depth}; {self.cost}>"

    def _summary(self) -> Summary:
        size = f"Largest circuit: {self.width:,} qubits ({self.qubits_per_party} a party), depth {self.depth:,}"
        rows = [(name, f"{count:,}") for name, count in self.operations.items()]
        return Summary(
            f"Resources of {counted(self.circuits, 'circuit')}" + (f", {self.variant} variant" if self.variant else ""),
            [str(self.cost), size],
            [Table(("operation", "count"), rows)],
        )


def count_resources(parts: list[CompiledProtocol], cost: Cost, variant: str | None) -> Resources:
    operations = Counter(
        "send" if instruction.label in (SEND, LOOP_SEND) else instruction.name
        for part in parts
        for instruction in part.circuit.data
    )
    held = (count for part in parts for count in Counter(part._layout.qubit_owners).values())
    return Resources(
        variant=variant,
        circuits=len(parts),
        cost=cost,
        width=max((part.circuit.num_qubits for part in parts), default=0),
        qubits_per_party=max(held, default=0),
        depth=max((part.circuit.depth() for part in parts), default=0),
        operations=dict(operations.most_common()),
    )
