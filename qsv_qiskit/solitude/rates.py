"""What a noisy run of solitude verification may fairly be compared with.

Coins that are flipped often enough also give nearly always the right answer, so no noisy figure shows an advantage.
Even in the right guess alone, links without entanglement beat one coin each. Its fair control is in `control`.
"""

from dataclasses import dataclass, field, replace
from typing import Self

from ..compiler.compile import compile_protocol
from ..protocols.coins import coin_flip
from ..results.runs import wilson_interval
from ..support.display import Summary, Table, counted
from ..support.encoding import stored_as
from ..support.results import Rows
from ..support.storage import Document
from ..support.values import extended
from ..verification.distribution import distribution
from ..verification.error_rates import ErrorRates, NoiseCurve
from .control import Control, ControlCase, Controlled
from .program import Program


@dataclass(frozen=True, repr=False)
class SolitudeRates(ErrorRates, Controlled, kind="error rates of solitude"):
    """The error rates of solitude verification, with their baselines."""

    flips: int
    """As many as the program has instances."""
    right_guess_errors: tuple[int, ...]
    """At each strength, the shots in which the right guess said true. Empty for fewer than two contenders."""
    _control: ControlCase | Control | None = field(metadata=stored_as("control"), compare=False)

    @classmethod
    def from_json(cls, data: Document) -> Self:
        # An earlier file has no control, nor the network to work it out from.
        rates = super().from_json({"control": None} | data)
        if not isinstance(rates._control, Control | None):
            raise ValueError("the control is misshapen")
        return rates

    @property
    def classical_on_equal_budget(self) -> float:
        """The error rate of `flips` rounds of coins. `classical` is that of one."""
        return (self.classical or 0.0) ** max(1, self.flips)

    def tables(self) -> dict[str, Rows]:
        rows = super().tables()["rates"]
        for row, errors in zip(rows, self.right_guess_errors, strict=False):
            low, high = wilson_interval(errors, self.shots)
            row |= {"right guess": errors / self.shots, "right guess low": low, "right guess high": high}
        return {"rates": rows}

    def summary(self) -> Summary:
        general = super().summary()
        flips, chance = counted(self.flips, "flip"), self.classical_on_equal_budget
        lines = [f"Noiseless classical coins, with {flips} each, err with chance {chance:.4g}."]
        (table,) = general.tables
        if self.right_guess_errors:
            lines += [
                f"The last column is the right guess alone; one flip each agrees with chance {self.classical:.4g}.",
                *self._control_lines(self.variant),
            ]
            shown = [
                "{:.4f} ({:.4f} to {:.4f})".format(errors / self.shots, *wilson_interval(errors, self.shots))
                for errors in self.right_guess_errors
            ]
            table = Table(
                [*table.header, "right guess says true"],
                [[*row, own] for row, own in zip(table.rows, shown, strict=True)],
            )
        return replace(general, lines=[*general.lines[:-1], *lines, general.lines[-1]], tables=[table])


def solitude_rates(program: Program, curve: NoiseCurve) -> SolitudeRates:
    truth = sum(program.inputs) == 1
    coins = distribution(compile_protocol(coin_flip, program.network, program.inputs, program.bound))
    classical = sum((chance for outputs, chance in coins.items() if set(outputs) != {truth}), 0.0)
    errors, agreements, runnable = [], [], program if curve.runnable is program else program.for_sampler()
    for samples in curve.samples():
        errors.append(curve.errors_in(samples, lambda outputs: program.is_answered_by(set(outputs))))
        if agreement := runnable.result_of(samples).right_guess:
            agreements.append(agreement)
    return extended(
        curve.rates(errors, classical),
        SolitudeRates,
        flips=len(program.instances),
        right_guess_errors=tuple(round(each.share * curve.shots) for each in agreements),
        _control=agreements[0]._control if agreements else None,
    )
