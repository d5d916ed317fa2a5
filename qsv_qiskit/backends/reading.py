"""Which backends can run a program that *reads*: one that asks for a measured bit's value while it holds qubits."""

from ..support.errors import InputError
from ..support.limits import MAX_TABULATED_BITS
from .backend import Backend
from .delegating import DelegatingBackend
from .segments import SegmentSimulator


class CannotReadError(InputError):
    """The program reads while it holds qubits, and the backend takes only whole circuits."""


def can_read(backend: Backend) -> bool:
    """Whether the backend can hand out values while qubits are held."""
    return isinstance(backend, SegmentSimulator | DelegatingBackend)


def segment_simulator_of(backend: Backend) -> SegmentSimulator:
    """The simulator that runs the circuits between reads: the backend itself, or the one that it holds.

    Raises CannotReadError if there is none.
    """
    if isinstance(backend, SegmentSimulator):
        return backend
    if isinstance(backend, DelegatingBackend):
        return backend._sparse
    raise CannotReadError(
        f"{backend.name} cannot hand out values while qubits are held, which a program needs that is not one "
        "circuit and has qubits outside its stages. Use the backend 'sparse' or 'aer'; or use when= and "
        f"party.classical on up to {MAX_TABULATED_BITS} bits; or measure all within party.stage."
    )
