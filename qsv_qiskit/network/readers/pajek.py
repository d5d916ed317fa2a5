"""Pajek. networkx is no help here: it mixes arcs with edges, and drops lists and matrices.

A file is a series of *sections*, each under a heading that starts with '*'. Vertices are numbered from 1.

    *Vertices 3
    1 "Elm" 0.5 0.2     a vertex, with its name and position
    *Arcs
    1 2                 a one-way edge
    *Edgeslist
    3 1 2               two-way edges from 3 to 1 and to 2

A *relation* is one of several kinds of edge, written as '*Arcs :2' or '2: 1 3'. We merge them all.
"""

import re
from typing import NamedTuple

import numpy as np

from ...support.display import listed
from ...support.errors import InputError, brief
from ...support.limits import check_size
from ..wiring import Edge
from .cells import Row, parse_number, unquote
from .common import WEIGHT, Reading, error_at, point
from .weights import nonzero_edges

_LINK_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_SECTIONS_ON_VERTICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_IGNORED_SECTIONS = ("*description", *_SECTIONS_ON_VERTICES)

_CELL = re.compile(r'"[^"]*"|\S+')
_WHOLE_NUMBER = re.compile(r"[0-9]{1,9}")
_POSITIVE_NUMBER = re.compile(r"0*[1-9][0-9]{0,8}")
_RELATION_IN_HEADING = re.compile(r":\s*(?P<relation>\d+)")
_RELATION_IN_ROW = re.compile(r"(?P<relation>\d+):")
_TIME_INTERVALS = re.compile(r"\[[-\d,*]+\]")  # [1-3,7-*]


class _Section(NamedTuple):
    """A heading and the rows below it."""

    keyword: str
    """The heading's first cell, in lower case."""
    heading: Row
    rows: list[Row]


def read_pajek(text: str) -> Reading:
    """Read the one network of a Pajek file, with the edges of all its relations and times."""
    sections = _split_sections(text)
    vertex_sections = [section for section in sections if section.keyword == "*vertices"]
    if not vertex_sections:
        raise InputError("The file has no *Vertices. Save the network in Pajek's format.")
    if len(vertex_sections) > 1:
        raise error_at(vertex_sections[1].heading.line, "a second network starts here. Keep exactly one.")
    (vertices,) = vertex_sections
    reading = _read_vertices(vertices)

    link_sections = [section for section in sections if section.keyword in _LINK_SECTIONS and section.rows]
    reading.is_exact = any(section.keyword == "*matrix" for section in link_sections)
    weights: list[str] = []
    for section in link_sections:
        if section.keyword == "*matrix":
            reading.edges += _matrix_edges(section, len(reading.names), _cell(vertices.heading, 2))
            check_size(0, len(reading.edges), partial=True)
        elif reading.is_exact:
            raise error_at(section.heading.line, "the file lists edges and also has a *Matrix. Keep one of the two.")
        else:
            for row in section.rows:
                edges = _row_edges(row, section.keyword, len(reading.names))
                reading.edges += edges
                weights += [_weight_in(row, section.keyword)] * len(edges)
                check_size(0, len(reading.edges), partial=True)
    reading.edge_attributes = [{WEIGHT: weight} for weight in weights]
    reading.columns = {"3": WEIGHT}

    relations = _relations_in(link_sections)
    if len(relations) > 1:
        reading.notes.append(f"Merged {len(relations)} relations into one network: {listed(relations)}.")
    if any(_TIME_INTERVALS.fullmatch(row.cells[-1]) for section in link_sections for row in section.rows):
        reading.notes.append("Merged the edges of all times into one network.")
    ignored = dict.fromkeys(section.heading.cells[0] for section in sections if section.keyword in _IGNORED_SECTIONS)
    if ignored:
        reading.notes.append(f"Left out {listed(list(ignored))}.")
    return reading


def _split_sections(text: str) -> list[_Section]:
    """The file's sections, without blank lines and comments."""
    sections: list[_Section] = []
    for line, content in enumerate(text.split("\n"), start=1):
        row = Row(line, _CELL.findall(content))
        if not row.cells or row.cells[0].startswith("%"):
            continue
        keyword = row.cells[0].lower()
        current = sections[-1] if sections else None
        if _starts_section(keyword, current):
            if keyword not in ("*network", "*vertices", *_LINK_SECTIONS, *_IGNORED_SECTIONS):
                raise error_at(line, f"the section {brief(row.cells[0])} is not read. Keep *Vertices and their links.")
            sections.append(_Section(keyword, row, []))
        elif current is None or current.keyword == "*network":
            raise error_at(line, "this is neither a vertex nor an edge. Correct it, or start it with '%'.")
        elif current.keyword == "*vertices" and content.count('"') % 2:
            raise error_at(line, "this vertex's name is never closed. Close it.")
        else:
            current.rows.append(row)
            if current.keyword in ("*arcs", "*edges"):
                check_size(0, len(current.rows), partial=True)
    return sections


