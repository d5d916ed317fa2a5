"""Give each qubit a place in a register of the party that holds it.

A program's qubit is a *wire*, which keeps its identity through all its sends. A circuit's qubit is a *slot*, which
belongs to one party for good. So a send is a swap from a slot of the sender into one of the receiver, in |0⟩.

With reuse, a slot is free again once its wire is sent on or measured. After a send it is *clean*, for it holds the |0⟩
that was swapped in. After a measurement it is *dirty*, and is reset before its next use. For example, one slot does for

    new a, measure a, new b, h b    which becomes    measure, reset, h

The input is the parties' operations (`Op`), in the order of the schedule. Three kinds of them use no qubit: a STORE
computes a clbit, a CALL runs a classical function, and a RESULT hands a party one bit of that. A `Link` leads from the
party `tail` to the party `head`.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, assert_never

from qiskit.circuit import Instruction, Measure, QuantumRegister, Qubit, Reset
from qiskit.circuit.library import IGate

from ..network.model import Network
from ..network.wiring import Link
from ..party.gates import Tuned
from ..party.host import Wire
from ..party.preshared import NOBODY
from ..simulation.actions import LOOP_SEND
from .layout import register_name
from .native import send_gate
from .schedule import link_of
from .trace import Kind, Op

_SEND = send_gate()
_LOOP_SEND = IGate(label=LOOP_SEND)
"""Marks a send over a link from a party to itself, in which the qubit stays in its slot."""
_RESET = Reset()
_MEASURE = Measure()

_WORK_REGISTER = "work"
"""The name of a party's register of reused slots."""


@dataclass(eq=False)
class Slot:
    """One physical qubit of one party, or of `NOBODY`."""

    party: int
    register_names: list[str] = field(default_factory=list)
    """The program's registers that have used it, in order."""
    dirty: bool = False
    """Whether its last qubit was measured, so that it must be reset before it is used again."""


class Placement:
    """The slots of all parties, and the names of their registers."""

    def __init__(self, parties: int, reuse: bool) -> None:
        self.slots: list[Slot] = []
        """The slots of all parties, in the order in which they were first taken."""
        self._reuse = reuse
        holders = [*range(parties), NOBODY]
        self._slots_by_party: dict[int, list[Slot]] = {holder: [] for holder in holders}
        self._free_slots_by_party: dict[int, list[Slot]] = {holder: [] for holder in holders}
        self._taken_names_by_party = {holder: {_WORK_REGISTER} for holder in holders}
        self._name_clashes = Counter[tuple[int, str]]()
        """By party and wanted name, how many candidates have been found taken."""

    def unique_name(self, party: int, wanted_name: str) -> str:
        """Reserve a name for a register of this party. If "q" is taken, it is the first free one of "q_2", "q_3", …"""
        taken_names = self._taken_names_by_party[party]
        name = wanted_name
        while name in taken_names:
            self._name_clashes[party, wanted_name] += 1
            name = f"{wanted_name}_{self._name_clashes[party, wanted_name] + 1}"
        taken_names.add(name)
        return name

    def take(self, party: int, register: str) -> Slot:
        """Take a slot of this party for a qubit of `register`: a clean free one, else a dirty one, else a new one."""
        free_slots = self._free_slots_by_party[party]
        if free_slots:
            slot = min(free_slots, key=lambda candidate: candidate.dirty)
            free_slots.remove(slot)
        else:
            slot = Slot(party)
            self._slots_by_party[party].append(slot)
            self.slots.append(slot)
        slot.register_names.append(register)
        return slot

    def release(self, slot: Slot, dirty: bool) -> None:
        """Give up a slot. It can be taken again only if slots are reused."""
        slot.dirty = dirty
        if self._reuse:
            self._free_slots_by_party[slot.party].append(slot)

    def registers(self) -> tuple[list[QuantumRegister], dict[Slot, Qubit]]:
        """Make the circuit's quantum registers, party by party, and return them with the qubit of each slot."""
        registers = []
        qubit_of: dict[Slot, Qubit] = {}
        for party, party_slots in self._slots_by_party.items():
            for name, slots in _group_into_registers(party_slots).items():
                register = QuantumRegister(len(slots), register_name(party, name))
                registers.append(register)
                qubit_of.update(zip(slots, register, strict=True))
        return registers, qubit_of


def _group_into_registers(slots: list[Slot]) -> dict[str, list[Slot]]:
    """Group one party's slots by name. A register that shares no slot keeps its name, and the others form `work`."""
    names_that_share = set()
    for slot in slots:
        if len(slot.register_names) > 1:
            names_that_share.update(slot.register_names)
    slots_by_name = defaultdict(list)
    for slot in slots:
        first_name = slot.register_names[0]
        name = _WORK_REGISTER if first_name in names_that_share else first_name
        slots_by_name[name].append(slot)
    return slots_by_name


@dataclass
class Stay:
    """A qubit's time in one slot, as part of the register `name`, during the instructions `range(start, end)`."""

    slot: Slot
    name: str
    start: int
    end: int | None = None
    """None if the qubit is never measured or sent on."""


