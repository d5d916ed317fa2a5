"""The backend of `fibre_links`: a simulation in which rounds take time, and waiting qubits may decay.

A run first tells a `Clock` which qubits are sent in which round, and that draws each round's length for each shot. If
the memories decay, those lengths set the noise, and only the sparse simulator can run it. With perfect memories they
only give the result's `seconds`, and the simulator is chosen as if no backend were named.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np
from qiskit.circuit import Gate

from ..compiler.compiled import Compiled, CompiledProtocol, R
from ..network.model import Network
from ..noise.clock import Clock
from ..noise.fibre import PERFECT, USUAL_DB_PER_KM, FibreModel, Setting, settings_of_the_pairs
from ..noise.links import LinkNoise
from ..noise.unused_figures import check_figures_are_usable, warn_of_left_out
from ..noise.waiting import Timetable, loads_of
from ..party.injection import NOT_ON_FIBRE
from ..party.setup import Setup
from ..results.decoder import Bits
from ..results.runs import Samples
from ..simulation.actions import Action, Listing, Span
from ..simulation.arrays import Integers, Reals
from ..simulation.sampling.batch import MOST_TERMS
from ..simulation.sampling.sampler import CompiledSampler
from ..support.display import listed
from ..support.errors import InputError, NoiseWarning, warn
from ..support.seeds import child_seed
from .automatic import Automatic
from .backend import B, Simulator, checked_shots
from .delegating import DelegatingBackend
from .fibre_sparse import SparseOnFibre, sends_with_pairs
from .segments import Segment, ShotGroups

_CLOCK_SEED = 3
"""The child of a run's seed from which the rounds' lengths are drawn."""


@dataclass(kw_only=True, repr=False)
class FibreLinks(DelegatingBackend):
    """A backend that times a run on the fibre of its `model`, and has a simulator sample it with that fibre's noise."""

    model: FibreModel
    plain: Simulator | None = None
    """The simulator that `ready_for` chose for a run with perfect memories. Without one, the sparse simulator runs."""
    _network: Network | None = None
    """The network whose own figures `on_network` has put into the model."""

    called = SparseOnFibre.called

    def __post_init__(self) -> None:
        self.noise = self.model.noise
        self._last_clock: Clock | None = None

    def __repr__(self) -> str:
        return f"<Fibre links: {self.model}>"

    @cached_property
    def _sparse(self) -> SparseOnFibre:
        return SparseOnFibre(options=self.options, noise=self.noise, model=self.model)

    @property
    def name(self) -> str:
        return self._sparse.name

    def exact_noise(self) -> LinkNoise:
        if self.model.has_decay:
            raise InputError(
                "Memories that decay have no exact result here, since all qubits of a shot wait the same random times. "
                "Sample them with run, run_stages, error_rates or final_state(..., shots=), or leave out t1 and t2."
            )
        return self.model.noise

    def warn_of_idle_noise(self) -> None:
        """Warn if the pairs have settings that no qubit met. Links that carry none still take their time."""
        settings = settings_of_the_pairs(self.model)
        if settings and self._last_clock and not self._last_clock.has_sends:
            message = f"The fibre's {listed(settings)} met nothing, since no qubit takes a link."
            warn(f"{message} That has no effect on this result.", NoiseWarning)
        else:
            self.noise.warn_if_idle()

    def ready_for(self, program: Compiled[R], shots: int) -> tuple["FibreLinks", Compiled[R]]:
        """A copy of these links for one run, and the program's form. With perfect memories it chooses its simulator."""
        links = on_network(self, program.network)
        links.model.fibres(program.network)  # A missing length shows before the compiling.
        if links.model.has_decay:
            return links, links.runnable(program)
        plain, runnable = Automatic(options=links.options, noise=links.noise).ready_for(program, shots)
        return replace(links, plain=plain), runnable

    def clock_for(self, program: Compiled | Setup, shots: int, seed: int) -> Clock:
        """A new clock for so many shots on the program's network, which has not been told of any send."""
        setups = [program] if isinstance(program, Setup) else [each.setup for each in program.compilations]
        if any(setup.is_disturbed for setup in setups):
            raise InputError(NOT_ON_FIBRE)
        self.model.relaxations(program.network)  # This refuses a t1 or t2 that does not suit the network.
        timetable = Timetable(self.model, program.network)
        self._last_clock = Clock(timetable, shots, np.random.default_rng(child_seed(seed, _CLOCK_SEED)))
        return self._last_clock

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        """Time and run a whole program. The samples have the `times` of the shots."""
        if self._network is not program.network:
            return on_network(self, program.network).sample(program, shots, seed)
        shots = checked_shots(shots)
        (self.plain or self).check_ready_for(program, shots)
        clock = self.clock_for(program, shots, seed)
        all_shots = np.arange(shots)
        put_on_clock(self.model, program, clock, 0, all_shots)
        seconds = clock.waited(range(1, 1 + program.round_count), all_shots)
        samples = self.sample_by(clock, 0, program, all_shots, seed)
        return samples._replace(times=tuple(seconds.tolist()))

    def sample_by(self, clock: Clock, rounds_before: int, program: Compiled, shots: Integers, seed: int) -> Samples:
        """Run a program in the clock's shots with these numbers, starting after `rounds_before` of its rounds.

        The clock must already have all sends of the program's rounds.
        """
        waited = partial(clock.waited, shots=shots, rounds_before=rounds_before)
        if self.plain:
            bits = replace(self.plain, noise=self.noise).measure(program, len(shots), seed)
        else:
            bits = self.measure(program, len(shots), seed, waited)
        return self.checked_samples(program, bits, len(shots), seed)

    def measure(
        self, program: Compiled, shots: int, seed: int, waited: Callable[[Span], Reals] | None = None
    ) -> Sequence[Bits]:
        """Sample each part's bits. `waited` gives the seconds that a span of rounds lasts in each shot."""
        return self._sparse.measure(program, shots, seed, waited)

    def advanced_by(
        self,
        clock: Clock,
        rounds_before: int,
        shot_groups: ShotGroups,
        segment: Segment,
        generator: np.random.Generator,
    ) -> ShotGroups:
        """The shots after a segment, the circuit between two reads, with the decay that the clock's rounds cause."""
        return self._sparse.advanced_by(clock, rounds_before, shot_groups, segment, generator)

    # The package itself calls none of the methods below. They are released members of what `fibre_links` returns.

    def listings(self, parts: Sequence[CompiledProtocol]) -> list[Listing]:
        """The actions of each circuit, with the noise of its sends and the decay of its waiting qubits."""
        return self._sparse.listings(parts)

    def scripts(self, parts: Sequence[CompiledProtocol], most_terms: int = MOST_TERMS) -> list[CompiledSampler]:
        """One compiled sampler for each shape among the circuits, as from `Sparse.samplers`."""
        return self._sparse.samplers(parts, most_terms)

    def at_strengths(self, program: Compiled, factors: Sequence[float], shots: int, seed: int) -> Iterator[Samples]:
        """Run the program once for each factor on the chances of its noise."""
        return self._sparse.at_strengths(program, factors, shots, seed)

    def advanced(self, shot_groups: ShotGroups, segment: Segment, generator: np.random.Generator) -> ShotGroups:
        """The shots after a segment, with the noise of its sends and no decay."""
        return self._sparse.advanced(shot_groups, segment, generator)

    def after(
        self,
        actions: Sequence[Action],
        shot_groups: ShotGroups,
        segment: Segment,
        generator: np.random.Generator,
        waited: Callable[[Span, Integers], Reals] | None = None,
    ) -> ShotGroups:
        """The shots after these `actions`, which are the segment's with their noise."""
        return self._sparse.after(actions, shot_groups, segment, generator, waited)

    def stand_in(self, gate: Gate) -> Gate:
        """What a segment's circuit should hold for this gate."""
        return self._sparse.stand_in(gate)

    def forced_shots(
        self, part: CompiledProtocol, forced: Mapping[int, int], shots: int, generator: np.random.Generator
    ) -> Bits:
        """The measured bits of a whole circuit, in which the clbits in `forced` must have those values."""
        return self._sparse.forced_shots(part, forced, shots, generator)


