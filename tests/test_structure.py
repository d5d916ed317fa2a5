"""The layout's rules that import-linter cannot see."""

import ast
import re
import sys
import traceback
from collections import Counter, defaultdict
from itertools import takewhile
from pathlib import Path

import pytest

import qsv_qiskit as qsv

ROOT = Path(qsv.__file__).parent
CORE = {
    "support",
    "network",
    "party",
    "simulation",
    "results",
    "compiler",
    "exporting",
    "costs",
    "noise",
    "backends",
    "branches",
    "adaptive",
    "verification",
}
STEPS = {"api", "lemmas", "solitude", *CORE} - {"support", "network", "party"}
SOURCES = {path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.glob("*/**/*.py")}


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield getattr(node, "id", None) or node.attr


def test_no_package_reads_anothers_underscores():
    owners = defaultdict(set)
    for path, tree in SOURCES.items():
        for name in defined_names(tree):
            owners[name].add(path.parts[0])
    del owners["_replace"]  # Public on every named tuple, also where one overrides it.
    reads = [
        (path.as_posix(), name)
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        for name in [node.attr if isinstance(node, ast.Attribute) else node.name if isinstance(node, ast.alias) else ""]
        if re.match("_[^_]", name) and owners[name] and path.parts[0] not in owners[name]
    ]
    assert reads == []


def test_no_message_of_the_core_advises_on_one_protocol():
    advice = [
        (str(path), text.value)
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if path.parts[0] in CORE and isinstance(node, ast.Raise)
        for text in ast.walk(node)
        if isinstance(text, ast.Constant) and re.search(r"\blean\b|solitude|paper", str(text.value))
    ]
    assert advice == []


def test_the_tests_mirror_the_packages():
    tests = Path(__file__).parent
    assert {path.parent for path in SOURCES} == {
        path.parent.relative_to(tests) for path in tests.glob("*/**/test_*.py")
    }


def files_with(is_wanted):
    return {path.as_posix() for path, tree in SOURCES.items() if any(map(is_wanted, ast.walk(tree)))}


def test_nothing_plugs_in_through_singledispatch():
    assert not files_with(
        lambda node: isinstance(node, ast.alias | ast.Attribute) and "singledisp" in ast.unparse(node)
    )


def test_only_what_inspects_a_users_code_looks_into_another_object():
    def looks_in(node):
        if isinstance(node, ast.Attribute):
            return node.attr == "__dict__" and ast.unparse(node.value) != "self"
        return isinstance(node, ast.Name) and node.id == "vars"

    outside_the_audit = {name for name in files_with(looks_in) if not name.startswith("party/audit/")}
    assert outside_the_audit == {"cli/user_code.py", "lemmas/solitude/coins/guard.py", "sweeps/packing.py"}


def test_no_two_classes_share_a_name():
    names = [node.name for tree in SOURCES.values() for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1 and name[0] != "_"] == []


def declared(keyword):
    classes = (node for tree in SOURCES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    return [ast.unparse(each.value).strip("'") for node in classes for each in node.keywords if each.arg == keyword]


def test_each_backend_and_each_stored_kind_has_a_name_by_which_it_is_found():
    for names in (declared("called"), declared("kind")):
        assert len(set(names)) == len(names) > 1
    assert all(re.fullmatch("(?!fake_|ibm_|mock_)[a-z0-9_]+", name) for name in declared("called"))


def returns_during(work):
    """Each call into a step's package from one that it has called. A running party may ask for anything anew."""
    returns = set()

    def package_of(frame):
        return [*frame.f_globals.get("__name__", "").split("qsv_qiskit."), ""][1].split(".")[0]

    def on_call(frame, event, _):
        name = frame.f_code.co_name  # A container's methods and a generator's items are data.
        if event == "call" and (package := package_of(frame)) in STEPS and not name.startswith(("<", "__")):
            packages = (package_of(each) for each, _ in traceback.walk_stack(frame.f_back))
            callers = [each for each in takewhile("party".__ne__, packages) if each in STEPS]
            if package in callers and package != callers[0]:
                returns.add(f"{callers[0]} → {package}: {frame.f_code.co_qualname}")

    sys.setprofile(on_call)
    try:
        work()
    finally:
        sys.setprofile(None)
    return returns


def reads_and_stages(party):
    party.h(qubit := party.qubit())
    party.send(1, qubit)
    arrived = (yield)[1]
    (bit,) = yield from party.read(party.measure(arrived))
    return bit, (yield from party.stage({"flip": (qsv.coin_flip, 1)}))["flip"]


def lean():
    return qsv.compile_solitude("ring:2", "11", variant="lean")


@pytest.mark.parametrize(
    "work",
    [
        lambda: qsv.run(lean(), qsv.link_noise(dephasing=0.1, backend="sparse"), 3),
        lambda: qsv.run(qsv.compile_protocol(qsv.coin_flip, "ring:2", "10"), "aer"),
        lambda: qsv.run_stages(reads_and_stages, "ring:2", shots=3),
        lambda: qsv.verify(lean(), "branches"),
        lambda: qsv.verify(reads_and_stages, "ring:2", claim=lambda outputs: True),
    ],
)
def test_a_program_never_returns_to_a_package_that_it_has_left(work):
    work()  # What it imports is no part of the flow.
    assert returns_during(work) == set()
