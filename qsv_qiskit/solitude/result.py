"""What a run of solitude verification gives.

The protocol decides whether there is exactly one *contender*, a party with the input 1. It runs an *instance*, one
circuit, for each guess at their number. An instance's *verdict* is false if it caught two contenders differing. Under
noise the parties may disagree, so a shot counts by their majority. *Votes* are an array of bools with a row for each
party and a column for each shot.
"""

from dataclasses import asdict, dataclass
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np

from ..network.model import Network
from ..party.traffic import Cost
from ..protocols.solitude import Guess
from ..results.decoder import Bits, bit_string
from ..results.runs import NOISE_CAVEAT, CostField, RunResult, fibre_time_lines, output_rows, ran_on, wilson_interval
from ..support.display import Summary, Table, counted, listed
from ..support.results import KIND_OF_VERSION_1, Rows
from ..support.storage import Document
from .control import Control, ControlCase, Controlled
from .step_numbers import own_step
from .variants import ByGuess, describe, guess_name, guesses_that_fit

# The steps of the paper that can decide an instance.
_INCONSISTENT_STEP = 3
_HALTING_STEP = 4
_LAST_STEP = 7
_DECIDING_STEPS = (_INCONSISTENT_STEP, _HALTING_STEP, _LAST_STEP)
_DECIDING_STEPS_OF_LEAN = (_INCONSISTENT_STEP, _LAST_STEP)  # A lean instance never halts.


def _counts(digits: str) -> dict[bool, int]:
    """The numbers of true and false shots, from a digit 1 or 0 for each."""
    return {True: digits.count("1"), False: digits.count("0")}


def _majority(votes: Bits) -> Bits:
    """The majority of each column. A tie gives false, so that solitude is never claimed on a tie."""
    return 2 * votes.sum(axis=0) > len(votes)


def _disagreements(votes: Bits) -> int:
    """The number of shots in which the parties did not all vote alike."""
    return int((votes.any(axis=0) != votes.all(axis=0)).sum())


@dataclass(frozen=True, repr=False)
class InstanceResult:
    """What one instance gave in each shot. It is true just if its verdict is in most shots."""

    verdicts: str
    """A digit for each shot: 1 for true."""
    steps: str
    """A digit for each shot: the step that decided it, as for `decided_by`."""
    disagreements: int
    """The number of shots in which the parties did not all give the same verdict."""
    key: str
    """The measured bits of the first shot, for `Instance.decode` and `Instance.replay`."""

    @classmethod
    def of(cls, verdict: Bits, inconsistent: Bits, halted: Bits, key: str) -> Self:
        """Sum up the parties' outputs. Each array has a row for each party and a column for each shot."""
        unless_inconsistent = np.where(_majority(halted), _HALTING_STEP, _LAST_STEP)
        steps = np.where(_majority(inconsistent & ~verdict), _INCONSISTENT_STEP, unless_inconsistent)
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
        """The number of shots with each verdict."""
        return _counts(self.verdicts)

    def __bool__(self) -> bool:
        return 2 * self.counts[True] > len(self.verdicts)

    def __repr__(self) -> str:
        return f"<{self.verdict} at step {self.decided_by}>" if len(self.steps) == 1 else f"<{self.counts}>"


class _Figures(NamedTuple):
    """The fields of an `Agreement`. A named tuple can have no further attribute, but its subclass can."""

    guess: Guess
    """The right guess, as (h, m)."""
    share: float
    """The share of the shots in which the contenders all agreed."""
    interval: tuple[float, float]
    """The 95% confidence interval of that share."""
    coins: float
    """The chance that as many coins agree. Links without entanglement beat it too, so compare with `dephased`."""


