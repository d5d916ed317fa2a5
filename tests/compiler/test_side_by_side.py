import math
from pathlib import Path

import pytest
from helpers import assert_sampled_from
from qiskit.circuit.library import RYGate

import qsv_qiskit as qsv
from qsv_qiskit.compiler.compiled import parse_circuits

TILT = qsv.Tunable(RYGate, 1)


def neighbours_input(party):
    party.broadcast(party.input)
    return (yield)[1]


def tilted(party):
    yield
    qubit = party.qubit()
    party.apply(TILT, qubit, when=party.shared("neighbour"))
    return party.measure(qubit)


PROTOCOL = qsv.SideBySide(
    {"half": (tilted, math.pi / 2), "whole": (tilted, math.pi), ("plain", 1): lambda party: party.coin(0.25)},
    combine=lambda party, got: (got["half"] & got["plain", 1], got["whole"]) if party.shared("neighbour") else "idle",
    shared={"neighbour": neighbours_input},
)
CHANCES = {("idle", (0, 1)): 0.875, ("idle", (1, 1)): 0.125}


@pytest.fixture
def compiled():
    return qsv.compile_protocol(PROTOCOL, "ring:2", "10")


def test_it_runs_verifies_and_is_counted_as_one_protocol(compiled):
    assert qsv.distribution(compiled) == CHANCES
    assert_sampled_from(qsv.run(compiled, shots=400, seed=1), CHANCES)
    assert tuple(qsv.run(compiled).outputs.values()) in CHANCES
    assert str(qsv.resources(compiled).cost) == "1 round, 0 qubits and 2 bits sent"
    (failure,) = qsv.verify(compiled, claim=lambda outputs: not outputs[1][0]).failures
    assert (failure.branch["half/p1_m"], failure.branch["('plain', 1)/p1_flip"]) == ("1", "1")


def test_settings_share_a_trace_and_read_as_their_circuits_do(compiled):
    assert compiled.instances["half"].compilation is compiled.instances["whole"].compilation
    unbuilt = [listing.actions for listing in parse_circuits(compiled.parts)]
    assert [math.pi] in [each.params for each in compiled.instances["whole"].circuit.data]
    assert len({part.circuit.name for part in compiled.parts}) == 3
    assert unbuilt == [listing.actions for listing in parse_circuits(compiled.parts)]


def test_a_bundle_keeps_the_combination(compiled, tmp_path):
    loaded = qsv.load_bundle(qsv.export(compiled, tmp_path))
    assert (qsv.distribution(loaded), list(loaded.instances)) == (CHANCES, list(compiled.instances))
    assert tuple(qsv.run(loaded).outputs.values()) in CHANCES


@pytest.mark.parametrize("delay_seed", [None, 1])
def test_a_stage_takes_it_like_any_protocol(delay_seed):
    result = qsv.run_stages(
        lambda party: party.stage({0: (PROTOCOL, party.input)}), "ring:2", "10", delay_seed=delay_seed
    )
    assert tuple(own[0] for own in result.outputs.values()) in CHANCES


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        (qsv.SideBySide({0: lambda party: party.shared("n")}, shared={"n": neighbours_input}), "only after round 1"),
        (qsv.SideBySide({0: (tilted, 1)}), "no shared program 'neighbour'"),
        (qsv.SideBySide({0: 5}), "not a party program"),
        (qsv.SideBySide({}, lambda party, _: neighbours_input(party)), "may take no round"),
        (qsv.SideBySide({}, shared={"coin": lambda party: party.coin()}), "is classical"),
        (
            qsv.SideBySide({0: (lambda party: party.apply(qsv.Tunable(RYGate, 2), *party.qubits(2)), 1)}),
            "gave a gate on 1",
        ),
    ],
)
def test_misuse(protocol, message):
    with pytest.raises(qsv.InputError, match=message):
        qsv.compile_protocol(protocol, "ring:2")


def test_the_lean_variant_works_when_pasted_into_a_users_namespace():
    namespace, folder = {"__name__": __name__}, Path(qsv.__file__).parent / "protocols"
    for name in ("lean", "solitude"):
        source = (folder / f"{name}.py").read_text(encoding="utf-8")
        exec(source.replace("from qsv_qiskit.protocols.lean import", "#"), namespace)
    for inputs, answer in (("110", 0), ("010", 1)):
        assert qsv.distribution(qsv.compile_protocol(namespace["LEAN"], "ring:3", inputs)) == {(answer,) * 3: 1}


def test_a_stage_reuses_qubits():
    def one_after_another(party):
        for _ in range(5):
            bit = party.measure(party.qubit())
            yield
        return bit

    both = qsv.SideBySide({"a": one_after_another}, lambda _, outputs: outputs["a"])

    def program(party):
        return (yield from party.stage({0: (both, 0), 1: (one_after_another, 0)}))

    (stage,) = qsv.run_stages(program, "ring:1").stages
    assert stage[0].program.instances["a"].circuit.num_qubits == stage[1].program.circuit.num_qubits == 1


def test_a_long_label_is_cut_in_the_name_of_its_circuit():
    protocol = qsv.SideBySide({"x" * 50: lambda party: party.coin()}, lambda _, outputs: 0)
    (instance,) = qsv.compile_protocol(protocol, "ring:1").instances.values()
    assert instance.circuit.name.endswith("_" + "x" * 40)
