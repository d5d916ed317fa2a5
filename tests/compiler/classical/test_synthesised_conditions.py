"""The conditions that are built from the table of a classical function."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from helpers import conditionals, digraph
from hypothesis import given
from hypothesis import strategies as st

import qsv_qiskit as qsv
from qsv_qiskit.party.bits import RunLogic
from qsv_qiskit.party.setup import Setup
from qsv_qiskit.party.synthesis import synthesise
from qsv_qiskit.protocols.scaledown import agreed_parity
from qsv_qiskit.results.decoder import Decoder
from qsv_qiskit.simulation.parsing import CircuitParser


def assignments(count):
    return np.array([[index >> k & 1 for k in range(count)] for index in range(1 << count)], dtype=bool)


@given(st.integers(1, 5).flatmap(lambda k: st.lists(st.booleans(), min_size=1 << k, max_size=1 << k)))
def test_synthesis_reproduces_the_table(table):
    logic, count = RunLogic(), len(table).bit_length() - 1
    literal = synthesise(logic, tuple(table), [logic.variable(k) for k in range(count)])
    assert Decoder(logic, ()).evaluate([literal], assignments(count))[literal].tolist() == table


def test_a_parity_is_one_xor_without_idle_variables():
    logic = RunLogic()
    table = tuple(bool(row[:7].sum() % 2) for row in assignments(8))
    literal = synthesise(logic, table, [logic.variable(k) for k in range(8)])
    assert len(logic.reachable([literal])) == 8
    assert sorted(logic.support(literal)) == list(range(7))


@pytest.mark.parametrize("network", ["ring:4", "line:3", digraph(3, [(0, 1), (0, 1), (1, 2), (2, 0), (1, 1)])])
def test_compiled_condition_is_the_message_passing_chi(network):
    network = qsv.load_network(network) if isinstance(network, str) else network
    program = qsv.compile_solitude(network, "1" * network.size, network.size + 2)
    for m in range(2, program.bound + 1):
        instance, reader = program.instances[1, m], CircuitParser()
        actions = reader.read(instance.circuit).actions
        stored = [action.clbit for action in actions if action.name == "store"]
        corrections = [action.condition for action in actions if action.name == "p"]
        for s in product((0, 1), repeat=network.size):
            bits = np.zeros((1, instance.circuit.num_clbits), dtype=bool)
            bits[0, stored] = s
            values = Decoder(reader.logic, ()).evaluate(corrections, bits)
            programs = [lambda party, m=m: agreed_parity(party, party.input, m)] * network.size
            run = Setup(programs, network, s, program.bound).run()
            compiled = [bool(values[literal][0]) for literal in corrections] or [False] * network.size
            assert compiled == [odd for _, odd in run.outputs]
            assert m != network.size or compiled[0] == sum(s) % 2


def test_feed_forward_uses_if_test_on_real_measurements():
    instance = qsv.compile_solitude("ring:3", "110").instances[2, 3]
    assert (len(conditionals(instance, "p")), len(conditionals(instance, "unitary"))) == (2, 2)
    assert Counter(instruction.name for instruction in instance.circuit.data)["measure"] == 3 * (14 + 1) + 4
