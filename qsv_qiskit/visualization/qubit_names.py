"""The names that a party program gave its qubits, without what the compiler added to make them unique.

The compiler calls a party's second register `copy` something like `copy_2`, and one that arrives on in-port 1
`copy_in1`. Pictures call all of them `copy`, and number only those that one party holds at once, as in `copy #2`.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

from ..compiler.compilation import Compilation
from ..compiler.layout import Holding
from ..compiler.trace import Kind
from ..network.model import Network
from ..party.preshared import NOBODY

RegisterKey = tuple[int, str]
"""A party, and the compiler's name for one of its registers."""


def holder_name(network: Network, party: int) -> str:
    """The name of the party that holds a qubit, or "nobody"."""
    return "nobody" if party == NOBODY else network.names[party]


def display_names(compilation: Compilation) -> dict[RegisterKey, str]:
    """The name under which each register is shown."""
    written_names = {op.name for op in compilation.trace.ops if op.kind in (Kind.NEW, Kind.SEND)}
    names = {}
    # For each party, name and number: the position of the instruction from which that number is free again.
    busy_until: dict[tuple[int, str, int], int] = defaultdict(int)
    for (party, unique_name), (start, end) in _lifetimes(compilation.template.layout.holdings).items():
        name = _without_suffix(unique_name, written_names)
        number = 1
        while busy_until[party, name, number] > start:
            number += 1
        busy_until[party, name, number] = end
        names[party, unique_name] = name if number == 1 else f"{name} #{number}"
    return names


def _lifetimes(holdings: Iterable[Holding]) -> dict[RegisterKey, tuple[int, int]]:
    """The positions in the circuit at which each register starts and ends, in the order in which they start."""
    lifetimes: dict[RegisterKey, tuple[int, int]] = {}
    for holding in sorted(holdings, key=lambda holding: holding.start):
        register = holding.party, holding.name
        start, end = lifetimes.get(register, (holding.start, holding.end))
        lifetimes[register] = start, max(end, holding.end)
    return lifetimes


def _without_suffix(unique_name: str, written_names: Collection[str | None]) -> str:
    """Strip the compiler's suffix from a name. One that the program wrote itself, such as `a_2`, stays whole."""
    without_number = re.sub(r"_\d+$", "", unique_name)
    without_port = re.sub(r"_in\d+(_\d+)?$", "", unique_name)
    for name in (unique_name, without_number, without_port):
        if name in written_names:
            return name
    return unique_name
