"""A state of the registers of one instance of solitude verification, in the paper's symbols.

The registers fall into three *groups*: each party's coin R, its flag Y, and the garbage G that comparing the coins
leaves behind. A state is held as an amplitude for each *basis string*, an int whose bit k is the value of qubit k.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Statevector

from ..simulation.walking.branch_groups import TOLERANCE
from ..support.display import Displayable, Summary, Table, counted, listed
from ..support.errors import InputError, suggestion
from ..support.limits import check_memory, whole_number
from .amplitude_text import amplitude_as_decimal, amplitude_as_latex

GROUPS = ("R", "Y", "G")
"""In the order in which they are written."""

# The paper's symbol for each content of a register.
R_SYMBOLS = {"00": "0̂", "01": "1̂", "10": "∅", "11": "×"}
_FLAG_SYMBOLS = {"0": "consistent", "1": "inconsistent"}
_SET_SYMBOLS = {"10": "0̂", "01": "1̂", "00": "∅", "11": "×"}
_LATEX = {"0̂": r"\hat{0}", "1̂": r"\hat{1}", "∅": r"\emptyset", "×": r"{\times}"}

_MAX_TERMS_IN_SUMMARY = 8
_MAX_SYMBOLS_IN_KET = 60
_BYTES_PER_AMPLITUDE = 32


def bits_at(string: int, qubits: Iterable[int]) -> str:
    """The values of these qubits in a basis string, such as "01", in the order given."""
    return "".join(str((string >> qubit) & 1) for qubit in qubits)


def symbol_of(name: str, bits: str) -> str:
    """The paper's symbol for the bits in the register `name`, or the bits themselves if it has none.

    Every register but R and Y holds a set.
    """
    symbols = {"R": R_SYMBOLS, "Y": _FLAG_SYMBOLS}.get(name, _SET_SYMBOLS)
    return symbols.get(bits, bits)


def symbol_in_latex(symbol: str) -> str:
    return _LATEX.get(symbol, rf"\mathrm{{{symbol}}}")


class Register(NamedTuple):
    """Some qubits that one party holds, and that together have one of the paper's symbols."""

    name: str
    """As in the circuit without reuse: p0_R, p0_Y2, p1_Z1_in1."""
    owner: str
    """The name of the party that holds it."""
    group: str
    """R, Y or G."""
    is_contenders: bool
    """Whether its owner is a contender."""
    qubits: tuple[int, ...]
    """Their indices in the circuit."""

    def symbol(self, string: int) -> str:
        """What the register holds in a basis string, whose bit k is the value of qubit k."""
        return symbol_of(self.group, bits_at(string, self.qubits))


@dataclass(frozen=True, eq=False, repr=False)
class State(Displayable):
    """A pure state of all registers that exist at one point of an instance, its first amplitude made real."""

    title: str
    registers: tuple[Register, ...]
    """The registers that the state is on."""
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
        names = [registers] if isinstance(registers, str) else registers
        qubits = _qubits_of(self._registers_named(names))
        dimension = 2 ** len(qubits)
        what = f"A dense state of {len(qubits)} qubits"
        check_memory(_BYTES_PER_AMPLITUDE * dimension, what, "Ask for fewer, or use `terms`.")

        # The qubits have a state of their own just if that is the same, up to a factor, beside each value of the rest.
        parts = self._parts_by_rest(qubits)
        vector = np.zeros(dimension, dtype=complex)
        vector[list(parts[0])] = list(parts[0].values())
        vector /= np.linalg.norm(vector)
        fidelity = sum(abs(np.vdot(vector[list(part)], list(part.values()))) ** 2 for part in parts)
        if fidelity < 1 - TOLERANCE:
            _, _, when = self.title.partition(" ")  # The title reads "ψ(2) after step 3".
            raise InputError(
                f"{listed(names)} is entangled with other registers {when}, so it has no "
                "statevector of its own. Ask for those too, or use `terms`."
            )
        return Statevector(vector)

    def latex(self, registers: str | Sequence[str] | None = None, *, most_terms: int = 16) -> str:
        """The state as a LaTeX formula that needs no package, without dollar signs.

        Name `registers` as for `statevector` to get their state alone. Terms past `most_terms` are counted, not shown.
        """
        whole_number(most_terms, "The number of terms", 1)
        if registers is None:
            chosen = list(self.registers)
            amplitudes = self._amplitudes
        else:
            self.statevector(registers)  # It refuses those that are entangled with the rest.
            chosen = self._registers_named([registers] if isinstance(registers, str) else registers)
            amplitudes = self._terms_with_first_rest(_qubits_of(chosen))
        norm = math.hypot(*map(abs, amplitudes.values()))
        terms = [
            amplitude_as_latex(amplitude / norm) + _kets_as_latex(string, chosen)
            for string, amplitude in islice(amplitudes.items(), most_terms)
        ]
        left_out = len(amplitudes) - len(terms)
        if left_out:
            terms.append(rf"+ \cdots\ (\mbox{{{counted(left_out, 'more term')}}})")
        return " ".join(terms).removeprefix("+ ")

    def __repr__(self) -> str:
        return f"<State {self.title}: {counted(len(self._amplitudes), 'term')} on {len(self.registers)} registers>"

    def summary(self) -> Summary:
        """The first terms as text, and a table of who holds which register."""
        lines = [
            f"{amplitude_as_decimal(amplitude)} {_kets_as_text(string, self.registers)}"
            for string, amplitude in islice(self._amplitudes.items(), _MAX_TERMS_IN_SUMMARY)
        ]
        left_out = len(self._amplitudes) - len(lines)
        if left_out:
            lines.append(f"… and {left_out:,} more terms")
        tables = [_table_of_owners(self.registers)] if self.registers else []
        return Summary(self.title, lines, tables)

    def _registers_named(self, names: Iterable[str]) -> list[Register]:
        """The registers that these names of registers or groups stand for, each once, in the order asked for."""
        chosen = []
        for name in names:
            matches = [register for register in self.registers if _answers_to(register, name)]
            if not matches:
                choices = _groups_of(self.registers) + [register.name for register in self.registers]
                raise InputError(f"{self.title} has no register {name!r}. {suggestion(str(name), choices)}")
            chosen += matches
        return list(dict.fromkeys(chosen))

    def _parts_by_rest(self, qubits: Sequence[int]) -> list[dict[int, complex]]:
        """Split the state into a part for each value of the other qubits.

        A part has its amplitudes by their index in a dense vector of `qubits`, of which the first is the highest bit.
        """
        rest_mask = ~_mask_of(qubits)
        parts: dict[int, dict[int, complex]] = defaultdict(dict)
        for string, amplitude in self._amplitudes.items():
            index = 0
            for qubit in qubits:
                bit = (string >> qubit) & 1
                index = 2 * index + bit
            parts[string & rest_mask][index] = amplitude
        return list(parts.values())

    def _terms_with_first_rest(self, qubits: Sequence[int]) -> dict[int, complex]:
        """The terms that agree with the first on all other qubits. They are the state of `qubits`, up to a factor."""
        rest_mask = ~_mask_of(qubits)
        first_rest = next(iter(self._amplitudes)) & rest_mask
        return {string: amplitude for string, amplitude in self._amplitudes.items() if string & rest_mask == first_rest}


