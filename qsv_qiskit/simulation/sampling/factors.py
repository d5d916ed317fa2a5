"""The quantum states of a batch of shots, each as a product of sparse factors.

A gate merges the factors that it touches, and a measurement splits its wire off. A wire that is in a basis state in
every shot belongs to no factor, so it costs little and merges nothing as a control.
"""

from collections.abc import Sequence

import numpy as np

from ..events import TooLargeError
from .placed import Integers, PlacedChoices
from .terms import NO_CHOICE, Bools, Factor, Reals

Mask = Bools | bool
"""A truth value for each shot, or one for all."""

TERMS_PER_BATCH = 1 << 18
"""Of one factor in all its versions. Beyond that a batch is split, which bounds the memory and suits the caches."""
_WORTH_KEEPING_APART = 64


class SplitBatchError(Exception):
    """The shots in `mask` and the others should take this step separately. Their states have not changed."""

    def __init__(self, mask: Bools) -> None:
        self.mask = mask


def simplest(mask: Bools) -> Mask:
    ones = np.count_nonzero(mask)
    return mask if 0 < ones < len(mask) else bool(ones)


def both(first: Mask, second: Mask) -> Mask:
    if isinstance(first, bool):
        return first and second
    return second and first if isinstance(second, bool) else simplest(first & second)


