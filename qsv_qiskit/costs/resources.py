"""What a program costs, counted without simulating it."""

from collections import Counter
from dataclasses import dataclass, field

from ..compiler.compiled import Compiled, checked_program
from ..party.traffic import Cost
from ..results.runs import MODEL_CAVEAT
from ..simulation.actions import LOOP_SEND, SEND
from ..support.display import Summary, Table, counted, duration
from ..support.encoding import ADDED_LATER
from ..support.results import AnyResult, Rows


@dataclass(frozen=True, repr=False)
class Resources(AnyResult, kind="resources"):
    """Width and depth are those of the largest circuit; operations are summed over all circuits."""

    variant: str | None
    circuits: int
    cost: Cost
    width: int
    qubits_per_party: int
    depth: int
    operations: dict[str, int]
    preshared_qubits: int
    """Shared in advance. They are not in `cost`, though the gates that prepare them are in `operations`."""
    seconds: float | None = field(default=None, kw_only=True, metadata=ADDED_LATER)
    """With `links`: how long a run takes on average."""

    @property
    def ebits(self) -> int:
        """The entangled pairs that the sends use on fibre, one each."""
        return self.cost.qubits_sent

    def tables(self) -> dict[str, Rows]:
        return {"operations": [{"operation": name, "count": count} for name, count in self.operations.items()]}

    def __repr__(self) -> str:
        return f"<Resources: {self.circuits} circuits, width {self.width}, depth {self.depth}; {self.cost}>"

    def on_fibre(self, time: str) -> str:
        return f"On fibre a run takes {counted(self.ebits, 'ebit')}, and {time} on average."

    def summary(self) -> Summary:
        size = f"Largest circuit: {self.width:,} qubits ({self.qubits_per_party} a party), depth {self.depth:,}"
        fibre = [] if self.seconds is None else [f"{self.on_fibre(duration(self.seconds))} {MODEL_CAVEAT}"]
        rows = [(name, f"{count:,}") for name, count in self.operations.items()]
        return Summary(
            f"Resources of {counted(self.circuits, 'circuit')}" + (f", {self.variant} variant" if self.variant else ""),
            [
                str(self.cost) + f"; {self.preshared_qubits:,} shared in advance" * bool(self.preshared_qubits),
                size,
                *fibre,
            ],
            [Table(("operation", "count"), rows)],
        )


def resources_of(program: Compiled) -> Resources:
    parts = checked_program(program, one_branch_will_do=True).parts
    operations = Counter[str]()
    depth = 0
    for part in parts:
        circuit = part.unkept_circuit()
        operations.update("send" if each.label in (SEND, LOOP_SEND) else each.name for each in circuit.data)
        depth = max(depth, circuit.depth())
    held = (count for part in parts for count in Counter(part.layout.qubit_owners).values())
    return Resources(
        variant=program.variant,
        circuits=len(parts),
        cost=program.tally().cost,
        width=max((part.outline.num_qubits for part in parts), default=0),
        qubits_per_party=max(held, default=0),
        depth=depth,
        operations=dict(operations.most_common()),
        preshared_qubits=sum(len(part.layout.preshared) for part in parts),
    )
