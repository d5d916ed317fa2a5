"""The two worked cases of docs/linear-election.md: the instance d = 3 on a one-way ring of 6."""

from functools import partial

import qsv_qiskit as qsv
from qsv_qiskit.protocols.linear import colour_of, linear_instance


def possible_colours(differences):
    force = {f"p{party}_delta": f"{delta:02b}"[::-1] for party, delta in enumerate(differences)}
    outcomes = qsv.distribution(partial(linear_instance, d=3, p=3), "ring:6", force=force)
    return sorted([colour_of(own, 3, 3) for own in outputs] for outputs in outcomes)


def test_without_a_potential_each_colour_has_two_parties():
    assert possible_colours([2] * 6) == [[0, 1, 2] * 2, [1, 2, 0] * 2, [2, 0, 1] * 2]


def test_with_a_potential_the_colours_add_up_to_two():
    found = possible_colours([1, 2, 0] * 2)
    assert (len(found), {sum(colours) % 3 for colours in found}) == (243, {2})
