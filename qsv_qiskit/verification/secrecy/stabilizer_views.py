"""Views of a Clifford circuit, as stabilizer states. They are compared exactly, at any size.

In one circuit every branch has the same messages in the same forms, and only the numbers in them vary. So two views
whose forms differ are at the distance 1. Otherwise each binary digit of those numbers is a *parity*, an XOR of fair
coins, and the distance follows from the parities and the qubits (simulation/stabilizer/distance.py).
"""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple, Self

from ...compiler.compiled import CompiledProtocol
from ...compiler.trace import released_error
from ...party.logic import FALSE, TRUE
from ...party.measured_numbers import number_of
from ...party.transcript import SightKind
from ...results.decoder import NumberRef, Ref
from ...simulation.actions import Listing
from ...simulation.stabilizer.affine import FinalParities, NotAffineError
from ...simulation.stabilizer.distance import Difference, Subsystem, difference_of
from ...simulation.stabilizer.parities import as_parities
from .views import Exposure, MemberView, Occasion, Separation, joined, texts_by_occasion

_CERTAINTY_OF_BITS = {0: "always 0", 1: "always 1", None: "a fair coin"}
_CERTAINTY_OF_SIGN = {0: "always +1", 1: "always −1", None: "a fair coin"}


class _Digit(NamedTuple):
    """Which bit of a view a parity is."""

    number: int
    """The index of its number among all in the view."""
    place: int
    """Its place in that number, where 0 is the lowest."""


class StabilizerView:
    """A coalition's view of one case after one round. It raises NotAffineError unless all in it is Clifford."""

    unexplored = 0.0

    def __init__(self, program: CompiledProtocol, listing: Listing, members: Sequence[int]) -> None:
        """Find the parities of a watched program, whose parsed circuit is `listing`."""
        self._network = program.network
        self._qubits = program.layout.returned
        self._circuit = FinalParities(listing, program.num_clbits, self._qubits)
        if any(self._circuit.clbits[clbit] for clbit in program.layout.released):
            raise released_error()
        decoder = program.decoder
        parities = as_parities(decoder.logic, [FALSE, TRUE, *decoder.literals], self._circuit.clbits.__getitem__)
        known = {literal: parity for literal, parity in parities.items() if parity is not None}
        if len(known) < len(parities):
            raise NotAffineError("the coalition gets a bit that is no XOR of measured bits")

        self._members = [
            MemberView(party, "", 0, decoder.outputs[party].sights, decoder.outputs[party].numbers) for party in members
        ]
        numbers = [number for member in self._members for number in member.numbers]
        self._digits = [[known[literal] for literal in _literals_of(number)] for number in numbers]
        """For each number in the view, the parities of its digits."""
        self.exposure = Exposure()
        for member in self._members:
            self.exposure.add(member)

    def separation_from(self, other: Self) -> Separation:
        """Compare with the view of another case after the same round."""
        if not self._has_the_forms_of(other):
            return Separation(1.0, is_real=True)
        _, difference = self._compared_with(other)
        return Separation(0.0) if difference is None else Separation(difference.distance, is_real=True)

    def what_differs_from(self, other: Self) -> str:
        """Name a message whose form differs, or else some bits and qubits that differ when they are taken together."""
        if not self._has_the_forms_of(other):
            return self._on_forms(other)
        digits, difference = self._compared_with(other)
        assert difference is not None
        clauses = self._clauses_on([digits[bit] for bit in difference.bits])
        holders = [member.party for member in self._members for _ in range(member.sights.qubit_count)]
        for qubit, letter in difference.letters.items():
            number = qubit - holders.index(holders[qubit]) + 1
            clauses.append(f"{letter} on qubit {number} of those at party {self._network.names[holders[qubit]]!r}")
        if difference.letters:
            subject = "The product of these, with ±1 for a bit,"
            first, second = (_CERTAINTY_OF_SIGN[value] for value in difference.values)
        else:
            subject = "The bit marked ★" if len(difference.bits) == 1 else "The XOR of the bits marked ★"
            first, second = (_CERTAINTY_OF_BITS[value] for value in difference.values)
        return f"{subject} is {first} in the first case and {second} in the second: {joined(clauses)}."

    def _has_the_forms_of(self, other: Self) -> bool:
        return [member.sights for member in self._members] == [member.sights for member in other._members]

    def _compared_with(self, other: Self) -> tuple[list[_Digit], Difference | None]:
        """The bits that are compared, and how the views differ. A bit that repeats another in both is left out."""
        digit_of_parities: dict[tuple[int, int], _Digit] = {}
        for number, (mine, theirs) in enumerate(zip(self._digits, other._digits, strict=True)):
            for place, parities in enumerate(zip_longest(mine, theirs, fillvalue=0)):
                digit_of_parities.setdefault(parities, _Digit(number, place))
        first = Subsystem(self._circuit, [mine for mine, _ in digit_of_parities], self._qubits)
        second = Subsystem(other._circuit, [theirs for _, theirs in digit_of_parities], other._qubits)
        return list(digit_of_parities.values()), difference_of(first, second)

    def _clauses_on(self, digits: Sequence[_Digit]) -> list[str]:
        """A clause for each message or draw that holds some of these digits, in which they are marked."""
        marks = ["?"] * len(self._digits)
        for number, place in digits:
            is_one_bit = place == 0 and len(self._digits[number]) == 1
            marks[number] = marks[number].strip("?") + ("★" if is_one_bit else f"★[{place}]")
        texts = self._texts_with(marks)
        unmarked = self._texts_with(["?"] * len(marks))
        return [occasion.told(self._network, text) for occasion, text in texts.items() if text != unmarked[occasion]]

    def _on_forms(self, other: Self) -> str:
        """Name the first occasion at which the two views have different forms."""
        mine = self._texts_with(["?"] * len(self._digits))
        theirs = other._texts_with(["?"] * len(other._digits))
        occasions = [occasion for occasion in mine | theirs if mine.get(occasion) != theirs.get(occasion)]
        if not any(occasion.kind is SightKind.MESSAGE for occasion in occasions):
            # A member has acted on a number that is a constant in each case.
            mine = self._texts_with(self._constants())
            theirs = other._texts_with(other._constants())
            occasions = [occasion for occasion in mine | theirs if mine.get(occasion) != theirs.get(occasion)]
        occasion = min(occasions, key=Occasion.order)
        first, second = (occasion.told(self._network, texts.get(occasion)) for texts in (mine, theirs))
        return f"In the first case {first}, and in the second {second}."

    def _constants(self) -> list[str]:
        """The text of each number that is the same in all branches, and a question mark for any other."""
        return [str(number_of(digits)) if max(digits) <= 1 else "?" for digits in self._digits]

    def _texts_with(self, marks: Sequence[str]) -> dict[Occasion, str]:
        """All that the coalition has seen, with these marks in place of the numbers."""
        remaining = iter(marks)
        marked = [member._replace(numbers=tuple(next(remaining) for _ in member.numbers)) for member in self._members]
        return texts_by_occasion(marked)


def _literals_of(number: object) -> list[int]:
    """The binary digits of a number in a decoder's outputs, lowest first. The literal of a known bit is its value."""
    if isinstance(number, Ref):
        return [number.literal]
    if isinstance(number, NumberRef):
        return [bit.literal for bit in number.bits]
    assert isinstance(number, int)
    return [int(digit) for digit in reversed(f"{number:b}")]
