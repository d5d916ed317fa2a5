"""Rewrite a circuit so that it draws its coins first, and keeps a superposition only where two values can interfere.

With w coins (form.py) the state has 2^w terms. But a term that ends in other outcomes than every other term interferes
with none, and so may as well be drawn at the start. In the paper's algorithm all terms but two are of that kind: unless
the coins are all equal, the flag Y is 1, no gate mixes a coin's two values, and the coins are measured as they are.

    h a, h b, h c    becomes    draw a, b and c; if they are 000 or 111, prepare |000⟩ + |111⟩ in their place

This is done only if the circuit itself shows it, as follows. A coin is *exposed* if some qubit holds just that coin,
and goes on to its measurement without a gate that could change it. The plain outcomes, such as Y, decide for which
terms every coin is sure to be exposed. Take such a term, and any other that can give the same outcomes. That has the
same plain outcomes, so its coins are exposed too, and were measured with the same values. So it is the same term.
"""

from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from ...party.logic import OR, TRUE, Logic
from ...support.errors import TooLargeError
from ..actions import Unitary
from ..events import NO_INSTRUCTION, Event, Readout
from ..gate_matrix import PAULI_X, GateMatrix
from .diagrams import MOST_STEPS
from .expressions import coins_that_allow
from .form import CoinForm, NoCoinFormError, coin_form

_FEWEST_COINS = 9
"""With fewer, the whole superposition is quick enough."""
_MOST_STEPS_PER_EVENT = 20
"""So a circuit with tangled logic loses little time here. The paper's circuits take up to 5."""
_FIRST_LABEL = -(1 << 40)
"""The drawn coins get the labels from this one on, which no other outcome has."""
_NO_CLBIT = -1
_CX = GateMatrix.of(np.eye(4, dtype=complex)[[0, 3, 2, 1]])

Changes = Sequence[Mapping[int, Event]]
"""For each circuit that shares some events, those that it has in place of the common ones, by position."""


def with_coins_first(events: Sequence[Event], changes: Changes, logic: Logic) -> Sequence[Event]:
    """Events with the same chances of all outcomes, and at most two terms of the coins; or else the same events."""
    if not _may_gain(events):
        return events
    try:
        most_steps = min(MOST_STEPS, _MOST_STEPS_PER_EVENT * len(events))
        form = coin_form(events, logic, set[int]().union(*changes), most_steps)
        terms = _terms_that_may_interfere(form, changes, logic)
    except (NoCoinFormError, TooLargeError):
        return events
    if len(terms) != 2 or not _coins_can_move_to_the_start(form.coins, events):
        return events
    coin_ids = set(map(id, form.coins))
    return [*_preparation(form.coins, terms, logic), *(event for event in events if id(event) not in coin_ids)]


def _may_gain(events: Sequence[Event]) -> bool:
    """A quick look for many coins and a Toffoli gate. Without that, measuring early keeps the terms few."""
    names = [event.name for event in events if isinstance(event, Unitary)]
    return names.count("h") >= _FEWEST_COINS and "ccx" in names


def _terms_that_may_interfere(form: CoinForm, changes: Changes, logic: Logic) -> list[int]:
    """Up to three of the coins' values for which some coin may not be exposed, in any of the circuits."""
    diagrams = form.diagrams
    unexposed = {diagrams.variable(coin) for coin in range(len(form.coins))}
    conditions_of_mixing: set[int] = set()
    for cluster in form.clusters:
        if unexposed.isdisjoint(cluster.inputs):
            continue
        conditions = set()
        for event, _ in cluster.gates:
            variants = {circuit.get(event.position, event) for circuit in changes}
            conditions |= {variant.condition for variant in variants if _may_mix(variant)}
        if TRUE not in conditions:
            unexposed.difference_update(cluster.inputs)
            conditions_of_mixing |= conditions
    if unexposed:
        return []
    may_be_mixed = coins_that_allow(form, logic, conditions_of_mixing)
    return list(islice(diagrams.solutions(may_be_mixed, len(form.coins)), 3))


def _may_mix(event: Event) -> bool:
    """Whether a gate can change the value of a qubit, and not just a phase."""
    if not isinstance(event, Unitary):
        return True
    entries = event.matrix.entries
    return bool(np.count_nonzero(entries) > np.count_nonzero(entries.diagonal()))


def _coins_can_move_to_the_start(coins: Sequence[Unitary], events: Sequence[Event]) -> bool:
    """Whether each coin is the first event on its qubit."""
    first_events: dict[int, Event] = {}
    for event in events:
        for qubit in event.qubits:
            first_events.setdefault(qubit, event)
    return all(first_events[coin.qubits[0]] is coin for coin in coins)


def _preparation(coins: Sequence[Unitary], terms: Sequence[int], logic: Logic) -> list[Event]:
    """The events that draw the coins, and prepare the sum of the two `terms` if they draw either."""
    qubits = [coin.qubits[0] for coin in coins]
    events: list[Event] = []
    drawn = []
    for index, (coin, qubit) in enumerate(zip(coins, qubits, strict=True)):
        events += [coin, Readout(NO_INSTRUCTION, qubit, _NO_CLBIT, label=_FIRST_LABEL + index)]
        drawn.append(logic.variable(_FIRST_LABEL + index))

    def is_drawn(term: int) -> int:
        differences = (value ^ ((term >> index) & 1) for index, value in enumerate(drawn))
        return logic.combine(OR, differences) ^ 1

    first, second = terms
    is_either = logic.either(is_drawn(first), is_drawn(second))
    # The lowest coin in which the two differ leads. Where either is drawn, the start is the one in which it is 0.
    leader, *followers = [index for index in range(len(coins)) if ((first ^ second) >> index) & 1]
    start = second if (first >> leader) & 1 else first
    for index, qubit in enumerate(qubits):
        is_1_at_start = (start >> index) & 1
        is_1 = logic.either(drawn[index], is_either) if is_1_at_start else logic.both(drawn[index], is_either ^ 1)
        events.append(Unitary(NO_INSTRUCTION, "x", (qubit,), PAULI_X, is_1))
    events.append(Unitary(NO_INSTRUCTION, "h", (qubits[leader],), coins[leader].matrix, is_either))
    for follower in followers:
        events.append(Unitary(NO_INSTRUCTION, "cx", (qubits[leader], qubits[follower]), _CX, is_either))
    return events
