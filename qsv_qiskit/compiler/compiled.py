"""A protocol compiled for one network and input: one or more circuits that run side by side.

`Compiled` is the base of all kinds of compiled program, and `CompiledProtocol` is the kind that is one circuit. Each
circuit of a program is one of its *parts*, and is itself a `CompiledProtocol`. A shot of a program is one shot of each
of its parts, so its measured bits come as a sequence with an array for each part.

A part's `compilation` makes its circuit lazily, in the form of a *template*: an *outline* of the circuit, with gaps for
the gates that differ between parts. A function given to `party.classical` is in a circuit either as a *table* of all
its values, written into the gates' conditions, or as a *call*: an instruction that only the sparse simulator can run.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar, Generic, Self, overload

import numpy as np
from qiskit.circuit import QuantumCircuit
from typing_extensions import TypeVar

from ..network.model import Network
from ..party.traffic import Tally
from ..results.decoder import Bits, Decoder, Outputs, bits_from_keys, key_from_bits
from ..results.own_sampler import marked, samples_of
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

if TYPE_CHECKING:
    from qiskit.primitives import PrimitiveResult

R = TypeVar("R", bound=RunResult, covariant=True, default=RunResult)
"""The type of the result that running a program gives."""


@dataclass(frozen=True, eq=False, repr=False)
class Compiled(Displayable, Generic[R]):
    """Any protocol compiled for one network and input: one or more circuits, and how to decode their measured bits.

    It is the base of `CompiledProtocol` and `Program`, and the type that `run`, `verify` and `export` take. Its `parts`
    are its circuits, which run side by side. Running a `Compiled[R]` gives an `R`, such as a `ProtocolResult`.

    `compile_protocol` and `compile_solitude` make it.

    Example:
        >>> one = qsv.compile_protocol(qsv.coin_flip, "ring:2", "10")
        >>> several = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> [len(compiled.parts) for compiled in (one, several)]
        [1, 2]
    """

    network: Network
    """The network for which it was compiled."""

    @property
    def parts(self) -> Sequence["CompiledProtocol"]:
        """Its circuits, each with its own decoder."""
        raise NotImplementedError

    @property
    def circuits(self) -> list[QuantumCircuit]:
        """A copy of each circuit that measures something, to transpile and give to a Sampler of your own.

        The `metadata` of each says which circuit it is, so that `decode` can tell whose bits it has been given.
        """
        return [marked(part.circuit, part.circuit) for part in checked_program(self).parts if part.num_clbits]

    def decode(self, result: "PrimitiveResult") -> R:
        """Decode what a `SamplerV2` gave for this program's `circuits`, or for those of its `plan`.

        It returns what `run` does. The circuits may have been transpiled, and run in any order. For several jobs, pass
        a list of their results. It raises InputError if the results are of other circuits.
        """
        parts = checked_program(self).parts
        circuits = [part.circuit for part in parts]
        measured_clbits = [part.layout.measured for part in parts]
        return self.result_of(samples_of(result, circuits, measured_clbits))

    @property
    def compilations(self) -> list[Compilation]:
        """The compilation of each part. A program that was read from files has none."""
        return [part.compilation for part in self.parts if isinstance(part.compilation, Compilation)]

    @property
    def round_count(self) -> int:
        """The number of rounds of the longest part."""
        return max((part.compilation.rounds for part in self.parts), default=0)

    @property
    def variant(self) -> str | None:
        """Which of several forms of one protocol this is, if it has several."""
        return None

    @property
    def has_calls(self) -> bool:
        """Whether its circuits call a classical function, where others have its table."""
        return any(part.compilation.has_calls for part in self.parts)

    def own_inputs(self) -> Outputs:
        """Return the input of each party for which it was compiled."""
        compilations = self.compilations
        if not compilations:
            raise InputError(
                "These circuits are from files, which do not hold their inputs. Use a function of the outputs alone."
            )
        return compilations[0].setup.inputs

    def result_of(self, samples: Samples) -> R:
        """Decode the measured bits of a run into its result."""
        raise NotImplementedError

    def add_to_manifest(self, manifest: Document) -> None:
        """Add to the JSON manifest of an export what this kind of program has besides its circuits."""

    def outputs_of(self, samples: Sequence[Bits], shots: int) -> list[Outputs]:
        """Return the parties' outputs in each shot, from each part's measured bits."""
        raise NotImplementedError

    def outputs_by_messages(self, shot: Sequence[Bits], delay_seed: int | None) -> Outputs:
        """Return the parties' outputs in one shot by running them again; with `delay_seed`, over delayed links."""
        raise NotImplementedError

    def check_with_plain_values(self, shot: Sequence[Bits]) -> None:
        """Run the program with this shot's outcomes as plain bits, and refuse it if it departs from its circuits."""
        raise NotImplementedError

    def tally(self, shot: Sequence[Bits] | None = None) -> Tally:
        """Return the rounds, qubits and bits that one shot takes; or, without a shot, the most that any can take."""
        raise NotImplementedError

    def check(self) -> None:
        """Compile every part, unless that is done, so that any fault shows at once."""
        for part in track(self.parts, "Compiling", len(self.parts)):
            _ = part.template  # Reading it builds it.

    def table_error(self) -> InputError:
        """Return the error to raise when a tool needs tables, and this program has calls in their place."""
        return needs_table()

    def for_sampler(self) -> Self:
        """Return the form of this program that the sparse simulator can start on soonest.

        A circuit holds each classical function as a table of all its values, which can take minutes to work out. The
        sparse simulator needs no table, since it can call the function on just the values that its shots meet. So the
        paper variant of solitude verification, on all but small networks, returns a twin that has such calls in place
        of its tables. The twin's outputs have the same distribution, but it cannot be exported or run on a device.
        Any other program returns itself. `run` does this for you.
        """
        return self

    def preview(self) -> "CompiledProtocol | None":
        """Return a sketch of the first circuit, which is as large but takes far less time, since it has no tables.

        It returns None where no time can be saved: the circuit is from files, has calls, or its program has been run.
        """
        if not self.parts:
            return None
        first = self.parts[0]
        compilation = first.compilation
        if not isinstance(compilation, Compilation):
            return None
        if compilation.has_calls or compilation.is_traced:
            return None
        return replace(first, compilation=compilation.sketch, circuit=None)

    def description(self) -> list[str]:
        """Return the sentences that every result of this program should say about it."""
        return []

    def advice(self) -> str:
        """Return a sentence on how to make the program smaller, for the error when it does not fit."""
        return "Use a smaller network, or fewer qubits."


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
    """What makes its circuit; a `Loaded` if the circuit was read from files. The `network` field is inherited."""
    first_name: str
    """The name that its circuit is given when it is built."""
    setting: int = 0
    """The index of its setting, among the circuits that share its compilation and differ in their tunable gates."""
    label: Hashable = None
    """Its label among circuits that run side by side."""
    circuit: QuantumCircuit = cached_property(lambda self: self.unkept_circuit())
    """The Qiskit circuit. Party i's registers are named p<i>_…, and a send is a swap labelled "send"."""
    _gives_records: ClassVar[bool] = False
    """Whether each party's output is a dict that could be taken for its verdict, and so must have no truth value."""

    def __post_init__(self) -> None:
        # `circuit` is a field, so that `dataclasses.replace` keeps one that was loaded or edited. Its default is the
        # cached property itself. If that or None was stored, it is removed, and the circuit is built when first read.
        if isinstance(self.circuit, cached_property | None):
            del self.__dict__["circuit"]

    @property
    def template(self) -> Template:
        """The circuit's outline, layout and decoder. Reading it compiles the program, unless that is done."""
        return self.compilation.template

    @property
    def layout(self) -> Layout:
        """Which party owns each qubit and clbit, and where the rounds and steps lie."""
        return self.template.layout

    @cached_property
    def decoder(self) -> Decoder:
        """The parties' outputs as expressions in the circuit's clbits."""
        decoder = self.template.decoder
        if self._gives_records:
            return Decoder(decoder.logic, _as_records(decoder.outputs))
        return decoder

    @property
    def is_built(self) -> bool:
        """Whether its circuit exists, so that someone may have edited it."""
        return "circuit" in self.__dict__

    @property
    def is_as_compiled(self) -> bool:
        """Whether its circuit is still the one that the compiler gives."""
        if not self.is_built:
            return True
        fresh = self.template.circuit(self.first_name, self.setting)
        # Qiskit's == misses an edit made in place to an `if` block or a store, which the simulators do see.
        return self.circuit == fresh and _have_same_actions(self.circuit, fresh)

    @property
    def name(self) -> str:
        """The name of its circuit."""
        return self.circuit.name if self.is_built else self.first_name

    @property
    def outline(self) -> QuantumCircuit:
        """A circuit with this one's registers and length, which is at hand without building this one."""
        return self.circuit if self.is_built else self.template.outline

    @property
    def num_clbits(self) -> int:
        """How many clbits its circuit has."""
        return self.outline.num_clbits

    @property
    def parts(self) -> Sequence["CompiledProtocol"]:
        """A list of just this circuit."""
        return [self]

    def unkept_circuit(self) -> QuantumCircuit:
        """Return the circuit without caching it, for a look at many circuits that together might not fit in memory."""
        if self.is_built:
            return self.circuit
        return self.template.circuit(self.first_name, self.setting)

    @cached_property
    def rounds(self) -> list[QuantumCircuit]:
        """A circuit for each round, and one more if gates follow the last. They compose to `circuit`."""
        circuits = []
        for round_number, (start, end) in enumerate(pairwise((0, *self.layout.round_ends)), 1):
            circuits.append(circuit_like(self.circuit, self.circuit.data[start:end], f"round_{round_number}"))
        return circuits

    def rounds_compose(self) -> bool:
        """Whether `rounds` make up `circuit`. After an edit to either they do not."""
        compiled_length = self.layout.round_ends[-1]
        if "rounds" not in self.__dict__:  # They would be cut from the circuit, so only its length matters.
            return len(self.outline.data) == compiled_length
        instructions = [instruction for circuit in self.rounds for instruction in circuit.data]
        return len(instructions) == compiled_length and instructions == list(self.circuit.data)

    def as_written(self) -> "CompiledProtocol | None":
        """Return the same protocol with no operation moved to save qubits, and with the same clbits.

        If the circuit was read from files or edited, it cannot be compiled again, and this returns None.
        """
        if not isinstance(self.compilation, Compilation) or not self.is_as_compiled:
            return None
        return replace(self, compilation=self.compilation.as_written, circuit=None)

    def shot_of(self, key: str) -> Bits:
        """Return the value of each clbit, from a key of Aer's `get_counts()`."""
        return bits_from_keys([key], self.num_clbits)[0]

    @overload
    def decode(self, key: str) -> Outputs: ...
    @overload
    def decode(self, key: "PrimitiveResult") -> ProtocolResult: ...
    def decode(self, key: "str | PrimitiveResult") -> Outputs | ProtocolResult:
        """Each party's output, from a key of Aer's `get_counts()`. Or what `run` gives, from a Sampler's result."""
        if isinstance(key, str | int):
            return self._outputs_of_key(str(key))
        return super().decode(key)

    def _outputs_of_key(self, key: str) -> Outputs:
        return self.decoder.decode(self.shot_of(key)[np.newaxis])[0]

    def replay(self, key: str, delay_seed: int | None = None) -> Replay:
        """Pass the parties' messages for one shot: their `outputs`, the `cost` and the `messages`.

        With `delay_seed` the links are asynchronous, with random delays from that seed.
        """
        replayed = self.compilation.replay(self.shot_of(key), delay_seed)
        if self._gives_records:
            return replayed._replace(outputs=_as_records(replayed.outputs))
        return replayed

    def result_of(self, samples: Samples) -> ProtocolResult:
        """Decode the measured bits of a run into its result."""
        return protocol_result(self, samples)

    def outputs_of(self, samples: Sequence[Bits], shots: int) -> list[Outputs]:
        """Return the parties' outputs in each shot. `samples` has one array, since this is the only part."""
        return self.decoder.decode(samples[0])

    def outputs_by_messages(self, shot: Sequence[Bits], delay_seed: int | None) -> Outputs:
        """Return the parties' outputs in one shot, by running them again on its outcomes."""
        return self.compilation.replay(shot[0], delay_seed).outputs

    def check_with_plain_values(self, shot: Sequence[Bits]) -> None:
        """Refuse the program if it departs from its circuit on this shot. One from files has no program to check."""
        if isinstance(self.compilation, Compilation):
            self.compilation.rerun(shot[0])

    def tally(self, shot: Sequence[Bits] | None = None) -> Tally:
        """Return the cost of one shot; or, without a shot, the most that any can take."""
        return self.compilation.tally(None if shot is None else shot[0])

    def description(self) -> list[str]:
        """Return the sentences that say how the protocol departs from the anonymous model."""
        return list(self.layout.notes)

    def label_text(self) -> str:
        """Return its label as tables and messages show it."""
        return str(self.label)

    def title(self) -> str:
        """Return the heading of its summary. A program that has no name of its own is called "protocol"."""
        return "Protocol" if self.name == "protocol" else f"Protocol {self.name}"

    def __repr__(self) -> str:
        return f"<{self.title()}: {self._size_text()}>"

    def summary(self) -> Summary:
        """Return what is printed: the circuit's size, and a table of each party's qubits and clbits."""
        qubit_counts = Counter(self.layout.qubit_owners)
        clbit_counts = Counter(self.layout.clbit_owners)
        rows = [
            (name, f"p{party}_…", qubit_counts[party], clbit_counts[party])
            for party, name in enumerate(self.network.names)
        ]
        table = Table(("party", "registers", "qubits", "clbits"), rows)
        return Summary(self.title(), [self._size_text(), *self.description()], [table])

    def _size_text(self) -> str:
        rounds = counted(self.compilation.rounds, "round")
        qubits = counted(self.outline.num_qubits, "qubit")
        operations = counted(len(self.outline.data), "operation")
        return f"{rounds}, {qubits}, {operations}"


