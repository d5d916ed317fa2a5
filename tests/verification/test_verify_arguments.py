"""Each argument of `verify` arrives where it belongs, or is refused. None is dropped."""

import pytest

import qsv_qiskit as qsv


def own_input(party):
    return party.input, party.bound


@pytest.mark.parametrize(
    ("given", "named"),
    [
        (("ring:2", "10", 3), {}),
        (("ring:2", "10", 3), {"seed": 5}),
        (("ring:2", "10"), {"bound": 3, "methods": "branches"}),
        (("ring:2",), {"inputs": "10", "bound": 3, "seed": None}),
        (("ring:2", 7, 3), {"inputs": "10"}),
        (("branches", 7, 3), {"network": "ring:2", "inputs": "10"}),
    ],
)
def test_the_network_inputs_and_bound_arrive_however_they_are_given(given, named):
    assert qsv.verify(own_input, *given, **named, claim=lambda outputs: outputs == ((1, 3), (0, 3)))


@pytest.mark.parametrize(
    ("given", "named"),
    [
        (("ring:2", 10), {}),
        (("ring:2", "10"), {"inputs": "01"}),
        (("branches", "10"), {"network": "ring:2"}),
        (("ring:3",), {"network": "ring:2"}),
        (("ring:2",), {"methods": "aer"}),
    ],
)
def test_an_argument_that_would_be_dropped_is_refused(given, named):
    with pytest.raises(qsv.InputError):
        qsv.verify(own_input, *given, **named, claim=lambda outputs: True)
