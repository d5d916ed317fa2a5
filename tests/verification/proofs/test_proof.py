"""The affine proof, against the walk."""

import operator
import pickle
import random
from functools import reduce

import numpy as np
import pytest
from helpers import seeds
from qiskit import QuantumCircuit
from qiskit.circuit.library import IGate

import qsv_qiskit as qsv
from qsv_qiskit.library import graph_state
from qsv_qiskit.verification.proofs import proof


def clifford_party(party, seed, returns_qubits=False):
    choices = random.Random(f"{seed} {party.input}")
    qubits, bits = list(party.qubits(3)), [party.coin()]
    for _ in range(2):
        for _ in range(choices.randint(1, 5)):
            if choices.random() < 0.5:
                getattr(party, choices.choice(["h", "h", "s", "sdg", "sx", "x", "y"]))(choices.choice(qubits))
            else:
                getattr(party, choices.choice(["cx", "cx", "cy", "cz", "swap"]))(*choices.sample(qubits, 2))
        bits.append(party.measure(qubits.pop(), basis=choices.choice("XYZZ")))
        party.send(1, (qubits.pop(), bits[-1]))
        arrived, heard = (yield)[1]
        qubits, bits = [party.qubit(), *qubits, arrived], [*bits, heard]
        getattr(party, choices.choice("xyz"))(choices.choice(qubits), when=sum(choices.sample(bits, 2), seed) % 2)
    if returns_qubits:
        return qubits[choices.randrange(3)]
    bits += [party.measure(qubit) for qubit in qubits[1:]]
    return (*choices.sample(bits, 3), bits[0] & bits[-1] if seed % 4 == 0 else bits[1] ^ bits[-1])


def compiled(seed, **options):
    return qsv.compile_protocol(lambda party: clifford_party(party, seed, **options), "ring:2", "01")


