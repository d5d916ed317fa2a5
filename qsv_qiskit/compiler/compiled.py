"""A protocol compiled for one network and input: one or more circuits that run side by side."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, Generic, Self

from qiskit.circuit import QuantumCircuit
from typing_extensions import TypeVar

from ..network.model import Network
from ..party.traffic import Tally
from ..results.decoder import Bits, Decoder, Outputs, bits_from_keys, key_from_bits
from ..results.runs import ProtocolResult, RunResult, Samples, counts_of, distinct
from ..simulation.actions import CallChange, Change, GateChange, Listing
from ..simulation.parsing import CircuitParser, needs_table
from ..support.display import Displayable, Summary, Table, counted
from ..support.errors import InputError
from ..support.progress import track
from ..support.storage import Document
from ..support.values import OutputRecord
from .compilation import Compilation, Loaded
from .emit import circuit_like
from .layout import Layout
from .lower import Template
from .replay import Replay

R = TypeVar("R", bound=RunResult, covariant=True, default=RunResult)


@dataclass(frozen=True, eq=False, repr=False)
class Compiled(Displayable, Generic[R]):
    """All that running, verifying and storing need. A shot of it is one shot of each of its `parts`.

    Running it gives an `R`.
    """

    network: Network

    @property
    def parts(self) -> Sequence["CompiledProtocol"]:
        raise NotImplementedError

    @property
    def compilations(self) -> list[Compilation]:
        """That of each part. A program from files has none."""
        return [part.compilation for part in self.parts if isinstance(part.compilation, Compilation)]

    @property
    def round_count(self) -> int:
        return max((part.compilation.rounds for part in self.parts), default=0)

    def own_inputs(self) -> Outputs:
        for compilation in self.compilations:
            return compilation.setup.inputs
        raise InputError(
            "These circuits are from files, which do not hold their inputs. Use a function of the outputs alone."
        )

    def result_of(self, samples: Samples) -> R:
        raise NotImplementedError

    def add_to_manifest(self, manifest: Document) -> None:
        """Write what this kind of program has besides its circuits."""

    def outputs_of(self, samples: Sequence[Bits], shots: int) -> list[Outputs]:
        """The parties' outputs in each shot, from each part's measured bits."""
        raise NotImplementedError

    def outputs_by_messages(self, shot: Sequence[Bits], delay_seed: int | None) -> Outputs:
        """The same for one shot, by passing all the messages again."""
        raise NotImplementedError

    def check_with_plain_values(self, shot: Sequence[Bits]) -> None:
        """Refuse a program that does or returns something else when its measurements give these values at once."""
        raise NotImplementedError

    def tally(self, shot: Sequence[Bits] | None = None) -> Tally:
        """The cost of one shot, or over all outcomes."""
        raise NotImplementedError

    @property
    def variant(self) -> str | None:
        """Which of several forms of one protocol this is, if it has several."""
        return None

    def check(self) -> None:
        """Compile all that can fail."""
        for part in track(self.parts, "Compiling", len(self.parts)):
            _ = part.template

    @property
    def has_calls(self) -> bool:
        """Whether its circuits call a classical function, where others have its table."""
        return any(part.compilation.has_calls for part in self.parts)

    def table_error(self) -> InputError:
        """For a tool that cannot follow its calls."""
        return needs_table()

    def for_sampler(self) -> Self:
        """The same program with calls, if its tables would take long."""
        return self

    def preview(self) -> "CompiledProtocol | None":
        """If compiling was put off: a sketch of the first circuit, which is as large but takes far less time."""
        for first in self.parts[:1]:
            if isinstance(first.compilation, Compilation) and not (
                first.compilation.has_calls or first.compilation.is_traced
            ):
                return replace(first, compilation=first.compilation.sketch, circuit=None)
        return None

    def description(self) -> list[str]:
        """What every result of this program should say about it."""
        return []

    def advice(self) -> str:
        """How to make it smaller."""
        return "Use a smaller network, or fewer qubits."


def protocol_result(program: Compiled, samples: Samples) -> ProtocolResult:
    outputs = program.outputs_of(samples.bits, samples.shots)
    return ProtocolResult(
        network=program.network,
        backend=samples.backend,
        noisy=samples.noisy,
        seed=samples.seed,
        cost=program.tally(samples.first_shot),
        outputs=dict(zip(program.network.names, outputs[0], strict=True)),
        counts=counts_of(distinct(outputs)),
        notes=tuple(program.description()),
        seconds=samples.seconds,
        _keys=tuple(map(key_from_bits, samples.first_shot)),
    )


def shot_of(program: Compiled, keys: Sequence[str]) -> list[Bits]:
    """Each part's measured bits, from a result's `first_shot`."""
    return [part.shot_of(key) for key, part in zip(keys, program.parts, strict=True)]


def checked_program(program: Compiled[R], one_branch_will_do: bool = False, calls_will_do: bool = False) -> Compiled[R]:
    if not isinstance(program, Compiled):
        raise InputError(f"Expected a compiled program, not {type(program).__name__}. Call compile_protocol first.")
    if not one_branch_will_do and any(part.compilation.recorded for part in program.parts):
        raise InputError(
            "These circuits are of one branch of a run, and would be wrong in others. Draw and count them, and "
            "pass the party program itself to run_stages, distribution or verify."
        )
    if not calls_will_do and program.has_calls:
        raise program.table_error()
    return program


@dataclass(frozen=True, eq=False, repr=False)
class CompiledProtocol(Compiled[ProtocolResult]):
    """One circuit, with what is needed to turn its measured bits into each party's output.

    `compile_protocol` makes it.

    Example:
        >>> compiled = qsv.compile_protocol(qsv.coin_flip, "ring:2", "10")
        >>> compiled.circuit.num_qubits
        1
    """

    compilation: Compilation | Loaded
    first_name: str
    """The name that its circuit is given."""
    setting: int = 0
    """Which of the circuits of its compilation it is."""
    label: Hashable = None
    """Its label among circuits that run side by side."""
    circuit: QuantumCircuit = cached_property(lambda self: self.unkept_circuit())
    """Party i's registers are named p<i>_…; a send is a swap labelled "send"."""
    _gives_records: ClassVar[bool] = False
    """Whether each party's output is a dict that could be taken for its verdict, and so must have no truth value."""

    def __post_init__(self) -> None:
        # The circuit is a field, so that `dataclasses.replace` keeps one that was loaded or edited.
        if isinstance(self.circuit, cached_property | None):
            del self.__dict__["circuit"]

    def unkept_circuit(self) -> QuantumCircuit:
        """For a look at each of many circuits, which together might not fit in memory."""
        return self.circuit if self.is_built else self.template.circuit(self.first_name, self.setting)

    @cached_property
    def rounds(self) -> list[QuantumCircuit]:
        """A circuit for each round, and one more if gates follow the last. They compose to `circuit`."""
        spans = enumerate(pairwise((0, *self.layout.round_ends)), 1)
        return [circuit_like(self.circuit, self.circuit.data[start:end], f"round_{at}") for at, (start, end) in spans]

    def as_written(self) -> "CompiledProtocol | None":
        """With no operation moved to save qubits, and with the same clbits. None if it was loaded or edited."""
        if not isinstance(self.compilation, Compilation) or not self.is_as_compiled:
            return None
        return replace(self, compilation=self.compilation.as_written, circuit=None)

    def rounds_compose(self) -> bool:
        """Whether `rounds` make up `circuit`. After an edit to either they do not."""
        if "rounds" not in self.__dict__:
            return len(self.outline.data) == self.layout.round_ends[-1]
        in_rounds = [instruction for circuit in self.rounds for instruction in circuit.data]
        return len(in_rounds) == self.layout.round_ends[-1] and in_rounds == list(self.circuit.data)

    def decode(self, key: str) -> Outputs:
        """Each party's output, from a key of Aer's `get_counts()`."""
        return self.decoder.decode(self.shot_of(key)[None])[0]

    def replay(self, key: str, delay_seed: int | None = None) -> Replay:
        """Pass the parties' messages for one shot: their `outputs`, the `cost` and the `messages`.

        With `delay_seed` the links are asynchronous, with random delays from that seed.
        """
        replayed = self.compilation.replay(self.shot_of(key), delay_seed)
        if self._gives_records:
            return replayed._replace(outputs=tuple(map(OutputRecord, replayed.outputs)))
        return replayed

    def shot_of(self, key: str) -> Bits:
        return bits_from_keys([key], self.num_clbits)[0]

    @property
    def template(self) -> Template:
        return self.compilation.template

    @property
    def layout(self) -> Layout:
        return self.template.layout

    @cached_property
    def decoder(self) -> Decoder:
        plain = self.template.decoder
        return Decoder(plain.logic, tuple(map(OutputRecord, plain.outputs))) if self._gives_records else plain

    @property
    def is_built(self) -> bool:
        """Whether its circuit exists, so that someone may have edited it."""
        return "circuit" in self.__dict__

    @property
    def is_as_compiled(self) -> bool:
        return not self.is_built or self.circuit == self.template.circuit(self.first_name, self.setting)

    @property
    def name(self) -> str:
        return self.circuit.name if self.is_built else self.first_name

    @property
    def outline(self) -> QuantumCircuit:
        """A circuit with this one's registers and length, without building it."""
        return self.circuit if self.is_built else self.template.outline

    @property
    def num_clbits(self) -> int:
        return self.outline.num_clbits

    @property
    def parts(self) -> Sequence["CompiledProtocol"]:
        return [self]

    def result_of(self, samples: Samples) -> ProtocolResult:
        return protocol_result(self, samples)

    def outputs_of(self, samples: Sequence[Bits], shots: int) -> list[Outputs]:
        return self.decoder.decode(samples[0])

    def outputs_by_messages(self, shot: Sequence[Bits], delay_seed: int | None) -> Outputs:
        return self.compilation.replay(shot[0], delay_seed).outputs

    def check_with_plain_values(self, shot: Sequence[Bits]) -> None:
        for compilation in self.compilations:
            compilation.rerun(shot[0])

    def tally(self, shot: Sequence[Bits] | None = None) -> Tally:
        return self.compilation.tally(None if shot is None else shot[0])

    def description(self) -> list[str]:
        return list(self.layout.notes)

    def label_text(self) -> str:
        return str(self.label)

    def title(self) -> str:
        return "Protocol" + f" {self.name}" * (self.name != "protocol")

    def _size(self) -> str:
        return (
            f"{counted(self.compilation.rounds, 'round')}, {counted(self.outline.num_qubits, 'qubit')}, "
            f"{counted(len(self.outline.data), 'operation')}"
        )

    def __repr__(self) -> str:
        return f"<{self.title()}: {self._size()}>"

    def summary(self) -> Summary:
        qubits, clbits = Counter(self.layout.qubit_owners), Counter(self.layout.clbit_owners)
        rows = [(name, f"p{party}_…", qubits[party], clbits[party]) for party, name in enumerate(self.network.names)]
        table = Table(("party", "registers", "qubits", "clbits"), rows)
        return Summary(self.title(), [self._size(), *self.description()], [table])


def parse_circuits(parts: Sequence[CompiledProtocol], with_calls: bool = False) -> list[Listing]:
    """Each part's circuit as actions, with conditions in one table.

    A circuit that exists is read as it is, edits included. Of those that do not, the first of each outline is built
    and read, and the others differ from it in their tunable gates and their calls alone.
    """
    parser, listings = CircuitParser(with_calls=with_calls), []
    first: dict[int, Listing] = {}
    for part in parts:
        if part.is_built:
            listings.append(parser.read(part.circuit))
        elif (key := id(part.template.outline)) not in first:
            listings.append(first.setdefault(key, parser.read(part.unkept_circuit())))
        else:
            gates = part.template.gates(part.setting)
            read = {
                key: GateChange(gate.name, parser.matrix_of(gate))
                for key, gate in {id(g): g for g in gates.values()}.items()
            }
            changes: dict[int, Change] = {position: read[id(gate)] for position, gate in gates.items()}
            changes |= {position: CallChange(call) for position, call in part.template.calls.items()}
            listings.append(Listing(first[key].template, parser.logic, changes))
    return listings
