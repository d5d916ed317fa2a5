"""Where the outputs of an instance of solitude verification stand in its circuit.

An *instance* is the circuit for one guess. Each party's output of it is a record of the bits "verdict", "inconsistent"
and "halted", and a "colour". A *contender*, a party with the input 1, gets its colour by measuring its two-qubit
register R. A *literal* is an int that names a Boolean expression in the measured bits (party/logic.py).
"""

from collections.abc import Sequence

import numpy as np

from ..compiler.compiled import CompiledProtocol
from ..results.decoder import Bits


def output_literals(instance: CompiledProtocol, name: str) -> list[int]:
    """For each party, the literal of the bit `name` of its output."""
    return [output[name].literal for output in instance.decoder.outputs]


def output_bits(instance: CompiledProtocol, measured: Bits, names: Sequence[str]) -> list[Bits]:
    """Decode some bits of the parties' outputs from the `measured` clbits, which have a row for each shot.

    Each name gives an array with a row for each party and a column for each shot.
    """
    literals_by_name = [output_literals(instance, name) for name in names]
    all_literals = {literal for literals in literals_by_name for literal in literals}
    values = instance.decoder.evaluate(all_literals, measured)
    return [np.array([values[literal] for literal in literals]) for literals in literals_by_name]


def r_clbits(instance: CompiledProtocol, inputs: Sequence[int]) -> list[list[int]]:
    """For each contender, the clbits into which it measures its R."""
    return [instance.layout.clbits_named(party, "r") for party, contends in enumerate(inputs) if contends]
