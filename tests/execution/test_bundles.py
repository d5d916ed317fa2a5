import json

import networkx as nx
import openqasm3
import pytest
from helpers import DATA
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
    with pytest.raises(qsv.InputError, match="not the one that the manifest describes"):
        qsv.load_bundle(tmp_path)
    (tmp_path / "q_h2_m2.qpy").write_text("torn")
    with pytest.raises(qsv.InputError, match="not a readable QPY"):
        qsv.load_bundle(tmp_path)


def test_format_1_of_a_bundle_still_opens():
    program = qsv.load_bundle(DATA / "v1" / "bundle")
    assert qsv.verify(program).verified
    assert qsv.run(program, shots=10).counts == {True: 0, False: 10}
