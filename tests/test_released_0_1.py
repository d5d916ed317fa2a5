"""What release 0.1 (commit fbf4239) offered to a user's script. Its assertions and its data never change."""

import inspect
import json
import re
import shlex
from dataclasses import asdict
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RYGate
from qiskit_aer import AerSimulator

import qsv_qiskit as qsv
from qsv_qiskit.cli import main

DATA = Path(__file__).parent / "data"
RELEASED = json.loads((DATA / "released_0_1.json").read_text())


def relay(party):
    party.step("prepare")
    kept, sent = party.qubits(2, name="pair")
    party.apply(RYGate(0), kept, when=qsv.Bit(1))
    party.h(kept)
    party.cx(control=kept, target=sent)
    party.send(port=1, message=(sent, party.input))
    qubit, neighbour = (yield)[1]
    party.cx(kept, qubit)
    differs = party.measure(qubit, into="parity")
    agreed = yield from party.classical(same_as_neighbour, differs)
    return {"agreed": agreed, "neighbour": neighbour, "ports": len(party.in_ports) + len(party.out_ports)}


def same_as_neighbour(party, value):
    party.broadcast(value)
    return (yield)[1] == value


def staged(party):
    heads = int(party.coin(chance=1))
    return (yield from party.stage({"relay": (relay, heads)}))["relay"]["neighbour"] + party.bound


def returned_objects():
    program = qsv.compile_solitude("ring:2", "11")
    lean = qsv.compile_solitude("ring:2", "11", variant="lean")
    result, report = qsv.run(program, seed=1), qsv.verify(program)
    protocol = qsv.compile_protocol(relay, "ring:2")
    replay = program.instances[2, 2].replay(result.instances[2, 2].key)
    stages = qsv.run_stages(staged, "ring:2")
    election = qsv.elect_leader("ring:2", exact=True, seed=1)
    naming, split = qsv.name_parties("ring:2", 0), qsv.split_contenders("ring:2", "11")
    plan, state = qsv.plan(lean, "fake_kingston"), qsv.states(program, (2, 2))[1]
    broken = qsv.compile_solitude("ring:2", "11")
    del broken.instances[2, 2].circuit.data[0]
    return {
        "network": program.network,
        "link": program.network.links[0],
        "program": program,
        "instance": program.instances[2, 2],
        "result": result,
        "instance result": result.instances[2, 2],
        "cost": result.cost,
        "report": report,
        "check": report.checks[0],
        "failure": qsv.verify(broken, "branches").failures[0],
        "resources": qsv.resources(program),
        "protocol": protocol,
        "protocol result": qsv.run(protocol),
        "replay": replay,
        "message": replay.messages[0],
        "staged result": stages,
        "branch": stages.stages[0]["relay"],
        "election": election,
        "election's program": election.stages[0][()].program,
        "election's result": election.stages[0][()].result,
        "symmetric": qsv.compute_symmetric("ring:2", "11", "parity"),
        "split": split,
        "split output": split.outputs["0"],
        "naming": naming,
        "census": naming.outputs["0"],
        "rates": qsv.error_rates(lean, shots=2),
        "plan": plan,
        "job": plan.jobs[0],
        "state": state,
        "register": state.registers[0],
        "sweep": qsv.sweep(1, "journal.jsonl"),
        "explorer": qsv.explore("ring:2"),
    }


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def assert_arguments_kept(now, released):
    for place, (name, kind, default) in enumerate(released):
        found = next(each for each in now if each[0] == name)
        assert kind == "KEYWORD_ONLY" or now[place][:2] == [name, kind]
        assert default in (None, found[2])
    added = [each for each in now if each[0] not in [name for name, _, _ in released]]
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in added)


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in {prefix + key} | keys(item, f"{prefix}{key}.")}
    return set()


def flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    return set(re.findall(r"--[a-z][a-z-]*[a-z]", capsys.readouterr().out))


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_names():
    assert set(RELEASED["names"]) <= set(qsv.__all__)
    assert issubclass(qsv.ProtocolError, qsv.InputError)
    assert issubclass(qsv.InputError, ValueError)
    assert issubclass(qsv.JobError, RuntimeError)
    assert all(issubclass(error, qsv.QsvError) for error in (qsv.InputError, qsv.JobError))


@pytest.mark.parametrize("path", RELEASED["arguments"])
def test_arguments_keep_their_names_places_and_defaults(path):
    owner, _, method = path.partition(".")
    now = parameters(getattr(getattr(qsv, owner), method) if method else getattr(qsv, owner))
    assert_arguments_kept(now, RELEASED["arguments"][path])


