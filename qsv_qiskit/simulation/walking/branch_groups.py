"""Branches whose measured bits the rest of a circuit cannot tell apart form a *group*.

Its density matrix gives exact chances, but would hide a fault in a branch of chance 2⁻¹⁰⁰. So a group also
keeps the normalised states of some real branches that span those of all its branches. Amplitudes are linear:
one that vanishes in these vanishes in all, however rare, and one that does not comes with its branch.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...support.errors import check_total
from ..actions import Action, Complex, mask_of
from .columns import SURELY_ROUNDING, Columns, check_walk_fits

TOLERANCE = 1e-9
"""An amplitude below this, in a normalised branch, counts as zero."""

_COLUMNS_LEFT_ALONE = 8


class Record(NamedTuple):
    """A branch's outcomes, as a chain."""

    earlier: "Record | None"
    clbits: Sequence[int]
    values: Sequence[int]


class BranchGroup(NamedTuple):
    strings: tuple[int, ...]
    mixture: Complex
    """The density matrix is this times its adjoint."""
    states: Complex
    records: list[Record]

    @property
    def chance(self) -> float:
        return float(np.vdot(self.mixture, self.mixture).real)


class HeldQubits(NamedTuple):
    """Some qubits of a group, the first of them lowest in an index."""

    group: BranchGroup
    qubits: Sequence[int]

    @property
    def density(self) -> Complex:
        """Normalised."""
        check_walk_fits(4 ** len(self.qubits), "Return fewer qubits.")
        mixture, density = self.group.mixture, np.zeros((1 << len(self.qubits),) * 2, complex)
        for rows, indices in self._blocks():
            density[np.ix_(indices, indices)] += mixture[rows] @ mixture[rows].conj().T
        if chance := self.group.chance:
            density /= chance
            check_total(float(np.trace(density).real), "The trace of a state")
        return density

    def compared_with(self, target: Complex) -> tuple[float, float, Record]:
        """The mean fidelity; and the largest amplitude outside the target in any spanning branch, with that branch."""
        group, support = self.group, np.flatnonzero(target)
        inside, outside = 0.0, np.zeros(len(group.records))
        for rows, indices in self._blocks():
            inside += float(np.linalg.norm(target[indices].conj() @ group.mixture[rows])) ** 2
            # It is summed term by term, since 1 minus a fidelity would lose all below 10⁻⁸.
            overlaps, states = target[indices].conj() @ group.states[rows], group.states[rows]
            outside += (np.abs(states - np.outer(target[indices], overlaps)) ** 2).sum(axis=0)
            outside += np.abs(overlaps) ** 2 * (np.abs(target[np.setdiff1d(support, indices)]) ** 2).sum()
        worst = int(outside.argmax())
        return inside / group.chance if group.chance else 0.0, float(outside[worst]) ** 0.5, group.records[worst]

    def _blocks(self) -> Iterator[list[list[int]]]:
        """For each value of the other qubits: the group's rows that have it, and their indices."""
        mask, rests = mask_of(self.qubits), defaultdict(list)
        for row, string in enumerate(self.group.strings):
            index = sum((string >> qubit & 1) << place for place, qubit in enumerate(self.qubits))
            rests[string & ~mask].append((row, index))
        return (list(map(list, zip(*members, strict=True))) for members in rests.values())


class Member(NamedTuple):
    """A group in a lane: its mixture has the columns from `start`, and its states those from `middle`."""

    key: int
    start: int
    middle: int
    records: list[Record]


