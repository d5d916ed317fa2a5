"""Where a circuit's operations stand: in strips as wide as the sheet, one below the other like lines of text.

A *strip* has a row of headings for its rounds, and a row for each qubit that it uses. The rounds are filled in from the
left, and each operation goes as far left as it can: after the earlier ones on its qubits and on those that it crosses,
and after the measurements that its condition reads. One that does not fit waits for the next strip, and so do all that
depend on it. Thus a round may be continued in the next strip, under the same heading.

The compiler reuses a circuit's qubit for several of the program's, one after the other. Each such use is a `Holding`,
and its name is written on the line where it begins. A *position* is the index of an instruction in the circuit. All
lengths are in points.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, Clbit

from ..compiler.compilation import Compilation
from ..compiler.compiled import CompiledProtocol
from ..compiler.layout import Holding
from ..simulation.actions import SEND
from ..simulation.gate_table import facts_of
from .captions import CONTROL_DOT, TARGET_PLUS, gate_marks
from .conditions import ConditionWriter
from .qubit_names import RegisterKey, display_names
from .sheet import Sheet
from .style import escaped

AT_THE_END = "end"
"""The heading of the gates that follow the last round."""
IN_ADVANCE = "in advance"
"""The heading of the gates that prepare a preshared state."""
ROW_HEIGHT = 1.9
"""The distance between the lines of two qubits, in font sizes."""


class Symbol(NamedTuple):
    """An operation as it is drawn."""

    qubits: list[int]
    marks: list[str]
    """For each qubit CONTROL_DOT, TARGET_PLUS or the text of a box. A send has none."""
    width: float
    is_conditional: bool = False

    @property
    def is_send(self) -> bool:
        return not self.marks


class Heading(NamedTuple):
    """The part of a strip that one round takes, or several that have no gates."""

    left: float
    right: float
    text: str
    """Such as "3" or "4–6"; or AT_THE_END or IN_ADVANCE."""


@dataclass
class Strip:
    """A piece of a circuit that fits the width of the sheet. Each x is that of the middle of a symbol or a name."""

    first_names: dict[int, str] = field(default_factory=dict)
    """The qubits in use, with the name that each has at first."""
    later_names: list[tuple[float, int, str]] = field(default_factory=list)
    """The x, the qubit and its new name, wherever a qubit is reused."""
    symbols: list[tuple[float, Symbol]] = field(default_factory=list)
    """The operations, each with its x."""
    headings: list[Heading] = field(default_factory=list)

    @property
    def rows(self) -> int:
        """One for each qubit, and one for the headings."""
        return len(self.first_names) + 1


class _Section(NamedTuple):
    """The operations that go under one heading, by their positions."""

    heading: str
    positions: list[int]


class _NamedHolding(NamedTuple):
    """One use of a circuit's qubit, and the name that is shown for it."""

    holding: Holding
    name: str


@dataclass
class _OpenStrip:
    """A strip that is being filled, with the limits of its size."""

    width: float
    max_qubits: int
    strip: Strip = field(default_factory=Strip)
    holdings: dict[int, Holding] = field(default_factory=dict)
    """What each qubit holds at its latest operation in the strip."""


