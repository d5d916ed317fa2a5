"""Pajek. networkx is no help here: it mixes arcs with edges, and drops lists and matrices."""

import re

from ...support.errors import InputError, brief
from ...support.limits import check_size
from ..wiring import Edge
from .cells import unquoted
from .common import Reading, at_line, point

_SECTIONS = ("*network", "*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist")


def read_pajek(text: str) -> Reading:
    reading, section = Reading("Pajek", [], []), ""
    described = set()

    def party(cell: str, line: int) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", cell) or not 1 <= int(cell) <= len(reading.names):
            raise at_line(line, f"{brief(cell)} is no vertex. They are numbered 1 to {len(reading.names)}.")
        return int(cell) - 1

    for line, content in enumerate(text.split("\n"), 1):
        cells = re.findall(r'"[^"]*"|\S+', content)
        if not cells or cells[0].startswith("%"):
            continue
        if cells[0].startswith("*"):
            section = cells[0].lower()
            if section not in _SECTIONS or (section == "*vertices" and reading.names):
                raise at_line(line, f"the section {brief(cells[0])} is not read. Keep one network of *Arcs and *Edges.")
            if section == "*vertices":
                if len(cells) < 2 or not re.fullmatch(r"[0-9]{1,9}", cells[1]):
                    raise at_line(line, "*Vertices needs their number. Add it.")
                check_size(int(cells[1]), 0)
                reading.names = [str(vertex + 1) for vertex in range(int(cells[1]))]
        elif section == "*vertices":
            vertex = party(cells[0], line)
            if vertex in described or content.count('"') % 2:
                raise at_line(line, "this vertex comes twice, or its name is never closed. Correct it.")
            described.add(vertex)
            reading.names[vertex] = unquoted("".join(cells[1:2])) or cells[0]
            if place := point(cells[2:4], downwards=True):
                reading.positions[vertex] = place
        elif section in _SECTIONS[2:] and (len(cells) > 1 or section.endswith("list")):
            heads = cells[1:] if section.endswith("list") else cells[1:2]
            reading.edges += [Edge(party(cells[0], line), party(head, line), "edges" in section) for head in heads]
            check_size(0, len(reading.edges), partial=True)
        else:
            raise at_line(line, "this is neither a vertex nor an edge. Correct it, or start it with '%'.")
    if not reading.names:
        raise InputError("The file has no *Vertices. Save the network in Pajek's format.")
    return reading
