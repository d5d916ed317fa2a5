"""What the model of fibre takes from a network's file, and what it warns of."""

import json
import math
from pathlib import Path

import pytest
from qiskit.quantum_info import Statevector, state_fidelity
from test_fibre import every_way, send

import qsv_qiskit as qsv
from qsv_qiskit.library import swapping

pytestmark = pytest.mark.filterwarnings("error::qsv_qiskit.NoiseWarning")

BELL = Statevector([1, 0, 0, 1]) / math.sqrt(2)
PLACES = [{"id": "a", "lat": 52.0, "lon": 4.0}, {"id": "b", "lat": 52.3, "lon": 4.9}]
GREAT_CIRCLE = 69.8812


@pytest.fixture
def squidasm(load):
    def squidasm(settings, typ="heralded", device="{}"):
        stacks = f"stacks:\n- {{name: a, qdevice_cfg: {device}}}\n- name: b\n"
        return load("a.yaml", f"{stacks}links:\n- {{stack1: a, stack2: b, typ: {typ}, cfg: {{{settings}}}}}\n")

    return squidasm


def seconds(network, **parameters):
    program = qsv.compile_protocol(send, network, {"a": 1})
    return qsv.resources(program, links=qsv.fibre_links(**parameters)).seconds


def one_send(km, db_per_km=0.2, efficiency=1):
    return pytest.approx(km / 200_000 * (1 + 2 / efficiency**2 * 10 ** (db_per_km * km / 10)), rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("length: 20, p_loss_length: 0.5, p_loss_init: 0.9", pytest.approx(0.2001, rel=1e-3)),
        ("length_A: 8, length_B: 12", one_send(20)),
        ("length_A: 5, length_B: 15, p_loss_length_A: 1, p_loss_length_B: 0.2", one_send(20, 0.4)),
        ("length: 20, length_A: 5, p_loss_length_A: 1, p_loss_length: 0.2", one_send(20, 0.4)),
        ("length: 20, prob_success: 0.001, p_loss_init: 0", pytest.approx(0.1001, rel=1e-3)),
        ("length: 20, p_loss_init_A: 0.75, detector_efficiency: 0.5", one_send(20, efficiency=0.25)),
        ("length: 20, visibility: 1.0, dark_count_probability: 0, speed_of_light: 200_000", one_send(20)),
        ("length: 20, prob_success: 0.1, t_cycle: 1.0e6", pytest.approx(0.0101)),
    ],
)
def test_squidasms_figures_are_used(squidasm, settings, expected):
    assert seconds(squidasm(settings)) == expected


@every_way
def test_a_run_uses_them_and_names_them(run, squidasm):
    result = run(send, squidasm("length: 20, p_loss_length: 0.5, p_loss_init: 0.9"), [1, 0], links=qsv.fibre_links())
    assert result.seconds == pytest.approx(0.2, rel=0.04)
    assert "efficiency=0.1, db_per_km=0.5" in result.backend


def test_what_the_user_passes_wins_even_if_it_is_the_default(squidasm):
    network = squidasm("length: 20, p_loss_length: 0.5, p_loss_init: 0.9")
    assert seconds(network, db_per_km=0.2) == one_send(20, efficiency=0.1)
    assert seconds(network, efficiency=1.0) == one_send(20, 0.5)
    assert seconds(network, efficiency={("a", "b"): 0.5}, km=10) == one_send(10, 0.5, 0.5)
    assert seconds(squidasm("length: 20, prob_success: 0.1"), db_per_km=0.3) == one_send(20, 0.3)


def test_every_tool_takes_the_files_fidelity(squidasm):
    network, links = squidasm("length: 1, fidelity: 0.8", "depolarise"), qsv.fibre_links()
    setting = {"network": network, "inputs": "10"}
    for options, tolerance in (({}, 1e-9), ({"shots": 5000, "seed": 1}, 0.03)):
        state = qsv.final_state(swapping.join_the_ends, **setting, backend=links, **options)
        assert state_fidelity(state, BELL) == pytest.approx(0.8, abs=tolerance)
    assert not qsv.verify(swapping.join_the_ends, **setting, state=BELL, backend=links)
    assert not qsv.verify(qsv.compile_solitude(network, "11", variant="lean"), backend=links)
    assert qsv.verify(swapping.join_the_ends, **setting, state=BELL, backend=qsv.fibre_links(fidelity=1))
    agree = qsv.library.teleportation.halves_agree
    rates = qsv.error_rates(swapping.swapping, "km", [1], 5000, 1, **setting, claim=agree)
    assert rates.rates[0] == pytest.approx(0.2 * 2 / 3, abs=0.02)


def test_figures_that_are_left_out_are_named(squidasm):
    network = squidasm("length: 20, visibility: 0.9", device="{T1: 0, T2: 1.0e9, num_qubits: 2}")
    with pytest.warns(qsv.NoiseWarning, match="file: T2, visibility. To allow for them, pass t2=, fid"):
        assert seconds(network) == one_send(20)
    assert seconds(network, t2=1, fidelity=0.9) == one_send(20)
    with pytest.warns(qsv.NoiseWarning, match="typ: nv"):
        seconds(squidasm("length: 20", "nv"))


@pytest.mark.parametrize(("figure", "ours"), [("fidelity: 95%", "fidelity"), ("p_loss_init: 1", "efficiency")])
def test_a_figure_out_of_range_is_refused_and_not_taken_for_perfect(squidasm, figure, ours):
    network = squidasm(f"length: 20, {figure}")
    with pytest.raises(qsv.InputError, match=f"out of range. Correct the file, or pass {ours}="):
        qsv.verify(swapping.join_the_ends, network, "10", state=BELL, backend=qsv.fibre_links())
    assert seconds(network, **{ours: 1}) == one_send(20)


