from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy
from helpers import digraph, networks_with_inputs
from hypothesis import given
from qiskit.quantum_info import Operator

import qsv_qiskit as qsv
from qsv_qiskit.party.setup import Setup
from qsv_qiskit.protocols.flooding import colorcount, t0, value_consistency
from qsv_qiskit.protocols.gates import w_gate, w_matrix
from qsv_qiskit.protocols.views import build_view, count, learn_quotient


def outputs(program, network, inputs, bound=None):
    return Setup([program] * network.size, network, tuple(inputs), bound or network.size).run().outputs


def test_colorcount_and_t0():
    network = qsv.load_network("ring:3")
    for colours in product([None, 0, 1, 2], repeat=3):

        def program(party):
            return colorcount(party, tuple(map(qsv.Bit, divmod(party.input or 0, 2))), party.input is not None)

        distinct = len(set(colours) - {None})
        assert outputs(program, network, colours) == [(distinct >= 1, distinct >= 2)] * 3
        assert outputs(t0, network, map(bool, colours)) == [not any(colours)] * 3
        agree = outputs(
            lambda party: value_consistency(party, party.input),
            network,
            [Fraction(-1 if each is None else each) for each in colours],
        )
        assert agree == [len(set(colours)) == 1] * 3


@given(networks_with_inputs(most=6))
def test_chi_is_m_times_the_share_of_ones_for_m_at_least_n(case):
    network, s = case
    for m in (network.size, network.size + 2):
        chi = outputs(lambda party, m=m: count(party, party.input, m), network, s)
        assert chi == [Fraction(m * sum(s), network.size)] * network.size


def test_chi_on_the_line_that_needs_out_ports():
    line = digraph(3, [(0, 1), (0, 2), (1, 0), (2, 0)])
    assert outputs(lambda party: count(party, party.input, 3), line, (0, 1, 1)) == [2, 2, 2]


@given(networks_with_inputs(most=6))
def test_the_quotient_has_the_classes_of_colour_refinement(case):
    network, labels = case
    quotients = outputs(lambda party: learn_quotient(party, party.input), network, labels)
    classes = {}
    for name, quotient in zip(network.names, quotients, strict=True):
        classes.setdefault(quotient.own, []).append(name)
    assert list(classes.values()) == network.lookalikes(labels)
    assert all(
        quotient.senders == quotients[0].senders and quotient.senders.keys() == classes.keys() for quotient in quotients
    )


@given(networks_with_inputs())
def test_a_view_is_sized_in_folded_form(case):
    for view in outputs(lambda party: build_view(party, party.input, 12), *case):
        nodes, level = {view}, {view}
        while level := {child for node in level for _, child in node.children}:
            nodes |= level
        edges = [port for node in nodes for port, _ in node.children]
        width = max(1, *edges, *(len(node.children) for node in nodes)).bit_length()
        assert len(nodes) <= 13 * case[0].size
        assert view.bit_size({}) == 2 * width * len(nodes) + len(edges) * (width + (len(nodes) - 1).bit_length())


z, root, norm, two = sympy.symbols("z root norm two")


def symbolic_w(h):
    """W_h times its normalising factor, with z = e^(iπ/2h), root = √c, norm = √(c+1) and two = √2."""
    omega = z**2
    if h % 2 == 0:
        return sympy.diag(*[sympy.Matrix([[1, 1 / omega], [-omega, 1]])] * 2), two
    sine, half_cosine = (omega - 1 / omega) / (2 * sympy.I), (z + 1 / z) / 2
    corner = sympy.cancel(sine / half_cosine) / (z * sympy.I * two)
    v = sympy.Matrix(
        [
            [1 / two, 0, root, omega / two],
            [1 / two, 0, -root / omega, 1 / (omega * two)],
            [root, 0, corner, -root],
            [0, norm, 0, 0],
        ]
    )
    return v * sympy.Matrix([[1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 0]]), norm


def is_zero(expression, h):
    """Exactly: the roots are replaced by their squares, and z is reduced by its minimal polynomial."""
    cosine = (z**2 + z**-2) / 2
    expression = sympy.expand(sympy.expand(expression * two**64).subs(two, sympy.sqrt(2)))
    expression = expression.subs({root**2: cosine, norm**2: cosine + 1})
    return sympy.expand(sympy.rem(sympy.expand(expression * z ** (8 * h)), sympy.cyclotomic_poly(4 * h, z), z)) == 0


@pytest.mark.parametrize("h", range(2, 17))
def test_w_is_unitary_and_forbids_equal_outcomes_symbolically(h):
    matrix, factor = symbolic_w(h)
    adjoint = matrix.T.subs({z: 1 / z, sympy.I: -sympy.I}, simultaneous=True)
    assert all(is_zero(entry, h) for entry in adjoint * matrix - factor**2 * sympy.eye(4))
    assert all(is_zero(matrix[j, 0] ** h + matrix[j, 1] ** h, h) for j in range(4))
    assert not is_zero(matrix[0, 0] ** (h + 1) + matrix[0, 1] ** (h + 1), h)

    cosine = np.cos(np.pi / h)
    numbers = {z: np.exp(0.5j * np.pi / h), root: cosine**0.5, norm: (cosine + 1) ** 0.5, two: 2**0.5}
    expected = np.array((matrix / factor).subs(numbers).evalf(), dtype=complex)
    assert np.allclose(w_matrix(h), expected, atol=1e-13, rtol=0)
    assert np.allclose(Operator(w_gate(h)).reverse_qargs().data, expected, atol=1e-13, rtol=0)
