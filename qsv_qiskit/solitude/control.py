"""The fair control for the right guess: the same instance on fully dephased links, which carry no entanglement."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from ..backends.backend import RunOptions
from ..backends.sparse import Sparse
from ..compiler.classical.tabulate import CALLS
from ..compiler.combination import combination_of
from ..compiler.compiled import Compiled, protocol_result
from ..compiler.side_by_side import CompiledSideBySide
from ..network.model import Network
from ..noise.links import LinkNoise
from ..protocols.solitude import Guess
from ..results.runs import wilson_interval
from ..simulation.events import TooLargeError
from ..support.encoding import Storable
from ..support.limits import FEW_TABULATED_BITS
from ..verification.distribution import distribution
from .variants import answer_in, can_tabulate, protocol_named, with_one_guess

# Work is counted, never timed, so that a case gives the same figure on every machine.
_MOST_WALKED = 1 << 23
"""The circuit's operations, times 8 for each contender."""
_SAMPLED_OPERATIONS = 1_000_000
_FEWEST_SHOTS, _MOST_SHOTS = 100, 4000
_SEED = 0

_CAVEAT = "A share below the dephased one suggests that coherence survived. It is no proof of entanglement."
_PAPER_CAVEAT = "A share below it is no proof of entanglement: in this variant strong noise lowers the share too."


@dataclass(frozen=True)
class Control(Storable, kind="dephased control"):
    chance: float
    shots: int | None
    """Those of an estimate. None if the chance is exact."""

    @property
    def interval(self) -> tuple[float, float] | None:
        return None if self.shots is None else wilson_interval(round(self.chance * self.shots), self.shots)

    def __str__(self) -> str:
        share, *ends = (f"{100 * each:.3g}%" for each in (self.chance, *(self.interval or ())))
        return f"{share} (an estimate from {self.shots:,} shots, {' to '.join(ends)})" if ends else f"{share} (exact)"


@dataclass(frozen=True)
class ControlCase:
    """All that it takes to compile the right guess again, since a result holds no circuits."""

    network: Network
    inputs: tuple[int, ...]
    bound: int
    variant: str
    guess: Guess


@lru_cache(maxsize=32)
def _control_of(case: ControlCase) -> Control | None:
    alone = with_one_guess(protocol_named(case.variant), case.bound, case.guess)
    parts = combination_of([alone] * case.network.size, case.network, case.inputs, case.bound)
    is_large = case.network.size > FEW_TABULATED_BITS or not can_tabulate(case.variant, case.network.size, case.bound)
    program = CompiledSideBySide.of(parts.under(CALLS) if is_large and case.variant == "paper" else parts)
    operations = len(program.instances[case.guess].outline.data)
    if not program.has_calls and operations * 8 ** sum(case.inputs) <= _MOST_WALKED:
        with suppress(TooLargeError):
            return _walked(program)
    # A device can run what no simulator holds, and its result must still be shown.
    with suppress(TooLargeError):
        return _sampled(program, min(max(_SAMPLED_OPERATIONS // operations, _FEWEST_SHOTS), _MOST_SHOTS))
    return None


def _walked(program: Compiled) -> Control:
    """With this instance alone, the program's answer is its verdict."""
    chances = distribution(program, backend=_dephased())
    return Control(sum((chance for outputs, chance in chances.items() if all(map(answer_in, outputs))), 0.0), None)


def _sampled(program: Compiled, shots: int) -> Control:
    counts = protocol_result(program, _dephased().sample(program, shots, _SEED)).counts
    return Control(sum(count for outputs, count in counts.items() if all(map(answer_in, outputs))) / shots, shots)


def _dephased() -> Sparse:
    return Sparse(options=RunOptions(workers=1), noise=LinkNoise(dephasing=1))


class Controlled:
    """Holds a figure of the right guess, and gives the control beside it."""

    _control: ControlCase | Control | None = None

    @property
    def control(self) -> Control | None:
        """What `dephased` and `dephased_interval` are read from."""
        return _control_of(self._control) if isinstance(self._control, ControlCase) else self._control

    @property
    def dephased(self) -> float | None:
        """The chance that the contenders all agree in the right guess when every link is fully dephased.

        It is simulated when it is first asked for. None if that cannot be done.
        """
        return self.control.chance if self.control else None

    @property
    def dephased_interval(self) -> tuple[float, float] | None:
        """The 95% interval of `dephased` if that is an estimate, and None if it is exact."""
        return self.control.interval if self.control else None

    def _control_lines(self, variant: str | None) -> list[str]:
        opening = "The fair control is that instance on fully dephased links, which carry no entanglement"
        if control := self.control:
            return [f"{opening}: {control}.", _PAPER_CAVEAT if variant == "paper" else _CAVEAT]
        return [f"{opening}. Its figure is not available, and beating one coin shows nothing quantum."]
