"""A protocol with the network and the inputs on which it is to run."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace

from ..network.model import Network
from ..network.wiring import Link
from ..support.errors import InputError
from ..support.limits import whole_number
from ..support.workers import rare_collections
from .actor import Actor
from .api import Party, PartyProgram, Ports
from .asynchronous import run_asynchronously
from .audit.auditor import Audit, PassedRecords, spelled_by
from .audit.program_snapshot import ProgramSnapshot
from .bits import placeholder_text
from .break_offs import breaking_off
from .faults import Faults, disturbs_messages, note_on
from .host import Host, Shared, Wire
from .inbox import explain_missing_message
from .injection import NOT_WITH_DELAYS, Injector
from .lockstep import Finished, Observer, Service, run_lockstep
from .messages import own_copy
from .names import Names
from .preshared import INPUT, PRESHARED, InitialQubits
from .requests import Caller, Copy
from .transcript import Transcripts, Watch


@dataclass(frozen=True)
class Setup:
    """All that is needed to run a protocol: each party's program and input, the network and the bound."""

    programs: Sequence[PartyProgram]
    """The program of each party."""
    network: Network
    inputs: tuple[object, ...]
    bound: int
    """The upper bound N on the number of parties, which all of them know."""
    shared: Sequence[Mapping[str, Shared]] = field(default=(), repr=False)
    """For each party, its outputs of the shared programs of a `SideBySide`, by name. Empty if there are none."""
    initial_qubits: InitialQubits | None = None
    """The state that is shared in advance, and the input qubits."""
    notes: tuple[str, ...] = ()
    """How it departs from the anonymous model, for every result to say."""
    settings: Sequence[Sequence[object]] = field(default=(), repr=False)
    """For each party, the settings of its tunable gates in all circuits that share this program."""
    caller: Caller | None = field(default=None, repr=False)
    """The parties that asked for this run, if it is a stage or a row of a classical sub-protocol's table."""
    snapshot: ProgramSnapshot = field(default_factory=ProgramSnapshot, repr=False)
    """The variables of a user's program as they were, to run it again after they may have changed. Without a snapshot
    nothing is audited."""
    has_roles: bool = False
    """Whether the parties may know their names."""
    watch: Watch | None = None
    """With one, a run gives what a coalition has seen in place of the outputs."""
    faults: Injector | None = None
    """The crashes and the lost messages of its runs. It is None unless the user has passed `faults=`."""
    implicit_prefix: str = ""
    """If the program only runs a user's `SideBySide` as its one stage: the path of that stage, which `force=` omits."""

    @property
    def name(self) -> str:
        """The name of the function that all parties run, or "protocol" if they have no one name."""
        names = {getattr(program, "__name__", "protocol") for program in self.programs}
        return names.pop() if len(names) == 1 else "protocol"

    def under(self, pattern: Faults | None) -> "Setup":
        """The same setup with this pattern of faults, and with the notes that say so."""
        if pattern is None:
            return self
        notes = list(self.notes)
        if self.bound < self.network.size:
            notes.append(f"The bound {self.bound} is too low: there are {self.network.size} parties.")
        if disturbs_messages(pattern):
            notes.append(note_on(pattern))
        return replace(self, faults=Injector.of(pattern, self.network), notes=tuple(dict.fromkeys(notes)))

    def inner_faults(self, rounds_before: int = 0) -> Injector | None:
        """The faults of a sub-protocol that counts its own rounds from 1, and starts after so many of this run."""
        return None if self.faults is None else self.faults.after(rounds_before).inner()

    @property
    def is_disturbed(self) -> bool:
        """Whether a party may crash in its runs, or a message be lost."""
        return self.faults is not None and self.faults.disturbs_messages

    def shared_with(self, party: int) -> Mapping[str, Shared]:
        """This party's outputs of the shared programs, by name."""
        return self.shared[party] if self.shared else {}

    def copied(self, copy: Copy) -> "Setup":
        """The same setup, with a copy of everything in it that comes from the user's code."""
        shared = [
            {name: Shared(copy(output.value), output.rounds) for name, output in outputs.items()}
            for outputs in self.shared
        ]
        return replace(
            self,
            shared=shared,
            programs=copy(self.programs),
            inputs=copy(self.inputs),
            settings=copy(self.settings),
        )

    def settings_of(self, party: int) -> Sequence[object]:
        """The settings of this party's tunable gates, one for each circuit that shares the program."""
        return self.settings[party] if self.settings else ()

    def party(self, index: int, host: Host) -> Party:
        """Make the `Party` with this index, on the given host. The host gets the party's initial qubits."""
        if self.initial_qubits:
            host.preshared = tuple(Wire(PRESHARED) for _ in self.initial_qubits.indices_of(index, PRESHARED))
            host.input_qubits = tuple(Wire(INPUT) for _ in self.initial_qubits.indices_of(index, INPUT))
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

        Without `hosts` the program is classical. The `observer` is told of each message, and the `service` answers
        the parties' requests. The first run of a user's program should be `audited`, which refuses it if its parties
        share anything but messages. Runs along other branches of one program share what has `passed` that audit.
        """
        if not hosts:
            hosts = [Host(self.shared_with(party)) for party in range(self.network.size)]
        audit = None
        if audited and self.snapshot.is_users:
            audit = Audit.of(self.programs, self.inputs, self.caller, passed)
        make_actor = Actor if audit is None else audit.witness
        actors = [make_actor(self.party(index, host), self.programs[index]) for index, host in enumerate(hosts)]
        auditing = nullcontext() if audit is None else audit.watching()
        under_faults = nullcontext() if self.faults is None else breaking_off(self.faults, self.bound, hosts)
        with self._explaining_missing_messages(hosts), spelled_by(placeholder_text), auditing, under_faults:
            if self.watch is not None:
                return self._run_watched(self.watch, actors, observer, service or Service())
            if delay_seed is None:
                return run_lockstep(self.network, actors, observer, service or Service(), faults=self.faults)
            if self.is_disturbed:
                raise InputError(NOT_WITH_DELAYS)
            seed = whole_number(delay_seed, "The delay seed", 0)
            return run_asynchronously(self.network, actors, seed, observer, service or Service())

    def _run_watched(
        self, watch: Watch, actors: Sequence[Actor], observer: Observer | None, service: Service
    ) -> Finished:
        """Run the parties in lockstep up to the watch's last round, and give what its members have seen."""
        transcripts = Transcripts(watch)
        for member, transcript in transcripts.of_member.items():
            party = actors[member].party
            actors[member].host.transcript = transcript
            transcript.note_new_qubits(0, (*party.preshared, *party.input_qubits))

        def observe(round_number: int, link: Link, message: object) -> None:
            transcripts.note_message(round_number, link, message)
            if observer is not None:
                observer(round_number, link, message)

        outputs, rounds = run_lockstep(self.network, actors, observe, service, watch.last_round)
        return Finished(transcripts.as_outputs(outputs), rounds)

    @contextmanager
    def _explaining_missing_messages(self, hosts: Sequence[Host]) -> Iterator[None]:
        """Let a KeyError that leaves a party's program say who missed which message, if it came from an inbox."""
        try:
            yield
        except KeyError as error:
            for name, links, host in zip(self.network.names, self.network.incoming, hosts, strict=True):
                if host.has_failed:
                    in_ports = range(1, len(links) + 1)
                    explain_missing_message(error, name, in_ports, host.round)
            raise
