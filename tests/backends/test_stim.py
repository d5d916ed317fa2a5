"""The backend "stim", against the exact distribution."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_sampled_from, seeds, teleport
from qiskit import QuantumCircuit
from qiskit.circuit.library import RYGate
from qiskit.quantum_info import Pauli, Statevector, random_clifford

import qsv_qiskit as qsv
from qsv_qiskit.backends import batches
from qsv_qiskit.backends import stim as stim_backend
from qsv_qiskit.backends.backend import RunOptions
from qsv_qiskit.backends.stim import Stim
from qsv_qiskit.noise.links import LinkNoise

MATRICES = [random_clifford(1 + seed % 2, seed=seed).to_matrix() for seed in range(12)]
PAULIS = [1j * Pauli(letters).to_matrix() for letters in ("X", "Y", "Z", "XZ", "YI", "YX")]
NOISES = [
    {},
    {"depolarizing": 0.3},
    {"dephasing": 0.4, "readout": 0.1},
    {"depolarizing": {("0", "1"): 1.0}, "dephasing": {("1", "0"): 0.7}, "readout": {"1": 0.2}},
]
TURN = qsv.Tunable(RYGate, 1)


def scripted(party):
    """Its input has each round's gates. Three bits in a gate's entry make its condition."""
    qubits = list(party.qubits(2))
    bits = [party.coin(), party.coin(1)]
    for gates, sent in party.input:
        for number, order, condition in gates:
            matrix, when = MATRICES[number], 1
            if condition:
                form, *places = condition
                a, b, c = (bits[place % len(bits)] for place in places)
                matrix, when = PAULIS[number % len(PAULIS)], (a, ~a ^ b ^ c, a & ~b, a | b ^ c, a & b ^ c)[form]
            party.apply(matrix, *qubits[::order][: len(matrix) // 2], when=when)
        if sent:
            party.send(1, (qubits.pop(), bits[-1]))
            qubit, bit = (yield)[1]
            qubits = [qubit, *qubits]
            bits = [*bits, bit]
        else:
            bits.append(party.measure(qubits.pop()))
            qubits.insert(0, party.qubit())
    return bits[0], bits[2], *map(party.measure, qubits)


def random_program(seed):
    draw = random.Random(seed)

    def gate():
        condition = (draw.randrange(5), *draw.sample(range(12), 3)) if draw.random() < 0.6 else None
        return draw.randrange(len(MATRICES)), draw.choice((1, -1)), condition

    inputs = [tuple((tuple(gate() for _ in range(4)), sent) for sent in (0, 1, 0, 1)) for _ in range(2)]
    return qsv.compile_protocol(scripted, "ring:2", inputs)


@pytest.mark.parametrize("seed", seeds(20, quick=8))
def test_random_programs(seed):
    program, noise = random_program(seed), NOISES[seed % len(NOISES)]
    backend = qsv.link_noise(**noise, backend="stim") if noise else "stim"
    result = qsv.run(program, backend, 20_000, seed=seed)
    assert (result.backend, result.noisy) == ("stim", bool(noise))
    assert_sampled_from(result, qsv.distribution(program, backend=backend))


def test_a_table_with_stores():
    def majority(party, *values):
        party.broadcast(sum(values))
        return sum(values) + (yield)[1] > 2

    def corrected(party):
        first = party.coin()
        second = party.coin()
        party.x(qubit := party.qubit(), when=(yield from party.classical(majority, first ^ second, first | second)))
        return first, second, party.measure(qubit)

    program = qsv.compile_protocol(corrected, "ring:2")
    assert "store" in program.circuit.count_ops()
    assert_sampled_from(qsv.run(program, "stim", 2000, seed=1), qsv.distribution(program))


def tilt(party):
    party.apply(TURN, qubit := party.qubit())
    return party.measure(qubit)


def tilts(*quarters):
    return qsv.compile_protocol(qsv.SideBySide({f"by{k}": (tilt, k * math.pi / 2) for k in quarters}), "ring:1")


def test_each_setting_has_its_own_gate():
    shares = [bits.mean() for bits in Stim().measure(tilts(0, 1, 2), 4000, 1)]
    assert shares == [0, pytest.approx(0.5, abs=0.04), 1]
    with pytest.raises(qsv.InputError, match=r"cannot run \S*by0.5: the gate 'ry'"):
        qsv.run(tilts(0, 0.5), "stim")


def test_a_seed_gives_the_same_shots_on_any_number_of_workers(monkeypatch):
    monkeypatch.setattr(batches, "_SECONDS_PER_BATCH", 1e-3)
    program = random_program(1)
    noise = LinkNoise(depolarizing=0.123456789, readout=1 / 3)
    one, two, other = (
        Stim(options=RunOptions(workers=workers), noise=noise).measure(program, 100_000, seed)[0]
        for workers, seed in ((1, 5), (2, 5), (1, 6))
    )
    assert np.array_equal(one, two) and not np.array_equal(one, other)


def measure_share(party):
    return party.measure(party.preshared[0])


def test_preshared_states():
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    result = qsv.run(qsv.compile_protocol(measure_share, "ring:2", preshared=bell), "stim", 500, seed=1)
    assert_sampled_from(result, {(0, 0): 0.5, (1, 1): 0.5})
    with pytest.raises(qsv.InputError, match=r"prepares the preshared state.*as a circuit of Clifford gates"):
        qsv.run(qsv.compile_protocol(measure_share, "ring:2", preshared=Statevector([0.6, 0, 0, 0.8])), "stim")


def late(party):
    qubit = party.qubit()
    coin = party.coin()
    party.send(1, qubit)
    party.send(1, (yield)[1])
    qubit = (yield)[1]
    party.rx(1e-6 * (party.input == "rx"), qubit)
    party.h(qubit, when=coin & (party.input == "h"))
    party.send(1, qubit)
    return party.measure((yield)[1]), party.coin(0.3 if party.input == "coin" else 0)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("rx", r"cannot run late: the gate 'rx' at party '1' in round 3 is not Clifford. Use the backend 'sparse'"),
        ("h", r"the gate 'h' at party '1' in round 3 has a condition and is not a product of Pauli gates"),
        ("coin", r"of a coin at party '1' .* give coins the chance 0, 1/2 or 1"),
    ],
)
def test_a_refusal_names_the_gate_and_its_place(fault, message):
    program = qsv.compile_protocol(late, "ring:2", ["", fault])
    assert Stim().seconds_for(program.parts, 1) is None
    with pytest.raises(qsv.InputError, match=message):
        qsv.run(program, "stim")


def test_large_tables_are_not_traced_for_a_refusal():
    program = qsv.compile_solitude("ring:10", "1100000000")
    with pytest.raises(qsv.InputError, match="'ccx'"):
        qsv.run(program, "stim")
    assert not any(each.is_traced for each in program.compilations)


def test_released_qubits_and_no_clbits():
    def releases(party):
        party.x(qubit := party.qubit(), when=party.input)
        party.release(qubit)

    assert qsv.run(qsv.compile_protocol(releases, "ring:1", "0"), "stim", 3).counts == {(None,): 3}
    with pytest.raises(qsv.ProtocolError, match="was not back in"):
        qsv.run(qsv.compile_protocol(releases, "ring:1", "1"), "stim")
    silent = qsv.compile_protocol(lambda party: party.h(party.qubit()), "ring:1")
    assert qsv.run(silent, "stim", 3).counts == {(None,): 3}


def test_an_estimate_keeps_its_translation_for_one_run(monkeypatch):
    calls, translated = [], stim_backend.translated
    monkeypatch.setattr(stim_backend, "translated", lambda *given: calls.append(1) or translated(*given))
    program = qsv.compile_protocol(teleport, "line:2", [math.pi / 2, 0])
    backend = Stim()
    assert 0 < backend.seconds_for(program.parts, 1) < backend.seconds_for(program.parts, 10**6)
    assert backend.sample(program, 5, 1).shots == 5
    assert len(calls) == 1
    program.circuit.t(0)
    with pytest.raises(qsv.InputError, match="the gate 't' is not Clifford"):
        backend.sample(program, 5, 1)


def test_stages_run_and_reading_is_refused():
    def staged(party):
        return (yield from party.stage({"sent": (teleport, party.input)}))["sent"]

    def reads(party):
        party.h(qubit := party.qubit())
        return (yield from party.read(party.measure(qubit)))

    result = qsv.run_stages(staged, "line:2", [math.pi / 2, 0], backend="stim", shots=20, seed=1)
    assert (result.backend, result.counts) == ("stim", {(None, 0): 20})
    with pytest.raises(qsv.InputError, match="stim cannot hand out values"):
        qsv.run_stages(reads, "ring:1", backend="stim")


def test_the_command(cli):
    command = "run complete:4 --protocol anonymous-transmission --backend stim --depolarizing 0.1 --shots 50"
    assert "on stim" in cli(command).out


def test_no_circuit_is_read_after_one_that_is_not_clifford():
    first, second = (qsv.compile_protocol(late, "ring:2", ["", fault]) for fault in ("rx", ""))
    backend = Stim(noise=LinkNoise(dephasing=0.1))
    unreadable = replace(second, circuit=second.circuit.copy())
    unreadable.circuit.initialize(1, 0)
    assert backend.seconds_for([first, unreadable], 1) is None
    with pytest.raises(qsv.InputError, match="Cannot follow"):
        backend.seconds_for([unreadable, first], 1)
