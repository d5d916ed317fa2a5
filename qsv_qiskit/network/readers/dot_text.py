"""What Graphviz does not do for a DOT file: keep every name, the order of the edges, and the limits.

Graphviz would lose a name that starts with '%', and cut 10.0.0.1 or 2nd into several nodes. So we first write a
*numbered text*, with a number for each name and value, and only the attributes that matter. Apart from spaces,

    graph { "%a" -- 2nd [color=red, km=5] }     becomes     graph { 0 -- 1 [4=5] }

Its line breaks are kept, so that errors name the right line.
"""

import re
from functools import partial
from itertools import islice, product
from typing import NamedTuple

from ...support.errors import InputError
from ...support.limits import MAX_DOT_MARKS, MAX_NESTING, check_size
from .attributes import DIRECTION_KEYS, PORT_NAMES, POSITION_KEYS
from .common import error_at, fold_key, nesting_error
from .globe import GLOBE_KEYS
from .length_names import may_be_a_length

# Quantifiers such as ++ and *+ never backtrack, which keeps the search fast on huge files.
_STRING = r'"(?:[^"\\]++|\\.)*+"'
_STRINGS = re.compile(_STRING, re.DOTALL)
_TOKEN = re.compile(
    rf"""
      (?P<comment> /\* .*? (?:\*/|\Z) | //[^\n]* | \#[^\n]* )
    | (?P<space> [^\S\x00-\x7f] )                                   # such as a no-break space
    | -- | ->
    | (?P<quoted> {_STRING} (?: \s*\+\s* {_STRING} )* )             # "a", or "a" + "b"
    | (?P<word>
          < (?: [^<>]++ | < (?: [^<>]++ | <[^<>]*+> )*+ > )*+ >     # HTML, up to three brackets deep
        | (?: (?<!\w) - )?                                          # or perhaps a minus sign, and then
          (?: [\w.]                                                 #   letters, digits and dots,
            | (?<=\d[eE]) [-+] (?=\d)                               #   the sign of an exponent,
            | [^\s\x00-\x7f]                                        #   and anything beyond ASCII
          )+
      )
    | (?P<unclosed> ["<] .* )
    """,
    re.DOTALL | re.VERBOSE,
)
_KEYWORDS = {word: word for word in ("strict", "graph", "digraph", "subgraph", "edge")} | {"node": "graph"}
"""What is written for each keyword. A label for all nodes names none of them, so their defaults go to the graph."""
_USED_ATTRIBUTES = {
    "label",
    "dir",
    "style",
    *DIRECTION_KEYS,
    *map(fold_key, PORT_NAMES),
    *(key for keys in (*POSITION_KEYS, *GLOBE_KEYS) for key in keys),
}
_MOST_OTHER_ATTRIBUTES = 30
"""So many more are kept if they hold a number, which the user may name as the length. Each costs Graphviz memory."""

# The patterns below are for a numbered text.
_NUMBER = re.compile(r"\d+")
_ASSIGNMENT = re.compile(r"\b(\d++)\s*+=\s*+(\d+)")
_ATTRIBUTE_LIST_OR_ASSIGNMENT = re.compile(r"\[[\d\s=,;]*+\]|\b\d++\s*+=\s*+\d+")
_ATTRIBUTE_LIST_OR_NODE_PORT = re.compile(r"\[[^\[\]]*+\]|:\s*+\d+")
_STRUCTURE = re.compile(
    r"""
      (?: graph \s*+ (?P<name>\d+) \s*+ )? \{       # the start of a graph or subgraph, perhaps with a name
    | \}
    | -- | ->
    | \d+ (?: \s*+ , \s*+ \d+ )*+                   # a node, or several with commas
    """,
    re.VERBOSE,
)
_FURTHER_CONTENT = re.compile(r"[^\s;]")


class _OpenBraces(NamedTuple):
    """A graph or subgraph whose closing brace is still to come."""

    nodes: dict[str, None]
    """Its nodes so far, as an ordered set."""
    tails: list[str]
    """The nodes from which an edge leads to it, as from a in a -- {b c}."""


