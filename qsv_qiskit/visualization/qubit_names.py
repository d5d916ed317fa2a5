"""The names that a party program gave its qubits, without what the compiler added to make them unique."""

import re
from collections import defaultdict
from itertools import count

from ..compiler.compilation import Compilation
from ..compiler.trace import Kind


def own_names(compilation: Compilation) -> dict[tuple[int, str], str]:
    """By the party and name of a holding. Namesakes that one party holds at once are numbered, as in `copy #2`."""
    given = {op.name for op in compilation.trace.ops if op.kind in (Kind.NEW, Kind.SEND)}
    spans: dict[tuple[int, str], tuple[int, int]] = {}
    for party, name, _, start, end in sorted(compilation.template.layout.holdings, key=lambda each: each.start):
        first, last = spans.get((party, name), (start, end))
        spans[party, name] = first, max(last, end)
    names, busy_until = {}, defaultdict[tuple[int, str, int], int](int)
    for (party, name), (start, end) in spans.items():
        stems = (name, re.sub(r"_\d+$", "", name), re.sub(r"_in\d+(_\d+)?$", "", name))
        own = next((stem for stem in stems if stem in given), name)
        place = next(place for place in count(1) if busy_until[party, own, place] <= start)
        busy_until[party, own, place] = end
        names[party, name] = own if place == 1 else f"{own} #{place}"
    return names
