"""A *branch* is one combination of outcomes, and a *group* is the branches that a circuit can no longer tell apart.

A group's density matrix gives exact chances, but would hide a fault in a branch of chance 2⁻¹⁰⁰. So a group also keeps
the normalised states of some real branches that span those of all its branches. Amplitudes are linear: one that
vanishes in these vanishes in all, however rare, and one that does not comes with its branch.

If 2¹⁰⁰ branches leave a qubit in |0⟩ and a single one leaves it in |1⟩, their group keeps two states, |0⟩ and |1⟩, each
with the outcomes of one branch that has it. A later measurement then shows that 1 is possible, and in which branch.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...support.errors import check_total
from ..arrays import Complex
from .columns import SURELY_ROUNDING, check_walk_fits, mask_of

TOLERANCE = 1e-9
"""An amplitude below this, in a normalised branch, counts as zero."""

_MOST_COLUMNS_LEFT_ALONE = 8
"""To find a spanning set among so few columns would cost more than it saves."""


class Record(NamedTuple):
    """A branch's outcomes, as a chain: the values that its latest measurement wrote, and the record before that."""

    earlier: "Record | None"
    clbits: Sequence[int]
    values: Sequence[int]


class BranchGroup(NamedTuple):
    """Some branches, as two matrices whose rows go with the basis `strings`."""

    strings: tuple[int, ...]
    mixture: Complex
    """The density matrix is this times its adjoint, and has the group's chance as its trace."""
    states: Complex
    """A column for each of the spanning branches, with its normalised state."""
    records: list[Record]
    """The outcomes of each of those branches."""

    @property
    def chance(self) -> float:
        return float(np.vdot(self.mixture, self.mixture).real)


class _Block(NamedTuple):
    """The rows of a group whose strings agree on all qubits but the held ones."""

    rows: list[int]
    indices: list[int]
    """For each row, the number that the held qubits spell."""


class HeldQubits(NamedTuple):
    """Some qubits of a group, with the others traced out. The first is the lowest bit of an index."""

    group: BranchGroup
    qubits: Sequence[int]

    @property
    def density(self) -> Complex:
        """Their density matrix, with the trace 1."""
        check_walk_fits(4 ** len(self.qubits), "Return fewer qubits.")
        dimension = 1 << len(self.qubits)
        density = np.zeros((dimension, dimension), complex)
        for rows, indices in self._blocks():
            amplitudes = self.group.mixture[rows]
            density[np.ix_(indices, indices)] += amplitudes @ amplitudes.conj().T
        if chance := self.group.chance:
            density /= chance
            check_total(float(np.trace(density).real), "The trace of a state")
        return density

    def factor(self) -> tuple[list[int], Complex]:
        """A matrix M for which M·M† is their density matrix, with the index of each row. Other rows would be 0."""
        blocks = list(self._blocks())
        row_of_index = {index: row for row, index in enumerate({index for block in blocks for index in block.indices})}
        width = self.group.mixture.shape[1]
        check_walk_fits(len(row_of_index) * len(blocks) * width)
        matrix = np.zeros((len(row_of_index), len(blocks), width), complex)
        for number, (rows, indices) in enumerate(blocks):
            matrix[[row_of_index[index] for index in indices], number] = self.group.mixture[rows]
        matrix /= np.linalg.norm(matrix) or 1.0
        return list(row_of_index), matrix.reshape(len(row_of_index), -1)

    def compared_with(self, target: Complex) -> tuple[float, float, Record]:
        """Compare the qubits with a pure state.

        Returns their mean fidelity; the largest amplitude that any spanning branch has outside the target; and the
        record of that branch.
        """
        group = self.group
        support = np.flatnonzero(target)
        weight_inside = 0.0
        weights_outside = np.zeros(len(group.records))
        for rows, indices in self._blocks():
            weight_inside += float(np.linalg.norm(target[indices].conj() @ group.mixture[rows])) ** 2
            # |state − overlap · target|² is summed term by term, since 1 minus a fidelity would lose all below 10⁻⁸.
            states = group.states[rows]
            overlaps = target[indices].conj() @ states
            differences = states - np.outer(target[indices], overlaps)
            weights_outside += (np.abs(differences) ** 2).sum(axis=0)
            target_beyond_block = target[np.setdiff1d(support, indices)]
            weights_outside += np.abs(overlaps) ** 2 * (np.abs(target_beyond_block) ** 2).sum()
        fidelity = weight_inside / group.chance if group.chance else 0.0
        worst = int(weights_outside.argmax())
        return fidelity, float(weights_outside[worst]) ** 0.5, group.records[worst]

    def _blocks(self) -> Iterable[_Block]:
        """One block for each value that the other qubits have. Different blocks do not interfere."""
        held_bits = mask_of(self.qubits)
        blocks: dict[int, _Block] = defaultdict(lambda: _Block([], []))
        for row, string in enumerate(self.group.strings):
            bits = [string >> qubit & 1 for qubit in self.qubits]
            block = blocks[string & ~held_bits]
            block.rows.append(row)
            block.indices.append(sum(bit << place for place, bit in enumerate(bits)))
        return blocks.values()


