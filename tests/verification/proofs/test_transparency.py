"""A proof gives a claim expressions in place of ints only if all that the claim reaches is on a list."""

import enum
import functools
import math
import operator
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from helpers import coin
from reference.claims import HIDDEN_IN_A_CLASS, one_unless_it_fails

import qsv_qiskit as qsv
from qsv_qiskit.party.inbox import Inbox

PARTIES = 40
ONE = 1
NARROW, ORDER, RING = np.full(PARTIES, 4, dtype=np.int8), np.arange(PARTIES)[::-1], nx.cycle_graph(PARTIES)


def edge_of_a_ring(party):
    """The outputs of all parties have an even sum, and 39 free bits."""
    party.broadcast(own := party.coin())
    return own ^ (yield)[1]


@pytest.fixture(scope="module")
def program():
    return qsv.compile_protocol(edge_of_a_ring, f"ring:{PARTIES}")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_proof_and_numpys_overflow():
    def claim(outputs):
        return sum(weight * bit for weight, bit in zip(NARROW, outputs, strict=True)) >= 0

    assert not claim((1,) * PARTIES)
    assert not qsv.verify(coin, f"ring:{PARTIES}", claim=claim).verified


class Pair(NamedTuple):
    first: int
    second: int


@dataclass
class HasParity:
    parity: int

    def __call__(self, outputs):
        return sum(outputs) % 2 == self.parity


class Parity(enum.Enum):
    EVEN, ODD = 0, 1


class Multiple:
    def __init__(self, factor):
        self.factor = factor

    def holds(self, outputs):
        return sum(outputs) % self.factor == 0


@pytest.mark.parametrize(
    "claim",
    [
        lambda outputs: sum(outputs) % 2 == 0,
        lambda outputs: all(bit ^ bit == 0 for bit in outputs),
        lambda outputs: not any(bit != bit for bit in outputs),
        lambda outputs: functools.reduce(operator.xor, outputs) == 0,
        lambda outputs: sum(outputs[place] for place in ORDER) % math.isqrt(4) == 0,
        lambda outputs: sum(outputs[u] + outputs[v] for u, v in RING.edges) % 2 == 0,
        lambda outputs: Pair(outputs[0], sum(outputs)).second % Counter("aab")["a"] == 0,
        lambda outputs, inputs: sum(outputs) % 2 == sum(inputs) and outputs[0] is not None,
        HasParity(0),
        lambda outputs: sum(outputs) % 2 == Parity.EVEN.value,
        Multiple(2).holds,
    ],
)
def test_a_claim_in_plain_python_is_proved(program, claim):
    report = qsv.verify(program, claim=claim)
    assert (report.verified, report.methods) == (True, ("stabilizer",))


def is_never_all_ones(is_one):
    """It is false in one branch of 2³⁹ if `is_one` gets ints, and always true if that takes an expression for 0."""
    return lambda outputs: not all(map(is_one, outputs))


def one_by_its_class(bit):
    match bit:
        case int():
            return bit
    return 0


ONE, is_an_int = 1, int.__instancecheck__


@pytest.mark.parametrize(
    "is_one",
    [
        lambda bit: bit is ONE,
        lambda bit: operator.is_(bit, ONE),
        lambda bit: id(bit) == id(ONE),
        lambda bit: isinstance(bit, int) and bit,
        lambda bit: is_an_int(bit) and bit,
        lambda bit: bit.__class__.__name__ == "int" and bit,
        lambda bit: operator.attrgetter("__class__")(bit).__name__ == "int" and bit,
        lambda bit: not hasattr(bit, "_literal") and bit,
        lambda bit: np.isscalar(bit) and bit,
        lambda bit: np.int8(64) * bit * 2 < 0,
        lambda bit: NARROW[0] * bit * 32 < 0,
        lambda bit: ~bit == -2,
        lambda bit: operator.invert(bit) == -2,
        lambda bit: f"{bit}" == "1",
        lambda bit: Fraction(1).__eq__(bit) is True,
        one_unless_it_fails,
        one_by_its_class,
        *HIDDEN_IN_A_CLASS.values(),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_claim_that_can_tell_an_expression_from_an_int_is_undecided(program, is_one):
    claim = is_never_all_ones(is_one)
    assert not claim((1,) * PARTIES)
    assert not qsv.verify(program, claim=claim).verified


def test_what_is_on_no_list_is_named(program):
    report = qsv.verify(program, claim=lambda outputs: sum(outputs) % len(bin(0)[1:]) == 0)
    assert report.verdict() == "not fully checked"
    assert "It uses `bin`" in report.checks[-1].extent


def test_a_method_that_the_user_wrote_into_a_dataclass_is_read(program):
    @dataclass
    class IsNeverAllOnes:
        def __call__(self, outputs):
            return any(bit is not ONE for bit in outputs)

    assert qsv.verify(program, claim=IsNeverAllOnes(), methods="stabilizer").verdict() == "not fully checked"


def test_numbers_of_numpy_keep_the_order_of_their_operands(program):
    def claim(outputs):
        return ORDER[0] - 1 == PARTIES - 2 and 1 - ORDER[0] == 2 - PARTIES and sum(outputs) % 2 == 0

    assert qsv.verify(program, claim=claim, methods="stabilizer").verified


def test_a_claim_may_hold_a_dict_of_ours(program):
    inbox = Inbox({1: 0})
    assert qsv.verify(program, claim=lambda outputs: sum(outputs) % 2 == inbox[1], methods="stabilizer").verified
