"""The party API: all that one anonymous party can see and do."""

import inspect
import math
import re
from collections.abc import Callable, Generator, Mapping
from functools import partial
from numbers import Integral, Real
from typing import Any, TypeVar

from qiskit.circuit.library import CCXGate, CXGate, CZGate, HGate, RYGate, XGate, ZGate

from ..support.errors import ProtocolError, suggestion
from .bits import ONE, Bit, as_bit
from .gates import GateLike, Tunable, gates_of
from .lab import Lab, Qubit, StageRequest, Tabulation, Wire
from .messages import is_immutable, own_copy, packed

T = TypeVar("T")

Rounds = Generator[Any, Any, T]
"""What a party program is once called: it yields at the end of each round, and returns its output."""
PartyProgram = Callable[["Party"], object]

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
        if not isinstance(count, Integral) or count < 1:
            raise ProtocolError(f"A register needs at least one qubit, not {count!r}.")
        wires = tuple(Wire(_checked_name(name)) for _ in range(count))
        self._lab.new_qubits(wires)
        self._note("new", wires)
        return tuple(Qubit(self._lab, wire) for wire in wires)

    def qubit(self, name: str = "q") -> Qubit:
        """A new qubit in |0⟩."""
        return self.qubits(1, name)[0]

    def apply(self, gate: GateLike | Tunable, *qubits: Qubit, when: Bit | int = ONE) -> None:
        """Apply a unitary to own qubits, in those runs where the bit `when` is 1.

        It may be any Qiskit gate, a `QuantumCircuit` of gates, a `Tunable`, or a matrix in Qiskit's order: the
        first of `qubits` is the lowest bit of an index.
        """
        condition = as_bit(when)
        for part, wires in gates_of(gate, [self._held(qubit) for qubit in qubits]):
            self._lab.gate(part, wires, condition)
            self._note(part, wires, condition)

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
        wire = self._give_up(qubit, "measured")
        self._note("measure", wire, into)
        return self._drawn(self._lab.measure(wire, _checked_name(into)))

    def coin(self, chance: float = 0.5) -> Bit:
        """A private bit that is 1 with the given chance. In a circuit it is a measured qubit."""
        if not isinstance(chance, Real) or not 0 <= float(chance) <= 1:
            raise ProtocolError(f"A coin's chance must be from 0 to 1, not {chance!r}.")
        if self._lab.toss is not None:
            self._note("coin", chance)
            return self._drawn(Bit(self._lab.toss(float(chance))))
        qubit = self.qubit("coin")
        self.apply(RYGate(2 * math.asin(math.sqrt(chance))), qubit)
        return self.measure(qubit, "flip")

    def send(self, port: int, message: object) -> None:
        """Send a message on an out-port. Qubits in it leave this party."""
        outbox = self._lab.outbox
        if type(port) is not int or port in outbox or port not in self.out_ports:
            port = self._free_port(port)
        outbox[port] = message if is_immutable(message) else packed(message, partial(self._hand_over, port=port))

    def broadcast(self, message: object) -> None:
        """Send the same classical message on every out-port."""
        outbox = self._lab.outbox
        if outbox or not is_immutable(message):
            for port in self.out_ports:
                self.send(port, message)
        else:
            for port in self.out_ports:
                outbox[port] = message

    def step(self, label: str) -> None:
        """Name the step of the protocol that begins here, for pictures and inspection."""
        self._lab.steps.append((self._lab.round, str(label)))

    def classical(self, program: Callable[..., object], *bits: Bit) -> Rounds[Any]:
        """Run `program(party, *values)`, plain Python on the values of measured bits; use `yield from`.

        All parties call this in the same round. The program returns a bool or a tuple of bools, which
        come back as bits. The compiler runs it on every assignment of the bits.
        """
        if not callable(program):
            raise ProtocolError(f"party.classical runs a function, not {program!r:.60}. Pass the function itself.")
        return self._awaited("classical", self._classical(program, tuple(map(as_bit, bits))))

    def stage(self, calls: Mapping[Any, tuple[object, object]]) -> Rounds[dict[Any, Any]]:
        """Run sub-protocols side by side, `{label: (protocol, own input)}`; use `yield from`.

        Gives this party's output of each, as real values. Only `run_stages` can run such a program.
        """
        if not isinstance(calls, Mapping) or not all(
            isinstance(c, tuple | list) and len(c) == 2 for c in calls.values()
        ):
            raise ProtocolError("party.stage takes {label: (protocol, own input)}. Give each label such a pair.")
        return self._awaited("stage", _asking(StageRequest(dict(calls))))

    def shared(self, name: str) -> Any:
        """This party's output of a shared program of a `SideBySide`, once that program's rounds are over."""
        if name not in self._lab.shared:
            remedy = suggestion(str(name), self._lab.shared) if self._lab.shared else "Give it to a SideBySide."
            raise ProtocolError(f"There is no shared program {name!r}. {remedy}")
        shared = self._lab.shared[name]
        if self._lab.round <= shared.rounds:
            raise ProtocolError(f"{name!r} is known only after round {shared.rounds}. Wait until then.")
        return own_copy(shared.value)

    def _classical(self, program: Callable[..., object], bits: tuple[Bit, ...]) -> Rounds[Any]:
        if self._lab.tabulates:
            # A table's expression names each input many times, so each input gets a clbit of its own.
            self._note("store", bits)
            return (yield Tabulation(program, tuple(self._drawn(self._lab.stored(bit)) for bit in bits)))
        output = yield from in_rounds(program, self, *map(int, bits))
        return tuple(map(as_bit, output)) if isinstance(output, tuple) else as_bit(output)

    def _awaited(self, method: str, rounds: Rounds[T]) -> Rounds[T]:
        def started() -> Rounds[T]:
            self._lab.unstarted.remove(method)
            return (yield from rounds)

        self._lab.unstarted.append(method)
        return started()

    def _note(self, *deed: object) -> None:
        if self._lab.deeds is not None:
            self._lab.deeds.append(deed)

    def _drawn(self, bit: Bit) -> Bit:
        if self._lab.deeds is not None:
            self._lab.draws.append(bit)
        return bit

    def _free_port(self, port: object) -> int:
        if isinstance(port, Bit) or port not in self.out_ports:
            ports = f"1 to {len(self.out_ports)}" if self.out_ports else "none"
            raise ProtocolError(f"There is no out-port {port!r}; this party has {ports}. See party.out_ports.")
        if port in self._lab.outbox:
            raise ProtocolError(f"Out-port {port} already has this round's message. Send both in one tuple.")
        return self.out_ports.index(port) + 1  # type: ignore[arg-type]

    def _held(self, qubit: Qubit) -> Wire:
        if not isinstance(qubit, Qubit):
            raise ProtocolError(f"{qubit!r:.60} is not a qubit. Pass one from party.qubit() or from a message.")
        if qubit._fate is not None:
            raise ProtocolError(f"Qubit {qubit._wire.name!r} was already {qubit._fate}. Make a new one.")
        if qubit._lab is not self._lab:
            raise ProtocolError(f"Qubit {qubit._wire.name!r} belongs to another party. It must come in a message.")
        return qubit._wire

    def _give_up(self, qubit: Qubit, how: str) -> Wire:
        wire = self._held(qubit)
        qubit._fate = f"{how} in round {self._lab.round}"
        return wire

    def _hand_over(self, qubit: Qubit, port: int) -> Qubit:
        wire = self._give_up(qubit, "sent")
        self._lab.sent(wire, port)
        arriving = Qubit(None, wire)
        self._lab.departing.append((port, arriving))
        return arriving


def in_rounds(program: Callable[..., object], party: Party, *values: int) -> Rounds[Any]:
    """A program without a `yield` is one that takes no rounds."""
    result = program(party, *values)
    return (yield from result) if inspect.isgenerator(result) else result


def _asking(request: object) -> Rounds[Any]:
    return (yield request)


def _checked_name(name: str) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ProtocolError(f"{name!r} cannot name a register. Use a letter, then letters, digits or _.")
    return name