def faintest_share(groups: Sequence[BranchGroup]) -> float:
    """The least share of these groups' total chance that one of them has on one basis string.

    What has too small a share is lost in the rounding of their density matrix, however much it differs from the rest.
    """
    total = sum(group.chance for group in groups)
    faintest = total
    for group in groups:
        is_used = np.abs(group.states).max(axis=1) > SURELY_ROUNDING
        chances = (np.abs(group.mixture[is_used]) ** 2).sum(axis=1)
        faintest = chances.min(initial=faintest)
    return float(faintest / total) if total else 0.0


def merged(groups: list[BranchGroup]) -> BranchGroup:
    """One group with all these branches, on no more strings and columns than it needs."""
    if len(groups) == 1:
        return _without_unused_strings(groups[0])
    group = _without_unused_strings(_side_by_side(groups))
    if group.mixture.shape[1] > _MOST_COLUMNS_LEFT_ALONE:
        return _with_fewest_columns(group)
    return group


def _side_by_side(groups: list[BranchGroup]) -> BranchGroup:
    """One group with all the columns of these."""
    strings = groups[0].strings
    if any(group.strings != strings for group in groups):
        strings = tuple(sorted({string for group in groups for string in group.strings}))
        column_count = sum(2 * len(group.records) for group in groups)
        check_walk_fits(len(strings) * column_count)
        groups = [_on_strings(group, strings) for group in groups]
    mixture = np.concatenate([group.mixture for group in groups], axis=1)
    states = np.concatenate([group.states for group in groups], axis=1)
    records = [record for group in groups for record in group.records]
    return BranchGroup(strings, mixture, states, records)


def _on_strings(group: BranchGroup, strings: tuple[int, ...]) -> BranchGroup:
    """The same group on a longer list of strings, with zeros in the new rows."""
    row_of_string = {string: row for row, string in enumerate(strings)}
    rows = [row_of_string[string] for string in group.strings]

    def padded(matrix: Complex) -> Complex:
        result = np.zeros((len(strings), matrix.shape[1]), complex)
        result[rows] = matrix
        return result

    return BranchGroup(strings, padded(group.mixture), padded(group.states), group.records)


def _without_unused_strings(group: BranchGroup) -> BranchGroup:
    """The group without the strings on which all its spanning states are far below the tolerance."""
    if len(group.strings) <= 1:
        return group
    is_used = np.abs(group.states).max(axis=1) > TOLERANCE**1.5
    if is_used.all():
        return group
    strings = tuple(group.strings[row] for row in np.flatnonzero(is_used).tolist())
    return BranchGroup(strings, group.mixture[is_used], group.states[is_used], group.records)


def _with_fewest_columns(group: BranchGroup) -> BranchGroup:
    """The same group with only linearly independent states, and a mixture of no more columns than those."""
    from scipy.linalg import qr

    # With pivoting, QR lists the columns so that the first ones span all.
    triangle, column_order = qr(group.states, mode="r", pivoting=True, check_finite=False)
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > SURELY_ROUNDING)
    spanning = column_order[:rank]
    records = [group.records[column] for column in spanning]
    # The states span the mixture, so its rank is no higher.
    vectors, singular_values, _ = np.linalg.svd(group.mixture, full_matrices=False)
    mixture = (vectors * singular_values)[:, :rank]
    return BranchGroup(group.strings, mixture, group.states[:, spanning], records)
