"""A random program from a seed."""

import random
from dataclasses import replace
from itertools import count

import networkx as nx
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_density_matrix, random_statevector

from qsv_qiskit import Network, load_network

from . import misuses, steps
from .interpreter import fits
from .program import Program
from .script import Budget, Script

FEATURES = {
    *("when", "coin", "release", "into", "into flip", "preshared", "roles", "returned qubit", "uneven ending"),
    *("qubit sent", "bit sent", "number sent", "number compared", "number read", "number logic"),
    *("local classical", "classical sub-protocol", "classical bool", "classical number", "classical tuple"),
    *("arithmetic", "computed angle", "basis", "bell pair", "names"),
    *("wide angle", "wide comparison", "named tuple", "dependent arguments", "long loop", "parities", "edit"),
    *("partial table", "bit as a stage's input"),
    *("read", "outcome in one branch", "stage", "nested stage", "stage parameter"),
    *("side by side", "side by side in a stage", "tunable", "shared", "shared in a circuit", "combine"),
    *("depolarizing", "dephasing", "damping", "readout", "out of step", "out of step in a stage"),
}
NETWORKS = [
    *map(load_network, ["ring:1", "ring:1", "ring:2", "ring:2", "line:2", "ring:3", "line:3", "biring:2"]),
    Network.from_networkx(nx.MultiDiGraph([(0, 1), (0, 1), (1, 0), (1, 1)])),
]
IMPORTS = """import operator
from collections import namedtuple
from dataclasses import make_dataclass
from functools import cache, partial
from numbers import Integral

import numpy as np
from qiskit.circuit.library import CHGate, RXGate, RYGate
from qiskit.quantum_info import random_unitary

XY, YX = namedtuple("XY", "x y"), namedtuple("YX", "y x")"""

QUANTUM_STEPS = [steps.new_qubit, steps.new_qubit, steps.gates, steps.conditioned_gate, steps.measure, steps.coin]
CLASSICAL_STEPS = [steps.local_classical, steps.local_classical, steps.classical_sub_protocol, steps.number_logic]
MOST_OUTCOMES, MOST_QUBITS, MOST_NOISY_QUBITS = 7, 10, 7
ROUND_STEPS = [steps.exchange, steps.exchange, steps.named_exchange, steps.broadcast]
JOINT_STEPS = {*ROUND_STEPS, steps.classical_sub_protocol, steps.hear_shared, steps.stage}
JOINT_STEPS |= {steps.dependent_arguments, steps.held_function}
RARE_STEPS = [steps.wide_angle, steps.wide_comparison, steps.named_result, steps.dependent_arguments]