class States:
    def __init__(self, shots: int, most_terms: int) -> None:
        self.shots, self.most_terms = shots, most_terms
        self.factors: dict[int, Factor] = {}
        self.values: dict[int, Mask] = {}
        """Of the wires that are in no factor. One that is in neither is in |0⟩."""
        self.peak = 1
        """The most terms that one factor has had in one shot."""

    def of_shots(self, shots: Integers) -> "States":
        """A copy for these shots, which may repeat."""
        copy = States(len(shots), self.most_terms)
        copy.values = {wire: picked(value, shots) for wire, value in self.values.items()}
        for factor in dict.fromkeys(self.factors.values()):
            copy.factors.update(dict.fromkeys(factor.wires, own := factor.of_shots(shots)))
            copy._dissolve_if_plain(own)
        return copy

    def flip(self, controls: Sequence[int], target: int, when: Mask = True) -> None:
        """X on `target` where all `controls` are 1."""
        factors, values, quantum = self.factors, self.values, []
        for wire in controls:
            if wire in factors:
                quantum.append(wire)
            elif (when := both(when, values.get(wire, False))) is False:
                return
        factor = factors.get(target)
        if quantum or factor is not None:
            if factor is None or not factor.wires.issuperset(quantum):
                factor = self.join([*quantum, target], when)
            factor.flip(quantum, target, None if isinstance(when, bool) else when)
        else:
            values[target] = values.get(target, False) ^ when

    def apply(
        self, gate: PlacedChoices, choice: Integers | int = 0, is_drawn: bool = False, normalises: bool = False
    ) -> None:
        """`choice` says which matrix each shot takes. Unless the matrices are unitary, `normalises` must be set.

        If the choice `is_drawn`, the batch is not split: to draw it again would bias it.
        """
        choices = gate.choices
        if choices.is_monomial and self.factors.keys().isdisjoint(gate.wires):
            self._move_plain(gate, choice)
            return
        may_split = not is_drawn
        factor = self.join(gate.wires, True if isinstance(choice, int) else choice != NO_CHOICE, may_split)
        if not isinstance(choice, int):
            count = len(choices.matrices) + 1
            if may_split and factor.of_shot is not None and len(factor) * min(count, self.shots) > 4 * TERMS_PER_BATCH:
                self._split_if_mixed(choice > (choice.min() + choice.max()) // 2)
            choice = factor.parted(choice - NO_CHOICE, count) + NO_CHOICE
        if choices.is_monomial:
            factor.move(gate, choice)
        else:
            leaders, group = factor.groups(gate)
            self._check_room(factor, leaders, choices.size, choices.widest, may_split)
            factor.mix(gate, choice, leaders, group)
            if len(factor) > self.peak:
                self.peak = max(self.peak, int(factor.sizes().max()))
        if normalises:
            factor.normalise()
        self._dissolve_if_plain(factor)

    def chances(self, wire: int, outcome: bool) -> Reals:
        """Of this outcome, for each shot."""
        if (factor := self.factors.get(wire)) is None:
            return np.array(self.values.get(wire, False) == outcome, float)
        weights = factor.weights(factor.bits(wire))
        return factor.by_shot(weights[int(outcome) :: 2] / (weights[::2] + weights[1::2]))

    def collapse(self, wire: int, outcomes: Mask) -> None:
        """Keep what has these outcomes, and return the wire to |0⟩."""
        self.values.pop(wire, None)
        if (factor := self.factors.pop(wire, None)) is not None:
            factor.collapse(wire, outcomes)
            self._dissolve_if_plain(factor)

    def damp(self, wire: int, jumps: Bools, strength: Reals | float) -> None:
        """In the shots that jump, |1⟩ falls to |0⟩. In the others, that it did not makes it less likely."""
        if (factor := self.factors.get(wire)) is None:
            self.values[wire] = both(self.values.get(wire, False), simplest(~jumps))
            return
        if isinstance(strength, float):
            falls, left = factor.parted(jumps, 2).astype(bool), np.full(factor.versions, 1 - strength)
        else:
            shots = factor.parted(np.arange(self.shots), self.shots)
            falls, left = jumps[shots], 1 - strength[shots]
        factor.damp(wire, falls, left)
        self._dissolve_if_plain(factor)

    def densities(self, gate: PlacedChoices, shots: Integers) -> np.ndarray:
        """The density matrix of the gate's wires in each of these shots."""
        factor = self.join(gate.wires, True, may_split=False).of_shots(shots)
        leaders, group = factor.groups(gate)
        vectors, firsts = factor.vectors(gate, len(leaders), group), np.arange(factor.versions)
        outer = vectors[:, :, None] * vectors[:, None, :].conj()
        return factor.by_shot(np.add.reduceat(outer, np.searchsorted(factor.version[leaders], firsts)))

    def differences(self) -> list[np.ndarray]:
        """Shots that have equal entries in all of these have the same state."""
        versions = [factor.by_shot(np.arange(factor.versions)) for factor in dict.fromkeys(self.factors.values())]
        return [*versions, *(value for value in self.values.values() if not isinstance(value, bool))]

    def split_if_full(self, wire: int, each_shot_apart: bool = False) -> None:
        """Before a random step, which may part the versions of this wire's factor."""
        if (factor := self.factors.get(wire)) is None:
            return
        if len(factor) > TERMS_PER_BATCH:
            self._split_in_halves(factor)
        if each_shot_apart and factor.by_shot(factor.sizes()).sum() > TERMS_PER_BATCH:
            self._split_if_mixed(np.arange(self.shots) < self.shots // 2)

    def _move_plain(self, gate: PlacedChoices, choice: Integers | int) -> None:
        before = sum(self.values.get(wire, False) * (1 << place) for place, wire in enumerate(gate.wires))
        after = np.where(np.equal(choice, NO_CHOICE), before, gate.choices.rows[choice * gate.choices.size + before])
        for place, wire in enumerate(gate.wires):
            self.values[wire] = simplest((after >> place & 1).astype(bool).reshape(-1))

    def join(self, wires: Sequence[int], when: Mask, may_split: bool = True) -> Factor:
        """The one factor that has all these wires."""
        factors, factor = self.factors, None
        for wire in wires:
            if (own := factors.get(wire)) is not None and own is not factor:
                factor = own if factor is None else self._merged(factor, own, when, may_split)
        factor = Factor.empty(self.shots) if factor is None else factor
        for wire in wires:
            if wire not in factors:
                factors[wire] = factor
                factor.add_wire(wire)
                if (value := self.values.pop(wire, False)) is not False:
                    factor.flip((), wire, None if isinstance(value, bool) else value)
        return factor

    def _merged(self, first: Factor, second: Factor, when: Mask, may_split: bool) -> Factor:
        if len(first.wires) < len(second.wires):
            first, second = second, first
        mine, theirs, of_shot = first.pairs_with(second)
        sizes = first.sizes()[mine] * second.sizes()[theirs]
        largest = int(sizes.max())
        if may_split and largest > _WORTH_KEEPING_APART:  # Shots that need no merging are spared it.
            for mask in (when, *(each.by_shot(each.sizes() == 1) for each in (first, second))):
                self._split_if_mixed(mask)
        if may_split and sizes.sum() > TERMS_PER_BATCH:
            self._split_if_mixed((np.arange(self.shots) if of_shot is None else of_shot) < len(mine) // 2)
        self._check(largest)
        self.peak = max(self.peak, largest)
        first.absorb(second, mine, theirs, of_shot)
        self.factors.update(dict.fromkeys(second.wires, first))
        return first

    def _check_room(self, factor: Factor, leaders: Integers, size: int, widest: int, may_split: bool) -> None:
        if may_split and len(leaders) * size > 2 * TERMS_PER_BATCH:
            self._split_in_halves(factor)
        if len(leaders) * size > self.most_terms:
            # Each group is worked on as a full vector, of which an entry takes an eighth of a term's memory.
            self._check(int(np.bincount(factor.version[leaders]).max()) * max(widest, size // 8))

    def _check(self, terms: int) -> None:
        if terms > self.most_terms:
            raise TooLargeError(f"The state has outgrown the sparse simulator's limit of {self.most_terms:,} terms.")

    def _split_in_halves(self, factor: Factor) -> None:
        self._split_if_mixed(factor.by_shot(np.arange(factor.versions) < factor.versions // 2))

    @staticmethod
    def _split_if_mixed(mask: Mask) -> None:
        if not isinstance(mask, bool) and not isinstance(simplest(mask), bool):
            raise SplitBatchError(mask)

    def _dissolve_if_plain(self, factor: Factor) -> None:
        if len(factor) == factor.versions:
            for wire in factor.wires:
                del self.factors[wire]
                value = simplest(factor.bits(wire).astype(bool))
                self.values[wire] = value if isinstance(value, bool) else factor.by_shot(value)


def picked(mask: Mask, shots: Integers) -> Mask:
    return mask if isinstance(mask, bool) else simplest(mask[shots])
