"""A quantum state as a product of sparse factors.

A gate merges the factors that it touches, and a measurement splits its qubit off. A qubit in a basis state
belongs to no factor, so it costs nothing and merges nothing as a control.
"""

from collections.abc import Sequence
from functools import cached_property

from .actions import GateMatrix
from .events import TooLargeError

_CANCELLED = 1e-12


class Factor:
    """Bit w of a string is the wire w. The lists are replaced, never changed, so that copies may share them."""

    __slots__ = ("amplitudes", "strings", "wires")

    def __init__(self, strings: list[int], amplitudes: list[complex], wires: set[int]) -> None:
        self.strings, self.amplitudes, self.wires = strings, amplitudes, wires


class PlacedMatrix:
    """A matrix on some wires."""

    def __init__(self, matrix: GateMatrix, wires: tuple[int, ...]) -> None:
        self.columns, self.wires = matrix.columns, wires
        self.mask = sum([1 << wire for wire in wires])
        self.widest = matrix.widest

    @cached_property
    def moves(self) -> dict[int, list[tuple[int, complex]]]:
        """For each content of the wires: the bits to flip for each term that it becomes, and that term's factor."""
        patterns = [0]
        for wire in self.wires:
            patterns += [pattern | 1 << wire for pattern in patterns]
        return {
            before: [(before ^ patterns[row], entry) for row, entry in column]
            for before, column in zip(patterns, self.columns, strict=True)
        }


class ProductState:
    __slots__ = ("factors", "most_terms", "peak", "values")

    def __init__(self, most_terms: int) -> None:
        self.factors: list[Factor | None] = []
        self.values = bytearray()
        """Of the wires that are in no factor."""
        self.most_terms = most_terms
        self.peak = 1

    def widen(self, wires: int) -> None:
        self.factors += [None] * (wires - len(self.factors))
        self.values += bytes(len(self.factors) - len(self.values))

    def copy(self) -> "ProductState":
        other = ProductState(self.most_terms)
        copies = {each: each and Factor(each.strings, each.amplitudes, set(each.wires)) for each in set(self.factors)}
        other.factors, other.values = list(map(copies.__getitem__, self.factors)), self.values.copy()
        return other

    def flip(self, controls: Sequence[int], target: int) -> None:
        """X on `target` where all `controls` are 1."""
        factors, needed, factor = self.factors, 0, None
        for wire in controls:
            if factors[wire] is None and not self.values[wire]:
                return
        for wire in controls:
            if (own := factors[wire]) is not None:
                needed |= 1 << wire
                factor = own if factor is None or factor is own else self._merged(factor, own)
        if factor is None:
            if (factor := factors[target]) is None:
                self.values[target] ^= 1
                return
        elif factors[target] is not factor:
            factor = self._joined(factor, target)
        bit = 1 << target
        factor.strings = [string ^ bit if string & needed == needed else string for string in factor.strings]

    def apply(self, gate: PlacedMatrix) -> None:
        factors = self.factors
        factor = next((each for wire in gate.wires if (each := factors[wire]) is not None), None) or Factor(
            [0], [1], set()
        )
        for wire in gate.wires:
            if factors[wire] is not factor:
                factor = self._joined(factor, wire)
        mask, moves, strings = gate.mask, gate.moves, factor.strings
        if gate.widest == 1:
            chosen = [moves[string & mask][0] for string in strings]
            factor.strings = [string ^ move[0] for string, move in zip(strings, chosen, strict=True)]
            factor.amplitudes = [old * move[1] for old, move in zip(factor.amplitudes, chosen, strict=True)]
        else:
            if len(strings) * gate.widest > self.most_terms:
                self._check(len({string & ~mask for string in strings}) * gate.widest)
            terms: dict[int, complex] = {}
            for string, amplitude in zip(strings, factor.amplitudes, strict=True):
                for flipped, entry in moves[string & mask]:
                    new = string ^ flipped
                    terms[new] = terms[new] + amplitude * entry if new in terms else amplitude * entry
            if min(map(abs, terms.values())) < _CANCELLED:
                terms = {string: amplitude for string, amplitude in terms.items() if abs(amplitude) >= _CANCELLED}
            factor.strings, factor.amplitudes = list(terms), list(terms.values())
            if len(terms) > self.peak:
                self._check(len(terms))
        if len(factor.strings) == 1:
            self._dissolve(factor)

    def chance_of(self, wire: int, outcome: int) -> float:
        """Exactly 0 or 1 if the outcome is certain."""
        if (factor := self.factors[wire]) is None:
            return int(self.values[wire] == outcome)
        bit, zero, one = 1 << wire, 0.0, 0.0
        for string, amplitude in zip(factor.strings, factor.amplitudes, strict=True):
            if string & bit:
                one += abs(amplitude) ** 2
            else:
                zero += abs(amplitude) ** 2
        return (one if outcome else zero) / (zero + one)

    def collapse(self, wire: int, outcome: int, chance: float) -> None:
        """Keep the terms with this outcome, which had this chance, and return the wire to |0⟩."""
        factor, self.values[wire] = self.factors[wire], 0
        if factor is None:
            return
        self.factors[wire] = None
        factor.wires.remove(wire)
        bit, scale = 1 << wire, chance**-0.5
        found, strings = bit * outcome, factor.strings
        factor.strings = [string ^ found for string in strings if string & bit == found]
        if len(factor.strings) < len(strings):
            pairs = zip(strings, factor.amplitudes, strict=True)
            factor.amplitudes = [amplitude * scale for string, amplitude in pairs if string & bit == found]
            if len(factor.strings) == 1:
                self._dissolve(factor)

    def _joined(self, factor: Factor, wire: int) -> Factor:
        if (other := self.factors[wire]) is not None:
            return self._merged(factor, other)
        self.factors[wire] = factor
        factor.wires.add(wire)
        if self.values[wire]:
            factor.strings = [string | 1 << wire for string in factor.strings]
        return factor

    def _merged(self, first: Factor, second: Factor) -> Factor:
        if len(first.wires) < len(second.wires):
            first, second = second, first
        self._check(len(first.strings) * len(second.strings))
        first.strings = [a | b for a in first.strings for b in second.strings]
        first.amplitudes = [a * b for a in first.amplitudes for b in second.amplitudes]
        first.wires |= second.wires
        for wire in second.wires:
            self.factors[wire] = first
        return first

    def _dissolve(self, factor: Factor) -> None:
        (string,) = factor.strings
        for wire in factor.wires:
            self.factors[wire], self.values[wire] = None, string >> wire & 1

    def _check(self, terms: int) -> None:
        if terms > self.most_terms:
            raise TooLargeError(f"The state has outgrown the sparse simulator's limit of {self.most_terms:,} terms.")
        self.peak = max(self.peak, terms)
