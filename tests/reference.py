"""Random party programs, and a plain dense simulation of them that shares no code with the compiler."""

import random
from collections import defaultdict

import numpy as np
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator, random_unitary


def random_gate(choices, most):
    angle = choices.uniform(0, 6)
    options = [
        *(gates.HGate(), gates.HGate(), gates.XGate(), gates.YGate(), gates.SGate(), gates.TGate(), gates.SXGate()),
        *(gates.RYGate(angle), gates.RZGate(angle), gates.CXGate(), gates.CXGate(), gates.CZGate(), gates.CHGate()),
        *(gates.SwapGate(), gates.CPhaseGate(angle), gates.CYGate(), gates.CCXGate(), gates.CSwapGate()),
        gates.UnitaryGate(random_unitary(4, seed=choices.randrange(99))),
    ]
    return choices.choice([gate for gate in options if gate.num_qubits <= most])


def random_program(seed, reads=False):
    """What a party does depends on its input and its messages; on a bit's value only if it `reads`."""

    def program(party):
        choices, held, bits, made = random.Random(f"{seed} {party.input}"), [], [], 0

        def condition():
            bit = choices.choice(bits)
            for other in choices.sample(bits, min(len(bits), choices.randrange(3))):
                bit = choices.choice([bit ^ other, bit & other, bit | (other ^ 1)])
            return bit

        for _ in range(choices.randint(1, 3)):
            for _ in range(choices.randint(1, 6)):
                choices.shuffle(held)
                if reads and bits and choices.random() < 0.3:
                    choices.seed(f"{choices.random()} {(yield from party.read(condition()))}")
                if made < 3 and (not held or choices.random() < 0.3):
                    made += 1
                    if choices.random() < 0.25:
                        bits.append(party.coin(0.3))
                    else:
                        held.append(party.qubit())
                        party.apply(gates.RYGate(choices.uniform(0, 3)), held[-1])
                elif held and choices.random() < 0.2:
                    bits.append(party.measure(held.pop()))
                elif held:
                    gate = random_gate(choices, len(held))
                    when = condition() if bits and choices.random() < 0.5 else 1
                    party.apply(gate, *held[: gate.num_qubits], when=when)
            for port in party.out_ports:
                if choices.random() < 0.6:
                    qubits = [held.pop() for _ in range(choices.randint(0, len(held)))]
                    party.send(port, (qubits, [condition()] if bits else []))
            for qubits, heard in (yield).values():
                held += qubits
                bits += heard
        bits += [party.measure(qubit) for qubit in held if choices.random() < 0.7]
        return tuple(condition() for _ in range(2 if bits else 0))

    return program


class World:
    """One branch. Its first measurements have the `given` outcomes, and later ones the first that is possible."""

    def __init__(self, given):
        self.state, self.outcomes, self.chance, self.others = np.ones((), complex), [], 1.0, []
        self.given = given


class PlainParty:
    def __init__(self, world, own_input, out_degree):
        self.world, self.input, self.out_ports, self.outbox = world, own_input, range(1, out_degree + 1), {}

    def qubit(self):
        self.world.state = np.stack([self.world.state, np.zeros_like(self.world.state)], axis=-1)
        return self.world.state.ndim - 1

    def apply(self, gate, *qubits, when=1):
        if when:
            count, axes = len(qubits), qubits[::-1]
            matrix = Operator(gate).data.reshape((2,) * 2 * count)
            state = np.tensordot(matrix, self.world.state, (range(count, 2 * count), axes))
            self.world.state = np.moveaxis(state, range(count), axes)

    def measure(self, qubit):
        world, view = self.world, np.moveaxis(self.world.state, qubit, 0)
        weights = [float(np.sum(np.abs(half) ** 2)) for half in view]
        possible = [value for value in (0, 1) if weights[value] > 1e-16]
        if len(world.outcomes) < len(world.given):
            possible = [world.given[len(world.outcomes)]]
        world.others += [[*world.outcomes, value] for value in possible[1:]]
        world.outcomes.append(value := possible[0])
        view[1 - value] = 0
        world.state, world.chance = world.state / weights[value] ** 0.5, world.chance * weights[value]
        return value

    def coin(self, chance):
        qubit = self.qubit()
        self.apply(gates.RYGate(2 * np.arcsin(chance**0.5)), qubit)
        return self.measure(qubit)

    def read(self, *bits):
        yield from ()
        return bits

    def send(self, port, message):
        self.outbox[port] = message


def reference_distribution(program, network, inputs):
    chances, branches = defaultdict(float), [[]]
    while branches:
        world = World(branches.pop())
        parties = [PlainParty(world, x, len(links)) for x, links in zip(inputs, network.outgoing, strict=True)]
        running, outputs, inboxes = dict(enumerate(map(program, parties))), {}, [None] * len(parties)
        while running:
            for index, rounds in list(running.items()):
                try:
                    rounds.send(inboxes[index])
                except StopIteration as stop:
                    outputs[index] = stop.value
                    del running[index]
            inboxes = [
                {j: parties[u].outbox.pop(i) for u, i, _, j in links if i in parties[u].outbox}
                for links in network.incoming
            ]
        chances[tuple(outputs[index] for index in range(len(parties)))] += world.chance
        branches += world.others
    return dict(chances)