def put_on_clock(model: FibreModel, program: Compiled, clock: Clock, rounds_before: int, shots: Integers) -> None:
    """Tell a clock all sends of a program. When each pair is made matters only if memories decay."""
    if model.has_decay and (sends := sends_with_pairs(program.parts, rounds_before)):
        clock.add_in_turn(sends, shots)
    else:
        clock.add(loads_of(program.parts, rounds_before), shots)


def on_network(backend: B, network: Network) -> B:
    """Fibre links for one run on this network, with the figures of its file. Any other backend stays as it is."""
    if not isinstance(backend, FibreLinks) or backend._network is network:
        return backend
    check_figures_are_usable(backend.model, network)
    warn_of_left_out(backend.model, network)
    return cast(B, replace(backend, model=backend.model.on(network), _network=network))


def fibre_links(
    *,
    km: Setting | None = None,
    missing_km: Setting | None = None,
    fidelity: Setting = PERFECT,
    efficiency: Setting = PERFECT,
    db_per_km: Setting = USUAL_DB_PER_KM,
    attempt_seconds: Setting | None = None,
    t1: Setting | None = None,
    t2: Setting | None = None,
) -> FibreLinks:
    """A simulator in which each send waits for an entangled pair, and qubits decay meanwhile. Pass it as a `backend`.

    This is a model, and nothing in it was measured on a fibre. Each parameter is one number, or a mapping in which what
    is left out has the default. Its keys are pairs of names, for both directions, or some of `network.links`; for `t1`
    and `t2` they are parties. Where a SquidASM or SeQUeNCe file states a figure that means the same, that is the
    default.

    Args:
        km: The length of a link. The default is the network's `lengths`.
        missing_km: The length of a link for which the network has none.
        fidelity: Of each pair, which is a Werner state.
        efficiency: Of each end. An attempt succeeds with the chance ½ · efficiency² · 10^(−db_per_km · km / 10).
        db_per_km: The loss in the fibre.
        attempt_seconds: The time of an attempt. The default is that of light on the link, at 200,000 km/s.
        t1: The seconds in which a waiting qubit's `|1⟩` decays by the factor e. By default it does not.
        t2: The same for its coherence. It is at most twice `t1`, which is also the default.

    Returns:
        A backend for `run`, `run_stages` and the elections, whose results then have `seconds`. `error_rates` and
        `resources` take it as `links=`.

    Raises:
        InputError: If a parameter makes no sense.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> qsv.run(program, qsv.fibre_links(km=50, fidelity=0.95, t2=1), shots=100).seconds < 0.1
        True
    """
    model = FibreModel(
        km=km,
        missing_km=missing_km,
        fidelity=fidelity,
        efficiency=efficiency,
        db_per_km=db_per_km,
        attempt_seconds=attempt_seconds,
        t1=t1,
        t2=t2,
    )
    return FibreLinks(model=model)


def checked_links(links: FibreLinks) -> FibreLinks:
    """What a user gave as `links=`, unless it is not from `fibre_links`."""
    if not isinstance(links, FibreLinks):
        raise InputError(f"links= takes what fibre_links gives, not {type(links).__name__}.")
    return links