class Placed(NamedTuple):
    """One instruction of the circuit, on slots."""

    round: int
    """The round in whose circuit it stands."""
    op: Op
    """The operation that it carries out. For a reset, that is the one which needs the slot."""
    operation: Instruction | Tuned | None
    """The gate, measurement or reset; a `Tuned` is a gate that is filled in later. A store and a call have none."""
    slots: tuple[Slot, ...]

    @property
    def is_send(self) -> bool:
        """Whether this is a send itself, and not the reset before one."""
        return self.op.kind is Kind.SEND and self.operation is not _RESET


class PairSend(NamedTuple):
    """The send of one half of a Bell pair that stands for the link's own."""

    name: tuple[int, ...]
    """The `pair_name` of the send. Of several circuits that run side by side, its index comes first."""
    kept: int
    """The circuit's qubit that holds the other half."""


class Placer:
    """Follows a schedule, and decides which slot each qubit is in at each instruction."""

    def __init__(self, network: Network, reuse: bool) -> None:
        self.placed: list[Placed] = []
        """The instructions so far."""
        self.holdings: list[Stay] = []
        """Every stay of a qubit in a slot so far."""
        self.placement = Placement(network.size, reuse)
        self.slot_of: dict[Wire, Slot] = {}
        """The slot that each wire is in, or was in last."""
        self._network = network
        self._slot_of_kept_half: dict[Op, Slot] = {}
        self._present_stay: dict[Wire, Stay] = {}
        self._arrival_names: dict[tuple[int, Link, str], str] = {}
        """The receiver's register, by the round, the link and the sender's register."""

    def place(self, round_number: int, op: Op) -> None:
        """Add the instructions of the next operation to `placed`."""
        match op.kind:
            case Kind.GATE:
                slots = tuple(self.slot_of[wire] for wire in op.wires)
                self.placed.append(Placed(round_number, op, op.gate, slots))
            case Kind.SEND:
                self._place_send(round_number, op)
            case Kind.NEW:
                self._place_new_qubits(round_number, op)
            case Kind.MEASURE:
                self._place_measurement(round_number, op)
            case Kind.STORE | Kind.CALL:
                self.placed.append(Placed(round_number, op, None, ()))
            case Kind.RESULT:
                pass  # The instruction of its call writes the bit.
            case _:
                assert_never(op.kind)

    def pair_sends(self, qubit_index: Mapping[Slot, int]) -> dict[int, PairSend]:
        """The sends among `placed` whose pairs are the links' own so far, by position."""
        sends = {}
        for position, placed in enumerate(self.placed):
            op = placed.op
            if op.pair and op.pair.is_made_by_a_link and placed.is_send:
                sends[position] = PairSend(op.pair_name, qubit_index[self._slot_of_kept_half[op]])
        return sends

    def _place_new_qubits(self, round_number: int, op: Op) -> None:
        """Give each qubit of a new register a slot in |0⟩. That takes no instruction, unless the slot needs a reset."""
        name = self.placement.unique_name(op.party, op.name)
        for wire in op.wires:
            slot = self._take_clean_slot(round_number, op, op.party, name)
            self._begin_stay(wire, name, slot, start=len(self.placed))

    def _place_measurement(self, round_number: int, op: Op) -> None:
        """Add a measurement, which ends its wire's stay and gives up the slot."""
        (wire,) = op.wires
        slot = self.slot_of[wire]
        self.placed.append(Placed(round_number, op, _MEASURE, (slot,)))
        self._present_stay[wire].end = len(self.placed)
        self.placement.release(slot, dirty=True)

    def _place_send(self, round_number: int, op: Op) -> None:
        """Move a wire into a slot of the receiver. The send's instruction is part of both the old stay and the new."""
        (wire,) = op.wires
        link = link_of(self._network, op)
        name = self._arrival_name(round_number, link, op.name)
        source = self.slot_of[wire]
        if op.pair and op.pair.is_made_by_a_link:
            self._slot_of_kept_half[op] = self.slot_of[op.pair.kept[0]]
        if link.head == link.tail:
            target = source
            self.placed.append(Placed(round_number, op, _LOOP_SEND, (source,)))
        else:
            target = self._take_clean_slot(round_number, op, link.head, name)
            self.placed.append(Placed(round_number, op, _SEND, (source, target)))
            self.placement.release(source, dirty=False)
        self._present_stay[wire].end = len(self.placed)
        self._begin_stay(wire, name, target, start=len(self.placed) - 1)

    def _arrival_name(self, round_number: int, link: Link, register: str) -> str:
        """Name the receiver's register for the qubits of `register` that cross a link in one round, as in "q_in1"."""
        arrival = (round_number, link, register)
        if arrival not in self._arrival_names:
            self._arrival_names[arrival] = self.placement.unique_name(link.head, f"{register}_in{link.in_port}")
        return self._arrival_names[arrival]

    def _take_clean_slot(self, round_number: int, op: Op, party: int, name: str) -> Slot:
        """Take a slot of `party` for the register `name`, and add a reset if it is dirty."""
        slot = self.placement.take(party, name)
        if slot.dirty:
            self.placed.append(Placed(round_number, op, _RESET, (slot,)))
        return slot

    def _begin_stay(self, wire: Wire, name: str, slot: Slot, start: int) -> None:
        """Note that a wire is in this slot from the instruction `start` on, as part of the register `name`."""
        stay = Stay(slot, name, start)
        self.slot_of[wire] = slot
        self._present_stay[wire] = stay
        self.holdings.append(stay)
