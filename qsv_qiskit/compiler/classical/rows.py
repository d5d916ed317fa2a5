"""The rows of a classical function: the values that its arguments can take together, and a run on one of them.

The arguments of `party.classical` are made of bits, each of which is a *literal*: an int that names a Boolean
expression in a `Logic` (party/logic.py). Its node is `literal >> 1`, and its lowest bit says whether that node is
negated. The distinct expressions, leaving out constants and negations, are the function's *variables*. A *row* is an
int whose bit k is the value of variable k.

For example, `party.classical(f, a, ~a, a | b)` has the variables `a` and `a | b`. Of its four rows, 0b01 cannot occur,
since `a` implies `a | b`. In row 0b10 the arguments are (0, 1, 1).

The function is one party's own, or a *sub-protocol*: a generator that all parties run together, passing messages. A
party's request for either is a `Tabulation`. A `NeedsValuesError` says that the program cannot be one circuit.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...party.actor import located
from ...party.api import Party
from ...party.audit.reachable import reachable_from
from ...party.bits import literal_of
from ...party.host import Host, NeedsValuesError
from ...party.logic import FALSE, XOR, Logic
from ...party.measured_numbers import Numbers, number_of, numbers_of
from ...party.requests import Caller, Tabulation
from ...party.setup import Setup
from ...party.traffic import Meter
from ...support.errors import ProtocolError, QsvError

_MOST_FREE_BITS = 16
"""To find the possible rows, all assignments of at most this many bits are tried."""


def without_negation(literal: int) -> int:
    """Return the literal of the same node that is not negated."""
    return literal & ~1


def possible_rows(logic: Logic, literals: Sequence[int], stored: Mapping[int, int], most_bits: int) -> list[int]:
    """Return the rows that can occur, in order, where bit k of a row is the value of `literals[k]`.

    It follows the expressions down to some nodes that it takes as free, and evaluates them on all assignments of those.
    So no row is missing; but where the expressions have very many bits, some that cannot occur may be listed too.
    A *stored* bit is a clbit into which the circuit writes an expression. `stored` maps its node to that literal.
    """
    if len(literals) > most_bits:
        raise NeedsValuesError(
            f"party.classical got {len(literals)} measured bits, and one circuit takes {most_bits}. "
            "Run the program with run_stages, which has no limit; or combine bits with & | ^ ~."
        )
    free_nodes, operands_by_node = _expand(logic, literals, stored)
    assignments = np.arange(2 ** len(free_nodes))
    # Each node's value under every assignment, where bit k of an assignment is the value of the k-th free node.
    node_values = {node: (assignments >> position) & 1 for position, node in enumerate(free_nodes)}

    def values_of(literal: int) -> NDArray[np.int64]:
        """Return a literal's value under every assignment."""
        node = literal >> 1
        is_negated = literal & 1
        return node_values[node] ^ is_negated

    for node, operands in reversed(operands_by_node.items()):
        kind, _ = logic.nodes[node]  # An XOR, an OR, or a stored bit, whose single operand needs no joining.
        join = operator.xor if kind == XOR else operator.or_
        node_values[node] = reduce(join, map(values_of, operands))

    rows = np.zeros_like(assignments)
    for position, literal in enumerate(literals):
        rows += values_of(literal) << position
    return np.unique(rows).tolist()


def _expand(logic: Logic, literals: Sequence[int], stored: Mapping[int, int]) -> tuple[set[int], dict[int, list[int]]]:
    """Replace the literals' nodes by their operands, from the top down, as long as few enough nodes remain.

    Return the nodes that remain, which are taken as free, and the operands of each replaced node, highest node first.
    A node's operands have lower numbers than it has, and a stored bit has its value as its only operand.
    """
    free_nodes = {literal >> 1 for literal in literals}
    operands_by_node: dict[int, list[int]] = {}
    node = len(logic.nodes)
    while True:
        node = max((candidate for candidate in free_nodes if candidate < node), default=0)
        if node == 0:  # That is the constant, and the lowest of all.
            return free_nodes, operands_by_node
        operands = [stored[node]] if node in stored else logic.operands(node)
        free_if_replaced = (free_nodes - {node}) | {operand >> 1 for operand in operands}
        if operands and len(free_if_replaced) <= _MOST_FREE_BITS:
            free_nodes = free_if_replaced
            operands_by_node[node] = operands


def row_of_zeros(logic: Logic, literals: Sequence[int], stored: Mapping[int, int]) -> int:
    """Return the row that occurs when every measurement gives 0. `stored` is as in `possible_rows`."""
    # `Logic` knows each measured or stored bit by an int label. Those that are not set here read as 0.
    values_by_label = defaultdict[int, int](int)
    for node, literal in stored.items():
        _, label = logic.nodes[node]
        values_by_label[label] = logic.value(literal, values_by_label)
    values = logic.values(literals, values_by_label)
    return number_of(values[literal] for literal in literals)


class Source(NamedTuple):
    """Where one bit of an argument gets its value in a row."""

    position: int | None
    """The index of its variable. None stands for the constant 0, which gives 1 if it is negated."""
    is_negated: bool

    def value_in(self, row: int) -> int:
        """Return the bit's value in this row."""
        position, is_negated = self
        value = 0 if position is None else (row >> position) & 1
        return value ^ is_negated


