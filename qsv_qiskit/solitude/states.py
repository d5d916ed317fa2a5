"""The paper's states ψ(0) to ψ(4), from the compiled circuit, in a branch that the user chooses."""

import random
import re
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ..compiler.compiled import read_circuits
from ..protocols.solitude import Guess
from ..simulation.actions import MEASURE, RESET, STORE, Action
from ..simulation.bundles import TOLERANCE
from ..simulation.columns import Columns
from ..support.errors import InputError, suggestion
from .kets import Register, State
from .program import Instance, Program, compile_guess

_TITLES = ("after step 1", "after step 2", "after step 3", "after step 4", "after step 5")
_MOST_STRINGS = 1 << 18

Choose = Callable[[Action, dict[int, float]], int]
"""Picks a measurement's outcome, given the chance of each that is possible."""


def states(
    program: Program, guess: Guess | int, consistent: bool = True, minus: Iterable[str] = ()
) -> tuple[State, ...]:
    """ψ(0) to ψ(4) of one instance, with the registers as written.

    Args:
        program: From `compile_solitude`.
        guess: The instance's (h, m).
        consistent: The outcome of step 3.
        minus: The registers that give −̂ in step 4, such as "p0_Y1". The others give +̂ where they can.
    """
    instance = program.instances[guess]
    if program.reuse_qubits:
        key = instance.label
        instance = compile_guess(program.network, program.inputs, program.bound, program.variant, False, key).instances[
            key
        ]
    layout = instance.layout
    measured_at = {holding.end - 1: f"p{holding.party}_{holding.name}" for holding in layout.holdings}
    unmet = {minus} if isinstance(minus, str) else set(minus)
    in_step_4 = [name for at, name in measured_at.items() if layout.steps[at : at + 1] == ("4",)]
    for name in unmet.difference(in_step_4):
        raise InputError(f"Step 4 measures no register {name!r}. {suggestion(str(name), in_step_4)}")
    refuted = []

    def choose(action: Action, chances: dict[int, float]) -> int:
        register = measured_at[action.position]
        if layout.clbit_names[action.clbit] in ("y", "check"):
            refuted.append(min(chances) if consistent else max(chances))
            return refuted[-1]
        if register not in unmet:
            return min(chances)
        unmet.remove(register)  # The first of its qubits to be measured holds the sign.
        if 1 not in chances:
            raise InputError(f"{register} holds ∅ in this branch, so it cannot give −̂. Choose another register.")
        return 1

    found, _ = follow(
        program, instance, {f"ψ({k}) {title}": instance.end_of_step(k + 1) for k, title in enumerate(_TITLES)}, choose
    )
    if not consistent and not any(refuted):
        raise InputError("With at most one contender, step 3 always says 'consistent'. Choose that branch.")
    return tuple(found)


def at_random(seed: int) -> Choose:
    generator = random.Random(seed)
    return lambda _, chances: generator.choices(list(chances), list(chances.values()))[0]


def follow(
    program: Program, instance: Instance, stops: dict[str, int], choose: Choose
) -> tuple[list[State], dict[int, int]]:
    """Run the circuit along one branch. Gives the state before each of `stops`, and the clbits so far."""
    (listing,) = read_circuits([instance])
    actions = listing.actions[::-1]
    state, clbits, found = Columns([0], np.ones((1, 1), complex)), defaultdict[int, int](int), []
    for title, stop in stops.items():
        while actions and actions[-1].position < stop:
            action = actions.pop()
            if action.name == STORE:
                clbits[action.clbit] = listing.logic.value(action.literal, clbits)
            elif action.name == MEASURE:
                parts = {outcome: part for (outcome,), part in state.outcomes(action.qubits)}
                norms = {outcome: float(np.linalg.norm(part.rows)) for outcome, part in parts.items()}
                outcome = choose(action, {outcome: norm**2 for outcome, norm in norms.items() if norm > TOLERANCE})
                state, clbits[action.clbit] = (
                    Columns(parts[outcome].strings, parts[outcome].rows / norms[outcome]),
                    outcome,
                )
            elif action.name != RESET and listing.logic.value(
                action.literal, clbits
            ):  # Only measured qubits are reset.
                state = state.after(action)
            if len(state.strings) > _MOST_STRINGS:
                raise InputError(f"The state has more than {_MOST_STRINGS:,} terms. Use fewer contenders.")
        registers = _registers(program, instance, stop)
        terms = sorted(
            zip(state.strings, state.rows[:, 0].tolist(), strict=True),
            key=lambda term: [
                term[0] >> qubit & 1 for register in registers[: program.network.size] for qubit in register.qubits
            ],
        )
        terms = [(string, amplitude) for string, amplitude in terms if abs(amplitude) > 1e-12]
        phase = terms[0][1] / abs(terms[0][1])
        found.append(State(title, registers, {string: amplitude / phase for string, amplitude in terms}))
    return found, clbits


def _registers(program: Program, instance: Instance, position: int) -> tuple[Register, ...]:
    """The registers that exist before an instruction: R, then Y, then G, each by party."""
    held: dict[tuple[int, str], list[int]] = defaultdict(list)
    for party, name, qubit, start, end in instance.layout.holdings:
        in_r = name in ("R", "data", "pad")  # The lean variant's R is (pad, data).
        # A register that is made at this very position counts only if it is R, which step 1 may leave untouched.
        if start < position + in_r and position < end:
            held[party, "R" if in_r else name].insert(0 if name == "pad" else 2, qubit)
    registers = [
        Register(
            f"p{party}_{name}",
            program.network.names[party],
            name if name in ("R", "Y") else "G",
            bool(program.inputs[party]),
            tuple(qubits),
        )
        for (party, name), qubits in sorted(held.items(), key=lambda item: _reading_order(*item[0]))
    ]
    return tuple(sorted(registers, key=lambda register: "RYG".index(register.group)))


def _reading_order(party: int, name: str) -> tuple[object, ...]:
    """By party, then round, then Y before the Z from each port."""
    numbers = [int(digits) for digits in re.findall(r"\d+", name)]
    return party, numbers[:1], name[0], numbers
