import random
from collections import Counter
from itertools import product

import numpy as np
import pytest
from helpers import conditionals, digraph, is_plausible, networks_with_inputs
from hypothesis import given
from hypothesis import strategies as st
from qiskit.circuit import Parameter, QuantumCircuit, Reset
from qiskit.circuit.library import CHGate, CXGate, QFTGate, RYGate, UnitaryGate
from qiskit.quantum_info import Statevector, random_unitary
from qiskit_aer import AerSimulator

import qsv_qiskit as qsv
from qsv_qiskit.party.bits import RunLogic
from qsv_qiskit.party.setup import Setup
from qsv_qiskit.party.synthesis import synthesise
from qsv_qiskit.protocols.scaledown import agreed_parity
from qsv_qiskit.results.decoder import Decoder
from qsv_qiskit.simulation.parsing import CircuitParser
from qsv_qiskit.verification.locality import violations


def assignments(count):
    return np.array([[index >> k & 1 for k in range(count)] for index in range(1 << count)], dtype=bool)


@given(st.integers(1, 5).flatmap(lambda k: st.lists(st.booleans(), min_size=1 << k, max_size=1 << k)))
def test_synthesis_reproduces_the_table(table):
    logic, count = RunLogic(), len(table).bit_length() - 1
    literal = synthesise(logic, tuple(table), [logic.variable(k) for k in range(count)])
    assert Decoder(logic, ()).evaluate([literal], assignments(count))[literal].tolist() == table


def test_a_parity_is_one_xor_without_idle_variables():
    logic = RunLogic()
    table = tuple(bool(row[:7].sum() % 2) for row in assignments(8))
    literal = synthesise(logic, table, [logic.variable(k) for k in range(8)])
    assert len(logic.reachable([literal])) == 8
    assert sorted(logic.support(literal)) == list(range(7))


@pytest.mark.parametrize("variant", ["paper", "lean"])
@pytest.mark.parametrize("reuse", [True, False])
def test_rounds_compose_to_the_circuit(variant, reuse):
    program = qsv.compile_solitude("line:3", "101", variant=variant, reuse_qubits=reuse)
    for instance in program.instances.values():
        whole = instance.circuit.copy_empty_like()
        for circuit in instance.rounds:
            whole.compose(circuit, inplace=True)
        assert whole == instance.circuit
    assert max(len(each.rounds) for each in program.instances.values()) == qsv.resources(program).cost.rounds


def test_registers_are_party_local_and_sends_show_in_a_drawing():
    instance = qsv.compile_solitude("ring:3", "110", reuse_qubits=False).instances[2, 3]
    names = {register.name for register in instance.circuit.qregs}
    assert {"p0_R", "p0_Y", "p0_Y1", "p0_Y4", "p1_Z3_in1"} <= names
    assert {register.name[:3] for register in (*instance.circuit.qregs, *instance.circuit.cregs)} == {
        "p0_",
        "p1_",
        "p2_",
    }
    assert str(instance.rounds[0].draw(fold=-1)).count("send") == 6
    assert "reset" not in instance.circuit.count_ops()


def test_width_on_a_ring_does_not_grow_with_the_bound():
    widths = [qsv.resources(qsv.compile_solitude("ring:3", "110", bound)).qubits_per_party for bound in (3, 9)]
    assert widths == [8, 8]
    assert qsv.resources(qsv.compile_solitude("ring:3", "110", reuse_qubits=False)).width > 50


@pytest.mark.parametrize("network", ["ring:4", "line:3", digraph(3, [(0, 1), (0, 1), (1, 2), (2, 0), (1, 1)])])
def test_compiled_condition_is_the_message_passing_chi(network):
    network = qsv.load_network(network) if isinstance(network, str) else network
    program = qsv.compile_solitude(network, "1" * network.size, network.size + 2)
    for m in range(2, program.bound + 1):
        instance, reader = program.instances[1, m], CircuitParser()
        actions = reader.read(instance.circuit).actions
        stored = [action.clbit for action in actions if action.name == "store"]
        corrections = [action.condition for action in actions if action.name == "p"]
        for s in product((0, 1), repeat=network.size):
            bits = np.zeros((1, instance.circuit.num_clbits), dtype=bool)
            bits[0, stored] = s
            values = Decoder(reader.logic, ()).evaluate(corrections, bits)
            programs = [lambda party, m=m: agreed_parity(party, party.input, m)] * network.size
            run = Setup(programs, network, s, program.bound).run()
            compiled = [bool(values[literal][0]) for literal in corrections] or [False] * network.size
            assert compiled == [odd for _, odd in run.outputs]
            assert m != network.size or compiled[0] == sum(s) % 2


