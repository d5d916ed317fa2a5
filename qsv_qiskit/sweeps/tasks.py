"""What a worker does with one case: check the paper's lemma, or a user's claim. Each gives a line of the journal."""

import hashlib
import sys
from collections.abc import Callable, Mapping
from types import CodeType, ModuleType
from typing import NamedTuple

from ..api.verify import verify
from ..branches.report import Report
from ..compiler.compile import Protocol
from ..noise.links import LinkNoise
from ..party.audit.aftermath import earlier_refusal
from ..party.audit.fingerprint import Fingerprints
from ..party.audit.reachable import Form, reachable_from
from ..party.preshared import StateLike
from ..party.side_by_side import SideBySide
from ..solitude.checks import branches
from ..solitude.program import compile_solitude
from ..support.encoding import encoded
from ..support.errors import InputError, ProtocolError, QsvError
from ..support.storage import Document
from ..verification.claims import Claim
from ..verification.goal import Goal
from ..verification.search import Search
from ..verification.targets import TargetLike
from ..verification.verify import report_on
from .cases import Case

VERIFIED, REFUTED, UNDECIDED, REFUSED = "verified", "refuted", "not fully checked", "not run"

_HOLDERS = (Form.VARIABLE, Form.CELL, Form.CLASS, Form.FUNCTION, Form.WRAPPER)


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

    @property
    def settings(self) -> Document:
        """A journal must not vouch for code that has been edited since."""
        named = {name: getattr(self, name) for name in ("program", "claim", "state", "preshared")}
        digests = {name: None if each is None else _digest(each) for name, each in named.items()}
        at_least = None if self.at_least is None else float(self.at_least)
        return digests | {"at_least": at_least, "branches": self.branches, "noise": repr(self.noise)}

    def packed(self) -> bytes:
        """With the user's functions themselves, since a worker may not be able to import them."""
        import cloudpickle

        names = {each.__module__ for each in reachable_from(self).functions}
        modules = [
            sys.modules[name] for name in names - cloudpickle.list_registry_pickle_by_value() if name in sys.modules
        ]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            return cloudpickle.dumps(self)
        except Exception as error:
            raise InputError(
                f"The program and its claim cannot be sent to a worker ({error}). Keep them from using such objects."
            ) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def check_own_protocol(packed: bytes, case: Case) -> Document:
    """Each case gets a fresh copy of the user's code."""
    import cloudpickle

    own: OwnProtocol = cloudpickle.loads(packed)
    where = {"network": case.network.to_json(), "inputs": case.inputs, "bound": case.bound}
    try:
        state = own.preshared(case.network.size) if own.preshared else None
        search = Search.of(own.program, case.network, case.inputs, case.bound, state, None, own.branches)
        report = report_on(
            search, Goal.of(own.claim, own.state, own.at_least).for_inputs(search.inputs), own.noise, (), 0
        )
    except Exception as error:
        cause = str(error) if isinstance(error, QsvError) else f"The program failed with {error!r:.300}."
        return _entry(case, None) | where | {"verdict": REFUSED, "failures": [cause.replace(" of <dynamic-code>", "")]}
    entry = _entry(case, report) | {"chance": report.chance}
    if report:
        return entry | {"verdict": VERIFIED}
    if not report.failures:
        return entry | where | {"verdict": UNDECIDED, "failures": [each.extent for each in report.checks if not each]}
    first = report.failures[0]
    try:
        outputs = encoded(first.outputs)
    except InputError:  # The message still shows them.
        outputs = None
    found = {"failures": [first.message], "branch": dict(first.branch), "outputs": outputs}
    return entry | where | {"verdict": REFUTED} | found


def _digest(value: object) -> str:
    """Its name, and a hash of its code and of all the values that this reaches. Comments and lines do not count."""
    reachable = reachable_from([value])
    parts = [_text(function.__code__) for function in reachable.functions]
    for key, place in reachable.places.items():
        if place.form in _HOLDERS and (held := [*reachable.start[key].named.items(), *reachable.start[key].items]):
            prints = [each.__name__ if isinstance(each, ModuleType) else Fingerprints().of(each) for each in held]
            parts.append(_text((place.name if place.form in (Form.VARIABLE, Form.CELL) else "", *prints)))
    text = _text((Fingerprints().of(value), *sorted(parts)))
    return f"{getattr(value, '__name__', type(value).__name__)} ({hashlib.sha256(text.encode()).hexdigest()[:16]})"


def _text(value: object) -> str:
    """The same in every process, unlike the order of a set."""
    if isinstance(value, CodeType):
        return _text((value.co_code, value.co_consts, value.co_names, value.co_freevars, value.co_argcount))
    if isinstance(value, tuple):
        return f"({','.join(map(_text, value))})"
    return f"{{{','.join(sorted(map(_text, value)))}}}" if isinstance(value, frozenset) else repr(value)
