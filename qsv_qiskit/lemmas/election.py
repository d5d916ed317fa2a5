"""`verify_election`: in the linear election, the right guess for each prime p in n breaks all symmetry of order p.

The election (protocols/linear.py) on n parties runs an instance for each *guess* d, a power of a prime p. In it each
party puts a *number* modulo d into superposition, measures its *difference* from each sender's number, and at last
measures its own, which gives its *colour*. A guess is *right* if d is the highest power of p that divides n: for
n = 12 these are 4 and 3.

The *bad event* is that p divides the number of parties of each colour. If no right guess gives it, there is one
leader. Random colours nearly always give a leader by themselves, so a run that gives one shows nothing. The check
follows every branch of each right guess where there are few, and otherwise forces the differences of the most
symmetric ones. Only a check may know n and the right guesses; no party does.
"""

import math
import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

from ..adaptive.route import Route
from ..adaptive.run_stages import run_stages
from ..branches.violations import Locality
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
from ..support.statuses import Status
from ..verification.goal import BRANCHES, check_claim
from ..verification.locality import check_all_local
from ..verification.report import Check, Failure, Report
from ..verification.search import Search

CHOSEN = "chosen branches"
"""The name of the method that samples some symmetric branches."""

_MOST_DIFFERENCES = 5**4
"""The most combinations of differences for which every branch is followed. That covers up to 6 parties."""
_MOST_BRANCHES = 10**6
_SHOTS = 16
_MOST_SYMMETRIES = 3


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
    network = load_network(network)
    seed = chosen_seed(seed)
    bound = linear_bound(bound, network)
    checks = []
    localities: list[Locality] = []
    for d, p in right_guesses(network.size).items():
        name = f"d = {d} never gives the bad event"
        if d ** (network.size - 1) <= _MOST_DIFFERENCES:
            checks.append(_check_every_branch(name, network, bound, d, p, seed, localities))
        else:
            checks.append(_check_chosen_branches(network, bound, d, p, seed))
            checks.append(Check(name, BRANCHES, Status.NOT_CHECKED, f"the rest of {d}^{network.size - 1} branches"))
    if localities:
        checks.append(check_all_local(localities))
    checks.append(_check_one_leader(network, bound, seed))
    # A check is true if it passed. That of locality is "static", which is no method of following branches.
    methods = [check.method for check in checks if check and check.method != "static"]
    return Report(
        program=None,
        subject="Exact election",
        notes=(f"{counted(network.size, 'party', 'parties')}, bound {bound}. {OURS}",),
        methods=tuple(dict.fromkeys(methods)),
        checks=tuple(checks),
        forbidden_amplitude=None,
    )


def right_guesses(parties: int) -> dict[int, int]:
    """For each prime p that divides `parties`, its highest power d that does, as {d: p}."""
    return {d: p for d, p in linear.prime_powers(parties).items() if parties % d == 0 and parties % (d * p) != 0}


def is_good(readings: Outputs, d: int, p: int) -> bool:
    """Whether the parties' outputs of the instance d avoid the bad event: p does not divide some colour's count."""
    colour_counts = Counter(linear.colour_of(reading, d, p) for reading in readings)
    return any(count % p for count in colour_counts.values())


def differences(network: Network, d: int, numbers: Sequence[int]) -> dict[str, str]:
    """The `force=` for the branch of the instance d in which the parties have these numbers, up to a common shift."""
    force = {}
    for party, links in enumerate(network.incoming):
        deltas = [(numbers[link.tail] - numbers[party]) % d for link in links]
        force[f"p{party}_delta"] = "".join(_register_bits(delta, d) for delta in deltas)
    return force


def colourless(network: Network, d: int, numbers: Sequence[int] = ()) -> dict[str, str]:
    """The `force=` for a branch of the instance d in which every party reads 0. The numbers are all 0 by default."""
    zeros = {f"p{party}_x": _register_bits(0, d) for party in range(network.size)}
    return differences(network, d, numbers or [0] * network.size) | zeros


