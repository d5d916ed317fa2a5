"""Every strongly connected digraph of a size, up to isomorphism."""

from itertools import permutations

import networkx as nx
import numpy as np


def strong_digraphs(size: int) -> list[list[tuple[int, int]]]:
    """The arcs of each, without loops or parallel arcs: 1, 1, 5, 83 and 5,048 digraphs for 1 to 5 nodes."""
    arcs = list(permutations(range(size), 2))
    # A digraph is a bit set of arcs. Keep those that no relabelling makes smaller.
    codes = np.arange(1 << len(arcs))
    for order in permutations(range(size)):
        relabelled = np.zeros_like(codes)
        for bit, (tail, head) in enumerate(arcs):
            relabelled |= (codes >> bit & 1) << arcs.index((order[tail], order[head]))
        codes = codes[codes <= relabelled]
    found = []
    for code in codes.tolist():
        chosen = [arc for bit, arc in enumerate(arcs) if code >> bit & 1]
        graph = nx.DiGraph(chosen)
        graph.add_nodes_from(range(size))
        if nx.is_strongly_connected(graph):
            found.append(chosen)
    return found
