"""What a run gives, decoded from the measured bits."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ..compiler.compiled import CompiledProtocol
from ..compiler.decoder import Bits, bit_string, key_from_bits
from ..network.model import Network
from ..party.messages import frozen
from ..party.traffic import Cost, side_by_side
from ..protocols.solitude import qsv_output
from ..solitude.program import ByGuess, Instance, Program, describe, guess_name
from ..support.display import Displayable, Summary, Table, counted
from ..support.storage import PathLike, opened_document, save_document

NOISE_CAVEAT = "This run was noisy. Zero error holds only without noise."


class Provenance(NamedTuple):
    backend: str
    noisy: bool
    seed: int | None


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """The 95% confidence interval of a chance, by Wilson's score."""
    z = 1.959963984540054
    centre = (hits + z * z / 2) / (trials + z * z)
    half = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4) / (trials + z * z)
    return (centre - half if hits else 0.0), (centre + half if hits < trials else 1.0)


def _counts(per_shot: str) -> dict[bool, int]:
    return {True: per_shot.count("1"), False: per_shot.count("0")}


def _majority(votes: Bits) -> Bits:
    """The majority of each column. A tie gives false, so that solitude is never claimed on a tie."""
    return 2 * votes.sum(axis=0) > len(votes)


def _disagreements(votes: Bits) -> int:
    return int((votes.any(axis=0) != votes.all(axis=0)).sum())


@dataclass(frozen=True, repr=False)
class InstanceResult:
    verdicts: str
    """A digit for each shot: 1 for true."""
    steps: str
    """A digit for each shot: the step that decided it, 3, 4 or 7."""
    disagreements: int
    key: str
    """The measured bits of the first shot, for `Instance.decode` and `Instance.replay`."""

    @property
    def verdict(self) -> bool:
        """The verdict of the first shot."""
        return self.verdicts[0] == "1"

    @property
    def decided_by(self) -> int:
        """The step that decided the first shot."""
        return int(self.steps[0])

    @property
    def counts(self) -> dict[bool, int]:
        return _counts(self.verdicts)

    def __repr__(self) -> str:
        return f"<{self.verdict} at step {self.decided_by}>" if len(self.steps) == 1 else f"<{self.counts}>"


