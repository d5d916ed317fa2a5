"""Every strongly connected digraph of a size, up to isomorphism.

A digraph is coded as an int with one bit for each possible arc. Of the digraphs that differ only in the labels of their
nodes, we keep the one with the smallest code. On two nodes the arcs are 0→1 and 1→0. Swapping the nodes turns the code
0b10 into 0b01, so 0b10 is dropped. Of 0b00, 0b01 and 0b11, only the last is strongly connected.
"""

from itertools import permutations

import networkx as nx
import numpy as np


def strong_digraphs(size: int) -> list[list[tuple[int, int]]]:
    """The strongly connected digraphs on `size` nodes, each as a list of arcs.

    They have no loops or parallel arcs. There are 1, 1, 5, 83 and 5,048 of them for 1 to 5 nodes.
    """
    possible_arcs = list(permutations(range(size), 2))
    digraphs = []
    for code in _smallest_codes(size, possible_arcs):
        arcs = [arc for bit, arc in enumerate(possible_arcs) if (code >> bit) & 1]
        graph = nx.DiGraph(arcs)
        graph.add_nodes_from(range(size))
        if nx.is_strongly_connected(graph):
            digraphs.append(arcs)
    return digraphs


def _smallest_codes(size: int, possible_arcs: list[tuple[int, int]]) -> list[int]:
    """The codes of the digraphs that no relabelling of the nodes makes smaller."""
    codes = np.arange(2 ** len(possible_arcs))
    for new_label in permutations(range(size)):
        relabelled = np.zeros_like(codes)
        for bit, (tail, head) in enumerate(possible_arcs):
            has_arc = (codes >> bit) & 1
            new_bit = possible_arcs.index((new_label[tail], new_label[head]))
            relabelled |= has_arc << new_bit
        codes = codes[codes <= relabelled]
    return codes.tolist()
