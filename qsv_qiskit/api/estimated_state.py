"""What `final_state` gives with `shots=`: an estimate, for memories that decay."""

from collections.abc import Callable
from functools import partial

from qiskit.quantum_info import DensityMatrix

from ..adaptive.divergence import noiseless_check
from ..adaptive.sampled_states import StateSampling, StateSums
from ..adaptive.sampling import Leaf, sample_without_noise
from ..backends.backend import RunOptions, checked_shots
from ..backends.fibre import FibreLinks, on_network
from ..backends.lookup import BackendLike, as_backend
from ..party.setup import Setup
from ..results.runs import MODEL_CAVEAT
from ..support.display import counted
from ..support.errors import InputError
from ..support.seeds import chosen_seed
from ..verification.claims import verdicts_on_runs


class EstimatedState(DensityMatrix):  # type: ignore[misc]
    """The mean of the states in some sampled shots. It is an estimate, and proves nothing."""

    def __init__(self, sums: StateSums, seed: int) -> None:
        super().__init__(sums.mean)
        self.error = sums.error
        """A bound on the standard error of each entry, and of the fidelity with any pure state."""
        self.shots = sums.shots
        """How many shots the mean is of. With `given=`, those in which it holds."""
        self.seed = seed

    def __repr__(self) -> str:
        return (
            f"An estimate from {counted(self.shots, 'shot')} with seed {self.seed}, and a standard error of at most "
            f"{self.error:.2g}. {MODEL_CAVEAT}\n{super().__repr__()}"
        )


def estimated_state(
    setup: Setup, backend: BackendLike, shots: int, seed: int | None, given: Callable[..., object] | None
) -> EstimatedState:
    """Sample a program on fibre, and average its states over the shots of whose outputs `given` is true."""
    links = as_backend(backend, RunOptions())
    if not isinstance(links, FibreLinks):
        raise InputError("shots= is for fibre_links, whose waits are sampled. Leave it out for the exact state.")
    links = on_network(links, setup.network)
    shots = checked_shots(shots)
    seed = chosen_seed(seed)

    def is_wanted(leaf: Leaf) -> bool:
        return given is None or all(verdicts_on_runs(given, [leaf], "given="))

    sampling = StateSampling(
        setup,
        backend=links,
        seed=seed,
        check_without_noise=noiseless_check(setup, partial(sample_without_noise, shots=shots)),
        clock=links.clock_for(setup, shots, seed),
        is_wanted=is_wanted,
        sums=StateSums(),
    )
    with setup.snapshot.in_use():
        sampling.run(shots)
    if not sampling.sums.shots:
        raise InputError(f"given= holds in none of the {counted(shots, 'shot')}. Take more, or see the counts of run.")
    links.warn_of_idle_noise()
    return EstimatedState(sampling.sums, seed)
