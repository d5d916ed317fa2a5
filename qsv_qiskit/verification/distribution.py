"""The exact output distribution of any compiled party program."""

from collections import defaultdict
from typing import Any

from ..compiler.compiled import CompiledProtocol
from ..party.messages import frozen
from ..simulation.reading import CircuitReader
from ..simulation.walk import walk
from ..support.errors import InputError


def distribution(protocol: CompiledProtocol) -> dict[tuple[Any, ...], float]:
    """The chance of each possible tuple of the parties' outputs, from every branch of the circuit."""
    if not isinstance(protocol, CompiledProtocol):
        raise InputError("distribution takes one circuit: the result of compile_protocol, or an instance.")
    reader = CircuitReader()
    (walked,) = walk([protocol], [reader.read(protocol.circuit)], reader.logic)
    chances: dict[tuple[Any, ...], float] = defaultdict(float)
    for ending in walked.endings:
        if ending.possible:
            chances[frozen(protocol._decoder.filled(ending.values))] += ending.chance
    # Twelve digits keep a chance such as 1/2 from showing its rounding error.
    rounded = {outputs: float(f"{chance:.12g}") for outputs, chance in chances.items()}
    return dict(sorted(rounded.items(), key=lambda item: (-item[1], repr(item[0]))))
