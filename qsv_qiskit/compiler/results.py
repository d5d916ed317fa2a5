"""What a run gives, decoded from the measured bits."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any, NamedTuple

from ..network.model import Network
from ..party.traffic import Cost
from ..support.display import Summary, Table, counted
from ..support.lazy import deferred, lazy
from ..support.results import AnyResult, Rows
from ..support.values import listed_forms
from .compiled import Compiled
from .decoder import Bits, Outputs, key_from_bits

NOISE_CAVEAT = "This run was noisy. What holds in every branch holds only without noise."


class Samples(NamedTuple):
    """The measured bits of each circuit of a program, and where they came from."""

    bits: Sequence[Bits]
    shots: int
    backend: str
    noisy: bool
    seed: int | None

    @property
    def first_shot(self) -> list[Bits]:
        return [rows[0] for rows in self.bits]


@dataclass(frozen=True, repr=False)
class ProtocolResult(AnyResult, kind="protocol result"):
    """The outcome of running any compiled protocol."""

    network: Network
    backend: str
    noisy: bool
    seed: int | None
    outputs: dict[str, Any]
    """Each party's output in the first shot."""
    counts: dict[Outputs, int]
    """Shots by the tuple of all parties' outputs, most frequent first."""
    first_shot: tuple[str, ...]
    """The measured bits of each circuit in the first shot, for `decode` and `replay`."""
    notes: tuple[str, ...]
    cost: Cost = lazy()
    """What the parties sent in the first shot."""

    @property
    def shots(self) -> int:
        return sum(self.counts.values())

    def tables(self) -> dict[str, Rows]:
        return {"counts": count_rows(self.network, self.counts), "outputs": output_rows(self.outputs)}

    def __repr__(self) -> str:
        return f"<ProtocolResult: {counted(len(self.counts), 'outcome')} in {counted(self.shots, 'shot')}>"

    def summary(self) -> Summary:
        return Summary(
            ran_on(self.shots, self.backend, self.seed),
            [*self.notes, str(vars(self)["cost"]), *([NOISE_CAVEAT] if self.noisy else [])],
            [Table(("outputs, by party", "shots"), list(self.counts.items()))],
        )


@singledispatch
def decode_result(program: Compiled, samples: Samples) -> Any:
    """A kind of program may register a result of its own."""
    outputs = program.outputs_of(samples.bits, samples.shots)
    return ProtocolResult(
        program.network,
        samples.backend,
        samples.noisy,
        samples.seed,
        outputs=dict(zip(program.network.names, outputs[0], strict=True)),
        counts=counts_of(distinct(outputs)),
        first_shot=tuple(map(key_from_bits, samples.first_shot)),
        notes=tuple(program.description()),
        cost=deferred(program.tally(samples.first_shot)),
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


def count_rows(network: Network, counts: Mapping[Outputs, float], amount: str = "shots") -> Rows:
    columns = [f"party {name}" for name in network.names]
    return [{**dict(zip(columns, outputs, strict=True)), amount: each} for outputs, each in counts.items()]


def output_rows(outputs: Mapping[str, object]) -> Rows:
    return [{"party": name, "output": output} for name, output in outputs.items()]


def ran_on(shots: int, backend: str, seed: int | None) -> str:
    return f"{counted(shots, 'shot')} on {backend}" + ("" if seed is None else f", seed {seed}")


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """The 95% confidence interval of a chance, by Wilson's score."""
    z = 1.959963984540054
    centre = (hits + z * z / 2) / (trials + z * z)
    half = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4) / (trials + z * z)
    return (centre - half if hits else 0.0), (centre + half if hits < trials else 1.0)
