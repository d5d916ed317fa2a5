"""A state of an instance's registers, in the paper's symbols."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Statevector

from ..simulation.branch_groups import TOLERANCE
from ..support.display import Displayable, Summary, Table, counted, listed
from ..support.errors import InputError, suggestion
from ..support.limits import check_memory

R_SYMBOLS = {"00": "0̂", "01": "1̂", "10": "∅", "11": "×"}
_SET_SYMBOLS = {"10": "0̂", "01": "1̂", "00": "∅", "11": "×"}
_FLAG_SYMBOLS = {"0": "consistent", "1": "inconsistent"}
_TERMS_SHOWN = 8


def symbol_of(name: str, bits: str) -> str:
    """Every register but R and Y holds a set."""
    return {"R": R_SYMBOLS, "Y": _FLAG_SYMBOLS}.get(name, _SET_SYMBOLS).get(bits, bits)


class Register(NamedTuple):
    name: str
    """As in the circuit without reuse: p0_R, p0_Y2, p1_Z1_in1."""
    owner: str
    group: str
    """R, Y or G."""
    is_contenders: bool
    qubits: tuple[int, ...]

    def symbol(self, string: int) -> str:
        bits = "".join(str(string >> qubit & 1) for qubit in self.qubits)
        return symbol_of(self.group, bits)


@dataclass(frozen=True, eq=False, repr=False)
class State(Displayable):
    """A pure state of all registers that exist at one point of an instance, its first amplitude made real."""

    title: str
    registers: tuple[Register, ...]
    _amplitudes: dict[int, complex]

    @property
    def terms(self) -> list[tuple[complex, dict[str, str]]]:
        """Each basis state: its amplitude, and each register's content in the paper's symbols."""
        return [
            (amplitude, {register.name: register.symbol(string) for register in self.registers})
            for string, amplitude in self._amplitudes.items()
        ]

    def statevector(self, registers: str | Sequence[str] = "R_S") -> Statevector:
        """The state of some registers, which must not be entangled with the rest.

        Name registers, or the groups R, Y, G and R_S (the contenders' R). A ket such as `'0101'` reads
        from left to right in the order asked for, as in the paper.
        """
        wishes = [registers] if isinstance(registers, str) else registers
        qubits = list(dict.fromkeys(q for wish in wishes for each in self._select(wish) for q in each.qubits))
        check_memory(32 << len(qubits), f"A dense state of {len(qubits)} qubits", "Ask for fewer, or use `terms`.")
        mask = sum(1 << qubit for qubit in qubits)
        columns: dict[int, dict[int, complex]] = defaultdict(dict)
        for string, amplitude in self._amplitudes.items():
            index = sum((string >> qubit & 1) << place for place, qubit in enumerate(reversed(qubits)))
            columns[string & ~mask][index] = amplitude
        first = next(iter(columns.values()))
        vector = np.zeros(1 << len(qubits), dtype=complex)
        vector[list(first)] = list(first.values())
        vector /= np.linalg.norm(vector)
        weight = sum(abs(np.vdot(vector[list(each)], list(each.values()))) ** 2 for each in columns.values())
        if weight < 1 - TOLERANCE:
            raise InputError(
                f"{listed(wishes)} is entangled with other registers {self.title.partition(' ')[2]}, so it has no "
                "statevector of its own. Ask for those too, or use `terms`."
            )
        return Statevector(vector)

    def _select(self, wish: str) -> list[Register]:
        chosen = [
            register
            for register in self.registers
            if wish in (register.name, register.group)
            or (wish, register.group, register.is_contenders) == ("R_S", "R", True)
        ]
        if not chosen:
            names = [*dict.fromkeys(r.group for r in self.registers), *(r.name for r in self.registers)]
            raise InputError(f"{self.title} has no register {wish!r}. {suggestion(str(wish), names)}")
        return chosen

    def __repr__(self) -> str:
        return f"<State {self.title}: {counted(len(self._amplitudes), 'term')} on {len(self.registers)} registers>"

    def summary(self) -> Summary:
        shown = list(self._amplitudes.items())[:_TERMS_SHOWN]
        lines = [f"{_number(amplitude)} {self._kets(string)}" for string, amplitude in shown]
        if len(self._amplitudes) > len(shown):
            lines.append(f"… and {len(self._amplitudes) - len(shown):,} more terms")
        owners: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for register in self.registers:
            owners[register.owner][register.group].append(register.name)
        groups = list(dict.fromkeys(register.group for register in self.registers))
        rows = [(owner, *(listed(held[group], 24) for group in groups)) for owner, held in owners.items()]
        return Summary(self.title, lines, [Table(("owner", *groups), rows)] if rows else [])

    def _kets(self, string: int) -> str:
        kets = []
        for group in "RYG":
            symbols = [register.symbol(string) for register in self.registers if register.group == group]
            if len(symbols) > 1 and len(set(symbols)) == 1 and group != "R":
                kets.append(f"|{symbols[0]}⟩^{len(symbols)}_{group}")
            elif symbols:
                kets.append(f"|{' '.join(symbols[:60])}{' …' * (len(symbols) > 60)}⟩_{group}")
        return " ".join(kets)


def _number(value: complex) -> str:
    real, imaginary = round(value.real, 3) + 0.0, round(value.imag, 3) + 0.0
    return f"{real:+.3f}" if not imaginary else f"({real:+.3f}{imaginary:+.3f}i)"
