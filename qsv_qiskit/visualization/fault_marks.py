"""The faults that a picture of one circuit or one run is to show, in the rounds that it counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..compiler.compiled import CompiledProtocol
from ..network.wiring import Link
from ..party.faults import disturbs_messages, note_on
from ..party.injection import BreakOff


@dataclass(frozen=True)
class FaultMarks:
    """Who crashes when, which messages are lost, and how the run breaks off."""

    crash_rounds: Mapping[int, int] = field(default_factory=dict)
    """By party. A round below 1 lies before the stage that is shown."""
    lost: frozenset[tuple[int, Link]] = frozenset()
    break_off: BreakOff | None = None
    rounds_before: int = 0
    """How many rounds of the whole run came before the first that is shown."""
    note: str = ""
    """The sentence that names the whole pattern, if it has any crash or loss."""

    def crashed_by(self, round_number: int) -> list[int]:
        """The parties that crash in this round or before it."""
        return [party for party, crash_round in self.crash_rounds.items() if crash_round <= round_number]

    def lost_in(self, round_number: int) -> list[Link]:
        return sorted(link for number, link in self.lost if number == round_number)

    @property
    def rounds(self) -> set[int]:
        """The rounds in which there is something to mark."""
        return {*self.crash_rounds.values(), *(number for number, _ in self.lost)}


def fault_marks(compiled: CompiledProtocol, outputs: Sequence[object]) -> FaultMarks:
    """The marks for a shot of this circuit, in which the parties give these outputs."""
    (compilation,) = compiled.compilations
    faults = compilation.setup.faults
    if faults is None:
        return FaultMarks()
    crash_rounds = {}
    for party, round_number in faults.crash_rounds.items():
        # Only in a stage can a party that has returned still crash.
        may_have_crashed = faults.is_inner or outputs[party] is None
        is_too_late = faults.cut_by is not None and round_number > faults.cut_by.round
        if may_have_crashed and not is_too_late and round_number <= faults.sites.last_rounds[party]:
            crash_rounds[party] = round_number - faults.rounds_before
    lost = frozenset((number - faults.rounds_before, link) for number, link in faults.lost)
    note = note_on(faults.pattern) if disturbs_messages(faults.pattern) else ""
    return FaultMarks(crash_rounds, lost, faults.cut_by, faults.rounds_before, note)