@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_parties_with_equal_views_get_the_same_program(variant):
    def program_of(network, inputs, party):
        trace = next(iter(qsv.compile_solitude(network, inputs, 6, variant).instances.values())).compilation.trace
        numbers = {}
        return [
            (
                op.round,
                op.kind,
                op.name,
                op.gate,
                op.port,
                [numbers.setdefault(wire, len(numbers)) for wire in op.wires],
            )
            for op in trace.ops
            if op.party == party and op.literal == 1
        ]

    for party in range(3):
        assert program_of("ring:6", "110110", party) == program_of("ring:6", "110110", party + 3)
        assert program_of("ring:6", "110110", party) == program_of("ring:3", "110", party)
    assert program_of("ring:3", "110", 0) != program_of("ring:3", "110", 2)


def test_a_party_sees_only_what_the_model_gives_it():
    def look(party):
        return [name for name in dir(party) if not name.startswith("_") and not callable(getattr(party, name, len))]

    assert qsv.run(qsv.compile_protocol(look, "ring:2")).outputs["0"] == [
        "bound",
        "in_ports",
        "input",
        "out_ports",
        "preshared",
    ]


@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_replay_agrees_with_the_decoder_also_under_delays(variant):
    program = qsv.compile_solitude(digraph(3, [(0, 1), (1, 2), (2, 0), (0, 0), (0, 2)]), "110", variant=variant)
    simulator = AerSimulator(method="matrix_product_state")
    for seed, instance in enumerate(list(program.instances.values())[-3:]):
        for key in simulator.run(instance.circuit, shots=3, seed_simulator=seed).result().get_counts():
            replay = instance.replay(key)
            assert tuple(bool(output["verdict"]) for output in replay.outputs) == instance.decode(key)
            delayed = instance.replay(key, delay_seed=seed)
            assert (delayed.outputs, delayed.cost) == (replay.outputs, replay.cost)
            assert delayed.messages != replay.messages == sorted(replay.messages, key=lambda message: message.round)


def test_asynchronous_links_cope_with_parties_that_finish_early():
    def relay(party):
        heard = 0
        for _ in range(1 + 3 * party.input):
            party.broadcast(1)
            heard += len((yield))
        return heard

    protocol = qsv.compile_protocol(relay, "complete:3", "110")
    assert protocol.replay("").outputs == protocol.replay("", delay_seed=4).outputs == (5, 5, 2)


def used_after_send(party):
    qubit = party.qubit()
    party.send(1, qubit)
    yield
    party.h(qubit)


def used_after_measurement(party):
    qubit = party.qubit()
    party.measure(qubit)
    yield
    party.x(qubit)


def sent_twice(party):
    qubit = party.qubit()
    yield
    party.send(1, (qubit, qubit))


def no_such_port(party):
    yield
    party.send(2, 0)


def branches(party):
    bit = party.coin()
    yield
    return 1 if bit else 0


def compares(party):
    bit = party.coin()
    yield
    return "heads" if bit == 1 else "tails"


def collects(party):
    bit = party.coin()
    yield
    return len({bit, ~bit})


def inverts_a_bool(party):
    yield
    party.x(party.qubit(), when=~int(party.input))


def two_messages(party):
    yield
    party.send(1, 0), party.send(1, 1)


def mutable_message(party):
    yield
    party.send(1, object())


def resets(party):
    yield
    party.apply(Reset(), party.qubit())


def unbound(party):
    yield
    party.apply(RYGate(Parameter("t")), party.qubit())


def bad_name(party):
    yield
    party.qubit("a; reset q")


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (used_after_send, "already sent in round 1"),
        (used_after_measurement, "already measured in round 1"),
        (sent_twice, "already sent in round 2"),
        (no_such_port, "no out-port 2"),
        (branches, "cannot branch"),
        (compares, "cannot branch"),
        (collects, "cannot branch"),
        (inverts_a_bool, "must be 0 or 1"),
        (two_messages, "one tuple"),
        (mutable_message, "cannot hold"),
        (resets, "not a unitary"),
        (unbound, "unbound parameter"),
        (bad_name, "cannot name a register"),
    ],
)
def test_a_bad_program_gets_its_round_and_line(program, message):
    last_line = max(line for _, _, line in program.__code__.co_lines() if line)
    with pytest.raises(qsv.ProtocolError, match=f"Round 2, line {last_line} of test_compiler.py.*{message}"):
        qsv.compile_protocol(program, "ring:2")


def yields_a_value(party):
    yield 5


def half_call_classical(party):
    if party.input:
        yield from party.classical(yields_a_value)
    yield


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (lambda party: party.send(1, 0), "Yield after sending"),
        (lambda party: party.read(party.coin()), "run_stages"),
        (lambda party: party.stage({}), "run_stages"),
        (yields_a_value, "bare `yield`"),
        (half_call_classical, "same round"),
    ],
)
def test_other_misuse(program, message):
    with pytest.raises(qsv.ProtocolError, match=message):
        qsv.compile_protocol(program, "ring:2", "10")


def test_a_bit_is_simply_unequal_to_other_things():
    protocol = qsv.compile_protocol(lambda party: party.coin() in (None, "heads", 2), "ring:1")
    assert qsv.distribution(protocol) == {(False,): 1}


