"""The party API: all that one anonymous party can see and do.

A `Party` checks each operation and passes it to its `Host`, which records or performs it. What needs a reply from the
runner, such as the value of a measured bit, is yielded as a request of `requests.py`.
"""

import inspect
import math
import re
from collections.abc import Callable, Generator, Mapping
from functools import partial, wraps
from numbers import Integral, Real
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ..support.display import counted
from ..support.errors import ProtocolError, suggestion, warn
from .bits import ONE, Bit, as_bit, literal_of, unknown_bits
from .gate_methods import GateMethods
from .gates import GateLike, Tunable, Tuned, gates_of
from .handles import end_handle, held_wire, send_qubit
from .host import COIN, RELEASED, Host, Qubit, Role, Wire
from .logic import FALSE
from .measured_numbers import Number, as_numbers, bits_of, numbers_of
from .messages import is_immutable, own_copy, pack_message
from .names import AnonymityError, Names
from .requesting import Digits, all_digits, must_be_run, request_stage, request_values
from .requests import Tabulation

T = TypeVar("T")
Label = TypeVar("Label")
Arguments = ParamSpec("Arguments")

Rounds = Generator[Any, Any, T]
"""What a party program is once called: it yields at the end of each round, and returns its output."""
PartyProgram = Callable[["Party"], object]
_Attributes = tuple[object, int, tuple[Qubit, ...], tuple[Qubit, ...]]
"""A party's input, its bound, its preshared qubits and its input qubits."""

_REGISTER_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)


class Ports(NamedTuple):
    """What a party knows of its links."""

    out_degree: int
    replies: tuple[int, ...]
    """For each in-port, the out-port of its link's other direction; 0 if it has none."""
    names: Names | None = None
    """Who is at the end of each link; None for an anonymous party."""