class Agreement(_Figures, Controlled):
    """How often the contenders all agreed in the instance with the right guess. Without noise they never do.

    It unpacks as `guess`, `share`, `interval` and `coins`. The fair control, `dephased`, is an attribute alone.
    """

    def _with_control(self, control: ControlCase | Control | None) -> Self:
        """Attach the control, or the case from which to work it out, to this same object."""
        self._control = control
        return self

    def _replace(self, /, **changes: Any) -> Self:
        """A copy with some fields changed, as for any named tuple, which keeps the control."""
        return super()._replace(**changes)._with_control(self._control)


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
    """Each party's input bit."""
    bound: int
    """The bound N that the parties knew."""
    variant: str
    """The variant of solitude verification, "paper" or "lean"."""
    backend: str
    noisy: bool
    seed: int | None
    cost: CostField = CostField()
    """What the parties sent in the first shot."""
    instances: ByGuess[InstanceResult]  # type: ignore[misc]
    """The result of each instance, by its guess (h, m)."""
    answers: tuple[str, ...]  # type: ignore[misc]
    """For each party, a digit for each shot: 1 for true."""
    seconds: float | None = None
    """On `fibre_links`: how long a shot takes, on average over the shots."""
    times: tuple[float, ...] | None = None
    """On `fibre_links`: the seconds that each shot takes. A result of an earlier release has only their mean."""

    @property
    def shots(self) -> int:
        """How often the program was run."""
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
        return tuple(instance.key for instance in self.instances.values())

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
        if weight < 2:
            return None
        right_guesses = guesses_that_fit(self.instances, weight, self.network.size)
        if not right_guesses:
            return None
        guess = right_guesses[-1]
        hits = self.instances[guess].counts[True]
        agreement = Agreement(guess, hits / self.shots, wilson_interval(hits, self.shots), coins=2.0 ** (1 - weight))
        return agreement._with_control(ControlCase(self.network, self.inputs, self.bound, self.variant, guess))

    def tables(self) -> dict[str, Rows]:
        instances: Rows = []
        for (h, m), instance in self.instances.items():
            verdicts = {"true": instance.counts[True], "false": instance.counts[False]}
            steps = {f"decided at step {step}": instance.steps.count(str(step)) for step in _DECIDING_STEPS}
            instances.append({"h": h, "m": m, **verdicts, **steps})
        counts: Rows = [{"answer": answer, "shots": shots} for answer, shots in self.counts.items()]
        return {"instances": instances, "outputs": output_rows(self.outputs), "counts": counts}

    def to_json(self) -> Document:
        instances = [{"h": h, "m": m, **asdict(instance)} for (h, m), instance in self.instances.items()]
        nested = {"network": self.network.to_json(), "cost": self.cost.to_json(), "instances": instances}
        return self.stored_values() | nested

    @classmethod
    def from_json(cls, data: Document) -> "Result":
        """Read what `to_json` wrote. Raises `ValueError` unless every party has an answer for each shot."""
        instances = {}
        for entry in data["instances"]:
            guess = (entry.pop("h"), entry.pop("m"))
            instances[guess] = InstanceResult(**entry)
        result = cls(
            network=Network.from_json(data["network"]),
            inputs=tuple(data["inputs"]),
            cost=Cost(**data["cost"]),
            instances=ByGuess(instances),
            answers=tuple(data["answers"]),
            seconds=data.get("seconds"),
            times=tuple(data["times"]) if data.get("times") else None,
            **{name: data[name] for name in ("bound", "variant", "backend", "noisy", "seed")},
        )
        if result._votes().shape != (result.network.size, max(1, result.shots)):
            raise ValueError("the answers do not match the parties")
        return result

    def __bool__(self) -> bool:
        return self.output

    def _votes(self) -> Bits:
        """The `answers` as bools, with a row for each party and a column for each shot."""
        return np.array([np.frombuffer(row.encode(), dtype=np.uint8) == ord("1") for row in self.answers])

    def __repr__(self) -> str:
        return (
            f"<Result: {self.output} in {self.counts[self.output]:,} of {counted(self.shots, 'shot')}, {self.variant}>"
        )

    def summary(self) -> Summary:
        """What is printed: the answer, the setting, the counts, the cost, and a table of the instances."""
        answer = str(self.output).lower()
        is_unanimous = not self.disagreements and self.counts[self.output] == self.shots
        by_whom = "at every party" if is_unanimous else "by majority"
        meaning = "there is exactly one contender" if self.output else "there is not exactly one contender"
        lines = [
            describe(self.network, self.inputs, self.bound, self.variant),
            f"{ran_on(self.shots, self.backend, self.seed)}: {self.counts[True]:,} true, {self.counts[False]:,} false",
        ]
        if self.disagreements and not self.noisy:  # Only a bound that is too low brings that about.
            lines.append(self._line_on_dissent())
        if self.instances:
            lines.append(self._line_on_instances())
        lines += [str(self.tally), *fibre_time_lines(self.seconds, self.times, self.shots)]
        if self.noisy:
            lines += self._lines_on_noise()
        tables = [self._instance_table()] if self.instances else []
        return Summary(f"{answer} {by_whom}: {meaning}", lines, tables)

    def _line_on_dissent(self) -> str:
        """Say how often the parties disagreed, and who said what the first time."""
        votes = self._votes()
        first_split = next(shot for shot in votes.T if shot.any() and not shot.all())
        say_true = list(compress(self.network.names, first_split))
        say_false = list(compress(self.network.names, ~first_split))
        return (
            f"The parties DISAGREED in {counted(self.disagreements, 'shot')}, so some are wrong: "
            f"true at {listed(say_true)}, but false at {listed(say_false)}."
        )

    def _line_on_instances(self) -> str:
        """Say how many guesses were tried, and how many of them said false in the first shot."""
        tried = counted(len(self.instances), "guess", "guesses")
        guessed = "a divisor of the number of contenders" if self.variant == "lean" else "how many they are"
        when = "in the first shot " if self.shots > 1 else ""
        false_verdicts = sum(not instance.verdict for instance in self.instances.values())
        if false_verdicts:
            finding = f"{false_verdicts} caught two contenders differing, and one is enough"
        else:
            finding = "none caught two contenders differing"
        return f"The parties tried {tried} (instances) at {guessed}; {when}{finding}."

    def _lines_on_noise(self) -> list[str]:
        """Say how sure a noisy answer is, and how the right guess did beside its baselines."""
        low, high = self.interval
        lines = [
            f"Chance of {str(self.output).lower()}: {low:.3f} to {high:.3f} (95% interval). "
            f"The parties disagreed in {counted(self.disagreements, 'shot')}.",
        ]
        agreement = self.right_guess
        if agreement is not None:
            low, high = agreement.interval
            lines.append(
                f"In the right guess, {guess_name(agreement.guess)}, the contenders all agreed in "
                f"{agreement.share:.1%} of shots ({low:.1%} to {high:.1%}); "
                f"one coin each would in {agreement.coins:.1%}."
            )
            lines += agreement._control_lines(self.variant)
        return [*lines, NOISE_CAVEAT]

    def _instance_table(self) -> Table:
        """A row for each instance: its verdict and deciding step, or their counts if there are several shots."""
        is_lean = self.variant == "lean"
        rows: list[tuple[object, ...]] = []
        if self.shots == 1:
            for guess, instance in self.instances.items():
                rows.append((guess_name(guess), instance.verdict, own_step(instance.decided_by, is_lean)))
            return Table(("instance", "verdict", "decided at step"), rows)
        steps = _DECIDING_STEPS_OF_LEAN if is_lean else _DECIDING_STEPS
        for guess, instance in self.instances.items():
            shots_by_step = [instance.steps.count(str(step)) for step in steps]
            rows.append((guess_name(guess), instance.counts[True], instance.counts[False], *shots_by_step))
        step_headers = [f"at step {own_step(step, is_lean)}" for step in steps]
        return Table(("instance", "true", "false", *step_headers), rows)
