"""What a circuit does not say about itself: who owns what, and where rounds and steps lie."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import NamedTuple

from ..party.host import COIN
from ..support.storage import Document


class Holding(NamedTuple):
    """Circuit qubit `qubit` is part of a party's register `name` in the instructions `range(start, end)`."""

    party: int
    name: str
    qubit: int
    start: int
    end: int


class Sites(NamedTuple):
    """Where noise on the links can strike in a circuit."""

    qubit_owners: Sequence[int]
    send_ports: Sequence[int]
    coins: Collection[int]


@dataclass(frozen=True)
class Layout:
    qubit_owners: tuple[int, ...]
    clbit_owners: tuple[int, ...]
    clbit_names: tuple[str, ...]
    """The name that the party program gave each clbit's register."""
    measured: tuple[tuple[int, ...], ...]
    """Each party's measured clbits, in the order of its program."""
    round_ends: tuple[int, ...]
    """The number of instructions up to the end of each round."""
    steps: tuple[str, ...]
    """The step of each instruction."""
    holdings: tuple[Holding, ...]
    send_ports: tuple[int, ...] = ()
    """The out-port of each send, in order."""
    coins: tuple[int, ...] = ()
    released: tuple[int, ...] = ()
    """The clbits that must be 0."""
    returned: tuple[int, ...] = ()
    """The qubits in the parties' outputs."""
    preshared: tuple[int, ...] = ()
    """The qubits of the state that the first `prepared` instructions make."""
    prepared: int = 0
    notes: tuple[str, ...] = ()

    @property
    def sites(self) -> Sites:
        return Sites(self.qubit_owners, self.send_ports, set(self.coins))

    @property
    def rounds_of_instructions(self) -> list[int]:
        """In whose circuit each stands."""
        spans = enumerate(pairwise((0, *self.round_ends)), 1)
        return [number for number, (start, end) in spans for _ in range(start, end)]

    def clbits_named(self, party: int, name: str) -> list[int]:
        return [clbit for clbit in self.measured[party] if self.clbit_names[clbit] == name]

    def registers_at(self, position: int) -> dict[str, list[int]]:
        """The qubits that are held just before an instruction, by register."""
        registers = defaultdict(list)
        for party, name, qubit, start, end in self.holdings:
            if start < position < end:
                registers[f"p{party}_{name}"].append(qubit)
        return dict(registers)

    def branch(self, values: Mapping[int, int]) -> dict[str, str]:
        """The measured ones of these clbits by register, in the order in which they were measured."""
        registers: dict[str, str] = defaultdict(str)
        for party, clbits in enumerate(self.measured):
            for clbit in clbits:
                registers[f"p{party}_{self.clbit_names[clbit]}"] += str(values.get(clbit, ""))
        return {name: bits for name, bits in registers.items() if bits}

    def to_json(self) -> Document:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @classmethod
    def from_json(cls, data: Document) -> "Layout":
        own: Document = {name: tuple(each) if isinstance(each, list) else each for name, each in data.items()}
        own.setdefault("coins", tuple(at for at, name in enumerate(data["clbit_names"]) if name == COIN))  # Version 1.
        own["measured"] = tuple(map(tuple, data["measured"]))
        own["holdings"] = tuple(Holding(*holding) for holding in data["holdings"])
        return cls(**own)
