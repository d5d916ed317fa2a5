"""Turn expressions in a circuit's outcomes into functions of its coins, leaving free what the coins do not decide.

The circuit is in coin form (form.py), and an expression is a *literal* of a `Logic`. An outcome that is measured
without a gate is a function of the coins. Every other outcome, and each result of a call, becomes a *free* variable,
which may have any value. So does each XOR, since the parities of thousands of outcomes would be too large to follow.

If y is "the two coins differ" and r is free, then ¬y ∧ r *can hold* just if the coins are equal. The free variables may
in truth be tied to each other, so that errs on one side alone: where an expression cannot hold, it never does.
"""

from collections.abc import Iterable

from ...party.logic import OR, VARIABLE, Logic
from ...support.errors import TooLargeError
from .diagrams import NEVER, Function
from .form import CoinForm

MOST_VARIABLES = 600
"""The operations on diagrams recurse once for each variable, and Python allows about a thousand calls."""


def coins_that_allow(form: CoinForm, logic: Logic, literals: Iterable[int]) -> Function:
    """The function of the coins that is true wherever one of the literals can hold."""
    diagrams = form.diagrams
    literals = set(literals)
    plain_outcomes = form.plain_outcomes
    variables = len(form.coins)
    function_of_node = {0: NEVER}

    def function_of(literal: int) -> Function:
        node, is_negated = divmod(literal, 2)
        return diagrams.equal_to(function_of_node[node], not is_negated)

    for node in _nodes_above_xors(logic, literals):
        kind, label = logic.nodes[node]
        if kind == OR:
            function_of_node[node] = diagrams.any_of(map(function_of, logic.operands(node)))
        elif kind == VARIABLE and label in plain_outcomes:
            function_of_node[node] = plain_outcomes[label]
        elif variables < MOST_VARIABLES:
            function_of_node[node] = diagrams.variable(variables)
            variables += 1
        else:
            raise TooLargeError("its conditions depend on too many outcomes")
    return diagrams.any_of(diagrams.possible(function_of(literal), len(form.coins)) for literal in literals)


def _nodes_above_xors(logic: Logic, literals: Iterable[int]) -> list[int]:
    """The nodes that are reached from the literals through ORs alone, operands first, and without the constant."""
    nodes = {literal >> 1 for literal in literals}
    waiting = list(nodes)
    while waiting:
        node = waiting.pop()
        kind, _ = logic.nodes[node]
        if kind == OR:
            new_nodes = {operand >> 1 for operand in logic.operands(node)} - nodes
            nodes |= new_nodes
            waiting += new_nodes
    return sorted(nodes - {0})
