"""What a circuit does not say about itself: who owns what, and where rounds and steps lie."""

from dataclasses import asdict, dataclass
from typing import NamedTuple

from ..support.storage import Document


class Holding(NamedTuple):
    """Circuit qubit `qubit` is part of a party's register `name` in the instructions `range(start, end)`."""

    party: int
    name: str
    qubit: int
    start: int
    end: int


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

    def clbits_named(self, party: int, name: str) -> list[int]:
        return [clbit for clbit in self.measured[party] if self.clbit_names[clbit] == name]

    def to_json(self) -> Document:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Document) -> "Layout":
        fields = {name: tuple(values) for name, values in data.items()}
        fields["measured"] = tuple(map(tuple, data["measured"]))
        fields["holdings"] = tuple(Holding(*holding) for holding in data["holdings"])
        return cls(**fields)