def test_attributes():
    objects = returned_objects()
    missing = {
        name: [attribute for attribute in attributes if not hasattr(objects[name], attribute)]
        for name, attributes in RELEASED["attributes"].items()
    }
    assert not any(missing.values()), missing
    classes = {"program": qsv.Program, "instance": qsv.Instance, "result": qsv.Result, "report": qsv.Report}
    assert all(isinstance(objects[name], kind) for name, kind in classes.items())
    assert isinstance(objects["instance"], qsv.CompiledProtocol)
    assert isinstance(objects["election's program"], qsv.Program)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command, capsys):
    assert set(RELEASED["flags"][command]) <= flags(command, capsys)


def test_json_keys_and_exit_statuses(capsys):
    Path("bits.json").write_text(json.dumps({"lean_h2": {"0000": 3}}))
    for command, (status, released) in RELEASED["commands"].items():
        assert main([*shlex.split(command), "--json"]) == status, command
        printed = capsys.readouterr().out
        assert set(released) <= keys(json.loads(printed) if printed else None), command


def test_a_script_about_solitude():
    network = qsv.Network.from_networkx(nx.cycle_graph(3, nx.DiGraph))
    assert network == qsv.load_network("ring:3") == qsv.Network(network.names, network.links)
    program = qsv.compile_solitude(network, {"0": 1, 1: True}, 3, "paper", True)
    result = qsv.run(program, "aer", 6, 1, workers=1)
    assert (result.output, result.counts, result.backend) == (False, {True: 0, False: 6}, "aer_simulator")
    assert (result.cost.rounds, result.cost.qubits_sent, result.cost.bits_slack) == (14, 126, 0)
    assert program.replay(result, delay_seed=2) == result.outputs == dict.fromkeys("012", False)
    result.save("result.json")
    assert qsv.Result.load("result.json") == result

    instance = program.instances[2, 3]
    assert isinstance(instance.circuit, QuantumCircuit)
    (key,) = AerSimulator(method="matrix_product_state").run(instance.circuit, shots=1).result().get_counts()
    assert (instance.decode(key), len(instance.rounds)) == ((False,) * 3, 14)
    report = qsv.verify(program, ["branches"], 0)
    assert (report.verified, report.p_true[2, 3], report.variant, report.failures) == (True, 0, "paper", [])

    lean = qsv.compile_solitude("ring:8", "10001000", variant="lean")
    cost = {"rounds": 30, "qubits_sent": 48, "bits_sent": 7968, "bits_slack": 0}
    assert asdict(qsv.run(lean).cost) == asdict(qsv.resources(lean).cost) == cost
    assert qsv.run(lean, qsv.link_noise(dephasing=0.1)).noisy
    assert isinstance(qsv.link_noise(readout=0.1), AerSimulator)
    for ax in (qsv.plot_guesses(report), qsv.plot_round(instance, 1), qsv.plot_spacetime(instance, key)):
        plt.close(ax.figure)


def test_a_script_with_its_own_protocol():
    protocol = qsv.compile_protocol(relay, "ring:2", ["a", "b"], 2, reuse_qubits=False)
    outputs = tuple((("agreed", 1), ("neighbour", name), ("ports", 2)) for name in "ba")
    assert qsv.distribution(protocol=protocol) == {outputs: 1}
    result = qsv.run(qsv.load_bundle(qsv.export(protocol, "bundle")), shots=5)
    assert (result.counts, result.outputs["0"]) == ({outputs: 5}, dict(outputs[0]))
    stages = qsv.run_stages(staged, "ring:2", None, 3, seed=1)
    assert stages.outputs == {"0": 4, "1": 4}
    compiled, ran = stages.stages[0]["relay"]
    assert (compiled.circuit.name, ran.shots, stages.backend) == ("relay", 1, "aer_simulator")


def test_a_script_about_the_rest_of_the_paper():
    election = qsv.elect_leader("ring:3", 4, True, "lean", 1, strategy="all")
    assert [name for name, leads in election.outputs.items() if leads is True] == [election.leader]
    assert qsv.compute_symmetric("ring:3", "101", lambda weight: weight == 2, "lean", k=2).output is True
    split = qsv.split_contenders("ring:3", "110", variant="lean")
    assert [split.outputs[name] for name in "01"] == [(False, split.colours[name]) for name in "01"]
    assert qsv.split_contenders("ring:2", "10").outputs["0"].alone is True
    assert qsv.name_parties("ring:3", "1", "110").outputs["0"] == ((1, 1), 3, 2)
    assert qsv.distribution(qsv.compile_protocol(qsv.coin_flip, "ring:2", "11")) == {(0, 0): 0.5, (1, 1): 0.5}


def test_stored_files():
    result = qsv.Result.load(DATA / "v1" / "result.json")
    assert (result.counts, result.cost.bits_sent, result.instances[1, 2].steps) == ({True: 0, False: 4}, 218, "3733")
    program = qsv.load_bundle(DATA / "v1" / "bundle")
    assert (program.inputs, program.variant, qsv.verify(program).verified) == ((1, 1), "paper", True)
    assert qsv.run(program, shots=10).counts == {True: 0, False: 10}
