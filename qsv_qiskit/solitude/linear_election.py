"""What the linear election and its check share: the largest bound, and the note that the protocol is ours."""

from ..network.model import Network
from ..support.errors import InputError
from ..support.limits import checked_bound

MAX_LINEAR_BOUND = 128
OURS = "The linear election is this project's own, and has not been peer reviewed. It is new only for one-way links."


def linear_bound(bound: int | None, network: Network) -> int:
    """The bound N on the number of parties, by default their number, if the linear election can take it."""
    bound = checked_bound(bound, network.size)
    if bound > MAX_LINEAR_BOUND:
        raise InputError(f"The linear election takes a bound of up to {MAX_LINEAR_BOUND}. Use the strategy 'minority'.")
    return bound
