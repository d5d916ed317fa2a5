"""What a worker does with one case: check the paper's lemma, or a user's claim. Each gives a line of the journal."""

import platform
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from ..api.verify import verify
from ..compiler.compile import Protocol
from ..lemmas.solitude import branches
from ..noise.links import LinkNoise
from ..party.audit.reachable import reachable_from
from ..party.audit.side_effects import earlier_refusal
from ..party.preshared import StateLike
from ..party.side_by_side import SideBySide
from ..solitude.program import compile_solitude
from ..support.encoding import encoded
from ..support.errors import InputError, ProtocolError, QsvError
from ..support.storage import Document
from ..verification.claims import Claim
from ..verification.goal import Goal, compared_nothing
from ..verification.report import Report
from ..verification.search import Search
from ..verification.targets import TargetLike
from ..verification.verify import report_on
from .cases import Case
from .identity import identity_of, version_of_this_package
from .journal import Code
from .packing import packed, unpacked

VERIFIED, REFUTED, UNDECIDED, REFUSED = "verified", "refuted", "not fully checked", "not run"

Task = Callable[[Case], Document]


class Assignment(NamedTuple):
    """What a sweep does with each case, and how its journal names that."""

    task: Task
    settings: Document
    code: Code | None = None
    """Of a user's protocol."""


def _entry(case: Case, report: Report | None) -> Document:
    return {
        "case": case.name,
        "nodes": case.network.size,
        "digraph": case.digraph,
        "verified": bool(report),
        "forbidden_amplitude": None if report is None else report.forbidden_amplitude,
    }


def check_lemma(variant: str, case: Case) -> Document:
    report = verify(compile_solitude(case.network, case.inputs, case.bound, variant), branches.METHOD)
    failed = {"links": case.network.links, "failures": list(map(str, report.failures))}
    return _entry(case, report) | ({} if report else failed)


class OwnProtocol(NamedTuple):
    program: Protocol
    claim: Claim | None
    state: TargetLike | None
    at_least: float | None
    preshared: Callable[[int], StateLike] | None
    branches: int | None
    noise: LinkNoise

    def check(self) -> None:
        if isinstance(self.program, Mapping) and set(self.program) != {...}:
            raise InputError("Roles by name fit one network. Sweep one program, or {...: program} if it uses names.")
        if not (callable(self.program) or isinstance(self.program, Mapping | SideBySide)):
            raise InputError(f"A sweep takes a party program, not {self.program!r:.60}. Pass the function itself.")
        if not Goal.of(self.claim, self.state, self.at_least):
            raise InputError("Say what the program should do: pass claim= or state=, or --claim or --state.")
        if self.preshared is not None and not callable(self.preshared):
            raise InputError("The networks differ in size, so give the preshared state as a function of their size.")
        if message := earlier_refusal(reachable_from([self.program])):  # A worker's copy would not know.
            raise ProtocolError(message)

    def assignment(self) -> Assignment:
        """The task with this code packed into it, and the digests by which a journal knows that code."""
        named = {name: getattr(self, name) for name in ("program", "claim", "state", "preshared")}
        identities = {name: identity_of(each) for name, each in named.items() if each is not None}
        settings: Document = dict.fromkeys(named)
        for name, identity in identities.items():
            title = getattr(named[name], "__name__", type(named[name]).__name__)
            settings[name] = f"{title} ({identity.digest[:32]})"
        settings["at_least"] = None if self.at_least is None else float(self.at_least)
        settings |= {"branches": self.branches, "noise": repr(self.noise)}
        versions = {name: version for each in identities.values() for name, version in each.versions.items()}
        versions |= {"python": platform.python_version(), "qsv_qiskit": version_of_this_package()}
        unknowns = [each for identity in identities.values() for each in identity.unknowns]
        # The text of the noise leaves out whether a pair of names also stands for the way back.
        digest = identity_of((settings, versions, self.noise.both_ways)).digest[:32]
        task = partial(_check_packed, packed(self, list(identities.values())))
        return Assignment(task, settings, Code(digest, versions, unknowns))


def _check_packed(content: bytes, case: Case) -> Document:
    """Each case gets a fresh copy of the user's code."""
    with unpacked(content) as own:
        return _check_own_protocol(own, case)


def _check_own_protocol(own: OwnProtocol, case: Case) -> Document:
    """Verify one case, and give its line. An error of the user's code makes the case "not run"."""
    where = {"network": case.network.to_json(), "inputs": case.inputs, "bound": case.bound}
    try:
        state = None if own.preshared is None else own.preshared(case.network.size)
        search = Search.of(own.program, case.network, case.inputs, case.bound, state, None, own.branches)
        report = report_on(
            search, Goal.of(own.claim, own.state, own.at_least).for_inputs(search.route.inputs), own.noise, (), 0
        )
    except Exception as error:
        cause = str(error) if isinstance(error, QsvError) else f"The program failed with {error!r:.300}."
        return _entry(case, None) | where | {"verdict": REFUSED, "failures": [cause.replace(" of <dynamic-code>", "")]}
    entry = _entry(case, report) | {"chance": report.chance}
    if report:
        return entry | {"verdict": VERIFIED}
    if not report.failures:
        unchecked = [check for check in report.checks if not check]
        entry |= {"compared_nothing": all(map(compared_nothing, unchecked))}
        return entry | where | {"verdict": UNDECIDED, "failures": [check.extent for check in unchecked]}
    first = report.failures[0]
    try:
        outputs = encoded(first.outputs)
    except InputError:  # The message still shows them.
        outputs = None
    found = {"failures": [first.message], "branch": dict(first.branch), "outputs": outputs}
    return entry | where | {"verdict": REFUTED} | found
