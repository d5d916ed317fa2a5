"""List and count the patterns that a budget of faults stands for.

How long a protocol runs, and who sends when, may depend on the faults themselves. So the patterns form a tree. Its root
has no fault, and each child has one more than its parent, which comes after all of the parent's in time. That one is
taken from the parent's `FaultSites`: where its runs had a party that had not returned yet, or a message.

This misses nothing. Whether a fault finds anything to strike depends only on the faults of earlier rounds. So any
pattern acts just like the one without its faults that strike nothing, and that one is in the tree.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from ..network.model import Network
from ..network.wiring import Link
from ..party.faults import Faults, faults
from ..party.injection import FaultSites, lost_message

_CountsByFaults = Counter[tuple[int, int]]
"""Numbers of patterns, by their numbers of crashes and of losses."""


class Fault(NamedTuple):
    """One crash or one loss. Faults compare by when they come in a pattern."""

    round: int
    party: int
    """The party that crashes, or the sender of the lost message."""
    is_loss: bool
    links: tuple[Link, ...]
    """The link of the lost message; or, for a crash, those of the party's last messages that are lost."""


def further_faults(earlier: Sequence[Fault], sites: FaultSites, budget: Faults) -> Iterator[Fault]:
    """Yield each fault that can follow the `earlier` ones, whose runs had these sites."""
    crashed = {fault.party for fault in earlier if not fault.is_loss}
    may_crash = len(crashed) < budget.crashes
    may_lose = len(earlier) - len(crashed) < budget.losses
    if not (may_crash or may_lose):
        return
    links_in_use = _links_in_use(sites)
    for party, last_round in sorted(sites.last_rounds.items()):
        if party in crashed:
            continue
        for round_number in range(earlier[-1].round if earlier else 1, last_round + 1):
            links = links_in_use[round_number, party]
            if may_crash and _can_follow(Fault(round_number, party, False, ()), earlier):
                yield from (Fault(round_number, party, False, lost) for lost in _subsets(links))
            if may_lose:
                losses = [Fault(round_number, party, True, (link,)) for link in links]
                yield from (loss for loss in losses if _can_follow(loss, earlier))


def _can_follow(fault: Fault, earlier: Sequence[Fault]) -> bool:
    return not earlier or fault > earlier[-1]


def _links_in_use(sites: FaultSites) -> dict[tuple[int, int], list[Link]]:
    """The links on which messages were sent, by the round and the sender."""
    links = defaultdict(list)
    for round_number, link in sorted(sites.messages):
        links[round_number, link.tail].append(link)
    return links


def _subsets(links: Sequence[Link]) -> Iterator[tuple[Link, ...]]:
    for size in range(len(links) + 1):
        yield from combinations(links, size)


def pattern_of(chosen: Sequence[Fault], network: Network, low_bound: bool) -> Faults:
    """These faults in the form in which a user gives them."""
    crashed: dict[object, int] = {network.names[fault.party]: fault.round for fault in chosen if not fault.is_loss}
    lost = [lost_message(network, fault.round, link) for fault in chosen for link in fault.links]
    return faults(crashed=crashed, lost=lost, low_bound=low_bound)


def count_patterns(sites: FaultSites, budget: Faults) -> int:
    """How many patterns there are, if the parties that go on send and return just where these sites say."""
    links_in_use = _links_in_use(sites)
    totals = _CountsByFaults({(0, 0): 1})
    for party, last_round in sites.last_rounds.items():
        messages_by_round = [len(links_in_use[round_number, party]) for round_number in range(1, last_round + 1)]
        totals = _combined(totals, _counts_of_one_party(messages_by_round, budget.losses), budget)
    return sum(totals.values())


def _counts_of_one_party(messages_by_round: Sequence[int], most_losses: int) -> _CountsByFaults:
    """Count the ways in which one party may crash or not, and may lose messages before that."""
    counts = _CountsByFaults()
    for losses in range(min(most_losses, sum(messages_by_round)) + 1):
        sent_before = 0
        for messages in messages_by_round:
            counts[1, losses] += math.comb(sent_before, losses) * 2**messages
            sent_before += messages
        counts[0, losses] = math.comb(sent_before, losses)
    return counts


def _combined(first: _CountsByFaults, second: _CountsByFaults, budget: Faults) -> _CountsByFaults:
    """Count the patterns within the budget that join one of the first kind with one of the second."""
    counts = _CountsByFaults()
    for (crashes, losses), (more_crashes, more_losses) in product(first, second):
        if crashes + more_crashes <= budget.crashes and losses + more_losses <= budget.losses:
            ways = first[crashes, losses] * second[more_crashes, more_losses]
            counts[crashes + more_crashes, losses + more_losses] += ways
    return counts
