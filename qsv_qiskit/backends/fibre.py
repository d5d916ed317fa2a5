"""The backend of `fibre_links`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..compiler.compiled import Compiled, CompiledProtocol, R
from ..noise.fibre import FibreModel, Setting
from ..noise.links import LinkNoise
from ..noise.memory import Memory
from ..noise.waiting import Clock, Timetable, loads_of
from ..party.setup import Setup
from ..results.decoder import Bits
from ..results.runs import Samples
from ..simulation.actions import Action, Listing
from ..simulation.arrays import Integers
from ..simulation.sampling.batch import MOST_TERMS
from ..simulation.sampling.sampler import CompiledSampler
from ..support.errors import InputError
from ..support.seeds import child_seed
from .automatic import Automatic
from .backend import Simulator, checked_shots
from .segments import Segment, ShotGroups
from .sparse import Sparse


@dataclass(kw_only=True, repr=False)
class FibreLinks(Sparse):
    """Only the sparse sampler can give each shot a noise of its own. With perfect memories any simulator will do."""

    model: FibreModel
    plain: Simulator | None = None
    """The one that was chosen for a run with perfect memories."""

    def __post_init__(self) -> None:
        self.noise = self.model.noise

    def __repr__(self) -> str:
        return f"<Fibre links: {self.model}>"

    @property
    def name(self) -> str:
        return f"fibre links ({self.model})"

    @property
    def _has_other_noise(self) -> bool:
        return self.model.has_decay

    def scripts(self, parts: Sequence[CompiledProtocol], most_terms: int = MOST_TERMS) -> list[CompiledSampler]:
        """One sampler for each shape among the circuits."""
        return self.samplers(parts, most_terms)

    def exact_noise(self) -> LinkNoise:
        if self.model.has_decay:
            raise InputError(
                "Memories that decay have no exact result here, since all qubits of a shot wait the same random times. "
                "Sample them with run, run_stages or error_rates, or leave out t1 and t2."
            )
        return self.model.noise

    def warn_of_idle_noise(self) -> None:
        """Links that carry no qubit still take their time."""

    def ready_for(self, program: Compiled[R], shots: int) -> tuple[Simulator, Compiled[R]]:
        self.model.fibres(program.network)  # A missing length shows before the compiling.
        if self.model.has_decay:
            return self, self.runnable(program)
        plain, runnable = Automatic(options=self.options, noise=self.noise).ready_for(program, shots)
        return replace(self, plain=plain), runnable

    def clock_for(self, program: Compiled | Setup, shots: int, seed: int) -> Clock:
        self.model.relaxations(program.network)
        return Clock(Timetable(self.model, program.network), shots, np.random.default_rng(child_seed(seed, 3)))

    def sample(self, program: Compiled, shots: int, seed: int) -> Samples:
        shots = checked_shots(shots)
        (self.plain or self).check_ready_for(program, shots)
        clock = self.clock_for(program, shots, seed)
        everyone = np.arange(shots)
        clock.add(loads_of(program.parts), everyone)
        seconds = clock.waited(range(1, 1 + program.round_count), everyone)
        return self.sample_by(clock, 0, program, everyone, seed)._replace(seconds=float(seconds.mean()))

    def sample_by(self, clock: Clock, rounds_before: int, program: Compiled, shots: Integers, seed: int) -> Samples:
        """These shots of the clock, which already has all sends of the program's rounds."""
        if self.plain:
            bits: Sequence[Bits] = replace(self.plain, noise=self.noise).measure(program, len(shots), seed)
        else:
            bits = self.measure(
                program,
                len(shots),
                seed,
                lambda rounds: clock.waited(range(rounds.start + rounds_before, rounds.stop + rounds_before), shots),
            )
        return self.checked_samples(program, bits, len(shots), seed)

    def listings(self, parts: Sequence[CompiledProtocol]) -> list[Listing]:
        if not self.model.has_decay or not parts:
            return super().listings(parts)
        written, relaxations = list(map(_as_written, parts)), self.model.relaxations(parts[0].network)
        listings, decaying = super().listings(written), dict[object, list[Action]]()
        for at, (part, listing) in enumerate(zip(written, listings, strict=True)):
            layout = part.layout
            if (key := (id(listing.template), layout.round_ends)) not in decaying:
                added = Memory(relaxations).added_to(
                    listing.template, layout.rounds_of_instructions, layout.qubit_owners
                )
                decaying[key] = list(added)
            listings[at] = replace(listing, template=decaying[key])
        return listings

    def advanced_by(
        self, clock: Clock, rounds_before: int, crowd: ShotGroups, segment: Segment, generator: np.random.Generator
    ) -> ShotGroups:
        memory = Memory(self.model.relaxations(segment.network), crowd.stored)
        rounds = [rounds_before + number for number in segment.rounds]
        actions = list(memory.added_to(segment.actions(self.noise), rounds, segment.sites.qubit_owners))
        return self.after(actions, crowd, segment, generator, clock.waited)._replace(stored=memory.stored)


def _as_written(part: CompiledProtocol) -> CompiledProtocol:
    """A qubit lives for as long as the program says, whatever the compiler has moved."""
    if (written := part.as_written()) is None:
        raise InputError(
            "A circuit that was loaded or edited does not show how long its program holds each qubit. "
            "Compile it afresh, or leave out t1 and t2."
        )
    return written


def fibre_links(
    *,
    km: Setting | None = None,
    fidelity: Setting = 1.0,
    efficiency: Setting = 1.0,
    db_per_km: Setting = 0.2,
    attempt_seconds: Setting | None = None,
    t1: Setting | None = None,
    t2: Setting | None = None,
) -> FibreLinks:
    """A simulator in which each send waits for an entangled pair, and qubits decay meanwhile. Pass it as a `backend`.

    This is a model, and nothing in it was measured on a fibre. Each parameter is one number, or a mapping in which what
    is left out has the default. Its keys are pairs of names, for both directions, or some of `network.links`; for `t1`
    and `t2` they are parties.

    Args:
        km: The length of a link. The default is the network's `lengths`.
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
        fidelity=fidelity,
        efficiency=efficiency,
        db_per_km=db_per_km,
        attempt_seconds=attempt_seconds,
        t1=t1,
        t2=t2,
    )
    return FibreLinks(model=model)


def checked_links(links: FibreLinks) -> FibreLinks:
    if not isinstance(links, FibreLinks):
        raise InputError(f"links= takes what fibre_links gives, not {type(links).__name__}.")
    return links