def _warn_if_register_looks_like_a_basis(measure: Callable[Arguments, Bit]) -> Callable[Arguments, Bit]:
    """Decorate `Party.measure` to warn of `measure(qubit, "X")`. Only a wrapper can tell that from `into="X"`."""

    @wraps(measure)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Bit:
        if len(args) == 3 and not kwargs:
            _party, _qubit, into = args
            if isinstance(into, str) and into.upper() in ("X", "Y"):
                warn(
                    f"measure(qubit, {into!r}) measures in the Z basis, into a register named {into}. "
                    f"Write basis={into.upper()!r} for that basis, or into={into!r} for that register."
                )
        return measure(*args, **kwargs)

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

    __slots__ = (
        "_given_bound",
        "_host",
        "_ports",
        "bound",
        "in_ports",
        "input",
        "input_qubits",
        "out_ports",
        "preshared",
    )

    def __init__(self, own_input: Any, bound: int, ports: Ports, host: Host) -> None:
        """Give the party all that it knows at the start."""
        self.input = own_input
        """The party's own input."""
        self.bound = bound
        """The upper bound N on the number of parties, which all of them know."""
        self.in_ports = range(1, len(ports.replies) + 1)
        """Its numbers for the links on which it receives."""
        self.out_ports = range(1, ports.out_degree + 1)
        """Its numbers for the links on which it sends."""
        self.preshared = tuple(Qubit(host, wire) for wire in host.preshared)
        """Its qubits of the state that was shared in advance."""
        self.input_qubits = tuple(Qubit(host, wire) for wire in host.input_qubits)
        """Its qubits of those that the protocol works on, in the order of `input_qubits=`."""
        self._given_bound = bound
        self._ports = ports
        self._host = host

    def qubits(self, count: int, name: str = "q") -> tuple[Qubit, ...]:
        """A new register in `|0…0⟩`."""
        self._host.check_turn()
        if not isinstance(count, Integral | Bit) or count < 1:
            raise ProtocolError(f"A register needs at least one qubit, not {count!r}.")
        wires = tuple(Wire(_checked_name(name)) for _ in range(count))
        self._host.new_qubits(wires)
        self._host.log_operation("new", wires)
        qubits = tuple(Qubit(self._host, wire) for wire in wires)
        if self._host.transcript:
            self._host.transcript.note_new_qubits(self._host.round, qubits)
        return qubits

    def qubit(self, name: str = "q") -> Qubit:
        """A new qubit in `|0⟩`."""
        return self.qubits(1, name)[0]

    def bell_pair(self, name: str = "pair") -> tuple[Qubit, Qubit]:
        """Two new qubits in `(|00⟩ + |11⟩)/√2`, as by a Hadamard and a CNOT.

        If one half is sent in this round, and nothing else is done to either, then on `fibre_links` this is the pair
        that the link makes. It ages only from that moment, and not through the attempts before.
        """
        first, second = self.qubits(2, name)
        self.h(first)
        self.cx(first, second)
        wires = (held_wire(self._host, first), held_wire(self._host, second))
        self._host.bell_pairs.add(wires, self._host.round)
        self._host.log_operation("pair", wires)
        return first, second

    def apply(self, gate: GateLike | Tunable, *qubits: Qubit, when: Bit | int = ONE) -> None:
        """Apply a unitary to own qubits, in those runs where the bit `when` is 1.

        It may be any Qiskit gate, a `QuantumCircuit` of gates, a `Tunable`, or a matrix in Qiskit's order: the
        first of `qubits` is the lowest bit of an index.
        """
        condition = as_bit(when)
        self._host.check_turn()
        all_wires = [held_wire(self._host, qubit) for qubit in qubits]
        for wire in all_wires:
            self._host.bell_pairs.note_use(wire, self._host.round)
        for part, wires in gates_of(gate, all_wires):  # This checks the gate, even one that never applies.
            if literal_of(condition) != FALSE:
                applied_gate = self._tune(part) if isinstance(part, Tunable) else part
                self._host.gate(applied_gate, wires, condition)
                self._host.log_operation(applied_gate, wires, condition)

    @_warn_if_register_looks_like_a_basis
    def measure(self, qubit: Qubit, into: str = "m", *, basis: str = "Z") -> Bit:
        """Measure in the `basis` "X", "Y" or "Z", into the next bit of the classical register `into`.

        The outcome 0 stands for the eigenvalue +1.
        """
        into = _checked_name(into)
        if isinstance(basis, str):
            basis = basis.upper()
        if not isinstance(basis, str) or basis not in ("X", "Y", "Z"):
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
        numbers = [bits_of(number) for number in bits]
        return must_be_run(self._host, "read", request_values(self._host, numbers))

    def reply_port(self, in_port: int) -> int:
        """The out-port of the other direction of the two-way link that arrives at `in_port`."""
        if unknown_bits(in_port) or in_port not in self.in_ports:
            raise ProtocolError(f"There is no in-port {in_port!r}. See party.in_ports.")
        port = self._ports.replies[int(in_port) - 1]
        if port == 0:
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
        self._host.check_turn()
        if not isinstance(chance, Real) or not 0 <= float(chance) <= 1:
            raise ProtocolError(f"A coin's chance must be from 0 to 1, not {chance!r}.")
        if self._host.toss is not None:
            self._host.log_operation("coin", chance)
            return self._drawn(Bit(self._host.toss(float(chance))), COIN)
        self._host.withheld_bits += 1
        qubit = self.qubit("coin")
        self.ry(_angle_of_a_coin(chance), qubit)
        return self._measure(qubit, COIN, Role.COIN)

    def send(self, port: int, message: object) -> None:
        """Send a message on an out-port. Qubits in it leave this party."""
        outbox = self._host.outbox
        # Sends are very many, so this quick test lets the usual one skip the full check.
        if not self._host.is_active or type(port) is not int or port in outbox or port not in self.out_ports:
            port = self._checked_out_port(port)
        if is_immutable(message):
            outbox[port] = message
        else:
            outbox[port] = pack_message(message, partial(send_qubit, self._host, port))

    def broadcast(self, message: object) -> None:
        """Send the same classical message on every out-port."""
        outbox = self._host.outbox
        if self._host.is_active and not outbox and is_immutable(message):  # Nothing to refuse, and nothing to copy.
            for port in self.out_ports:
                outbox[port] = message
            return
        qubits_sent_before = len(self._host.departing)
        for port in self.out_ports:
            if len(self._host.departing) > qubits_sent_before:
                raise ProtocolError(
                    "A qubit cannot be copied, so it cannot be broadcast to several out-ports. "
                    "Make one for each port, and use party.send(port, qubit)."
                )
            self.send(port, message)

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
        numbers = [bits_of(number) for number in bits]
        return must_be_run(self._host, "classical", self._classical(program, numbers))

    def stage(self, calls: Mapping[Label, tuple[object, object]]) -> Rounds[dict[Label, Any]]:
        """Run sub-protocols side by side, `{label: (protocol, own input)}`; use `yield from`.

        Gives this party's output of each, as real values. Measured bits in an input are read first.
        `run_stages` runs such a program.
        """
        if not isinstance(calls, Mapping) or not all(map(_is_a_pair, calls.values())):
            raise ProtocolError("party.stage takes {label: (protocol, own input)}. Give each label such a pair.")
        return must_be_run(self._host, "stage", request_stage(self._host, dict(calls)))

    def shared(self, name: str) -> Any:
        """This party's output of a shared program of a `SideBySide`, once that program's rounds are over."""
        if name not in self._host.shared:
            remedy = suggestion(str(name), self._host.shared) if self._host.shared else "Give it to a SideBySide."
            raise ProtocolError(f"There is no shared program {name!r}. {remedy}")
        shared = self._host.shared[name]
        if self._host.round <= shared.rounds:
            raise ProtocolError(f"{name!r} is known only after round {shared.rounds}. Wait until then.")
        return own_copy(shared.value)

    def _tune(self, tunable: Tunable) -> Tuned:
        """Get a `Tunable`'s gates. Its function runs once for each setting, so the party must not act meanwhile."""
        self._host.is_active = False
        try:
            return self._host.tuned(tunable)
        finally:
            self._host.is_active = True

    def _classical(self, program: Callable[..., object], numbers: list[Digits]) -> Rounds[object]:
        """Run a classical function: once if bits can be read here, and otherwise by a table of all their values."""
        if not self._host.tabulates:
            values = yield from request_values(self._host, numbers)
            return as_numbers((yield from run_as_generator(program, self, *values)))

        bits = all_digits(numbers)
        widths = tuple(map(len, numbers))
        self._host.withheld_bits += max(1, len(bits))
        if not inspect.isgeneratorfunction(program):
            output = yield from self._tabulate_alone(program, bits, widths)
            if output is not None:
                return output
        return (yield from self._tabulate_jointly(program, bits, widths))

    def _tabulate_alone(self, function: Callable[..., object], bits: Digits, widths: tuple[int, ...]) -> Rounds[object]:
        """Get the output of a function of this party alone; or None if it gives a generator, as a sub-protocol does."""
        if any(map(unknown_bits, bits)):
            return (yield Tabulation(partial(function, self), bits, widths, is_joint=False))
        output = function(self, *numbers_of(map(int, bits), widths))
        return None if inspect.isgenerator(output) else as_numbers(output)

    def _tabulate_jointly(
        self, sub_protocol: Callable[..., object], bits: Digits, widths: tuple[int, ...]
    ) -> Rounds[object]:
        """Get this party's output of a classical sub-protocol, which is run on the bits of all parties together."""
        self._host.log_operation("store", bits)
        # The table's expression names each input many times, and so each gets a clbit of its own.
        stored_bits = []
        for bit in bits:
            stored_bit = self._host.stored(bit)
            self._host.log_draw(stored_bit)
            stored_bits.append(stored_bit)
        program = partial(_run_at_stand_in, sub_protocol, (self.input, self.bound, self.preshared, self.input_qubits))
        return (yield Tabulation(program, tuple(stored_bits), widths, is_joint=True))

    def _measure(self, qubit: Qubit, into: str, role: Role) -> Bit:
        """Measure in the Z basis, which ends the qubit's handle."""
        host = self._host
        host.check_turn()
        wire = end_handle(host, qubit, "released" if role is Role.RELEASE else "measured")
        host.bell_pairs.note_use(wire, host.round)
        host.log_operation("measure", wire, into)
        return self._drawn(host.measure(wire, into, role), into)

    def _drawn(self, outcome: Bit, register: str) -> Bit:
        """Give the party the outcome of a coin or a measurement, once the audit and its transcript have noted it."""
        self._host.log_draw(outcome)
        if self._host.transcript:
            self._host.transcript.note_draw(self._host.round, register, outcome)
        return outcome

    def _checked_out_port(self, port: int) -> int:
        """The port as a plain int, if the party may send on it now. It may be given as a known bit or a NumPy int."""
        self._host.check_turn()
        if unknown_bits(port) or port not in self.out_ports:
            raise ProtocolError(
                f"There is no out-port {port!r}. Ports count from 1, and this party has "
                f"{counted(len(self.out_ports), 'out-port')}. "
                "See party.out_ports."
            )
        if port in self._host.outbox:
            raise ProtocolError(f"Out-port {port} already has this round's message. Send both in one tuple.")
        return self.out_ports.index(port) + 1


