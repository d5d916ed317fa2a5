"""Give each qubit a place in a register of the party that holds it."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from qiskit.circuit import QuantumRegister, Qubit


@dataclass(eq=False)
class Slot:
    """One physical qubit of one party."""

    party: int
    tenants: list[str] = field(default_factory=list)
    """The program's registers that have used it."""
    dirty: bool = False


class Placement:
    def __init__(self, parties: int, reuse: bool) -> None:
        self._reuse = reuse
        self._slots: list[list[Slot]] = [[] for _ in range(parties)]
        self._free: list[list[Slot]] = [[] for _ in range(parties)]
        self._taken_names: list[set[str]] = [{"work"} for _ in range(parties)]
        self._uses = Counter[tuple[int, str]]()

    def unique_name(self, party: int, wish: str) -> str:
        name = wish
        while name in self._taken_names[party]:
            self._uses[party, wish] += 1
            name = f"{wish}_{self._uses[party, wish] + 1}"
        self._taken_names[party].add(name)
        return name

    def take(self, party: int, register: str) -> Slot:
        free = self._free[party]
        if free:
            slot = min(free, key=lambda candidate: candidate.dirty)
            free.remove(slot)
        else:
            slot = Slot(party)
            self._slots[party].append(slot)
        slot.tenants.append(register)
        return slot

    def release(self, slot: Slot, dirty: bool) -> None:
        slot.dirty = dirty
        if self._reuse:
            self._free[slot.party].append(slot)

    def registers(self) -> tuple[list[QuantumRegister], dict[Slot, Qubit]]:
        """A register that shares no slot keeps its name; the others live in the party's `work`."""
        registers = []
        qubits: dict[Slot, Qubit] = {}
        for party, slots in enumerate(self._slots):
            sharing = {name for slot in slots if len(slot.tenants) > 1 for name in slot.tenants}
            groups = defaultdict(list)
            for slot in slots:
                groups["work" if slot.tenants[0] in sharing else slot.tenants[0]].append(slot)
            for name, members in groups.items():
                registers.append(QuantumRegister(len(members), f"p{party}_{name}"))
                qubits.update(zip(members, registers[-1], strict=True))
        return registers, qubits