class StripPacker:
    """Cuts some rounds of a circuit into strips."""

    def __init__(self, sheet: Sheet, compiled: CompiledProtocol, rounds: range) -> None:
        """Collect the operations of these rounds and the names of their qubits. Nothing is placed yet."""
        self._sheet = sheet
        self._circuit = compiled.circuit
        self._conditions = ConditionWriter(compiled)
        self._gap = 0.3 * sheet.em
        round_ends = (0, *compiled.layout.round_ends)
        start = round_ends[rounds[0] - 1]
        stop = round_ends[rounds[-1]]

        self._qubits_at: dict[int, list[int]] = {}
        """The qubits of each operation that is to be drawn, by position. A store has none, and is not drawn."""
        for position in range(start, stop):
            if qubits := self._circuit.data[position].qubits:
                self._qubits_at[position] = [self._circuit.find_bit(qubit).index for qubit in qubits]
        self._waiting = _sections(compiled, rounds, self._qubits_at)
        """What is in no strip yet, in order."""
        self._holdings_of: dict[int, list[_NamedHolding]] = defaultdict(list)
        for named in _named_holdings(compiled):
            if named.holding.start < stop and named.holding.end > start:
                self._holdings_of[named.holding.qubit].append(named)

        self.operation_count = len(self._qubits_at)
        self.has_sends = any(self._circuit.data[position].label == SEND for position in self._qubits_at)
        self.qubit_names = {named.name for holdings in self._holdings_of.values() for named in holdings}
        # An operation that waits is looked at again for each strip.
        self._symbol_at = cache(self._make_symbol)
        self._clbits_at = cache(lambda position: self._conditions.measured_bits(self._circuit.data[position]))

    def pack(self, width: float, height: float) -> list[Strip]:
        """As many strips of this width as fit into this height."""
        strips: list[Strip] = []
        free_rows = int(height / (ROW_HEIGHT * self._sheet.em))
        while self._waiting:
            waiting_before = len(self._waiting)
            strip = self._next_strip(width, max_qubits=free_rows - 1)
            if strip.symbols:
                strips.append(strip)
                free_rows -= strip.rows
            elif not strips or len(self._waiting) == waiting_before:
                break
            # Otherwise only rounds without gates were left over, and they need no strip.
        return strips

    def _next_strip(self, width: float, max_qubits: int) -> Strip:
        """Move the waiting sections into a new strip, until it is full."""
        open_strip = _OpenStrip(width, max_qubits)
        left = 0.0
        while self._waiting:
            heading, positions = self._waiting[0]
            end_of_heading = left + self._sheet.text_width(heading) + self._sheet.em
            if end_of_heading > width:
                break
            end_of_operations, deferred = self._place_section(open_strip, positions, left)
            if len(deferred) < len(positions) or not positions:
                right = max(end_of_operations, end_of_heading)
                open_strip.strip.headings.append(Heading(left, right, heading))
                left = right
            if deferred:
                self._waiting[0] = _Section(heading, deferred)
                break
            del self._waiting[0]
        return open_strip.strip

    def _place_section(self, open_strip: _OpenStrip, positions: Sequence[int], left: float) -> tuple[float, list[int]]:
        """Put operations into a strip, from `left` on. Give the x at which they end, and those that must wait."""
        # The x from which each qubit's line is free, and from which each bit is known that is measured here.
        line_free_from = np.full(self._circuit.num_qubits, left + 0.2 * self._sheet.em)
        bit_known_from: dict[Clbit, float] = {}
        deferred = []
        blocked_qubits: set[int] = set()
        for position in positions:
            qubits = self._qubits_at[position]
            has_rows = len(open_strip.strip.first_names.keys() | qubits) <= open_strip.max_qubits
            end = None
            if has_rows and blocked_qubits.isdisjoint(qubits):
                min_x = max([left, *(bit_known_from.get(bit, left) for bit in self._clbits_at(position))])
                end = self._place_operation(open_strip, position, line_free_from, min_x)
            if end is None:
                deferred.append(position)
                blocked_qubits.update(qubits)
            if self._circuit.data[position].name == "measure":
                for bit in self._clbits_at(position):
                    # If the measurement must wait, nothing that reads its bit can fit.
                    bit_known_from[bit] = np.inf if end is None else end
        return float(line_free_from.max()), deferred

    def _place_operation(
        self, open_strip: _OpenStrip, position: int, line_free_from: NDArray[np.float64], min_x: float
    ) -> float | None:
        """Put an operation at `min_x` or further right, and move `line_free_from` past it.

        Give the x from which the next may follow. If it does not fit, change nothing and give None.
        """
        symbol = self._symbol_at(position, open_strip.width)
        holdings = {qubit: self._holding_at(qubit, position) for qubit in symbol.qubits}
        # A qubit that is reused gets its new name on its line, just before the symbol.
        name_widths = {
            qubit: self._sheet.text_width(name) + 2 * self._gap
            for qubit, (holding, name) in holdings.items()
            if qubit in open_strip.holdings and open_strip.holdings[qubit] != holding
        }
        after_names = [line_free_from[qubit] + width for qubit, width in name_widths.items()]
        crossed = slice(min(symbol.qubits), max(symbol.qubits) + 1)
        x = max(line_free_from[crossed].max(), *after_names, min_x)
        if x + symbol.width > open_strip.width:
            return None

        strip = open_strip.strip
        strip.symbols.append((x + symbol.width / 2, symbol))
        for qubit, (holding, name) in holdings.items():
            if qubit in name_widths:
                strip.later_names.append((x - name_widths[qubit] / 2, qubit, name))
            strip.first_names.setdefault(qubit, name)
            open_strip.holdings[qubit] = holding
        end = x + symbol.width + self._gap
        line_free_from[crossed] = end
        return float(end)

    def _holding_at(self, qubit: int, position: int) -> _NamedHolding:
        """What a qubit holds at a position. A reset between two holdings belongs to the one that comes next."""
        for named in self._holdings_of[qubit]:
            if position < named.holding.end:
                return named
        return _NamedHolding(Holding(party=0, name="", qubit=qubit, start=0, end=0), name="")

    def _make_symbol(self, position: int, strip_width: float) -> Symbol:
        """The symbol of the operation at a position."""
        instruction = self._circuit.data[position]
        qubits = self._qubits_at[position]
        em = self._sheet.em
        if instruction.label == SEND:
            return Symbol(qubits, marks=[], width=0.8 * em)
        is_conditional = instruction.name == "if_else"
        gate = instruction.operation.blocks[0].data[0] if is_conditional else instruction
        if gate.name == "measure":
            marks = [f"M: {self._conditions.bit_names[gate.clbits[0]]}"]
        else:
            marks = gate_marks(gate, needs_box=is_conditional)
        controls = marks.count(CONTROL_DOT)
        if is_conditional:
            first_box = controls  # The dots come first.
            marks[first_box] = self._with_condition(marks[first_box], instruction, strip_width - 2 * em)
        elif controls and facts_of(gate.name).is_flip:
            marks[-1] = TARGET_PLUS
        box_texts = [mark for mark in marks if mark not in (CONTROL_DOT, TARGET_PLUS)]
        box_widths = [self._sheet.text_width(text) + 0.6 * em for text in box_texts]
        return Symbol(qubits, marks, max([0.9 * em, *box_widths]), is_conditional)

    def _with_condition(self, gate_text: str, instruction: CircuitInstruction, max_width: float) -> str:
        """A gate's text with the fullest wording of its condition that fits, or else with the shortest."""
        texts = [f"{gate_text} if {wording}" for wording in self._conditions.wordings(instruction)]
        for text in texts:
            if self._sheet.text_width(text) < max_width:
                return text
        return texts[-1]


