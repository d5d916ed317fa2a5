"""The schedule and the placement, on operations that are written out here."""

import random
from collections import defaultdict

import pytest
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CCXGate, CSwapGate, CXGate, CZGate, HGate, RYGate
from qiskit.quantum_info import Operator

import qsv_qiskit as qsv
from qsv_qiskit.compiler.placement import Placement, Placer
from qsv_qiskit.compiler.schedule import as_written, for_reuse, link_of
from qsv_qiskit.compiler.trace import Kind, Op
from qsv_qiskit.party.host import Wire
from qsv_qiskit.party.logic import TRUE

SOME_BIT = 2
PAIR, LOOP = qsv.load_network("ring:2"), qsv.load_network("ring:1")


class Script:
    """Each operation is named by the call that made it, such as "cx a b"."""

    def __init__(self, network=PAIR):
        self.network, self.round, self.texts, self.wires, self.holders = network, 0, {}, {}, {}

    def _add(self, word, kind, names, **fields):
        wires = tuple(self.wires[name] for name in names)
        op = Op(kind, wires, round=self.round, party=self.holders[names[0]], **fields)
        self.texts[op] = " ".join([word, *names])
        return op

    def new(self, party, *names):
        for name in names:
            self.wires[name], self.holders[name] = Wire(names[0]), party
        self._add("new", Kind.NEW, names, name=names[0])

    def gate(self, gate, *names, **fields):
        self._add(gate.name, Kind.GATE, names, gate=gate, **fields)

    def measure(self, name, **fields):
        self._add("measure", Kind.MEASURE, [name], name="m", variable=len(self.texts), **fields)
        del self.holders[name]

    def send(self, name, port=1):
        op = self._add("send", Kind.SEND, [name], name=self.wires[name].name, port=port)
        self.holders[name] = link_of(self.network, op).head

    def scheduled(self, schedule=for_reuse):
        return schedule(self.network, list(self.texts))

    def order(self):
        return ", ".join(self.texts[op] for _, op in self.scheduled())

    def placed(self, reuse=True):
        placer = Placer(self.network, reuse)
        for number, op in self.scheduled(for_reuse if reuse else as_written):
            placer.place(number, op)
        return placer.placement, placer


def measured_late(gate=None, measurement=None):
    script = Script()
    script.new(0, "a")
    script.new(0, "b")
    script.round = 1
    script.gate(HGate(), "a", **gate or {})
    script.measure("a", **measurement or {})
    return script


def test_a_party_measures_what_it_can_before_it_takes_another_qubit():
    script = measured_late()
    assert script.order() == "new a, h a, measure a, new b"
    assert [number for number, _ in script.scheduled()] == [0, 0, 0, 0]
    assert script.scheduled(as_written) == list(zip([0, 0, 1, 1], script.texts, strict=True))


@pytest.mark.parametrize(
    "options",
    [{"gate": {"literal": SOME_BIT}}, {"gate": {"is_informed": True}}, {"measurement": {"is_informed": True}}],
)
def test_what_may_depend_on_a_bit_does_not_move_up(options):
    assert measured_late(**options).order() == "new a, new b, h a, measure a"


def test_a_message_is_made_just_before_it_is_sent_and_measured_as_it_arrives():
    script = Script()
    script.new(0, "a")
    script.new(1, "b")
    script.gate(HGate(), "a")
    script.send("a")
    script.send("b")
    script.round = 1
    script.measure("a")
    script.measure("b")
    assert script.order() == "new b, send b, measure b, new a, h a, send a, measure a"


@pytest.mark.parametrize(("is_only_read", "first"), [(True, "measure theirs"), (False, "new mine")])
def test_gates_commute_on_a_qubit_that_both_only_read(is_only_read, first):
    script = Script()
    script.new(0, "own")
    script.new(0, "mine")
    script.gate(CXGate(), "own", "mine")
    script.send("mine")
    script.new(1, "theirs")
    script.send("theirs")
    script.round = 1
    script.gate(CXGate(), *("own", "theirs")[:: 1 if is_only_read else -1])
    script.measure("theirs")
    assert min(["measure theirs", "new mine"], key=script.order().index) == first


@pytest.mark.parametrize("fields", [{"literal": SOME_BIT}, {"is_informed": True}])
def test_a_gate_waits_for_the_bits_that_its_party_measured_before_it(fields):
    script = Script()
    script.new(0, "a")
    script.new(0, "b", "c")
    script.gate(CXGate(), "a", "b")
    script.measure("b")
    script.gate(HGate(), "c", **fields)
    script.send("a")
    assert script.order().index("measure b") < script.order().index("h c")