def _answers_to(register: Register, name: str) -> bool:
    """Whether `name` is the register's own or that of its group. The group R_S is the contenders' R."""
    if name in (register.name, register.group):
        return True
    return name == "R_S" and register.group == "R" and register.is_contenders


def _groups_of(registers: Iterable[Register]) -> list[str]:
    return list(dict.fromkeys(register.group for register in registers))


def _qubits_of(registers: Iterable[Register]) -> list[int]:
    return list(dict.fromkeys(qubit for register in registers for qubit in register.qubits))


def _mask_of(qubits: Iterable[int]) -> int:
    """The basis string in which just these qubits are 1."""
    return sum(1 << qubit for qubit in qubits)


def _table_of_owners(registers: Sequence[Register]) -> Table:
    """A table of the registers' names, with a row for each owner and a column for each group."""
    names: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for register in registers:
        names[register.owner][register.group].append(register.name)
    groups = _groups_of(registers)
    rows = []
    for owner, names_by_group in names.items():
        cells = [listed(names_by_group[group], 24) for group in groups]
        rows.append((owner, *cells))
    return Table(("owner", *groups), rows)


def _is_written_as_power(group: str, symbols: Sequence[str]) -> bool:
    """Whether a group's ket is shortened to a tensor power of one symbol. That of R is always written out."""
    return group != "R" and len(symbols) > 1 and len(set(symbols)) == 1


def _kets_as_text(string: int, registers: Sequence[Register]) -> str:
    """A basis string with a ket for each group, such as |0̂ 1̂⟩_R |consistent⟩^2_Y."""
    kets = []
    for group in GROUPS:
        symbols = [register.symbol(string) for register in registers if register.group == group]
        if _is_written_as_power(group, symbols):
            kets.append(f"|{symbols[0]}⟩^{len(symbols)}_{group}")
        elif symbols:
            if len(symbols) > _MAX_SYMBOLS_IN_KET:
                symbols = [*symbols[:_MAX_SYMBOLS_IN_KET], "…"]
            kets.append(f"|{' '.join(symbols)}⟩_{group}")
    return " ".join(kets)


def _kets_as_latex(string: int, registers: Sequence[Register]) -> str:
    """A basis string in LaTeX, with a ket for each run of registers of one group. With no registers it is 1."""
    kets = []
    for group, members in groupby(registers, lambda register: register.group):
        symbols = [symbol_in_latex(register.symbol(string)) for register in members]
        if _is_written_as_power(group, symbols):
            kets.append(rf"|{symbols[0]}\rangle_{{{group}}}^{{\otimes {len(symbols)}}}")
        else:
            content = r"\,".join(symbols)
            kets.append(rf"|{content}\rangle_{{{group}}}")
    return " ".join(kets) or "1"
