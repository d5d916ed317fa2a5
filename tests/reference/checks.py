"""Whether a tool's result is the one that the reference's branches give."""

from collections import Counter

import numpy as np
from scipy.stats import binom

from .interpreter import chances_of
from .values import comparable

TOLERANCE = 1e-9
FALSE_ALARM = 1e-11
"""For one tail of one outcome's count. 1,500 programs have under a million of those."""


class MismatchError(Exception):
    pass


def require(holds, complaint):
    if not holds:
        raise MismatchError(complaint)


def agreeing(branches, force):
    def agrees(bits, wishes):
        return all(wish in ("?", bits[place : place + 1]) for place, wish in enumerate(wishes))

    return [each for each in branches if all(agrees(each.registers.get(name, ""), force[name]) for name in force)]


def _by_comparable_outputs(weights):
    merged = Counter()
    for outputs, weight in weights.items():
        merged[comparable(outputs)] += weight
    return merged


def _require_no_error(branches):
    errors = [branch.error for branch in branches if branch.error]
    require(not errors, f"gave a result, though a branch raises {errors[:1]}")


def check_distribution(branches, distribution):
    _require_no_error(branches)
    found, expected = _by_comparable_outputs(distribution), chances_of(branches)
    for outputs in [*expected, *found]:
        chance = expected.get(outputs, 0)
        require(abs(found[outputs] - chance) < TOLERANCE, f"{outputs} has chance {found[outputs]}, not {chance}")


def check_state(branches, state, tolerance=TOLERANCE):
    _require_no_error(branches)
    expected = sum(each.chance * each.state for each in branches) / sum(each.chance for each in branches)
    require(state.data.shape == expected.shape, f"has dimension {len(state.data)}, not {len(expected)}")
    require((error := np.abs(state.data - expected).max()) < tolerance, f"the state is off by {error:.2g}")


def check_estimate(branches, estimate):
    check_state(branches, estimate, tolerance=5 * estimate.error + 12 / estimate.shots)


def check_possible(branches, result):
    possible = {branch.outputs for branch in branches}
    for outputs in map(comparable, [tuple(result.outputs.values()), *result.counts]):
        require(outputs in possible, f"gave {outputs}, which cannot happen")


def check_samples(branches, shots, result):
    sound = [branch for branch in branches if not branch.error]
    if sum(branch.chance for branch in sound) ** shots < FALSE_ALARM:
        _require_no_error(branches)
    check_possible(sound, result)
    counts, expected = _by_comparable_outputs(result.counts), chances_of(sound)
    require(counts.total() == shots, f"counted {counts.total()} shots of {shots}")
    hits, chances = np.array([counts[each] for each in expected]), np.minimum(1, list(expected.values()))
    tails = np.minimum(binom.cdf(hits, shots, chances), binom.sf(hits - 1, shots, chances))
    worst = tails.argmin()
    complaint = f"{list(expected)[worst]} came {hits[worst]} times in {shots}, with chance {chances[worst]:.3g}"
    require(tails[worst] > FALSE_ALARM, complaint)


def check_verified(branches, report):
    _require_no_error(branches)
    require(report.verified, f"a true claim is {report.verdict()}: {[str(each) for each in report.failures[:1]]}")


def check_refuted(branches, denied, report):
    require(not report.verified, f"verified that {denied} cannot happen")
    _require_no_error(branches)
    require(report.failures, f"gave no counterexample, though {denied} can happen")
    for failure in report.failures:
        require(comparable(failure.outputs) == denied, f"gave a counterexample that refutes nothing: {failure}")
        found = {branch.outputs for branch in agreeing(branches, failure.branch)}
        require(found == {denied}, f"a counterexample's branch gives {found or 'nothing'}: {failure}")


def check_chance(branches, wanted, at_least, report):
    _require_no_error(branches)
    chance = chances_of(branches)[wanted]
    require(abs(report.chance - chance) < TOLERANCE, f"{wanted} has chance {report.chance}, not {chance}")
    require(report.verified == (chance >= at_least), f"at least {at_least} is {report.verdict()} for {chance}")


def check_target(branches, target, report):
    _require_no_error(branches)
    fidelities = [(target.conj() @ each.state @ target).real for each in branches]
    mean = sum(each.chance * fidelity for each, fidelity in zip(branches, fidelities, strict=True))
    require(abs(report.chance - mean) < TOLERANCE, f"the fidelity is {report.chance}, not {mean}")
    require(not report.verified or min(fidelities) > 1 - TOLERANCE, f"verified a fidelity of {min(fidelities)}")
    require(not report.failures or min(fidelities) < 1 - 1e-14, "refuted a state that every branch has")


