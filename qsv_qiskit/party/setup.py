"""A protocol with the network and the inputs on which it is to run."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace

from ..network.model import Network
from ..support.limits import whole_number
from ..support.workers import rare_collections
from .actor import Actor
from .api import Party, PartyProgram, Ports
from .asynchronous import run_asynchronously
from .audit.auditor import Audit, PassedRecords, spelled_by
from .audit.program_snapshot import ProgramSnapshot
from .bits import no_text
from .host import Host, Shared, Wire
from .inbox import explain_missing_message
from .lockstep import Finished, Observer, Service, run_lockstep
from .messages import own_copy
from .names import Names
from .preshared import Preshared
from .requests import Caller, Copy


@dataclass(frozen=True)
class Setup:
    programs: Sequence[PartyProgram]
    """Each party's own."""
    network: Network
    inputs: tuple[object, ...]
    bound: int
    shared: Sequence[Mapping[str, Shared]] = field(default=(), repr=False)
    preshared: Preshared | None = None
    notes: tuple[str, ...] = ()
    """How it departs from the anonymous model, for every result to say."""
    settings: Sequence[Sequence[object]] = field(default=(), repr=False)
    """For each party, the settings of its tunable gates in all circuits that share this program."""
    caller: Caller | None = field(default=None, repr=False)
    """If this runs as a stage, or as a row of a table."""
    snapshot: ProgramSnapshot = field(default_factory=ProgramSnapshot, repr=False)
    """For running it again, when the user may have changed its variables. Without it nothing is audited."""
    has_roles: bool = False
    """Whether the parties may know their names."""

    @property
    def name(self) -> str:
        names = {getattr(program, "__name__", "protocol") for program in self.programs}
        return names.pop() if len(names) == 1 else "protocol"

    def shared_with(self, party: int) -> Mapping[str, Shared]:
        return self.shared[party] if self.shared else {}

    def copied(self, copy: Copy) -> "Setup":
        shared = [{name: Shared(copy(each.value), each.rounds) for name, each in own.items()} for own in self.shared]
        programs, inputs, settings = copy(self.programs), copy(self.inputs), copy(self.settings)
        return replace(self, programs=programs, inputs=inputs, shared=shared, settings=settings)

    def settings_of(self, party: int) -> Sequence[object]:
        return self.settings[party] if self.settings else ()

    def party(self, index: int, host: Host) -> Party:
        if self.preshared:
            host.preshared = tuple(Wire("preshared") for _ in range(self.preshared.share))
        names = Names.of(self.network, index) if self.has_roles else None
        ports = Ports(len(self.network.outgoing[index]), self.network.reply_ports[index], names)
        return Party(own_copy(self.inputs[index]), self.bound, ports, host)

    @rare_collections()
    def run(
        self,
        hosts: Sequence[Host] | None = None,
        observer: Observer | None = None,
        service: Service | None = None,
        *,
        delay_seed: int | None = None,
        audited: bool = False,
        passed: PassedRecords | None = None,
    ) -> Finished:
        """Pass the parties' messages: in lockstep, or over asynchronous links if there is a seed for their delays.

        Without `hosts` the program is classical. The first run of a user's program should be `audited`. Runs along
        other branches of one program share what has `passed` that audit.
        """
        hosts = hosts or [Host(self.shared_with(party)) for party in range(self.network.size)]
        audit = (
            Audit.of(self.programs, self.inputs, self.caller, passed) if audited and self.snapshot.is_users else None
        )
        cast = Actor if audit is None else audit.witness
        actors = [cast(self.party(index, host), self.programs[index]) for index, host in enumerate(hosts)]
        watching = nullcontext() if audit is None else audit.watching()
        with self._explaining_missing_messages(hosts), spelled_by(no_text), watching:
            if delay_seed is None:
                return run_lockstep(self.network, actors, observer, service or Service())
            seed = whole_number(delay_seed, "The delay seed", 0)
            return run_asynchronously(self.network, actors, seed, observer, service or Service())

    @contextmanager
    def _explaining_missing_messages(self, hosts: Sequence[Host]) -> Iterator[None]:
        try:
            yield
        except KeyError as error:
            for name, links, host in zip(self.network.names, self.network.incoming, hosts, strict=True):
                if host.has_failed:
                    explain_missing_message(error, name, range(1, len(links) + 1), host.round)
            raise