def protocol_result(program: Compiled, samples: Samples) -> ProtocolResult:
    """Decode the measured bits of any program into the general kind of result."""
    outputs_by_shot = program.outputs_of(samples.bits, samples.shots)
    return ProtocolResult(
        network=program.network,
        backend=samples.backend,
        noisy=samples.noisy,
        seed=samples.seed,
        cost=program.tally(samples.first_shot),
        outputs=dict(zip(program.network.names, outputs_by_shot[0], strict=True)),
        counts=counts_of(distinct(outputs_by_shot)),
        notes=tuple(program.description()),
        seconds=samples.seconds,
        times=samples.times,
        _keys=tuple(map(key_from_bits, samples.first_shot)),
    )


def _as_records(outputs: Outputs) -> Outputs:
    """Each party's dict as one without a truth value. A party that faults have stopped has None."""
    return tuple(None if output is None else OutputRecord(output) for output in outputs)


def _have_same_actions(first: QuantumCircuit, second: QuantumCircuit) -> bool:
    """Whether the simulators and checks read two circuits alike."""
    parser = CircuitParser(with_calls=True)
    try:
        return parser.read(first).template == parser.read(second).template
    except InputError:  # Only an edit makes a circuit that cannot be read.
        return False


def shot_of(program: Compiled, keys: Sequence[str]) -> list[Bits]:
    """Return each part's measured bits, from a key of Aer's counts for each, as in a result's `first_shot`."""
    return [part.shot_of(key) for key, part in zip(keys, program.parts, strict=True)]


