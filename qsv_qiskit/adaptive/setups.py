"""Make a `Setup`, which can be run with real values and under faults, of any program that a user may pass.

A `SideBySide` is run as the only stage of a party program. A compiled program is taken back to the code that it was
compiled from, provided that this still stands for its circuits.
"""

from dataclasses import replace
from functools import partial

from ..compiler.combination import Combination
from ..compiler.compilation import Compilation
from ..compiler.compile import Protocol, check_shares_no_state, protocol_setup
from ..compiler.compiled import Compiled, CompiledProtocol, checked_program
from ..compiler.side_by_side import Combined
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.preshared import InitialQubitsLike, WithInputQubits
from ..party.setup import Setup
from ..party.side_by_side import SideBySide, as_one_stage
from ..support.errors import InputError


def setup_of_any(
    program: Compiled | Protocol,
    network: NetworkLike | None,
    inputs: Inputs | None,
    bound: int | None,
    initial: InitialQubitsLike | None,
    bound_may_be_low: bool,
) -> Setup:
    """The setup of a party program with its network, or that from which a program was compiled."""
    if isinstance(program, Compiled):
        check_has_no_setting(network, inputs, bound, initial, is_forced=False)
        return _setup_behind(checked_program(program, calls_will_do=True))
    if network is None:
        raise InputError("Expected a compiled program. Call compile_protocol, or give a party program its network=.")
    return _setup_of_function(program, network, inputs, bound, initial, bound_may_be_low)


def check_has_no_setting(
    network: NetworkLike | None,
    inputs: Inputs | None,
    bound: int | None,
    initial: InitialQubitsLike | None,
    is_forced: bool,
) -> None:
    """Refuse the arguments that a compiled program has no use for."""
    name_of_initial = "input_qubits" if isinstance(initial, WithInputQubits) else "preshared"
    arguments = {"network": network, "inputs": inputs, "bound": bound, name_of_initial: initial}
    superfluous = [name for name, value in arguments.items() if value is not None]
    if is_forced:
        superfluous.append("force")
    if superfluous:
        raise InputError(
            f"A compiled program takes no network, inputs, bound, preshared or force, but got `{superfluous[0]}`. "
            "Pass its function instead. A backend is given by name, as backend=."
        )


def _setup_of_function(
    program: Protocol,
    network: NetworkLike,
    inputs: Inputs | None,
    bound: int | None,
    initial: InitialQubitsLike | None,
    bound_may_be_low: bool,
) -> Setup:
    """Check a user's arguments as `protocol_setup` does, but take a `SideBySide` too."""
    if not isinstance(program, SideBySide):
        return protocol_setup(program, network, inputs, bound, initial, bound_may_be_low)
    check_shares_no_state(initial)
    setup = protocol_setup(partial(as_one_stage, program), network, inputs, bound, None, bound_may_be_low)
    return replace(setup, implicit_prefix=f"1/{program.name}/")


def is_one_unedited_circuit(program: Compiled) -> bool:
    """Whether a program is all that one function was compiled to, and is still as the compiler gave it."""
    # A circuit with a label is only one part of a `SideBySide`.
    is_one_circuit = isinstance(program, CompiledProtocol) and program.label is None
    return is_one_circuit and _is_as_compiled(program)


def _is_as_compiled(program: Compiled) -> bool:
    """Whether all circuits have their party programs, which those from files lack, and none has been edited."""
    return len(program.compilations) == len(program.parts) and all(part.is_as_compiled for part in program.parts)


def setup_as_compiled(compilation: Compilation) -> Setup:
    """A copy of the program as it was when it was compiled, whatever the user has changed since."""
    # A snapshot holds the values that the program's globals and closures had. The copy gets one of its own.
    copy_as_of_snapshot = compilation.setup.snapshot.copier()
    setup = compilation.setup.copied(copy_as_of_snapshot)
    return replace(setup, snapshot=ProgramSnapshot(setup.programs, setup.inputs))


def _is_one_protocol(combination: Combination) -> bool:
    """Whether all parties run the same anonymous `SideBySide`. In a stage, each may have one of its own."""
    first, *others = combination.protocols
    return all(other is first for other in others) and not combination.setup.has_roles


def _setup_behind(program: Compiled) -> Setup:
    """The code behind a compiled program, with its setting."""
    if any(compilation.setup.is_disturbed for compilation in program.compilations):
        raise InputError("These circuits have their faults built in, and take no others. Pass the function instead.")
    if is_one_unedited_circuit(program):
        (compilation,) = program.compilations
        return setup_as_compiled(compilation)
    combination = program.combination if isinstance(program, Combined) else None
    if isinstance(combination, Combination) and _is_as_compiled(program) and _is_one_protocol(combination):
        setting = combination.setup
        protocol = setting.snapshot.copier()(combination.protocols[0])
        setup = _setup_of_function(
            protocol, program.network, setting.inputs, setting.bound, None, bound_may_be_low=True
        )
        return replace(setup, notes=tuple(program.description()))
    raise InputError(
        "For faults, real values or an estimated state the parties' own program must be run, and these circuits were "
        "edited, read from files or taken out of a larger program. Pass the function, or the whole program as it was "
        "compiled."
    )
