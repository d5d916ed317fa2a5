"""Which values the arguments of a classical function can take together, and how a row gives them."""

from qsv_qiskit.compiler.classical.rows import Arguments, possible_rows
from qsv_qiskit.party.bits import ONE, ZERO, RunLogic, bit_of
from qsv_qiskit.party.requests import Tabulation


def test_a_row_that_logic_rules_out_is_missing():
    logic = RunLogic()
    a, b = logic.variable(0), logic.variable(1)
    assert possible_rows(logic, [a, logic.either(a, b)], stored={}, most_bits=2) == [0b00, 0b10, 0b11]


def test_a_row_gives_plain_negated_and_constant_bits():
    logic = RunLogic()
    variables = [logic.variable(0), logic.variable(1)]
    a, b = (bit_of(logic, literal) for literal in variables)
    request = Tabulation(print, (a, ~a, ZERO, ONE, a, b), widths=(1, 1, 1, 1, 2), is_joint=False)
    arguments = Arguments.of([request], variables)
    assert arguments.in_row(0b01) == [(1, 0, 0, 1, 1)]
    assert arguments.in_row(0b10) == [(0, 1, 0, 1, 2)]
