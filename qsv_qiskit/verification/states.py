"""The paper's states ψ(0) to ψ(4), from the compiled circuit, in a branch that the user chooses."""

import random
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import Statevector

from ..display import Displayable, Summary, Table, counted, listed
from ..errors import InputError, suggestion
from ..limits import check_memory
from ..party.logic import XOR, Logic
from ..program import Instance, Program, compile_guesses
from ..protocols.solitude import variant_named
from .reading import MEASURE, RESET, STORE, Action, CircuitReader
from .sparse import Sparse
from .walk import TOLERANCE

R_SYMBOLS = {"00": "0̂", "01": "1̂", "10": "∅", "11": "×"}
_SET_SYMBOLS = {"10": "0̂", "01": "1̂", "00": "∅", "11": "×"}
_FLAG_SYMBOLS = {"0": "consistent", "1": "inconsistent"}
_TITLES = ("after step 1", "after step 2", "after step 3", "after step 4", "after step 5")
_MOST_STRINGS = 1 << 18
_TERMS_SHOWN = 8

Choose = Callable[[Action, dict[int, float]], int]
"""Picks a measurement's outcome, given the chance of each that is possible."""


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
        return {"R": R_SYMBOLS, "Y": _FLAG_SYMBOLS, "G": _SET_SYMBOLS}[self.group].get(bits, bits)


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

    def _summary(self) -> Summary:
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


def states(program: Program, guess: Any, consistent: bool = True, minus: Iterable[str] = ()) -> tuple[State, ...]:
    """ψ(0) to ψ(4) of one instance, with the registers as written.

    Args:
        program: From `compile_solitude`.
        guess: The instance's (h, m).
        consistent: The outcome of step 3.
        minus: The registers that give −̂ in step 4, such as "p0_Y1". The others give +̂ where they can.
    """
    instance = program.instances[guess]
    if program.reuse_qubits:
        variant, key = variant_named(program.variant), (instance.h, instance.m)
        instance = compile_guesses(program.network, program.inputs, program.bound, variant, False, [key]).instances[key]
    layout = instance._layout
    measured_at = {holding.end - 1: f"p{holding.party}_{holding.name}" for holding in layout.holdings}
    unmet = {minus} if isinstance(minus, str) else set(minus)
    in_step_4 = [name for at, name in measured_at.items() if layout.steps[at : at + 1] == ("4",)]
    for name in unmet.difference(in_step_4):
        raise InputError(f"Step 4 measures no register {name!r}. {suggestion(str(name), in_step_4)}")
    refuted = []

    def choose(action: Action, chances: dict[int, float]) -> int:
        register = measured_at[action.position]
        if layout.clbit_names[action.clbit] in ("y", "check"):
            refuted.append(min(chances) if consistent else max(chances))
            return refuted[-1]
        if register not in unmet:
            return min(chances)
        unmet.remove(register)  # The first of its qubits to be measured holds the sign.
        if 1 not in chances:
            raise InputError(f"{register} holds ∅ in this branch, so it cannot give −̂. Choose another register.")
        return 1

    found, _ = follow(
        program, instance, {f"ψ({k}) {title}": instance._end_of_step(k + 1) for k, title in enumerate(_TITLES)}, choose
    )
    if not consistent and not any(refuted):
        raise InputError("With at most one contender, step 3 always says 'consistent'. Choose that branch.")
    return tuple(found)


def at_random(seed: int) -> Choose:
    generator = random.Random(seed)
    return lambda _, chances: generator.choices(list(chances), list(chances.values()))[0]


def follow(
    program: Program, instance: Instance, stops: dict[str, int], choose: Choose
) -> tuple[list[State], dict[int, int]]:
    """Run the circuit along one branch. Gives the state before each of `stops`, and the clbits so far."""
    reader = CircuitReader()
    actions = reader.read(instance.circuit)[::-1]
    state, clbits, found = Sparse.identity([0]), defaultdict[int, int](int), []
    for title, stop in stops.items():
        while actions and actions[-1].position < stop:
            action = actions.pop()
            if action.name == STORE:
                clbits[action.clbit] = _value(reader.logic, action.literal, clbits)
            elif action.name == MEASURE:
                parts = {outcome: part for (outcome,), part in state.outcomes(action.qubits).items()}
                norms = {outcome: float(np.linalg.norm(part.rows)) for outcome, part in parts.items()}
                outcome = choose(action, {outcome: norm**2 for outcome, norm in norms.items() if norm > TOLERANCE})
                state, clbits[action.clbit] = (
                    Sparse(parts[outcome].strings, parts[outcome].rows / norms[outcome]),
                    outcome,
                )
            elif action.name != RESET and _value(
                reader.logic, action.literal, clbits
            ):  # Only measured qubits are reset.
                state = state.after(action)
            if len(state.strings) > _MOST_STRINGS:
                raise InputError(f"The state has more than {_MOST_STRINGS:,} terms. Use fewer contenders.")
        registers = _registers(program, instance, stop)
        terms = sorted(
            zip(state.strings, state.rows[:, 0].tolist(), strict=True),
            key=lambda term: [
                term[0] >> qubit & 1 for register in registers[: program.network.size] for qubit in register.qubits
            ],
        )
        terms = [(string, amplitude) for string, amplitude in terms if abs(amplitude) > 1e-12]
        phase = terms[0][1] / abs(terms[0][1])
        found.append(State(title, registers, {string: amplitude / phase for string, amplitude in terms}))
    return found, clbits


def _value(logic: Logic, literal: int, clbits: dict[int, int]) -> int:
    def combine(kind: str, values: list[int]) -> int:
        return sum(values) % 2 if kind == XOR else max(values)

    return logic.fold([literal], 0, clbits.__getitem__, lambda value: 1 - value, combine)[literal]


def _registers(program: Program, instance: Instance, position: int) -> tuple[Register, ...]:
    """The registers that exist before an instruction: R, then Y, then G, each by party."""
    held: dict[tuple[int, str], list[int]] = defaultdict(list)
    for party, name, qubit, start, end in instance._layout.holdings:
        in_r = name in ("R", "data", "pad")  # The lean variant's R is (pad, data).
        # A register that is made at this very position counts only if it is R, which step 1 may leave untouched.
        if start < position + in_r and position < end:
            held[party, "R" if in_r else name].insert(0 if name == "pad" else 2, qubit)
    registers = [
        Register(
            f"p{party}_{name}",
            program.network.names[party],
            name if name in ("R", "Y") else "G",
            bool(program.inputs[party]),
            tuple(qubits),
        )
        for (party, name), qubits in sorted(held.items(), key=lambda item: _reading_order(*item[0]))
    ]
    return tuple(sorted(registers, key=lambda register: "RYG".index(register.group)))


def _reading_order(party: int, name: str) -> tuple[object, ...]:
    """By party, then round, then Y before the Z from each port."""
    numbers = [int(digits) for digits in re.findall(r"\d+", name)]
    return party, numbers[:1], name[0], numbers