def checked_program(program: Compiled[R], one_branch_will_do: bool = False, calls_will_do: bool = False) -> Compiled[R]:
    """Return a user's argument if it is a compiled program that the caller can work with, and refuse it otherwise.

    Unless the caller says that they will do, it refuses circuits that call a classical function, and circuits of one
    *branch*: those recorded while the program was told its outcomes, which hold only for those outcomes.
    """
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


def parse_circuits(parts: Sequence[CompiledProtocol], with_calls: bool = False) -> list[Listing]:
    """Parse each part's circuit into a `Listing`: the actions that simulators and checks read, in one shared `Logic`.

    A circuit that exists is read as it is, edits included. Of those that do not, the first of each outline is built
    and read, and the others differ from it in their tunable gates and their calls alone.
    """
    parser = CircuitParser(with_calls=with_calls)
    listings = []
    first_listing_by_outline: dict[int, Listing] = {}
    for part in parts:
        if part.is_built:
            listings.append(parser.read(part.circuit))
            continue
        outline_id = id(part.template.outline)
        if outline_id in first_listing_by_outline:
            actions = first_listing_by_outline[outline_id].template
            listing = Listing(actions, parser.logic, changes=_changes_to_outline(part, parser))
        else:
            listing = parser.read(part.unkept_circuit())
            first_listing_by_outline[outline_id] = listing
        listings.append(listing)
    return listings


def _changes_to_outline(part: CompiledProtocol, parser: CircuitParser) -> dict[int, Change]:
    """Return a part's own tunable gates and calls, by the position of their instructions."""
    changes: dict[int, Change] = {}
    change_by_gate_id: dict[int, GateChange] = {}  # One gate may fill many gaps, and its matrix is read only once.
    for position, gate in part.template.gates(part.setting).items():
        if id(gate) not in change_by_gate_id:
            change_by_gate_id[id(gate)] = GateChange(gate.name, parser.matrix_of(gate))
        changes[position] = change_by_gate_id[id(gate)]
    for position, call in part.template.calls.items():
        changes[position] = CallChange(call)
    return changes
