"""What a circuit does not say about itself: who owns what, and where rounds and steps lie.

A *round* is one exchange of messages, and a *step* is a stretch of a program that `party.step` has named. A *send* is
the instruction that moves a qubit to another party, over the link at one of the sender's numbered *out-ports*.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import NamedTuple

from ..party.host import COIN
from ..party.preshared import NOBODY, PRESHARED
from ..support.storage import Document


def register_name(party: int, name: str) -> str:
    """What a circuit calls a party's quantum register, as in "p0_pair". One that nobody holds has no prefix."""
    return name if party == NOBODY else f"p{party}_{name}"


class Holding(NamedTuple):
    """Circuit qubit `qubit` is part of a party's register `name` in the instructions `range(start, end)`."""

    party: int
    name: str
    qubit: int
    start: int
    end: int


class Sites(NamedTuple):
    """The fields of a `Layout` that say where noise on the links can strike in a circuit."""

    qubit_owners: Sequence[int]
    send_ports: Sequence[int]
    coins: Collection[int]


@dataclass(frozen=True)
class Layout:
    """How one circuit's qubits, clbits and instructions belong to the parties, rounds and steps of its protocol.

    Qubits, clbits and instructions go by their index in the circuit, and parties by theirs in the network.
    """

    qubit_owners: tuple[int, ...]
    """The party of each qubit. It is −1 for one that nobody holds, and those come last."""
    clbit_owners: tuple[int, ...]
    """The party of each clbit."""
    clbit_names: tuple[str, ...]
    """The name that the party program gave each clbit's register."""
    measured: tuple[tuple[int, ...], ...]
    """Each party's measured clbits, in the order of its program."""
    round_ends: tuple[int, ...]
    """The number of instructions up to the end of each round."""
    steps: tuple[str, ...]
    """The step of each instruction, as `party.step` named it."""
    holdings: tuple[Holding, ...]
    """Which of the program's registers uses each qubit at each time, since qubits are reused."""
    send_ports: tuple[int, ...] = ()
    """The out-port of each send, in order."""
    coins: tuple[int, ...] = ()
    """The clbits that hold the outcomes of `party.coin`."""
    released: tuple[int, ...] = ()
    """The clbits of the qubits that `party.release` gave up as being in |0⟩. They must be 0."""
    returned: tuple[int, ...] = ()
    """The qubits in the parties' outputs; for a channel, in the gate's order and followed by the references."""
    preshared: tuple[int, ...] = ()
    """The qubits that exist before the first round: those that are shared in advance, and any input qubits."""
    prepared: int = 0
    """How many instructions at the start of the circuit prepare their state."""
    notes: tuple[str, ...] = ()
    """How the protocol departs from the anonymous model, for every result to say."""

    @property
    def sites(self) -> Sites:
        """The fields that a model of noisy links needs."""
        return Sites(self.qubit_owners, self.send_ports, set(self.coins))

    @property
    def rounds_of_instructions(self) -> list[int]:
        """For each instruction, the number of the round in whose circuit it stands. Rounds count from 1."""
        rounds = []
        for round_number, (start, end) in enumerate(pairwise((0, *self.round_ends)), 1):
            rounds += [round_number] * (end - start)
        return rounds

    def clbits_named(self, party: int, name: str) -> list[int]:
        """Return the clbits that a party measures into the register `name`, in the order of its program."""
        return [clbit for clbit in self.measured[party] if self.clbit_names[clbit] == name]

    def registers_at(self, position: int) -> dict[str, list[int]]:
        """Return the qubits that are held just before an instruction, by register, as in {"p0_a": [0, 1]}."""
        registers = held_registers(self, position)
        return {register_name(party, name): qubits for (party, name), qubits in registers.items()}

    def branch(self, values: Mapping[int, int]) -> dict[str, str]:
        """Write the values of some clbits by register, as in {"p0_m": "10"}.

        Only measured clbits are written, each register's in the order of the party's program.
        """
        registers: dict[str, str] = defaultdict(str)
        for party, clbits in enumerate(self.measured):
            for clbit in clbits:
                register = f"p{party}_{self.clbit_names[clbit]}"
                registers[register] += str(values.get(clbit, ""))
        return {register: bits for register, bits in registers.items() if bits}

    def to_json(self) -> Document:
        """Return every field by its name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_json(cls, data: Document) -> "Layout":
        """Read what `to_json` wrote, turning JSON's lists back into tuples."""
        values: Document = {name: tuple(value) if isinstance(value, list) else value for name, value in data.items()}
        clbits_named_as_coins = tuple(clbit for clbit, name in enumerate(data["clbit_names"]) if name == COIN)
        values.setdefault("coins", clbits_named_as_coins)  # Files of version 1 do not list the coins.
        values["measured"] = tuple(map(tuple, data["measured"]))
        values["holdings"] = tuple(Holding(*holding) for holding in data["holdings"])
        return cls(**values)


def held_registers(layout: Layout, position: int) -> dict[tuple[int, str], list[int]]:
    """Return the qubits that are held just before an instruction, by their party and the name of their register."""
    registers = defaultdict(list)
    for holding in layout.holdings:
        if holding.start < position < holding.end:
            registers[holding.party, holding.name].append(holding.qubit)
    return dict(registers)


def count_preshared(layout: Layout) -> int:
    """How many qubits the parties hold of a state that was shared in advance."""
    initial_holdings = layout.holdings[: len(layout.preshared)]
    return sum(holding.name == PRESHARED for holding in initial_holdings)
