"""The chances of a program's outputs by each way of running it, and small programs for several test files."""

import pytest
from reference.routes import with_real_values

import qsv_qiskit as qsv


def plus(party):
    """A fair measured bit, from a qubit in |+⟩."""
    party.h(qubit := party.qubit())
    return party.measure(qubit)


def number(party):
    """A measured number from 0 to 3, for `yield from`."""
    return party.classical(lambda _, a, b: a + 2 * b, plus(party), plus(party))


def compiled(program, network="ring:1", inputs=None):
    """The chances when the program is one circuit."""
    return qsv.distribution(qsv.compile_protocol(program, network, inputs))


def routed(program, network="ring:1", inputs=None):
    """The chances by the route that the product chooses."""
    return qsv.distribution(program, network, inputs)


def live(program, network="ring:1", inputs=None):
    """The chances when the program gets real values."""
    return with_real_values(qsv.distribution)(program, network, inputs)


on_every_route = pytest.mark.parametrize("chances", [compiled, live, routed])
