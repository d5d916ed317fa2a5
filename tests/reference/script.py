"""The text of one party's function while it is written, with the names that are in its scope."""

from dataclasses import dataclass
from itertools import count

ONE_QUBIT_GATES = ("h", "h", "h", "x", "y", "z", "s", "sdg", "t", "tdg", "sx")
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


@dataclass
class Budget:
    """What all parties of a protocol may still use. It keeps the branches few and the states small."""

    outcomes: int
    qubits: int


class Script:
    def __init__(self, name, choices, features, budget, copies, own_input):
        """`copies` parties run it. What it uses is added to the set `features`."""
        self.name, self.choices, self.features, self.budget, self.copies = name, choices, features, budget, copies
        self.lines, self.qubits, self.bits, self.numbers = [], [], [], []
        self.known = [own_input]
        """Expressions that are a plain 0 or 1, on which Python may branch."""
        self.results = []
        """Expressions that are sure to be returned."""
        self._suffixes = count()

    def write(self, *lines):
        self.lines += lines

    def fresh(self, stem):
        return f"{stem}{next(self._suffixes)}"

    def assign(self, stem, expression, *kinds):
        """A new variable, which is added to each list in `kinds`."""
        self.write(f"{(name := self.fresh(stem))} = {expression}")
        for names in kinds:
            names.append(name)
        return name

    def spend_outcome(self):
        if is_affordable := self.budget.outcomes >= self.copies:
            self.budget.outcomes -= self.copies
        return is_affordable

    def angle(self):
        return round(self.choices.uniform(0.6, 2.5), 2)

    def new_qubit(self):
        self.budget.qubits -= self.copies
        self.qubits.append(name := self.fresh("qubit"))
        if (draw := self.choices.random()) < 0.1:
            self.features.add("bell pair")
            self.write(f"{name}, _ = party.bell_pair()")
        else:
            gate = f"party.h({name})" if draw < 0.3 else f"party.ry({self.angle()}, {name})"
            self.write(f"{name} = party.qubit()", gate)
        return name

    def qubit(self):
        return self.choices.choice(self.qubits) if self.qubits else self.new_qubit()

    def take_qubit(self):
        self.qubits.remove(name := self.qubit())
        return name

    def measure(self):
        into = self.choices.choice(["", "", "", "flip", "side"])
        self.features.update({"flip": ["into flip"], "side": ["into"], "": []}[into])
        register = f', into="{into}"' if into else ""
        if self.choices.random() < 0.3:
            self.features.add("basis")
            register += f', basis="{self.choices.choice("XYZ")}"'
        return self.assign("bit", f"party.measure({self.take_qubit()}{register})", self.bits)

    def bit(self):
        if not self.bits:
            if not self.spend_outcome():
                return f"Bit({self.choices.choice(self.known)})"
            self.measure()
        return self.choices.choice(self.bits)

    def condition(self):
        """An expression that is a bit."""
        pick, expression = self.choices.choice, self.bit()
        if self.numbers and self.choices.random() < 0.5:
            self.features.add("number compared")
            expression = f"({pick(self.numbers)} {pick(COMPARISONS)} {pick([*self.numbers, expression, 1, 2])})"
        for _ in range(pick([0, 0, 1, 1, 2])):
            operands = [expression, pick([self.bit(), self.bit(), f"~{self.bit()}", pick(self.known)])]
            self.choices.shuffle(operands)
            expression = f"({operands[0]} {pick(['^', '^', '^', '&', '|', pick(COMPARISONS)])} {operands[1]})"
        return f"~{expression}" if self.choices.random() < 0.15 else expression

    def number(self):
        if not self.numbers:
            call = f"party.classical(lambda _, a, b: a + 2 * b, {self.bit()}, {self.condition()})"
            self.assign("number", f"yield from {call}", self.numbers)
        return self.choices.choice(self.numbers)

    def whole(self):
        """An expression for a whole number, which may be negative."""
        pick = self.choices.choice
        a, b, c = (pick([self.bit(), self.condition(), *self.numbers]) for _ in range(3))
        return pick([f"sum([{a}, {b}, {c}])", f"({a} - {b} + {pick(self.known)})", f"(2 * {a} + {b} * (1 - 2 * {c}))"])

    def gate(self, when=None):
        """A statement."""
        self.qubit()
        pick, angle = self.choices.choice, self.angle()
        width = min(len(self.qubits), pick([1, 2, 2, 3]))
        unitary = f"apply(random_unitary({2**width}, seed={self.choices.randrange(99)}).data, "
        calls = {
            1: [*(f"{name}(" for name in ONE_QUBIT_GATES), *(f"{name}({angle}, " for name in ("rx", "ry", "rz", "p"))],
            2: ["cx(", "cx(", "cx(", "cy(", "cz(", "swap(", f"cp({angle}, ", "apply(CHGate(), ", unitary],
            3: ["ccx(", "cswap("],
        }
        condition = "" if when is None else f", when={when}"
        return f"party.{pick(calls[width])}{', '.join(self.choices.sample(self.qubits, width))}{condition})"

    def text(self, parameters="party"):
        return "\n    ".join([f"def {self.name}({parameters}):", *self.lines])