class Lane(NamedTuple):
    """Groups on the same basis strings, side by side, so that a gate is applied to all at once."""

    state: Columns
    members: list[Member]

    def lost_in(self, gate: Action) -> float:
        states = [column for _, _, middle, records in self.members for column in range(middle, middle + len(records))]
        return self.state.lost_in(gate, states)

    def part(self, chosen: Sequence[bool]) -> "Lane | None":
        if all(chosen) or not any(chosen):
            return self if chosen[0] else None
        columns: list[int] = []
        members = []
        for (key, start, middle, records), is_chosen in zip(self.members, chosen, strict=True):
            if is_chosen:
                members.append(Member(key, len(columns), len(columns) + middle - start, records))
                columns += range(start, middle + len(records))
        return Lane(Columns(self.state.strings, self.state.rows[:, columns]), members)

    def groups_in(
        self, part: Columns, clbits: tuple[int, ...], outcome: tuple[int, ...]
    ) -> Iterator[tuple[int, float, Record, float, BranchGroup | None]]:
        """What becomes of each member in the `part` of the state that has this outcome.

        Gives its key, the outcome's largest amplitude with the branch that has it, the largest amplitude that
        is too small to follow, and the group that is left.
        """
        strings, rows = tuple(part.strings), part.rows
        sizes = np.sqrt((rows.real**2 + rows.imag**2).sum(axis=0))
        normalised, all_sizes = rows / np.maximum(sizes, TOLERANCE), sizes.tolist()
        for key, start, middle, records in self.members:
            own = all_sizes[middle : middle + len(records)]
            largest, group = max(own), None
            alive = [column for column, size in enumerate(own) if size > TOLERANCE]
            neglected = 0.0 if len(alive) == len(own) else max(size for size in own if size <= TOLERANCE)
            if alive:
                states = normalised[:, middle : middle + len(own)]
                chains = [Record(records[column], clbits, outcome) for column in alive]
                group = BranchGroup(
                    strings, rows[:, start:middle], states[:, alive] if len(alive) < len(own) else states, chains
                )
            yield key, largest, records[own.index(largest)], neglected, group


def lanes_of(groups: Mapping[int, BranchGroup]) -> list[Lane]:
    by_strings = defaultdict(list)
    for key, group in groups.items():
        by_strings[group.strings].append(key)
    lanes = []
    for strings, keys in by_strings.items():
        blocks, members, width = [], [], 0
        for key in keys:
            _, mixture, states, records = groups[key]
            members.append(Member(key, width, width + mixture.shape[1], records))
            blocks += [mixture, states]
            width += mixture.shape[1] + len(records)
        lanes.append(Lane(Columns(list(strings), np.concatenate(blocks, axis=1)), members))
    return lanes


def merged(groups: list[BranchGroup]) -> BranchGroup:
    """One group, on no more strings and columns than it needs."""
    strings, mixture, states, records = groups[0]
    if len(groups) > 1:
        if any(group.strings != strings for group in groups):
            strings = tuple(sorted({string for group in groups for string in group.strings}))
            check_walk_fits(len(strings) * sum(2 * len(group.records) for group in groups))
            groups = [_widened(group, strings) for group in groups]
        mixture = np.concatenate([group.mixture for group in groups], axis=1)
        states = np.concatenate([group.states for group in groups], axis=1)
        records = [record for group in groups for record in group.records]
    if len(strings) > 1:
        used = np.abs(states).max(axis=1) > TOLERANCE**1.5
        if not used.all():
            strings = tuple(string for string, is_used in zip(strings, used.tolist(), strict=True) if is_used)
            mixture, states = mixture[used], states[used]
    if len(groups) > 1 and mixture.shape[1] > _COLUMNS_LEFT_ALONE:
        from scipy.linalg import qr

        triangle, order = qr(states, mode="r", pivoting=True, check_finite=False)
        spanning = order[: np.count_nonzero(np.abs(triangle.diagonal()) > SURELY_ROUNDING)]
        states, records = states[:, spanning], [records[column] for column in spanning]
        axes, weights, _ = np.linalg.svd(mixture, full_matrices=False)
        mixture = (axes * weights)[:, : len(records)]  # The states span it, so its rank is no higher.
    return BranchGroup(strings, mixture, states, records)


def _widened(group: BranchGroup, strings: tuple[int, ...]) -> BranchGroup:
    row_of = {string: row for row, string in enumerate(strings)}
    blocks = []
    for block in (group.mixture, group.states):
        blocks.append(np.zeros((len(strings), block.shape[1]), complex))
        blocks[-1][[row_of[string] for string in group.strings]] = block
    return BranchGroup(strings, blocks[0], blocks[1], group.records)
