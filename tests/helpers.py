import json
import math
import subprocess
import sys
import textwrap
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import strategies as st
from qiskit.circuit.library import RYGate
from scipy.stats import binomtest

import qsv_qiskit as qsv
from qsv_qiskit.compiler.compilation import Loaded
from qsv_qiskit.network.census import strong_digraphs
from qsv_qiskit.solitude.variants import ByGuess

DATA = Path(__file__).parent / "data"
EXPECTED = json.loads((DATA / "q_hm.json").read_text())


def slow(*values):
    """A case of a parametrized test that `make test` leaves out."""
    return pytest.param(*values, marks=pytest.mark.slow)


def seeds(count, quick):
    """So many seeds, of which `make test` takes only the first `quick`."""
    return [*range(quick), *map(slow, range(quick, count))]


def digraph(size, arcs):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from(arcs)
    return qsv.Network.from_networkx(graph)


def small_digraphs(most=3):
    return [digraph(size, arcs) for size in range(1, most + 1) for arcs in strong_digraphs(size)]


def expected_program(case, **options):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(len(case["inputs"])))
    for tail, out_port, head, in_port in case["links_tail_outport_head_inport"]:
        graph.add_edge(tail, head, out_port=out_port, in_port=in_port)
    return qsv.compile_solitude(qsv.Network.from_networkx(graph), case["inputs"], case["bound"], **options)


def expected_chances(case, variant):
    if variant == "paper":
        return {(h, m): chance for h, m, chance in case["paper_h_m_ptrue"]}
    return {(h, None): chance for h, chance in case["lean_h_ptrue"]}


def is_plausible(hits, trials, chance):
    """Within 4.5 standard deviations; so exact where the chance is 0 or 1."""
    return abs(hits - trials * chance) <= 4.5 * math.sqrt(trials * chance * (1 - chance)) + 1e-9


@st.composite
def networks_with_inputs(draw, most=5):
    """Strongly connected multigraphs with loops and random ports."""
    size = draw(st.integers(1, most))
    party = st.integers(0, size - 1)
    extra = draw(st.lists(st.tuples(party, party), max_size=4))
    network = digraph(size, [(i, (i + 1) % size) for i in range(size)] + extra)
    return network.shuffle_ports(draw(st.integers(0, 99))), draw(
        st.lists(st.integers(0, 1), min_size=size, max_size=size)
    )


def edited(program, guess, position, *instructions, remove=0):
    """The program with instructions of one circuit replaced, and its rounds kept in line."""
    instance = program.instances[guess]
    circuit = instance.circuit.copy_empty_like()
    for instruction in [*instance.circuit.data[:position], *instructions, *instance.circuit.data[position + remove :]]:
        circuit._append(instruction)
    layout, growth = instance.layout, len(instructions) - remove
    layout = replace(
        layout,
        round_ends=tuple(end + growth * (end > position) for end in layout.round_ends),
        steps=(
            *layout.steps[:position],
            *[layout.steps[position]] * len(instructions),
            *layout.steps[position + remove :],
        ),
    )
    loaded = Loaded(replace(instance.template, layout=layout), instance.tally().cost)
    changed = replace(instance, compilation=loaded, circuit=circuit)
    return replace(program, instances=ByGuess({**program.instances, (instance.h, instance.m): changed}))


def conditionals(instance, gate):
    data = instance.circuit.data
    return [
        at for at, each in enumerate(data) if each.name == "if_else" and each.operation.blocks[0].data[0].name == gate
    ]


def assert_sampled_from(result, chances):
    assert result.counts.keys() <= chances.keys()
    for outputs, chance in chances.items():
        hits = result.counts.get(outputs, 0)
        assert binomtest(hits, result.shots, min(1, chance)).pvalue > 1e-7, (outputs, hits, chance)


def teleport(party, correct=True):
    """The party with an angle teleports RY(angle)|0⟩. The other undoes the rotation, and should read 0."""
    if party.input:
        mine, theirs = party.qubits(2)
        party.h(mine)
        party.cx(mine, theirs)
        party.send(1, theirs)
        yield
        secret = party.qubit()
        party.apply(RYGate(party.input), secret)
        party.cx(secret, mine)
        party.h(secret)
        party.send(1, (party.measure(secret), party.measure(mine), party.input))
        yield
        return None
    qubit = (yield)[1]
    phase, flip, angle = (yield)[1]
    party.x(qubit, when=flip)
    party.z(qubit, when=phase & correct)
    party.apply(RYGate(-angle), qubit)
    return party.measure(qubit)


def arrives(outputs):
    return outputs == (None, 0)


def coin(party):
    return party.coin()


def own_input(party):
    return party.input


def by_a_call(party, value):
    """The value as a number from a function of 15 bits, which is too many for a table."""
    return (yield from party.classical(lambda party, *bits: sum(bits) + value, *[party.coin(0) for _ in range(15)]))


def words_printed_by(script, folder):
    """The output of a script that runs in a process of its own."""
    command = [sys.executable, "-B", "-c", textwrap.dedent(script)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)
    assert not done.returncode, done.stderr
    return done.stdout.split()
