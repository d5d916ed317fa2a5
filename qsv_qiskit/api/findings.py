"""What a run of each protocol of the library found, in words: a win rate, a key, a fidelity or a leader.

Each protocol has a function from the run's result and the parties' inputs to a few sentences. If the inputs do not
suit the protocol, the one sentence says so.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ..library import (
    anonymous_transmission,
    chsh,
    graph_state,
    mermin,
    no_guess,
    secret_sharing,
    teleportation,
    w_election,
)
from ..protocols.no_guess import OURS
from ..results.decoder import Outputs
from ..results.runs import ProtocolResult, wilson_interval
from ..support.display import counted

R = TypeVar("R", bound=ProtocolResult)

RawKey = Sequence[tuple[int, int]]
"""The output of one end of BB84: for each signal, whether sifting kept it, and its bit."""


def with_findings(name: str, result: R, inputs: Outputs) -> R:
    """The result of the library's protocol `name`, changed so that it prints what it found in place of its outputs."""
    if result.noisy and _count_shots(result, _nobody_finished):
        return result  # Noise stopped some shots, and a rate over the others would flatter the protocol.
    return replace(result, findings=tuple(FINDINGS[name](result, inputs)))


def _nobody_finished(outputs: Outputs) -> bool:
    return outputs.count(None) == len(outputs)


def _count_shots(result: ProtocolResult, holds: Callable[[Outputs], bool]) -> int:
    """The number of shots of whose outputs `holds` is true."""
    return sum(shots for outputs, shots in result.counts.items() if holds(outputs))


def _count_ones(inputs: Outputs) -> int:
    return sum(map(bool, inputs))


def _share_text(hits: int, total: int, noun: str = "shot") -> str:
    """A share in words, such as "9 of 10 shots: 90.0% (95% interval 59.6% to 98.2%)". One trial gives no rate."""
    count = f"{hits:,} of {counted(total, noun)}"
    if total <= 1:
        return count
    low, high = wilson_interval(hits, total)
    return f"{count}: {hits / total:.1%} (95% interval {low:.1%} to {high:.1%})"


def _bell_pair_findings(result: ProtocolResult, inputs: Outputs) -> list[str]:
    """How often the two halves of a shared pair agree, and what that says of their fidelity with a Bell pair."""

    def has_not_two_halves(outputs: Outputs) -> bool:
        return len(outputs) - outputs.count(None) != 2

    if _count_ones(inputs) != 1 or _count_shots(result, has_not_two_halves):
        return ["The parties do not end with the two halves of one pair. Give the input 1 to one end alone."]
    hits = _count_shots(result, teleportation.halves_agree)
    agreement = f"The two halves, measured in X or Z at random, agree in {_share_text(hits, result.shots)}"
    if result.shots <= 1:
        return [agreement]
    # In any state of two qubits, the chance A of agreeing in X or Z at random has 2A − 1 ≤ F ≤ A.
    low, high = wilson_interval(hits, result.shots)
    fidelity = f"their fidelity with a Bell pair lies between {max(0, 2 * low - 1):.3f} and {high:.3f}"
    opening = "If those last measurements had no error of their own," if result.noisy else "So"
    return [agreement, f"{opening} {fidelity}, at 95% confidence."]


def _chsh_findings(result: ProtocolResult, inputs: Outputs) -> list[str]:
    """How often the two players win, beside the classical and the quantum limit."""
    if _count_ones(inputs) != 1 or len(inputs) != 2:
        return ["The game needs two players who follow different rules. Give the input 1 to just one of two parties."]
    wins = _count_shots(result, chsh.wins)
    return [
        f"The players win {_share_text(wins, result.shots, 'game')}",
        f"Players with bits win at most 75% in the long run, and with a Bell pair at most {chsh.WINNING_CHANCE:.1%}.",
    ]


def _mermin_findings(result: ProtocolResult, inputs: Outputs) -> list[str]:
    """How often the players win, when the inputs are their questions."""
    questions = [int(bool(question)) for question in inputs]
    asked = "".join(map(str, questions))
    if sum(questions) % 2:
        return [f"The game never asks {asked}. Give an even number of parties the input 1."]
    wins = _count_shots(result, partial(mermin.wins, inputs=questions))
    return [f"Asked {asked}, the players win {_share_text(wins, result.shots, 'game')}"]


def _bb84_findings(result: ProtocolResult, inputs: Outputs) -> list[str]:
    """In how many sifted bits the keys of the two ends differ, and the keys of the first shot."""
    first_outputs = list(result.outputs.values())
    keys = [sifted_key(raw_key) for raw_key in _keys_of_the_ends(first_outputs)]
    senders = sum(1 for sends, raw_key in zip(inputs, first_outputs, strict=True) if sends and raw_key is not None)
    if len(keys) != 2 or senders != 1:
        return ["There is not one sender and one receiver. Use a line, and give the input 1 to just one of its ends."]
    sifted_bits = 0
    differing_bits = 0
    for outputs, shots in result.counts.items():
        for (is_kept, bit), (other_is_kept, other_bit) in zip(*_keys_of_the_ends(outputs), strict=True):
            if is_kept and other_is_kept:
                sifted_bits += shots
                if bit != other_bit:
                    differing_bits += shots
    if not sifted_bits:
        return ["Sifting kept no bit, so the keys are empty. Take more shots."]
    return [
        f"The two ends' keys differ in {_share_text(differing_bits, sifted_bits, 'sifted bit')}",
        f"In the first shot the keys are {keys[0] or 'empty'} and {keys[1] or 'empty'}. "
        "An eavesdropper spoils 25% of the bits in the long run.",
    ]


