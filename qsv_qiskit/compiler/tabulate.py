"""Run a classical sub-protocol, by real message passing, on every value of the measured bits."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from ..party.api import Party
from ..party.bits import Bit, literal_of
from ..party.lab import Lab, NeedsValuesError, Tabulation
from ..party.lockstep import Finished
from ..party.logic import TRUE, Logic
from ..party.setup import Setup
from ..party.synthesis import Synthesiser, check_table_fits
from ..party.traffic import Meter
from ..party.words import numbers_of
from ..support.progress import track


@dataclass(frozen=True)
class Table:
    """One call of `party.classical` by all parties, from the round `start`."""

    setup: Setup
    requests: Sequence[Tabulation]
    start: int

    @cached_property
    def variables(self) -> list[int]:
        """The measured bits. The first of the first party changes fastest in a table."""
        return [literal for request in self.requests for literal in map(literal_of, request.bits) if literal > TRUE]

    def replies(self, logic: Logic, most_bits: int) -> tuple[list[object], int]:
        """Each party's outputs as expressions in the measured bits, and the rounds taken."""
        check_table_fits(len(self.variables), most_bits)
        last = (1 << len(self.variables)) - 1
        # An audit of every row would double the work. A row's state is not put back, so the last sees all others'.
        runs = [self._run(row, audited=row.bit_count() <= 1 or row == last) for row in self._rows("Tabulating")]
        if len({run.rounds for run in runs}) > 1:
            raise NeedsValuesError(
                "The rounds of a classical sub-protocol depend on its bits. Fix them, or use run_stages."
            )
        synthesiser = Synthesiser(logic, self.variables)
        columns = zip(*(run.outputs for run in runs), strict=True)
        return [synthesiser.output(column) for column in columns], runs[0].rounds

    def bits_sent(self, values: Mapping[int, int]) -> int:
        """In the run in which each variable has this value."""
        return self._bits_sent(sum(values[literal] << place for place, literal in enumerate(self.variables)))

    @cached_property
    def fewest_and_most_bits(self) -> tuple[int, int]:
        sizes = [self._bits_sent(row) for row in self._rows("Counting bits")]
        return min(sizes), max(sizes)

    def _rows(self, purpose: str) -> Iterator[int]:
        return track(range(1 << len(self.variables)), purpose, 1 << len(self.variables))

    def _bits_sent(self, row: int) -> int:
        meter = Meter()
        return meter.tally(self._run(row, meter).rounds).value().bits_sent

    def _run(self, row: int, meter: Meter | None = None, audited: bool = False) -> Finished:
        values = (row >> place & 1 for place in range(len(self.variables)))

        def value(bit: Bit) -> int:
            return next(values) if literal_of(bit) > TRUE else int(bit)

        programs = tuple(
            partial(_call, each.program, numbers_of(map(value, each.bits), each.widths)) for each in self.requests
        )
        labs = [Lab(self.setup.shared_with(party), first_round=self.start) for party in range(len(programs))]
        return replace(self.setup, program=programs).run(labs, meter, audited=audited)


def _call(program: Callable[..., object], values: tuple[int, ...], party: Party) -> object:
    return program(party, *values)
