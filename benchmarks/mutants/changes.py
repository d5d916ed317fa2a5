"""A seeded sample of the changes that cosmic-ray can make."""

import ast
import difflib
import hashlib
import random
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names
from parso.tree import NodeOrLeaf

PACKAGES = ("simulation", "compiler", "results", "exporting", "branches", "adaptive", "costs", "verification", "party")
_OPERATORS = [kind() for kind in map(get_operator, sorted(operator_names())) if not kind.arguments()]
_TYPE_ALIAS = re.compile(r"\w+: TypeAlias =|_?[A-Z][a-z]\w* = [\w\[\], ]+\|")


class Mutant(NamedTuple):
    path: str
    line: int
    original: str
    changed: str

    @property
    def package(self) -> str:
        return Path(self.path).parts[1]

    @property
    def key(self) -> str:
        return digest(self.path, self.original, self.changed)

    @property
    def diff(self) -> str:
        lines = difflib.unified_diff(self.original.splitlines(), self.changed.splitlines(), n=0, lineterm="")
        return "\n".join(line for line in islice(lines, 2, None) if not line.startswith("@@"))

    @property
    def statement(self) -> range:
        """The lines of the statement that is changed, without its body."""
        nodes = [node for node in ast.walk(ast.parse(self.original)) if isinstance(node, ast.stmt)]
        around = [node for node in nodes if node.lineno <= self.line <= node.end_lineno]
        if not around:  # A decorator.
            return range(self.line, self.line + 1)
        innermost = max(around, key=lambda node: node.lineno)
        end = innermost.body[0].lineno - 1 if hasattr(innermost, "body") else innermost.end_lineno
        return range(innermost.lineno, max(end, self.line) + 1)

    @property
    def is_in_a_function(self) -> bool:
        functions = (node for node in ast.walk(ast.parse(self.original)) if isinstance(node, ast.FunctionDef))
        return any(node.body[0].lineno <= self.line <= node.end_lineno for node in functions)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def sample(tree: Path, count: int, seed: int) -> list[Mutant]:
    """Each place is as likely as any other, or the eleven replacements of each `+` would crowd out the rest.

    A place's rank comes from its own line, so the sample hardly changes with edits elsewhere, or with `count`.
    """
    places = []
    for package in PACKAGES:
        for file in sorted((tree / "qsv_qiskit" / package).rglob("*.py")):
            path, source = file.relative_to(tree).as_posix(), file.read_text(encoding="utf-8")
            lines, seen = source.split("\n"), Counter[tuple[object, ...]]()
            for node in ast_nodes(get_ast(source)):
                place = (path, lines[node.start_pos[0] - 1], node.start_pos[1], node.type)
                seen[place] += 1
                places.append((digest(seed, place, seen[place]), path, source, node))
    places.sort(key=lambda place: place[0])
    firsts = (next(_mutants_at(*place), None) for place in places)
    return list(islice(filter(None, firsts), count))


def _mutants_at(rank: str, path: str, source: str, node: NodeOrLeaf) -> Iterator[Mutant]:
    if _is_only_a_type(node):
        return
    choices = [
        (operator, index, line)
        for operator in _OPERATORS
        for index, ((line, _), _) in enumerate(operator.mutation_positions(node))
    ]
    random.Random(rank).shuffle(choices)
    for operator, index, line in choices:
        earlier = takewhile(lambda other: other is not node, ast_nodes(node.get_root_node()))
        occurrence = index + sum(1 for other in earlier for _ in operator.mutation_positions(other))
        changed = mutate_code(source, operator, occurrence)
        if changed not in (None, source) and _compiles(changed):
            yield Mutant(path, line, source, changed)


def _is_only_a_type(node: NodeOrLeaf) -> bool:
    while parent := node.parent:
        before = node.get_previous_sibling()
        if before == "->" or (before == ":" and parent.type in ("tfpdef", "annassign")):
            return True
        if parent.type == "file_input":
            code = node.get_code(include_prefix=False)
            return bool(_TYPE_ALIAS.match(code)) or code.startswith(("if TYPE_CHECKING", "@overload"))
        node = parent
    return False


def _compiles(source: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            compile(source, "mutant", "exec")
    except SyntaxError:
        return False
    return True
