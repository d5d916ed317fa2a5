"""`verify_election`: in the linear election, the right guess for each prime p in n breaks all symmetry of order p.

The *bad event* is that p divides the number of parties of each colour. Random colours nearly always give a leader
by themselves, so a run that gives one shows nothing. Only a check may know n and the right guesses; no party does.
"""

import math
import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice

from ..adaptive.route import Route
from ..adaptive.run_stages import run_stages
from ..branches.outcomes import ParsedCircuits
from ..compiler.compile import protocol_setup
from ..compiler.forcing import Forcing, ImpossibleBranchError
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..noise.links import LinkNoise
from ..protocols import linear
from ..protocols.modular import width_of
from ..results.decoder import Outputs
from ..solitude.linear_election import OURS, linear_bound
from ..support.display import counted
from ..support.progress import track
from ..support.seeds import child_seed, chosen_seed
from ..verification.goal import BRANCHES, check_claim
from ..verification.locality import check_all_local
from ..verification.report import Check, Failure, Report, Status
from ..verification.search import Search

CHOSEN = "chosen branches"

_MOST_DIFFERENCES = 5**4  # So every branch is followed up to 6 parties.
_SHOTS, _MOST_SYMMETRIES = 16, 3


def verify_election(network: NetworkLike, bound: int | None = None, *, seed: int = 0) -> Report:
    """Check the linear election on a network, from its circuits and the parties' own messages.

    Up to 6 parties every branch of each right guess is followed. Beyond that, chosen symmetric branches are
    sampled, and the report says that the rest was not checked.

    Args:
        network: Anything that `load_network` takes.
        bound: The bound N that the parties know, at most 128. The default is n.
        seed: Chooses the symmetric branches.

    Returns:
        A `Report`, which is `verified` only if every branch was followed.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> qsv.verify_election("ring:3").verified
        True
    """
    network, seed = load_network(network), chosen_seed(seed)
    bound = linear_bound(bound, network)
    checks, circuits = [], list[ParsedCircuits]()
    for d, p in right_guesses(network.size).items():
        program, name = partial(linear.linear_instance, d=d, p=p), f"d = {d} never gives the bad event"
        if d ** (network.size - 1) > _MOST_DIFFERENCES:
            checks.append(_check_chosen_branches(network, bound, d, p, seed))
            checks.append(Check(name, BRANCHES, Status.NOT_CHECKED, f"the rest of {d}^{network.size - 1} branches"))
            continue
        route = Route(protocol_setup(program, network, None, bound), "Most rows of its table cannot occur.")
        outcomes = Search(route, Forcing(), 10**6).outcomes(LinkNoise(), circuits)
        check = check_claim(partial(is_good, d=d, p=p), outcomes, seed)
        share = sum(each.chance for each in outcomes.found if not each.outputs[0][0])
        failures = tuple(_failure(d, p, each.outputs or (), dict(each.branch)) for each in check.failures)
        checks.append(Check(name, BRANCHES, check.status, f"{check.extent}; case 5a has chance {share:.6g}", failures))
    checks += [check_all_local(circuits)] if circuits else []
    checks.append(_check_one_leader(network, bound, seed))
    return Report(
        program=None,
        subject="Exact election",
        notes=(f"{counted(network.size, 'party', 'parties')}, bound {bound}. {OURS}",),
        methods=tuple(dict.fromkeys(check.method for check in checks if check and check.method != "static")),
        checks=tuple(checks),
        forbidden_amplitude=None,
    )


