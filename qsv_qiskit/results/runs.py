"""What a run gives, decoded from the measured bits."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import Any, NamedTuple

from ..network.model import Network
from ..party.traffic import Cost, Tally
from ..support.display import Summary, Table, counted, duration
from ..support.encoding import ADDED_LATER, stored_as
from ..support.results import AnyResult, Rows
from ..support.values import listed_forms
from .decoder import Bits, Outputs

NOISE_CAVEAT = "This run was noisy. What holds in every branch holds only without noise."
MODEL_CAVEAT = "This is a model of the links; nothing was measured on a fibre."


class Samples(NamedTuple):
    """The measured bits of each circuit of a program, and where they came from."""

    bits: Sequence[Bits]
    shots: int
    backend: str
    noisy: bool
    seed: int | None
    seconds: float | None = None

    @property
    def first_shot(self) -> list[Bits]:
        return [rows[0] for rows in self.bits]


class CostField:
    """A result's `cost`. It may be given as a `Tally`, which the result keeps, so that it is counted only if read."""

    def __get__(self, result: "RunResult", owner: object = None) -> Cost:
        return result.tally.cost  # On the class this fails, which tells `dataclass` that there is no default.

    def __set__(self, result: "RunResult", given: Cost | Tally) -> None:
        object.__setattr__(result, "tally", given if isinstance(given, Tally) else Tally(Cost(*astuple(given))))


class RunResult(AnyResult):
    """What the results of all kinds of program have. Each makes these its fields, in an order of its own."""

    network: Network
    backend: str
    noisy: bool
    seed: int | None
    tally: Tally
    cost: CostField = CostField()

    @property
    def first_shot(self) -> tuple[str, ...]:
        """The measured bits of each circuit in the first shot, for `decode` and `replay`."""
        raise NotImplementedError


@dataclass(frozen=True, repr=False, kw_only=True)
class ProtocolResult(RunResult, kind="protocol result"):
    """The outcome of running any compiled protocol."""

    network: Network
    backend: str
    noisy: bool
    seed: int | None
    cost: CostField = CostField()
    """What the parties sent in the first shot."""
    outputs: dict[str, Any]
    """Each party's output in the first shot."""
    counts: dict[Outputs, int]
    """Shots by the tuple of all parties' outputs, most frequent first."""
    notes: tuple[str, ...]
    seconds: float | None = field(default=None, metadata=ADDED_LATER)
    """On `fibre_links`: how long a shot takes, on average over the shots."""
    findings: tuple[str, ...] = field(default=(), metadata=ADDED_LATER)
    """Of a protocol of the library that was run by name: what the outputs show, in words."""
    _keys: Iterable[str] = field(metadata=stored_as("first_shot"))

    @property
    def first_shot(self) -> tuple[str, ...]:
        return tuple(self._keys)

    @property
    def shots(self) -> int:
        return sum(self.counts.values())

    def tables(self) -> dict[str, Rows]:
        columns = [*(f"party {name}" for name in self.network.names), "shots"]
        counts = [dict(zip(columns, (*outputs, shots), strict=True)) for outputs, shots in self.counts.items()]
        return {"counts": counts, "outputs": output_rows(self.outputs)}

    def __repr__(self) -> str:
        return f"<ProtocolResult: {counted(len(self.counts), 'outcome')} in {counted(self.shots, 'shot')}>"

    def summary(self) -> Summary:
        plain = self.plain_summary()
        if not self.findings:
            return plain
        return Summary(self.findings[0], [*self.findings[1:], *self.about_the_run(plain)])

    def about_the_run(self, plain: Summary) -> Sequence[str]:
        return [plain.title, *plain.lines]

    def plain_summary(self) -> Summary:
        return Summary(
            ran_on(self.shots, self.backend, self.seed),
            [
                *self.notes,
                str(self.tally),
                *on_fibre(self.seconds, self.shots),
                *([NOISE_CAVEAT] if self.noisy else []),
            ],
            [Table(("outputs, by party", "shots"), list(self.counts.items()))],
        )


def distinct(shots: Sequence[Outputs]) -> list[tuple[Outputs, int]]:
    """Each object that a decoder gave, with how often it did."""
    repeats = Counter(map(id, shots))
    return [(outputs, repeats[key]) for key, outputs in {id(outputs): outputs for outputs in shots}.items()]


def counts_of(groups: Iterable[tuple[Outputs, int]]) -> dict[Outputs, int]:
    counts = Counter[Outputs]()
    outputs, repeats = zip(*groups, strict=True)
    for form, shots in zip(listed_forms(outputs), repeats, strict=True):
        counts[form] += shots
    return dict(counts.most_common())


def output_rows(outputs: Mapping[str, object]) -> Rows:
    return [{"party": name, "output": output} for name, output in outputs.items()]


def on_fibre(seconds: float | None, shots: int) -> list[str]:
    if seconds is None:
        return []
    taken = f"This run took {duration(seconds)}" if shots == 1 else f"A run takes {duration(seconds)} on average"
    return [f"{taken}. {MODEL_CAVEAT}"]


def ran_on(shots: int, backend: str, seed: int | None) -> str:
    return f"{counted(shots, 'shot')} on {backend}" + ("" if seed is None else f", seed {seed}")


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """The 95% confidence interval of a chance, by Wilson's score."""
    z = 1.959963984540054
    centre = (hits + z * z / 2) / (trials + z * z)
    half = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4) / (trials + z * z)
    return (centre - half if hits else 0.0), (centre + half if hits < trials else 1.0)
