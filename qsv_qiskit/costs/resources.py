"""What a program costs, counted without simulating it."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field

from ..compiler.compiled import Compiled, CompiledProtocol, checked_program
from ..compiler.layout import count_preshared
from ..party.preshared import NOBODY
from ..party.traffic import Cost
from ..results.runs import MODEL_CAVEAT
from ..simulation.actions import CALL, LOOP_SEND, SEND
from ..support.display import Summary, Table, counted, duration
from ..support.encoding import ADDED_LATER
from ..support.results import AnyResult, Rows


@dataclass(frozen=True, repr=False)
class Resources(AnyResult, kind="resources"):
    """The sizes of a program's circuits, and the `cost` of its messages.

    Width and depth are those of the largest circuit; operations are summed over all circuits.
    """

    variant: str | None
    """Which of several forms of one protocol it is, such as "lean"; None if there is only one."""
    circuits: int
    """How many circuits run side by side."""
    cost: Cost
    """The rounds, and the qubits and bits that are sent."""
    width: int
    """The most qubits of any circuit."""
    qubits_per_party: int
    """The most that one party has in one circuit."""
    depth: int
    """The greatest depth of any circuit."""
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
        if CALL in self.operations:
            lines.append("A classical function counts as one call, and the range of its bits may be too wide.")
        if self.seconds is not None:
            lines.append(f"{self.on_fibre(duration(self.seconds))} {MODEL_CAVEAT}")
        rows = [(name, f"{count:,}") for name, count in self.operations.items()]
        return Summary(title, lines, [Table(("operation", "count"), rows)])


def resources_of(program: Compiled) -> Resources:
    """Count the resources of a compiled program. Of its circuits that are alike, one is built, and is not kept."""
    parts = checked_program(program, one_branch_will_do=True, calls_will_do=True).parts
    cost = program.tally().cost
    alike_parts = defaultdict(list)
    for part in parts:
        alike_parts[_kind_of(part)].append(part)

    operations = Counter[str]()
    depth = 0
    for first, *others in alike_parts.values():
        circuit = first.unkept_circuit()
        for instruction in circuit.data:
            name = "send" if instruction.label in (SEND, LOOP_SEND) else instruction.name
            operations[name] += 1 + len(others)
        depth = max(depth, circuit.depth())
    return Resources(
        variant=program.variant,
        circuits=len(parts),
        cost=cost,
        width=max((part.outline.num_qubits for part in parts), default=0),
        qubits_per_party=max((_most_qubits_of_a_party(first) for first, *_ in alike_parts.values()), default=0),
        depth=depth,
        operations=dict(operations.most_common()),
        preshared_qubits=sum(count_preshared(part.layout) for part in parts),
    )


def _kind_of(part: CompiledProtocol) -> Hashable:
    """A key that is equal for circuits whose instructions have the same names, qubits and clbits."""
    if part.is_built:
        return part
    template = part.template
    gate_names = [gap.tuned.gates[part.setting].name for gap in template.gaps]
    return id(template.outline), *gate_names


def _most_qubits_of_a_party(part: CompiledProtocol) -> int:
    qubits_by_party = Counter(owner for owner in part.layout.qubit_owners if owner != NOBODY)
    return max(qubits_by_party.values(), default=0)
