"""The layout's rules that import-linter cannot see."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import qsv_qiskit as qsv

ROOT = Path(qsv.__file__).parent
CORE = ("support", "network", "party", "simulation", "compiler", "execution", "verification")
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
    of_other_libraries = {("cli/completion.py", "_actions"), ("execution/backends.py", "_backend")}
    assert set(reads) == of_other_libraries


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
    packages = {path.parts[0] for path in SOURCES}
    assert packages == {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