def _sections(compiled: CompiledProtocol, rounds: range, drawn: Collection[int]) -> list[_Section]:
    """Sort the positions `drawn` under their headings. A run of rounds without gates shares one empty section."""
    layout = compiled.layout
    sections = []
    if in_advance := [position for position in drawn if position < layout.prepared]:
        sections.append(_Section(IN_ADVANCE, in_advance))

    round_ends = (0, *layout.round_ends)
    positions_in_round = {}
    for number in rounds:
        start = max(round_ends[number - 1], layout.prepared)
        positions_in_round[number] = [position for position in range(start, round_ends[number]) if position in drawn]

    for has_gates, group in groupby(rounds, lambda number: bool(positions_in_round[number])):
        numbers = list(group)
        if has_gates:
            for number in numbers:
                heading = AT_THE_END if number > compiled.round_count else str(number)
                sections.append(_Section(heading, positions_in_round[number]))
        elif numbers[0] <= compiled.round_count:
            heading = f"{numbers[0]}–{numbers[-1]}" if len(numbers) > 1 else str(numbers[0])
            sections.append(_Section(heading, []))
    return sections


def _named_holdings(compiled: CompiledProtocol) -> list[_NamedHolding]:
    """Each holding with the program's name for it, or with the compiler's if the circuit is from files.

    The qubits of a register are numbered, as in R[0] and R[1].
    """
    holdings = compiled.layout.holdings
    names = display_names(compiled.compilation) if isinstance(compiled.compilation, Compilation) else {}
    register_sizes = Counter((holding.party, holding.name) for holding in holdings)
    next_index = Counter[RegisterKey]()
    named = []
    for holding in holdings:
        register = holding.party, holding.name
        name = escaped(names.get(register, holding.name), 12)
        if register_sizes[register] > 1:
            name += f"[{next_index[register]}]"
        next_index[register] += 1
        named.append(_NamedHolding(holding, name))
    return named