class Arguments(NamedTuple):
    """How to read each party's arguments from a row."""

    sources: list[list[Source]]
    """For each party, the source of each bit of its arguments."""
    widths: list[tuple[int, ...]]
    """For each party, how many of those bits make each argument."""

    @classmethod
    def of(cls, requests: Sequence[Tabulation], variables: Sequence[int]) -> "Arguments":
        """Find each bit of each party's request among the `variables`."""
        positions: dict[int, int | None] = {FALSE: None}
        positions.update((literal, position) for position, literal in enumerate(variables))

        def source_of(literal: int) -> Source:
            variable = without_negation(literal)
            return Source(positions[variable], is_negated=literal != variable)

        sources = [[source_of(literal_of(bit)) for bit in request.bits] for request in requests]
        return cls(sources, [request.widths for request in requests])

    def in_row(self, row: int) -> list[tuple[int, ...]]:
        """Return each party's arguments in this row."""
        return [
            numbers_of([source.value_in(row) for source in sources], widths)
            for sources, widths in zip(self.sources, self.widths, strict=True)
        ]


def shape_difference(first: Numbers, other: Numbers, programs: Sequence[object]) -> str | None:
    """Say how two results of a classical function differ in more than their values, or return None if they do not.

    One circuit cannot follow such a difference. The text goes into `unfit_function`.
    """
    if not isinstance(first, tuple) and not isinstance(other, tuple):
        return None
    unequal_counts = "gives more results on some values than on others"
    if not isinstance(first, tuple) or not isinstance(other, tuple):
        return unequal_counts
    if len(first) != len(other):
        return unequal_counts
    if not _count_as_one_class(type(first), type(other), programs):
        return f"gives a {type(first).__name__} on some values and a {type(other).__name__} on others"
    return None


def _count_as_one_class(first: type, other: type, programs: Sequence[object]) -> bool:
    """Whether two classes of tuple are the same, as far as the `programs` that returned them can tell.

    A function that defines a named tuple makes a new class in each row. Only its name and its fields can matter,
    unless the programs can also reach the class from outside, and so compare with it.
    """
    if first is other:
        return True
    if _name_and_fields(first) != _name_and_fields(other):
        return False
    reachable_ids = reachable_from(programs).places  # Keyed by the id of each object in their globals and closures.
    return id(first) not in reachable_ids and id(other) not in reachable_ids


def _name_and_fields(tuple_class: type) -> tuple[str, str, object]:
    return tuple_class.__module__, tuple_class.__qualname__, getattr(tuple_class, "_fields", None)


def unfit_function(round_number: int, fault: str) -> NeedsValuesError:
    """Return the error for a classical function that does what `fault` says."""
    return NeedsValuesError(
        f"Round {round_number}: a classical function {fault}, which one circuit cannot follow. "
        "Mend that, or use run_stages."
    )


class RowRun(NamedTuple):
    """What a classical function or sub-protocol did on one row."""

    outputs: list[object]
    """Each party's output."""
    rounds: int
    left_early: set[int]
    """The parties that returned after fewer rounds."""


def run_row(
    setup: Setup,
    programs: Sequence[Callable[..., object]],
    arguments: Sequence[tuple[object, ...]],
    start: int,
    meter: Meter | None,
    audited: bool,
    on_behalf_of: Sequence[Tabulation] | None,
    has_effects: bool = False,
) -> RowRun:
    """Run a classical sub-protocol on each party's `arguments`, by passing its messages from the round `start`.

    `meter` counts the messages. An `audited` run refuses a user's parties if they share anything but messages.
    The parties that asked for the sub-protocol are audited too, by being run again. `on_behalf_of` has their requests,
    if those audits are to repeat this run, and `has_effects` tells them that the programs are known to change something
    outside themselves.
    """

    def locate(request: Tabulation, party: int) -> tuple[Callable[[Party], object], None]:
        """Give an audit the program of this row from the request that the party repeats, and None as its input."""
        return partial(_apply, request.program, arguments[party]), None

    party_programs = tuple(
        partial(_apply, program, party_arguments) for program, party_arguments in zip(programs, arguments, strict=True)
    )
    caller = Caller(on_behalf_of, locate, has_effects) if on_behalf_of else None
    setup = replace(setup, programs=party_programs, caller=caller, faults=setup.inner_faults())
    hosts = [Host(setup.shared_with(party), first_round=start) for party in range(len(party_programs))]
    with refusing_a_failure(round_number=None, arguments=arguments):
        outputs, rounds = setup.run(hosts, meter, audited=audited)
    left_early = {party for party, host in enumerate(hosts) if host.is_done and host.round < start + rounds}
    return RowRun(outputs, rounds, left_early)


def _apply(program: Callable[..., object], arguments: tuple[object, ...], party: Party) -> object:
    """Call a sub-protocol. With its first two parameters bound, this is a party program."""
    return program(party, *arguments)


@contextmanager
def refusing_a_failure(round_number: int | None, arguments: Sequence[tuple[object, ...]]) -> Iterator[None]:
    """Turn an exception of a classical function on these arguments into a `NeedsValuesError`.

    The arguments may be ones that no run measures, so the function's own exception is not the program's. Given a
    `round_number`, it adds the round and the program's line to the message, also to that of a `ProtocolError`.
    """
    try:
        yield
    except ProtocolError as error:
        if round_number is None:
            raise error from None
        raise located(error, round_number) from None
    except QsvError:
        raise
    except Exception as error:
        refusal = NeedsValuesError(
            f"A classical function failed with {error!r:.200} on the values {', '.join(map(str, arguments)):.200}, "
            "which one circuit must allow for. Mend it, or use run_stages if these never occur."
        )
        if round_number is None:
            raise refusal from error
        raise located(refusal, round_number, error) from error
