"""The party API: all that one anonymous party can see and do."""

import inspect
import math
import re
from collections.abc import Callable, Generator, Mapping
from functools import partial, wraps
from numbers import Integral, Real
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ..support.errors import ProtocolError, suggestion, warn
from ..support.values import leaves, map_leaves
from .arithmetic import ComputedNumber
from .bits import ONE, Bit, ComputedInt, as_bit, literal_of, unknown_bits
from .gate_methods import GateMethods
from .gates import GateLike, Tunable, Tuned, gates_of
from .host import COIN, RELEASED, Host, NeedsValuesError, Qubit, Role, Wire
from .logic import FALSE, TRUE
from .measured_numbers import MeasuredNumber, Number, Values, as_numbers, bits_of, numbers_of
from .messages import is_immutable, own_copy, packed
from .names import AnonymityError, Names
from .requests import Read, StageRequest, Tabulation

T = TypeVar("T")
Label = TypeVar("Label")
Arguments = ParamSpec("Arguments")

Rounds = Generator[Any, Any, T]
"""What a party program is once called: it yields at the end of each round, and returns its output."""
PartyProgram = Callable[["Party"], object]

_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)


class Ports(NamedTuple):
    out_degree: int
    replies: tuple[int, ...]
    """For each in-port, the out-port of its link's other direction; 0 if it has none."""
    names: Names | None = None


def _warning_of_a_basis(measure: Callable[Arguments, Bit]) -> Callable[Arguments, Bit]:
    @wraps(measure)
    def checked(*given: Arguments.args, **named: Arguments.kwargs) -> Bit:
        if len(given) == 3 and isinstance(into := given[2], str) and into.upper() in ("X", "Y") and not named:
            warn(
                f"measure(qubit, {into!r}) measures in the Z basis, into a register named {into}. "
                f"Write basis={into.upper()!r} for that basis, or into={into!r} for that register."
            )
        return measure(*given, **named)

    return checked


