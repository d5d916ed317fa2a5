"""The proof covers every row of χ, by the parties' own text. A fault that shows in one row is never proved."""

import inspect
import textwrap
from collections import Counter
from itertools import product

import networkx as nx
import pytest
from helpers import digraph

import qsv_qiskit as qsv
from qsv_qiskit.lemmas.solitude.coins import contract
from qsv_qiskit.lemmas.solitude.coins.unknowns import Unknowns, WatchedView
from qsv_qiskit.party.setup import Setup
from qsv_qiskit.protocols import flooding, scaledown, views
from qsv_qiskit.protocols.folding import Folded
from qsv_qiskit.solitude.variants import PAPER_CALLS
from qsv_qiskit.verification.proofs.proof import UndecidedError

ROW = [1, 1, 0, 1, 0, 0, 0, 1, 1, 1, 0, 1, 0, 0]
NEARLY_FULL_ROW = [1, 1, 0, 1, 1, 1, 1, 0, 1, 1, 1, 1, 1, 1]


def call_of(network, m=None):
    program = qsv.compile_solitude(network, {0: 1, 1: 1})
    program = program.of(program.combination.under(PAPER_CALLS))
    (call,) = program.instances[2, m or program.network.size].template.calls.values()
    return call


def cayley(moduli, steps):
    """A network whose ports all respect a group, so that many rows have equal views."""
    graph = nx.MultiDiGraph()
    nodes = list(product(*map(range, moduli)))
    graph.add_nodes_from(range(len(nodes)))
    for node, (port, step) in product(nodes, enumerate(steps, 1)):
        head = tuple((a + b) % modulus for a, b, modulus in zip(node, step, moduli, strict=True))
        graph.add_edge(nodes.index(node), nodes.index(head), out_port=port, in_port=port)
    return qsv.Network.from_networkx(graph)


def rewrite(monkeypatch, function, old, new):
    """Edit the text of one of the protocol's functions, as someone who works on the source would."""
    text = textwrap.dedent(inspect.getsource(function)).removeprefix("@classmethod\n")
    assert old in text
    namespace = dict(function.__globals__)
    exec(text.replace(old, new), namespace)
    monkeypatch.setattr(function, "__code__", namespace[function.__name__].__code__)


@pytest.mark.parametrize(
    ("network", "patterns"),
    [
        ("ring:6", 4),
        ("ring:7", 2),
        (cayley([2, 2, 2], [(1, 0, 0), (0, 1, 0), (0, 0, 1)]), 16),
        (cayley([2, 4], [(1, 0), (0, 1)]), 8),
        (digraph(5, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2)]), 1),
    ],
)
def test_each_row_has_a_run_whose_pattern_is_that_of_its_own_views(network, patterns):
    call = call_of(network)
    network = qsv.load_network(network)
    runs = list(contract._runs(call))

    def pattern_of_views(row):
        programs = [lambda party: views.build_view(party, party.input, network.size)] * network.size
        own_views = Setup(programs, network, row, network.size).run().outputs
        numbers = {}
        return tuple(numbers.setdefault(view, len(numbers)) for view in own_views)

    assert {run.pattern for run in runs} == set(map(pattern_of_views, product((0, 1), repeat=network.size)))
    assert len({run.pattern for run in runs}) == patterns
    assert Counter(run.pattern for run in runs) == {run.pattern: 2 + max(run.pattern) for run in runs}
    assert not any(run.suspects for run in runs)


@pytest.mark.parametrize("m", [7, 12])
def test_a_wrong_guess_breaks_the_contract(m):
    program = qsv.compile_solitude("ring:13", {0: 1})
    (call,) = program.instances[2, m].template.calls.values()
    row = contract.contract_of(call).breach
    assert call.results(row) != call.results(row.bit_count() % 2)


LAST_LINE = "    return _fraction(m * with_bit_1, len(distinct))"
LABELS = """    path = [view]
    for _ in range(m - 1):
        path.append(path[-1].children[0][1])
    labels = [node.label for node in path]
"""


def before_the_end(condition, statement="with_bit_1 = with_bit_1 + 1", preparation=""):
    return views.count, LAST_LINE, f"{preparation}    if {condition}:\n        {statement}\n{LAST_LINE}"


def in_one_row(condition, statement="with_bit_1 = with_bit_1 + 1"):
    return before_the_end(f"m == 14 and {condition}", statement, LABELS)


REFUTED = {
    "all ones": before_the_end("len(distinct) == 1 and with_bit_1", "m -= 1"),
    "one count": before_the_end("with_bit_1 == 11"),
    "one count of one pattern": before_the_end("len(distinct) == 7 and with_bit_1 == 3", "return _fraction(7, 1)"),
    "the labels of one row": in_one_row(f"with_bit_1 == 12 and labels == {NEARLY_FULL_ROW}"),
    "a halt": (scaledown.agreed_parity, "chi.denominator != 1", "chi.denominator != 1 or chi == 9"),
    "the consistency of one value": (flooding.value_consistency, "len(seen) == 1", "len(seen) == 1 and value != 13"),
}
NOT_PROVED = {
    "a list": in_one_row(f"labels == {ROW}"),
    "a hash": in_one_row(f"tuple(labels) in {{{tuple(ROW)}}}"),
    "a number": in_one_row("sum([label * 2**k for k, label in enumerate(labels)]) == 5003"),
    "a shift": in_one_row("sum([label << k for k, label in enumerate(labels)]) == 5003"),
    "identity of labels": in_one_row(f"all([a is b for a, b in zip(labels, {ROW})])"),
    "identity of views": in_one_row(f"[node.cut(0) is view.cut(0) for node in path] == {ROW}"),
    "equal shallow views": in_one_row(f"[node.cut(0) == view.cut(0) for node in path] == {ROW}"),
    "a set of shallow views": in_one_row(f"[len({{node.cut(0), view.cut(0)}}) % 2 for node in path] == {ROW}"),
    "a constant view": in_one_row(f"[node.cut(0) == View.of(1) for node in path] == {ROW}"),
    "ids": in_one_row(f"[id(label) == id(1) for label in labels] == {ROW}"),
    "types": in_one_row(f"type(bit) == int and labels == {ROW}"),
    "a text": in_one_row(f"'%s' % (labels,) == '{ROW}'"),
    "a private member": in_one_row(f"view._widest and labels == {ROW}"),
    "another round": in_one_row(f"labels == {ROW}", "yield"),
    "an error": in_one_row(f"labels == {ROW}", "1 / 0"),
    "in building the view": (
        views.build_view,
        "    return view",
        f"    m = (depth + 1) // 2\n{LABELS}    return path[2] if labels == {ROW} else view",
    ),
}


