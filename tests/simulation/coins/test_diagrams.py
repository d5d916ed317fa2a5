from functools import reduce
from operator import and_, or_, xor
from random import Random

import pytest

from qsv_qiskit.simulation.coins.diagrams import Diagrams
from qsv_qiskit.support.errors import TooLargeError

VARIABLES = 5
ALL = frozenset(range(2**VARIABLES))


@pytest.mark.parametrize("seed", range(10))
def test_functions_agree_with_the_sets_of_their_solutions(seed):
    random = Random(seed)
    diagrams = Diagrams()
    known = [(diagrams.variable(k), frozenset(row for row in ALL if row >> k & 1)) for k in range(VARIABLES)]
    for _ in range(60):
        functions, sets = zip(*random.sample(known, 3), strict=True)
        ways = [(diagrams.all_of, and_), (diagrams.any_of, or_), (diagrams.parity_of, xor)]
        combine, on_sets = random.choice(ways)
        function, rows = combine(functions), reduce(on_sets, sets)
        known += [(function, rows), (diagrams.negated(function), ALL - rows)]
        assert sorted(diagrams.solutions(function, VARIABLES)) == sorted(rows)
        assert {row for row in ALL if diagrams.value(function, row)} == rows
        assert set(diagrams.solutions(diagrams.possible(function, 2), 2)) == {row % 4 for row in rows}
        assert not rows or diagrams.some_solution(function, VARIABLES, random) in rows
    assert len({function for function, _ in known}) == len({rows for _, rows in known})


def test_weighted_sums():
    diagrams = Diagrams()
    weights = {0: 3, 2: 1, 3: 1, 4: 5}
    total_of_row = {
        row: total for total, where in diagrams.sums(weights).items() for row in diagrams.solutions(where, VARIABLES)
    }
    assert total_of_row == {row: sum(weight for k, weight in weights.items() if row >> k & 1) for row in ALL}


def test_a_table_that_grows_too_large_is_refused():
    diagrams = Diagrams(most_steps=1000)
    with pytest.raises(TooLargeError):
        diagrams.any_of([diagrams.both(diagrams.variable(k), diagrams.variable(k + 20)) for k in range(20)])
    with pytest.raises(TooLargeError):
        Diagrams(most_steps=1000).sums({k: 2**k for k in range(40)})
