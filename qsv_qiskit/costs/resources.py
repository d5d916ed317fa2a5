"""What a program costs, counted without simulating it."""

from collections import Counter
from dataclasses import dataclass, field

from ..compiler.compiled import Compiled, CompiledProtocol, checked_program
from ..party.traffic import Cost
from ..results.runs import MODEL_CAVEAT
from ..simulation.actions import LOOP_SEND, SEND
from ..support.display import Summary, Table, counted, duration
from ..support.encoding import ADDED_LATER
from ..support.results import AnyResult, Rows


@dataclass(frozen=True, repr=False)
class Resources(AnyResult, kind="resources"):
    """The sizes of a program's circuits, and the `cost` of its messages.

    Width and depth are those of the largest circuit; operations are summed over all circuits.
    """

    variant: str | None
    circuits: int
    cost: Cost
    width: int
    qubits_per_party: int
    """The most that one party has in one circuit."""
    depth: int
    operations: dict[str, int]
    """How often each instruction occurs, the commonest first."""
    preshared_qubits: int
    """The qubits shared in advance. They are not in `cost`, though the gates that prepare them are in `operations`."""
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
        """The summary's sentence on what a run takes on fibre. `time` is its mean duration, in words."""
        return f"On fibre a run takes {counted(self.ebits, 'ebit')}, and {time} on average."

    def summary(self) -> Summary:
        """The cost, the size of the largest circuit, any time on fibre, and the table of operations."""
        title = f"Resources of {counted(self.circuits, 'circuit')}"
        if self.variant:
            title += f", {self.variant} variant"
        cost = str(self.cost)
        if self.preshared_qubits:
            cost += f"; {self.preshared_qubits:,} shared in advance"
        size = f"Largest circuit: {self.width:,} qubits ({self.qubits_per_party} a party), depth {self.depth:,}"
        lines = [cost, size]
        if self.seconds is not None:
            lines.append(f"{self.on_fibre(duration(self.seconds))} {MODEL_CAVEAT}")
        rows = [(name, f"{count:,}") for name, count in self.operations.items()]
        return Summary(title, lines, [Table(("operation", "count"), rows)])


def resources_of(program: Compiled) -> Resources:
    """Count the resources of a compiled program. Its circuits are built one at a time, and are not kept."""
    parts = checked_program(program, one_branch_will_do=True).parts
    operations = Counter[str]()
    depth = 0
    for part in parts:
        circuit = part.unkept_circuit()
        operations.update(
            "send" if instruction.label in (SEND, LOOP_SEND) else instruction.name for instruction in circuit.data
        )
        depth = max(depth, circuit.depth())
    return Resources(
        variant=program.variant,
        circuits=len(parts),
        cost=program.tally().cost,
        width=max((part.outline.num_qubits for part in parts), default=0),
        qubits_per_party=max(map(_most_qubits_of_a_party, parts), default=0),
        depth=depth,
        operations=dict(operations.most_common()),
        preshared_qubits=sum(len(part.layout.preshared) for part in parts),
    )


def _most_qubits_of_a_party(part: CompiledProtocol) -> int:
    qubits_by_party = Counter(part.layout.qubit_owners)
    return max(qubits_by_party.values(), default=0)
