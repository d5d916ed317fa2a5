"""The distance of two cases and the channel of a program, straight from their definitions.

Every round is compared, with dense matrices. A channel comes from runs on enough input states to span all, and so
without the Bell pairs that the product uses.
"""

from collections import defaultdict
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Statevector

from .interpreter import branches_of

# |i⟩⟨j| as a sum of the density matrices of four states.
UNITS = {
    (0, 0): {"0": 1},
    (1, 1): {"1": 1},
    (0, 1): {"+": 1, "r": 1j, "0": -(1 + 1j) / 2, "1": -(1 + 1j) / 2},
    (1, 0): {"+": 1, "r": -1j, "0": -(1 - 1j) / 2, "1": -(1 - 1j) / 2},
}


class Distances(NamedTuple):
    by_round: list
    """From round 1. The last is that of the end."""
    branches: list
    """Those of both cases at their ends."""


def distances_of(program, other_inputs, coalition, noise):
    cases = [program, replace(program, inputs=other_inputs)]
    branches = [branch for case in cases for branch in branches_of(case, noise, coalition=coalition)]
    if any(branch.error or branch.outputs is None for branch in branches):
        return Distances([], branches)
    by_round = []
    for last_round in range(1, max(branch.rounds for branch in branches) + 2):
        difference = defaultdict(int)
        for sign, case in zip((1, -1), cases, strict=True):
            for branch in branches_of(case, noise, coalition=coalition, last_round=last_round):
                difference[branch.view] += sign * branch.chance * branch.state
        by_round.append(sum(np.abs(np.linalg.eigvalsh(each)).sum() for each in difference.values()) / 2)
    return Distances(by_round, branches)


def choi_of(program, is_given=lambda outputs: True):
    """The Choi matrix of the branches that meet a condition, divided by their chance; and that chance."""
    width = len(program.input_holders)
    images = {}
    for letters in product("01+r", repeat=width):
        run = replace(program, input_state=Statevector.from_label("".join(letters)))
        chosen = [branch for branch in branches_of(run, program.noise) if is_given(branch.outputs)]
        images[letters] = sum(branch.chance * _in_the_order_of_the_inputs(program, branch) for branch in chosen)

    choi = 0
    for units in product(UNITS, repeat=width):
        unit = reduce(np.kron, [np.outer(np.eye(2)[i], np.eye(2)[j]) for i, j in units])
        for terms in product(*(UNITS[each].items() for each in units)):
            letters, weights = zip(*terms, strict=True)
            if np.ndim(images[letters]):  # Otherwise no branch meets the condition.
                choi = choi + np.prod(weights) * np.kron(unit, images[letters])
    chance = np.trace(choi).real / 2**width
    return choi / chance, chance


def _in_the_order_of_the_inputs(program, branch):
    """The returned qubits are party by party, unless each party has as many as it was given."""
    if sorted(program.input_holders) != list(branch.holders):
        return branch.state
    places = sorted(range(len(branch.holders)), key=program.input_holders.__getitem__)
    moved = np.zeros(branch.state.shape)
    for index in range(len(moved)):
        moved[sum((index >> old & 1) << new for old, new in enumerate(places)), index] = 1
    return moved @ branch.state @ moved.T
