"""What the command prints for each kind of result: its text, and its JSON."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, NamedTuple

import qsv_qiskit as qsv

from ..support.storage import Document

if TYPE_CHECKING:
    from ..adaptive.result import StagedResult
    from ..backends.planning.plans import Plan
    from ..results.runs import ProtocolResult


class Answer(NamedTuple):
    """What a subcommand gives back to be printed."""

    shown: object
    """Printed without --json: a text, or a result, which is also what --save writes."""
    data: Callable[[], Document]
    """Gives what --json prints. It is called only then, since some counts take long."""
    failed: bool = False
    """Whether a check failed, so that the exit status is 1."""


def attributes(source: object, *names: str) -> Document:
    """A dict of these attributes of `source`."""
    return {name: getattr(source, name) for name in names}


def dephased_control(source: object) -> Document:
    """The JSON of a figure's control, which is the same figure on fully dephased links. Nulls where there is none."""
    return {name: getattr(source, name, None) for name in ("dephased", "dephased_interval")}


def as_json(value: object) -> object:
    """Convert whatever parties return to what `json.dumps` takes. What JSON cannot show becomes text."""
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers.
        return as_json(value.tolist())
    if isinstance(value, Mapping):
        return {_json_key(key): as_json(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [as_json(item) for item in value]
    if isinstance(value, set | frozenset):
        return [as_json(item) for item in sorted(value, key=repr)]
    if isinstance(value, str | int | float | None):
        return value
    return str(value)


def _json_key(key: object) -> str | int:
    return key if isinstance(key, str | int) else str(key)


def true_and_false(counts: Mapping[bool, int]) -> Document:
    """The JSON of the numbers of shots that gave true and false."""
    return {"true": counts[True], "false": counts[False]}


def _output_counts(result: "ProtocolResult") -> list[Document]:
    """The JSON of each tuple of outputs that occurred, with its number of shots."""
    return [{"outputs": outputs, "shots": shots} for outputs, shots in result.counts.items()]


def plan_answer(plan: "Plan") -> Answer:
    """The answer that shows what a device would get."""
    data = attributes(plan, "backend", "instance", "shots", "qubits", "two_qubit_gates", "fidelity", "warning")
    data |= {"circuits": len(plan.circuits), "jobs": len(plan.jobs)}
    if plan.check is None:
        return Answer(plan, lambda: data)
    data["check"] = asdict(plan.check) | {"status": plan.check.status.lower()}
    return Answer(plan, lambda: data, failed=plan.check.has_failed)


def run_answer(result: "qsv.Result | ProtocolResult") -> Answer:
    """The answer for a run of compiled circuits: of solitude verification, or of any other protocol."""
    return Answer(result, lambda: _run_data(result))


def _run_data(result: "qsv.Result | ProtocolResult") -> Document:
    common = attributes(result, "outputs", "backend", "shots", "seed", "noisy", "seconds", "times")
    common |= asdict(result.cost)
    if isinstance(result, qsv.Result):
        return _solitude_data(result) | common | {"instances": _instance_data(result)}
    return common | {"counts": _output_counts(result), "notes": result.notes, "findings": result.findings}


def _solitude_data(result: "qsv.Result") -> Document:
    """The JSON of what solitude verification answered, and of how often its instance with the right guess erred."""
    data = attributes(result, "output", "variant", "bound", "disagreements", "interval")
    right_guess = result.right_guess
    if right_guess is None:
        data["right_guess"] = None
    else:
        # The control takes a simulation of its own, and without noise there is nothing to compare it with.
        control = dephased_control(right_guess if result.noisy else None)
        data["right_guess"] = right_guess._asdict() | control
    data["counts"] = true_and_false(result.counts)
    return data


def _instance_data(result: "qsv.Result") -> list[Document]:
    """The JSON of each instance of solitude verification, that is, of the circuit for each guess (h, m)."""
    return [
        {
            "h": h,
            "m": m,
            **attributes(instance, "verdict", "decided_by", "disagreements"),
            "counts": true_and_false(instance.counts),
        }
        for (h, m), instance in result.instances.items()
    ]


def staged_answer(result: "StagedResult", *further_attributes: str) -> Answer:
    """The answer for a run with real values. Its JSON starts with the `further_attributes` of the result's class."""
    data = attributes(result, *further_attributes)
    data |= attributes(result, "outputs", "bound", "backend", "shots", "seed", "noisy", "out_of_step", "notes")
    data |= {"counts": _output_counts(result)} | attributes(result, "seconds", "times", "findings")
    return Answer(result, lambda: data | {"stages": len(result.stages)} | asdict(result.cost))


def report_answer(report: "qsv.Report") -> Answer:
    """The answer for a verification. It has failed only if a check did, and not if one was left undone."""
    data = attributes(report, "verified", "methods", "forbidden_amplitude", "unexplored", "chance", "given_chance")
    data["checks"] = [asdict(check) | {"status": check.status.lower()} for check in report.checks]
    if "instances" in report.tables():  # A report on the paper's main lemma.
        data |= attributes(report, "variant")
        data["instances"] = [{name: row[name] for name in ("h", "m", "p_true")} for row in report.rows("instances")]
    return Answer(report, lambda: data, failed=bool(report.failures))
