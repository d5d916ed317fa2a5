"""What a noisy run of solitude verification may fairly be compared with.

Coins that are flipped often enough also give nearly always the right answer, so no noisy figure shows an advantage.
Even in the right guess alone, links without entanglement beat one coin each. Its fair control is in `control`.
"""

from dataclasses import dataclass, replace
from typing import Self

from ..compiler.compile import compile_protocol
from ..compiler.results import Samples, decode_result, wilson_interval
from ..protocols.coins import coin_flip
from ..support.display import Summary, Table, counted
from ..support.lazy import lazy
from ..support.results import Rows
from ..support.storage import Document
from ..verification.distribution import distribution
from ..verification.error_rates import ErrorRates, Standard, standard_of
from .control import Control, Controlled
from .program import Program, answer_in


@dataclass(frozen=True, repr=False)
class SolitudeRates(ErrorRates, Controlled, kind="error rates of solitude"):
    flips: int
    """As many as the program has instances."""
    right_guess_errors: tuple[int, ...]
    """At each strength, the shots in which the right guess said true. Empty for fewer than two contenders."""
    control: Control | None = lazy()
    """What `dephased` and `dephased_interval` are read from."""

    def _control(self) -> Control | None:
        return self.control

    @classmethod
    def from_json(cls, data: Document) -> Self:
        # An earlier file has no control, nor the network to work it out from.
        rates = super().from_json({"control": None} | data)
        if not isinstance(rates.control, Control | None):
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


@standard_of.register
def _(program: Program) -> Standard:
    truth = sum(program.inputs) == 1
    coins = distribution(compile_protocol(coin_flip, program.network, program.inputs, program.bound))
    classical = sum((chance for outputs, chance in coins.items() if set(outputs) != {truth}), 0.0)
    agreements = []

    def observe(samples: Samples) -> None:
        if agreement := decode_result(program, samples).right_guess:
            agreements.append(agreement)

    def finish(rates: ErrorRates) -> SolitudeRates:
        own: Document = {
            "classical": classical,
            "flips": len(program.instances),
            "right_guess_errors": tuple(round(each.share * rates.shots) for each in agreements),
            "control": agreements[0]._case if agreements else None,
        }
        return SolitudeRates(**vars(rates) | own)

    return Standard(lambda outputs: all(answer_in(output) == truth for output in set(outputs)), observe, finish)
