"""Guards against a party's name that is really a piece of the file's syntax."""

import re
from typing import NamedTuple

from ...support.errors import InputError, brief
from .common import error_at

ARROW = re.compile(
    r"""
      <[-=]+> | [↔⇔⟷⇄]          # both ways
    | [-=]+>  | [→⇒⟶➔]          # forwards
    | <-+     | [←⟵]            # backwards
    | (?<=\s) -{2,} (?=\s)      # a -- b
    | (?<=\w) --    (?=\w)      # a--b
    """,
    re.VERBOSE,
)
_NAME_WITH_WEIGHT = re.compile(
    r"""
    (?P<stem> .*?\S )
    (?: \s+ | \s*[:=]\s* | \s*(?=[(\[]) )   # a space, a colon or an equals sign; or nothing before a bracket
    [(\[]?
    (?: \w+ \ ? [=:] \ ? )?                 # a key, as in weight=5
    [-+]? \d[\d.,]* (?:e[-+]?\d+)?          # the number
    (?: \ ? (?:km|m|ms|dB) )?               # a unit
    [)\]]?
    """,
    re.VERBOSE,
)
_BARE_SYNTAX = re.compile(
    r"""
      [-–—:=<>~|,;]+        # only punctuation
    | \[.*\] | \{.*\}       # all in brackets
    | .*:                   # a key whose value was cut off
    """,
    re.VERBOSE,
)


class NamedEdge(NamedTuple):
    """The two names of an edge, in the order in which its line has them."""

    line: int
    first: str
    second: str


def stem_of(name: str) -> str | None:
    """The name without what may be a weight at its end: 'Fir' for 'Fir 5' or 'Fir (5 km)'. None if it has none."""
    match = _NAME_WITH_WEIGHT.fullmatch(name) if len(name) < 200 else None
    return match["stem"] if match else None


def check_names(edges: list[NamedEdge], text: str) -> None:
    """Refuse a name that seems to hold an arrow, a bracket or a weight, unless the file's `text` has it in quotes."""
    first_names = {edge.first for edge in edges}
    all_end_in_weights = all(stem_of(edge.second) and edge.second not in first_names for edge in edges)
    for edge in edges:
        for name in (edge.first, edge.second):
            holds_weight = all_end_in_weights and stem_of(name) in first_names
            if (holds_weight or _holds_syntax(name)) and f'"{name}"' not in text:
                raise unclear_name_error(edge.line, name)


def _holds_syntax(name: str) -> bool:
    """Whether the name has an arrow or an unmatched bracket, or is no more than punctuation."""
    visible = name.replace("\x1b[", "")  # A terminal's escape code opens no bracket.
    is_unbalanced = any(visible.count(opening) != visible.count(closing) for opening, closing in ("()", "[]", "{}"))
    return is_unbalanced or bool(ARROW.search(name) or _BARE_SYNTAX.fullmatch(name))


def unclear_name_error(line: int, name: str) -> InputError:
    return error_at(
        line,
        f"{brief(name)} would be a party's name, but seems to hold an arrow, a bracket or a weight. "
        'If it is a name, put it in "quotes". If not, write each edge as a,b or a,b,weight.',
    )