def test_a_message_is_copied():
    def program(party):
        message = [party.input]
        party.send(1, message)
        message.append("later")
        return (yield)[1]

    assert qsv.run(qsv.compile_protocol(program, "ring:2", ["a", "b"])).outputs == {"0": ["b"], "1": ["a"]}


@pytest.mark.parametrize(
    "gate",
    [
        CHGate(),
        CXGate(ctrl_state=0),
        QFTGate(3),
        RYGate(0.7).control(2, annotated=False),
        UnitaryGate(random_unitary(8, seed=1)),
    ],
)
def test_any_unitary_gate(gate):
    order = [2, 0, 1][: gate.num_qubits]

    def program(party):
        qubits = party.qubits(3)
        for k, qubit in enumerate(qubits):
            party.apply(RYGate(0.9 + k), qubit)
        party.apply(gate, *(qubits[k] for k in order))
        return [party.measure(qubit) for qubit in qubits]

    reference = QuantumCircuit(3)
    for k in range(3):
        reference.ry(0.9 + k, k)
    reference.append(gate, order)
    expected = {
        (tuple(map(int, key[::-1])),): p for key, p in Statevector(reference).probabilities_dict().items() if p > 1e-15
    }
    protocol = qsv.compile_protocol(program, "ring:1")
    assert qsv.distribution(protocol) == pytest.approx(expected)
    counts = qsv.run(protocol, AerSimulator(method="matrix_product_state"), 2000, seed=1).counts
    assert all(
        is_plausible(counts.get(outputs, 0), 2000, chance) for outputs, chance in expected.items() if chance > 0.01
    )


@given(networks_with_inputs(most=3), st.integers(0, 1000))
def test_reuse_keeps_the_distribution_and_locality_of_random_programs(case, seed):
    def program(party):
        choices = random.Random(seed + party.input)
        held, bits = [party.qubit()], [qsv.Bit(0)]
        for _ in range(3):
            for _ in range(3):
                held += [party.qubit() for _ in range(2 - len(held))]
                choices.shuffle(held)
                party.apply(RYGate(choices.random() * 3), held[0], when=choices.choice([1, 1, *bits]))
                party.cx(held[0], held[1])
                if choices.random() < 0.4:
                    bits.append(party.measure(held.pop()))
            party.send(choices.choice(party.out_ports), (held.pop(), bits[-1]))
            for qubit, bit in (yield).values():
                held.append(qubit)
                bits.append(bit)
        return bits[-1] ^ bits[len(bits) // 2] ^ (party.measure(held[0]) if held else 0)

    reused, written = (qsv.compile_protocol(program, *case, reuse_qubits=reuse) for reuse in (True, False))
    assert qsv.distribution(reused) == pytest.approx(qsv.distribution(written), abs=1e-9)
    assert reused.circuit.num_qubits <= written.circuit.num_qubits
    for protocol in (reused, written):
        reader = CircuitParser()
        assert list(violations(protocol, reader.read(protocol.circuit).actions, reader.logic)) == []


def test_a_parity_of_over_a_thousand_bits_runs_on_aer():
    def program(party):
        parity = qsv.Bit(0)
        for _ in range(1200):
            parity ^= party.coin()
        qubit = party.qubit()
        party.x(qubit, when=parity)
        return party.measure(qubit) ^ parity

    assert qsv.run(qsv.compile_protocol(program, "ring:1"), shots=20, seed=0).counts == {(0,): 20}


def test_feed_forward_uses_if_test_on_real_measurements():
    instance = qsv.compile_solitude("ring:3", "110").instances[2, 3]
    assert (len(conditionals(instance, "p")), len(conditionals(instance, "unitary"))) == (2, 2)
    assert Counter(instruction.name for instruction in instance.circuit.data)["measure"] == 3 * (14 + 1) + 4


def test_decode_refuses_a_foreign_key():
    with pytest.raises(qsv.InputError, match="not an outcome of this circuit"):
        qsv.compile_solitude("ring:2", "11").instances[2, 2].decode("01")


def test_a_protocol_is_named_after_its_function_unless_the_roles_differ():
    def first(party):
        return 0

    def second(party):
        return 1

    programs = [first, {0: first, 1: first}, {0: first, 1: second}]
    assert [qsv.compile_protocol(each, "ring:2").name for each in programs] == ["first", "first", "protocol"]


def test_a_layout_knows_which_qubits_are_held_before_each_instruction():
    def program(party):
        party.h(qubit := party.qubit("first"))
        bit = party.measure(qubit)
        party.x(qubit := party.qubit("second"), when=bit)
        return party.measure(qubit)

    compiled = qsv.compile_protocol(program, "ring:1", reuse_qubits=False)
    held = [list(compiled.layout.registers_at(position)) for position in range(5)]
    assert held == [[], ["p0_first"], [], ["p0_second"], []]