class Protocol:
    """The scripts of parties that run together: one for all, or one for each."""

    def __init__(self, writer, stem, budget, depth=0, has_roles=False):
        self.writer, self.choices, self.budget, self.depth = writer, writer.choices, budget, depth
        self.own_input = "party.input" if depth else writer.own_input
        scripts, copies = (writer.network.size, 1) if has_roles else (1, writer.network.size)
        self.scripts = [
            Script(writer.fresh(stem), self.choices, writer.features, budget, copies, self.own_input)
            for _ in range(scripts)
        ]
        self.outcomes_for_stages = 0

    def lanes(self):
        """Each (sender, out-port, receiver, in-port) that holds for all parties that run those scripts."""
        links, size = self.writer.network.links, self.writer.network.size
        if len(self.scripts) == size:
            return [(self.scripts[tail], out, self.scripts[head], port) for tail, out, head, port in links]
        ports = [(link.out_port, link.in_port) for link in links]
        (script,) = self.scripts
        return [(script, out, script, port) for out, port in sorted(set(ports)) if ports.count((out, port)) == size]

    def write_steps(self, plan, misuse=None):
        if steps.stage in plan:
            self.outcomes_for_stages = max(self.budget.outcomes * 2 // 3, self.writer.network.size)
            self.budget.outcomes -= self.outcomes_for_stages
        # Gates show only in what is measured after them, so some outcomes are kept for the end.
        kept = self.writer.network.size if self.budget.outcomes >= 2 * self.writer.network.size else 0
        self.budget.outcomes -= kept
        plan = [*plan, misuse] if misuse else plan
        for step in self.choices.sample(plan, len(plan)):
            if step is misuse:
                misuse(self, *self.scripts)
            elif step in JOINT_STEPS:
                step(self)
            else:
                for script in self.scripts:
                    step(script if len(self.scripts) == 1 else self.choices.choice(self.scripts))
        self.budget.outcomes += kept + self.outcomes_for_stages

    def finish(self, returns_qubits=False, parameters="party"):
        """Each script returns a tuple that begins with a bit."""
        for script in self.scripts:
            if returns_qubits:
                script.features.add("returned qubit")
                script.results += [script.take_qubit() for _ in range(2 if len(script.qubits) > 1 else 1)]
        while holders := [each for each in self.scripts if each.qubits and self.budget.outcomes >= each.copies]:
            script = self.choices.choice(holders)
            if self.choices.random() < 0.5:  # So that phases matter.
                script.write(*(f"party.h({qubit})" for qubit in script.qubits))
            steps.measure(script)
        for script in self.scripts:
            first = script.condition()
            values = [each for each in script.bits + script.numbers + script.known[1:] if self.choices.random() < 0.6]
            if self.choices.random() < 0.15:
                script.features.add("uneven ending")
                script.write(f"if {script.known[-1]}:", "    yield")
            script.write(f"return ({', '.join([first, *values, *script.results])},)")
            self.writer.definitions.append(script.text(parameters))


class Writer:
    def __init__(self, choices, network, misuse=None):
        self.choices, self.network, self.features, self.definitions = choices, network, set(), [IMPORTS]
        self.misuse = self._unwritten_misuse = misuse
        self.has_list_inputs = misuse is misuses.classical_mutates_input
        self.own_input = "party.input[0]" if self.has_list_inputs else "party.input"
        self.edit = None
        self._suffixes = count()

    def fresh(self, stem):
        return f"{stem}{next(self._suffixes)}"

    def define(self, stem, *lines):
        self.definitions.append("\n".join(lines).replace("{name}", name := self.fresh(stem)))
        return name

    def plan(self, length, may_read):
        choices = self.choices
        pool = [*QUANTUM_STEPS, *ROUND_STEPS, steps.release, steps.arithmetic, steps.computed_angle]
        pool += CLASSICAL_STEPS * choices.choice([0, 1, 2]) + [steps.partial_table] * choices.choice([0, 0, 1])
        pool += choices.sample(RARE_STEPS, 2) * choices.choice([0, 1, 2])
        pool += [steps.read] * 4 * may_read
        return [steps.new_qubit, *choices.choices(pool, k=length)]

    def misuse_for(self, depth, is_circuit=False):
        """The misuse, if this protocol is the one to hold it."""
        misuse = self._unwritten_misuse
        if (misuse is misuses.tunable_changes_later and not is_circuit) or (depth and misuse in misuses.AT_THE_TOP):
            return None
        self._unwritten_misuse = None
        return misuse

    def staged_protocol(self, caller):
        """Its name, the path to a bit in its output, and whether it takes a parameter."""
        choices, size, depth = self.choices, self.network.size, caller.depth + 1
        outcomes = min(caller.outcomes_for_stages, size * choices.randint(1, 3))
        caller.outcomes_for_stages -= outcomes
        if choices.random() < 0.25:
            self.features.add("side by side in a stage")
            return *self.side_by_side(outcomes, depth), False
        protocol = Protocol(self, "inner", Budget(outcomes, 4), depth)
        if takes_parameter := choices.random() < 0.3:
            self.features.add("stage parameter")
            protocol.scripts[0].known.append("parameter")
            protocol.scripts[0].results.append("parameter")
        plan = self.plan(choices.randint(1, 3), may_read=choices.random() < 0.4)
        protocol.write_steps(plan + [steps.stage] * (depth == 1 and choices.random() < 0.3), self.misuse_for(depth))
        protocol.finish(parameters="party, parameter" if takes_parameter else "party")
        return protocol.scripts[0].name, "[0]", takes_parameter

    def side_by_side(self, outcomes, depth):
        """Its name, and the path to a bit in its output."""
        choices, size = self.choices, self.network.size
        is_tuned = choices.random() < 0.6 or self._unwritten_misuse is misuses.tunable_changes_later
        has_shared, is_one_program = choices.random() < 0.5, is_tuned and choices.random() < 0.6
        names = []
        for _ in range(1 if is_one_program else 2):
            circuit = Protocol(self, "circuit", Budget(max(size, outcomes // 2), 4), depth)
            plan = self.plan(choices.randint(1, 3), may_read=False) + [steps.tunable] * is_tuned
            plan += [steps.hear_shared] * (has_shared and choices.random() < 0.6)
            circuit.write_steps(plan, self.misuse_for(depth, is_circuit=True))
            circuit.finish()
            names.append(circuit.scripts[0].name)
        u, v = (f"({name}, {circuit.scripts[0].angle()})" if is_tuned else name for name in (names[0], names[-1]))
        arguments, path = [f'{{"u": {u}, "v": {v}}}'], '["u"][0]'
        if has_shared:
            self.features.add("shared")
            lines = ["def {name}(party):", f"    party.broadcast({circuit.own_input})", "    return (yield)[1]"]
            arguments.append(f'shared={{"heard": {self.define("hear", *lines)}}}')
        if choices.random() < 0.6:
            self.features.add("combine")
            third = 'party.shared("heard")' if has_shared else circuit.own_input
            bit = f'(outputs["u"][0] {choices.choice("&|^")} ~outputs["v"][0]) ^ {third}'
            arguments.append(f'combine=lambda party, outputs: ({bit}, outputs["u"][1:], outputs["v"][-1])')
            path = "[0]"
        return self.define("both", f"{{name}} = SideBySide({', '.join(arguments)})"), path

    def main_protocol(self, budget, has_roles, has_preshared):
        protocol = Protocol(self, "main", budget, has_roles=has_roles)
        self.features.update(["roles"] * has_roles + ["preshared"] * has_preshared)
        for script in protocol.scripts * has_preshared:
            script.assign("qubit", "party.preshared[0]", script.qubits)
            budget.qubits -= script.copies
        names = [script.name for script in protocol.scripts]
        roles = ", ".join(f"{index}: {name}" for index, name in enumerate(names))
        return protocol, f"{{{roles}}}" if has_roles else names[0]

    def preshared_state(self):
        circuit = QuantumCircuit(self.network.size)
        for qubit in range(self.network.size):
            circuit.u(*(self.choices.uniform(0.6, 2.5) for _ in range(3)), qubit)
            if qubit:
                circuit.cx(qubit - 1, qubit)
        return self.choices.choice([circuit, Statevector(circuit)])

    def program(self, protocol, noise):
        inputs = [self.choices.randrange(2) for _ in range(self.network.size)]
        if self.misuse:  # Most need parties that differ.
            inputs[0] = 1 - inputs[-1]
        return Program(
            "\n\n\n".join([*self.definitions, f"protocol = {protocol}"]),
            self.network,
            [[each] for each in inputs] if self.has_list_inputs else inputs,
            self.preshared_state() if "preshared" in self.features else None,
            noise,
            frozenset(self.features | noise.keys()),
            self.misuse and self.misuse.__name__,
            self.edit,
        )


def _first_that_is_small(draw):
    """A budget can be overdrawn, as by a gate that needs a qubit, and the reference's cost is exponential."""
    while True:
        program = draw()
        if fits(program, MOST_OUTCOMES, MOST_NOISY_QUBITS if program.noise else MOST_QUBITS):
            return program


def random_program(seed):
    """A tiny program with any features. Every third seed has a misuse, and these take turns.

    Four seeds in 21 give programs that are made for a search that is cut off, a proof, a sweep and a partial table.
    """
    choices = random.Random(seed)
    if special := {9: _long_loop, 12: _parities, 15: _program_with_an_edit, 18: _distant_table}.get(seed % 21):
        return _first_that_is_small(lambda: special(choices))
    misuse = misuses.MISUSES[seed // 3 % len(misuses.MISUSES)] if seed % 3 == 2 else None
    return _first_that_is_small(lambda: _mixed_program(choices, misuse))


def _long_loop(choices):
    writer = Writer(choices, load_network("ring:1"))
    protocol, name = writer.main_protocol(Budget(1, 2), has_roles=False, has_preshared=False)
    protocol.write_steps(choices.choices(QUANTUM_STEPS, k=3))
    (script,) = protocol.scripts
    steps.retries(script)
    writer.definitions.append(script.text())
    return writer.program(name, {})


def _parities(choices):
    writer = Writer(choices, load_network(f"ring:{choices.randint(1, 3)}"))
    protocol, name = writer.main_protocol(Budget(6, 6), has_roles=False, has_preshared=False)
    steps.parities(protocol)
    writer.definitions.append(protocol.scripts[0].text())
    return writer.program(name, {})


def _program_with_an_edit(choices):
    """Its network is the only one of two parties that a sweep tries."""
    writer = Writer(choices, load_network("ring:2"))
    protocol, name = writer.main_protocol(Budget(4, 6), has_roles=False, has_preshared=False)
    protocol.write_steps([*writer.plan(3, may_read=choices.random() < 0.4), steps.held_function])
    protocol.finish()
    return writer.program(name, {})


def _distant_table(choices):
    """On this network a bit can be too far away for a table to name it."""
    writer = Writer(choices, load_network("ring:3"))
    protocol, name = writer.main_protocol(Budget(7, 6), has_roles=False, has_preshared=False)
    for plan in ([steps.new_qubit, steps.measure], [steps.dependent_arguments], writer.plan(1, may_read=False)[1:]):
        protocol.write_steps(plan)
    protocol.finish()
    return writer.program(name, {})


def _mixed_program(choices, misuse):
    writer = Writer(choices, network := choices.choice(NETWORKS), misuse)
    kinds = [kind for kind in ("depolarizing", "dephasing", "damping", "readout") if choices.random() < 0.45]
    if misuse is misuses.typo_under_noise:
        kinds = sorted({*kinds, "depolarizing"})
    elif choices.random() < 0.6:
        kinds = []
    noise = {kind: choices.choice([0.1, 0.25, 0.4]) for kind in kinds}
    outcomes = 4 if misuse or network.size == 1 else 6

    if misuse is misuses.tunable_changes_later or (misuse not in misuses.AT_THE_TOP and choices.random() < 0.17):
        writer.features.add("side by side")
        return writer.program(writer.side_by_side(outcomes, depth=0)[0], noise)

    falls_out_of_step = bool(noise) and not misuse and network.size > 1 and choices.random() < 0.25
    has_roles = not misuse and network.size > 1 and choices.random() < 0.4
    budget = Budget(outcomes - network.size * falls_out_of_step, 6 if network.size > 1 else 3)
    protocol, name = writer.main_protocol(budget, has_roles, has_preshared=choices.random() < 0.25)
    plan = writer.plan(choices.randint(3, 7), may_read=choices.random() < 0.4)
    plan += [steps.stage] * choices.choice([0, 0, 0, 0, 0, 0, 1, 1, 1, 2])
    is_for_a_stage = steps.stage in plan and misuse not in misuses.AT_THE_TOP and choices.random() < 0.5
    protocol.write_steps(plan, None if is_for_a_stage or misuse in misuses.AT_THE_END else writer.misuse_for(0))
    if misuse in misuses.AT_THE_END:
        misuse(protocol, *protocol.scripts)
    if misuse in misuses.WITH_A_STAGE:
        writer.features.add("stage")
    if falls_out_of_step:
        steps.fall_out_of_step(protocol)
    may_stop_early = falls_out_of_step or misuse is misuses.typo_under_noise
    protocol.finish(returns_qubits=not may_stop_early and choices.random() < 0.3)
    return writer.program(name, noise)


def random_circuit(seed, reads=False):
    """A longer program of gates, measurements, coins and messages alone. Unless it `reads`, it is one circuit."""
    choices, network = random.Random(seed), NETWORKS[seed % len(NETWORKS)]

    def draw():
        writer = Writer(choices, network)
        protocol, name = writer.main_protocol(Budget(7, 8), has_roles=network.size > 1, has_preshared=False)
        pool = [*QUANTUM_STEPS, steps.gates, steps.conditioned_gate, steps.exchange, steps.exchange]
        protocol.write_steps(choices.choices(pool, k=14) + [steps.read] * 3 * reads)
        protocol.finish()
        return writer.program(name, {})

    return _first_that_is_small(draw)


def random_program_on_qubits(seed):
    """A program of roles that works on input qubits, with a shared state that may be mixed and unequally shared."""
    choices = random.Random(f"on qubits {seed}")

    def draw():
        writer = Writer(choices, network := choices.choice([each for each in NETWORKS if each.size > 1]))
        protocol, name = writer.main_protocol(Budget(4, 1), has_roles=True, has_preshared=False)
        holders = choices.choices(range(network.size), k=choices.randint(1, 2))
        owners = [*choices.choices(range(network.size), k=choices.randint(1, 2)), None][: choices.randint(2, 3)]
        choices.shuffle(owners)
        for index, script in enumerate(protocol.scripts):
            for attribute, held in (("input_qubits", holders.count(index)), ("preshared", owners.count(index))):
                for place in range(held):
                    script.assign("qubit", f"party.{attribute}[{place}]", script.qubits)
        plan = writer.plan(choices.randint(2, 4), may_read=choices.random() < 0.4)[1:]
        protocol.write_steps([*plan, steps.exchange] + [steps.stage] * (choices.random() < 0.15))
        returning = holders if choices.random() < 0.6 else choices.choices(range(network.size), k=len(holders))
        writer.features.add("returned qubit")
        for index in returning:
            protocol.scripts[index].results.append(protocol.scripts[index].take_qubit())
        protocol.finish()
        noise = {choices.choice(["depolarizing", "damping", "readout"]): 0.25} if choices.random() < 0.3 else {}
        dimension = 2 ** len(owners)
        mixed = random_density_matrix(dimension, rank=choices.randint(1, 3 if dimension > 2 else 2), seed=seed)
        return replace(
            writer.program(name, noise),
            preshared=choices.choice([mixed, random_statevector(dimension, seed=seed)]),
            owners=owners,
            input_holders=holders,
            input_state=random_statevector(2 ** len(holders), seed=seed + 1),
        )

    return _first_that_is_small(draw)


def random_clifford_program(seed):
    """A program of roles that the stabilizer method takes, in which inputs choose gates and are padded by coins."""
    choices = random.Random(f"clifford {seed}")

    def draw():
        writer = Writer(choices, choices.choice([each for each in NETWORKS if each.size > 1]))
        protocol, name = writer.main_protocol(Budget(6, 6), has_roles=True, has_preshared=False)
        for _ in range(choices.randint(1, 3)):
            for script in choices.choices(protocol.scripts, k=choices.randint(4, 9)):
                steps.clifford_step(script)
            steps.clifford_exchange(protocol)
        writer.definitions += [script.text() for script in protocol.scripts]
        return writer.program(name, {})

    return _first_that_is_small(draw)
