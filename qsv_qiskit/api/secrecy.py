"""`verify_secrecy`: what a coalition of parties can learn about the inputs of the others."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real

from ..adaptive.route import route_of_setup
from ..adaptive.stage import no_view_side_by_side
from ..backends.lookup import BackendLike
from ..compiler.compile import Roles, protocol_setup
from ..compiler.compiled import Compiled
from ..compiler.forcing import Forcing
from ..network.inputs import Cases, Inputs
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..party.actor import with_short_tracebacks
from ..party.api import PartyProgram
from ..party.preshared import SharedState, StateLike, with_input_state
from ..party.side_by_side import SideBySide
from ..party.transcript import Watch
from ..results.decoder import Outputs
from ..support.errors import InputError, brief
from ..support.seeds import chosen_seed
from ..verification.cases import listed_cases
from ..verification.search import OF_A_SEARCH, Search, checked_branches, noise_of
from ..verification.secrecy.comparison import SecrecyClaim
from ..verification.secrecy.grouping import Reveals, groups_of
from ..verification.secrecy.report import SecrecyReport
from ..verification.secrecy.verify import report_on_secrecy
from .verify import Methods, list_of_methods

_LEAST_LIMIT = 1e-12
"""A limit on the distance that is below this, and not 0, could not be told from rounding."""


@with_short_tracebacks
def verify_secrecy(
    program: PartyProgram | Roles,
    network: NetworkLike,
    cases: Cases | str | Iterable[Inputs],
    bound: int | None = None,
    *,
    coalition: Iterable[object],
    reveals: Reveals | None = None,
    at_most: float = 0,
    methods: Methods = None,
    seed: int | None = 0,
    preshared: StateLike | None = None,
    input_qubits: SharedState | None = None,
    branches: int | None = None,
    backend: BackendLike = None,
) -> SecrecyReport:
    """Check that a coalition which follows the protocol learns nothing about the other parties' inputs.

    Its *view* after a round is its members' coins and measured bits, every message that has reached them, and the
    qubits that they hold. The *distance* of two cases is the trace distance of their views, in the round in which it is
    largest. This says nothing of a coalition that departs from the protocol, or puts off its measurements.

    Args:
        program: A party program, or a mapping of roles.
        network: With `bound`, `preshared`, `input_qubits` and `branches`, as for `distribution`.
        cases: The inputs to tell apart, from `qsv.cases`; or "all", for every string of bits.
        coalition: The names of its members.
        reveals: From the tuple of all inputs to what the coalition is meant to learn. Two cases are compared only if
            this is equal in them, and so are the members' own inputs.
        at_most: The largest distance that passes. With 0, any difference fails, however rare its branch.
        methods: "branches" or "stabilizer", as for `verify`.
        seed: Chooses the branches along which the program is also run with plain values.
        backend: `link_noise(...)`, for the views under this noise.

    Returns:
        A `Report` that also has the largest `distance`. A failure has the two cases as `inputs` and `other_inputs`,
        their `distance` and its `round`, and its text says what tells them apart.

    Raises:
        ProtocolError: If the program breaks a rule of the model.
        InputError: If no two cases are left to compare, or the work is past a limit.

    Example:
        >>> def tell(party):
        ...     party.send(1, party.input ^ party.coin(0.25))
        ...     yield
        >>> qsv.verify_secrecy(tell, "ring:2", qsv.cases("00", "10"), coalition=[1]).distance
        0.5
    """
    if isinstance(program, Compiled):
        raise InputError("A compiled program is for one tuple of inputs. Pass the party program, with its network.")
    if isinstance(program, SideBySide):
        raise no_view_side_by_side()
    if reveals is not None and not callable(reveals):
        raise InputError(f"reveals= is a function of the tuple of inputs, not {brief(reveals)}. Pass the function.")
    loaded_network = load_network(network)
    members = _members_of(coalition, loaded_network)
    initial = with_input_state(preshared, input_qubits)
    most_branches = checked_branches(branches, is_compiled=False)

    def search_of(case: Outputs, last_round: int | None) -> Search:
        setup = protocol_setup(program, loaded_network, case, bound, initial)
        watched = replace(setup, watch=Watch(frozenset(members), last_round))
        return Search(route_of_setup(watched, OF_A_SEARCH), Forcing.of(None), most_branches)

    groups = groups_of(listed_cases(cases, loaded_network), members, reveals)
    limit = _checked_limit(at_most)
    claim = SecrecyClaim(loaded_network, members, groups, reveals, limit, noise_of(backend, loaded_network), search_of)
    report = report_on_secrecy(claim, list_of_methods(methods), chosen_seed(seed))
    if report.distance is not None:  # Otherwise no circuit has been run.
        claim.noise.warn_if_idle()
    return report


def _members_of(coalition: object, network: Network) -> list[int]:
    """The indices of a coalition's members, in ascending order."""
    if isinstance(coalition, str | Mapping) or not isinstance(coalition, Iterable):
        raise InputError(f"coalition= lists the names of its members, as in ['Bob', 'Eve'], not {brief(coalition)}.")
    names = list(coalition)
    members = sorted({network.index(name) for name in names})
    if not members:
        raise InputError("The coalition is empty, and so sees nothing. Name at least one party.")
    if len(members) < len(names):
        raise InputError(f"The coalition {brief(names)} has a party twice. List the names of its members, each once.")
    return members


def _checked_limit(at_most: object) -> float:
    if isinstance(at_most, bool) or not isinstance(at_most, Real) or not 0 <= float(at_most) <= 1:
        raise InputError(f"at_most is a distance from 0 to 1, not {brief(at_most)}. Write 5% as 0.05.")
    if 0 < float(at_most) < _LEAST_LIMIT:
        raise InputError(f"A distance below {_LEAST_LIMIT} cannot be told from rounding. Use that, or at_most=0.")
    return float(at_most)
