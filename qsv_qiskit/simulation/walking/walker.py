"""The state of a walk through every branch of a circuit, and how each event changes it.

A *branch* is one combination of outcomes. The walker holds all of them, in *groups* of those that the rest of the
circuit cannot tell apart (`branch_groups`). A group is known by its *key*, an int with all that is still needed of its
outcomes (`branch_keys`). A gate is applied to the groups whose keys satisfy its condition. A measurement splits each
group by outcome, gives each piece a new key, and merges the pieces that have equal keys.

In teleportation, the two measurements give four groups, since the corrections need both bits. Once the corrections are
made no key needs them, and the next measurement merges the four again.

A group has a density matrix, and also the states of a few real branches that span all of its own. Groups on the same
basis strings lie side by side in a *stack*, whose *columns* are those states (`stacks`). A *record* is one branch's
outcomes. Conditions are *literals*: ints that name Boolean expressions in the outcomes.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, assert_never

import numpy as np

from ...party.logic import TRUE
from ...support.errors import TooLargeError, check_total
from ..actions import AmplitudeDamping, PauliNoise, Unitary
from ..arrays import Complex
from ..gate_matrix import PAULIS
from .branch_groups import TOLERANCE, BranchGroup, HeldQubits, Record, faintest_share, merged
from .branch_keys import BranchKeys
from .columns import SURELY_ROUNDING, Columns, check_walk_fits
from .stacks import GroupStack, stacks_of

NO_CLBIT = -1
"""Where a reset writes its outcome, which nobody learns."""
_LEAST_ENTRY_OF_A_PERMUTATION = 0.99
"""A gate with no smaller entry only permutes the strings and turns their phases."""
_LOWERING = np.array([[0, 1], [0, 0]], complex)


@dataclass(frozen=True, slots=True)
class JointReadout:
    """A measurement of some qubits together, which returns them to |0⟩."""

    qubits: tuple[int, ...]
    labels: tuple[int, ...]
    """The label of each outcome's variable."""
    clbits: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Postselection:
    """The dropping of all branches in which a condition is false."""

    condition: int


WalkEvent = Unitary | JointReadout | Postselection | PauliNoise | AmplitudeDamping

NO_READOUT = JointReadout((), (), ())
"""It measures nothing, but like any readout it brings the groups up to date, and merges them."""

_Parts = Iterable[tuple[tuple[int, ...], Columns]]
"""The parts into which a measurement or some noise splits a stack's columns, each with its outcome."""


class Ending(NamedTuple):
    """One group of branches at the end of a circuit."""

    values: dict[int, int]
    """The value that each literal of the question has in it."""
    chance: float
    amplitude: float
    """The largest amplitude of the last measurement's outcome, within its normalised branch."""
    record: Record
    """The outcomes of the branch that has this amplitude."""
    held: HeldQubits | None = None
    """The qubits whose final state was asked for."""
    faintest_share: float = 1.0
    """If it was asked for: the least share that some branches had, on the way, of the group that they went into."""

    @property
    def possible(self) -> bool:
        """Whether it can occur, however small its chance."""
        return self.amplitude > TOLERANCE

    def measured(self) -> dict[int, int]:
        """The last value of each clbit in the branch of its `record`."""
        values: dict[int, int] = {}
        record: Record | None = self.record
        while record:
            values = dict(zip(record.clbits, record.values, strict=True)) | values
            record = record.earlier
        values.pop(NO_CLBIT, None)
        return values


class Walked(NamedTuple):
    """What the walk through one circuit has found."""

    endings: list[Ending]
    groups: int
    """The most groups that were alive at once."""
    neglected: float
    """The largest amplitude that was too small to follow, and yet no error of rounding; or 0."""


class WalkLimits(NamedTuple):
    """The sizes beyond which a walk raises TooLargeError."""

    most_strings: int
    most_groups: int
    most_work: float
    """Of the amplitudes that gates update, in all."""


class _Likeliest(NamedTuple):
    """Among the branches with one key, the one in which the latest outcome had the largest amplitude."""

    amplitude: float
    record: Record


