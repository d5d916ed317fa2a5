"""The entry to the compiler: check a user's protocol, network and inputs, and compile them to circuits.

A `Setup` holds the checked arguments. A `SideBySide` is a protocol of several circuits, each with a label, whose
outputs its `combine` function joins. A `Policy` says what becomes of a function given to `party.classical`: with TABLES
all its values are written into the circuit, and with TABLES_OR_CALLS one of too many bits is run in each shot instead.
"""

from collections.abc import Mapping
from typing import Any, overload

from ..network.inputs import Inputs, per_party, protocol_inputs
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..party.actor import with_short_tracebacks
from ..party.api import PartyProgram
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.faults import Faults, allows_low_bound, checked_pattern
from ..party.injection import warn_of_idle_faults
from ..party.messages import own_copy
from ..party.preshared import InitialQubitsLike, SharedState, StateLike, with_input_state
from ..party.setup import Setup
from ..party.side_by_side import SideBySide
from ..support.errors import InputError
from ..support.limits import checked_bound
from .classical.tabulate import TABLES, TABLES_OR_CALLS, Policy
from .combination import combination_of
from .compilation import Compilation
from .compiled import Compiled, CompiledProtocol
from .initial_qubits import dealt_out
from .side_by_side import CompiledSideBySide
from .spot_check import spot_check

Roles = Mapping[Any, PartyProgram]
"""A program for each party, by its name. That under `...` is for all that are not named."""
Protocol = PartyProgram | Roles | SideBySide
"""Anything that can be compiled."""


@overload
def compile_protocol(
    program: SideBySide,
    network: NetworkLike,
    inputs: Inputs | None = ...,
    bound: int | None = ...,
    *,
    reuse_qubits: bool = ...,
    faults: Faults | None = ...,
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
    input_qubits: SharedState | None = ...,
    faults: Faults | None = ...,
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
    input_qubits: SharedState | None = None,
    faults: Faults | None = None,
) -> Compiled:
    """Compile any protocol to Qiskit circuits.

    Args:
        program: A function of a `Party`, a mapping from each party's name to one, or a `SideBySide`.
        network: Anything that `load_network` takes.
        inputs: A string of bits, a sequence with any value for each party, or a mapping from names. The default is 0.
        bound: The bound N on the number of parties that all of them know. The default is n.
        reuse_qubits: Measure early and reuse the qubits. False gives the registers as written.
        preshared: A `QuantumCircuit`, a `Statevector` or a `DensityMatrix`. Party i starts with the i-th equal share of
            its qubits. For other shares, pass a `shared_state`.
        input_qubits: A `shared_state` of the qubits that the protocol works on, as `party.input_qubits`.
        faults: One pattern from `faults`, which is then built into the circuits.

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
    initial = with_input_state(preshared, input_qubits)
    pattern = checked_pattern(faults)
    compiled: Compiled
    if isinstance(program, SideBySide):
        check_shares_no_state(initial)
        # This setup only checks the arguments. Each circuit gets one of its own.
        setup = protocol_setup(program.combine, network, inputs, bound, None, allows_low_bound(pattern)).under(pattern)
        combination = combination_of([program] * setup.network.size, setup, reuse_qubits)
        compiled = CompiledSideBySide.of(combination.under(policy=TABLES_OR_CALLS))
    else:
        setup = protocol_setup(program, network, inputs, bound, initial, allows_low_bound(pattern)).under(pattern)
        compiled = compile_setup(setup, reuse_qubits, TABLES_OR_CALLS)
    warn_of_idle_faults(setup.faults)
    return compiled


def compile_setup(setup: Setup, reuse_qubits: bool = True, policy: Policy = TABLES) -> CompiledProtocol:
    """Compile a setup to one circuit at once, and try a user's program on a few outcomes to see that the two agree."""
    compilation = Compilation(setup, reuse_qubits, policy)
    compiled = CompiledProtocol(setup.network, compilation, setup.name)
    # What the program changes in its own variables within this block is not later taken for a change by the user.
    with setup.snapshot.in_use():
        compiled.check()  # This compiles it.
    spot_check(compiled)
    return compiled


def check_shares_no_state(initial: InitialQubitsLike | None) -> None:
    """Refuse a preshared state or input qubits for a `SideBySide`, whose circuits have no qubits in common."""
    if initial is not None:
        raise InputError("Circuits side by side cannot share one state. Write them as one program.")


def protocol_setup(
    program: object,
    network: NetworkLike,
    inputs: Inputs | None,
    bound: int | None,
    initial: InitialQubitsLike | None = None,
    bound_may_be_low: bool = False,
) -> Setup:
    """Check a user's arguments, and gather them in a `Setup` with notes on how it departs from the anonymous model.

    `program` must be one party program for all parties, or `Roles`. `initial` is the preshared state, with any input
    qubits. The others are as in `compile_protocol`.
    """
    network = load_network(network)
    programs = _program_of_each_party(program, network)
    has_roles = isinstance(program, Mapping)

    notes = []
    if len(set(map(id, programs))) > 1:
        notes.append("The parties have different programs, so the run is not anonymous.")
    elif has_roles:
        notes.append("The program is a mapping of roles, so the parties can tell each other apart by their names.")
    initial_qubits = None
    if initial is not None:
        initial_qubits, notes_on_qubits = dealt_out(initial, network)
        notes += notes_on_qubits

    party_inputs = own_copy(protocol_inputs(network, inputs))
    return Setup(
        programs=tuple(programs),
        network=network,
        inputs=party_inputs,
        bound=checked_bound(bound, network.size, bound_may_be_low),
        initial_qubits=initial_qubits,
        notes=tuple(notes),
        snapshot=ProgramSnapshot(programs, party_inputs),  # The user's variables as they are, for later runs.
        has_roles=has_roles,
    )


def _program_of_each_party(program: object, network: Network) -> list[PartyProgram]:
    """List each party's program, from one program for all or from `Roles`, and refuse any that is not a function."""
    candidates = [program] * network.size
    if isinstance(program, Mapping):
        named_programs = {name: role for name, role in program.items() if name is not ...}
        default_program = program.get(...)
        candidates = per_party(network, named_programs, default_program)
    programs: list[PartyProgram] = []
    for name, candidate in zip(network.names, candidates, strict=True):
        if not callable(candidate):
            subject = f"The program of party {name!r}" if isinstance(program, Mapping) else "A party program"
            raise InputError(
                f"{subject} must be a function of a Party, not {candidate!r:.60}. Pass the function itself."
            )
        programs.append(candidate)
    return programs
