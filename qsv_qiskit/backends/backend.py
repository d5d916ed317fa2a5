"""What every kind of backend does with a program."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ..compiler.compiled import Compiled, CompiledProtocol, checked_program
from ..compiler.decoder import Bits, bits_from_keys
from ..compiler.results import Samples
from ..compiler.trace import released_error
from ..noise.links import LinkNoise
from ..noise.warning import NoiseWarning
from ..support.errors import InputError, JobError
from ..support.limits import FEW_TABULATED_BITS, MAX_TABULATED_BITS, check_memory, whole_number
from ..support.progress import track
from ..support.seeds import child_seed, chosen_seed
from .planning.plans import Plan, Tuning, make_plan

_BYTES_PER_SAMPLED_BIT = 4


def warn_of_noise(plan: Plan) -> None:
    if plan.warning:
        warnings.warn(plan.warning, NoiseWarning, stacklevel=5)


@dataclass
class Runner:
    """Runs programs on a local backend: any `BackendV2`, after transpiling for it."""

    backend: BackendV2
    workers: int | None = None
    review: Callable[[Plan], None] = warn_of_noise
    """Sees each plan before it is carried out, and may raise to stop it."""
    instance: str | None = None
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def name(self) -> str:
        return self.backend.name

    @property
    def is_noisy(self) -> bool:
        return True

    @property
    def is_a_device(self) -> bool:
        """Whether circuits are fitted to a chip for it. Then it cannot run a program that reads."""
        return True

    @property
    def most_tabulated_bits(self) -> int:
        """Beyond this, a stage reads its bits."""
        return MAX_TABULATED_BITS if self.is_a_device else FEW_TABULATED_BITS

    def seed_of_stages(self, seed: int | None) -> int:
        return chosen_seed(seed)

    def for_reading(self) -> "Runner":
        """The runner for a program that reads, if the choice was left open."""
        return self

    def warn_of_idle_noise(self) -> None:
        """After a whole run: point out the noise that none of its circuits met."""

    def plan(self, program: Compiled, shots: int) -> Plan:
        return make_plan(checked_program(program), self.backend, checked_shots(shots), self.instance, self.tuning)

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        shots, parties = checked_shots(shots), program.network.size
        if (chosen := self.suited_to([program], shots)) is not self:
            return chosen.sample(program, shots, seed)
        if preview := program.preview():
            self.check_fits(preview, program.advice())
        for part in track(program.parts, "Compiling", len(program.parts)):
            part.check()
        bits = shots * (parties + sum(part.num_clbits + parties for part in program.parts))
        check_memory(bits * _BYTES_PER_SAMPLED_BIT, f"Decoding {shots:,} shots", "Use fewer shots.")
        return self.checked_samples(program, self.measure(program, shots, seed), shots, seed)

    def checked_samples(self, program: Compiled, bits: Sequence[Bits], shots: int, seed: int) -> Samples:
        pairs = zip(program.parts, bits, strict=True)
        if not self.is_noisy and any(rows[:, list(part.layout.released)].any() for part, rows in pairs):
            raise released_error()
        return Samples(bits, shots, self.name, self.is_noisy, seed)

    def suited_to(self, programs: Sequence[Compiled], shots: int) -> "Runner":
        """The runner for this work, if the choice was left open."""
        return self

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        """Refuse a circuit that is too large, before the others are compiled."""
        self.tuning.fitted(part.circuit, self.backend, advice)

    def reviewed_plan(self, program: Compiled, shots: int) -> Plan:
        plan = self.plan(program, shots)
        self.review(plan)
        return plan

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        samples = []
        circuits = self.reviewed_plan(program, shots).simulated_circuits()
        for number, circuit in enumerate(track(circuits, "Running", len(circuits))):
            seeded = (
                {"seed_simulator": child_seed(seed, number)} if hasattr(self.backend.options, "seed_simulator") else {}
            )
            try:
                keys = [""] * shots
                if circuit.num_clbits:
                    keys = self.backend.run(circuit, shots=shots, memory=True, **seeded).result().get_memory(0)
            except QiskitError as error:
                raise JobError(f"{self.name} could not run {circuit.name}: {error}. Try another backend.") from None
            samples.append(bits_from_keys(keys, circuit.num_clbits))
        return samples


@dataclass
class Simulator(Runner):
    """Runs the circuits as they were compiled."""

    noise: LinkNoise = field(default_factory=LinkNoise)

    @property
    def is_noisy(self) -> bool:
        return bool(self.noise)

    @property
    def is_a_device(self) -> bool:
        return False

    def warn_of_idle_noise(self) -> None:
        self.noise.warn_if_idle()

    def plan(self, program: Compiled, shots: int) -> Plan:
        raise InputError("A simulator needs no plan. Name a device such as fake_kingston, or see `resources`.")


def checked_shots(shots: int) -> int:
    return whole_number(shots, "The number of shots", 1)