def conditions_in(events: Iterable[WalkEvent]) -> list[int]:
    """The literals that these events look at."""
    return [event.condition for event in events if not isinstance(event, JointReadout)]


class Walker:
    """All branches of a circuit, as far as it has been walked."""

    def __init__(self, branch_keys: BranchKeys, limits: WalkLimits, weighs_shares: bool = False) -> None:
        """Start with one branch, in which all qubits are |0⟩ and nothing is measured.

        If it `weighs_shares`, its endings have their `faintest_share`.
        """
        start = Record(None, (), ())
        self._branch_keys = branch_keys
        self._limits = limits
        self._groups = {0: BranchGroup((0,), np.ones((1, 1), complex), np.ones((1, 1), complex), [start])}
        """The groups by key, as the latest readout left them."""
        self._stacks = stacks_of(self._groups)
        """The same groups, with the gates since that readout."""
        self._likeliest = {0: _Likeliest(1.0, start)}
        """By key. It also has the keys whose outcome was too faint to leave a group."""
        self._peak_groups = 1
        self._work = 0
        self._neglected = 0.0
        self._weighs_shares = weighs_shares
        self._faintest_share = 1.0
        self._excluded_chance = 0.0
        """The chance of the branches that postselection has dropped."""

    def fork(self, roots: list[int]) -> "Walker":
        """A copy that goes on separately, and will need only these literals."""
        other = copy.copy(self)  # A walker replaces its containers and never changes them, so they can be shared.
        other._branch_keys = self._branch_keys.narrowed(roots)
        return other

    def advance(self, events: Sequence[WalkEvent], needed_afterwards: list[int]) -> Iterator[None]:
        """Take the events, and yield after each. The keys go on remembering the literals `needed_afterwards`."""
        for event, wanted_bits in zip(events, self._wanted_bits(events, needed_afterwards), strict=True):
            match event:
                case Unitary():
                    self._apply(event)
                case JointReadout():
                    self._split_groups(partial(Columns.outcomes, qubits=event.qubits), event, wanted_bits)
                case PauliNoise() | AmplitudeDamping():
                    self._split_groups(partial(_parts_under_noise, noise=event), NO_READOUT, wanted_bits)
                case Postselection():
                    self._postselect(event.condition)
                case _:
                    assert_never(event)
            yield

    def result(self, literals: Mapping[int, int], kept_qubits: Sequence[int]) -> Walked:
        """The groups as endings. `literals` goes from those of the question to the same in the walk's own logic."""
        endings = []
        for key, (amplitude, record) in self._likeliest.items():
            values = {asked: int(self._branch_keys.value(key, literal)) for asked, literal in literals.items()}
            group = self._groups.get(key)
            if group is None:
                endings.append(Ending(values, 0.0, amplitude, record))
            else:
                held = HeldQubits(group, kept_qubits) if kept_qubits else None
                endings.append(Ending(values, group.chance, amplitude, record, held, self._faintest_share))
        total = self._excluded_chance + sum(ending.chance for ending in endings)
        check_total(total, "The chances of a circuit's branches")
        return Walked(endings, self._peak_groups, self._neglected)

    def _wanted_bits(self, events: Sequence[WalkEvent], needed_afterwards: list[int]) -> list[int]:
        """For each event, the bits of a key that it or anything later will look at."""
        wanted = self._branch_keys.mask(needed_afterwards)
        masks = []
        for event in reversed(events):
            wanted |= self._branch_keys.mask(conditions_in([event]))
            masks.append(wanted)
        return masks[::-1]

    def _apply(self, gate: Unitary) -> None:
        """Apply a gate to the groups in which its condition holds."""
        may_lose_amplitudes = gate.matrix.smallest_magnitude < _LEAST_ENTRY_OF_A_PERMUTATION
        stacks = []
        new_entries = 0
        for stack in self._stacks:
            acted_on, skipped = (stack, None) if gate.condition == TRUE else self._partition(stack, gate.condition)
            if skipped is not None:
                stacks.append(skipped)
            if acted_on is None:
                continue
            if may_lose_amplitudes:
                self._neglected = max(self._neglected, acted_on.largest_lost_amplitude(gate))
            changed = acted_on.after(gate)
            if len(changed.columns.strings) > self._limits.most_strings:
                raise TooLargeError(f"A branch has more than {self._limits.most_strings:,} terms. Use a smaller case.")
            self._work += changed.columns.work
            if self._work > self._limits.most_work:
                raise TooLargeError("Walking every branch would take too long. Use a smaller case.")
            new_entries += changed.columns.rows.size - acted_on.columns.rows.size
            check_walk_fits(new_entries)  # Each stack may be small, and all of them too large.
            stacks.append(changed)
        self._stacks = stacks

    def _partition(self, stack: GroupStack, literal: int) -> tuple[GroupStack | None, GroupStack | None]:
        """The groups of a stack in which the literal is true, and those in which it is false."""
        values = [self._branch_keys.value(entry.key, literal) for entry in stack.entries]
        return stack.select(values), stack.select([not value for value in values])

    def _postselect(self, literal: int) -> None:
        """Drop the groups in which the literal is false, and note their chance."""
        holds = partial(self._branch_keys.value, literal=literal)
        self._excluded_chance += sum(group.chance for key, group in self._groups.items() if not holds(key))
        self._groups = {key: group for key, group in self._groups.items() if holds(key)}
        self._likeliest = {key: branch for key, branch in self._likeliest.items() if holds(key)}
        partitions = [self._partition(stack, literal) for stack in self._stacks]
        self._stacks = [where_true for where_true, _ in partitions if where_true is not None]

    def _split_groups(self, parts_of: Callable[[Columns], _Parts], readout: JointReadout, wanted_bits: int) -> None:
        """Split every group into its parts, give each part its new key, and merge the parts with equal keys."""
        next_key_of = self._branch_keys.learn(readout.labels, wanted_bits)
        parts_by_key: dict[int, list[BranchGroup]] = defaultdict(list)
        likeliest: dict[int, _Likeliest] = {}
        for stack in self._stacks:
            for outcome, part in parts_of(stack.columns):
                for key, amplitude, earlier, neglected, survivors in stack.groups_after(part, readout.clbits, outcome):
                    next_key = next_key_of(key, outcome)
                    if next_key not in likeliest or amplitude >= likeliest[next_key].amplitude:
                        likeliest[next_key] = _Likeliest(amplitude, Record(earlier, readout.clbits, outcome))
                    if neglected > SURELY_ROUNDING:
                        self._neglected = max(self._neglected, neglected)
                    if survivors is not None:
                        parts_by_key[next_key].append(survivors)
            if len(parts_by_key) > self._limits.most_groups:
                raise TooLargeError(
                    f"Over {self._limits.most_groups:,} branches must be told apart. Use a smaller case."
                )
        self._likeliest = likeliest
        if self._weighs_shares:
            self._faintest_share = min([self._faintest_share, *map(faintest_share, parts_by_key.values())])
        self._groups = {key: merged(parts) for key, parts in parts_by_key.items()}
        check_walk_fits(sum(group.mixture.size + group.states.size for group in self._groups.values()))
        self._peak_groups = max(self._peak_groups, len(self._groups))
        self._stacks = stacks_of(self._groups)


def _parts_under_noise(columns: Columns, noise: PauliNoise | AmplitudeDamping) -> _Parts:
    """The part of the states that each Kraus operator of the noise makes. No outcome tells the parts apart."""
    for matrix, weight in _kraus_operators(noise):
        if not weight:
            continue
        # Measuring no qubits sorts the strings, and gives no part at all if the operator leaves nothing.
        for _, part in columns.after_matrix(matrix, noise.qubits).outcomes(()):
            yield (), Columns(part.strings, part.rows * weight**0.5)


def _kraus_operators(noise: PauliNoise | AmplitudeDamping) -> list[tuple[Complex, float]]:
    """Each Kraus operator of the noise as a matrix and a weight. The operator is the matrix times the weight's root."""
    if isinstance(noise, PauliNoise):
        return [(pauli.entries, chance) for pauli, chance in zip(PAULIS, noise.chances, strict=True)]
    no_jump = np.diag([1, (1 - noise.chance) ** 0.5]).astype(complex)
    return [(no_jump, 1), (_LOWERING, noise.chance)]
