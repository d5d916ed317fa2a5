"""What Graphviz does not do for a DOT file: keep every name, the order of the edges, and the limits."""

import re
from itertools import product

from ...support.errors import InputError
from ...support.limits import MAX_DOT_MARKS, MAX_NESTING, check_size
from .common import at_line, key_word, too_deep
from .described import DIRECTION_KEYS, PLACES, PORT_NAMES
from .lengths import may_be_a_length

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_TOKEN = re.compile(
    r"(?P<comment>/\*.*?(?:\*/|\Z)|//[^\n]*|#[^\n]*)|--|->|"
    rf"(?P<quoted>{_STRING}(?:\s*\+\s*{_STRING})*)|"
    r"(?P<word><(?:[^<>]++|<(?:[^<>]++|<[^<>]*+>)*+>)*+>|(?:(?<!\w)-)?(?:[\w.]|(?<=\d[eE])[-+](?=\d)|[^\s\x00-\x7f])+)|"
    r'(?P<unclosed>["<].*)',
    re.DOTALL,
)
_KEYWORDS = {word: word for word in ("strict", "graph", "digraph", "subgraph", "edge")} | {"node": "graph"}
"""A label for all nodes names none of them, so the nodes' defaults go to the graph."""
_KEPT = {
    "label",
    "dir",
    "style",
    *DIRECTION_KEYS,
    *map(key_word, PORT_NAMES),
    *(key for keys in PLACES for key in keys),
}


def numbered(text: str) -> tuple[str, list[str]]:
    """The text with a number for each name and value and only the attributes that matter, and what the numbers mean.

    Graphviz would lose a name that starts with '%', and cut 10.0.0.1 or 2nd into several nodes.
    """
    numbers: dict[str, int] = {}

    def is_value(start: int) -> bool:
        return text[max(0, start - 9) : start].rstrip().endswith("=")

    def token(match: re.Match[str]) -> str:
        word, breaks = match[0], "\n" * match[0].count("\n")
        if match["unclosed"]:
            raise at_line(text.count("\n", 0, match.start()) + 1, f"this {word[0]} is never closed. Close it.")
        if match["quoted"]:
            word = "".join(part[1:-1] for part in re.findall(_STRING, word, re.DOTALL))
            word = word.replace("\\\n", "").replace('\\"', '"')
        elif not match["word"] or (word.lower() in _KEYWORDS and not is_value(match.start())):
            return f" {breaks}" if match["comment"] else _KEYWORDS.get(word.lower(), word)
        return f" {numbers.setdefault(word, len(numbers))} {breaks}"

    def setting(match: re.Match[str]) -> str:
        pairs = ((words[int(key)], key, value) for key, value in re.findall(r"\b(\d++)\s*+=\s*+(\d+)", match[0]))
        kept = [
            f"key={v}" if word == "key" else f"{k}={v}"
            for word, k, v in pairs
            if key_word(word) in _KEPT or word == "key" or may_be_a_length(word)
        ]
        return (f"[{' '.join(kept)}]" if match[0].startswith("[") else "graph[]") + "\n" * match[0].count("\n")

    plain = _TOKEN.sub(token, text)
    words = list(numbers)
    return re.sub(r"\[[\d\s=,;]*+\]|\b\d++\s*+=\s*+\d+", setting, plain), words


def pairs_as_written(plain: str) -> list[tuple[str, str]]:
    """The ends of the edges in a `numbered` text. Graphviz would build a million for {…} -- {…} before a refusal."""
    pairs: list[tuple[str, str]] = []
    subgraphs: dict[str, dict[str, None]] = {}
    opened: list[tuple[dict[str, None], list[str]]] = []
    last: list[str] = []
    tails: list[str] = []
    bare = re.sub(r"\[[^\[\]]*+\]|:\s*+\d+", lambda match: "\n" * match[0].count("\n"), plain)
    marks = re.finditer(r"(?:graph\s*+(\d+)\s*+)?\{|\}|--|->|\d+(?:\s*+,\s*+\d+)*+", bare)
    for count, mark in enumerate(marks):
        if count > MAX_DOT_MARKS:
            raise InputError(f"The file has more than {MAX_DOT_MARKS:,} names, edges and braces. Use a smaller one.")
        if mark[0].endswith("{"):
            opened.append((subgraphs.setdefault(mark[1], {}) if mark[1] and opened else {}, tails))
            tails = []
            if len(opened) > MAX_NESTING:
                raise too_deep()
        elif mark[0] in ("--", "->"):
            tails = last
        elif opened:
            members, tails = opened.pop() if mark[0] == "}" else (re.findall(r"\d+", mark[0]), tails)
            if not opened:
                if rest := re.compile(r"[^\s;]").search(bare, mark.end()):
                    raise at_line(bare.count("\n", 0, rest.start()) + 1, "broken DOT: the graph has ended. Keep one.")
                break
            last = list(members)
            opened[-1][0].update(dict.fromkeys(last))
            check_size(len(opened[-1][0]), len(pairs) + len(tails) * len(last), partial=True)
            pairs += product(tails, last)
            tails = []
    return pairs
