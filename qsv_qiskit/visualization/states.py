"""The paper's states ψ(0) to ψ(4), from the compiled circuit, in a branch that the user chooses.

ψ(k) is the state of one instance of solitude verification after the paper's step k + 1. The circuit is simulated up to
the end of step 5. Where step 3 measures whether the coins are consistent, and where step 4 measures the garbage in the
basis ±̂, the outcomes are not drawn but chosen. A *position* is the index of an instruction in the circuit.
"""

import re
from collections import defaultdict
from collections.abc import Iterable

from ..branches.one_branch import follow
from ..protocols.solitude import Guess
from ..simulation.actions import Measurement
from ..solitude.program import Instance, Program, compile_instance
from ..solitude.step_numbers import own_step, paper_step
from ..solitude.variants import can_tabulate
from ..support.errors import InputError, suggestion
from .kets import GROUPS, Register, State, bits_at

_STATE_COUNT = 5
_FLAG_CLBITS = ("y", "check")
"""The names of the clbits that are 1 for "inconsistent", in the paper's variant and in the lean one."""
_PARTS_OF_R = ("R", "data", "pad")
"""The registers that are shown as R. The lean variant's R is (pad, data)."""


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
    if not can_tabulate(program.variant, program.network.size, program.bound):
        raise program.table_error()
    if program.reuse_qubits or program.has_calls:
        reuse_qubits = False  # So that each register has qubits of its own.
        instance = compile_instance(
            program.network, program.inputs, program.bound, program.variant, reuse_qubits, instance.label
        )
    chooser = _OutcomeChooser(instance, consistent, minus)
    stops = [instance.end_of_step(k + 1) for k in range(_STATE_COUNT)]
    amplitudes_at_stops, _ = follow(instance, stops, chooser.choose)
    if not consistent and not chooser.saw_inconsistent:
        raise InputError("With at most one contender, step 3 always says 'consistent'. Choose that branch.")
    psi = []
    for k, (stop, amplitudes) in enumerate(zip(stops, amplitudes_at_stops, strict=True)):
        registers = _registers_before(program, instance, stop)
        coins = registers[: program.network.size]  # Each party's R.
        psi.append(State(_title(instance, k), registers, _in_standard_form(amplitudes, coins)))
    return tuple(psi)


class _OutcomeChooser:
    """Picks each measurement's outcome, as the arguments `consistent` and `minus` of `states` ask."""

    def __init__(self, instance: Instance, consistent: bool, minus: Iterable[str]) -> None:
        layout = instance.layout
        self._clbit_names = layout.clbit_names
        self._consistent = consistent
        # A measurement is the last instruction in which its register holds the qubit.
        self._register_at = {holding.end - 1: f"p{holding.party}_{holding.name}" for holding in layout.holdings}
        self._awaiting_minus = {minus} if isinstance(minus, str) else set(minus)
        self.saw_inconsistent = False
        self._check_minus(instance)

    def _check_minus(self, instance: Instance) -> None:
        """Refuse a register in `minus` that the paper's step 4 does not measure."""
        steps = instance.layout.steps
        measured_in_step_4 = [
            register
            for position, register in self._register_at.items()
            if 0 <= position < len(steps) and paper_step(steps[position]) == 4
        ]
        for register in self._awaiting_minus.difference(measured_in_step_4):
            step = 3 if instance.m is None else 4  # The lean variant does this in its step 3.
            advice = suggestion(str(register), dict.fromkeys(measured_in_step_4))
            raise InputError(f"Step {step} measures no register {register!r}. {advice}")

    def choose(self, action: Measurement, chances: dict[int, float]) -> int:
        """The outcome of a measurement, of those that have `chances`. It is 0 where nothing else is asked for."""
        register = self._register_at[action.position]
        if self._clbit_names[action.clbit] in _FLAG_CLBITS:
            flag = min(chances) if self._consistent else max(chances)
            if flag:
                self.saw_inconsistent = True
            return flag
        if register not in self._awaiting_minus:
            return min(chances)
        self._awaiting_minus.remove(register)  # The first of its qubits to be measured holds the sign.
        if 1 not in chances:
            raise InputError(f"{register} holds ∅ in this branch, so it cannot give −̂. Choose another register.")
        return 1


def _title(instance: Instance, k: int) -> str:
    """The title of ψ(k), with the step's number in the instance's own variant."""
    is_lean = instance.m is None
    if is_lean and k == 2:  # The flag is known once step 2 has measured the copies.
        return "ψ(2) after step 2"
    return f"ψ({k}) after step {own_step(k + 1, is_lean)}"


def _in_standard_form(amplitudes: dict[int, complex], coins: Iterable[Register]) -> dict[int, complex]:
    """A state with its terms in the order of the coins' bits, and the global phase that makes the first positive."""
    qubits = [qubit for register in coins for qubit in register.qubits]
    strings = sorted(amplitudes, key=lambda string: bits_at(string, qubits))
    global_phase = amplitudes[strings[0]] / abs(amplitudes[strings[0]])
    return {string: amplitudes[string] / global_phase for string in strings}


def _registers_before(program: Program, instance: Instance, position: int) -> tuple[Register, ...]:
    """The registers that exist just before a position: R, then Y, then G, each by party."""
    qubits_by_register: dict[tuple[int, str], list[int]] = defaultdict(list)
    for party, name, qubit, start, end in instance.layout.holdings:
        is_in_r = name in _PARTS_OF_R
        # A register that is made at this very position counts only if it is R, which step 1 may leave untouched.
        has_started = start <= position if is_in_r else start < position
        if has_started and position < end:
            qubits = qubits_by_register[party, "R" if is_in_r else name]
            if name == "pad":
                qubits.insert(0, qubit)
            else:
                qubits.append(qubit)
    registers = [
        Register(
            name=f"p{party}_{name}",
            owner=program.network.names[party],
            group=name if name in ("R", "Y") else "G",
            is_contenders=bool(program.inputs[party]),
            qubits=tuple(qubits_by_register[party, name]),
        )
        for party, name in sorted(qubits_by_register, key=lambda register: _reading_order(*register))
    ]
    return tuple(sorted(registers, key=lambda register: GROUPS.index(register.group)))


def _reading_order(party: int, name: str) -> tuple[int, list[int], str, list[int]]:
    """The key that sorts registers such as Y2 and Z2_in1: by party, then round, then Y before the Z from each port."""
    numbers = [int(digits) for digits in re.findall(r"\d+", name)]
    round_if_any = numbers[:1]
    return party, round_if_any, name[0], numbers
