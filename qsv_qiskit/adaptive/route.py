"""The one place that decides whether a party program is compiled, or is run with real values.

Compiling comes first: one circuit is walked in one pass, where with real values every coin doubles the runs. Real
values take over only for one of these causes, which is the route's `reason`.

- The program reads or stages, or needs the value of a coin or of a classical function's result.
- A classical function has too many bits for a table; or so many that the table is slow, while few values occur.
- Arithmetic on a few coins would make a very large circuit.
- With plain values the program does something else than its circuit, or might.
- Some outcomes are forced.
- The circuit turns out not to suit the tool: a coin is too rare for the walk, the walk is too large, or Stim cannot
  toss a coin. Only the tool sees that, and it then takes the route's `fallback`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..compiler.classical.tabulate import Policy, SlowTableError
from ..compiler.compilation import Compilation
from ..compiler.compile import Protocol, check_shares_no_state, compile_protocol, compile_setup, protocol_setup
from ..compiler.compiled import Compiled, CompiledProtocol, checked_program
from ..compiler.spot_check import may_test_a_number
from ..compiler.trace import Kind, Trace
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.audit.program_snapshot import ProgramSnapshot
from ..party.host import NeedsValuesError
from ..party.preshared import StateLike
from ..party.setup import Setup
from ..party.side_by_side import SideBySide
from ..results.decoder import Outputs
from ..support.errors import InputError
from ..support.limits import MAX_TABULATED_BITS

_MOST_BITS_FOLLOWED = 13
"""With real values, a search follows every branch of this many."""


class Needs(NamedTuple):
    """What a tool asks of a route."""

    is_forced: bool = False
    can_read: bool = True
    """Whether its backend can hand out values while qubits are held. If not, they are used only where they must be."""
    most_tabulated_bits: int = MAX_TABULATED_BITS
    reuse_qubits: bool = True
    spares_arithmetic: bool = False
    """For a tool that wants only the outputs, and so has no use for a very large circuit."""
    has_few_branches: Callable[[Setup], bool] | None = None
    """For a tool that follows every branch: whether it would soon be done with real values."""


class Route(NamedTuple):
    """How a program is run."""

    program: Compiled | Setup
    """A `Setup` is run with real values."""
    reason: str = ""
    """Why it is not compiled."""
    fallback: Setup | None = None
    """Of a function that was compiled, if real values could give more."""

    @property
    def inputs(self) -> Outputs:
        return self.program.inputs if isinstance(self.program, Setup) else self.program.own_inputs()


def route_of(
    program: Compiled | Protocol | Route,
    network: NetworkLike | None,
    inputs: Inputs | None,
    bound: int | None,
    preshared: StateLike | None,
    needs: Needs,
) -> Route:
    """The route of what a user has passed. A compiled program stays as it is, with any calls."""
    if isinstance(program, Route):
        return program
    if isinstance(program, Compiled):
        setting = {"network": network, "inputs": inputs, "bound": bound, "preshared": preshared}
        given = [name for name, value in setting.items() if value is not None] + ["force"] * needs.is_forced
        if given:
            raise InputError(
                f"A compiled program takes no network, inputs, bound, preshared or force, but got `{given[0]}`. "
                "Pass its function instead. A backend is given by name, as backend=."
            )
        return Route(checked_program(program, calls_will_do=True))
    if network is None:
        raise InputError("Expected a compiled program. Call compile_protocol, or give a party program its network=.")
    if isinstance(program, SideBySide):  # Its parts are circuits, whatever happens.
        check_shares_no_state(preshared)
        return Route(compile_protocol(program, network, inputs, bound, reuse_qubits=needs.reuse_qubits))
    return route_of_setup(protocol_setup(program, network, inputs, bound, preshared), needs)


def route_of_setup(setup: Setup, needs: Needs) -> Route:
    """Compile the program, unless one of the causes at the head of this module calls for real values."""
    if needs.is_forced:
        return Route(setup, "Some outcomes are forced.")
    policy = Policy(
        needs.most_tabulated_bits,
        may_fall_back=True,
        spares_arithmetic=needs.spares_arithmetic and needs.can_read,
        stops_at_slow_tables=needs.has_few_branches is not None,
    )
    try:
        compiled = compile_setup(setup, needs.reuse_qubits, policy)
    except SlowTableError as cause:
        if needs.has_few_branches is not None and needs.has_few_branches(setup):
            return Route(setup, str(cause))
        return route_of_setup(setup, needs._replace(has_few_branches=None))
    except NeedsValuesError as cause:
        return Route(setup, str(cause))
    (compilation,) = compiled.compilations
    if not compilation.trace.withheld_bits:
        return Route(compiled)
    if needs.can_read and (doubt := _doubt_about(compilation.trace)):
        return Route(setup, doubt)
    return Route(compiled, fallback=setup)


def _doubt_about(trace: Trace) -> str | None:
    """Why the program might do something else with the values of its coins than its circuit does."""
    if trace.logic.has_untried_texts:
        return "The program takes the text of more bits than can be tried."
    measurements = sum(op.kind is Kind.MEASURE for op in trace.ops)
    if min(trace.withheld_bits, measurements) <= _MOST_BITS_FOLLOWED and may_test_a_number(trace):
        return "The program may ask for the type of a number, which differs in a circuit."
    return None


def without_calls(route: Route) -> Route:
    """For a tool that cannot follow a call. A compiled program that has one falls back on the function in it."""
    program = route.program
    if not isinstance(program, Compiled) or not program.has_calls:
        return route
    is_one_circuit = isinstance(program, CompiledProtocol) and program.label is None
    if not is_one_circuit or not all(part.is_as_compiled for part in program.parts):
        raise program.table_error()
    return Route(_as_it_was(*program.compilations), "A classical function has too many bits for a table.")


def _as_it_was(compilation: Compilation) -> Setup:
    """The program as it was compiled, whatever the user has changed since."""
    setup = compilation.setup.copied(compilation.setup.snapshot.copier())
    return replace(setup, snapshot=ProgramSnapshot(setup.programs, setup.inputs))
