"""What a program means: each party runs its own copy of the source, and each measurement has a value at once."""

import copy
import inspect
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import DensityMatrix, Operator, Pauli, Statevector

from .state import State, TooManyWiresError
from .values import BrokenRuleError, Qubit, Value, bits_in, comparable, map_leaves, with_ints

ROUNDING = 1e-22
GATES = {name: gate for name, gate in get_standard_gate_name_mapping().items() if name not in ("measure", "reset")}
IDENTITY, X, Y, Z = (Pauli(letter).to_matrix() for letter in "IXYZ")


class Tunable(NamedTuple):
    gate: object
    num_qubits: int


@dataclass
class SideBySide:
    circuits: dict
    combine: object = None
    shared: dict = field(default_factory=dict)


class OutOfStepError(BrokenRuleError):
    pass


class Pattern(NamedTuple):
    """The round in which each party crashes, by its index; and each lost message as (sender, out-port, round)."""

    crashed: dict
    lost: frozenset = frozenset()


class Branch(NamedTuple):
    chance: float
    registers: dict
    """The outcomes, named as `force` takes them."""
    outputs: tuple | None = None
    state: np.ndarray | None = None
    """Of the qubits that were returned."""
    error: Exception | None = None
    bits_sent: int = 0
    holders: tuple = ()
    """The party that returned each qubit."""
    view: tuple = ()
    """What a coalition has seen, in no order."""
    rounds: int = 0
    broke_off: bool = False


class World:
    """One branch. Its first outcomes are the `given` ones, and each later one is the first that is possible."""

    def __init__(self, program, noise, given, most_wires=16, coalition=(), last_round=math.inf, pattern=None):
        self.pattern = pattern or Pattern({})
        self.is_faulty = pattern is not None
        self.coalition, self.last_round = coalition, last_round
        self.seen, self.held = [], defaultdict(list)
        """What the coalition has seen, and by (prefix, member) each qubit that it has ever had."""
        self.round = 1
        self.size, self.links, self.noise, self.given = len(program.inputs), program.links, noise, given
        self.state, self.chance, self.registers = State(most_wires), 1.0, defaultdict(str)
        self.outcomes, self.other_branches = [], []
        self.bits_sent = 0

    def has_crashed(self, index):
        return self.pattern.crashed.get(index, math.inf) < self.round

    def choose(self, register, chances):
        if len(self.outcomes) < len(self.given):
            value = self.given[len(self.outcomes)]
        else:
            value, *others = (value for value in (0, 1) if chances[value] > ROUNDING)
            self.other_branches += [[*self.outcomes, other] for other in others]
        self.outcomes.append(value)
        self.chance *= chances[value]
        self.registers[register] += str(value)
        return value


