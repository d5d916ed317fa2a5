"""Programs and claims that the tests of faults share."""

from functools import partial


def _flood(party, rounds):
    largest = party.input
    for _ in range(rounds):
        party.broadcast(largest)
        inbox = yield
        largest = max([largest, *inbox.values()])
    return largest


def flooding(rounds):
    return partial(_flood, rounds=rounds)


def survivors_agree(outputs):
    return len({output for output in outputs if output is not None}) <= 1


def listens(party, rounds=2):
    """Gives how many messages came in each round."""
    counts = []
    for _ in range(rounds):
        party.broadcast(0)
        counts.append(len((yield)))
    return tuple(counts)


def counts_on_port_one(party):
    party.broadcast(0)
    yield
    party.broadcast(party.input)
    return (yield)[1]
