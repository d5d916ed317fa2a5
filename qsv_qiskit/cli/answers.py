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
    shown: object
    data: Callable[[], Document]
    """Called only for --json, since some counts take long."""
    failed: bool = False


def fields(source: object, *names: str) -> Document:
    return {name: getattr(source, name) for name in names}


def control_of(source: object) -> Document:
    """The right guess's fair control, with nulls where there is none."""
    return {name: getattr(source, name, None) for name in ("dephased", "dephased_interval")}


def as_json(value: object) -> object:
    """Whatever parties return, as far as JSON can show it; the rest as text."""
    if hasattr(value, "tolist"):
        return as_json(value.tolist())
    if isinstance(value, Mapping):
        return {key if isinstance(key, str | int) else str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, tuple | list | set | frozenset):
        return [as_json(item) for item in (value if isinstance(value, tuple | list) else sorted(value, key=repr))]
    return value if isinstance(value, str | int | float | None) else str(value)


def true_and_false(counts: Mapping[bool, int]) -> Document:
    return {"true": counts[True], "false": counts[False]}


def _counts(result: "ProtocolResult") -> list[Document]:
    return [{"outputs": outputs, "shots": shots} for outputs, shots in result.counts.items()]


def of_plan(plan: "Plan") -> Answer:
    data = fields(plan, "backend", "instance", "shots", "qubits", "two_qubit_gates", "fidelity", "warning")
    return Answer(plan, lambda: data | {"circuits": len(plan.circuits), "jobs": len(plan.jobs)})


def of_run(result: "qsv.Result | ProtocolResult") -> Answer:
    def data() -> Document:
        common = fields(result, "outputs", "backend", "shots", "seed", "noisy", "seconds") | asdict(result.cost)
        if not isinstance(result, qsv.Result):
            return common | {"counts": _counts(result), "notes": result.notes, "findings": result.findings}
        instances = [
            {
                "h": h,
                "m": m,
                **fields(each, "verdict", "decided_by", "disagreements"),
                "counts": true_and_false(each.counts),
            }
            for (h, m), each in result.instances.items()
        ]
        own = fields(result, "output", "variant", "bound", "disagreements", "interval")
        right = result.right_guess
        # The control takes a simulation of its own, and without noise there is nothing to compare it with.
        own["right_guess"] = right and right._asdict() | control_of(right if result.noisy else None)
        return own | {"counts": true_and_false(result.counts)} | common | {"instances": instances}

    return Answer(result, data)


def of_stages(result: "StagedResult", *names: str) -> Answer:
    data = fields(result, *names, "outputs", "bound", "backend", "shots", "seed", "noisy", "out_of_step", "notes")
    data |= {"counts": _counts(result), "seconds": result.seconds, "findings": result.findings}
    return Answer(result, lambda: data | {"stages": len(result.stages)} | asdict(result.cost))


def of_report(report: "qsv.Report") -> Answer:
    data = fields(report, "verified", "methods", "forbidden_amplitude", "unexplored", "chance")
    data["checks"] = [asdict(check) | {"status": check.status.lower()} for check in report.checks]
    if "instances" in report.tables():
        data |= fields(report, "variant")
        data["instances"] = [{name: row[name] for name in ("h", "m", "p_true")} for row in report.rows("instances")]
    return Answer(report, lambda: data, failed=bool(report.failures))
