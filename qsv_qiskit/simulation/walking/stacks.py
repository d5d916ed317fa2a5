"""Groups of branches, stacked side by side in one array, so that a gate is applied to all of them at once.

The *walk* follows every *branch*, or combination of outcomes. A *group* is the branches that the rest of the circuit
can no longer tell apart (see `branch_groups`). It has two matrices with a row for each basis string. Its *mixture* M
gives the density matrix MM†, whose trace is the group's chance. Its *states* are those of a few branches, of which all
its other branches' states are linear combinations. They are normalised, so that a very rare branch still shows. Each
has a *record* of its branch's outcomes, which is a linked list, and from which a counterexample is told.

Each group is known by a *key*, an int with what it remembers of its outcomes. Groups on the same strings share a stack,
whose columns are:

    mixture of group A | states of group A | mixture of group B | states of group B | …
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..actions import Unitary
from .branch_groups import TOLERANCE, BranchGroup, Record
from .columns import Columns


class StackEntry(NamedTuple):
    """Where one group lies in a stack. Its states follow its mixture, with a column for each record."""

    key: int
    mixture_start: int
    states_start: int
    records: list[Record]

    @property
    def end(self) -> int:
        return self.states_start + len(self.records)


class MeasuredGroup(NamedTuple):
    """What one outcome of a measurement makes of a group."""

    key: int
    """The group's key before the measurement."""
    amplitude: float
    """The largest amplitude that the outcome has in any of the group's normalised states."""
    record: Record
    """The earlier outcomes of the branch that has that amplitude."""
    neglected: float
    """The outcome's largest amplitude in the spanning branches in which it is too small to follow; or 0."""
    survivors: BranchGroup | None
    """The branches in which the outcome is possible; or None if there are none."""


class GroupStack(NamedTuple):
    """Some groups on the same basis strings."""

    columns: Columns
    entries: list[StackEntry]

    def after(self, gate: Unitary) -> "GroupStack":
        """The stack after a gate on all its groups."""
        return GroupStack(self.columns.after(gate), self.entries)

    def largest_lost_amplitude(self, gate: Unitary) -> float:
        """The largest amplitude that the gate leaves too small to tell from rounding, though it is not 0; or 0.

        A rotation by 10⁻¹³ leaves such an amplitude. The walk drops it, and has to report that.
        """
        state_columns = [column for entry in self.entries for column in range(entry.states_start, entry.end)]
        return self.columns.largest_lost_amplitude(gate, state_columns)

    def select(self, is_chosen: Sequence[bool]) -> "GroupStack | None":
        """A stack of the chosen groups, given a truth value for each entry; or None if none is chosen."""
        if not any(is_chosen):
            return None
        if all(is_chosen):
            return self
        columns: list[int] = []
        entries = []
        for entry, chosen in zip(self.entries, is_chosen, strict=True):
            if chosen:
                mixture_width = entry.states_start - entry.mixture_start
                entries.append(StackEntry(entry.key, len(columns), len(columns) + mixture_width, entry.records))
                columns += range(entry.mixture_start, entry.end)
        return GroupStack(Columns(self.columns.strings, self.columns.rows[:, columns]), entries)

    def groups_after(self, part: Columns, clbits: tuple[int, ...], outcome: tuple[int, ...]) -> Iterator[MeasuredGroup]:
        """What becomes of each group, where `part` is the stack's columns projected on this outcome of the clbits."""
        strings = tuple(part.strings)
        rows = part.rows
        # A spanning state had the norm 1, so its norm is now the outcome's amplitude in that branch.
        norms = np.sqrt((rows.real**2 + rows.imag**2).sum(axis=0))
        normalised = rows / np.maximum(norms, TOLERANCE)
        norm_list = norms.tolist()
        for key, mixture_start, states_start, records in self.entries:
            end = states_start + len(records)
            amplitudes = norm_list[states_start:end]
            possible = [branch for branch, amplitude in enumerate(amplitudes) if amplitude > TOLERANCE]
            states = normalised[:, states_start:end]
            neglected = 0.0
            if len(possible) < len(amplitudes):
                neglected = max(amplitude for amplitude in amplitudes if amplitude <= TOLERANCE)
                states = states[:, possible] if possible else states
            survivors = None
            if possible:
                new_records = [Record(records[branch], clbits, outcome) for branch in possible]
                survivors = BranchGroup(strings, rows[:, mixture_start:states_start], states, new_records)
            largest = max(amplitudes)
            yield MeasuredGroup(key, largest, records[amplitudes.index(largest)], neglected, survivors)


def stacks_of(groups: Mapping[int, BranchGroup]) -> list[GroupStack]:
    """The groups, which are given by their keys, in one stack for each list of basis strings."""
    keys_by_strings = defaultdict(list)
    for key, group in groups.items():
        keys_by_strings[group.strings].append(key)
    stacks = []
    for strings, keys in keys_by_strings.items():
        matrices = []
        entries = []
        width = 0
        for key in keys:
            _, mixture, states, records = groups[key]
            entries.append(StackEntry(key, width, width + mixture.shape[1], records))
            matrices += [mixture, states]
            width += mixture.shape[1] + len(records)
        stacks.append(GroupStack(Columns(list(strings), np.concatenate(matrices, axis=1)), entries))
    return stacks
