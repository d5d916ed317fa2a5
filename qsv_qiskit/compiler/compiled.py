"""A party program compiled for one network and input."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from qiskit.circuit import QuantumCircuit

from ..network.inputs import Inputs, input_bits, per_party
from ..network.load import NetworkLike, as_network
from ..network.model import Network
from ..party.api import PartyProgram
from ..party.traffic import Cost
from ..support.display import Displayable, Summary, Table, counted
from ..support.errors import InputError
from ..support.limits import checked_bound
from .decoder import Bits, Decoder, bits_from_keys
from .layout import Layout
from .lower import Blueprint, lower
from .replay import Replay, replay
from .schedule import as_written, for_reuse
from .tabulate import Setup
from .trace import Trace, trace_program


@dataclass(frozen=True, eq=False, repr=False)
class CompiledProtocol(Displayable):
    """One circuit, with what is needed to turn its measured bits into each party's output."""

    network: Network
    circuit: QuantumCircuit
    """Party i's registers are named p<i>_…; a send is a swap labelled "send"."""
    _layout: Layout
    _decoder: Decoder
    _origin: Trace | Cost
    """The trace; or, for what was loaded from files and so cannot be replayed, the cost that it had."""

    @cached_property
    def rounds(self) -> list[QuantumCircuit]:
        """A circuit for each round, and one more if gates follow the last. They compose to `circuit`."""
        circuits = []
        for number, (start, end) in enumerate(pairwise((0, *self._layout.round_ends)), 1):
            circuits.append(self.circuit.copy_empty_like(f"round_{number}"))
            for instruction in self.circuit.data[start:end]:
                circuits[-1]._append(instruction)
        return circuits

    def decode(self, key: str) -> tuple[Any, ...]:
        """Each party's output, from a key of Aer's `get_counts()`."""
        return self._decoder.decode(bits_from_keys([key], self.circuit.num_clbits))[0]

    def replay(self, key: str, delay_seed: int | None = None) -> Replay:
        """Pass the parties' messages for one shot: their `outputs`, the `cost` and the `messages`.

        With `delay_seed` the links are asynchronous, with random delays from that seed.
        """
        return self._replay(bits_from_keys([key], self.circuit.num_clbits)[0], delay_seed, keep_log=True)

    def _replay(self, shot: Bits, delay_seed: int | None = None, keep_log: bool = False) -> Replay:
        if not isinstance(self._origin, Trace):
            raise InputError("This was loaded from files, which hold no party program. Compile it afresh.")
        outcomes = [shot[list(clbits)] for clbits in self._layout.measured]
        return replay(self._origin.setup, outcomes, delay_seed, keep_log)

    @property
    def _cost(self) -> Cost:
        """The cost over all outcomes."""
        return self._origin if isinstance(self._origin, Cost) else self._origin.cost

    def _cost_of(self, shot: Bits) -> Cost:
        varies = isinstance(self._origin, Trace) and self._origin.messages_vary
        return self._replay(shot).cost if varies else self._cost

    def _title(self) -> str:
        return f"Protocol {self.circuit.name}"

    def _size(self) -> str:
        return (
            f"{counted(self._origin.rounds, 'round')}, {counted(self.circuit.num_qubits, 'qubit')}, "
            f"{counted(len(self.circuit.data), 'operation')}"
        )

    def __repr__(self) -> str:
        return f"<{self._title()}: {self._size()}>"

    def _summary(self) -> Summary:
        owners, clbit_owners = self._layout.qubit_owners, self._layout.clbit_owners
        rows = [
            (name, f"p{party}_…", owners.count(party), clbit_owners.count(party))
            for party, name in enumerate(self.network.names)
        ]
        return Summary(self._title(), [self._size()], [Table(("party", "registers", "qubits", "clbits"), rows)])


def build(setup: Setup, reuse_qubits: bool) -> tuple[Trace, Blueprint]:
    trace = trace_program(setup)
    return trace, lower(trace, for_reuse(trace) if reuse_qubits else as_written(trace), reuse_qubits)


def protocol_setup(program: PartyProgram, network: NetworkLike, inputs: Inputs | None, bound: int | None) -> Setup:
    if not callable(program):
        raise InputError(f"A party program is a function of a Party, not {program!r}. Pass the function itself.")
    network = as_network(network)
    if isinstance(inputs, str):
        inputs = input_bits(network, inputs)
    values = per_party(network, {} if inputs is None else inputs, default=0)
    return Setup(program, network, tuple(values), checked_bound(bound, network.size))


def compile_protocol(
    program: PartyProgram,
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    reuse_qubits: bool = True,
) -> CompiledProtocol:
    """Compile any party program. `inputs` is a string of bits, or any value for each party; the default is 0."""
    setup = protocol_setup(program, network, inputs, bound)
    trace, blueprint = build(setup, reuse_qubits)
    circuit = blueprint.circuit(getattr(program, "__name__", "protocol"))
    return CompiledProtocol(setup.network, circuit, blueprint.layout, blueprint.decoder, trace)
