"""The quantum states of a batch of shots, each as a product of sparse factors.

A *factor* is the joint state of some *axes*, which are the qubits' places in the basis strings. A gate merges the
factors that it touches, and a measurement takes its axis out again. An axis that is in a basis state in every shot
belongs to no factor, so it costs little and merges nothing as a control. Ten Bell pairs are thus ten factors of 2
terms, and not one state of 1,024.

Within a factor, the shots that have the same state share one *version* of it, which is a list of *terms*: basis
strings with their amplitudes (see `terms`). A *mask* is a bool for each shot, or one for all. A gate comes as a choice
of matrices, of which each shot takes one. They are *monomial* if each takes a basis state to a basis state.
"""

from collections.abc import Sequence

import numpy as np

from ...support.errors import TooLargeError
from ..arrays import Bools, Complex, Integers, Reals
from .masks import Mask, both, mask_of_shots, simplest
from .matrices import MatrixChoices, PlacedMatrices
from .terms import NO_CHOICE, Factor

TERMS_PER_BATCH = 1 << 18
"""The terms of one factor, in all its versions, beyond which a batch is split. That bounds memory and suits caches."""
_TERMS_WORTH_A_SPLIT = 64
"""If a merge would give a shot more terms than this, the shots that do not need it are split off first."""
_ENTRIES_PER_TERM = 8
"""So many entries of a dense vector take the memory of one term."""


class SplitBatchError(Exception):
    """The shots in `mask` and the others should take this operation separately. Their states have not changed."""

    def __init__(self, mask: Bools) -> None:
        self.mask = mask


