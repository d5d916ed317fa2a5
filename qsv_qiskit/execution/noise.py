"""Noise on the links and the measurements, and the error rate that it causes."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..compiler.compiled import compile_protocol
from ..compiler.native import LOOP_SEND, SEND
from ..protocols.coins import coin_flip
from ..solitude.program import Program, describe
from ..support.display import Displayable, Summary, Table
from ..support.errors import InputError, suggestion
from ..support.progress import track
from ..support.seeds import child_seed, chosen_seed
from ..verification.distribution import distribution
from .results import NOISE_CAVEAT, wilson_interval
from .run import run

KINDS = ("depolarizing", "dephasing", "readout")


def link_noise(*, depolarizing: float = 0.0, dephasing: float = 0.0, readout: float = 0.0) -> Any:
    """An Aer backend whose only noise is on sends and measurements.

    Args:
        depolarizing: The chance that a sent qubit is replaced by a random one.
        dephasing: The chance that a sent qubit loses its phase, which is a Z with half that chance.
        readout: The chance that a measured bit is flipped.
    """
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

    for name, strength in zip(KINDS, (depolarizing, dephasing, readout), strict=True):
        if not isinstance(strength, Real) or not 0 <= strength <= 1:
            raise InputError(f"The strength of {name} noise must be from 0 to 1, not {strength!r}.")
    model = NoiseModel()
    if depolarizing or dephasing:
        error = depolarizing_error(depolarizing, 1).compose(
            pauli_error([("Z", dephasing / 2), ("I", 1 - dephasing / 2)])
        )
        # After the swap the message is on its second qubit.
        model.add_all_qubit_quantum_error(error.tensor(pauli_error([("I", 1)])), SEND)
        model.add_all_qubit_quantum_error(error, LOOP_SEND)
    if readout:
        model.add_all_qubit_readout_error(ReadoutError([[1 - readout, readout], [readout, 1 - readout]]))
    return AerSimulator(noise_model=model)


@dataclass(frozen=True, eq=False, repr=False)
class ErrorRates(Displayable):
    """A shot counts as an error if any party's answer is wrong."""

    program: Program
    kind: str
    shots: int
    seed: int
    strengths: tuple[float, ...]
    errors: tuple[int, ...]
    classical: float
    """The exact error rate of the coin-flip protocol on this input, without noise."""

    @property
    def rates(self) -> list[float]:
        return [errors / self.shots for errors in self.errors]

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The 95% confidence interval of each rate."""
        return [wilson_interval(errors, self.shots) for errors in self.errors]

    def __repr__(self) -> str:
        return f"<ErrorRates: {self.kind} noise at {len(self.strengths)} strengths, {self.shots:,} shots each>"

    def _summary(self) -> Summary:
        program = self.program
        rows = [
            (f"{strength:g}", errors, f"{rate:.4f}", f"{low:.4f} to {high:.4f}", f"{self.classical:.4g}")
            for strength, errors, rate, (low, high) in zip(
                self.strengths, self.errors, self.rates, self.intervals, strict=True
            )
        ]
        return Summary(
            f"Error rate under {self.kind} noise, {self.shots:,} shots each, seed {self.seed}",
            [describe(program.network, program.inputs, program.bound, program.variant), NOISE_CAVEAT],
            [Table(("strength", "errors", "rate", "95% interval", "classical coins"), rows)],
        )


def error_rates(
    program: Program,
    kind: str = "depolarizing",
    strengths: Sequence[float] = (0.0, 0.01, 0.03, 0.1, 0.3),
    shots: int = 1000,
    seed: int | None = None,
) -> ErrorRates:
    """Run a program at each strength of one kind of `link_noise`, and count the wrong answers."""
    if not isinstance(program, Program):
        raise InputError("error_rates takes a program from compile_solitude. Run others on link_noise().")
    if kind not in KINDS:
        raise InputError(f"There is no {kind!r} noise. {suggestion(str(kind), KINDS)}")
    backends = [link_noise(**{kind: strength}) for strength in strengths]
    seed, truth = chosen_seed(seed), sum(program.inputs) == 1
    errors = []
    for number, backend in enumerate(track(backends, "Noise strengths", len(backends))):
        votes = run(program, backend, shots, child_seed(seed, number))._votes()
        errors.append(int((votes != truth).any(axis=0).sum()))
    coins = distribution(compile_protocol(coin_flip, program.network, program.inputs, program.bound))
    classical = sum((chance for outputs, chance in coins.items() if set(outputs) != {truth}), 0.0)
    return ErrorRates(program, kind, shots, seed, tuple(map(float, strengths)), tuple(errors), classical)