def check_secrecy(distances, report):
    _require_no_error(distances.branches)
    if not distances.by_round:
        require(not report.verified, "verified secrecy, though some runs break off")
        return
    largest = max(distances.by_round)
    require(abs(report.distance - largest) < TOLERANCE, f"the distance is {report.distance}, not {largest}")
    require(not report.verified or largest < 1e-12, f"verified secrecy at the distance {largest}")
    extent = report.checks[-1].extent
    documented_doubts = ("rounding could hide a leak", "a stage of random length")
    is_in_doubt = not report.failures and any(doubt in extent for doubt in documented_doubts)
    require(report.verified or largest > 1e-13 or is_in_doubt, f"equal views are {report.verdict()}: {extent}")
    require(report.failures or largest < TOLERANCE, f"gave no failure at the distance {largest}")
    if largest > 1e-6:
        first = next(number for number, each in enumerate(distances.by_round, 1) if each > largest * (1 - 1e-6))
        require(report.failures[0].round == first, f"named the round {report.failures[0].round}, not {first}")


def check_channel(choi, channel):
    require(channel.data.shape == choi.shape, f"has the shape {channel.data.shape}, not {choi.shape}")
    require((error := np.abs(channel.data - choi).max()) < TOLERANCE, f"the channel is off by {error:.2g}")


def check_implements(choi, chance, gate, report):
    target = gate.T.ravel()
    fidelity = (target.conj() @ choi @ target).real / len(gate) ** 2
    require(abs(report.chance - fidelity) < TOLERANCE, f"the process fidelity is {report.chance}, not {fidelity}")
    require(abs(report.given_chance - chance) < TOLERANCE, f"the condition has {report.given_chance}, not {chance}")
    require(report.verified == (fidelity > 1 - 1e-12), f"the process fidelity {fidelity} is {report.verdict()}")


def check_given(branches, is_given, wanted, report):
    chosen = [branch for branch in branches if is_given(branch.outputs)]
    chance = sum(branch.chance for branch in chosen)
    require(abs(report.given_chance - chance) < TOLERANCE, f"the condition has {report.given_chance}, not {chance}")
    check_chance(chosen, wanted, 1 - 1e-12, report)


def check_error_rate(branches, wanted, rates):
    _require_no_error(branches)
    hits, chance = rates.shots - rates.errors[0], min(1, chances_of(branches)[wanted])
    tail = min(binom.cdf(hits, rates.shots, chance), binom.sf(hits - 1, rates.shots, chance))
    require(tail > FALSE_ALARM, f"{wanted} came {hits} times in {rates.shots}, with chance {chance:.3g}")


def check_cost_covers(cost, resources):
    amounts = [(getattr(cost, name), getattr(resources.cost, name)) for name in ("rounds", "qubits_sent", "bits_sent")]
    require(all(used <= most for used, most in amounts), f"a run costs {cost}, and the most is {resources.cost}")


def check_mean_bits(branches, resources):
    mean = sum(each.chance * each.bits_sent for each in branches)
    require(abs(resources.mean["bits_sent"] - mean) < 1e-8, f"sends {resources.mean} on average, and not {mean} bits")


def check_cut_off(branches, distribution):
    """Each chance is a lower bound, and all that they lack is what is unexplored."""
    found, expected = _by_comparable_outputs(distribution), chances_of(branches)
    require(all(found[each] < expected.get(each, 0) * (1 + TOLERANCE) for each in found), "a chance is too high")
    require(abs(found.total() + distribution.unexplored - 1) < TOLERANCE, f"lacks more than {distribution.unexplored}")


def check_proof(branches, claim, report):
    """It may leave the claim undecided."""
    with np.errstate(over="ignore"):
        chance = sum(each.chance for each in branches if claim(each.outputs))
    require(not report.verified or chance > 1 - TOLERANCE, f"proved a claim whose chance is {chance}")
    require(not report.failures or chance < 1 - TOLERANCE, "refuted a true claim")
    require(report.chance is None or abs(report.chance - chance) < TOLERANCE, f"gave {report.chance}, not {chance}")


def check_sweeps(still_holds, sweeps):
    first, again, after_the_edit = sweeps
    require(first.verified, f"a true claim is not verified: {first}")
    require(again.resumed == len(again.entries), f"resumed {again.resumed} cases of the same code")
    require(after_the_edit.verified == still_holds, f"after the edit, verified is {after_the_edit.verified}")


def check_not_verified(what, report):
    require(not report.verified, f"verified {what}")
