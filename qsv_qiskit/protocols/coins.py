"""The classical protocol that the paper's Section 4 starts from. It errs with chance 2^(1−w) for w ≥ 2."""

from qsv_qiskit import Bit, Party, Rounds
from qsv_qiskit.protocols.flooding import colorcount


def coin_flip(party: Party) -> Rounds[Bit]:
    """Each contender flips a coin, and all say "alone" if there is a coin and no two differ.

    Args:
        party: Its `input` is 1 if it contends. This is a party program: pass it to `compile_protocol`.

    Returns:
        1 for alone. With w ≥ 2 contenders that is wrong with chance 2^(1−w).

    Example:
        >>> chances = qsv.distribution(qsv.coin_flip, "ring:2", "11")
        >>> round(chances[1, 1], 6)
        0.5
    """
    coin = party.coin() if party.input else Bit(0)
    at_least_one, at_least_two = yield from colorcount(party, (coin,), bool(party.input))
    return at_least_one & ~at_least_two
