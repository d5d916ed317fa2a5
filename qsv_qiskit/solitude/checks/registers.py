"""Where the contenders' registers R lie in a circuit."""

from collections.abc import Iterable

from ...simulation.actions import MEASURE, Action
from ...support.errors import InputError
from ..program import Instance, Program


def r_readouts(program: Program, instance: Instance) -> list[list[int]]:
    """The clbits into which each contender measures its R."""
    return [instance.layout.clbits_named(party, "r") for party, bit in enumerate(program.inputs) if bit]


def r_registers(program: Program, instance: Instance, actions: Iterable[Action]) -> list[tuple[int, int]]:
    """The two circuit qubits of each contender's R: those that it measures in step 6."""
    source = {action.clbit: action.qubits[0] for action in actions if action.name == MEASURE}
    readouts = r_readouts(program, instance)
    if any(len(pair) != 2 or not source.keys() >= set(pair) for pair in readouts):
        raise InputError("a contender does not measure its register R")
    return [(source[first], source[second]) for first, second in readouts]
