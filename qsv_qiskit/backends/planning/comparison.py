"""Compare transpiled circuits with the compiled ones, by an exact walk through every branch of both.

What is compared is the joint distribution of the bits that make up the parties' outputs, without noise. Each such bit
is a *literal*, an int that names an expression in the clbits. Both circuits have the same clbits.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit

from ...compiler.compiled import CompiledProtocol
from ...simulation.orders import gates_depth_first
from ...simulation.parsing import CircuitParser
from ...simulation.walking.walk import Effort, Question, walk
from ...support.display import counted
from ...support.errors import InputError, TooLargeError
from ...support.progress import track
from ...support.statuses import Status
from .passes import with_plain_measures, without_stretches

_MOST_DISTANCE = 1e-9
"""Two distributions count as equal if they are no further apart, and have the same possible outcomes."""

_EFFORT = Effort(strings_to_try=(1 << 16,), most_groups=1 << 14, orders=(gates_depth_first,), most_work=2e8)
"""For each circuit. That work takes some seconds."""

_Chances = dict[tuple[int, ...], float]
"""The chance of each possible tuple of the literals' values."""


@dataclass(frozen=True)
class Comparison:
    """Whether transpiled circuits give the exact distribution of the compiled ones. It is true just if they do."""

    status: Status
    extent: str
    """What was compared, what differs, or why nothing can be said."""

    @property
    def has_failed(self) -> bool:
        """Whether a difference was found. If the check has neither passed nor failed, it could not be made."""
        return self.status is Status.FAILED

    def __bool__(self) -> bool:
        return self.status is Status.PASSED

    def __str__(self) -> str:
        return f"Same distribution as the compiled circuits: {self.status} ({self.extent})"


class _UncheckedError(Exception):
    """The walk cannot follow a circuit exactly. The message completes a sentence about that circuit."""


def compare(parts: Sequence[CompiledProtocol], transpiled: Sequence[QuantumCircuit]) -> Comparison:
    """Compare each part's circuit with its transpiled form, and stop at the first that does not pass."""
    pairs = [(part, circuit) for part, circuit in zip(parts, transpiled, strict=True) if circuit.num_clbits]
    if not pairs:
        return Comparison(Status.NOT_CHECKED, "nothing is measured, so no circuit is sent")
    for part, circuit in track(pairs, "Comparing", len(pairs)):
        try:
            found = _chances(with_plain_measures(without_stretches(circuit)), part)
            expected = _chances(part.circuit, part)
        except _UncheckedError as obstacle:
            return Comparison(Status.NOT_CHECKED, f"{part.name} {obstacle}")
        if difference := _difference(expected, found):
            return Comparison(Status.FAILED, f"{part.name} {difference}")
    return Comparison(Status.PASSED, f"every branch of {counted(len(pairs), 'circuit')}")


def _chances(circuit: QuantumCircuit, part: CompiledProtocol) -> _Chances:
    """Walk a circuit that has this part's clbits, and give the distribution of the literals of the part's outputs."""
    decoder = part.decoder
    try:
        listing = CircuitParser().read(circuit)
        (walked,) = walk([Question(listing, decoder.logic, decoder.literals)], _EFFORT)
    except TooLargeError:
        raise _UncheckedError("has too large a state, or too many branches, for a walk") from None
    except InputError as error:
        raise _UncheckedError(f"has what the walk does not take: {error}") from None
    if walked.neglected:
        raise _UncheckedError(f"has an amplitude of {walked.neglected:.1e}, which is too small to follow")
    chances: _Chances = defaultdict(float)
    for ending in walked.endings:
        if ending.possible:
            chances[tuple(ending.values[literal] for literal in decoder.literals)] += ending.chance
    return dict(chances)


def _difference(expected: _Chances, found: _Chances) -> str | None:
    """How the transpiled circuit's distribution differs, as the rest of a sentence about it; or None if it does not."""
    if gained := found.keys() - expected.keys():
        chance = sum(found[values] for values in gained)
        return f"now gives outputs that were impossible, with the chance {chance:.2g}"
    if lost := expected.keys() - found.keys():
        chance = sum(expected[values] for values in lost)
        return f"no longer gives outputs that had the chance {chance:.2g}"
    distance = sum(abs(found[values] - expected[values]) for values in expected) / 2
    if distance > _MOST_DISTANCE:
        return f"has other chances, at a total variation distance of {distance:.2g}"
    return None