class Party(GateMethods):
    """One party. It knows its `input`, the `bound` N and its ports; not its index, n or the graph.

    A party program is a function of a `Party`. `inbox = yield` ends a round, and gives a dict from
    in-port to message, in port order, of the messages that arrived. What it returns is its output.

    The runner makes it, and passes it to your function.

    Example:
        >>> def greet(party):
        ...     party.broadcast(party.input)
        ...     inbox = yield
        ...     return inbox[1]
        >>> qsv.run_stages(greet, "ring:2", ["a", "b"]).outputs
        {'0': 'b', '1': 'a'}
    """

    __slots__ = ("_host", "_ports", "bound", "in_ports", "input", "out_ports", "preshared")

    def __init__(self, own_input: Any, bound: int, ports: Ports, host: Host) -> None:
        self.input = own_input
        self.bound = bound
        self.in_ports = range(1, len(ports.replies) + 1)
        self.out_ports = range(1, ports.out_degree + 1)
        self.preshared = tuple(Qubit(host, wire) for wire in host.preshared)
        """Its qubits of the state that was shared in advance."""
        self._ports = ports
        self._host = host

    def qubits(self, count: int, name: str = "q") -> tuple[Qubit, ...]:
        """A new register in `|0…0⟩`."""
        self._check_turn()
        if not isinstance(count, Integral | Bit) or count < 1:
            raise ProtocolError(f"A register needs at least one qubit, not {count!r}.")
        wires = tuple(Wire(_checked_name(name)) for _ in range(count))
        self._host.new_qubits(wires)
        self._note("new", wires)
        return tuple(Qubit(self._host, wire) for wire in wires)

    def qubit(self, name: str = "q") -> Qubit:
        """A new qubit in `|0⟩`."""
        return self.qubits(1, name)[0]

    def apply(self, gate: GateLike | Tunable, *qubits: Qubit, when: Bit | int = ONE) -> None:
        """Apply a unitary to own qubits, in those runs where the bit `when` is 1.

        It may be any Qiskit gate, a `QuantumCircuit` of gates, a `Tunable`, or a matrix in Qiskit's order: the
        first of `qubits` is the lowest bit of an index.
        """
        condition = as_bit(when)
        self._check_turn()
        for part, wires in gates_of(gate, [self._held(qubit) for qubit in qubits]):
            if literal_of(condition) != FALSE:
                fixed = self._tuned(part) if isinstance(part, Tunable) else part
                self._host.gate(fixed, wires, condition)
                self._note(fixed, wires, condition)

    @_warning_of_a_basis
    def measure(self, qubit: Qubit, into: str = "m", *, basis: str = "Z") -> Bit:
        """Measure in the `basis` "X", "Y" or "Z", into the next bit of the classical register `into`.

        The outcome 0 stands for the eigenvalue +1.
        """
        into = _checked_name(into)
        if not isinstance(basis, str) or (basis := basis.upper()) not in ("X", "Y", "Z"):
            raise ProtocolError(f"There is no basis {basis!r:.60}. Use 'X', 'Y' or 'Z', or turn the qubit first.")
        if basis == "Y":
            self.sdg(qubit)
        if basis != "Z":
            self.h(qubit)
        return self._measure(qubit, into, Role.OUTCOME)

    def release(self, *qubits: Qubit) -> None:
        """Give up qubits that are back in `|0⟩`. Each is measured, and without noise a 1 is an error."""
        for qubit in qubits:
            self._measure(qubit, RELEASED, Role.RELEASE)

    def read(self, *bits: Number) -> Rounds[tuple[int, ...]]:
        """The values of measured bits, as a tuple of plain ints; use `yield from`. It takes no round.

        The party keeps its qubits, and the others need not read. `run_stages` runs such a program.
        """
        return self._awaited("read", self._read(list(map(bits_of, bits))))

    def reply_port(self, in_port: int) -> int:
        """The out-port of the other direction of the two-way link that arrives at `in_port`."""
        if unknown_bits(in_port) or in_port not in self.in_ports:
            raise ProtocolError(f"There is no in-port {in_port!r}. See party.in_ports.")
        if not (port := self._ports.replies[int(in_port) - 1]):
            raise ProtocolError(
                f"The link at in-port {in_port} is one-way. Use a two-way network, such as line:2, or --two-way."
            )
        return port

    @property
    def name(self) -> str:
        """Its name in the network. Only a program that is a mapping of roles has names."""
        return self._names.own

    def port_to(self, name: object) -> int:
        """The out-port of the link to the party of this name; of several, the lowest."""
        return self._names.port_to(name)

    def port_from(self, name: object) -> int:
        """The in-port at which arrives what that party sends on its `port_to` this one."""
        return self._names.port_from(name)

    @property
    def _names(self) -> Names:
        if self._ports.names is None:
            raise AnonymityError(
                "An anonymous party knows no names. Use its ports, or give the program as a mapping of roles, "
                "such as {'Alice': sender, 'Bob': receiver}, or {...: program} for one role that all play."
            )
        return self._ports.names

    def coin(self, chance: float = 0.5) -> Bit:
        """A private bit that is 1 with the given chance. In a circuit it is a measured qubit."""
        self._check_turn()
        if not isinstance(chance, Real) or not 0 <= float(chance) <= 1:
            raise ProtocolError(f"A coin's chance must be from 0 to 1, not {chance!r}.")
        if self._host.toss is not None:
            self._note("coin", chance)
            return self._drawn(Bit(self._host.toss(float(chance))))
        self._host.withheld_bits += 1
        qubit = self.qubit("coin")
        self.ry(_angle_of_a_coin(chance), qubit)
        return self._measure(qubit, COIN, Role.COIN)

    def send(self, port: int, message: object) -> None:
        """Send a message on an out-port. Qubits in it leave this party."""
        outbox = self._host.outbox
        if not self._host.is_active or type(port) is not int or port in outbox or port not in self.out_ports:
            port = self._free_port(port)
        outbox[port] = message if is_immutable(message) else packed(message, partial(self._hand_over, port=port))

    def broadcast(self, message: object) -> None:
        """Send the same classical message on every out-port."""
        outbox = self._host.outbox
        if outbox or not self._host.is_active or not is_immutable(message):
            for port in self.out_ports:
                self.send(port, message)
        else:
            for port in self.out_ports:
                outbox[port] = message

    def step(self, label: str) -> None:
        """Name the step of the protocol that begins here, for pictures and inspection."""
        if self._host.is_active:
            self._host.steps.append((self._host.round, str(label)))

    def classical(self, program: Callable[..., object], *bits: Number) -> Rounds[Any]:
        """Run `program(party, *values)`, plain Python on the values of measured bits; use `yield from`.

        It returns a bool, a whole number or a tuple of them. A plain function concerns this party alone. One that
        yields is a sub-protocol, which all parties begin in the same round. The compiler runs it on every
        assignment of up to 14 bits. With more, the circuit calls it, and the sparse simulator runs it on the values
        that it meets. `run_stages` reads the bits, and runs it once.
        """
        if not callable(program):
            raise ProtocolError(f"party.classical runs a function, not {program!r:.60}. Pass the function itself.")
        if not takes(program, 1 + len(bits)):
            raise ProtocolError(
                f"party.classical calls function(party, *values), here with {len(bits)} value(s). "
                "Give the function a first parameter for the party, and one for each value."
            )
        return self._awaited("classical", self._classical(program, list(map(bits_of, bits))))

    def stage(self, calls: Mapping[Label, tuple[object, object]]) -> Rounds[dict[Label, Any]]:
        """Run sub-protocols side by side, `{label: (protocol, own input)}`; use `yield from`.

        Gives this party's output of each, as real values. Measured bits in an input are read first.
        `run_stages` runs such a program.
        """
        if not isinstance(calls, Mapping) or not all(
            isinstance(c, tuple | list) and len(c) == 2 for c in calls.values()
        ):
            raise ProtocolError("party.stage takes {label: (protocol, own input)}. Give each label such a pair.")
        return self._awaited("stage", self._stage(dict(calls)))

    def shared(self, name: str) -> Any:
        """This party's output of a shared program of a `SideBySide`, once that program's rounds are over."""
        if name not in self._host.shared:
            remedy = suggestion(str(name), self._host.shared) if self._host.shared else "Give it to a SideBySide."
            raise ProtocolError(f"There is no shared program {name!r}. {remedy}")
        shared = self._host.shared[name]
        if self._host.round <= shared.rounds:
            raise ProtocolError(f"{name!r} is known only after round {shared.rounds}. Wait until then.")
        return own_copy(shared.value)

    def _tuned(self, tunable: Tunable) -> Tuned:
        self._host.is_active = False
        try:
            return self._host.tuned(tunable)
        finally:
            self._host.is_active = True

    def _classical(self, program: Callable[..., object], numbers: list[tuple[Bit, ...]]) -> Rounds[object]:
        if not self._host.tabulates:
            return as_numbers((yield from in_rounds(program, self, *(yield from self._read(numbers)))))
        widths, bits = tuple(map(len, numbers)), tuple(bit for number in numbers for bit in number)
        self._host.withheld_bits += max(1, len(bits))
        if not inspect.isgeneratorfunction(program):
            if any(map(unknown_bits, bits)):
                output = yield Tabulation(partial(program, self), bits, widths, is_joint=False)
            else:
                output = program(self, *numbers_of(map(int, bits), widths))
                output = None if inspect.isgenerator(output) else as_numbers(output)
            if output is not None:
                return output
        self._note("store", bits)
        # The table's expression names each input many times, and so each gets a clbit of its own.
        stored = tuple(self._drawn(self._host.stored(bit)) for bit in bits)
        return (
            yield Tabulation(
                partial(_standing_in, program, (self.input, self.bound, self.preshared)), stored, widths, is_joint=True
            )
        )

    def _stage(self, calls: dict[Label, tuple[object, object]]) -> Rounds[dict[Label, object]]:
        for label, (protocol, own_input) in calls.items():
            if unknown := [leaf for leaf in leaves(own_input) if isinstance(leaf, Bit) and unknown_bits(leaf)]:
                values = yield from self._read(list(map(bits_of, unknown)))
                calls[label] = protocol, _with_values(own_input, dict(zip(map(id, unknown), values, strict=True)))
        return (yield StageRequest(dict(calls.items())))

    def _read(self, numbers: list[tuple[Bit, ...]]) -> Rounds[tuple[int, ...]]:
        bits = tuple(bit for number in numbers for bit in number)
        values = [literal_of(bit) for bit in bits]
        if any(value > TRUE for value in values):
            values = yield Read(bits)
            self._host.has_read = True
        return Values(numbers_of(values, map(len, numbers)))

    def _measure(self, qubit: Qubit, into: str, role: Role) -> Bit:
        wire = self._give_up(qubit, "released" if role is Role.RELEASE else "measured")
        self._note("measure", wire, into)
        return self._drawn(self._host.measure(wire, into, role))

    def _awaited(self, method: str, rounds: Rounds[T]) -> Rounds[T]:
        def started() -> Rounds[T]:
            self._host.unstarted.remove(method)
            return (yield from rounds)

        self._check_turn()
        self._host.unstarted.append(method)
        return started()

    def _check_turn(self) -> None:
        if not self._host.is_active:
            raise (NeedsValuesError if self._host.tabulates else ProtocolError)(
                "The party cannot act here: within a classical function, a Tunable or a stage that it called, or after "
                "its run. Return a value from there and act on that, and in a stage use the stage's own party."
            )

    def _note(self, *deed: object) -> None:
        if self._host.operation_log is not None:
            self._host.operation_log.append(deed)

    def _drawn(self, bit: Bit) -> Bit:
        if self._host.operation_log is not None:
            self._host.draws.append(bit)
        return bit

    def _free_port(self, port: int) -> int:
        self._check_turn()
        if unknown_bits(port) or port not in self.out_ports:
            ports = f"1 to {len(self.out_ports)}" if self.out_ports else "none"
            raise ProtocolError(f"There is no out-port {port!r}; this party has {ports}. See party.out_ports.")
        if port in self._host.outbox:
            raise ProtocolError(f"Out-port {port} already has this round's message. Send both in one tuple.")
        return self.out_ports.index(port) + 1

    def _held(self, qubit: Qubit) -> Wire:
        if not isinstance(qubit, Qubit):
            raise ProtocolError(f"{qubit!r:.60} is not a qubit. Pass one from party.qubit() or from a message.")
        if qubit._fate is not None:
            raise ProtocolError(f"Qubit {qubit._wire.name!r} was already {qubit._fate}. Make a new one.")
        if qubit._host is not self._host:
            raise ProtocolError(f"Qubit {qubit._wire.name!r} belongs to another party. It must come in a message.")
        return qubit._wire

    def _give_up(self, qubit: Qubit, how: str) -> Wire:
        self._check_turn()
        return self._end(qubit, how)

    def _end(self, qubit: Qubit, how: str) -> Wire:
        wire = self._held(qubit)
        qubit._fate = f"{how} in round {self._host.round}"
        return wire

    def _hand_over(self, qubit: Qubit, port: int) -> Qubit:
        wire = self._give_up(qubit, "sent")
        self._host.sent(wire, port)
        arriving = Qubit(None, wire)
        self._host.departing.append((port, arriving))
        return arriving


