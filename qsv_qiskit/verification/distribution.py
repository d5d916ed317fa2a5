"""The exact output distribution of any protocol."""

from collections import defaultdict

from ..compiler.compiled import Compiled, checked_program, read_circuits
from ..compiler.decoder import Outputs
from ..support.values import frozen
from .outcomes import outcomes_of


def distribution(protocol: Compiled) -> dict[Outputs, float]:
    """The chance of each possible tuple of the parties' outputs, from every branch of the circuits."""
    chances: dict[Outputs, float] = defaultdict(float)
    for outcome in outcomes_of(checked_program(protocol), read_circuits(protocol.parts)).found:
        chances[frozen(outcome.outputs)] += outcome.chance
    # Twelve digits keep a chance such as 1/2 from showing its rounding error.
    rounded = {outputs: float(f"{chance:.12g}") for outputs, chance in chances.items()}
    return dict(sorted(rounded.items(), key=lambda item: (-item[1], repr(item[0]))))
