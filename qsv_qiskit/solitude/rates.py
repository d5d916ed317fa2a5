"""The error rates of solitude verification under noise, and what they may fairly be compared with.

Coins that are flipped often enough also give nearly always the right answer, so no noisy figure shows an advantage.
Even in the *right guess* alone, the instance that guesses the number of contenders correctly, links without
entanglement beat one coin each. The fair control for that instance is in control.py.
"""

from dataclasses import dataclass, field, replace
from typing import Self

from ..compiler.compile import compile_protocol
from ..party.faults import faults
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
    """The coins that each party flips in the classical baseline: as many as the program has instances."""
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
        """The general summary of error rates, with the baselines and a column for the right guess."""
        general = super().summary()
        *lines, noise_caveat = general.lines
        (table,) = general.tables
        flips = counted(self.flips, "flip")
        chance = self.classical_on_equal_budget
        lines.append(f"Noiseless classical coins, with {flips} each, err with chance {chance:.4g}.")
        if self.right_guess_errors:
            lines.append(
                f"The last column is the right guess alone; one flip each agrees with chance {self.classical:.4g}."
            )
            lines += self._control_lines(self.variant)
            table = self._with_right_guess_column(table)
        return replace(general, lines=[*lines, noise_caveat], tables=[table])

    def _with_right_guess_column(self, table: Table) -> Table:
        """Add to each row how often the right guess said true, with the 95% interval."""
        rows = []
        for row, errors in zip(table.rows, self.right_guess_errors, strict=True):
            low, high = wilson_interval(errors, self.shots)
            rows.append([*row, f"{errors / self.shots:.4f} ({low:.4f} to {high:.4f})"])
        return Table([*table.header, "right guess says true"], rows)


def solitude_rates(program: Program, curve: NoiseCurve) -> SolitudeRates:
    """Make the curve's runs. Count the shots in which any party errs, and those in which the right guess does."""
    classical = _error_rate_of_coins(program)
    # The bits must be decoded by the form of the program that was run, which may have calls in place of tables.
    program_as_run = program if curve.runnable is program else program.for_sampler()
    errors = []
    agreements = []
    for samples in curve.samples():
        errors.append(curve.errors_in(samples, lambda outputs: program.is_answered_by(set(outputs))))
        agreement = program_as_run.result_of(samples).right_guess
        if agreement is not None:
            agreements.append(agreement)
    return extended(
        curve.rates(errors, classical),
        SolitudeRates,
        flips=len(program.instances),
        right_guess_errors=tuple(round(agreement.share * curve.shots) for agreement in agreements),
        _control=agreements[0]._control if agreements else None,
    )


def _error_rate_of_coins(program: Program) -> float:
    """The exact chance that the classical protocol errs in the program's setting, with one flip and no noise."""
    right_answer = sum(program.inputs) == 1
    same_bound = faults(low_bound=True)  # The program's own has been checked.
    chances = distribution(
        compile_protocol(coin_flip, program.network, program.inputs, program.bound, faults=same_bound)
    )
    return sum((chance for outputs, chance in chances.items() if set(outputs) != {right_answer}), 0.0)
