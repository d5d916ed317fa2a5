"""Solitude verification as a step of your own protocol."""

from qsv_qiskit import Bit, Party, Rounds
from qsv_qiskit.solitude.block import check_caller, contender_bit, protocol_of_block

_LABEL = "is_alone"


def is_alone(party: Party, contends: Bit | int, variant: str = "paper") -> Rounds[bool]:
    """Find out with zero error whether exactly one party contends; use `yield from`.

    All parties call it in the same round, with the same variant, and all get the same answer. They keep their qubits.

    Args:
        party: The party that calls.
        contends: Whether this party contends: a bool, a coin or a measured bit. Any whole number but 0 counts as true.
        variant: "paper" takes 5N − 1 rounds, and "lean" and "no-guess" take 4N − 2. Those two are this project's own,
            and have not been peer reviewed; the search for prior work was thin.

    Returns:
        True at every party if there is exactly one contender, and otherwise False.

    Example:
        >>> def leads_if_alone(party):
        ...     alone = yield from qsv.library.solitude.is_alone(party, party.input, variant="lean")
        ...     return alone and bool(party.input)
        >>> qsv.run(leads_if_alone, network="ring:3", inputs="010").outputs
        {'0': False, '1': True, '2': False}
    """
    check_caller(party)
    protocol = protocol_of_block(variant, party.bound)
    # The stage is asked for at once, so that a call without `yield from` is noticed.
    stage = party.stage({_LABEL: (protocol, contender_bit(contends))})
    return _answer_of(stage)


def _answer_of(stage: Rounds[dict[str, int]]) -> Rounds[bool]:
    answers = yield from stage
    return bool(answers[_LABEL])