def in_rounds(program: Callable[..., object], party: Party, *values: int) -> Rounds[object]:
    """A program without a `yield` is one that takes no rounds."""
    result = program(party, *values)
    return (yield from result) if inspect.isgenerator(result) else result


def takes(function: Callable[..., object], count: int) -> bool:
    try:
        inspect.signature(function, follow_wrapped=False).bind(*range(count))
    except (TypeError, ValueError) as error:
        return isinstance(error, ValueError)  # It has no signature to check.
    return True


def _standing_in(
    program: Callable[..., object], held: tuple[object, int, tuple[Qubit, ...]], party: Party, *values: int
) -> object:
    """Run a sub-protocol at a party that passes the messages of one row, and otherwise holds what the caller does."""
    party.input, party.bound, party.preshared = held
    return program(party, *values)


def _with_values(own_input: object, values: Mapping[int, int]) -> object:
    def known(leaf: object) -> object:
        if id(leaf) not in values:
            return leaf
        if isinstance(leaf, ComputedNumber):
            return ComputedInt(values[id(leaf)])
        return MeasuredNumber(bits_of(values[id(leaf)])) if isinstance(leaf, MeasuredNumber) else Bit(values[id(leaf)])

    return map_leaves(own_input, known)


def _angle_of_a_coin(chance: float) -> float:
    if chance > 0.999:  # The arcsine would lose the digits of the rare side.
        return 2 * math.acos(math.sqrt(1 - chance))
    return 2 * math.asin(math.sqrt(chance))


def _checked_name(name: str) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ProtocolError(f"{name!r} cannot name a register. Use a letter, then letters, digits or _.")
    return name
