"""The party API: all that one anonymous party can see and do."""

import math
import re
from collections.abc import Callable, Generator, Hashable, Mapping
from typing import Any, TypeVar

from qiskit.circuit import Gate
from qiskit.circuit.library import CCXGate, CXGate, CZGate, HGate, RYGate, XGate, ZGate

from ..support.errors import ProtocolError
from .bits import ONE, Bit, as_bit
from .lab import Lab, Qubit, StageRequest, Tabulation, Tunable
from .messages import packed

T = TypeVar("T")

Rounds = Generator[Any, Any, T]
"""What a party program is once called: it yields at the end of each round, and returns its output."""
PartyProgram = Callable[["Party"], Any]

_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)
_H, _X, _Z, _CX, _CZ, _CCX = HGate(), XGate(), ZGate(), CXGate(), CZGate(), CCXGate()


class Party:
    """One party. It knows its `input`, the `bound` N and its ports; not its index, n or the graph.

    A party program is a function of a `Party`. `inbox = yield` ends a round, and gives a dict from
    in-port to message, in port order, of the messages that arrived. What it returns is its output.
    """

    __slots__ = ("_lab", "bound", "in_ports", "input", "out_ports")

    def __init__(self, own_input: Any, bound: int, in_degree: int, out_degree: int, lab: Lab) -> None:
        self.input = own_input
        self.bound = bound
        self.in_ports = range(1, in_degree + 1)
        self.out_ports = range(1, out_degree + 1)
        self._lab = lab

    def qubits(self, count: int, name: str = "q") -> tuple[Qubit, ...]:
        """A new register in |0…0⟩."""
        if not isinstance(count, int) or count < 1:
            raise ProtocolError(f"A register needs at least one qubit, not {count!r}.")
        register = tuple(Qubit(self._lab, _checked_name(name), object()) for _ in range(count))
        self._lab.new_qubits(register)
        return register

    def qubit(self, name: str = "q") -> Qubit:
        """A new qubit in |0⟩."""
        return self.qubits(1, name)[0]

    def apply(self, gate: Gate | Tunable, *qubits: Qubit, when: Bit | int = ONE) -> None:
        """Apply any unitary Qiskit gate to own qubits, in those runs where the bit `when` is 1."""
        if not isinstance(gate, Gate | Tunable):
            raise ProtocolError(f"{gate!r} is not a unitary Qiskit gate. Pass one such as HGate().")
        for qubit in qubits:
            self._check_held(qubit)
        if not gate.num_qubits == len(qubits) == len(set(qubits)):
            raise ProtocolError(f"The gate acts on {gate.num_qubits} qubit(s). Give it that many, all different.")
        self._lab.gate(gate, qubits, as_bit(when))

    def h(self, qubit: Qubit, *, when: Bit | int = ONE) -> None:
        self.apply(_H, qubit, when=when)

    def x(self, qubit: Qubit, *, when: Bit | int = ONE) -> None:
        self.apply(_X, qubit, when=when)

    def z(self, qubit: Qubit, *, when: Bit | int = ONE) -> None:
        self.apply(_Z, qubit, when=when)

    def cx(self, control: Qubit, target: Qubit, *, when: Bit | int = ONE) -> None:
        self.apply(_CX, control, target, when=when)

    def cz(self, first: Qubit, second: Qubit, *, when: Bit | int = ONE) -> None:
        self.apply(_CZ, first, second, when=when)

    def ccx(self, first: Qubit, second: Qubit, target: Qubit, *, when: Bit | int = ONE) -> None:
        self.apply(_CCX, first, second, target, when=when)

    def measure(self, qubit: Qubit, into: str = "m") -> Bit:
        """Measure in the computational basis, into the next bit of the classical register `into`."""
        self._give_up(qubit, "measured")
        return self._lab.measure(qubit, _checked_name(into))

    def coin(self, chance: float = 0.5) -> Bit:
        """A private bit that is 1 with the given chance. In a circuit it is a measured qubit."""
        if not 0 <= chance <= 1:
            raise ProtocolError(f"A coin's chance must be from 0 to 1, not {chance!r}.")
        if self._lab.coins is not None:
            return Bit(self._lab.coins.random() < chance)
        qubit = self.qubit("coin")
        self.apply(RYGate(2 * math.asin(math.sqrt(chance))), qubit)
        return self.measure(qubit, "flip")

    def send(self, port: int, message: Any) -> None:
        """Send a message on an out-port. Qubits in it leave this party."""
        if isinstance(port, Bit) or port not in self.out_ports:
            ports = f"1 to {len(self.out_ports)}" if self.out_ports else "none"
            raise ProtocolError(f"There is no out-port {port!r}; this party has {ports}. See party.out_ports.")
        if port in self._lab.outbox:
            raise ProtocolError(f"Out-port {port} already has this round's message. Send both in one tuple.")
        port = int(port)
        self._lab.outbox[port] = packed(message, lambda qubit: self._hand_over(qubit, port))

    def broadcast(self, message: Any) -> None:
        """Send the same classical message on every out-port."""
        for port in self.out_ports:
            self.send(port, message)

    def step(self, label: str) -> None:
        """Name the step of the protocol that begins here, for pictures and inspection."""
        self._lab.steps.append((self._lab.round, str(label)))

    def classical(self, program: Callable[..., Rounds[Any]], *bits: Bit) -> Rounds[Any]:
        """Run `program(party, *values)`, plain Python on the values of measured bits; use `yield from`.

        All parties call this in the same round. The program returns a bool or a tuple of bools, which
        come back as bits. The compiler runs it on every assignment of the bits.
        """
        return self._lab.classical(self, Tabulation(program, tuple(map(as_bit, bits))))

    def stage(self, calls: Mapping[Hashable, tuple[Any, Any]]) -> Rounds[dict[Any, Any]]:
        """Run sub-protocols side by side, `{label: (protocol, own input)}`; use `yield from`.

        Gives this party's output of each, as real values. Only `run_stages` can run such a program.
        """
        return (yield StageRequest(dict(calls)))

    def _shared(self, name: str) -> Any:
        """This party's output of a classical program that has been running beside this one."""
        shared = self._lab.shared[name]
        if self._lab.round <= shared.rounds:
            raise ProtocolError(f"{name!r} is known only after round {shared.rounds}. Wait until then.")
        return shared.value

    def _check_held(self, qubit: Qubit) -> None:
        if not isinstance(qubit, Qubit):
            raise ProtocolError(f"{qubit!r} is not a qubit. Pass one from party.qubit() or from a message.")
        if qubit._fate is not None:
            raise ProtocolError(f"Qubit {qubit._name!r} was already {qubit._fate}. Make a new one.")
        if qubit._lab is not self._lab:
            raise ProtocolError(f"Qubit {qubit._name!r} belongs to another party. It must come in a message.")

    def _give_up(self, qubit: Qubit, how: str) -> None:
        self._check_held(qubit)
        qubit._fate = f"{how} in round {self._lab.round}"

    def _hand_over(self, qubit: Qubit, port: int) -> Qubit:
        self._give_up(qubit, "sent")
        self._lab.sent(qubit, port)
        arriving = Qubit(None, qubit._name, qubit._wire)
        self._lab.departing.append((port, arriving))
        return arriving


def _checked_name(name: str) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ProtocolError(f"{name!r} cannot name a register. Use a letter, then letters, digits or _.")
    return name
