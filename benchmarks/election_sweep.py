"""`verify_election` on every strongly connected digraph of up to 4 nodes, with ports numbered at random."""

from collections.abc import Iterator

import networkx as nx

import qsv_qiskit as qsv
from qsv_qiskit.network.census import strong_digraphs


def table() -> Iterator[str]:
    yield "| Nodes | Digraphs | Verified |\n|---|---|---|"
    for size in range(1, 5):
        verified = []
        for seed, arcs in enumerate(strong_digraphs(size)):
            graph = nx.empty_graph(size, nx.DiGraph)
            graph.add_edges_from(arcs)
            verified.append(qsv.verify_election(qsv.Network.from_networkx(graph).shuffle_ports(seed)).verified)
        yield f"| {size} | {len(verified)} | {sum(verified)} |"
