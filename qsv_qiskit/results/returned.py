"""What a Sampler has returned for one circuit: an array for each classical register, and the circuit's metadata."""

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from .decoder import Bits

if TYPE_CHECKING:
    from qiskit.primitives import PubResult

MARK = "qsv-qiskit"
"""The key in a circuit's metadata under which a ticket says which of its circuits that is."""


def metadata_entry(result: "PubResult", key: str) -> str | None:
    """What the circuit of this result had in its metadata under this key, which comes back with the result."""
    circuit_metadata = result.metadata.get("circuit_metadata") or {}
    return circuit_metadata.get(key)


class Returned(NamedTuple):
    """What came back for one circuit."""

    registers: dict[str, Bits]
    """For each classical register, a row of bits for each shot."""
    mark: str | None
    """What the circuit's metadata had under `MARK`."""
    is_twirled: bool

    @classmethod
    def of(cls, result: "PubResult") -> "Returned":
        """Take what we need from the Sampler's result for one circuit."""
        from qiskit.primitives import BitArray

        registers = {
            name: array.to_bool_array("little") for name, array in result.data.items() if isinstance(array, BitArray)
        }
        return cls(registers, metadata_entry(result, MARK), is_twirled="num_randomizations" in result.metadata)

    @property
    def shots(self) -> int:
        """The number of rows that came back."""
        return max(map(len, self.registers.values()), default=0)

    def lack(self, circuit: QuantumCircuit, measured: Sequence[Sequence[int]]) -> str | None:
        """Why this cannot be the circuit's result, as a clause; or None. `measured` has each party's clbits."""
        if not self.registers:
            return "it has no bits"
        clbits_returned = set(chain.from_iterable(places for places, _ in self._blocks(circuit)))
        for clbit in chain.from_iterable(measured):
            if clbit not in clbits_returned:
                names = [register.name for register, _ in circuit.find_bit(circuit.clbits[clbit]).registers]
                return f"it lacks the register {', '.join(names)} of {circuit.name}"
        return None

    def bits(self, circuit: QuantumCircuit) -> Bits:
        """Join the registers into a row of all the circuit's clbits for each shot.

        A device may return nothing for a register that is only stored to, which then gets zeros.
        """
        bits = np.zeros((self.shots, circuit.num_clbits), dtype=bool)
        for places, rows in self._blocks(circuit):
            bits[:, places] = rows
        return bits

    def _blocks(self, circuit: QuantumCircuit) -> list[tuple[list[int], Bits]]:
        """For each of the circuit's registers that came back whole, the indices of its clbits, and its rows."""
        blocks = []
        for register in circuit.cregs:
            rows = self.registers.get(register.name)
            if rows is not None and rows.shape == (self.shots, register.size):
                blocks.append(([circuit.find_bit(clbit).index for clbit in register], rows))
        return blocks
