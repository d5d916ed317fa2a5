"""Where the outputs of an instance of solitude verification stand in its circuit.

An *instance* is the circuit for one guess. Each party's output of it is a record of the bits "verdict", "inconsistent"
and "halted", and a "colour". A *contender*, a party with the input 1, gets its colour by measuring its two-qubit
register R. A *literal* is an int that names a Boolean expression in the measured bits (party/logic.py).
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ..compiler.compiled import CompiledProtocol
from ..results.decoder import Bits
from ..simulation.actions import Action, Measurement
from ..support.errors import InputError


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


def r_qubits(instance: CompiledProtocol, inputs: Sequence[int], actions: Iterable[Action]) -> list[tuple[int, int]]:
    """For each contender, the two circuit qubits of its R: those that the circuit's `actions` measure in step 6."""
    qubit_of_clbit = {action.clbit: action.qubit for action in actions if isinstance(action, Measurement)}
    registers = []
    for clbits in r_clbits(instance, inputs):
        if len(clbits) != 2 or any(clbit not in qubit_of_clbit for clbit in clbits):
            raise InputError("a contender does not measure its register R")
        first, second = clbits
        registers.append((qubit_of_clbit[first], qubit_of_clbit[second]))
    return registers