class States:
    """The state of each shot of a batch. A method that may split the batch raises `SplitBatchError` to ask for that."""

    def __init__(self, shots: int, most_terms: int) -> None:
        """All axes start in |0⟩. A factor with more than `most_terms` terms in one shot raises TooLargeError."""
        self.shots = shots
        self.most_terms = most_terms
        self.factors: dict[int, Factor] = {}
        """The factor of each axis that has one."""
        self.basis_values: dict[int, Mask] = {}
        """For the axes that are in no factor, the shots in which they are |1⟩. An axis in neither mapping is |0⟩."""
        self.peak_terms = 1
        """The most terms that one factor has had in one shot."""

    def of_shots(self, shots: Integers) -> "States":
        """A copy with the states of these shots, which may repeat."""
        states = States(len(shots), self.most_terms)
        states.basis_values = {axis: mask_of_shots(value, shots) for axis, value in self.basis_values.items()}
        for factor in self._distinct_factors():
            copy = factor.of_shots(shots)
            states.factors.update(dict.fromkeys(factor.axes, copy))
            states._dissolve_if_basis_state(copy)
        return states

    def flip(self, controls: Sequence[int], target: int, when: Mask = True) -> None:
        """Apply X to `target` where all `controls` are 1, in the shots `when`."""
        factors = self.factors
        quantum_controls = []
        for axis in controls:
            if axis in factors:
                quantum_controls.append(axis)
                continue
            when = both(when, self.basis_values.get(axis, False))
            if when is False:
                return
        factor = factors.get(target)
        if factor is None and not quantum_controls:
            self.basis_values[target] = self.basis_values.get(target, False) ^ when
            return
        if factor is None or not factor.axes.issuperset(quantum_controls):
            factor = self.join([*quantum_controls, target], when)
        factor.flip(quantum_controls, target, None if isinstance(when, bool) else when)

    def apply(
        self, gate: PlacedMatrices, choice: Integers | int = 0, may_split: bool = True, must_normalise: bool = False
    ) -> None:
        """Apply to each shot the matrix that its `choice` names, or none for NO_CHOICE. An int is the choice of all.

        A choice that was drawn at random must not split the batch. Matrices that are not unitary need `must_normalise`.
        """
        choices = gate.choices
        if choices.is_monomial and self.factors.keys().isdisjoint(gate.axes):
            self._permute_basis_values(gate, choice)
            return
        if isinstance(choice, int):
            factor = self.join(gate.axes, True, may_split)
        else:
            factor = self.join(gate.axes, choice != NO_CHOICE, may_split)
            choice = self._choice_of_versions(factor, choice, choices, may_split)
        if choices.is_monomial:
            factor.apply_monomial(gate, choice)
        else:
            self._apply_dense(factor, gate, choice, may_split)
        if must_normalise:
            factor.normalise()
        self._dissolve_if_basis_state(factor)

    def chances(self, axis: int, outcome: bool) -> Reals:
        """Each shot's chance that a measurement of the axis gives this outcome."""
        factor = self.factors.get(axis)
        if factor is None:
            return np.array(self.basis_values.get(axis, False) == outcome, float)
        zeros, ones = factor.weights_of_outcomes(axis)
        return factor.by_shot((ones if outcome else zeros) / (zeros + ones))

    def collapse(self, axis: int, outcomes: Mask) -> None:
        """Keep the part of each shot's state that has its outcome, and return the axis to |0⟩."""
        self.basis_values.pop(axis, None)
        factor = self.factors.pop(axis, None)
        if factor is not None:
            factor.collapse(axis, outcomes)
            self._dissolve_if_basis_state(factor)

    def damp(self, axis: int, jumps: Bools, strength: Reals | float) -> None:
        """Apply amplitude damping. In the shots that jump, |1⟩ falls to |0⟩; in the others it becomes less likely."""
        factor = self.factors.get(axis)
        if factor is None:
            self.basis_values[axis] = both(self.basis_values.get(axis, False), simplest(~jumps))
            return
        if isinstance(strength, float):
            version_jumps = factor.split_versions(jumps, 2).astype(bool)
            surviving_share = np.full(factor.version_count, 1 - strength)
        else:  # Each shot has a strength of its own, and so needs a version of its own.
            shot_of_version = factor.split_versions(np.arange(self.shots), self.shots)
            version_jumps = jumps[shot_of_version]
            surviving_share = 1 - strength[shot_of_version]
        factor.damp(axis, version_jumps, surviving_share)
        self._dissolve_if_basis_state(factor)

    def densities(self, gate: PlacedMatrices, shots: Integers) -> Complex:
        """The reduced density matrix of the gate's axes in each of these shots."""
        factor = self.join(gate.axes, True, may_split=False).of_shots(shots)
        blocks = factor.blocks(gate)
        vectors = factor.block_vectors(gate, blocks)
        outer_products = vectors[:, :, None] * vectors[:, None, :].conj()
        version_of_block = factor.version_of_term[blocks.first_terms]
        first_block_of_version = np.searchsorted(version_of_block, np.arange(factor.version_count))
        return factor.by_shot(np.add.reduceat(outer_products, first_block_of_version))

    def distinguishing_columns(self) -> list[np.ndarray]:
        """Arrays with an entry for each shot, such that shots which agree in all of them have the same state."""
        versions = [factor.version_by_shot() for factor in self._distinct_factors()]
        mixed_values = [value for value in self.basis_values.values() if not isinstance(value, bool)]
        return [*versions, *mixed_values]

    def split_if_full(self, axis: int, each_shot_apart: bool = False) -> None:
        """Split the batch if the axis's factor has no room for the new versions that a random draw may need.

        With `each_shot_apart`, there must be room for every shot to have a version of its own.
        """
        factor = self.factors.get(axis)
        if factor is None:
            return
        if len(factor) > TERMS_PER_BATCH:
            _split_versions_in_halves(factor)
        if each_shot_apart and factor.by_shot(factor.term_counts()).sum() > TERMS_PER_BATCH:
            _split_unless_uniform(np.arange(self.shots) < self.shots // 2)

    def join(self, axes: Sequence[int], when: Mask, may_split: bool = True) -> Factor:
        """Bring these axes into one factor, and return it. Only the shots `when` need that, so others may split off."""
        factors = self.factors
        joint = None
        for axis in axes:
            factor = factors.get(axis)
            if factor is not None and factor is not joint:
                joint = factor if joint is None else self._merge(joint, factor, when, may_split)
        if joint is None:
            joint = Factor.empty(self.shots)
        for axis in axes:
            if axis not in factors:
                factors[axis] = joint
                joint.add_axis(axis)
                value = self.basis_values.pop(axis, False)
                if value is not False:
                    joint.flip((), axis, None if isinstance(value, bool) else value)
        return joint

    def _distinct_factors(self) -> list[Factor]:
        return list(dict.fromkeys(self.factors.values()))

    def _permute_basis_values(self, gate: PlacedMatrices, choice: Integers | int) -> None:
        """Apply monomial matrices to axes that are in no factor. Their phase is global, and so is dropped."""
        old_contents = sum(self.basis_values.get(axis, False) * (1 << place) for place, axis in enumerate(gate.axes))
        permuted = gate.choices.new_contents[choice * gate.choices.size + old_contents]
        new_contents = np.where(np.equal(choice, NO_CHOICE), old_contents, permuted)
        for place, axis in enumerate(gate.axes):
            bits = new_contents >> place & 1
            self.basis_values[axis] = simplest(bits.astype(bool).reshape(-1))

    def _choice_of_versions(
        self, factor: Factor, choice_of_shot: Integers, choices: MatrixChoices, may_split: bool
    ) -> Integers:
        """Give shots with different choices different versions of the factor, and return each version's choice."""
        option_count = len(choices.matrices) + 1  # NO_CHOICE is an option too.
        most_terms_after = len(factor) * min(option_count, self.shots)
        if may_split and factor.version_of_shot is not None and most_terms_after > 4 * TERMS_PER_BATCH:
            middle = (choice_of_shot.min() + choice_of_shot.max()) // 2
            _split_unless_uniform(choice_of_shot > middle)
        # Keys count from 0, and choices from NO_CHOICE.
        return factor.split_versions(choice_of_shot - NO_CHOICE, option_count) + NO_CHOICE

    def _apply_dense(self, factor: Factor, gate: PlacedMatrices, choice: Integers | int, may_split: bool) -> None:
        """Apply matrices that are not monomial, after checking that there is room for the new terms."""
        blocks = factor.blocks(gate)
        size = gate.choices.size
        dense_entries = len(blocks.first_terms) * size
        if may_split and dense_entries > 2 * TERMS_PER_BATCH:
            _split_versions_in_halves(factor)
        if dense_entries > self.most_terms:
            most_blocks_in_a_shot = int(np.bincount(factor.version_of_term[blocks.first_terms]).max())
            terms_per_block = max(gate.choices.most_per_column, size // _ENTRIES_PER_TERM)
            self._check_limit(most_blocks_in_a_shot * terms_per_block)
        factor.apply_dense(gate, choice, blocks)
        if len(factor) > self.peak_terms:
            self.peak_terms = max(self.peak_terms, int(factor.term_counts().max()))

    def _merge(self, first: Factor, second: Factor, when: Mask, may_split: bool) -> Factor:
        """Replace two factors by their tensor product, and return it."""
        if len(first.axes) < len(second.axes):
            first, second = second, first
        pairs = first.version_pairs(second)
        term_counts = first.term_counts()[pairs.own] * second.term_counts()[pairs.other]
        most_terms = int(term_counts.max())
        if may_split and most_terms > _TERMS_WORTH_A_SPLIT:
            # Spare the shots that skip the gate, and those in which either factor is a basis state.
            _split_unless_uniform(when)
            _split_unless_uniform(first.by_shot(first.term_counts() == 1))
            _split_unless_uniform(second.by_shot(second.term_counts() == 1))
        if may_split and term_counts.sum() > TERMS_PER_BATCH:
            pair_of_shot = np.arange(self.shots) if pairs.of_shot is None else pairs.of_shot
            _split_unless_uniform(pair_of_shot < len(pairs.own) // 2)
        self._check_limit(most_terms)
        self.peak_terms = max(self.peak_terms, most_terms)
        first.absorb(second, pairs)
        self.factors.update(dict.fromkeys(second.axes, first))
        return first

    def _check_limit(self, terms: int) -> None:
        """Refuse a factor with so many terms in one shot, if that is over the limit."""
        if terms > self.most_terms:
            raise TooLargeError(f"The state has outgrown the sparse simulator's limit of {self.most_terms:,} terms.")

    def _dissolve_if_basis_state(self, factor: Factor) -> None:
        """If each version of a factor has a single term, drop the factor and keep its axes as basis values."""
        if len(factor) != factor.version_count:
            return
        for axis in factor.axes:
            del self.factors[axis]
            value_of_version = simplest(factor.bits(axis).astype(bool))
            if isinstance(value_of_version, bool):
                self.basis_values[axis] = value_of_version
            else:
                self.basis_values[axis] = factor.by_shot(value_of_version)


def _split_versions_in_halves(factor: Factor) -> None:
    """Split the batch into the shots with the first half of a factor's versions and the rest, if it has several."""
    is_in_first_half = np.arange(factor.version_count) < factor.version_count // 2
    _split_unless_uniform(factor.by_shot(is_in_first_half))


def _split_unless_uniform(mask: Mask) -> None:
    """Ask for the batch to be split by this mask, unless all shots are on one side of it."""
    if not isinstance(mask, bool) and not isinstance(simplest(mask), bool):
        raise SplitBatchError(mask)
