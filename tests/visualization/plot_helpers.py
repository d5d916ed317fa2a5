"""The programs and results that several tests of pictures draw, and ways to read a picture."""

import re
from functools import cache
from html import unescape

import matplotlib.pyplot as plt
import networkx as nx
import pytest

import qsv_qiskit as qsv

COLUMN = {"figure.figsize": (3.4, 2.6), "font.size": 8}
"""The style of a figure in one column of a paper."""
CITIES = nx.relabel_nodes(nx.connected_watts_strogatz_graph(11, 3, 0.4, seed=1), "Station no. {}".format)
COUNTRY = nx.relabel_nodes(nx.random_geometric_graph(50, 0.25, seed=2), "Town no. {}".format)
HOSTILE = "<b>$\\x$&"
"""A name that is neither valid in a formula nor safe in HTML."""


@pytest.fixture(name="ax")
def ax_fixture():
    """Axes whose figure is drawn after the test, which fails if a name was taken for a formula."""
    figure, ax = plt.subplots()
    yield ax
    figure.canvas.draw()
    plt.close(figure)


def texts(ax):
    """Each text that was written on the axes."""
    return [text.get_text() for text in ax.texts]


def words(html):
    """The text of some HTML, with single spaces."""
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


@cache
def program_with_hostile_name():
    return qsv.compile_solitude(nx.DiGraph([(HOSTILE, "b"), ("b", "c"), ("c", HOSTILE)]), "110")


@cache
def ring_program(variant="paper"):
    return qsv.compile_solitude("ring:3", "110", variant=variant)


@cache
def cities():
    return qsv.compile_solitude(CITIES, "11000000000", variant="lean").instances[2]


@cache
def report():
    return qsv.verify(ring_program(), "branches")


@cache
def lean_rates():
    return qsv.error_rates(ring_program("lean"), strengths=[0, 0.1, 0.5], shots=50, seed=1)


@cache
def election():
    return qsv.elect_leader("ring:3", exact=True, variant="lean", seed=1)


def backbone():
    """A network whose long names crowd in the east, as on the map of a national backbone."""
    places = {
        "Port Angeles": (-123, 48),
        "Santa Clara": (-122, 37),
        "San Pedro": (-118, 34),
        "Boulder": (-105, 40),
        "Junction City": (-95, 39),
        "Galveston": (-95, 30),
        "Evanston": (-88, 42),
        "Bloomington": (-86, 39.5),
        "Marietta": (-84, 34),
        "College Park": (-77, 39),
        "New Haven": (-73, 41),
    }
    names = list(places)
    graph = nx.Graph()
    graph.add_nodes_from((name, {"pos": place}) for name, place in places.items())
    for path in ([0, 1, 2, 5, 8, 9, 10, 6, 7, 4, 3, 0], [1, 3], [4, 5], [7, 8]):
        nx.add_path(graph, [names[index] for index in path])
    return qsv.load_network(graph)
