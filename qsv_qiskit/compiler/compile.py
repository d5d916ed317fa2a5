"""`compile_protocol`: any protocol, for one network and input."""

from collections.abc import Mapping
from typing import Any, overload

from ..network.inputs import Inputs, per_party, protocol_inputs
from ..network.load import NetworkLike, load_network
from ..party.actor import with_short_tracebacks
from ..party.api import PartyProgram
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.messages import own_copy
from ..party.preshared import Preshared, StateLike
from ..party.setup import Setup
from ..party.side_by_side import SideBySide
from ..simulation.actions import Unitary
from ..simulation.parsing import CircuitParser
from ..simulation.walking.symmetry import is_symmetric
from ..support.display import counted
from ..support.errors import InputError
from ..support.limits import checked_bound
from .classical.tabulate import TABLES, TABLES_OR_CALLS, Policy
from .combination import combination_of
from .compilation import Compilation
from .compiled import Compiled, CompiledProtocol
from .native import native_gates
from .side_by_side import CompiledSideBySide
from .spot_check import spot_check

Roles = Mapping[Any, PartyProgram]
"""A program for each party, by its name. That under `...` is for all that are not named."""
Protocol = PartyProgram | Roles | SideBySide

_SYMMETRIES = {
    True: "It is symmetric.",
    False: "It is not symmetric, so it can tell parties apart, and the run is not anonymous.",
    None: "It has too many terms to check that it is symmetric; if not, it can tell parties apart.",
}


def protocol_setup(
    program: object, network: NetworkLike, inputs: Inputs | None, bound: int | None, preshared: StateLike | None = None
) -> Setup:
    network, notes = load_network(network), []
    given = [program] * network.size
    if isinstance(program, Mapping):
        given = per_party(network, {name: each for name, each in program.items() if name is not ...}, program.get(...))
    programs: list[PartyProgram] = []
    for name, each in zip(network.names, given, strict=True):
        if not callable(each):
            whose = f"The program of party {name!r}" if isinstance(program, Mapping) else "A party program"
            raise InputError(f"{whose} must be a function of a Party, not {each!r:.60}. Pass the function itself.")
        programs.append(each)
    if len(set(map(id, programs))) > 1:
        notes.append("The parties have different programs, so the run is not anonymous.")
    elif isinstance(program, Mapping):
        notes.append("The program is a mapping of roles, so the parties can tell each other apart by their names.")
    state = None if preshared is None else Preshared.of(preshared, network.size)
    if state:
        notes.append(
            f"{counted(state.share * network.size, 'qubit')} were shared in advance, apart from what is sent. "
            f"That state takes no round. {_SYMMETRIES[_is_symmetric(state, network.size)]}"
        )
    values, bound = own_copy(protocol_inputs(network, inputs)), checked_bound(bound, network.size)
    snapshot, has_roles = ProgramSnapshot(programs, values), isinstance(program, Mapping)
    return Setup(
        tuple(programs), network, values, bound, (), state, tuple(notes), snapshot=snapshot, has_roles=has_roles
    )


def _is_symmetric(state: Preshared, parties: int) -> bool | None:
    reader = CircuitParser()
    parts = (each for gate, qubits in state.gates for each in native_gates(gate, qubits))
    return is_symmetric(
        (Unitary(0, gate.name, own, reader.matrix_of(gate)) for gate, own in parts), parties, state.share
    )


@overload
def compile_protocol(
    program: SideBySide,
    network: NetworkLike,
    inputs: Inputs | None = ...,
    bound: int | None = ...,
    *,
    reuse_qubits: bool = ...,
) -> CompiledSideBySide: ...
@overload
def compile_protocol(
    program: PartyProgram | Roles,
    network: NetworkLike,
    inputs: Inputs | None = ...,
    bound: int | None = ...,
    *,
    reuse_qubits: bool = ...,
    preshared: StateLike | None = ...,
) -> CompiledProtocol: ...
@with_short_tracebacks
def compile_protocol(
    program: Protocol,
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    reuse_qubits: bool = True,
    preshared: StateLike | None = None,
) -> Compiled:
    """Compile any protocol to Qiskit circuits.

    Args:
        program: A function of a `Party`, a mapping from each party's name to one, or a `SideBySide`.
        network: Anything that `load_network` takes.
        inputs: A string of bits, a sequence with any value for each party, or a mapping from names. The default is 0.
        bound: The bound N on the number of parties that all of them know. The default is n.
        reuse_qubits: Measure early and reuse the qubits. False gives the registers as written.
        preshared: A `QuantumCircuit` or a `Statevector`. Party i starts with the i-th equal share of its qubits.

    Returns:
        A `CompiledProtocol`; for a `SideBySide`, a program whose `instances` has one for each label.

    Raises:
        ProtocolError: If the program breaks a rule of the model.

    Example:
        >>> def flip(party):
        ...     qubit = party.qubit()
        ...     party.h(qubit)
        ...     yield
        ...     return party.measure(qubit)
        >>> qsv.compile_protocol(flip, "ring:3").circuit.num_qubits
        3
    """
    if isinstance(program, SideBySide):
        check_shares_no_state(preshared)
        setup = protocol_setup(program.combine, network, inputs, bound)
        protocols = [program] * setup.network.size
        return CompiledSideBySide.of(
            combination_of(protocols, setup.network, setup.inputs, setup.bound, reuse_qubits).under(TABLES_OR_CALLS)
        )
    return compile_setup(protocol_setup(program, network, inputs, bound, preshared), reuse_qubits, TABLES_OR_CALLS)


def check_shares_no_state(preshared: StateLike | None) -> None:
    if preshared is not None:
        raise InputError("Circuits side by side cannot share one state. Write them as one program.")


def compile_setup(setup: Setup, reuse_qubits: bool = True, policy: Policy = TABLES) -> CompiledProtocol:
    compilation = Compilation(setup, reuse_qubits, policy)
    compiled = CompiledProtocol(setup.network, compilation, setup.name)
    with setup.snapshot.in_use():
        compiled.check()
    spot_check(compiled)
    return compiled
