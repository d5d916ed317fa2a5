"""Leader election as a step of your own protocol."""

from qsv_qiskit import Party, Rounds
from qsv_qiskit.protocols.linear import Survey, check_bound, survey_network
from qsv_qiskit.solitude.block import check_caller


def elect(party: Party) -> Rounds[bool]:
    """Elect exactly one leader among all parties, with certainty and in 4N − 1 rounds; use `yield from`.

    All parties call it in the same round. They keep their qubits, and their inputs play no part. This is the linear
    election, which is this project's own and has not been peer reviewed.

    Args:
        party: The party that calls.

    Returns:
        True at the leader, and False at all others.

    Example:
        >>> def role(party):
        ...     leads = yield from qsv.library.election.elect(party)
        ...     return "leader" if leads else "follower"
        >>> sorted(qsv.run(role, network="ring:3").outputs.values())
        ['follower', 'follower', 'leader']
    """
    check_caller(party)
    check_bound(party.bound)
    return _leads(survey_network(party, own_input=0))


def _leads(election: Rounds[Survey]) -> Rounds[bool]:
    survey = yield from election
    return survey.id == 0
