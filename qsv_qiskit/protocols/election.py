"""Leader election: Algorithm ZQLE (the paper's Section 6.1), and splitting until one party is alone.

Each gives True at the leader, False at the others, and None at every party if they give up.
"""

import math
from collections import Counter
from collections.abc import Callable

from qsv_qiskit import Party, Rounds, SideBySide
from qsv_qiskit.protocols.flooding import flood
from qsv_qiskit.protocols.solitude import split
from qsv_qiskit.protocols.views import learn_quotient

ClassName = tuple[int, ...]
"""The colours that a class's members have drawn so far."""
Strategy = Callable[[Party, ClassName | None, list[ClassName]], Rounds[list[ClassName]]]
"""From a party's new class, if any, and the classes just split, to the classes that go on."""


def zqle(party: Party, variant: SideBySide, attempts: int) -> Rounds[bool | None]:
    """Elect a leader, or give up after some attempts.

    In each attempt, for each guess s of the number of parties, a party contends with chance 1/s. A contender who is
    alone leads; if there are several such, it is the one of the largest s.
    """
    if party.bound == 1:
        return True
    for _ in range(attempts):
        x = {s: int(party.coin(1 / s)) for s in range(2, party.bound + 1)}
        y = yield from split(party, variant, x)
        if successes := [s for s in y if y[s].alone]:
            return bool(x[max(successes)])
    return None


def zqle_success_chance(parties: int, bound: int, attempts: int) -> float:
    """The chance that `zqle` elects a leader. It is for the report only: it depends on n, which no party knows."""
    misses = (1 - parties / s * (1 - 1 / s) ** (parties - 1) for s in range(2, bound + 1))
    return 1.0 if bound == 1 else 1 - math.prod(misses) ** attempts


def exact_election(party: Party, variant: SideBySide, strategy: Strategy) -> Rounds[bool | None]:
    """Elect a leader with certainty, with every party as a candidate."""
    return (yield from single_out(party, variant, strategy, is_candidate=True, at_most=party.bound))


def single_out(
    party: Party, variant: SideBySide, strategy: Strategy, is_candidate: bool, at_most: int
) -> Rounds[bool | None]:
    """Split the candidates by QSV′ until a class has one member. Certain for 1 to `at_most` candidates."""
    own_class: ClassName | None = () if is_candidate else None
    classes: list[ClassName] = [()]
    # The smallest class at least halves with each split, and a last stage must find it alone.
    stages = at_most.bit_length()
    for stage in range(1, stages + 1):
        y = yield from split(party, variant, {name: int(own_class == name) for name in classes})
        if singletons := [name for name in classes if y[name].alone]:
            return own_class == min(singletons)
        if stage < stages:
            if own_class is not None:
                own_class = (*own_class, y[own_class].colour or 0)
            classes = yield from strategy(party, own_class, classes)
            if own_class not in classes:
                own_class = None
    return None


def keep_all(party: Party, own: ClassName | None, classes: list[ClassName]) -> Rounds[list[ClassName]]:
    """Go on with every class that has a member. COLORCOUNT finds them, so that no stage runs for an empty one."""
    own_set = frozenset([] if own is None else [own])
    present = yield from flood(party, own_set, frozenset.union, party.bound)
    return sorted(present)


def keep_minority(party: Party, own: ClassName | None, classes: list[ClassName]) -> Rounds[list[ClassName]]:
    """Go on with the candidates of the rarest colour alone.

    The quotient's classes are equally large, so counting them compares colours.
    """
    label = 0 if own is None else 1 + own[-1]  # A candidate's latest colour, shifted to leave 0 for the others.
    quotient = yield from learn_quotient(party, label)
    shares = Counter(node.numbers[0] - 1 for node in quotient.senders if node.label)
    rarest_colour = min(shares, key=lambda colour: (shares[colour], colour))
    return [(*classes[0], rarest_colour)]
