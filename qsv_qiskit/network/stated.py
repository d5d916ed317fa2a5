"""What a file states of a link besides its length, for the model of fibre."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

from ..support.storage import Document

SAVED_STATED_KEY = "qsv_fibre"
"""The attribute under which `save_network` writes it, as a text of JSON."""

FIGURE_RANGES = {
    "fidelity": (0.25, 1.0),
    "efficiency": (1e-100, 1.0),
    "db_per_km": (0.0, 1e300),
    "attempt_seconds": (0.0, 1e300),
    "chance": (0.0, 1.0),
}
"""The least and the most of each figure that the model can take from a file. "chance" is that of one attempt."""


@dataclass(frozen=True)
class Stated:
    """A file's further figures for one link. It is true if there are any."""

    figures: Mapping[str, float] = field(default_factory=dict)
    """Those that mean what ours do, under our names and in our units."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """The file's name for each other one, with the parameter by which a user can give it, or else ""."""
    other_lengths: tuple[str, ...] = ()
    """The keys that seem to give the link another length than the one that it has."""
    unusable: Mapping[str, str] = field(default_factory=dict)
    """The file's name for each figure that is no number in the range of ours, with our parameter."""

    def __bool__(self) -> bool:
        return bool(self.figures or self.left_out or self.other_lengths or self.unusable)

    def to_json(self) -> Document:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Document) -> "Stated":
        """Read what `to_json` gave. Anything else raises a ValueError, a TypeError or a LookupError."""
        figures = {name: float(value) for name, value in dict(data["figures"]).items()}
        if not all(is_in_range(name, value) for name, value in figures.items()):
            raise ValueError("a link's figure is out of range")
        return cls(figures, _texts(data["left_out"]), tuple(map(str, data["other_lengths"])), _texts(data["unusable"]))


def _texts(mapping: Document) -> dict[str, str]:
    return {str(key): str(value) for key, value in dict(mapping).items()}


def is_in_range(name: str, value: float) -> bool:
    """Whether the model can take this value of a figure."""
    least, most = FIGURE_RANGES[name]
    return least <= value <= most