def with_wrong_guesses_colourless(network: Network, bound: int, right: Mapping[int, Sequence[int]]) -> dict[str, str]:
    """The `force=` for a whole election in which only the right guesses tell any parties apart.

    `right` has the parties' numbers for each right guess d.
    """
    force = {}
    for d in linear.prime_powers(bound):
        force_of_instance = differences(network, d, right[d]) if d in right else colourless(network, d)
        for register, bits in force_of_instance.items():
            force[f"1/{d}/{register}"] = bits  # In stage 1, the sub-protocol with the label d.
    return force


def periodic_numbers(network: Network, d: int, seed: int) -> Iterator[list[int]]:
    """Lists of a number for each party, whose differences keep some symmetry of the network; the most symmetric first.

    First all numbers are 0. Then, for a few symmetries, the numbers are constant along each cycle of the symmetry, or
    rise along it by an increment that comes round to 0. Last, parties that look alike get the same random number.
    """
    generator = random.Random(seed)
    yield [0] * network.size
    for cycles in islice(_cycles_of_symmetries(network), _MOST_SYMMETRIES):
        cycle_length = len(cycles[0])  # All cycles of a symmetry are equally long.
        least_increment = d // math.gcd(d, cycle_length) % d
        for increment in {0, least_increment}:
            numbers = [0] * network.size
            for cycle in cycles:
                start = generator.randrange(d)
                for place, party in enumerate(cycle):
                    numbers[party] = (start + place * increment) % d
            yield numbers
    number_by_name: dict[str, int] = {}
    for names in network.lookalikes():
        number_by_name |= dict.fromkeys(names, generator.randrange(d))
    yield [number_by_name[name] for name in network.names]


def _check_every_branch(
    name: str, network: Network, bound: int, d: int, p: int, seed: int, localities: list[Locality]
) -> Check:
    """Check that no branch of the instance d gives the bad event. Each circuit that it meets adds to `localities`."""
    setup = protocol_setup(partial(linear.linear_instance, d=d, p=p), network, None, bound)
    route = Route(setup, "Most rows of its table cannot occur.")
    outcomes = Search(route, Forcing(), _MOST_BRANCHES).outcomes(LinkNoise(), localities)
    check = check_claim(partial(is_good, d=d, p=p), outcomes, seed)
    chance_of_5a = sum(outcome.chance for outcome in outcomes.found if _is_case_5a(outcome.outputs))
    failures = tuple(_bad_event(d, p, failure.outputs or (), dict(failure.branch)) for failure in check.failures)
    return Check(name, BRANCHES, check.status, f"{check.extent}; case 5a has chance {chance_of_5a:.6g}", failures)


def _is_case_5a(readings: Outputs) -> bool:
    """Whether the differences had no potential, so that step 5 applied no gate. All parties agree on that."""
    had_potential, _bits = readings[0]
    return not had_potential


def _check_chosen_branches(network: Network, bound: int, d: int, p: int, seed: int) -> Check:
    """Look for the bad event of the instance d where its differences are symmetric.

    Each choice of differences gets some shots, and one attempt to force every party to read 0.
    """
    run = partial(run_stages, partial(linear.linear_instance, d=d, p=p), network, None, bound, backend="sparse")
    choices = list(periodic_numbers(network, d, seed))
    failures = []
    for index, numbers in enumerate(track(choices, f"Checking d = {d}", len(choices))):
        force = differences(network, d, numbers)
        all_readings = list(run(force=force, shots=_SHOTS, seed=child_seed(seed, d, index)).counts)
        with suppress(ImpossibleBranchError):  # If the protocol is right, they cannot all read 0.
            all_readings += run(force=colourless(network, d, numbers), seed=seed).counts
        bad_readings = [readings for readings in all_readings if not is_good(readings, d, p)]
        if bad_readings:
            failures.append(_bad_event(d, p, bad_readings[0], force))
    branch_count = counted(len(choices), "symmetric branch", "symmetric branches")
    extent = f"{branch_count}, {_SHOTS} shots each, and all reading 0"
    return Check.of(f"d = {d} gives no bad event", CHOSEN, extent, failures)


