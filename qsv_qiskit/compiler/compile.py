"""`compile_protocol`: any protocol, for one network and input."""

from typing import overload

from ..network.inputs import Inputs, protocol_inputs
from ..network.load import NetworkLike, as_network
from ..party.api import PartyProgram
from ..party.messages import own_copy
from ..party.setup import Setup
from ..party.side_by_side import SideBySide
from ..support.errors import InputError
from ..support.lazy import deferred
from ..support.limits import checked_bound
from .compiled import Compiled, CompiledProtocol, Unbuilt
from .origins import Traced
from .side_by_side import CompiledSideBySide, compile_side_by_side

Protocol = PartyProgram | SideBySide


def protocol_setup(program: PartyProgram, network: NetworkLike, inputs: Inputs | None, bound: int | None) -> Setup:
    if not callable(program):
        raise InputError(f"A party program is a function of a Party, not {program!r:.60}. Pass the function itself.")
    network = as_network(network)
    return Setup(program, network, own_copy(protocol_inputs(network, inputs)), checked_bound(bound, network.size))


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
    program: PartyProgram,
    network: NetworkLike,
    inputs: Inputs | None = ...,
    bound: int | None = ...,
    *,
    reuse_qubits: bool = ...,
) -> CompiledProtocol: ...
def compile_protocol(
    program: Protocol,
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    *,
    reuse_qubits: bool = True,
) -> Compiled:
    """Compile any protocol to Qiskit circuits.

    Args:
        program: A function of a `Party`, or a `SideBySide`.
        network: A `Network`, or anything that `load_network` takes.
        inputs: A string of bits, a sequence with any value for each party, or a mapping from names. The default is 0.
        bound: The bound N on the number of parties that all of them know. The default is n.
        reuse_qubits: Measure early and reuse the qubits. False gives the registers as written.

    Returns:
        A `CompiledProtocol`; for a `SideBySide`, a program whose `instances` has one for each label.

    Raises:
        ProtocolError: If the program breaks a rule of the model.
    """
    if isinstance(program, SideBySide):
        setup = protocol_setup(program.combine, network, inputs, bound)  # type: ignore[arg-type]
        return compile_side_by_side(program, setup.network, setup.inputs, setup.bound, reuse_qubits)
    return compile_setup(protocol_setup(program, network, inputs, bound), reuse_qubits)


def compile_setup(setup: Setup, reuse_qubits: bool = True) -> CompiledProtocol:
    origin, names = Traced(setup, reuse_qubits), {getattr(each, "__name__", "protocol") for each in setup.programs}
    unbuilt = Unbuilt(origin, names.pop() if len(names) == 1 else "protocol")
    compiled = CompiledProtocol(setup.network, origin, deferred(unbuilt))
    compiled.check()
    return compiled
