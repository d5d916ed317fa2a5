import json
import math
from functools import partial

import networkx as nx
import numpy as np
import pytest
from qiskit.circuit.library import RYGate
from qiskit.quantum_info import Statevector, random_statevector, state_fidelity
from reference.routes import with_real_values

import qsv_qiskit as qsv
from qsv_qiskit.cli.arguments import LIBRARY
from qsv_qiskit.library import (
    EXAMPLES,
    anonymous_transmission,
    bb84,
    distillation,
    graph_state,
    mermin,
    swapping,
    teleportation,
    tkm,
)
from qsv_qiskit.protocols import qconsistency

BELL = Statevector([0.5**0.5, 0, 0, 0.5**0.5])


def setting(example):
    size = qsv.load_network(example.network).size
    state = example.preshared and example.preshared(size)
    return {"network": example.network, "inputs": example.inputs.ljust(size, "0"), "preshared": state}


@pytest.mark.parametrize("name", LIBRARY)
def test_each_has_its_figure_exactly_and_runs_by_name(name, cli):
    example = EXAMPLES[name]
    program = example.program
    chances = qsv.distribution(program, **setting(example))
    if name not in ("bb84", "no-guess"):  # One has 16 coins, and so 65,536 runs. The other is always compiled.
        assert with_real_values(qsv.distribution)(program, **setting(example)) == pytest.approx(chances)
    inputs = tuple(map(int, setting(example)["inputs"]))
    claim = partial(example.claim, inputs=inputs) if name in ("mermin", "no-guess", "secret-sharing") else example.claim
    assert sum(chance for outputs, chance in chances.items() if claim(outputs)) == pytest.approx(example.chance)
    counts = json.loads(cli(f"run --protocol {name} --shots 20 --json").out)["counts"]
    assert sum(each["shots"] for each in counts) == 20
    assert example.chance < 1 or all(claim(each["outputs"]) for each in counts)
    report = json.loads(cli(f"verify --protocol {name} --json").out)
    assert (report["verified"], report["checks"][1]["status"]) == (True, "passed")
    assert report["chance"] == pytest.approx(example.chance)
    if example.chance < 1:
        assert "which is below" in cli(f"verify --protocol {name} --at-least {example.chance + 1e-9}", 1).out


@pytest.mark.parametrize("size", [2, 3, 4])
def test_mermin_wins_every_question_with_ghz_and_not_without(size):
    def report(state):
        return qsv.verify(mermin.mermin, f"complete:{size}", "all", claim=mermin.wins, preshared=state)

    assert report(anonymous_transmission.ghz_state(size)).verified
    assert report(Statevector.from_label("+" * size)).failures[0].inputs == (0,) * (size - 2) + (1, 1)


@pytest.mark.parametrize(
    "graph", [nx.path_graph(1), nx.complete_graph(4), nx.MultiGraph([(0, 1), (0, 1), (1, 1), (1, 2)])]
)
def test_the_graph_state_is_made_on_any_two_way_network(graph):
    network = qsv.Network.from_networkx(graph).shuffle_ports(1)
    assert qsv.verify(graph_state.ROLES, network, "all", claim=graph_state.stabilizers_hold)
    for method in ("branches", "stabilizer"):
        assert qsv.verify({...: graph_state.shared_qubit}, network, state=graph_state.target(network), methods=method)
    assert not graph_state.stabilizers_hold([("0", ["1"], 1, 0), ("1", ["0"], 0, 1)])


def test_the_help_lists_the_library():
    assert tuple(EXAMPLES) == LIBRARY


def test_teleportation_carries_any_state():
    secret = random_statevector(2, seed=1)
    protocol = qsv.compile_protocol(
        lambda party: teleportation.teleport(party, party.preshared[0] if party.input else None),
        "line:2",
        "10",
        preshared=secret.expand(Statevector.from_label("0")),
    )
    assert state_fidelity(qsv.final_state(protocol), secret) == pytest.approx(1)


@pytest.mark.parametrize("size", [2, 3, 6])
def test_swapping_multiplies_the_links_qualities(size):
    protocol = qsv.compile_protocol(swapping.join_the_ends, qsv.load_network(f"line:{size}").shuffle_ports(1), {0: 1})
    state = qsv.final_state(protocol, qsv.link_noise(depolarizing=0.1))
    assert state_fidelity(state, BELL) == pytest.approx((1 + 3 * 0.9 ** (size - 1)) / 4)


@pytest.mark.parametrize(("inputs", "errors"), [("100", 0), ("110", 0.25)])
def test_bb84_sifts_half_and_an_eavesdropper_spoils_a_quarter(inputs, errors):
    chances = qsv.distribution(qsv.compile_protocol(partial(bb84.bb84, signals=1), "line:3", inputs))
    assert sum(chance for (alice, _, _), chance in chances.items() if alice[0][0]) == pytest.approx(0.5)
    assert sum(chance for outputs, chance in chances.items() if not bb84.keys_agree(outputs)) == pytest.approx(
        errors / 2
    )


@pytest.mark.filterwarnings("ignore:A chance of")
def test_distillation_follows_the_recurrence_of_deutsch_et_al():
    a, b, c, d = 0.925, 0.025, 0.025, 0.025
    for levels in (1, 2):
        a, b, c, d = np.array([a * a + b * b, 2 * c * d, c * c + d * d, 2 * a * b]) / ((a + b) ** 2 + (c + d) ** 2)
        program, noise = partial(distillation.distilled_half, levels=levels), qsv.link_noise(depolarizing=0.1)
        state = qsv.final_state(program, "line:2", "10", backend=noise, branches=8)
        assert state_fidelity(state, BELL) == pytest.approx(a)
    assert a > 0.98


def test_announcements_do_not_show_who_sent():
    def announcements(inputs):
        program, state = anonymous_transmission.anonymous_transmission, anonymous_transmission.ghz_state(3)
        chances = qsv.distribution(qsv.compile_protocol(program, "complete:3", inputs, preshared=state))
        return {tuple(own[1] for own in outputs): chance for outputs, chance in chances.items()}

    assert announcements("100") == announcements("001") != announcements("000")


@pytest.mark.parametrize("network", ["line:1", "line:2", "biring:2", "line:3"])
def test_tkm_elects_in_every_branch_with_its_garbage_undone(network):
    assert qsv.verify(
        tkm.tkm_election, qsv.load_network(network).shuffle_ports(2), claim=lambda outputs: sum(outputs) == 1
    )


def test_tkm_fails_without_the_undoing_or_with_a_wrong_gate(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tkm, "w_gate", lambda k: np.kron(RYGate(math.pi / 2).to_matrix(), np.eye(2)))
        assert not qsv.verify(tkm.tkm_election, "line:2", claim=lambda outputs: sum(outputs) == 1)
    copies = []
    monkeypatch.setattr(
        tkm, "add_copy", lambda *args: args[2] if copies.append(1) or len(copies) > 2 else qconsistency.add_copy(*args)
    )
    with pytest.raises(qsv.ProtocolError, match=r"not back in \|0⟩"):
        qsv.run_stages(tkm.tkm_election, "line:2")
