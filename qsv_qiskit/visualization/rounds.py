"""The circuit and the rounds that a picture is asked for."""

from collections.abc import Sequence

from ..compiler.compiled import CompiledProtocol
from ..solitude.program import Instance
from ..support.errors import InputError, brief

ONE_CIRCUIT = "one circuit, such as program.instances[2, 3], or program.instances[2] of the lean variant"
"""What a plot of a circuit takes, for its error message."""


def circuit_to_draw(compiled: CompiledProtocol) -> CompiledProtocol:
    """The version of a circuit that pictures show, in which each gate stands in the round that the program gives it.

    The compiler moves gates so that it can reuse qubits, and this undoes that. An instance of solitude verification
    stays as it is, since it would need too many qubits. So does a circuit that was loaded or edited.
    """
    is_reordered = any(compilation.reuse_qubits for compilation in compiled.compilations)
    if not is_reordered or isinstance(compiled, Instance):
        return compiled
    return compiled.as_written() or compiled


def chosen_rounds(rounds: Sequence[int] | None, total: int) -> range:
    """Check a plot's argument `rounds`, and give the rounds that it names, as far as the last of `total`.

    It is a pair (first, last), a `range` without gaps, or None for all rounds. They count from 1.
    """
    ends: Sequence[int]
    if rounds is None:
        ends = (1, total)
    elif isinstance(rounds, range):
        ends = (rounds.start or 1, rounds.stop - 1)
    else:
        ends = rounds
    is_pair = isinstance(ends, tuple | list) and len(ends) == 2 and all(isinstance(end, int) for end in ends)
    has_gaps = getattr(rounds, "step", 1) != 1
    if is_pair and not has_gaps:
        first = ends[0]
        last = min(ends[1], total)
        if 1 <= first <= last:
            return range(first, last + 1)
    raise InputError(f"Cannot draw the rounds {brief(rounds)}. Give (first, last), from 1 to {total}.")