def _starts_section(keyword: str, current: _Section | None) -> bool:
    """Whether a line's first cell begins a new section. A partition or a vector has a line *Vertices of its own."""
    if keyword == "*vertices" and current and current.keyword in _SECTIONS_ON_VERTICES and not current.rows:
        return False
    return keyword.startswith("*")


def _cell(row: Row, column: int) -> str:
    """The row's cell in this column, or '' if the row is shorter."""
    return row.cells[column] if column < len(row.cells) else ""


def _read_vertices(section: _Section) -> Reading:
    """A reading with the parties' names and positions, and no edges yet. A vertex without a name has its number."""
    if not _POSITIVE_NUMBER.fullmatch(_cell(section.heading, 1)):
        raise error_at(section.heading.line, "*Vertices needs their number. Add it.")
    size = int(section.heading.cells[1])
    check_size(size, 0)
    reading = Reading("Pajek", [str(party + 1) for party in range(size)], [])
    listed_parties = set()
    for row in section.rows:
        party = _parse_vertex(row.cells[0], row.line, size)
        if party in listed_parties:
            raise error_at(row.line, "this vertex comes twice. Keep one.")
        listed_parties.add(party)
        reading.names[party] = unquote(_cell(row, 1)) or row.cells[0]
        if position := point(row.cells[2:4], downwards=True):
            reading.positions[party] = position
    return reading


def _parse_vertex(cell: str, line: int, size: int) -> int:
    """The party, counted from 0, whose vertex has the number in this cell."""
    if not _WHOLE_NUMBER.fullmatch(cell) or not 1 <= int(cell) <= size:
        raise error_at(line, f"{brief(cell)} is no vertex. They are numbered 1 to {size}.")
    return int(cell) - 1


def _relation_of(row: Row) -> str | None:
    """The relation's number that a row such as '2: 1 3' begins with, if any."""
    match = _RELATION_IN_ROW.fullmatch(row.cells[0])
    return match["relation"] if match and len(row.cells) > 1 else None


def _relations_in(link_sections: list[_Section]) -> list[str]:
    """The numbers of all relations, in order of mention."""
    relations = []
    for section in link_sections:
        if match := _RELATION_IN_HEADING.match(" ".join(section.heading.cells[1:])):
            relations.append(match["relation"])
        for row in section.rows:
            if relation := _relation_of(row):
                relations.append(relation)
    return list(dict.fromkeys(relations))


def _row_edges(row: Row, keyword: str, size: int) -> list[Edge]:
    """The edges of one row of *Arcs, *Edges, *Arcslist or *Edgeslist."""
    cells = row.cells[1:] if _relation_of(row) else row.cells
    if keyword in ("*arcs", "*edges"):
        if len(cells) < 2:
            raise error_at(row.line, "this edge has one end. Correct it, or start the line with '%'.")
        cells = cells[:2]  # A weight and a style may follow.
    tail, *heads = (_parse_vertex(cell, row.line, size) for cell in cells)
    two_way = keyword in ("*edges", "*edgeslist")
    return [Edge(tail, head, two_way) for head in heads]


def _weight_in(row: Row, keyword: str) -> str:
    """The cell after the two ends in a row of *Arcs or *Edges, or ''."""
    if keyword not in ("*arcs", "*edges"):
        return ""
    return _cell(row, 3 if _relation_of(row) else 2)


def _matrix_edges(section: _Section, size: int, first_mode_cell: str) -> list[Edge]:
    """The edges of a *Matrix, in which every entry but 0 is a link.

    '*Vertices 5 2' declares a two-mode network, and its 2 is the `first_mode_cell`. Then the rows are the first two
    vertices, the columns are the other three, and the edges are two-way.
    """
    first_mode_size = int(first_mode_cell) % size if _WHOLE_NUMBER.fullmatch(first_mode_cell) else 0
    height = first_mode_size or size
    width = size - first_mode_size
    entries = [parse_number(cell) for row in section.rows for cell in row.cells]
    if len(entries) != height * width or None in entries:
        raise error_at(section.heading.line, f"this *Matrix needs {height} rows of {width} numbers. Correct it.")
    matrix = np.zeros((size, size))
    matrix[:height, first_mode_size:] = np.reshape(np.array(entries), (height, width))
    return nonzero_edges(matrix + matrix.T if first_mode_size else matrix)
