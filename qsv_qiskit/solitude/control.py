"""The fair control for a noisy run of solitude verification: the same circuit on links that carry no entanglement.

With two or more contenders (parties with the input 1), one instance of the protocol has the *right guess* of their
number. Without noise the contenders never all agree in it, so the share of shots in which they do measures the noise.
That share is compared with the *control*, its value when every link is fully dephased. The control is worked out
exactly by a walk through all branches where that is cheap, and is otherwise estimated from seeded shots.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from ..backends.backend import RunOptions
from ..backends.sparse import Sparse
from ..compiler.combination import combination_of
from ..compiler.compiled import Compiled, protocol_result
from ..compiler.side_by_side import CompiledSideBySide
from ..network.model import Network
from ..noise.links import LinkNoise
from ..party.setup import Setup
from ..protocols.solitude import Guess
from ..results.decoder import Outputs
from ..results.runs import wilson_interval
from ..support.encoding import Storable
from ..support.errors import TooLargeError
from ..verification.distribution import distribution
from .variants import PAPER_CALLS, answer_in, protocol_named, sampler_gets_calls, with_one_guess

# Work is counted, never timed, so that a case gives the same figure on every machine.
_MOST_WALKED = 1 << 23
"""The most work for a walk: the circuit's operations, times 8 for each contender."""
_SAMPLED_OPERATIONS = 1_000_000
"""The work for an estimate: the circuit's operations, times the shots."""
_FEWEST_SHOTS = 100
_MOST_SHOTS = 4000
_SEED = 0

_CAVEAT = "A share below the dephased one suggests that coherence survived. It is no proof of entanglement."
_PAPER_CAVEAT = "A share below it is no proof of entanglement: in this variant strong noise lowers the share too."


@dataclass(frozen=True)
class Control(Storable, kind="dephased control"):
    """The chance that the contenders all agree in the right guess, on fully dephased links."""

    chance: float
    shots: int | None
    """The shots from which it was estimated. None if the chance is exact."""

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval of an estimate. None if the chance is exact."""
        if self.shots is None:
            return None
        return wilson_interval(round(self.chance * self.shots), self.shots)

    def __str__(self) -> str:
        if self.interval is None:
            return f"{_percent(self.chance)} (exact)"
        low, high = self.interval
        return f"{_percent(self.chance)} (an estimate from {self.shots:,} shots, {_percent(low)} to {_percent(high)})"


def _percent(chance: float) -> str:
    return f"{100 * chance:.3g}%"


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
    """Work out the control, exactly if that is cheap and otherwise by sampling. None if neither fits in memory."""
    program = _compile_right_guess(case)
    operations = len(program.instances[case.guess].outline.data)
    if not program.has_calls and operations * 8 ** sum(case.inputs) <= _MOST_WALKED:
        with suppress(TooLargeError):
            return _exact_control(program)
    shots = min(max(_SAMPLED_OPERATIONS // operations, _FEWEST_SHOTS), _MOST_SHOTS)
    # A device can run what no simulator holds, and its result must still be shown.
    with suppress(TooLargeError):
        return _sampled_control(program, shots)
    return None


def _compile_right_guess(case: ControlCase) -> CompiledSideBySide:
    """Compile the protocol with the right guess as its only instance, so that its answer is that one's verdict."""
    protocol = with_one_guess(protocol_named(case.variant), case.bound, case.guess)
    parts = combination_of([protocol] * case.network.size, Setup((), case.network, case.inputs, case.bound))
    if sampler_gets_calls(case.variant, case.network.size, case.bound):
        parts = parts.under(PAPER_CALLS)
    return CompiledSideBySide.of(parts)


def _exact_control(program: Compiled) -> Control:
    chances = distribution(program, backend=_dephasing_simulator())
    chance_of_true = sum((chance for outputs, chance in chances.items() if _all_say_true(outputs)), 0.0)
    return Control(chance_of_true, shots=None)


def _sampled_control(program: Compiled, shots: int) -> Control:
    samples = _dephasing_simulator().sample(program, shots, _SEED)
    counts = protocol_result(program, samples).counts
    true_shots = sum(count for outputs, count in counts.items() if _all_say_true(outputs))
    return Control(true_shots / shots, shots)


def _all_say_true(outputs: Outputs) -> bool:
    return all(map(answer_in, outputs))


def _dephasing_simulator() -> Sparse:
    return Sparse(options=RunOptions(workers=1), noise=LinkNoise(dephasing=1))


class Controlled:
    """A mixin for a result that holds a figure of the right guess. It gives the control beside that figure."""

    _control: ControlCase | Control | None = None
    """A `ControlCase` from which the control is worked out on demand, or the `Control` that a file held."""

    @property
    def control(self) -> Control | None:
        """The control that `dephased` and `dephased_interval` are read from. None if there is none to be had."""
        if isinstance(self._control, ControlCase):
            return _control_of(self._control)
        return self._control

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
        """The lines of a summary that give the control, and say how little it proves."""
        opening = "The fair control is that instance on fully dephased links, which carry no entanglement"
        control = self.control
        if control:
            return [f"{opening}: {control}.", _PAPER_CAVEAT if variant == "paper" else _CAVEAT]
        return [f"{opening}. Its figure is not available, and beating one coin shows nothing quantum."]
