"""A protocol with the network and the inputs on which it is to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..network.model import Network
from ..support.limits import whole_number
from ..support.workers import rare_collections
from .actor import Actor
from .api import Party, PartyProgram, Ports
from .asynchronous import run_asynchronously
from .audit import Audit
from .lab import Lab, Shared, Wire
from .lockstep import Finished, Observer, Service, run_lockstep
from .messages import own_copy
from .preshared import Preshared


@dataclass(frozen=True)
class Setup:
    program: PartyProgram | tuple[PartyProgram, ...]
    """One for all parties, or one for each."""
    network: Network
    inputs: tuple[object, ...]
    bound: int
    shared: Sequence[Mapping[str, Shared]] = field(default=(), repr=False)
    preshared: Preshared | None = None
    notes: tuple[str, ...] = ()
    """How it departs from the anonymous model, for every result to say."""

    @property
    def name(self) -> str:
        names = {getattr(program, "__name__", "protocol") for program in self.programs}
        return names.pop() if len(names) == 1 else "protocol"

    @cached_property
    def programs(self) -> tuple[PartyProgram, ...]:
        return self.program if isinstance(self.program, tuple) else (self.program,) * self.network.size

    def shared_with(self, party: int) -> Mapping[str, Shared]:
        return self.shared[party] if self.shared else {}

    def party(self, index: int, lab: Lab) -> Party:
        if self.preshared:
            lab.preshared = tuple(Wire("preshared") for _ in range(self.preshared.share))
        ports = Ports(len(self.network.outgoing[index]), self.network.reply_ports[index])
        return Party(own_copy(self.inputs[index]), self.bound, ports, lab)

    @rare_collections()
    def run(
        self,
        labs: Sequence[Lab] | None = None,
        observer: Observer | None = None,
        service: Service | None = None,
        *,
        delay_seed: int | None = None,
        audited: bool = False,
    ) -> Finished:
        """Pass the parties' messages: in lockstep, or over asynchronous links if there is a seed for their delays.

        Without `labs` the program is classical. The first run of a user's program should be `audited`.
        """
        labs = labs or [Lab(self.shared_with(party)) for party in range(self.network.size)]
        audit = Audit.of(self.programs, self.inputs) if audited else None
        cast = Actor if audit is None else audit.witness
        actors = [cast(self.party(index, lab), self.programs[index]) for index, lab in enumerate(labs)]
        if delay_seed is None:
            finished = run_lockstep(self.network, actors, observer, service or Service())
        else:
            seed = whole_number(delay_seed, "The delay seed", 0)
            finished = run_asynchronously(self.network, actors, seed, observer, service or Service())
        if audit is not None:
            audit.conclude(self.party)
        return finished
