"""The result of running a compiled protocol, and the parts that the results of all kinds of program share."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..network.model import Network
from ..party.traffic import Cost, Tally
from ..support.display import Summary, Table, counted, duration
from ..support.encoding import ADDED_LATER, stored_as
from ..support.errors import InputError
from ..support.results import AnyResult, Rows
from ..support.values import canonical_forms
from .decoder import Bits, Outputs, stacked

NOISE_CAVEAT = "This run was noisy. What holds in every branch holds only without noise."
MODEL_CAVEAT = "This is a model of the links; nothing was measured on a fibre."

_Z_SCORE_FOR_95_PERCENT = 1.959963984540054


class Samples(NamedTuple):
    """The measured bits of each circuit of a program, and where they came from."""

    bits: Sequence[Bits]
    """For each circuit, an array with a row for each shot and a column for each clbit."""
    shots: int
    backend: str
    noisy: bool
    seed: int | None
    times: tuple[float, ...] | None = None
    """On `fibre_links`: the seconds that each shot takes."""

    @property
    def seconds(self) -> float | None:
        """The mean of the `times`."""
        return None if self.times is None else float(np.mean(self.times))

    @property
    def first_shot(self) -> list[Bits]:
        """The first row of each circuit."""
        return [rows[0] for rows in self.bits]


def outside_samples(bits: Sequence[Bits | None]) -> Samples:
    """The samples of a run that the user has made elsewhere. None stands for a circuit that measures nothing."""
    shot_counts = {len(rows) for rows in bits if rows is not None} or {1}
    if len(shot_counts) > 1 or 0 in shot_counts:
        raise InputError(f"The circuits have {sorted(shot_counts)} shots. Give all the same number, at least 1.")
    (shots,) = shot_counts
    all_bits = [stacked([], shots) if rows is None else rows for rows in bits]
    return Samples(all_bits, shots, "an outside backend", noisy=True, seed=None)


class CostField:
    """The descriptor behind a result's `cost`, which puts off counting the bits until the cost is read.

    The field takes a `Cost`, or a `Tally`, which is a cost that may not be fully counted yet. Either is stored as the
    result's `tally`.
    """

    def __get__(self, result: "RunResult", owner: object = None) -> Cost:
        return result.tally.cost  # On the class this fails, which tells `dataclass` that there is no default.

    def __set__(self, result: "RunResult", cost: Cost | Tally) -> None:
        tally = cost if isinstance(cost, Tally) else Tally(Cost(*astuple(cost)))
        object.__setattr__(result, "tally", tally)  # Results are frozen.


class RunResult(AnyResult):
    """The base of the results of running any kind of program.

    Each subclass is a dataclass that declares these attributes again as fields, in an order of its own.
    """

    network: Network
    """The network on which it ran."""
    backend: str
    """The name of the simulator or the device that ran it."""
    noisy: bool
    """Whether the run had noise, or may have had."""
    seed: int | None
    """The seed that reproduces a simulated run."""
    tally: Tally
    cost: CostField = CostField()

    @property
    def first_shot(self) -> tuple[str, ...]:
        """The measured bits of each circuit in the first shot, for `decode` and `replay`."""
        raise NotImplementedError


@dataclass(frozen=True, repr=False, kw_only=True)
class ProtocolResult(RunResult, kind="protocol result"):
    """The outcome of running any protocol: each party's output, and how often each tuple of outputs came.

    `outputs` and `cost` are those of the first shot, and `counts` covers all shots. `save` writes the result to a
    file, and `Result.load` opens it again.

    `run`, `fetch` and `decode_bundle` make it.

    Example:
        >>> compiled = qsv.compile_protocol(lambda party: 2 * party.input, "ring:2", [3, 4])
        >>> result = qsv.run(compiled, shots=10)
        >>> result.outputs
        {'0': 6, '1': 8}
        >>> result.counts
        {(6, 8): 10}
    """

    network: Network
    backend: str
    """The name of the simulator or device that ran it."""
    noisy: bool
    seed: int | None
    cost: CostField = CostField()
    """What the parties sent in the first shot."""
    outputs: dict[str, Any]
    """Each party's output in the first shot, by the party's name."""
    counts: dict[Outputs, int]
    """Shots by the tuple of all parties' outputs, most frequent first."""
    notes: tuple[str, ...]
    """How the run departs from the anonymous model, if it does."""
    seconds: float | None = field(default=None, metadata=ADDED_LATER)
    """On `fibre_links`: how long a shot takes, on average over the shots."""
    times: tuple[float, ...] | None = field(default=None, metadata=ADDED_LATER)
    """On `fibre_links`: the seconds that each shot takes. A result of an earlier release has only their mean."""
    findings: tuple[str, ...] = field(default=(), metadata=ADDED_LATER)
    """What the outputs show, in words. Only a protocol of the library that was run by name has any."""
    _keys: Iterable[str] = field(metadata=stored_as("first_shot"))

    @property
    def first_shot(self) -> tuple[str, ...]:
        """The measured bits of each circuit in the first shot, for `decode` and `replay`."""
        return tuple(self._keys)

    @property
    def shots(self) -> int:
        """The number of shots that were run."""
        return sum(self.counts.values())

    def tables(self) -> dict[str, Rows]:
        """Return two tables: "counts" has a row for each tuple of outputs, and "outputs" one for each party."""
        party_columns = [f"party {name}" for name in self.network.names]
        count_rows = []
        for outputs, shots in self.counts.items():
            row = dict(zip(party_columns, outputs, strict=True))
            row["shots"] = shots
            count_rows.append(row)
        return {"counts": count_rows, "outputs": output_rows(self.outputs)}

    def __repr__(self) -> str:
        return f"<ProtocolResult: {counted(len(self.counts), 'outcome')} in {counted(self.shots, 'shot')}>"

    def summary(self) -> Summary:
        """Return what is printed. If there are findings, they lead, and the table of counts is left out."""
        plain = self.plain_summary()
        if not self.findings:
            return plain
        headline, *other_findings = self.findings
        return Summary(headline, [*other_findings, *self.about_the_run(plain)])

    def about_the_run(self, plain: Summary) -> Sequence[str]:
        """Choose the lines of the plain summary that are shown below the findings."""
        return [plain.title, *plain.lines]

    def plain_summary(self) -> Summary:
        """Return the summary without findings: where it ran, what it cost, and the table of counts."""
        title = ran_on(self.shots, self.backend, self.seed)
        lines = [*self.notes, str(self.tally), *fibre_time_lines(self.seconds, self.times, self.shots)]
        if self.noisy:
            lines.append(NOISE_CAVEAT)
        counts = Table(("outputs, by party", "shots"), list(self.counts.items()))
        return Summary(title, lines, [counts])


