"""What the linear election and its check share: the largest bound, and the note that the protocol is ours."""

from ..network.model import Network
from ..protocols.linear import check_bound
from ..support.limits import checked_bound

OURS = "The linear election is this project's own, and has not been peer reviewed. It is new only for one-way links."


def linear_bound(bound: int | None, network: Network) -> int:
    """The bound N on the number of parties, by default their number, if the linear election can take it."""
    bound = checked_bound(bound, network.size)
    check_bound(bound)
    return bound
