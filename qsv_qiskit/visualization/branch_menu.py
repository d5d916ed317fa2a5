"""The few branches that the explorer's page offers, and a different description for each."""

from collections.abc import Callable, Hashable, Sequence

from ..support.display import printable
from .lessons.lookup import ending_of, lesson_of
from .walkthrough import Walkthrough

_BRANCHES_OFFERED = 4
_BRANCHES_TRIED = 12


def offered_branches(walk: Walkthrough) -> list[Walkthrough]:
    """This walkthrough and a few others: for choice those that end otherwise, or else skip other gates."""
    offered = [walk]
    if not walk.open_choices():
        return offered
    candidates = [walk.with_number(number) for number in range(_BRANCHES_TRIED) if number != walk.number]
    traits: list[Callable[[Walkthrough], Hashable]] = [_outcome, _summary, _skipped_gates, _measured_bits]
    for trait in traits:
        seen = set(map(trait, offered))
        for candidate in candidates:
            if len(offered) < _BRANCHES_OFFERED and trait(candidate) not in seen:
                seen.add(trait(candidate))
                offered.append(candidate)
    return [walk, *(candidate for candidate in candidates if candidate in offered)]  # In the order of their numbers.


def _outcome(walk: Walkthrough) -> str:
    return ending_of(lesson_of(walk)).outcome


def _skipped_gates(walk: Walkthrough) -> tuple[int, ...]:
    return tuple(gate.position for gate in walk.branch.skipped)


def _measured_bits(walk: Walkthrough) -> str:
    return walk.branch.key


def branch_name(walk: Walkthrough) -> str:
    return "Your outcomes" if walk.number is None else f"Branch {walk.number}"


def branch_descriptions(walks: Sequence[Walkthrough]) -> list[str]:
    """What came of each of these branches of one circuit. Where that is the same, readings tell them apart."""
    summaries = [_summary(walk) for walk in walks]
    descriptions = []
    for walk, summary in zip(walks, summaries, strict=True):
        alike = [other for other, text in zip(walks, summaries, strict=True) if text == summary and other is not walk]
        descriptions.append(printable("; ".join([summary, *_telling_readings(walk, alike)])))
    return descriptions


def _summary(walk: Walkthrough) -> str:
    ending = ending_of(lesson_of(walk))
    return f"{ending.outcome} ({ending.detail})" if ending.detail else ending.outcome


def _telling_readings(walk: Walkthrough, others: Sequence[Walkthrough]) -> list[str]:
    """For each of the other branches, the first reading of this one in which the two differ."""
    own_readings = _all_readings(walk)
    telling = set()
    for other in others:
        pairs = zip(own_readings, _all_readings(other), strict=True)
        telling.add(next(index for index, (own, theirs) in enumerate(pairs) if own != theirs))
    return [own_readings[index] for index in sorted(telling)]


def _all_readings(walk: Walkthrough) -> list[str]:
    """All that is measured in a branch, in words and in order."""
    lesson = lesson_of(walk)
    times = {f"in round {frame}": walk.positions_of(frame) for frame in range(1, walk.rounds + 1)}
    times["at the end"] = walk.closing_positions()
    return [
        f"{lesson.called(party)} reads {bits} from {register} {when}"
        for when, positions in times.items()
        for party, register, bits in walk.readings(positions)
    ]