class Party:
    def __init__(self, world, index, own_input, prefix, setting=None, shared=None, preshared=(), input_qubits=()):
        self.input, self.bound, self.preshared = copy.deepcopy(own_input), world.size, preshared
        self.input_qubits, self._sights = input_qubits, 0
        self.in_ports = range(1, sum(head == index for _, _, head, _ in world.links) + 1)
        self.out_ports = range(1, sum(tail == index for tail, _, _, _ in world.links) + 1)
        self.world, self.outbox, self.name, self._index = world, {}, str(index), index
        self._prefix, self._setting, self._shared = f"{prefix}p{index}_", setting, shared
        self.gets([preshared, input_qubits])

    def sees(self, *what):
        """Add something to the view, if this is a member of the coalition."""
        if self._index in self.world.coalition:
            self._sights += 1
            self.world.seen.append((self._prefix, self._sights, self.world.round, repr(with_ints(what))))
        self.gets(what)

    def gets(self, value):
        if self._index in self.world.coalition:
            map_leaves(value, lambda leaf: isinstance(leaf, Qubit) and self.world.held[self._prefix].append(leaf))

    def __getattr__(self, name):
        if name not in GATES:
            raise AttributeError(name)
        angles = len(GATES[name].params)
        return lambda *given, when=1: self.apply(
            _matrix_of(name, *map(float, given[:angles])), *given[angles:], when=when
        )

    def qubit(self):
        self.gets(qubit := Qubit(*self.world.state.add([1, 0])))
        return qubit

    def bell_pair(self):
        first, second = self.qubit(), self.qubit()
        self.h(first)
        self.cx(first, second)
        return first, second

    def apply(self, gate, *qubits, when=1):
        wires = [_wire_of(qubit) for qubit in qubits]
        if isinstance(gate, Tunable):
            gate = gate.gate(self._setting)
        if when:
            self.world.state.apply(gate if isinstance(gate, np.ndarray) else Operator(gate).data, wires)

    def port_to(self, name):
        return min(out for tail, out, head, _ in self.world.links if (tail, str(head)) == (self._index, name))

    def port_from(self, name):
        return min(link for link in self.world.links if (str(link[0]), link[2]) == (name, self._index))[3]

    def measure(self, qubit, into="m", basis="Z"):
        _, eigenvectors = np.linalg.eigh(-Pauli(basis).to_matrix())
        self.apply(eigenvectors.conj().T, qubit)
        return self._measure(qubit, into, self.world.noise.get("readout", 0))

    def coin(self, chance=0.5):
        self.sees(value := Value(self.world.choose(self._prefix + "flip", (1 - chance, chance))))
        return value

    def release(self, qubit):
        if self.world.noise and self._index in self.world.coalition:
            self._measure(qubit, "released", self.world.noise.get("readout", 0))
        elif self.world.noise:
            self.world.state.remove(_given_up(qubit), (1, 1))
        elif self._measure(qubit, "released", 0):
            raise BrokenRuleError("A released qubit was not in |0⟩.")

    def send(self, port, message):
        self.outbox[port] = map_leaves(message, lambda leaf: self._sent(leaf) if isinstance(leaf, Qubit) else leaf)

    def broadcast(self, message):
        for port in self.out_ports:
            self.send(port, message)

    def shared(self, name):
        return self._shared[name]

    def read(self, *values):
        yield from ()
        return with_ints(values)

    def classical(self, function, *values):
        return map_leaves((yield from _in_rounds(function, self, *with_ints(values))), Value)

    def stage(self, calls):
        outputs = yield calls
        self.sees("a stage ends")
        return outputs

    def _measure(self, qubit, into, flip):
        wire, confusion = _given_up(qubit), np.array([[1 - flip, flip], [flip, 1 - flip]])
        value = self.world.choose(self._prefix + into, confusion @ self.world.state.chances(wire))
        self.world.state.remove(wire, confusion[value])
        self.sees(value)
        return Value(value)

    def _sent(self, qubit):
        wire, state = _given_up(qubit), self.world.state
        if lost := self.world.noise.get("damping"):
            state.mix(wire, [(1, np.diag([1, (1 - lost) ** 0.5])), (lost, np.array([[0, 1], [0, 0]]))])
        if lost := self.world.noise.get("depolarizing"):
            state.mix(wire, [(1 - lost, IDENTITY), *((lost / 4, pauli) for pauli in (IDENTITY, X, Y, Z))])
        if lost := self.world.noise.get("dephasing"):
            state.mix(wire, [(1 - lost, IDENTITY), (lost / 2, IDENTITY), (lost / 2, Z)])
        return Qubit(wire)


class Inbox(dict):
    def __init__(self, messages, stopped_ports):
        super().__init__(messages)
        self.stopped_ports = stopped_ports

    def __missing__(self, port):
        raise (MissedPartyError if port in self.stopped_ports else KeyError)(port)


class MissedPartyError(OutOfStepError, KeyError):
    pass


@cache
def _matrix_of(name, *angles):
    return Operator(GATES[name].base_class(*angles)).data


def _wire_of(qubit):
    if qubit.is_gone:
        raise BrokenRuleError("A qubit was used after it was sent or measured.")
    return qubit.wire


def _given_up(qubit):
    wire, qubit.is_gone = _wire_of(qubit), True
    return wire


