"""The circuit and the rounds that a picture is asked for."""

from collections.abc import Sequence

from ..compiler.compiled import CompiledProtocol
from ..solitude.program import Instance
from ..support.errors import InputError, brief

ONE_CIRCUIT = "one circuit, such as program.instances[2, 3], or program.instances[2] of the lean variant"


def as_drawn(compiled: CompiledProtocol) -> CompiledProtocol:
    """A user's gates stand in the rounds that the program gives them. Solitude would need too many wires for that."""
    is_reordered = any(each.reuse_qubits for each in compiled.compilations)
    return (compiled.as_written() or compiled) if is_reordered and not isinstance(compiled, Instance) else compiled


def chosen_rounds(rounds: Sequence[int] | None, total: int) -> range:
    ends = (
        (1, total) if rounds is None else (rounds.start or 1, rounds.stop - 1) if isinstance(rounds, range) else rounds
    )
    is_pair = isinstance(ends, tuple | list) and len(ends) == 2 and all(isinstance(end, int) for end in ends)
    if not is_pair or getattr(rounds, "step", 1) != 1 or not 1 <= ends[0] <= min(ends[1], total):
        raise InputError(f"Cannot draw the rounds {brief(rounds)}. Give (first, last), from 1 to {total}.")
    return range(ends[0], min(ends[1], total) + 1)