def _keys_of_the_ends(outputs: Iterable[RawKey | None]) -> list[RawKey]:
    """The outputs of the line's ends. The parties between them give None."""
    return [raw_key for raw_key in outputs if raw_key is not None]


def sifted_key(raw_key: RawKey) -> str:
    """The bits that sifting kept, as one word."""
    return "".join(str(int(bit)) for is_kept, bit in raw_key if is_kept)


def _transmission_findings(result: ProtocolResult, inputs: Outputs) -> list[str]:
    """How often every party hears the anonymous sender's bit, and what they announced in the first shot."""
    if _count_ones(inputs) > 1:
        return ["Several parties send at once, so all hear the parity of their bits. Give the input 1 to at most one."]
    hits = _count_shots(result, anonymous_transmission.all_hear_the_bit)
    announced = "".join(str(int(bit)) for _input, bit, _heard in result.outputs.values())
    return [
        f"Every party hears the bit {int(any(inputs))} in {_share_text(hits, result.shots)}",
        f"In the first shot they announce {announced}, and the parity of that is what they hear.",
    ]


def _election_findings(result: ProtocolResult, inputs: Outputs) -> list[str]:
    """How often there is exactly one leader, and who leads in the first shot."""
    leaders = ", ".join(f"party {name}" for name, leads in result.outputs.items() if leads)
    hits = _count_shots(result, w_election.one_leader)
    return [
        f"There is exactly one leader in {_share_text(hits, result.shots)}",
        f"The first shot elects {leaders or 'nobody'}.",
    ]


def parties_measuring_a_stabilizer(outputs: Outputs) -> list[int]:
    """The parties of a graph state that take X while all their neighbours take Z."""
    measuring_z = {name for name, _neighbours, is_in_x, _outcome in outputs if not is_in_x}
    return [
        party
        for party, (_name, neighbours, is_in_x, _outcome) in enumerate(outputs)
        if is_in_x and measuring_z.issuperset(neighbours)
    ]


def _graph_state_findings(result: ProtocolResult, inputs: Outputs) -> list[str]:
    """How often the measured stabilizers hold."""
    measured = len(parties_measuring_a_stabilizer(tuple(result.outputs.values())))
    if not measured:
        return ["These inputs measure no stabilizer. Give the input 1 to a party whose neighbours all have 0."]
    hits = _count_shots(result, graph_state.stabilizers_hold)
    return [
        f"The graph state's stabilizers are +1 in {_share_text(hits, result.shots)}",
        f"These inputs measure {measured} of the {result.network.size} stabilizers that define the state.",
    ]


def _no_guess_findings(result: ProtocolResult, inputs: Outputs) -> list[str]:
    """How often every party answers rightly, and what that cannot show."""
    contenders = _count_ones(inputs)
    answer = "true" if contenders == 1 else "false"
    hits = _count_shots(result, partial(no_guess.answers_rightly, inputs=inputs))
    share = _share_text(hits, result.shots)
    findings = [f"With {counted(contenders, 'contender')}, every party rightly says {answer} in {share}"]
    if contenders > 1:
        findings.append("Shots cannot tell a rare error from none. Only verify shows that there is none without noise.")
    return [*findings, OURS]


def _secret_sharing_findings(result: ProtocolResult, inputs: Outputs) -> list[str]:
    """How often all shares together give the dealer's bit, and what they were in the first shot."""
    hits = _count_shots(result, partial(secret_sharing.all_together_recover_it, inputs=inputs))
    players = [output for output in result.outputs.values() if output is not None]
    shares = "".join(str(int(share)) for share, _announced in players)
    _share, announced = players[0]
    return [
        f"All {len(players)} shares together give the dealer's bit in {_share_text(hits, result.shots)}",
        f"In the first shot they are {shares}, and the dealer announces {int(announced)}. The XOR of all is its bit.",
    ]


FINDINGS = {
    "teleportation": _bell_pair_findings,
    "swapping": _bell_pair_findings,
    "parallel-swapping": _bell_pair_findings,
    "chsh": _chsh_findings,
    "bb84": _bb84_findings,
    "distillation": _bell_pair_findings,
    "anonymous-transmission": _transmission_findings,
    "w-election": _election_findings,
    "tkm": _election_findings,
    "mermin": _mermin_findings,
    "graph-state": _graph_state_findings,
    "no-guess": _no_guess_findings,
    "secret-sharing": _secret_sharing_findings,
    "remote-cnot": _bell_pair_findings,
}
"""The function for each key of `library.EXAMPLES`."""
