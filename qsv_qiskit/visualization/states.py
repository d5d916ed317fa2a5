"""The paper's states ψ(0) to ψ(4), from the compiled circuit, in a branch that the user chooses."""

import re
from collections import defaultdict
from collections.abc import Iterable

from ..branches.one_branch import follow
from ..protocols.solitude import Guess
from ..simulation.actions import Measurement
from ..solitude.program import Instance, Program, compile_instance
from ..solitude.step_numbers import own_step, paper_step
from ..support.errors import InputError, suggestion
from .kets import Register, State


def states(
    program: Program, guess: Guess | int, consistent: bool = True, minus: Iterable[str] = ()
) -> tuple[State, ...]:
    """ψ(0) to ψ(4) of one instance, with the registers as written.

    Args:
        program: From `compile_solitude`.
        guess: The instance's (h, m).
        consistent: The outcome of step 3.
        minus: The registers that give −̂ in step 4, such as "p0_Y1". The others give +̂ where they can.

    Returns:
        Five states, each with its `terms` and a `statevector` of chosen registers.

    Raises:
        InputError: If there is no such instance or branch, or the state is too large.

    Example:
        >>> psi = qsv.states(qsv.compile_solitude("ring:2", "11"), (2, 2))
        >>> len(psi[3].terms)  # The GHZ state.
        2
    """
    instance = program.instances[guess]
    if program.reuse_qubits:
        instance = compile_instance(
            program.network, program.inputs, program.bound, program.variant, False, instance.label
        )
    layout = instance.layout
    measured_at = {holding.end - 1: f"p{holding.party}_{holding.name}" for holding in layout.holdings}
    unmet = {minus} if isinstance(minus, str) else set(minus)
    in_step_4 = [name for at, name in measured_at.items() if 4 in map(paper_step, layout.steps[at : at + 1])]
    for name in unmet.difference(in_step_4):
        step = 3 if instance.m is None else 4
        raise InputError(f"Step {step} measures no register {name!r}. {suggestion(str(name), in_step_4)}")
    refuted = []

    def choose(action: Measurement, chances: dict[int, float]) -> int:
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

    stops = [instance.end_of_step(step) for step in range(1, 6)]
    found, _ = follow(instance, stops, choose)
    if not consistent and not any(refuted):
        raise InputError("With at most one contender, step 3 always says 'consistent'. Choose that branch.")
    titles = [f"ψ({k}) after step {own_step(k + 1, instance.m is None)}" for k in range(5)]
    if instance.m is None:  # The flag is known once step 2 has measured the copies.
        titles[2] = "ψ(2) after step 2"
    return tuple(
        _state(title, _registers(program, instance, stop), amplitudes, program.network.size)
        for title, stop, amplitudes in zip(titles, stops, found, strict=True)
    )


def _state(title: str, registers: tuple[Register, ...], amplitudes: dict[int, complex], parties: int) -> State:
    qubits = [qubit for register in registers[:parties] for qubit in register.qubits]
    strings = sorted(amplitudes, key=lambda string: [string >> qubit & 1 for qubit in qubits])
    phase = amplitudes[strings[0]] / abs(amplitudes[strings[0]])
    return State(title, registers, {string: amplitudes[string] / phase for string in strings})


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
