"""A state of an instance's registers, in the paper's symbols."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Statevector

from ..simulation.walking.branch_groups import TOLERANCE
from ..support.display import Displayable, Summary, Table, counted, listed
from ..support.errors import InputError, suggestion
from ..support.limits import check_memory, whole_number

R_SYMBOLS = {"00": "0̂", "01": "1̂", "10": "∅", "11": "×"}
_SET_SYMBOLS = {"10": "0̂", "01": "1̂", "00": "∅", "11": "×"}
_FLAG_SYMBOLS = {"0": "consistent", "1": "inconsistent"}
_LATEX = {"0̂": r"\hat{0}", "1̂": r"\hat{1}", "∅": r"\emptyset", "×": r"{\times}"}
_TERMS_SHOWN = 8


def symbol_of(name: str, bits: str) -> str:
    """Every register but R and Y holds a set."""
    return {"R": R_SYMBOLS, "Y": _FLAG_SYMBOLS}.get(name, _SET_SYMBOLS).get(bits, bits)


def symbol_in_latex(symbol: str) -> str:
    return _LATEX.get(symbol, rf"\mathrm{{{symbol}}}")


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

    def latex(self, registers: str | Sequence[str] | None = None, *, most_terms: int = 16) -> str:
        """The state as a LaTeX formula that needs no package, without dollar signs.

        Name `registers` as for `statevector` to get their state alone. Terms past `most_terms` are counted, not shown.
        """
        whole_number(most_terms, "The number of terms", 1)
        chosen, amplitudes = list(self.registers), self._amplitudes
        if registers is not None:
            self.statevector(registers)  # It refuses those that are entangled with the rest.
            wishes = [registers] if isinstance(registers, str) else registers
            chosen = list(dict.fromkeys(each for wish in wishes for each in self._select(wish)))
            rest, first = ~sum(1 << qubit for each in chosen for qubit in each.qubits), next(iter(amplitudes))
            amplitudes = {string: value for string, value in amplitudes.items() if not (string ^ first) & rest}
        norm = math.hypot(*map(abs, amplitudes.values()))
        terms = [
            _coefficient(value / norm) + _latex_kets(string, chosen)
            for string, value in islice(amplitudes.items(), most_terms)
        ]
        if (more := len(amplitudes) - len(terms)) > 0:
            terms.append(rf"+ \cdots\ (\mbox{{{counted(more, 'more term')}}})")
        return " ".join(terms).removeprefix("+ ")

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


def _latex_kets(string: int, registers: Sequence[Register]) -> str:
    kets = []
    for group, own in groupby(registers, lambda register: register.group):
        symbols = [symbol_in_latex(register.symbol(string)) for register in own]
        is_power = len(symbols) > 1 and len(set(symbols)) == 1 and group != "R"
        content, power = (symbols[0], rf"^{{\otimes {len(symbols)}}}") if is_power else (r"\,".join(symbols), "")
        kets.append(rf"|{content}\rangle_{{{group}}}{power}")
    return " ".join(kets) or "1"


def exact_form(value: complex, slack: float) -> tuple[Fraction, int] | None:
    """The t and n of e^(iπt)/√n, if the value is that with t to within `slack`."""
    inverse, angle = 1 / abs(value) ** 2, cmath.phase(value) / math.pi
    turn = Fraction(angle).limit_denominator(48)
    return None if abs(inverse - round(inverse)) > 1e-6 or abs(angle - turn) > slack else (turn, round(inverse))


def _coefficient(value: complex) -> str:
    """With its sign; exact if it is a root of unity over the root of a whole number."""
    if (form := exact_form(value, 1e-9)) is None:
        return f"+ ({value.real:.4f}{value.imag:+.4f}i) "
    turn, square = form
    root = math.isqrt(square)
    sign, turn = ("+", turn) if 0 <= turn < 1 else ("-", turn % 1)
    power = rf"e^{{{str(turn.numerator) * (turn.numerator > 1)}i\pi/{turn.denominator}}}"
    above = {1: "1", 2: "i"}.get(turn.denominator, power)
    below = str(root) if root**2 == square else rf"\sqrt{{{square}}}"
    return f"{sign} {'' if above == '1' else above + ' '}" if below == "1" else rf"{sign} \frac{{{above}}}{{{below}}} "
