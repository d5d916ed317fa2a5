"""The one place that decides whether a party program is compiled, or is run with real values.

A compiled program is a circuit, in which coins and measured bits are expressions that have no values yet. A run with
*real values* gives the parties plain ints, and runs them again for each value that they can get (guided_run.py).

The program comes as a `Setup`, which holds it with its network and inputs. To compile it, its parties are run once, and
the record of that run is its *trace*. A classical function of measured bits (`party.classical`) goes into the circuit
as a *table* of its results for all their values, or, if that is too large, as a *call* that a simulator makes.

Compiling comes first: the *walk*, an exact simulation, covers all outcomes of a circuit in one pass, where with real
values every coin doubles the runs. Real values take over only for one of these causes, which is the route's `reason`.
A *tool* is whatever asks for the route, such as `run` or `verify`.

- The program uses `party.read` or `party.stage`, or needs the value of a coin or of a classical function's result.
- A classical function has too many bits for a table; or so many that the table is slow, while few values occur.
- Arithmetic on a few coins would make a very large circuit.
- With plain values the program does something else than its circuit, or might.
- The user has fixed some outcomes with `force=`.
- Faults make the run *break off*: a party fails, as for want of a message, in some branch or in all.
- The circuit turns out not to suit the tool: a coin is too rare for the walk, the walk is too large, or Stim cannot
  toss a coin. Only the tool sees that, and it then takes the route's `fallback`.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..branches.outcomes import Outcomes
from ..compiler.classical.tabulate import Policy, SlowTableError
from ..compiler.compile import Protocol, check_shares_no_state, compile_protocol, compile_setup
from ..compiler.compiled import Compiled, checked_program
from ..compiler.spot_check import may_test_a_number
from ..compiler.trace import Kind, Trace
from ..network.inputs import Inputs
from ..network.load import NetworkLike
from ..party.break_offs import BreakOffError
from ..party.faults import Faults, allows_low_bound, checked_pattern, disturbs_messages
from ..party.host import NeedsValuesError
from ..party.injection import BreakOff, Injector
from ..party.preshared import InitialQubitsLike
from ..party.setup import Setup
from ..party.side_by_side import SideBySide
from ..results.decoder import Outputs
from ..support.limits import MAX_TABULATED_BITS
from .setups import check_has_no_setting, is_one_unedited_circuit, setup_as_compiled, setup_of_any

_MOST_BITS_FOLLOWED = 13
"""With real values, a search can follow every branch of a program that has this many random bits."""


class Needs(NamedTuple):
    """What a tool asks of a route."""

    is_forced: bool = False
    """Whether the user has forced some outcomes."""
    can_read: bool = True
    """Whether its backend can hand out values while qubits are held. If not, they are used only where they must be."""
    most_tabulated_bits: int = MAX_TABULATED_BITS
    """The most bits on which a classical function is turned into a table."""
    reuse_qubits: bool = True
    """Whether the circuit may use a measured qubit again."""
    spares_arithmetic: bool = False
    """Whether real values should replace a very large circuit of arithmetic, for a tool that wants only outputs."""
    has_few_branches: Callable[[Setup], bool] | None = None
    """Given by a tool that follows every branch. It tells whether that would soon be done with real values."""


class Route(NamedTuple):
    """How a program is run."""

    program: Compiled | Setup
    """A `Setup` is run with real values."""
    reason: str = ""
    """Why it is not compiled."""
    fallback: Setup | None = None
    """For a function that was compiled: its `Setup`, if real values could succeed where the circuit does not."""
    faults: Injector | None = None
    """The pattern of faults that the program is under."""
    break_off: BreakOff | None = None
    """For a stage's `SideBySide`: how it breaks off in every branch. Its circuits then end before that round."""

    @property
    def inputs(self) -> Outputs:
        """Each party's input."""
        return self.program.inputs if isinstance(self.program, Setup) else self.program.own_inputs()

    def fallback_for_rare_coin(self, walked: Outcomes) -> Setup | None:
        """The program to run with real values, if the walk of its circuits has dropped a branch as too rare.

        A coin is an amplitude in a circuit, but with real values it is followed however rare it is.
        """
        return self.fallback if walked.neglected else None