def test_a_stated_chance_stays_when_the_file_has_no_length(squidasm):
    network = squidasm("prob_success: 0.1, t_cycle: 1.0e6", "depolarise")
    assert seconds(network, km=20) == seconds(network, missing_km=20) == pytest.approx(0.0101)
    assert "prob_success" in qsv.run(send, qsv.fibre_links(km=20), network=network, inputs="10").backend


@pytest.mark.parametrize("lengths", ["length: 20, length_A: 2, length_B: 3", "length_A: 2", "length: true"])
def test_missing_km_warns_where_it_replaces_an_unclear_length(squidasm, lengths):
    with pytest.warns(qsv.NoiseWarning, match="seems to state other lengths"):
        assert seconds(squidasm(lengths), missing_km=7) == one_send(7)


def test_sequences_attenuation_is_used_and_its_memories_are_named(load):
    nodes = [{"name": "a", "template": "old"}, {"name": "b"}]
    edge = {"node1": "a", "node2": "b", "distance": 20_000, "attenuation": 0.0005}
    assert seconds(load("a.json", json.dumps({"nodes": nodes, "qconnections": [edge]}))) == one_send(20, 0.5)
    templates = {"old": {"MemoryArray": {"fidelity": 0.9, "efficiency": 1}}, "unused": {"Detector": {"dark": 3}}}
    with pytest.warns(qsv.NoiseWarning, match=r"file: MemoryArray.fidelity\. "):
        seconds(load("a.json", json.dumps({"nodes": nodes, "qconnections": [edge], "templates": templates})))
    arms = [
        {"source": name, "destination": "m", "distance": metres, "attenuation": loss}
        for name, metres, loss in (("a", 5000, 0.001), ("b", 15_000, 0.0002))
    ]
    network = load("a.json", json.dumps({"nodes": [*nodes, {"name": "m", "type": "BSMNode"}], "qchannels": arms}))
    assert seconds(network) == one_send(20, 0.4)


@pytest.mark.parametrize("name", ["saved.json", "saved.graphml"])
def test_the_figures_stay_with_the_network(squidasm, tmp_path, name):
    network = squidasm("length: 20, p_loss_length: 0.5")
    qsv.save_network(network, tmp_path / name)
    from_json = qsv.Network.from_json(json.loads(json.dumps(network.to_json())))
    for copy in (network.shuffle_ports(1), qsv.load_network(tmp_path / name), from_json):
        assert seconds(copy) == one_send(20, 0.5)


def test_a_stored_result_keeps_its_times_and_its_networks_figures():
    result = qsv.Result.load(Path(__file__).parents[1] / "data" / "v2-times" / "result.json")
    assert sum(result.times) / 5 == pytest.approx(result.seconds)
    assert seconds(result.network) == one_send(20, 0.5)


def test_other_lengths_in_the_file_are_warned_of_where_time_is_counted(load):
    document = json.dumps({"nodes": PLACES, "links": [{"source": "a", "target": "b", "distance": 105}]})
    network = load("a.json", document)
    with pytest.warns(
        qsv.NoiseWarning, match="'distance', for 2 links. To use them, load the original file with length_key"
    ):
        assert seconds(network) == one_send(GREAT_CIRCLE)
    assert seconds(network, km=10) == one_send(10)
    assert seconds(load("a.json", document, length_key="distance")) == one_send(105)
    assert qsv.distribution(send, network, "10", backend=qsv.fibre_links())


@pytest.mark.parametrize("figure", [69.88, 70, 69_881, 43.4])
def test_a_figure_that_agrees_with_the_great_circle_needs_no_warning(load, figure):
    network = load("a.json", json.dumps({"nodes": PLACES, "links": [{"source": "a", "target": "b", "dist": figure}]}))
    assert seconds(network) == one_send(GREAT_CIRCLE)


def test_missing_km_fills_in_only_what_is_missing(load, cli, tmp_path):
    network = load("a.csv", "source,target,km\na,b,10\nb,c,\n")
    with pytest.raises(qsv.InputError, match="missing_km"):
        seconds(network)
    assert seconds(network, missing_km=0) == one_send(10)
    assert sorted(fibre.km for fibre in qsv.fibre_links(missing_km=3).model.fibres(network).values()) == [3, 3, 10, 10]
    out, _ = cli(f"resources {tmp_path / 'a.csv'} --inputs 110 --variant lean --missing-km 3 --json")
    assert json.loads(out)["seconds"] > 0
    with pytest.raises(qsv.InputError, match="not both"):
        qsv.fibre_links(km=5, missing_km=3)


@every_way
def test_settings_that_no_qubit_meets_are_warned_of(run):
    links = qsv.fibre_links(km=50, fidelity=0.5)
    run(send, "line:2", "10", links=links, shots=5)
    with pytest.warns(qsv.NoiseWarning, match="fidelity met nothing, since no qubit takes a link"):
        run(send, "line:2", "00", links=links, shots=5)
    with pytest.warns(qsv.NoiseWarning, match="no qubit takes a link that has it"):
        run(send, "line:3", "100", links=qsv.fibre_links(km=50, fidelity={(1, 2): 0.5}), shots=5)
    run(send, "line:2", "00", links=qsv.fibre_links(km=50), shots=5)


def test_chsh_on_bad_links_is_warned_of():
    with pytest.warns(qsv.NoiseWarning, match="no qubit takes a link"):
        qsv.run_example("chsh", backend=qsv.fibre_links(km=50, fidelity=0.5), shots=10)