@pytest.fixture
def ring_14():
    return lambda: qsv.verify(qsv.compile_solitude("ring:14", {0: 1, 5: 1}))


def test_the_text_as_it_is_is_proved_also_after_an_edit_that_changes_nothing(monkeypatch, ring_14):
    rewrite(monkeypatch, *in_one_row("with_bit_1 > m"))
    report = ring_14()
    assert report.verified
    assert "all rows of χ, in 4 patterns" in str(report)


@pytest.mark.parametrize("fault", REFUTED)
def test_a_fault_in_few_rows_is_refuted(monkeypatch, ring_14, fault):
    rewrite(monkeypatch, *REFUTED[fault])
    (failure,) = ring_14().failures
    assert failure.guess == (2, 14)


def test_the_branch_of_a_refutation_has_the_faulty_row(monkeypatch, ring_14):
    rewrite(monkeypatch, *REFUTED["the labels of one row"])
    (failure,) = ring_14().failures
    garbage = [failure.branch[f"p{party}_g"] for party in range(14)]
    row = [sum(bits[at : at + 2] == "11" for at in range(0, len(bits), 2)) % 2 for bits in garbage]
    assert "".join(map(str, NEARLY_FULL_ROW)) in "".join(map(str, row[::-1] * 2))
    assert "They halted at step 4" in failure.message


@pytest.mark.parametrize("fault", NOT_PROVED)
def test_a_fault_in_one_row_is_not_proved_however_it_is_written(monkeypatch, fault):
    monkeypatch.setattr(contract, "_MOST_RUNS", 100)
    rewrite(monkeypatch, *NOT_PROVED[fault])
    report = qsv.verify(qsv.compile_solitude("ring:14", {0: 1, 5: 1}))
    assert not report.verified
    assert report.failures or "not checked" in str(report)


def test_a_text_that_the_guard_refuses_is_tried_on_every_row_if_they_are_few(monkeypatch):
    rewrite(monkeypatch, *before_the_end("bit is None or id(bit) == 0"))
    assert contract.contract_of(call_of("ring:5")) == (None, "all 32 rows of χ")
    with pytest.raises(UndecidedError, match="count uses id"):
        contract.contract_of(call_of("ring:13"))


def test_views_with_an_equality_of_their_own_are_not_proved(monkeypatch):
    monkeypatch.setattr(views.View, "__eq__", lambda self, other: self is other, raising=False)
    with pytest.raises(UndecidedError, match="a view has the method __eq__"):
        contract.contract_of(call_of("ring:13"))


@pytest.mark.parametrize(
    ("method", "line", "look"),
    [
        (Folded.of.__func__, "tree.label = label", "; label == 1 and len(children) > 5"),
        (Folded.cut, "deeper_trees = []", "; self.label == 1 and depth > 99"),
    ],
)
def test_the_making_of_a_view_may_not_look_at_a_label(monkeypatch, method, line, look):
    rewrite(monkeypatch, method, line, line + look)
    with pytest.raises(UndecidedError, match="the making of a view depends on its labels"):
        contract.contract_of(call_of("ring:13"))


def test_a_bit_cannot_pass_for_a_port(monkeypatch):
    rewrite(monkeypatch, views.build_view, "inbox[port] for", "(label, inbox[port][1]) for")
    with pytest.raises(UndecidedError, match="a port that is not a plain number"):
        contract.contract_of(call_of("ring:13"))


@pytest.mark.parametrize("children", ["*[child for _, child in children]", "*children[:0]"])
def test_views_that_are_not_stored_by_all_their_parts_are_not_proved(monkeypatch, children):
    rewrite(monkeypatch, Folded.of.__func__, "(shallower or label, *children)", f"(shallower or label, {children})")
    with pytest.raises(UndecidedError, match="views that differ may be taken for one"):
        contract.contract_of(call_of("ring:13"))


def test_a_view_may_not_change_its_label_as_it_grows(monkeypatch):
    rewrite(monkeypatch, views.build_view, "View.of(label, view,", "View.of(inbox[1][1].label, view,")
    with pytest.raises(UndecidedError, match="views that differ may be taken for one"):
        contract.contract_of(call_of("ring:13"))


def test_a_view_that_is_made_by_way_of_a_noted_one_is_still_watched():
    unknowns = Unknowns(2)
    first = WatchedView.of(unknowns.bits[0])
    hash(first)
    second = first.of(unknowns.bits[1])
    assert list(unknowns.compared) == [id(first)]
    hash(second)
    assert list(unknowns.compared) == [id(first), id(second)]
    unknowns.close()