@pytest.mark.parametrize("seed", seeds(24, quick=8))
def test_the_proof_and_the_walk_agree_on_random_protocols(seed, monkeypatch):
    program, choices = compiled(seed), random.Random(seed)
    chances = qsv.distribution(program)
    for outputs in choices.sample(list(chances), min(2, len(chances))):
        report = qsv.verify(program, "stabilizer", claim=lambda found, outputs=outputs: found != outputs)
        assert (report.methods, report.chance) == (("stabilizer",), pytest.approx(1 - chances[outputs]))
    monkeypatch.setattr(proof, "_LISTED_AT_ONCE", -1)
    monkeypatch.setattr(proof, "_MOST_LISTED", -1)
    subsets = [[(at // 3, at % 3) for at in range(6) if mask >> at & 1] for mask in range(1, 64)]
    odds = [sum(chance for o, chance in chances.items() if sum(o[i][k] for i, k in each) % 2) for each in subsets]
    for places, odd in sorted(zip(subsets, odds, strict=True), key=lambda pair: -abs(pair[1] - 0.5))[::9]:
        report = qsv.verify(program, "stabilizer", claim=lambda o, at=places: sum(o[i][k] for i, k in at) % 2 == 1)
        assert (report.chance, report.verified) == (pytest.approx(odd), odd > 0.99)
        for failure in report.failures:
            again = qsv.run_stages(lambda party: clifford_party(party, seed), "ring:2", "01", force=failure.branch)
            assert tuple(again.outputs.values()) == failure.outputs


@pytest.mark.parametrize("seed", seeds(16, quick=6))
def test_they_agree_on_states(seed):
    program = compiled(seed, returns_qubits=True)
    for letters in ("ii", "xi", "hi", "ih", "hh", "xx"):
        target = QuantumCircuit(2)
        for qubit, letter in enumerate(letters):
            getattr(target, letter.replace("i", "id"))(qubit)
        walked, proved = (qsv.verify(program, method, state=target) for method in ("branches", "stabilizer"))
        assert walked.verdict() == proved.verdict()


def ring(size, program=graph_state.graph_state):
    return qsv.compile_protocol({...: program}, f"biring:{size}", "01" * (size // 2))


@pytest.fixture(scope="module")
def large():
    return ring(100)


def test_a_true_claim_is_proved_and_a_false_one_refuted_on_100_parties(large):
    report = qsv.verify(large, claim=graph_state.stabilizers_hold)
    assert (report.verified, report.methods, report.chance) == (True, ("stabilizer",), 1)
    assert qsv.verify(large, claim=lambda o: sum(each[3] for each in o[1::2]) % 2 == 0 and o[0][3] ^ o[2][3] == o[1][3])
    for claim in (lambda o: o[0][3] == o[1][3], lambda o: all(o[k][3] == 0 for k in range(100))):
        (failure,) = qsv.verify(large, claim=claim).failures
        assert not claim(failure.outputs)
    assert qsv.verify(large, claim=lambda o: o[0][3] == o[1][3], at_least=0.5).chance == 0.5


def test_a_claim_may_look_things_up_and_use_plain_helpers(large):
    network = large.network
    graph, matrix = network.to_networkx(), np.array(network.distances) == 1
    for near in (
        lambda v: [link.head for link in network.outgoing[v]],
        lambda v: map(int, graph[str(v)]),
        lambda v: [u for u in range(100) if matrix[v, u]],
    ):
        assert qsv.verify(
            large,
            claim=lambda o, near=near: all(
                reduce(operator.xor, (o[u][3] for u in near(v))) == o[v][3] for v in range(1, 100, 2)
            ),
        )


def test_a_label_is_proved_at_any_size_and_a_walk_that_cannot_fit_is_not_begun():
    def program(party):
        party.h(qubit := party.qubit())
        party.s(qubit, when=party.input)
        return qubit

    assert qsv.verify(program, "ring:50", "10" * 25, state="+r" * 25)
    with pytest.raises(qsv.InputError, match="There is no proof either"):
        qsv.verify(program, "ring:50", state="+r" * 25, at_least=0.4)


def test_a_missing_correction_is_found_in_the_state():
    network = qsv.load_network("biring:60")
    program = ring(60, graph_state.shared_qubit)
    assert qsv.verify(program, state=graph_state.target(network))
    at = max(at for at, each in enumerate(program.circuit.data) if each.name == "if_else")
    program.circuit.data[at] = program.circuit.data[at].replace(operation=IGate(), clbits=())
    assert "not the target" in qsv.verify(program, state=graph_state.target(network)).failures[0].message


def is_not_all_ones(outputs):
    try:
        return not all(each[3] for each in outputs[::2])
    except Exception:
        return True


@pytest.mark.parametrize(
    "claim",
    [
        lambda o: not all(each[3] for each in o[::2]),
        lambda o: sum(each[3] for each in o[::2]) < 50,
        lambda o: any(each[3] is not int(True) for each in o[::2]),
        lambda o: any(not isinstance(each[3], int) or each[3] == 0 for each in o[::2]),
        lambda o: "".join(str(each[3]) for each in o[::2]) != "1" * 50,
        is_not_all_ones,
        lambda o: np.array([each[3] for each in o[::2]]).tobytes() != np.ones(50, int).tobytes(),
        lambda o: len([each for each in o[::2] if np.isscalar(each[3]) and each[3]]) < 50,
        lambda o: pickle.dumps([each[3] for each in o[::2]]) != pickle.dumps([1] * 50),
        lambda o: list(map(type, [each[3] for each in o[::2]])) != [int] * 50 or not all(e[3] for e in o[::2]),
        lambda o, check=isinstance: any(not check(each[3], int) or each[3] == 0 for each in o[::2]),
    ],
)
def test_a_claim_that_is_false_in_one_branch_of_2_to_the_50_is_never_verified(large, claim):
    report = qsv.verify(large, claim=claim)
    assert (report.verdict(), report.chance) == ("not fully checked", None)
    assert "undecided" in report.checks[1].extent


def test_other_claims_are_tried_on_every_output_where_there_are_few():
    report = qsv.verify(ring(20), claim=lambda o: sum(each[3] for each in o[::2]) < 10)
    assert (report.methods, report.chance) == (("stabilizer",), 1 - 2**-10)


def test_what_is_no_clifford_circuit_is_walked_unless_the_proof_is_asked_for():
    def program(party):
        party.t(qubit := party.qubit())
        party.x(qubit, when=party.coin() & party.coin() & qsv.Bit(0))
        return party.measure(qubit), party.coin() & party.coin() & party.coin()

    compiled = qsv.compile_protocol(program, "ring:3")
    assert qsv.verify(compiled, claim=lambda o: o[0][0] == 0).methods == ("branches",)
    assert "its t is not Clifford" in qsv.verify(compiled, "stabilizer", claim=lambda o: True).checks[1].extent
    noisy = qsv.verify(ring(4), "stabilizer", claim=lambda o: True, backend=qsv.link_noise(dephasing=0.1))
    assert not noisy.verified


def test_circuits_side_by_side_are_independent():
    both = qsv.SideBySide({k: lambda party: party.coin() for k in "ab"}, lambda party, own: own["a"] ^ own["b"])
    assert qsv.verify(both, "ring:12", claim=lambda o: o[0] == 0, at_least=0.5).chance == 0.5


def test_a_dirty_release_is_refused():
    def program(party):
        party.h(qubit := party.qubit())
        party.release(qubit)

    with pytest.raises(qsv.ProtocolError, match="not back in"):
        qsv.verify(program, "ring:30", claim=lambda outputs: True)