def number_words(text: str) -> tuple[str, list[str]]:
    """The numbered text of a DOT file, and the word that each number stands for."""
    number_of_word: dict[str, int] = {}

    def replace_token(token: re.Match[str]) -> str:
        """A name or value becomes its number, and a comment a space. Arrows and keywords keep their meaning."""
        word = token[0]
        if token["unclosed"]:
            raise error_at(text.count("\n", 0, token.start()) + 1, f"this {word[0]} is never closed. Close it.")
        if token["comment"] or token["space"]:  # Graphviz would take a space beyond ASCII for a name.
            return " " + _line_breaks_in(token)
        if token["quoted"]:
            word = _unquote(word)
        elif not token["word"]:  # An arrow.
            return word
        elif word.lower() in _KEYWORDS and not _follows_equals_sign(text, token.start()):
            return _KEYWORDS[word.lower()]
        number = number_of_word.setdefault(word, len(number_of_word))
        return f" {number} {_line_breaks_in(token)}"

    numbered_text = _TOKEN.sub(replace_token, text)
    words = list(number_of_word)
    keep = partial(_keep_used_attributes, words=words, used_keys=_used_keys(numbered_text, words))
    numbered_text = _ATTRIBUTE_LIST_OR_ASSIGNMENT.sub(keep, numbered_text)
    return numbered_text, words


def _line_breaks_in(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n")


def _unquote(strings: str) -> str:
    """The content of one quoted string, or of several joined by +."""
    content = "".join(string[1:-1] for string in _STRINGS.findall(strings))
    return content.replace("\\\n", "").replace('\\"', '"')


def _follows_equals_sign(text: str, position: int) -> bool:
    """Whether the word here is a value, as in label=Node, and so no keyword."""
    return text[max(0, position - 9) : position].rstrip().endswith("=")


def _used_keys(numbered_text: str, words: list[str]) -> set[str]:
    """The numbers of the attributes that we read."""
    assignments = dict.fromkeys(_ASSIGNMENT.findall(numbered_text))
    keys = {key for key, _ in assignments}
    known = {key for key in keys if fold_key(words[int(key)]) in _USED_ATTRIBUTES or may_be_a_length(words[int(key)])}
    others = dict.fromkeys(key for key, value in assignments if key not in known and words[int(value)][:1].isdigit())
    return known.union(islice(others, _MOST_OTHER_ATTRIBUTES))


def _keep_used_attributes(match: re.Match[str], words: list[str], used_keys: set[str]) -> str:
    """A list of attributes with only those that we read. A setting of the graph's becomes an empty statement."""
    if not match[0].startswith("["):
        return "graph[]" + _line_breaks_in(match)
    assignments = []
    for key, value in _ASSIGNMENT.findall(match[0]):
        if words[int(key)] == "key":  # Graphviz itself tells parallel edges apart by this one.
            assignments.append(f"key={value}")
        elif key in used_keys:
            assignments.append(f"{key}={value}")
    return f"[{' '.join(assignments)}]" + _line_breaks_in(match)


def edges_in_file_order(numbered_text: str) -> list[tuple[str, str]]:
    """The two ends of each edge of a numbered text, in the order in which they are written.

    This also checks the limits, since Graphviz would build a million edges for {…} -- {…} before we could refuse them.
    """
    structure = _ATTRIBUTE_LIST_OR_NODE_PORT.sub(_line_breaks_in, numbered_text)
    edges: list[tuple[str, str]] = []
    nodes_of_subgraph: dict[str, dict[str, None]] = {}
    stack: list[_OpenBraces] = []
    latest_nodes: list[str] = []  # Those of the latest node, list of nodes or subgraph.
    tails: list[str] = []  # Those before an arrow whose other side is still to come.
    for count, token in enumerate(_STRUCTURE.finditer(structure)):
        if count > MAX_DOT_MARKS:
            raise InputError(f"The file has more than {MAX_DOT_MARKS:,} names, edges and braces. Use a smaller one.")
        if token[0].endswith("{"):
            # A subgraph with a name may be opened again, and then still has its earlier nodes.
            nodes = nodes_of_subgraph.setdefault(token["name"], {}) if token["name"] and stack else {}
            stack.append(_OpenBraces(nodes, tails))
            tails = []
            if len(stack) > MAX_NESTING:
                raise nesting_error()
        elif token[0] in ("--", "->"):
            tails = latest_nodes
        elif stack:
            if token[0] == "}":
                closed = stack.pop()
                if not stack:
                    _check_nothing_follows(structure, token.end())
                    break
                latest_nodes = list(closed.nodes)
                tails = closed.tails
            else:
                latest_nodes = _NUMBER.findall(token[0])
            enclosing_nodes = stack[-1].nodes
            enclosing_nodes.update(dict.fromkeys(latest_nodes))
            check_size(len(enclosing_nodes), len(edges) + len(tails) * len(latest_nodes), partial=True)
            edges += product(tails, latest_nodes)
            tails = []
    return edges


def _check_nothing_follows(structure: str, end_of_graph: int) -> None:
    if content := _FURTHER_CONTENT.search(structure, end_of_graph):
        line = structure.count("\n", 0, content.start()) + 1
        raise error_at(line, "broken DOT: the graph has ended. Keep one.")