def _in_rounds(function, *arguments):
    output = function(*arguments)
    return (yield from output) if inspect.isgenerator(output) else output


def _run(world, protocols, inputs, prefix="", is_whole_run=False, **belongings):
    """Each party's output. `belongings` has a list for each further argument of `Party`."""
    if isinstance(protocols[0], SideBySide):
        return _run_side_by_side(world, protocols, inputs, prefix, is_whole_run)
    parties = [
        Party(world, index, own, prefix, **{name: each[index] for name, each in belongings.items()})
        for index, own in enumerate(inputs)
    ]
    running = dict(enumerate(map(_in_rounds, protocols, parties)))
    outputs, replies, stages = [None] * len(parties), [None] * len(parties), 0
    crashed, returned_and_crashed = set(), set()
    while world.round <= world.last_round:
        crashed.update(filter(world.has_crashed, running))
        running = {index: program for index, program in running.items() if index not in crashed}
        if not running:
            break
        requests, excused = [None] * len(parties), set(crashed)
        for index in list(running):
            try:
                requests[index] = running[index].send(replies[index])
            except StopIteration as stop:
                outputs[index] = stop.value
                del running[index]
                if world.pattern.crashed.get(index) == world.round:
                    returned_and_crashed.add(index)
        excused.update(filter(world.has_crashed, returned_and_crashed if is_whole_run else range(world.size)))
        if any(requests):
            stages += 1
            replies = _run_stage(world, requests, excused, f"{prefix}{stages}/")
        elif running:
            replies = [_inbox(world, index, parties, running) for index in range(world.size)]
            world.round += 1
    return [None if is_whole_run and index in returned_and_crashed else each for index, each in enumerate(outputs)]


def _inbox(world, index, parties, running):
    links = sorted((port, tail, out) for tail, out, head, port in world.links if head == index)
    messages = {port: parties[tail].outbox.pop(out) for port, tail, out in links if out in parties[tail].outbox}
    world.bits_sent += bits_in(list(messages.values()))
    for port, tail, out in links:
        if (tail, out, world.round) in world.pattern.lost:
            messages.pop(port, None)
    if messages:
        parties[index].sees(messages)
    return Inbox(messages, {port for port, tail, _ in links if tail not in running})


def _run_stage(world, requests, excused, prefix):
    some_request = next(filter(None, requests))
    requests = [some_request if index in excused else each for index, each in enumerate(requests)]
    if not all(requests) or any(each.keys() != requests[0].keys() for each in requests):
        raise OutOfStepError
    replies, start, ends = [{} for _ in requests], world.round, []
    for label in requests[0]:
        world.round = start
        protocols, inputs = zip(*(each[label] for each in requests), strict=True)
        for reply, output in zip(replies, _run(world, protocols, with_ints(inputs), f"{prefix}{label}/"), strict=True):
            reply[label] = with_ints(output)
        ends.append(world.round)
    world.round = max(ends)
    return replies


def _run_side_by_side(world, protocols, inputs, prefix, is_whole_run):
    shared, outputs = [{} for _ in inputs], [{} for _ in inputs]
    start, ends = world.round, [world.round]
    for name in protocols[0].shared:
        world.round = start
        for own, output in zip(shared, _run(world, [each.shared[name] for each in protocols], inputs), strict=True):
            own[name] = output
        ends.append(world.round)
    for label in protocols[0].circuits:
        world.round = start
        circuits = [each.circuits[label] for each in protocols]
        programs, settings = zip(*(each if isinstance(each, tuple) else (each, None) for each in circuits), strict=True)
        ended = _run(world, programs, inputs, f"{prefix}{label}/", setting=settings, shared=shared)
        for own, output in zip(outputs, ended, strict=True):
            own[label] = output
        ends.append(world.round)
    world.round = max(ends)
    combines = [each.combine or (lambda party, outputs: outputs) for each in protocols]
    combining = [partial(combine, outputs=own) for combine, own in zip(combines, outputs, strict=True)]
    return _run(world, combining, inputs, is_whole_run=is_whole_run, shared=shared)


