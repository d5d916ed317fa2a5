"""The qubits that exist before the first round: a state that is shared in advance, and the input qubits.

Each has a *holder*, which is a party or `NOBODY`. Nobody holds the *environment* that makes a state mixed, or a
*reference*: the other half of the Bell pair that stands for any state of an input qubit. No party gets a handle on
those, so nothing acts on them after they are prepared.
"""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import CXGate, HGate
from qiskit.quantum_info import DensityMatrix, Statevector

from ..network.model import Network
from ..support.display import counted
from ..support.errors import InputError, brief
from .preparation import PreparedState

NOBODY = -1
"""In place of a party's index: the holder of a qubit that no party holds."""

# The names of the registers.
PRESHARED = "preshared"
INPUT = "input"
ENVIRONMENT = "environment"
REFERENCE = "reference"

AnyState: TypeAlias = QuantumCircuit | Statevector | DensityMatrix


@dataclass(frozen=True, eq=False, repr=False)
class SharedState:
    """A state with the holder of each of its qubits. `shared_state` makes it."""

    state: AnyState
    owners: tuple[str | None, ...]
    """For each qubit, the name of the party that holds it, or None."""

    def __repr__(self) -> str:
        return f"<Shared state of {counted(len(self.owners), 'qubit')}, held by {list(self.owners)}>"


StateLike: TypeAlias = AnyState | SharedState
InputQubits: TypeAlias = SharedState | Iterable[object]
"""The input qubits with their state, or just the name of each one's holder."""


def shared_state(state: AnyState, owners: Iterable[object]) -> SharedState:
    """Say who holds each qubit of a state, for `preshared=` or `input_qubits=`.

    Args:
        state: A `QuantumCircuit` that prepares it, a `Statevector`, or a `DensityMatrix` for a mixed state.
        owners: The name of each qubit's holder, from qubit 0 up. A party may hold any number of them, and finds its own
            in that order. None stands for a qubit that nobody holds, which leaves the others in a mixed state.

    Returns:
        A copy of the `state`, with its `owners`.

    Raises:
        InputError: If it is no state, or there is not one owner for each qubit.

    Example:
        >>> from qiskit.quantum_info import DensityMatrix
        >>> def look(party):
        ...     return [party.measure(qubit) for qubit in party.preshared]
        >>> biased = qsv.shared_state(DensityMatrix([[0.75, 0], [0, 0.25]]), ["1"])
        >>> qsv.distribution(look, "ring:2", preshared=biased)
        {((), (0,)): 0.75, ((), (1,)): 0.25}
    """
    names = _names_of_holders(owners, "owners")
    num_qubits = PreparedState.of(state, "shared state").num_qubits
    if len(names) != num_qubits:
        raise InputError(
            f"The state has {counted(num_qubits, 'qubit')} and {counted(len(names), 'owner')}. "
            "Name the holder of each qubit, with None for nobody."
        )
    if all(name is None for name in names):
        raise InputError("Nobody holds any qubit of this state. Name a party among its owners.")
    return SharedState(state.copy(), names)


def _names_of_holders(holders: object, argument: str) -> tuple[str | None, ...]:
    """Read a user's list of the holders of some qubits."""
    if isinstance(holders, str | Mapping | Set) or not isinstance(holders, Iterable):
        raise InputError(f"{argument} lists a party for each qubit, as in ['Alice', 'Bob'], not {brief(holders)}.")
    return tuple(None if holder is None else str(holder) for holder in holders)


class WithInputQubits(NamedTuple):
    """A user's `preshared=` and `input_qubits=` as one value, which goes wherever a preshared state does."""

    preshared: StateLike | None
    input_qubits: SharedState | tuple[str, ...]
    """Their state; or their holders, if each is half of a Bell pair with a reference."""

    @property
    def num_references(self) -> int:
        """How many of the input qubits are halves of Bell pairs: all, or none if they have a state."""
        return 0 if isinstance(self.input_qubits, SharedState) else len(self.input_qubits)


InitialQubitsLike: TypeAlias = StateLike | WithInputQubits