def route_of(
    program: Compiled | Protocol | Route,
    network: NetworkLike | None,
    inputs: Inputs | None,
    bound: int | None,
    initial: InitialQubitsLike | None,
    needs: Needs,
    faults: Faults | None = None,
) -> Route:
    """Decide how to run what a user has passed: a party program with its network, a compiled program, or a route.

    The last two stay as they are, even if the circuits have calls. A `SideBySide`, which is several programs that run
    at once, is always compiled. But with `faults`, which are one pattern, any program starts out as a `Setup`.
    """
    if isinstance(program, Route):
        return program
    pattern = checked_pattern(faults)
    needs_its_function = pattern is not None and (disturbs_messages(pattern) or needs.is_forced)
    if isinstance(program, Compiled) and not needs_its_function:
        check_has_no_setting(network, inputs, bound, initial, needs.is_forced)
        return Route(checked_program(program, calls_will_do=True))
    if isinstance(program, SideBySide) and pattern is None and network is not None:
        check_shares_no_state(initial)
        return Route(compile_protocol(program, network, inputs, bound, reuse_qubits=needs.reuse_qubits))
    setup = setup_of_any(program, network, inputs, bound, initial, allows_low_bound(pattern))
    return route_of_setup(setup.under(pattern), needs)


def route_of_setup(setup: Setup, needs: Needs) -> Route:
    """Compile the program, unless one of the causes at the head of this module calls for real values."""
    return _compiled_if_possible(setup, needs)._replace(faults=setup.faults)


def _compiled_if_possible(setup: Setup, needs: Needs) -> Route:
    """Try to compile the program, and give the reason if it must be left a `Setup`."""
    if needs.is_forced:
        return Route(setup, "Some outcomes are forced.")
    policy = Policy(  # It tells the compiler when to give up, by raising one of the two errors below.
        most_bits=needs.most_tabulated_bits,
        may_fall_back=True,
        spares_arithmetic=needs.spares_arithmetic and needs.can_read,
        stops_at_slow_tables=needs.has_few_branches is not None,
    )
    try:
        compiled = compile_setup(setup, needs.reuse_qubits, policy)
    except SlowTableError as cause:
        if needs.has_few_branches is not None and needs.has_few_branches(setup):
            return Route(setup, str(cause))
        return _compiled_if_possible(setup, needs._replace(has_few_branches=None))  # Make the slow table after all.
    except (NeedsValuesError, BreakOffError) as cause:
        return Route(setup, str(cause))
    (compilation,) = compiled.compilations
    # The withheld bits are the coins and the results of classical functions, which only real values would reveal.
    if not compilation.trace.withheld_bits:
        return Route(compiled)
    doubt = _reason_to_doubt(compilation.trace) if needs.can_read else None
    if doubt:
        return Route(setup, doubt)
    return Route(compiled, fallback=setup)


def _reason_to_doubt(trace: Trace) -> str | None:
    """Why the program might do something else with the values of its coins than its circuit does; or None."""
    if trace.logic.has_untried_texts:  # It makes strings of bits that have no values yet, and might act on them.
        return "The program takes the text of more bits than can be tried."
    measurements = sum(op.kind is Kind.MEASURE for op in trace.ops)
    can_be_followed = min(trace.withheld_bits, measurements) <= _MOST_BITS_FOLLOWED
    # In a trace a sum of bits is no int, so a test such as `isinstance(total, int)` would go the other way.
    if can_be_followed and may_test_a_number(trace):
        return "The program may ask for the type of a number, which differs in a circuit."
    return None


def without_calls(route: Route) -> Route:
    """Change a route for a tool that cannot follow a circuit's calls of classical functions.

    A compiled program with such calls is replaced by the function that it was compiled from, to be run with real
    values. It is refused if that function does not stand for it: if it is not one circuit, or has been edited.
    """
    program = route.program
    if not isinstance(program, Compiled) or not program.has_calls:
        return route
    if not is_one_unedited_circuit(program):
        raise program.table_error()  # It says that this tool needs tables in place of the calls.
    (compilation,) = program.compilations
    return Route(setup_as_compiled(compilation), "A classical function has too many bits for a table.")
