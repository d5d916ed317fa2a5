"""The rows of a classical function: the values that its arguments can take together, and a run on one of them."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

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


def possible_rows(logic: Logic, literals: Sequence[int], stored: Mapping[int, int], most_bits: int) -> list[int]:
    """Bit k of a row is the value of `literals[k]`. `stored` has the literal that each stored bit's node holds.

    None is missing. Where the expressions have very many bits, some that cannot occur may be among them.
    """
    if len(literals) > most_bits:
        raise NeedsValuesError(
            f"party.classical got {len(literals)} measured bits, and one circuit takes {most_bits}. "
            "Run the program with run_stages, which has no limit; or combine bits with & | ^ ~."
        )
    free, opened = _opened(logic, literals, stored)
    assignments = np.arange(1 << len(free))
    values = {node: assignments >> place & 1 for place, node in enumerate(free)}
    for node, operands in reversed(opened.items()):
        join = operator.xor if logic.nodes[node][0] == XOR else operator.or_
        values[node] = reduce(join, (values[each >> 1] ^ (each & 1) for each in operands))
    places = ((values[each >> 1] ^ (each & 1)) << place for place, each in enumerate(literals))
    return np.unique(sum(places, 0 * assignments)).tolist()


def row_of_zeros(logic: Logic, literals: Sequence[int], stored: Mapping[int, int]) -> int:
    """The row in which every measured bit is 0."""
    values = defaultdict[int, int](int)
    for node, literal in stored.items():
        values[logic.nodes[node][1]] = logic.value(literal, values)
    found = logic.values(literals, values)
    return number_of(found[literal] for literal in literals)


def _opened(logic: Logic, literals: Sequence[int], stored: Mapping[int, int]) -> tuple[set[int], dict[int, list[int]]]:
    """The nodes that are taken as free, and the operands of those above them, highest first."""
    free = {literal >> 1 for literal in literals}
    opened: dict[int, list[int]] = {}
    node = len(logic.nodes)
    while node := max((each for each in free if each < node), default=0):
        operands = [stored[node]] if node in stored else logic.operands(node)
        wider = free - {node} | {each >> 1 for each in operands}
        if operands and len(wider) <= _MOST_FREE_BITS:
            free, opened[node] = wider, operands
    return free, opened


class Arguments(NamedTuple):
    """Where each party's arguments lie in a row."""

    sources: list[list[int]]
    """For each bit: twice its place plus one if it is negated; or, for a constant, its value minus 2."""
    widths: list[tuple[int, ...]]

    @classmethod
    def of(cls, requests: Sequence[Tabulation], variables: Sequence[int]) -> "Arguments":
        places = {FALSE: -2} | {literal: 2 * place for place, literal in enumerate(variables)}
        literals = (map(literal_of, request.bits) for request in requests)
        return cls([[places[each & ~1] + (each & 1) for each in own] for own in literals], [r.widths for r in requests])

    def in_row(self, row: int) -> list[tuple[int, ...]]:
        return [
            numbers_of(((row << 1 >> (source >> 1) + 1 ^ source) & 1 for source in sources), widths)
            for sources, widths in zip(self.sources, self.widths, strict=True)
        ]


def shape_difference(first: Numbers, other: Numbers, programs: Sequence[object]) -> str | None:
    """How two results of a classical function differ in more than their values, which one circuit cannot follow."""
    if isinstance(first, tuple) != isinstance(other, tuple):
        return "gives more results on some values than on others"
    if isinstance(first, tuple) and isinstance(other, tuple):
        if len(first) != len(other):
            return "gives more results on some values than on others"
        if not _is_one_class(type(first), type(other), programs):
            return f"gives a {type(first).__name__} on some values and a {type(other).__name__} on others"
    return None


def _is_one_class(first: type, other: type, programs: Sequence[object]) -> bool:
    """A function that defines a named tuple makes a new class in each row. Only its name and its fields can matter."""
    if first is other:
        return True
    looks = {(kind.__module__, kind.__qualname__, getattr(kind, "_fields", None)) for kind in (first, other)}
    return len(looks) == 1 and reachable_from(programs).places.keys().isdisjoint({id(first), id(other)})


def unfit_function(number: int, fault: str) -> NeedsValuesError:
    return NeedsValuesError(
        f"Round {number}: a classical function {fault}, which one circuit cannot follow. Mend that, or use run_stages."
    )


class RowRun(NamedTuple):
    outputs: list[object]
    rounds: int
    left_early: set[int]
    """The parties that took fewer rounds."""


def run_row(
    setup: Setup,
    programs: Sequence[Callable[..., object]],
    values: Sequence[tuple[int, ...]],
    start: int,
    meter: Meter | None,
    audited: bool,
    on_behalf_of: Sequence[Tabulation] | None,
    has_effects: bool = False,
) -> RowRun:
    """Pass a sub-protocol's messages, from the round `start`."""

    def locate(request: Tabulation, party: int) -> tuple[Callable[[Party], object], None]:
        return partial(_call, request.program, values[party]), None

    own = tuple(partial(_call, *each) for each in zip(programs, values, strict=True))
    setup = replace(setup, programs=own, caller=Caller(on_behalf_of, locate, has_effects) if on_behalf_of else None)
    hosts = [Host(setup.shared_with(party), first_round=start) for party in range(len(own))]
    with refusing_a_failure(None, values):
        outputs, rounds = setup.run(hosts, meter, audited=audited)
    return RowRun(outputs, rounds, {party for party, host in enumerate(hosts) if host.round < start + rounds})


@contextmanager
def refusing_a_failure(number: int | None, values: Sequence[tuple[int, ...]]) -> Iterator[None]:
    """The values may be ones that no run measures, so the function's own exception is not the program's."""
    try:
        yield
    except ProtocolError as error:
        raise (error if number is None else located(error, number)) from None
    except QsvError:
        raise
    except Exception as error:
        refusal = NeedsValuesError(
            f"A classical function failed with {error!r:.200} on the values {', '.join(map(str, values)):.200}, "
            "which one circuit must allow for. Mend it, or use run_stages if these never occur."
        )
        raise (refusal if number is None else located(refusal, number, error)) from error


def _call(program: Callable[..., object], values: tuple[int, ...], party: Party) -> object:
    return program(party, *values)