def right_guesses(parties: int) -> dict[int, int]:
    return {d: p for d, p in linear.prime_powers(parties).items() if parties % d == 0 and parties // d % p}


def is_good(readings: Outputs, d: int, p: int) -> bool:
    return any(count % p for count in Counter(linear.colour_of(each, d, p) for each in readings).values())


def differences(network: Network, d: int, numbers: Sequence[int]) -> dict[str, str]:
    """Forces the branch in which the parties' numbers are these, up to a common shift."""
    return {
        f"p{party}_delta": "".join(_bits((numbers[link.tail] - numbers[party]) % d, d) for link in links)
        for party, links in enumerate(network.incoming)
    }


def colourless(network: Network, d: int, numbers: Sequence[int] = ()) -> dict[str, str]:
    """Forces a branch in which every party reads 0."""
    zeros = {f"p{party}_x": _bits(0, d) for party in range(network.size)}
    return differences(network, d, numbers or [0] * network.size) | zeros


def with_wrong_guesses_colourless(network: Network, bound: int, right: Mapping[int, Sequence[int]]) -> dict[str, str]:
    """Forces the whole election: each right guess has these numbers, and no other guess tells any parties apart."""
    return {
        f"1/{d}/{register}": bits
        for d in linear.prime_powers(bound)
        for register, bits in (differences(network, d, right[d]) if d in right else colourless(network, d)).items()
    }


def periodic_numbers(network: Network, d: int, seed: int) -> Iterator[list[int]]:
    """Numbers whose differences keep some symmetry of the network, the most symmetric first."""
    generator = random.Random(seed)
    yield [0] * network.size
    orbits = sorted(map(_orbits, _symmetries(network)), key=len)
    for cycles in islice({len(each): each for each in orbits if len(each) < network.size}.values(), _MOST_SYMMETRIES):
        for step in {0, d // math.gcd(d, len(cycles[0])) % d}:
            numbers = [0] * network.size
            for cycle in cycles:
                start = generator.randrange(d)
                for place, party in enumerate(cycle):
                    numbers[party] = (start + place * step) % d
            yield numbers
    by_view = {name: number for names in network.lookalikes() for number in [generator.randrange(d)] for name in names}
    yield [by_view[name] for name in network.names]


def _check_chosen_branches(network: Network, bound: int, d: int, p: int, seed: int) -> Check:
    run = partial(run_stages, partial(linear.linear_instance, d=d, p=p), network, None, bound, backend="sparse")
    branches, failures = list(periodic_numbers(network, d, seed)), []
    for number, numbers in enumerate(track(branches, f"Checking d = {d}", len(branches))):
        force = differences(network, d, numbers)
        found = list(run(force=force, shots=_SHOTS, seed=child_seed(seed, d, number)).counts)
        with suppress(ImpossibleBranchError):  # As it should be.
            found += run(force=colourless(network, d, numbers), seed=seed).counts
        failures += [_failure(d, p, readings, force) for readings in found if not is_good(readings, d, p)][:1]
    extent = (
        f"{counted(len(branches), 'symmetric branch', 'symmetric branches')}, {_SHOTS} shots each, and all reading 0"
    )
    return Check.of(f"d = {d} gives no bad event", CHOSEN, extent, failures)


def _check_one_leader(network: Network, bound: int, seed: int) -> Check:
    right = {d: [0] * network.size for d in right_guesses(network.size)}
    force = with_wrong_guesses_colourless(network, bound, right)
    surveys = run_stages(linear.linear_election, network, None, bound, backend="sparse", seed=seed, force=force).outputs
    ids = [survey.id for survey in surveys.values()]
    links = tuple(sorted((ids[u], i, ids[v], j) for u, i, v, j in network.links))
    is_right = sorted(ids) == list(range(network.size)) and all(each.links == links for each in surveys.values())
    fault = f"The parties have the ids {ids}, or do not know the network."
    failures = [] if is_right else [Failure(None, fault, force)]
    return Check.of("one leader, and all know the network", CHOSEN, "one run with all differences 0", failures)


def _failure(d: int, p: int, readings: Outputs, branch: dict[str, str]) -> Failure:
    colours = [linear.colour_of(each, d, p) for each in readings]
    return Failure(f"d = {d}", f"the colours are {colours}, and {p} divides the count of each.", branch, readings)


def _bits(number: int, d: int) -> str:
    return f"{number:0{width_of(d)}b}"[::-1]


def _symmetries(network: Network) -> Iterator[dict[int, int]]:
    """The maps of the network onto itself that keep all ports. The image of one party fixes each."""
    for first in range(network.size):
        image, queue = {0: first}, [0]
        for party in queue:
            pairs = list(zip(network.incoming[party], network.incoming[image[party]], strict=False))
            queue += dict.fromkeys(link.tail for link, _ in pairs if link.tail not in image)
            image = {link.tail: other.tail for link, other in pairs} | image
        if len(image) == network.size and {(image[u], i, image[v], j) for u, i, v, j in network.links} == set(
            network.links
        ):
            yield image


def _orbits(symmetry: dict[int, int]) -> list[list[int]]:
    cycles: list[list[int]] = []
    for party in symmetry:
        if party not in chain(*cycles):
            cycles.append([party])
            while (following := symmetry[cycles[-1][-1]]) != party:
                cycles[-1].append(following)
    return cycles
