import json
import shutil
from dataclasses import FrozenInstanceError, replace

import networkx as nx
import openqasm3
import pytest
from helpers import DATA
from qiskit import qpy
from qiskit_aer import AerSimulator

import qsv_qiskit as qsv


@pytest.fixture(params=["paper", "lean"])
def program(request):
    return qsv.compile_solitude(nx.MultiGraph([('a"; reset', "b"), ("b", "b")]), "11", 3, request.param)


def test_a_qpy_bundle_loads_runs_and_verifies(program, tmp_path):
    qsv.export(program, tmp_path)
    loaded = qsv.load_bundle(tmp_path)
    assert loaded.network == program.network
    assert qsv.run(loaded, shots=3, seed=1).instances == qsv.run(program, shots=3, seed=1).instances
    assert qsv.resources(loaded) == qsv.resources(program)
    assert qsv.verify(loaded, "branches").verified


def test_qasm_parses_and_the_manifest_names_the_owners(program, tmp_path):
    manifest = json.loads(qsv.export(program, tmp_path, "qasm3", rounds=True).read_text())
    entry = manifest["circuits"][-1]
    assert len(entry["round_files"]) == len(list(program.instances.values())[-1].rounds)
    for name in (entry["file"], *entry["round_files"]):
        assert openqasm3.parse((tmp_path / name).read_text()).statements
    assert "if (" in (tmp_path / entry["file"]).read_text()
    shape = manifest["shapes"][entry["shape"]]
    for kind, owners in (("quantum", "qubit_owners"), ("classical", "clbit_owners")):
        assert shape["layout"][owners] == [
            int(name[1]) for name, size in shape[f"{kind}_registers"] for _ in range(size)
        ]
    with pytest.raises(qsv.InputError, match="Export it as qpy"):
        qsv.load_bundle(tmp_path)


def test_bits_measured_elsewhere(tmp_path):
    program = qsv.compile_solitude("ring:3", "110", variant="lean")
    qsv.export(program, tmp_path, "qasm3")
    results = {
        each.circuit.name: AerSimulator().run(each.circuit, shots=300, memory=True).result()
        for each in program.instances.values()
    }
    memory = qsv.decode_bundle(tmp_path, {name: result.get_memory() for name, result in results.items()})
    counts = qsv.decode_bundle(tmp_path, {name: result.get_counts() for name, result in results.items()})
    expected = sum(program.instances[3].decode(key)[0] for key in results["lean_h3"].get_memory())
    assert memory.instances[3].counts[True] == counts.instances[3].counts[True] == expected > 0
    assert memory.counts == counts.counts == {True: 0, False: 300}
    with pytest.raises(qsv.InputError, match="no bits for the circuit 'lean_h3'"):
        qsv.decode_bundle(tmp_path, {"lean_h2": results["lean_h2"].get_memory()})


def test_nothing_is_overwritten_unasked(tmp_path):
    program = qsv.compile_solitude("ring:2", "11")
    (tmp_path / "q_h2_m2.qpy").write_text("mine")
    with pytest.raises(qsv.InputError, match="already exists"):
        qsv.export(program, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    qsv.export(program, tmp_path, overwrite=True)
    (tmp_path / "q_h2_m2.qpy").write_bytes((tmp_path / "q_h1_m2.qpy").read_bytes())
    with pytest.raises(qsv.InputError, match="checksum differs"):
        qsv.load_bundle(tmp_path)


def test_no_flipped_bit_loads_as_another_program(tmp_path):
    qsv.export(qsv.compile_solitude("ring:2", "11", variant="lean"), tmp_path)
    assert (tmp_path / "lean_h2.qpy").read_bytes()[6] == qpy.QPY_COMPATIBILITY_VERSION
    for path in tmp_path.iterdir():
        content = path.read_bytes()
        for position in range(0, len(content), 7):
            path.write_bytes(content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :])
            with pytest.raises(qsv.InputError):
                qsv.load_bundle(tmp_path)
        path.write_bytes(content)


@pytest.mark.parametrize(
    ("content", "message"), [("q_h1_m2.qpy", "not the one"), ("manifest.json", "not a readable QPY")]
)
def test_a_bundle_without_checksums_is_still_checked(tmp_path, content, message):
    bundle = shutil.copytree(DATA / "v1" / "bundle", tmp_path / "bundle")
    shutil.copy(bundle / content, bundle / "q_h2_m2.qpy")
    with pytest.raises(qsv.InputError, match=message):
        qsv.load_bundle(bundle)


def test_format_2_of_bundles_and_results_still_opens():
    assert qsv.verify(qsv.load_bundle(DATA / "v2" / "bundle"))
    assert qsv.distribution(qsv.load_bundle(DATA / "v2" / "side-by-side")) == {
        ("idle", (0, 1)): 0.875,
        ("idle", (1, 1)): 0.125,
    }
    loaded = {path.stem: qsv.Result.load(path) for path in (DATA / "v2" / "results").iterdir()}
    assert all(result.rows() and str(result) for result in loaded.values())
    assert (len(loaded), loaded["solitude"].counts, loaded["linear"].surveys["0"].parties) == (
        13,
        {True: 0, False: 3},
        2,
    )
    assert loaded["protocol"].outputs["1"]["more"][:2] == ({2, 3}, b"\x00")


def test_format_1_of_a_bundle_still_opens():
    program = qsv.load_bundle(DATA / "v1" / "bundle")
    assert qsv.verify(program).verified
    assert qsv.run(program, shots=10).counts == {True: 0, False: 10}


def test_replacing_a_field_keeps_a_loaded_or_edited_circuit(tmp_path):
    def one(party):
        party.x(qubit := party.qubit())
        return party.measure(qubit)

    compiled = qsv.compile_protocol(one, "ring:1")
    qsv.export(compiled, tmp_path)
    assert qsv.distribution(replace(qsv.load_bundle(tmp_path), label="mine")) == {(1,): 1}
    del compiled.circuit.data[0]
    assert qsv.distribution(replace(compiled, label="mine")) == {(0,): 1}


def test_every_kind_of_program_is_frozen():
    program = qsv.compile_solitude("ring:2", "11", variant="lean")
    both = qsv.compile_protocol(qsv.SideBySide({"a": qsv.coin_flip}), "ring:2")
    for each in (program, program.instances[2], both, both.instances["a"]):
        with pytest.raises(FrozenInstanceError):
            each.circuit = None