@dataclass(frozen=True, repr=False)
class Result(Displayable):
    """The outcome of running solitude verification. Every shot is counted, however it came out."""

    network: Network
    inputs: tuple[int, ...]
    bound: int
    variant: str
    backend: str
    noisy: bool
    seed: int | None
    cost: Cost
    """What the parties sent in the first shot."""
    instances: ByGuess[InstanceResult]
    answers: tuple[str, ...]
    """For each party, a digit for each shot: 1 for true."""

    @property
    def shots(self) -> int:
        return len(self.answers[0])

    @property
    def counts(self) -> dict[bool, int]:
        """Shots by their answer. Where noise made the parties disagree, most of them give the answer."""
        return _counts(bit_string(_majority(self._votes())))

    @property
    def output(self) -> bool:
        """The answer of most shots: whether there is exactly one contender."""
        return 2 * self.counts[True] > self.shots

    @property
    def outputs(self) -> dict[str, bool]:
        """Each party's own answer in most shots."""
        return dict(zip(self.network.names, _majority(self._votes().T).tolist(), strict=True))

    @property
    def disagreements(self) -> int:
        """The shots in which the parties did not all give the same answer."""
        return _disagreements(self._votes())

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval for the chance that a shot gives `output`."""
        return wilson_interval(self.counts[self.output], self.shots)

    def save(self, path: PathLike) -> None:
        """Write versioned JSON that `Result.load` reads."""
        instances = [{"h": h, "m": m, **asdict(each)} for (h, m), each in self.instances.items()]
        nested = {"network": self.network._to_json(), "cost": asdict(self.cost), "instances": instances}
        save_document(path, "result", vars(self) | nested)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        with opened_document(path, "result") as data:
            instances = {(each.pop("h"), each.pop("m")): InstanceResult(**each) for each in data["instances"]}
            result = cls(
                network=Network._from_json(data["network"]),
                inputs=tuple(data["inputs"]),
                cost=Cost(**data["cost"]),
                instances=ByGuess(instances),
                answers=tuple(data["answers"]),
                **{name: data[name] for name in ("bound", "variant", "backend", "noisy", "seed")},
            )
            if result._votes().shape != (result.network.size, max(1, result.shots)):
                raise ValueError("the answers do not match the parties")
            return result

    def _votes(self) -> Bits:
        return np.array([np.frombuffer(row.encode(), dtype=np.uint8) == ord("1") for row in self.answers])

    def __repr__(self) -> str:
        return (
            f"<Result: {self.output} in {self.counts[self.output]:,} of {counted(self.shots, 'shot')}, {self.variant}>"
        )

    def _summary(self) -> Summary:
        word = str(self.output).lower()
        meaning = "there is exactly one contender" if self.output else "there is not exactly one contender"
        unanimous = not self.disagreements and self.counts[self.output] == self.shots
        lines = [
            describe(self.network, self.inputs, self.bound, self.variant),
            f"{counted(self.shots, 'shot')} on {self.backend}, seed {self.seed}: "
            f"{self.counts[True]:,} true, {self.counts[False]:,} false",
            str(self.cost),
        ]
        if self.noisy:
            low, high = self.interval
            lines += [
                f"Chance of {word}: {low:.3f} to {high:.3f} (95% interval). "
                f"The parties disagreed in {counted(self.disagreements, 'shot')}.",
                NOISE_CAVEAT,
            ]
        title = f"{word} at every party: {meaning}" if unanimous else f"{word} by majority: {meaning}"
        return Summary(title, lines, [self._instance_table()] if self.instances else [])

    def _instance_table(self) -> Table:
        if self.shots == 1:
            rows: list[Any] = [(guess_name(g), each.verdict, each.decided_by) for g, each in self.instances.items()]
            return Table(("instance", "verdict", "decided at step"), rows)
        rows = [
            (guess_name(guess), each.counts[True], each.counts[False], *map(each.steps.count, "347"))
            for guess, each in self.instances.items()
        ]
        return Table(("instance", "true", "false", "at step 3", "at step 4", "at step 7"), rows)


@dataclass(frozen=True, repr=False)
class ProtocolResult(Displayable):
    """The outcome of running any compiled party program."""

    network: Network
    backend: str
    noisy: bool
    seed: int | None
    cost: Cost
    """What the parties sent in the first shot."""
    outputs: dict[str, Any]
    """Each party's output in the first shot."""
    counts: dict[tuple[Any, ...], int]
    """Shots by the tuple of all parties' outputs, most frequent first."""

    @property
    def shots(self) -> int:
        return sum(self.counts.values())

    def __repr__(self) -> str:
        return f"<ProtocolResult: {counted(len(self.counts), 'outcome')} in {counted(self.shots, 'shot')}>"

    def _summary(self) -> Summary:
        return Summary(
            f"{counted(self.shots, 'shot')} on {self.backend}, seed {self.seed}",
            [str(self.cost), *([NOISE_CAVEAT] if self.noisy else [])],
            [Table(("outputs, by party", "shots"), list(self.counts.items()))],
        )


def decode_result(
    program: Program | CompiledProtocol, samples: Sequence[Bits], shots: int, provenance: Provenance
) -> Any:
    if isinstance(program, Program):
        return _solitude_result(program, samples, shots, provenance)
    outputs = program._decoder.decode(samples[0])
    return ProtocolResult(
        program.network,
        *provenance,
        cost=program._cost_of(samples[0][0]),
        outputs=dict(zip(program.network.names, outputs[0], strict=True)),
        counts=dict(Counter(map(frozen, outputs)).most_common()),
    )


def _solitude_result(program: Program, samples: Sequence[Bits], shots: int, provenance: Provenance) -> Result:
    instances, verdicts, costs = {}, [], [program._shared_cost]
    for (guess, instance), bits in zip(program.instances.items(), samples, strict=True):
        verdict, inconsistent, halted = _outcome_bits(instance, bits)
        steps = np.where(_majority(inconsistent), 3, np.where(_majority(halted), 4, 7))
        instances[guess] = InstanceResult(
            bit_string(_majority(verdict)), bit_string(steps), _disagreements(verdict), key_from_bits(bits[0])
        )
        verdicts.append(verdict)
        costs.append(instance._cost_of(bits[0]))
    nobody = np.repeat(np.array(program._nobody)[:, None], shots, axis=1)
    return Result(
        program.network,
        program.inputs,
        program.bound,
        program.variant,
        *provenance,
        cost=side_by_side(costs),
        instances=ByGuess(instances),
        answers=tuple(map(bit_string, qsv_output(nobody, verdicts))),
    )


def _outcome_bits(instance: Instance, bits: Bits) -> list[Bits]:
    """Verdict, inconsistent and halted, each with a row for each party and a column for each shot."""
    fields = [instance._literals(name) for name in ("verdict", "inconsistent", "halted")]
    values = instance._decoder.evaluate({literal for field in fields for literal in field}, bits)
    return [np.array([values[literal] for literal in field]) for field in fields]
