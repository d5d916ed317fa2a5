"""Algorithm QSYM (the paper's Section 6.2 and appendix), for a function that is constant above weight k."""

from collections.abc import Sequence

from qsv_qiskit import Party, Rounds, SideBySide
from qsv_qiskit.protocols.election import Strategy, single_out
from qsv_qiskit.protocols.flooding import t0
from qsv_qiskit.protocols.naming import name_and_count


def qsym(party: Party, table: Sequence[bool], variant: SideBySide, strategy: Strategy) -> Rounds[bool]:
    """Compute a symmetric function f of the parties' input bits, whose weight is the number of 1s.

    `table` lists f at the weights 0 to k, and then at every larger weight.
    """
    k = len(table) - 2
    if (yield from t0(party)):
        return table[0]
    is_leader = yield from single_out(party, variant, strategy, bool(party.input), at_most=min(k, party.bound))
    if is_leader is None:
        return table[k + 1]
    census = yield from name_and_count(party, is_leader, party.input)
    return table[min(census.contenders, k + 1)]
