import json
import os
import signal
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from helpers import DATA, EXPECTED, expected_chances, expected_program, is_plausible, slow, small_digraphs
from qiskit_aer import AerSimulator

import qsv_qiskit as qsv


@pytest.mark.parametrize("slack", [0, 1])
@pytest.mark.parametrize("network", small_digraphs(), ids=lambda network: f"{network.size}-{len(network.links)}")
@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_right_on_every_input_of_every_small_digraph(variant, network, slack):
    for seed, inputs in enumerate(product((0, 1), repeat=network.size)):
        program = qsv.compile_solitude(network.shuffle_ports(seed), inputs, network.size + slack, variant)
        result = qsv.run(program, ("aer", "sparse")[slack], seed=seed, workers=1)
        assert result.outputs == dict.fromkeys(network.names, sum(inputs) == 1)
        assert result.variant == variant


@pytest.mark.parametrize("bound", [2, 3, 8])
def test_no_instance_is_skipped(bound):
    assert len(qsv.compile_solitude("ring:2", "00", bound).instances) == (bound**2 + 3 * bound - 4) // 2


@pytest.mark.parametrize(("variant", "case"), [*(("paper", case) for case in EXPECTED[:3]), ("lean", EXPECTED[-1])])
@pytest.mark.parametrize(("backend", "shots"), [("aer", 40), ("sparse", 300)])
def test_sampled_verdicts_match_the_closed_form(variant, case, backend, shots):
    result = qsv.run(expected_program(case, variant=variant), backend, shots, seed=5, workers=1)
    for guess, chance in expected_chances(case, variant).items():
        assert is_plausible(result.instances[guess].counts[True], shots, chance), guess
    assert result.counts == {True: 0, False: shots}


def test_the_deciding_step():
    instances = qsv.run(qsv.compile_solitude("ring:3", "110"), shots=40, seed=1).instances
    assert set(zip(instances[2, 3].steps, instances[2, 3].verdicts, strict=True)) == {("3", "0"), ("7", "0")}
    assert ("4", "1") in zip(instances[2, 2].steps, instances[2, 2].verdicts, strict=True)
    assert ("4", "0") not in zip(instances[2, 2].steps, instances[2, 2].verdicts, strict=True)


@pytest.mark.parametrize("backend", ["aer", "sparse"])
def test_a_seed_reproduces_a_run_on_any_number_of_workers(backend):
    program = qsv.compile_solitude("ring:3", "110", 4, "lean")
    first = qsv.run(program, backend, shots=50)
    assert (
        first
        == qsv.run(program, backend, shots=50, seed=first.seed)
        == qsv.run(program, backend, shots=50, seed=first.seed, workers=2)
    )


@pytest.mark.parametrize("backend", ["aer", "sparse"])
def test_instances_and_neighbouring_seeds_are_independent(backend):
    program = qsv.compile_solitude("ring:2", "11", 3, "lean")

    def mismatches(result, h):
        return np.array(list(result.instances[h].steps)) == "3"

    one, two = (qsv.run(program, backend, shots=3000, seed=seed) for seed in (1, 2))
    # Aer's own seeds would share shots, shifted by 1 between runs and by 2113 between circuits.
    for other, shift in product((mismatches(one, 3), mismatches(two, 2)), (0, 1, -1, 2113, -2113)):
        assert is_plausible((mismatches(one, 2) == np.roll(other, shift)).sum(), 3000, 0.5)


def test_the_users_simulator_is_used():
    class Counting(AerSimulator):
        methods = []  # noqa: RUF012

        def run(self, circuits, **options):
            self.methods.append(options["method"])
            return super().run(circuits, **options)

    assert qsv.run(qsv.compile_solitude("ring:2", "10", 3, "lean"), Counting(method="density_matrix")).output
    assert Counting.methods == ["density_matrix"] * 2


@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_resources_give_the_counts_of_a_run(variant):
    program = qsv.compile_solitude("line:3", "101", 4, variant)
    counted, sent = qsv.resources(program).cost, qsv.run(program, seed=0).cost
    assert (sent.rounds, sent.qubits_sent) == (counted.rounds, counted.qubits_sent)
    assert (sent.rounds, sent.qubits_sent) == (
        (5 * 4 - 1, 12 * 2 * 4 * 4) if variant == "paper" else (4 * 4 - 2, 3 * 4)
    )
    assert counted.bits_sent - counted.bits_slack <= sent.bits_sent <= counted.bits_sent
    assert sent.bits_slack == 0
    assert (counted.bits_slack == 0) == (variant == "lean")


def test_bits_are_counted_message_by_message():
    # T₀: 2 rounds of 1 bit. Views: 3 rounds of a port and a chain of 1, 2 and 3 nodes. Mismatch: 1 bit. Colours: 2 × 4.
    per_link = 2 + (3 + 2 + (4 + 2) + (6 + 2 * 3)) + 1 + 8
    assert qsv.run(qsv.compile_solitude("ring:2", "11", variant="lean")).cost.bits_sent == 2 * per_link


def test_a_result_saves_and_loads(tmp_path):
    result = qsv.run(qsv.compile_solitude("ring:2", "11"), shots=5)
    result.save(tmp_path / "r.json")
    assert qsv.Result.load(tmp_path / "r.json") == result
    assert [path.name for path in tmp_path.iterdir()] == ["r.json"]


def test_format_1_of_a_result_still_opens():
    result = qsv.Result.load(DATA / "v1" / "result.json")
    assert (result.counts, result.cost.rounds, result.instances[2, 2].verdict) == ({True: 0, False: 4}, 9, False)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"format": "other"}, "not a qsv-qiskit result"),
        ({"cost": 3}, "damaged"),
        ({"answers": []}, "damaged"),
    ],
)
def test_a_foreign_result_is_refused(tmp_path, change, message):
    (tmp_path / "r.json").write_text(json.dumps(json.loads((DATA / "v1" / "result.json").read_text()) | change))
    with pytest.raises(qsv.InputError, match=message):
        qsv.Result.load(tmp_path / "r.json")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 0}, "at least 1"),
        ({"shots": 10**13}, "memory"),
        ({"seed": -1}, "at least 0"),
        ({"backend": "aerr"}, "Did you mean 'aer'"),
        ({"backend": 5}, "BackendV2"),
        ({"backend": AerSimulator(method="statevector")}, "memory.*matrix_product_state"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.run(qsv.compile_solitude("ring:30", "1" * 30, variant="lean"), **options)


def test_too_much_entanglement_is_refused_before_simulating():
    def bell_pairs(party):
        for kept, sent in [party.qubits(2) for _ in range(40)]:
            party.h(kept)
            party.cx(kept, sent)
            party.send(1, sent)
            yield

    with pytest.raises(qsv.InputError, match="memory"):
        qsv.run(qsv.compile_protocol(bell_pairs, "ring:2"), "aer")


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("backend", [slow("aer"), "sparse"])
def test_long_work_shows_progress_and_ctrl_c_stops_it(backend):
    command = [sys.executable, "-m", "qsv_qiskit", "run", "ring:4", "--inputs", "0110", "--shots", "50000"]
    command += ["--backend", backend]
    environment = {**os.environ, "QSV_PROGRESS": "1"}
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=environment, start_new_session=True
    ) as process:
        try:
            assert process.stderr.readline().startswith("Simulating: ")
            os.killpg(process.pid, signal.SIGINT)
            assert process.stderr.read() == "qsv-qiskit: interrupted.\n"
            assert process.wait() == 130
        finally:
            process.kill()
