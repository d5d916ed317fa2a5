"""What a table declares in words, above its data or in a comment: above all, that it is directed."""

import re

from .cells import Line
from .common import Reading, error_at
from .counts import EDGES_WORD, NODES_WORD

_STATEMENT = re.compile(
    rf"""
    \s*
    (?:
        (?:                                                                     # one or more counts,
            (?: (?:number\ of\ )? (?:{NODES_WORD}|{EDGES_WORD}) [\s:=,;]+ \d+   #   as in 'Nodes: 4'
              | \d+ \s+ (?:{NODES_WORD}|{EDGES_WORD})                           #   or '4 nodes',
            ) [\s,;]*
        )+
      | (?:un)?directed (?: [\s:=,;]+ (?:graph|true|false|yes|no) )? [\s,;]*    # or a direction
    )
    """,
    re.IGNORECASE | re.VERBOSE,
)
_DIRECTION = re.compile(
    r"""
    (?P<negation> \bun | \bnon-? | \bnot\ (?:a\ )? | \bbi-? )?
    (?(negation)|\b)                                                # without one, a word starts here
    (?:directed|digraph)\b
    (?P<false> ["']? \s* [:=,;\s] \s* (?:false|no|0) \W* $ )?       # as in 'directed: false'
    |
    ^% \s* (?P<konect> a?sym | bip )\b                              # the first line of a KONECT file
    """,
    re.IGNORECASE | re.VERBOSE,
)


def is_statement(line: Line) -> bool:
    """Whether the line, though no comment, reads like 'directed' or 'Nodes: 4'."""
    return len(line.text) < 200 and bool(_STATEMENT.fullmatch(line.text))


def apply_declared_direction(reading: Reading, remarks: list[Line]) -> None:
    """Make the reading's edges one-way if a comment or title says 'directed', and refuse any contradiction."""
    directed_line, undirected_line = _find_declarations(remarks)
    if directed_line and undirected_line:
        later_line = max(directed_line, undirected_line)
        raise error_at(later_line, "the file says both 'directed' and 'undirected'. Keep the one that holds.")
    if undirected_line and not all(edge.two_way for edge in reading.edges):
        raise error_at(
            undirected_line, "the file says 'undirected', but has one-way links. Mirror them, or delete this."
        )
    if directed_line and not reading.is_exact:
        if reading.listing is None and any(edge.two_way for edge in reading.edges):
            raise error_at(
                directed_line, "the file says 'directed', but marks edges as two-way. Delete one of the two."
            )
        reading.edges = [edge._replace(two_way=False) for edge in reading.edges]
        reading.notes.append(f"Line {directed_line} says that the graph is directed.")


def _find_declarations(remarks: list[Line]) -> tuple[int | None, int | None]:
    """The number of the first line that calls the graph directed, and of the first that calls it undirected."""
    directed_line = None
    undirected_line = None
    for line in remarks:
        for match in _DIRECTION.finditer(line.text[:1000]):
            if match["konect"] == "bip":  # Bipartite.
                raise error_at(line.number, "the two columns count different nodes. Give every party its own name.")
            if _says_directed(match):
                directed_line = directed_line or line.number
            else:
                undirected_line = undirected_line or line.number
    return directed_line, undirected_line


def _says_directed(match: re.Match[str]) -> bool:
    if match["konect"]:
        return match["konect"] == "asym"
    # Two negations cancel, as in 'undirected: false'.
    return bool(match["negation"]) == bool(match["false"])
