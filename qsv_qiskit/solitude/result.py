"""What a run of solitude verification gives."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..network.model import Network
from ..party.traffic import Cost
from ..protocols.solitude import Guess
from ..results.decoder import Bits, bit_string
from ..results.runs import NOISE_CAVEAT, CostField, RunResult, on_fibre, output_rows, ran_on, wilson_interval
from ..support.display import Summary, Table, counted
from ..support.results import KIND_OF_VERSION_1, Rows
from ..support.storage import Document
from .control import Control, ControlCase, Controlled
from .step_numbers import own_step
from .variants import ByGuess, describe, guess_name, guesses_that_fit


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
    """A digit for each shot: the step that decided it, as for `decided_by`."""
    disagreements: int
    key: str
    """The measured bits of the first shot, for `Instance.decode` and `Instance.replay`."""

    @classmethod
    def of(cls, verdict: Bits, inconsistent: Bits, halted: Bits, key: str) -> Self:
        """Each has a row for each party and a column for each shot."""
        steps = np.where(_majority(inconsistent & ~verdict), 3, np.where(_majority(halted), 4, 7))
        return cls(bit_string(_majority(verdict)), bit_string(steps), _disagreements(verdict), key)

    @property
    def verdict(self) -> bool:
        """The verdict of the first shot."""
        return self.verdicts[0] == "1"

    @property
    def decided_by(self) -> int:
        """The step that decided the first shot: 3, 4 or 7, as the paper numbers them.

        In the lean variant, 3 stands for its step 4, which reports a mismatch; 7 is its step 7; 4 does not occur.
        """
        return int(self.steps[0])

    @property
    def counts(self) -> dict[bool, int]:
        return _counts(self.verdicts)

    def __bool__(self) -> bool:
        return 2 * self.counts[True] > len(self.verdicts)

    def __repr__(self) -> str:
        return f"<{self.verdict} at step {self.decided_by}>" if len(self.steps) == 1 else f"<{self.counts}>"


class _Figures(NamedTuple):
    guess: Guess
    share: float
    interval: tuple[float, float]
    """At 95%."""
    coins: float
    """The chance that as many coins agree. Links without entanglement beat it too, so compare with `dephased`."""


class Agreement(_Figures, Controlled):
    """How often the contenders all agreed in the instance with the right guess. Without noise they never do.

    It unpacks as `guess`, `share`, `interval` and `coins`. The fair control, `dephased`, is an attribute alone.
    """

    def _about(self, source: ControlCase | Control | None) -> Self:
        self._control = source
        return self

    def _replace(self, /, **changes: Any) -> Self:
        return super()._replace(**changes)._about(self._control)


@dataclass(frozen=True, repr=False)
class Result(RunResult, kind=KIND_OF_VERSION_1):
    """The outcome of running solitude verification. Every shot is counted, however it came out.

    It is true just if its `output` is. `Result.load` opens a saved result of any kind.

    `run`, `fetch` and `decode_bundle` make it.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.run(program).save("result.json")
        >>> qsv.Result.load("result.json").output
        False
    """

    network: Network
    inputs: tuple[int, ...]
    bound: int
    variant: str
    backend: str
    noisy: bool
    seed: int | None
    cost: CostField = CostField()
    """What the parties sent in the first shot."""
    instances: ByGuess[InstanceResult]  # type: ignore[misc]
    answers: tuple[str, ...]  # type: ignore[misc]
    """For each party, a digit for each shot: 1 for true."""
    seconds: float | None = None
    """On `fibre_links`: how long a shot takes, on average over the shots."""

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
    def first_shot(self) -> tuple[str, ...]:
        """The measured bits of each instance in the first shot."""
        return tuple(each.key for each in self.instances.values())

    @property
    def disagreements(self) -> int:
        """The shots in which the parties did not all give the same answer."""
        return _disagreements(self._votes())

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval for the chance that a shot gives `output`."""
        return wilson_interval(self.counts[self.output], self.shots)

    @property
    def right_guess(self) -> Agreement | None:
        """How often noise let the right guess err, beside its control `dephased`. None for under two contenders."""
        weight = sum(self.inputs)
        if weight < 2 or not (guesses := guesses_that_fit(self.instances, weight, self.network.size)):
            return None
        guess = guesses[-1]
        hits = self.instances[guess].counts[True]
        agreement = Agreement(guess, hits / self.shots, wilson_interval(hits, self.shots), 2.0 ** (1 - weight))
        return agreement._about(ControlCase(self.network, self.inputs, self.bound, self.variant, guess))

    def tables(self) -> dict[str, Rows]:
        instances: Rows = [
            {"h": h, "m": m, "true": each.counts[True], "false": each.counts[False]}
            | {f"decided at step {step}": each.steps.count(step) for step in "347"}
            for (h, m), each in self.instances.items()
        ]
        counts: Rows = [{"answer": answer, "shots": shots} for answer, shots in self.counts.items()]
        return {"instances": instances, "outputs": output_rows(self.outputs), "counts": counts}

    def to_json(self) -> Document:
        instances = [{"h": h, "m": m, **asdict(each)} for (h, m), each in self.instances.items()]
        nested = {"network": self.network.to_json(), "cost": self.cost.to_json(), "instances": instances}
        return self.stored_values() | nested

    @classmethod
    def from_json(cls, data: Document) -> "Result":
        instances = {(each.pop("h"), each.pop("m")): InstanceResult(**each) for each in data["instances"]}
        result = cls(
            network=Network.from_json(data["network"]),
            inputs=tuple(data["inputs"]),
            cost=Cost(**data["cost"]),
            instances=ByGuess(instances),
            answers=tuple(data["answers"]),
            seconds=data.get("seconds"),
            **{name: data[name] for name in ("bound", "variant", "backend", "noisy", "seed")},
        )
        if result._votes().shape != (result.network.size, max(1, result.shots)):
            raise ValueError("the answers do not match the parties")
        return result

    def __bool__(self) -> bool:
        return self.output

    def _votes(self) -> Bits:
        return np.array([np.frombuffer(row.encode(), dtype=np.uint8) == ord("1") for row in self.answers])

    def __repr__(self) -> str:
        return (
            f"<Result: {self.output} in {self.counts[self.output]:,} of {counted(self.shots, 'shot')}, {self.variant}>"
        )

    def summary(self) -> Summary:
        word = str(self.output).lower()
        meaning = "there is exactly one contender" if self.output else "there is not exactly one contender"
        unanimous = not self.disagreements and self.counts[self.output] == self.shots
        lines = [
            describe(self.network, self.inputs, self.bound, self.variant),
            f"{ran_on(self.shots, self.backend, self.seed)}: {self.counts[True]:,} true, {self.counts[False]:,} false",
            *self._on_instances(),
            str(self.tally),
            *on_fibre(self.seconds, self.shots),
        ]
        if self.noisy:
            low, high = self.interval
            lines += [
                f"Chance of {word}: {low:.3f} to {high:.3f} (95% interval). "
                f"The parties disagreed in {counted(self.disagreements, 'shot')}.",
            ]
            if right := self.right_guess:
                lines.append(
                    f"In the right guess, {guess_name(right.guess)}, the contenders all agreed in {right.share:.1%} of "
                    f"shots ({right.interval[0]:.1%} to {right.interval[1]:.1%}); "
                    f"one coin each would in {right.coins:.1%}."
                )
                lines += right._control_lines(self.variant)
            lines.append(NOISE_CAVEAT)
        title = f"{word} at every party: {meaning}" if unanimous else f"{word} by majority: {meaning}"
        return Summary(title, lines, [self._instance_table()] if self.instances else [])

    def _on_instances(self) -> list[str]:
        if not self.instances:
            return []
        differing = sum(not each.verdict for each in self.instances.values())
        found = f"{differing or 'none'} caught two contenders differing" + (", and one is enough" if differing else "")
        tried = counted(len(self.instances), "guess", "guesses")
        when = "in the first shot " * (self.shots > 1)
        what = "a divisor of the number of contenders" if self.variant == "lean" else "how many they are"
        return [f"The parties tried {tried} (instances) at {what}; {when}{found}."]

    def _instance_table(self) -> Table:
        is_lean = self.variant == "lean"
        if self.shots == 1:
            rows: list[tuple[object, ...]] = [
                (guess_name(g), each.verdict, own_step(each.decided_by, is_lean)) for g, each in self.instances.items()
            ]
            return Table(("instance", "verdict", "decided at step"), rows)
        steps = "37" if is_lean else "347"  # A lean instance never halts.
        rows = [
            (guess_name(guess), each.counts[True], each.counts[False], *map(each.steps.count, steps))
            for guess, each in self.instances.items()
        ]
        return Table(("instance", "true", "false", *(f"at step {own_step(int(s), is_lean)}" for s in steps)), rows)