def _follow(program, world):
    size = world.size
    protocols = [program.load(Value, SideBySide, Tunable)["protocol"] for _ in range(size)]
    protocols = [each[index] if isinstance(each, dict) else each for index, each in enumerate(protocols)]
    preshared = _dealt_out(world, program.preshared, program.owners)
    input_qubits = _dealt_out(world, program.input_state, program.input_holders)
    is_out_of_step = False
    try:
        outputs = _run(
            world, protocols, program.inputs, is_whole_run=True, preshared=preshared, input_qubits=input_qubits
        )
    except (BrokenRuleError, AttributeError, LookupError, ValueError, ZeroDivisionError) as error:
        breaks_off = world.is_faulty and (isinstance(error, OutOfStepError) or not isinstance(error, BrokenRuleError))
        if not (breaks_off or (world.noise and isinstance(error, OutOfStepError))):
            return Branch(world.chance, dict(world.registers), error=error)
        outputs, is_out_of_step = [None] * size, True
    if world.coalition:
        return _branch_with_view(world, is_out_of_step)
    returned, holders = [], []
    for index, output in enumerate(outputs):
        map_leaves(output, lambda leaf: isinstance(leaf, Qubit) and returned.append(_wire_of(leaf)))
        holders += [index] * (len(returned) - len(holders))
    state = world.state.density_matrix(returned) if returned else None
    branch = Branch(world.chance, dict(world.registers), comparable(outputs), state, None, world.bits_sent, (*holders,))
    return branch._replace(rounds=world.round - 1, broke_off=is_out_of_step)


def _branch_with_view(world, is_out_of_step):
    """Its state is that of the coalition's qubits, and its outputs are None if it broke off."""
    wires = [qubit.wire for prefix in sorted(world.held) for qubit in world.held[prefix] if not qubit.is_gone]
    outputs, state = None if is_out_of_step else (), world.state.density_matrix(wires)
    return Branch(world.chance, {}, outputs, state, view=tuple(sorted(world.seen)), rounds=world.round - 1)


def _dealt_out(world, state, owners):
    """Each party's qubits of a state. Without `owners`, the shares are equal."""
    if state is None:
        return [()] * world.size
    if isinstance(state, DensityMatrix):
        weights, vectors = np.linalg.eigh(state.data)
        columns = (vectors * np.sqrt(weights.clip(0)))[:, weights > 1e-12]
        padding = 2 ** (columns.shape[1] - 1).bit_length() - columns.shape[1]
        wires = world.state.add(np.pad(columns.T, [(0, padding), (0, 0)]).ravel())
    else:
        wires = world.state.add(Statevector(state).data)
    owners = owners or [qubit * world.size // state.num_qubits for qubit in range(state.num_qubits)]
    held = list(zip(owners, wires, strict=False))
    return [tuple(Qubit(wire) for owner, wire in held if owner == index) for index in range(world.size)]


def branches_of(program, noise=None, **watching):
    """Every possible branch. `noise` has the strengths, by the names that `link_noise` gives them.

    With a `coalition`, each has its view at the end, or after the `last_round`. A `pattern` has the faults.
    """
    branches, waiting = [], [[]]
    while waiting:
        world = World(program, noise or {}, waiting.pop(), **watching)
        branches.append(_follow(program, world))
        waiting += world.other_branches
    return branches


def fits(program, most_outcomes, most_qubits):
    """Whether its first branch has no more outcomes than that, and holds no more qubits at once."""
    try:
        registers = _follow(program, World(program, {}, [], most_qubits)).registers
    except TooManyWiresError:
        return False
    return sum(len(bits) for name, bits in registers.items() if not name.endswith("_released")) <= most_outcomes


def chances_of(branches):
    """The chance of each tuple of outputs, given that the run takes one of these branches."""
    chances, total = defaultdict(float), sum(branch.chance for branch in branches)
    for branch in branches:
        chances[branch.outputs] += branch.chance / total
    return dict(chances)