def random_script(seed):
    generator, script = random.Random(seed), Script(qsv.load_network(["ring:2", "complete:3", "ring:1"][seed % 3]))
    for script.round in range(3):
        held = dict(script.holders)
        for party in range(script.network.size):
            own = [name for name, holder in held.items() if holder == party]
            for kind in generator.choices(["new", "gate", "send", "measure"], [3, 6, 2, 1], k=10):
                gate = generator.choice([HGate(), RYGate(1), CXGate(), CXGate(), CZGate(), CCXGate(), CSwapGate()])
                if kind == "new" and len(script.wires) < 3 + 2 * script.round:
                    own.append(f"q{len(script.wires)}")
                    script.new(party, own[-1])
                elif kind == "gate" and len(own) >= gate.num_qubits:
                    literal = generator.choice([TRUE, TRUE, TRUE, SOME_BIT])
                    script.gate(gate, *generator.sample(own, gate.num_qubits), literal=literal)
                elif kind == "send" and own:
                    script.send(own.pop(), generator.randint(1, len(script.network.outgoing[party])))
                elif kind == "measure" and own:
                    script.measure(own.pop(0))
    return script


@pytest.mark.parametrize("seed", range(15))
def test_a_schedule_does_the_same_work(seed):
    script = random_script(seed)
    written, schedule = list(script.texts), script.scheduled()
    ops = [op for _, op in schedule]
    assert sorted(ops, key=written.index) == written
    assert [number for number, _ in schedule] == sorted(number for number, _ in schedule)
    assert all(number == op.round for number, op in schedule if op.kind is Kind.SEND or op.literal != TRUE)

    def operator(ops):
        circuit, wires = QuantumCircuit(len(script.wires)), list(script.wires.values())
        for op in ops:  # No gate may pass what is no gate, nor does any commute with this one.
            circuit.append(op.gate or RYGate(0.3 + written.index(op)), list(map(wires.index, op.wires)))
        return Operator(circuit)

    assert operator(ops) == operator(written)


@pytest.mark.parametrize("reuse", [False, True])
@pytest.mark.parametrize("seed", range(9))
def test_each_qubit_has_a_clean_slot_of_its_holder_to_itself(seed, reuse):
    placement, placer = random_script(seed).placed(reuse)
    content = {}
    for _, op, operation, slots in placer.placed:
        if operation.name == "reset":
            assert content.pop(slots[0]) == "measured"
            continue
        for slot, wire in zip(slots, op.wires, strict=False):
            assert slot.party == op.party
            assert slot in content or wire not in content.values()
            assert content.setdefault(slot, wire) is wire
        if op.kind is Kind.MEASURE:
            content[slots[0]] = "measured"
        elif op.kind is Kind.SEND and len(slots) == 2:
            assert slots[1] not in content and slots[1].party != op.party
            content[slots[1]] = content.pop(slots[0])
    registers, qubits = placement.registers()
    assert len(set(qubits.values())) == len(placement.slots) == sum(map(len, registers))
    assert reuse or len(placement.slots) == len(placer.holdings) - sum(
        len(each.slots) == 1 for each in placer.placed if each.is_send
    )


def test_a_clean_slot_is_taken_before_a_dirty_one_and_only_from_its_party():
    placement = Placement(2, reuse=True)
    dirty, clean = placement.take(0, "a"), placement.take(0, "a")
    placement.release(dirty, dirty=True)
    placement.release(clean, dirty=False)
    other, *own = [placement.take(party, "b") for party in (1, 0, 0, 0)]
    assert own[:2] == [clean, dirty]
    assert placement.slots == [dirty, clean, other, own[2]]


def test_names_are_unique_within_a_party():
    placement = Placement(2, reuse=True)
    wishes = ["q", "q_2", "q", "q", "work"]
    assert [placement.unique_name(0, wish) for wish in wishes] == ["q", "q_2", "q_3", "q_4", "work_2"]
    assert placement.unique_name(1, "q") == "q"


def relay():
    script = Script()
    script.new(1, "kept")
    script.new(1, "used", "other")
    script.measure("used")
    script.new(0, "gift")
    script.send("gift")
    return script


@pytest.mark.parametrize(
    ("reuse", "sizes"),
    [
        (True, {"p0_gift": 1, "p1_kept": 1, "p1_work": 2}),
        (False, {"p0_gift": 1, "p1_kept": 1, "p1_used": 2, "p1_gift_in1": 1}),
    ],
)
def test_a_register_keeps_its_name_unless_it_shares_a_slot(reuse, sizes):
    registers, _ = relay().placed(reuse)[0].registers()
    assert {register.name: len(register) for register in registers} == sizes


def test_a_dirty_slot_is_reset_before_a_qubit_arrives_and_stays_are_noted():
    _, placer = relay().placed()
    assert [(each.operation.name, each.is_send) for each in placer.placed] == [
        ("measure", False),
        ("reset", False),
        ("swap", True),
    ]
    stays = defaultdict(list)
    for stay in placer.holdings:
        stays[stay.name].append((stay.slot.party, stay.start, stay.end))
    assert stays == {
        "kept": [(1, 0, None)],
        "used": [(1, 0, 1), (1, 0, None)],
        "gift": [(0, 1, 3)],
        "gift_in1": [(1, 2, None)],
    }


def test_a_send_round_a_loop_keeps_its_slot():
    script = Script(LOOP)
    script.new(0, "a")
    script.send("a")
    placement, placer = script.placed()
    assert [(each.operation.label, each.slots) for each in placer.placed] == [("send (loop)", tuple(placement.slots))]
