"""Networks that are given as Python objects, and not as files."""

import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
import scipy.sparse
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

import qsv_qiskit as qsv


def test_each_kind_of_object_gives_its_network():
    """Graphs, coupling maps, backends, matrices and lists are all taken wherever a network is."""
    line = qsv.load_network("line:3")
    matrix = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    sources = [
        nx.path_graph(3),
        rx.generators.path_graph(3),
        CouplingMap.from_line(3),
        CouplingMap([(0, 1), (2, 1)]),
        GenericBackendV2(3, coupling_map=[[0, 1], [1, 2]]),
        matrix,
        scipy.sparse.csr_array(matrix),
        matrix.tolist(),
        [(1, 0), (1, 2)],
    ]
    for source in sources:
        assert qsv.load_network(source) == line
        assert qsv.compile_solitude(source, "0, 1, 0", variant="lean").network == line
    assert qsv.load_network("fake_manila") == qsv.load_network("line:5")
    assert qsv.load_network(rx.generators.directed_cycle_graph(3)) == qsv.load_network("ring:3")


@pytest.mark.parametrize("source", [list(range(9999)), np.zeros((900, 3)), "x" * 9999, {n: n for n in range(999)}])
def test_errors_are_short(source):
    with pytest.raises(qsv.InputError) as caught:
        qsv.load_network(source)
    assert len(str(caught.value)) < 500
