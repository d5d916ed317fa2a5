"""Run one circuit along a single branch, and keep its states on the way."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ..compiler.compiled import CompiledProtocol, parse_circuits
from ..simulation.actions import MEASURE, RESET, STORE, Action
from ..simulation.walking.branch_groups import TOLERANCE
from ..simulation.walking.columns import Columns
from ..support.errors import InputError

_MOST_STRINGS = 1 << 18

Choose = Callable[[Action, dict[int, float]], int]
"""Picks a measurement's outcome, given the chance of each that is possible."""


def at_random(seed: int) -> Choose:
    generator = random.Random(seed)
    return lambda _, chances: generator.choices(list(chances), list(chances.values()))[0]


def follow(
    compiled: CompiledProtocol, stops: Iterable[int], choose: Choose
) -> tuple[list[dict[int, complex]], dict[int, int]]:
    """The amplitudes before each of the instructions `stops`, and the clbits at the last."""
    (listing,) = parse_circuits([compiled])
    actions = listing.actions[::-1]
    state, clbits, found = Columns([0], np.ones((1, 1), complex)), defaultdict[int, int](int), []
    for stop in stops:
        while actions and actions[-1].position < stop:
            action = actions.pop()
            if action.name == STORE:
                clbits[action.clbit] = listing.logic.value(action.literal, clbits)
            elif action.name == MEASURE:
                parts = {outcome: part for (outcome,), part in state.outcomes(action.qubits)}
                norms = {outcome: float(np.linalg.norm(part.rows)) for outcome, part in parts.items()}
                outcome = choose(action, {outcome: norm**2 for outcome, norm in norms.items() if norm > TOLERANCE})
                state = Columns(parts[outcome].strings, parts[outcome].rows / norms[outcome])
                clbits[action.clbit] = outcome
            # Only measured qubits are reset, and measuring has already cleared them.
            elif action.name != RESET and listing.logic.value(action.literal, clbits):
                state = state.after(action)
            if len(state.strings) > _MOST_STRINGS:
                raise InputError(f"The state has more than {_MOST_STRINGS:,} terms. {compiled.advice()}")
        terms = zip(state.strings, state.rows[:, 0].tolist(), strict=True)
        found.append({string: amplitude for string, amplitude in terms if abs(amplitude) > 1e-12})
    return found, clbits