def with_input_state(preshared: StateLike | None, input_qubits: InputQubits | None) -> InitialQubitsLike | None:
    """Join a user's arguments, for a tool that runs a program on one given state of the input qubits."""
    if input_qubits is None:
        return preshared
    if not isinstance(input_qubits, SharedState):
        raise InputError(
            "Here input_qubits needs a state, so pass shared_state(state, owners). A list of holders stands for all "
            "states at once, and is for channel, and for verify with implements=."
        )
    return WithInputQubits(preshared, input_qubits)


def with_references(preshared: StateLike | None, input_qubits: InputQubits | None) -> WithInputQubits:
    """Join a user's arguments, for a tool that covers every state of the input qubits at once."""
    if input_qubits is None or isinstance(input_qubits, SharedState | AnyState):
        raise InputError(
            "A channel acts on every state of its input qubits. List just their holders, as in "
            "input_qubits=['Alice', 'Bob']."
        )
    holders = _names_of_holders(input_qubits, "input_qubits")
    if not holders or None in holders:
        raise InputError("Each input qubit of a channel is held by a party. Name one for each, and at least one.")
    return WithInputQubits(preshared, tuple(map(str, holders)))


class InitialQubit(NamedTuple):
    """Where a qubit is before the first round."""

    holder: int
    register: str


@dataclass(frozen=True)
class InitialQubits:
    """The qubits that exist before the first round, and the gates that prepare them from |0…0⟩."""

    qubits: tuple[InitialQubit, ...] = ()
    gates: tuple[tuple[Gate, tuple[int, ...]], ...] = ()
    """Each gate, with the indices of its qubits."""

    @classmethod
    def of_state(cls, state: StateLike, register: str, network: Network) -> "InitialQubits":
        """Deal a user's state out into this register: to its owners if it names them, and else in equal shares."""
        if isinstance(state, SharedState):
            prepared = PreparedState.of(state.state, "shared state")
            holders = [NOBODY if name is None else network.index(name) for name in state.owners]
        else:
            prepared = PreparedState.of(state, "preshared state")
            holders = _equal_shares(prepared.num_qubits, network.size)
        holders += [NOBODY] * prepared.environment_qubits
        qubits = (InitialQubit(holder, ENVIRONMENT if holder == NOBODY else register) for holder in holders)
        return cls(tuple(qubits), prepared.gates)

    @classmethod
    def of_bell_pairs(cls, names: Sequence[str], network: Network) -> "InitialQubits":
        """An input qubit for each of these holders, in a Bell pair with its reference."""
        inputs = [InitialQubit(network.index(name), INPUT) for name in names]
        references = [InitialQubit(NOBODY, REFERENCE) for _ in names]
        gates: list[tuple[Gate, tuple[int, ...]]] = []
        for qubit in range(len(names)):
            reference = len(names) + qubit
            gates += [(HGate(), (reference,)), (CXGate(), (reference, qubit))]
        return cls((*inputs, *references), tuple(gates))

    def beside(self, other: "InitialQubits") -> "InitialQubits":
        """These qubits and then the others, which are not entangled with them."""
        offset = len(self.qubits)
        shifted = [(gate, tuple(offset + qubit for qubit in qubits)) for gate, qubits in other.gates]
        return InitialQubits(self.qubits + other.qubits, (*self.gates, *shifted))

    def indices_of(self, holder: int, register: str) -> list[int]:
        """The indices of the qubits in one holder's register."""
        return self._indices_by_place.get(InitialQubit(holder, register), [])

    @cached_property
    def _indices_by_place(self) -> dict[InitialQubit, list[int]]:
        indices: dict[InitialQubit, list[int]] = {}
        for index, qubit in enumerate(self.qubits):
            indices.setdefault(qubit, []).append(index)
        return indices

    def holders_of(self, register: str) -> list[int]:
        """The holder of each qubit in the registers of this name."""
        return [qubit.holder for qubit in self.qubits if qubit.register == register]


def _equal_shares(num_qubits: int, parties: int) -> list[int]:
    """The holder of each qubit, if the parties get equally many, and the first party gets the lowest."""
    if not num_qubits or num_qubits % parties:
        raise InputError(
            f"{num_qubits} preshared qubits cannot be shared equally by {parties} parties. "
            "Say who holds each, with shared_state(state, owners)."
        )
    share = num_qubits // parties
    return [qubit // share for qubit in range(num_qubits)]
