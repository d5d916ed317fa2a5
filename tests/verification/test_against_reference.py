"""Every tool gives what plain Python would, or refuses. `python -m benchmarks.random_programs` tries more seeds."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest
import reference
from helpers import slow
from qiskit.circuit.library import XGate
from reference.comparison import Comparison, compare, further_program
from reference.generator import FEATURES, random_program
from reference.misuses import MISUSES
from reference.program import Program
from reference.under_faults import compare_under_faults

import qsv_qiskit as qsv
from qsv_qiskit.party.injection import Injector
from qsv_qiskit.party.transcript import MemberTranscript

QUICK_SEEDS = [1, 2, 5, 6, 7, 8, 10, 11, 13, 14, 17, 19, 20, 23, 26, 27, 29, 32, 35, 38, 40, 41, 42, 44, 47, 49, 50, 51]
QUICK_SEEDS += [53, 54, 55, 56, 57, 59, 61, 62, 65, 66, 67, 91, 172]
"""They take little time, and have every feature and every misuse between them."""
SEEDS = [*QUICK_SEEDS, *(slow(seed) for seed in range(3 * len(MISUSES)) if seed not in QUICK_SEEDS)]
ROUTES = ("compiled", "from the program", "with real values")

COPIES_OF_A_COIN = Program(
    """
def protocol(party):
    heads, measured, kept = party.coin(0.1), party.qubit(), party.qubit()
    party.x(measured, when=heads)
    party.x(kept, when=heads)
    return heads, party.measure(measured), kept
""",
    qsv.load_network("ring:1"),
    [0],
    features=frozenset({"returned qubit"}),
)
COUNTS_ITS_MESSAGES = """
def protocol(party):
    party.broadcast(0)
    first = yield
    party.broadcast(0)
    return len(first), len((yield))
"""
SENDS_ITS_INPUT_AS_A_QUBIT = """
def protocol(party):
    party.x(qubit := party.qubit(), when=party.input)
    party.send(1, qubit)
    yield
"""


@pytest.mark.parametrize("seed", SEEDS)
def test_every_tool_agrees_with_the_reference(seed):
    faults = [f"{tool}: {reason}" for tool, reason in compare(seed).faults]
    assert not faults, "\n".join([*faults, f"See it with: python -m benchmarks.random_programs --show {seed}"])


def test_those_seeds_have_every_feature_and_every_misuse():
    programs = list(map(random_program, QUICK_SEEDS))
    assert set().union(*(each.features for each in programs if not each.misuse)) == FEATURES
    assert {each.misuse for each in programs} == {None, *(misuse.__name__ for misuse in MISUSES)}


@pytest.mark.parametrize("name", ["interpreter", "state", "values"])
def test_the_reference_imports_nothing_of_the_product(name):
    nodes = list(ast.walk(ast.parse(Path(reference.__file__).with_name(f"{name}.py").read_text(encoding="utf-8"))))
    imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert not [line for line in map(ast.unparse, imports) if "qsv_qiskit" in line]
    assert {node.module for node in imports if getattr(node, "level", 0)} <= {"state", "values"}


def failing_tools(program=COPIES_OF_A_COIN):
    return {tool for tool, _ in Comparison(program).compare_all().faults}


def test_a_wrong_gate_is_found_through_every_tool(monkeypatch):
    assert failing_tools() == set()
    x = qsv.Party.x
    monkeypatch.setattr(qsv.Party, "x", lambda party, qubit, when: x(party, qubit, when=~when))
    failing = failing_tools()
    for tool in [
        *("run on aer", "run on sparse", "run_stages on aer", "run_stages on sparse", "run_stages with a full force"),
        *(f"{tool} {how}" for tool in ("distribution", "final_state") for how in ROUTES),
        *("verify a true claim", "verify a false claim"),
    ]:
        assert any(each.startswith(tool) for each in failing), tool


def test_a_wrong_chance_is_found_in_samples(monkeypatch):
    coin = qsv.Party.coin
    monkeypatch.setattr(qsv.Party, "coin", lambda party, chance: coin(party, 2 * chance))
    assert "run on sparse with reuse" in failing_tools()


def test_a_verifier_that_passes_every_claim_is_found(monkeypatch):
    verify = qsv.verify
    monkeypatch.setattr(qsv, "verify", lambda *given, claim, **options: verify(*given, claim=lambda _: True, **options))
    assert failing_tools() == {
        "verify a false claim compiled",
        "verify a false claim with real values",
        "verify a chance",
        "verify a state",
    }


@pytest.mark.parametrize(
    ("method", "wrong"),
    [
        ("loses", lambda faults, number, link: False),
        ("has_stopped", lambda faults, party, number: False),
        ("keeps_output", lambda faults, party, number: True),
    ],
)
def test_faults_that_do_not_strike_are_found(monkeypatch, method, wrong):
    def complaints():
        comparisons = [
            Comparison(Program(COUNTS_ITS_MESSAGES, qsv.load_network("ring:2"), [0, 0]), n) for n in range(6)
        ]
        for comparison in comparisons:
            compare_under_faults(comparison)
        return [fault for comparison in comparisons for fault in comparison.faults]

    assert not complaints()
    monkeypatch.setattr(Injector, method, wrong)
    assert complaints()


def test_a_view_that_lacks_the_qubits_is_found(monkeypatch):
    as_output = MemberTranscript.as_output

    def without_qubits(transcript, output):
        watched = as_output(transcript, output)
        return watched._replace(qubits=(), sights=replace(watched.sights, qubit_count=0))

    program = Program(SENDS_ITS_INPUT_AS_A_QUBIT, qsv.load_network("ring:2"), [0, 0])
    assert not Comparison(program).compare_secrecy(["stabilizer", "branches"]).faults
    monkeypatch.setattr(MemberTranscript, "as_output", without_qubits)
    assert len(Comparison(program).compare_secrecy(["stabilizer", "branches"]).faults) == 3


def test_a_channel_that_is_checked_on_basis_states_alone_is_found(monkeypatch):
    def faults():
        return dict(Comparison(further_program(1)).compare_on_qubits().faults)

    assert not faults()
    monkeypatch.setattr("qsv_qiskit.party.preshared.HGate", XGate)
    assert faults().keys() == {"channel", "verify a channel"}


def test_a_force_that_is_ignored_is_found(monkeypatch):
    run_stages = qsv.run_stages
    monkeypatch.setattr(qsv, "run_stages", lambda *given, force=None, **options: run_stages(*given, **options))
    failing = set().union(*(dict(Comparison(COPIES_OF_A_COIN, seed).compare_all().faults) for seed in range(4)))
    assert {"run_stages with a full force", "replay a counterexample compiled"} <= failing


def test_only_a_misuse_may_be_refused(monkeypatch):
    def refuse(*_):
        raise qsv.ProtocolError("No coins.")

    monkeypatch.setattr(qsv.Party, "coin", refuse)
    assert {"compile_protocol", "run_stages with a full force", "distribution from the program"} <= failing_tools()
    assert failing_tools(replace(COPIES_OF_A_COIN, misuse="a coin")) == set()