def has_changed_its_bound(party: Party) -> bool:
    """Whether the program has set `party.bound` to another number than the run's, which its stages still get."""
    return party.bound != party._given_bound


def run_as_generator(program: Callable[..., object], party: Party, *values: int) -> Rounds[object]:
    """Run a program as a generator, whether it is one or not. A program without a `yield` takes no rounds."""
    result = program(party, *values)
    if inspect.isgenerator(result):
        return (yield from result)
    return result


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether a function can be called with this many positional arguments."""
    try:
        inspect.signature(function, follow_wrapped=False).bind(*range(count))
    except ValueError:  # It has no signature to check.
        return True
    except TypeError:
        return False
    return True


def _run_at_stand_in(program: Callable[..., object], attributes: _Attributes, stand_in: Party, *values: int) -> object:
    """Run one row of a sub-protocol's table at a party that passes its messages, with the caller's `attributes`."""
    stand_in.input, stand_in.bound, stand_in.preshared, stand_in.input_qubits = attributes
    return program(stand_in, *values)


def joint_sub_protocol(request: Tabulation) -> Callable[..., object]:
    """The sub-protocol that a party has passed to `party.classical`, from its request for a joint table."""
    assert isinstance(request.program, partial)
    sub_protocol, _ = request.program.args
    return sub_protocol


def with_sub_protocol(request: Tabulation, sub_protocol: Callable[..., object]) -> Tabulation:
    """The request for a joint table that the same party would have made with another sub-protocol."""
    assert isinstance(request.program, partial)
    _, attributes = request.program.args
    return Tabulation(partial(_run_at_stand_in, sub_protocol, attributes), request.bits, request.widths, is_joint=True)


def is_being_traced(party: Party) -> bool:
    """Whether this is a party of the program that is being compiled, and no stand-in that runs a row of a table."""
    return party._host.tabulates


def _is_a_pair(value: object) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _angle_of_a_coin(chance: float) -> float:
    """The angle of the RY rotation after which |0⟩ is measured as 1 with this chance."""
    if chance > 0.999:  # The arcsine would lose the digits of the rare side.
        return 2 * math.acos(math.sqrt(1 - chance))
    return 2 * math.asin(math.sqrt(chance))


def _checked_name(name: str) -> str:
    """The name of a register, if it is a valid one."""
    if not isinstance(name, str) or not _REGISTER_NAME.fullmatch(name):
        raise ProtocolError(f"{name!r} cannot name a register. Use a letter, then letters, digits or _.")
    return name