def _check_one_leader(network: Network, bound: int, seed: int) -> Check:
    """Run the whole election once with all differences 0. The ids must be 0 to n − 1, and all must know the links."""
    numbers_by_guess = {d: [0] * network.size for d in right_guesses(network.size)}
    force = with_wrong_guesses_colourless(network, bound, numbers_by_guess)
    surveys = run_stages(linear.linear_election, network, None, bound, backend="sparse", seed=seed, force=force).outputs
    ids = [survey.id for survey in surveys.values()]
    true_links = tuple(sorted(_renumbered_links(network, dict(enumerate(ids)))))
    ids_are_unique = sorted(ids) == list(range(network.size))
    all_know_the_links = all(survey.links == true_links for survey in surveys.values())
    failures = []
    if not (ids_are_unique and all_know_the_links):
        failures.append(Failure(None, f"The parties have the ids {ids}, or do not know the network.", force))
    return Check.of("one leader, and all know the network", CHOSEN, "one run with all differences 0", failures)


def _bad_event(d: int, p: int, readings: Outputs, branch: dict[str, str]) -> Failure:
    """The failure for a branch in which the parties' outputs of the instance d are the bad event."""
    colours = [linear.colour_of(reading, d, p) for reading in readings]
    return Failure(f"d = {d}", f"the colours are {colours}, and {p} divides the count of each.", branch, readings)


def _register_bits(number: int, d: int) -> str:
    """A number as the bits of a register that holds values modulo d, the lowest bit first."""
    return f"{number:0{width_of(d)}b}"[::-1]


def _renumbered_links(network: Network, new_number: Mapping[int, int]) -> list[tuple[int, int, int, int]]:
    """The network's links with the same ports, and the parties at their ends renumbered."""
    return [(new_number[link.tail], link.out_port, new_number[link.head], link.in_port) for link in network.links]


def _cycles_of_symmetries(network: Network) -> list[list[list[int]]]:
    """The cycles of one symmetry for each number of cycles that occurs, the fewest first. The identity is left out."""
    by_count = {}
    for cycles in sorted(map(_cycles, _symmetries(network)), key=len):
        if len(cycles) < network.size:
            by_count[len(cycles)] = cycles
    return list(by_count.values())


def _symmetries(network: Network) -> Iterator[dict[int, int]]:
    """The maps of the network onto itself that keep all ports, each as the image of every party."""
    for image_of_0 in range(network.size):
        image = _forced_images(network, image_of_0)
        if len(image) == network.size and set(_renumbered_links(network, image)) == set(network.links):
            yield image


def _forced_images(network: Network, image_of_0: int) -> dict[int, int]:
    """The only map that could be a symmetry and take party 0 to `image_of_0`.

    A symmetry takes the sender at a party's in-port to the sender at the same in-port of that party's image, so a
    search along the incoming links finds all images.
    """
    image = {0: image_of_0}
    queue = [0]
    for party in queue:  # It grows as it is read.
        link_pairs = zip(network.incoming[party], network.incoming[image[party]], strict=False)
        senders_images = {link.tail: image_link.tail for link, image_link in link_pairs}
        queue += [sender for sender in senders_images if sender not in image]
        image = senders_images | image  # An image that is already known stays.
    return image


def _cycles(permutation: dict[int, int]) -> list[list[int]]:
    """A permutation's cycles: {0: 2, 1: 3, 2: 0, 3: 1} has [0, 2] and [1, 3]."""
    cycles = []
    seen: set[int] = set()
    for start in permutation:
        if start in seen:
            continue
        cycle = [start]
        while permutation[cycle[-1]] != start:
            cycle.append(permutation[cycle[-1]])
        seen.update(cycle)
        cycles.append(cycle)
    return cycles
