"""What a worker does with one case of a sweep: check the paper's lemma, or a user's claim.

A *case* is one network with its ports, inputs and bound. Each check gives an *entry*, which is the dict that becomes
that case's line in the journal.
"""

import platform
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from ..api.verify import verify
from ..compiler.compile import Protocol
from ..lemmas.solitude import branches
from ..network.inputs import protocol_inputs
from ..noise.links import LinkNoise
from ..party.audit.reachable import reachable_from
from ..party.audit.side_effects import earlier_refusal
from ..party.faults import Faults
from ..party.preshared import StateLike
from ..party.side_by_side import SideBySide
from ..solitude.program import compile_solitude
from ..support.encoding import encoded
from ..support.errors import InputError, ProtocolError, QsvError
from ..support.storage import Document
from ..verification.claims import Claim
from ..verification.goal import Goal, compared_nothing
from ..verification.report import Report
from ..verification.subject import Subject, report_on_subject
from ..verification.targets import TargetLike
from .cases import Case
from .identity import identity_of, version_of_this_package
from .journal import Code
from .packing import packed, unpacked

# The verdicts on a case of a user's protocol, as a journal stores them.
VERIFIED = "verified"
REFUTED = "refuted"
UNDECIDED = "not fully checked"
REFUSED = "not run"

_DIGEST_LENGTH = 32

Task = Callable[[Case], Document]


class Assignment(NamedTuple):
    """What a sweep does with each case, and how its journal names that."""

    task: Task
    settings: Document
    """What the journal's header says of the task."""
    code: Code | None = None
    """The identity of a user's protocol. It is None for solitude verification."""


def _basic_entry(case: Case, report: Report | None) -> Document:
    """The keys that every entry has. There is no report if the case could not be run."""
    return {
        "case": case.name,
        "nodes": case.network.size,
        "digraph": case.digraph,
        "verified": bool(report),
        "forbidden_amplitude": None if report is None else report.forbidden_amplitude,
    }


def check_lemma(variant: str, case: Case) -> Document:
    """Verify solitude verification on one case, through every branch, and give its entry."""
    program = compile_solitude(case.network, case.inputs, case.bound, variant, low_bound=True)  # The scope decides.
    report = verify(program, methods=branches.METHOD)
    entry = _basic_entry(case, report)
    if not report:
        entry |= {"links": case.network.links, "failures": list(map(str, report.failures))}
    return entry


class UserProtocol(NamedTuple):
    """A user's program with what it should do. The fields are the arguments of `sweep`, and its backend's noise."""

    program: Protocol
    claim: Claim | None
    state: TargetLike | None
    at_least: float | None
    preshared: Callable[[int], StateLike] | None
    branches: int | None
    noise: LinkNoise
    faults: Faults | None = None

    def check(self) -> None:
        """Refuse what cannot be swept, before any case is run."""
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
        parts = {"program": self.program, "claim": self.claim, "state": self.state, "preshared": self.preshared}
        identities = {name: identity_of(part) for name, part in parts.items() if part is not None}

        settings: Document = dict.fromkeys(parts)
        for name, identity in identities.items():
            title = getattr(parts[name], "__name__", type(parts[name]).__name__)
            settings[name] = f"{title} ({identity.digest[:_DIGEST_LENGTH]})"
        settings["at_least"] = None if self.at_least is None else float(self.at_least)
        settings["branches"] = self.branches
        settings["noise"] = repr(self.noise)
        settings["faults"] = None if self.faults is None else repr(self.faults)

        versions: dict[str, str] = {}
        unknowns: list[str] = []
        for identity in identities.values():
            versions |= identity.versions
            unknowns += identity.unknowns
        versions |= {"python": platform.python_version(), "qsv_qiskit": version_of_this_package()}

        # The text of the noise leaves out whether a pair of names also stands for the way back.
        digest = identity_of((settings, versions, self.noise.both_ways)).digest[:_DIGEST_LENGTH]
        task = partial(_check_packed, packed(self, list(identities.values())))
        return Assignment(task, settings, Code(digest, versions, unknowns))


def _check_packed(packed_protocol: bytes, case: Case) -> Document:
    """Unpack a fresh copy of the user's code, and check one case with it."""
    with unpacked(packed_protocol) as protocol:
        return _check_user_protocol(protocol, case)


def _check_user_protocol(protocol: UserProtocol, case: Case) -> Document:
    """Verify one case, and give its entry. An error of the user's code makes the case "not run"."""
    to_reproduce = {"network": case.network.to_json(), "inputs": case.inputs, "bound": case.bound}
    try:
        report = _report_on_case(protocol, case)
    except Exception as error:
        return _basic_entry(case, None) | to_reproduce | {"verdict": REFUSED, "failures": [_message_of(error)]}

    entry = _basic_entry(case, report) | {"chance": report.chance}
    if report:
        return entry | {"verdict": VERIFIED}
    if report.failures:
        return entry | to_reproduce | _refutation(report)
    unfinished = [check for check in report.checks if not check]
    entry["compared_nothing"] = all(map(compared_nothing, unfinished))
    return entry | to_reproduce | {"verdict": UNDECIDED, "failures": [check.extent for check in unfinished]}


def _report_on_case(protocol: UserProtocol, case: Case) -> Report:
    """Verify the user's program on one case, as `verify` would."""
    preshared = None if protocol.preshared is None else protocol.preshared(case.network.size)
    goal = Goal.of(protocol.claim, protocol.state, protocol.at_least)
    goal = goal.for_inputs(protocol_inputs(case.network, case.inputs))
    setting = (case.network, case.inputs, case.bound, preshared)
    subject = Subject(protocol.program, *setting, force=None, branches=protocol.branches, faults=protocol.faults)
    return report_on_subject(subject, goal, protocol.noise, methods=(), seed=0)


def _message_of(error: Exception) -> str:
    message = str(error) if isinstance(error, QsvError) else f"The program failed with {error!r:.300}."
    return message.replace(" of <dynamic-code>", "")  # That is the name of the file of unpacked code.


def _refutation(report: Report) -> Document:
    """The keys of an entry that give a report's first failure, with its branch, its outputs and any faults."""
    failure = report.failures[0]
    try:
        outputs = encoded(failure.outputs)
    except InputError:  # They cannot be stored, but the message still shows them.
        outputs = None
    keys = {"verdict": REFUTED, "failures": [failure.message], "branch": dict(failure.branch), "outputs": outputs}
    return keys if failure.faults is None else keys | {"faults": encoded(failure.faults)}
