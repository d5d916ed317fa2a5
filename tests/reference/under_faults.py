"""Compare the tools with the reference under one random pattern of faults, and under all patterns of one fault."""

import re
import warnings
from dataclasses import replace
from functools import partial
from itertools import combinations

import qsv_qiskit as qsv

from .checks import TOLERANCE, agreeing, check_distribution, check_possible, check_samples, check_state, require
from .interpreter import Pattern, branches_of
from .values import comparable

MOST_BRANCHES_OF_ALL_PATTERNS = 600
SHOTS = 100


def tolerant(program):
    """The program with a default for most messages that may be missing, so that it goes on under faults."""

    def with_default(match):
        default = "party.qubit()" if match["name"].startswith("qubit") else "Bit(0)"
        return f"{match[0]} if {match['port']} in inbox else {default}"

    source = re.sub(r"(?P<name>\w+) = inbox\[(?P<port>.+)\]\[\d\]$", with_default, program.source, flags=re.M)
    source = source.replace("arrived = (yield)[1]", "arrived = (yield).get(1) or party.qubit()")
    source = source.replace("measure((yield)[1])", "measure((yield).get(1))")
    source = source.replace("(yield)[1]", "(yield).get(1, 0)")
    return replace(program, source=source)


def as_faults(pattern, program):
    receivers = {(tail, out): head for tail, out, head, _ in program.links}
    lost = [(tail, receivers[tail, out], number, out) for tail, out, number in pattern.lost]
    return qsv.faults(crashed=pattern.crashed, lost=lost)


def as_pattern(faults, program):
    lost = set()
    for sender, receiver, number, *port in faults.lost:
        (out,) = port or [out for tail, out, head, _ in program.links if (str(tail), str(head)) == (sender, receiver)]
        lost.add((int(sender), out, number))
    return Pattern({int(name): number for name, number in faults.crashed.items()}, frozenset(lost))


def random_pattern(program, rounds, choices):
    size = len(program.inputs)
    crashing = choices.sample(range(size), choices.randint(0, min(2, size)))
    crashed = {index: choices.randint(1, rounds + 1) for index in crashing}
    messages = [(tail, out, number) for tail, out, _, _ in program.links for number in range(1, rounds + 1)]
    return Pattern(crashed, frozenset(choices.sample(messages, min(len(messages), choices.randint(not crashed, 2)))))


def single_faults(program, rounds, kind):
    """Every pattern of one crash or one loss, whether it strikes anything or not."""
    for number in range(1, rounds + 2):
        for index in range(len(program.inputs)):
            messages = [(tail, out, number) for tail, out, _, _ in program.links if tail == index]
            if kind == "losses":
                yield from (Pattern({}, frozenset([message])) for message in messages)
                continue
            for size in range(len(messages) + 1):
                yield from (Pattern({index: number}, frozenset(lost)) for lost in combinations(messages, size))


def compare_under_faults(comparison):
    """`comparison` is of a well-formed program."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?is).*(noise|faults)", UserWarning)
        rounds = max(branch.rounds for branch in comparison.noiseless + comparison.noisy)
        _compare_one_pattern(comparison, random_pattern(comparison.program, rounds, comparison.choices))
        _compare_a_budget(comparison, rounds, comparison.choices.choice(["crashes", "losses"]))


def _compare_one_pattern(comparison, pattern):
    program = comparison.program
    faults = as_faults(pattern, program)
    branches = branches_of(program, program.noise, pattern=pattern)
    without_noise = branches_of(program, pattern=pattern) if program.noise else branches
    if any(branch.error for branch in branches + without_noise):  # A qubit is released that a fault has left dirty.
        return
    # A table cannot follow a failure on only some of its rows, and a SideBySide has no other way.
    may_refuse = any("side by side" in feature for feature in program.features)
    attempt = partial(comparison.attempt, branches=branches, may_refuse=may_refuse)
    for how, on_program in comparison.both_routes().items():
        call = partial(on_program, backend=comparison.backend(), faults=faults)
        attempt(
            f"distribution under faults {how}",
            partial(call, qsv.distribution),
            check=partial(check_distribution, branches),
        )
        if all(branch.state is not None for branch in branches) and len({len(each.state) for each in branches}) == 1:
            attempt(
                f"final_state under faults {how}", partial(call, qsv.final_state), check=partial(check_state, branches)
            )

    def run(protocol, network, inputs, preshared, **options):
        return qsv.run(protocol, network=network, inputs=inputs, preshared=preshared, **options)

    for name, tool in (("run", run), ("run_stages", qsv.run_stages)):
        options = {"backend": comparison.backend(), "shots": SHOTS, "seed": comparison.seed(), "faults": faults}
        call = partial(comparison.on_program, tool, **options)
        attempt(f"{name} under faults", call, check=partial(check_samples, branches, SHOTS))


def _compare_a_budget(comparison, rounds, kind):
    """The least chance of a claim over all patterns, and a counterexample that is run again."""
    program = comparison.program
    patterns = [Pattern({}), *single_faults(program, rounds + 1, kind)]
    if len(patterns) * len(comparison.noiseless) > MOST_BRANCHES_OF_ALL_PATTERNS:
        return
    branches_by_pattern = [branches_of(program, pattern=pattern) for pattern in patterns]
    every_branch = [branch for branches in branches_by_pattern for branch in branches]
    if any(branch.error or branch.rounds > rounds + 1 for branch in every_branch):
        return
    denied = comparison.choices.choice([*(branch.outputs for branch in every_branch), "nothing"])

    def refutes(branch):
        return branch.broke_off or branch.outputs == denied

    def check(report):
        least = min(sum(each.chance for each in branches if not refutes(each)) for branches in branches_by_pattern)
        require(report.verified == (not any(map(refutes, every_branch))), f"denying {denied} is {report.verdict()}")
        require(abs(report.chance - least) < TOLERANCE, f"the least chance is {report.chance}, not {least}")
        if report.failures:
            faults = report.failures[0].faults
            needs_no_fault = any(map(refutes, comparison.noiseless))
            require(needs_no_fault == (faults == qsv.faults()), f"{faults!r} are not the fewest faults")

    options = {"claim": lambda outputs: comparable(outputs) != denied, "faults": qsv.faults(**{kind: 1})}
    may_refuse = any("side by side" in feature for feature in program.features)
    call = partial(comparison.by_either_route(), qsv.verify, **options)
    report = comparison.attempt("verify under every pattern", call, every_branch, check, may_refuse)
    if report is None or not report.failures:
        return
    failure = comparison.choices.choice(report.failures)
    branches = branches_of(program, pattern=as_pattern(failure.faults, program))
    # Where a run breaks off, it is open which outcomes came before that.
    expected = [each for each in branches if each.broke_off or agreeing([each], failure.branch)]
    call = partial(comparison.on_program, qsv.run_stages, faults=failure.faults, force=failure.branch, seed=1)
    comparison.attempt("replay under faults", call, branches, partial(check_possible, list(filter(refutes, expected))))
