"""Where a circuit's operations stand: in strips as wide as the sheet, one below the other like lines of text."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Clbit

from ..compiler.compilation import Compilation
from ..compiler.compiled import CompiledProtocol
from ..compiler.layout import Holding
from ..simulation.actions import SEND
from ..simulation.gate_table import facts_of
from .captions import DOT, PLUS, Conditions, gate_marks
from .qubit_names import own_names
from .sheet import Sheet
from .style import literal

END = "end"
"""Heads the gates that follow the last round."""
ADVANCE = "in advance"
"""Heads the gates that prepare a preshared state."""
ROW = 1.9
"""The distance between wires, in font sizes."""


class Symbol(NamedTuple):
    """An operation as it is drawn."""

    qubits: list[int]
    marks: list[str]
    """For each qubit DOT, PLUS or the text of a box. A send has none."""
    width: float
    is_conditional: bool = False


@dataclass
class Strip:
    wires: dict[int, str] = field(default_factory=dict)
    """The name that each has at first."""
    symbols: list[tuple[float, Symbol]] = field(default_factory=list)
    names: list[tuple[float, int, str]] = field(default_factory=list)
    """Where a wire begins to hold another qubit."""
    rounds: list[tuple[float, float, str]] = field(default_factory=list)


class Folder:
    """Lays out some rounds of a circuit."""

    def __init__(self, sheet: Sheet, compiled: CompiledProtocol, rounds: range) -> None:
        self._sheet, self._circuit, self._conditions = sheet, compiled.circuit, Conditions(compiled)
        ends, data = (0, *compiled.layout.round_ends), compiled.circuit.data
        self._qubits = {
            at: [self._circuit.find_bit(qubit).index for qubit in data[at].qubits]
            for at in range(ends[rounds[0] - 1], ends[rounds[-1]])
            if data[at].qubits
        }
        self.operations = len(self._qubits)
        self.has_sends = any(data[at].label == SEND for at in self._qubits)
        prepared = compiled.layout.prepared
        by_round = {
            number: [at for at in range(max(ends[number - 1], prepared), ends[number]) if at in self._qubits]
            for number in rounds
        }
        in_advance = [at for at in self._qubits if at < prepared]
        self._waiting: list[tuple[str, list[int]]] = [(ADVANCE, in_advance)] * bool(in_advance)
        for is_busy, group in groupby(rounds, lambda number: bool(by_round[number])):
            run = list(group)
            idle = str(run[0]) + f"–{run[-1]}" * (len(run) > 1)
            busy = [(END if number > compiled.round_count else str(number), by_round[number]) for number in run]
            self._waiting += busy if is_busy else [(idle, [])] * (run[0] <= compiled.round_count)
        self._holdings: dict[int, list[tuple[Holding, str]]] = defaultdict(list)
        for holding, name in _named_holdings(compiled):
            if holding.start < ends[rounds[-1]] and holding.end > ends[rounds[0] - 1]:
                self._holdings[holding.qubit].append((holding, name))
        self.wire_names = {name for own in self._holdings.values() for _, name in own}
        self._symbol, self._bits = cache(self._symbol_at), cache(lambda at: self._conditions.bits(data[at]))

    def strips(self, width: float, height: float) -> list[Strip]:
        """As many as fit. Each takes a row for each of its wires, and one for its heading."""
        found, rows = list[Strip](), int(height / (ROW * self._sheet.em))
        while self._waiting:
            before = len(self._waiting)
            strip = self._next(width, rows - 1)
            if not strip.symbols:
                if not found or len(self._waiting) == before:
                    break
                continue  # Only rounds without gates were left over, and they need no strip.
            found.append(strip)
            rows -= len(strip.wires) + 1
        return found

    def _next(self, width: float, most_wires: int) -> Strip:
        strip, start, held = Strip(), 0.0, dict[int, Holding]()
        while self._waiting:
            label, positions = self._waiting[0]
            least = start + self._sheet.width_of(label) + self._sheet.em
            if least > width:
                break
            end, deferred = self._fill(strip, positions, held, start, width, most_wires)
            if len(deferred) < len(positions) or not positions:
                strip.rounds.append((start, start := max(end, least), label))
            if deferred:
                self._waiting[0] = label, deferred
                break
            del self._waiting[0]
        return strip

    def _fill(
        self, strip: Strip, positions: Sequence[int], held: dict[int, Holding], start: float, width: float, most: int
    ) -> tuple[float, list[int]]:
        """Put each operation as far left as it can go. One that does not fit waits, with all that depend on it."""
        free, gap = np.full(self._circuit.num_qubits, start + 0.2 * self._sheet.em), 0.3 * self._sheet.em
        ready: dict[Clbit, float] = {}
        deferred, blocked = [], set[int]()
        for at in positions:
            qubits, is_measure = self._qubits[at], self._circuit.data[at].name == "measure"
            x, span = np.inf, slice(min(qubits), max(qubits) + 1)
            if blocked.isdisjoint(qubits) and len(strip.wires.keys() | qubits) <= most:
                symbol, holders = self._symbol(at, width), {qubit: self._holder(qubit, at) for qubit in qubits}
                names = {qubit: name for qubit, (own, name) in holders.items() if held.get(qubit, own) != own}
                room = {qubit: self._sheet.width_of(name) + 2 * gap for qubit, name in names.items()}
                after = [free[qubit] + own for qubit, own in room.items()]
                x = max(free[span].max(), *after, *(ready.get(bit, start) for bit in self._bits(at)), start)
                x = x if x + symbol.width <= width else np.inf
            if x == np.inf:
                deferred.append(at)
                blocked.update(qubits)
                ready.update(dict.fromkeys(self._bits(at) if is_measure else (), np.inf))
                continue
            strip.symbols.append((x + symbol.width / 2, symbol))
            strip.names += [(x - room[qubit] / 2, qubit, name) for qubit, name in names.items()]
            for qubit, (holding, name) in holders.items():
                held[qubit] = holding
                strip.wires.setdefault(qubit, name)
            free[span] = x + symbol.width + gap
            ready.update(dict.fromkeys(self._bits(at) if is_measure else (), x + symbol.width + gap))
        return float(free.max()), deferred

    def _holder(self, qubit: int, at: int) -> tuple[Holding, str]:
        """A reset belongs to the qubit that comes next."""
        unnamed = Holding(0, "", qubit, 0, 0), ""
        return next((pair for pair in self._holdings[qubit] if at < pair[0].end), unnamed)

    def _symbol_at(self, at: int, width: float) -> Symbol:
        instruction, qubits, sheet = self._circuit.data[at], self._qubits[at], self._sheet
        if instruction.label == SEND:
            return Symbol(qubits, [], 0.8 * sheet.em)
        is_conditional = instruction.name == "if_else"
        gate = instruction.operation.blocks[0].data[0] if is_conditional else instruction
        if gate.name == "measure":
            marks = [f"M: {self._conditions.names[gate.clbits[0]]}"]
        else:
            marks = gate_marks(gate, needs_box=is_conditional)
        controls = marks.count(DOT)
        if is_conditional:
            *longer, shortest = (f"{marks[controls]} if {each}" for each in self._conditions.texts(instruction))
            marks[controls] = next((each for each in longer if sheet.width_of(each) < width - 2 * sheet.em), shortest)
        elif facts_of(gate.name).is_flip and controls:
            marks[-1] = PLUS
        widths = [sheet.width_of(mark) + 0.6 * sheet.em for mark in marks if mark not in (DOT, PLUS)]
        return Symbol(qubits, marks, max([0.9 * sheet.em, *widths]), is_conditional)


def _named_holdings(compiled: CompiledProtocol) -> list[tuple[Holding, str]]:
    """With the program's own names, unless the circuit is from files. The qubits of a register are numbered."""
    compilation, holdings = compiled.compilation, compiled.layout.holdings
    own = own_names(compilation) if isinstance(compilation, Compilation) else {}
    sizes, seen, named = Counter(holding[:2] for holding in holdings), Counter[tuple[int, str]](), []
    for holding in holdings:
        register = holding.party, holding.name
        name = literal(own.get(register, holding.name), 12)
        named.append((holding, name + f"[{seen[register]}]" * (sizes[register] > 1)))
        seen[register] += 1
    return named
