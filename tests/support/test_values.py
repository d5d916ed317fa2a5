from collections import Counter, OrderedDict, defaultdict, namedtuple

import pytest

from qsv_qiskit.party.messages import own_copy
from qsv_qiskit.party.traffic import Meter
from qsv_qiskit.support.values import frozen, leaves, map_leaves

Pair = namedtuple("Pair", "first second")


@pytest.mark.parametrize(
    ("value", "form", "bits"),
    [
        ((1, [6]), (1, (6,)), 4),
        (Pair([1], 6), ((1,), 6), 4),
        ([{1}, frozenset({6})], (frozenset({1}), frozenset({6})), 4),
        ({2: 1, 3: [6]}, ((2, 1), (3, (6,))), 8),
        (OrderedDict({3: 1, 2: 6}), ((3, 1), (2, 6)), 8),
        (defaultdict(list, {2: [1, 6]}), ((2, (1, 6)),), 6),
        (Counter({2: 1, 3: 6}), ((2, 1), (3, 6)), 8),
    ],
)
def test_copying_counting_and_metering_see_the_same_leaves(value, form, bits):
    assert leaves(value) == [1, 6]
    assert leaves(map_leaves(value, str)) == ["1", "6"]
    assert frozen(value) == form
    copy = own_copy(value)
    assert (repr(copy), copy is value) == (repr(value), False)
    (meter := Meter())(1, None, value)
    assert meter.tally(1).cost.bits_sent == bits
