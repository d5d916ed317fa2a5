"""What each protocol of the library is about, in words, from the outputs of a run."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ..library import anonymous_transmission, chsh, graph_state, mermin, teleportation, w_election
from ..results.decoder import Outputs
from ..results.runs import ProtocolResult, wilson_interval
from ..support.display import counted

R = TypeVar("R", bound=ProtocolResult)


def _hits(result: ProtocolResult, holds: Callable[[Outputs], bool]) -> int:
    return sum(shots for outputs, shots in result.counts.items() if holds(outputs))


def _share(hits: int, total: int, noun: str = "shot") -> str:
    low, high = wilson_interval(hits, total)
    rate = f": {hits / total:.1%} (95% interval {low:.1%} to {high:.1%})" if total > 1 else ""
    return f"{hits:,} of {counted(total, noun)}{rate}"


def _ones(inputs: Outputs) -> int:
    return sum(map(bool, inputs))


def _pair(result: ProtocolResult, inputs: Outputs) -> list[str]:
    if _ones(inputs) != 1 or _hits(result, lambda outputs: len(outputs) - outputs.count(None) != 2):
        return ["The parties do not end with the two halves of one pair. Give the input 1 to one end alone."]
    # In any state of two qubits, the chance A of agreeing in X or Z at random has 2A − 1 ≤ F ≤ A.
    hits = _hits(result, teleportation.halves_agree)
    low, high = wilson_interval(hits, result.shots)
    so = "If those last measurements had no error of their own," if result.noisy else "So"
    fidelity = f"their fidelity with a Bell pair lies between {max(0, 2 * low - 1):.3f} and {high:.3f}"
    agree = f"The two halves, measured in X or Z at random, agree in {_share(hits, result.shots)}"
    return [agree, f"{so} {fidelity}, at 95% confidence."] if result.shots > 1 else [agree]


def _chsh(result: ProtocolResult, inputs: Outputs) -> list[str]:
    if _ones(inputs) != 1 or len(inputs) != 2:
        return ["The game needs two players who follow different rules. Give the input 1 to just one of two parties."]
    return [
        f"The players win {_share(_hits(result, chsh.wins), result.shots, 'game')}",
        f"Players with bits win at most 75% in the long run, and with a Bell pair at most {chsh.WINNING_CHANCE:.1%}.",
    ]


def _mermin(result: ProtocolResult, inputs: Outputs) -> list[str]:
    questions = "".join(str(int(bool(question))) for question in inputs)
    if questions.count("1") % 2:
        return [f"The game never asks {questions}. Give an even number of parties the input 1."]
    hits = _hits(result, partial(mermin.wins, inputs=list(map(int, questions))))
    return [f"Asked {questions}, the players win {_share(hits, result.shots, 'game')}"]


def _bb84(result: ProtocolResult, inputs: Outputs) -> list[str]:
    def ends(outputs: Sequence[Sequence[tuple[int, int]] | None]) -> list[Sequence[tuple[int, int]]]:
        return [key for key in outputs if key is not None]

    keys = ["".join(str(int(bit)) for is_kept, bit in key if is_kept) for key in ends(list(result.outputs.values()))]
    senders = [own for own, key in zip(inputs, result.outputs.values(), strict=True) if own and key is not None]
    if len(keys) != 2 or len(senders) != 1:
        return ["There is not one sender and one receiver. Use a line, and give the input 1 to just one of its ends."]
    kept = spoiled = 0
    for outputs, shots in result.counts.items():
        for (is_kept, bit), (is_kept_too, other) in zip(*ends(outputs), strict=True):
            kept += shots * int(is_kept and is_kept_too)
            spoiled += shots * int(is_kept and is_kept_too and bit != other)
    if not kept:
        return ["Sifting kept no bit, so the keys are empty. Take more shots."]
    return [
        f"The two ends' keys differ in {_share(spoiled, kept, 'sifted bit')}",
        f"In the first shot the keys are {keys[0] or 'empty'} and {keys[1] or 'empty'}. "
        "An eavesdropper spoils 25% of the bits in the long run.",
    ]


def _transmission(result: ProtocolResult, inputs: Outputs) -> list[str]:
    if _ones(inputs) > 1:
        return ["Several parties send at once, so all hear the parity of their bits. Give the input 1 to at most one."]
    hits = _hits(result, anonymous_transmission.all_hear_the_bit)
    announced = "".join(str(int(bit)) for _, bit, _ in result.outputs.values())
    return [
        f"Every party hears the bit {int(any(inputs))} in {_share(hits, result.shots)}",
        f"In the first shot they announce {announced}, and the parity of that is what they hear.",
    ]


def _election(result: ProtocolResult, _: Outputs) -> list[str]:
    leaders = ", ".join(f"party {name}" for name, leads in result.outputs.items() if leads) or "nobody"
    return [
        f"There is exactly one leader in {_share(_hits(result, w_election.one_leader), result.shots)}",
        f"The first shot elects {leaders}.",
    ]


def _graph_state(result: ProtocolResult, _: Outputs) -> list[str]:
    in_z = {name for name, _, is_in_x, _ in result.outputs.values() if not is_in_x}
    tested = sum(name not in in_z and in_z.issuperset(around) for name, around, _, _ in result.outputs.values())
    if not tested:
        return ["These inputs measure no stabilizer. Give the input 1 to a party whose neighbours all have 0."]
    return [
        f"The graph state's stabilizers are +1 in {_share(_hits(result, graph_state.stabilizers_hold), result.shots)}",
        f"These inputs measure {tested} of the {result.network.size} stabilizers that define the state.",
    ]


FINDINGS = {
    "teleportation": _pair,
    "swapping": _pair,
    "chsh": _chsh,
    "bb84": _bb84,
    "distillation": _pair,
    "anonymous-transmission": _transmission,
    "w-election": _election,
    "tkm": _election,
    "mermin": _mermin,
    "graph-state": _graph_state,
}


def with_findings(name: str, result: R, inputs: Outputs) -> R:
    """The result of the library's protocol `name`, which now prints what it found in place of its outputs."""
    if result.noisy and _hits(result, lambda outputs: outputs.count(None) == len(outputs)):
        return result  # Noise stopped some shots, and a rate over the others would flatter the protocol.
    return replace(result, findings=tuple(FINDINGS[name](result, inputs)))