def distinct(shots: Sequence[Outputs]) -> list[tuple[Outputs, int]]:
    """Return each distinct object among the shots' outputs, with its number of shots.

    Outputs need not be hashable, so they go by identity: `Decoder.decode` gives equal shots one object.
    """
    outputs_by_id = {id(outputs): outputs for outputs in shots}
    shots_by_id = Counter(map(id, shots))
    return [(outputs, shots_by_id[identity]) for identity, outputs in outputs_by_id.items()]


def counts_of(groups: Iterable[tuple[Outputs, int]]) -> dict[Outputs, int]:
    """Add up pairs of outputs and a number of shots, by a hashable form of the outputs, most frequent first."""
    outputs_of_groups, shots_of_groups = zip(*groups, strict=True)
    counts = Counter[Outputs]()
    for hashable_outputs, shots in zip(canonical_forms(outputs_of_groups), shots_of_groups, strict=True):
        counts[hashable_outputs] += shots
    return dict(counts.most_common())


def output_rows(outputs: Mapping[str, object]) -> Rows:
    """Return a table with each party's name and output."""
    return [{"party": name, "output": output} for name, output in outputs.items()]


def fibre_time_lines(seconds: float | None, times: Sequence[float] | None, shots: int) -> list[str]:
    """Return a summary's line on how long a run takes on fibre, or no line if it did not run on fibre."""
    if seconds is None:
        return []
    if shots == 1:
        return [f"This run took {duration(seconds)}. {MODEL_CAVEAT}"]
    spread = ""
    if times:
        median, high = np.percentile(times, [50, 95])
        spread = f" The median is {duration(median)}, and the 95th percentile {duration(high)}."
    return [f"A run takes {duration(seconds)} on average.{spread} {MODEL_CAVEAT}"]


def ran_on(shots: int, backend: str, seed: int | None) -> str:
    """Say how a program was run, as in "10 shots on sparse, seed 1"."""
    text = f"{counted(shots, 'shot')} on {backend}"
    if seed is not None:
        text += f", seed {seed}"
    return text


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """Return the 95% confidence interval of a chance, by Wilson's score."""
    z = _Z_SCORE_FOR_95_PERCENT
    centre = (hits + z * z / 2) / (trials + z * z)
    half_width = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4) / (trials + z * z)
    # The formula gives 0 and 1 at the two ends only up to rounding.
    lowest = centre - half_width if hits else 0.0
    highest = centre + half_width if hits < trials else 1.0
    return lowest, highest
