"""The subcommands that take any program: solitude verification by default, a --protocol, or a compiled bundle.

Each is the function of its name, from the parsed arguments to an `Answer`. A *route* is a program together with the
decision whether it is compiled or is run with real values. Each subcommand imports the parts of the API that it alone
needs, so that the others do not wait for them.
"""

from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING

import qsv_qiskit as qsv

from ..compiler.compiled import Compiled, shot_of
from ..results.runs import ProtocolResult
from ..support.display import counted, printable
from ..support.errors import InputError
from .answers import Answer, attributes, dephased_control, run_answer, staged_answer
from .backend_options import backend_of, exact_backend_of, links_of
from .figures import figure_if_asked
from .options import chosen_route, claim_of, example_name_of, program_of
from .text import note

if TYPE_CHECKING:
    from ..backends.backend import Backend

_SHOTS_FOR_FINDINGS = 1000


def run(arguments: Namespace) -> Answer:
    """Run a program on a backend. With --delay-seed, it fails if asynchronous links change the first shot's outputs."""
    from ..adaptive.result import StagedResult
    from ..api.run import needs_of_a_run, run_along

    backend = backend_of(arguments)
    route = chosen_route(arguments, needs_of_a_run(backend))
    shots = _default_shots(arguments, backend) if arguments.shots is None else arguments.shots
    result = run_along(route, backend, shots, arguments.seed, arguments.delay_seed)
    example = example_name_of(arguments)
    has_all_outputs = route.faults is None or not route.faults.disturbs_messages  # The findings count on them.
    if example is not None and has_all_outputs and isinstance(result, ProtocolResult):
        from ..api.findings import with_findings

        result = with_findings(example, result, route.inputs)
    if isinstance(result, StagedResult):  # A run with real values has used the delays itself.
        return staged_answer(result)
    assert isinstance(route.program, Compiled) and isinstance(result, qsv.Result | ProtocolResult)
    if arguments.delay_seed is None:
        return run_answer(result)
    if isinstance(route.program, qsv.Program) and isinstance(result, qsv.Result):
        is_same = route.program.replay(result, arguments.delay_seed) == route.program.replay(result)
    else:
        shot = shot_of(route.program, result.first_shot)
        delayed_outputs = route.program.outputs_by_messages(shot, arguments.delay_seed)
        is_same = delayed_outputs == route.program.outputs_by_messages(shot, None)
    note(f"Over asynchronous links, the first shot gives {'the same' if is_same else 'DIFFERENT'} outputs.")
    return run_answer(result)._replace(failed=not is_same)


def _default_shots(arguments: Namespace, backend: "Backend") -> int:
    """The shots of `run` without --shots.

    Scripts and paid jobs count on one shot, but a reader of a library protocol's findings needs a rate.
    """
    from ..backends.device import Device

    is_for_a_script_or_paid = arguments.json or arguments.save or isinstance(backend, Device)
    if example_name_of(arguments) and not is_for_a_script_or_paid:
        return _SHOTS_FOR_FINDINGS
    return 1


def resources(arguments: Namespace) -> Answer:
    """Count the rounds, messages, qubits and gates of a program."""
    from ..api.resources import resources_along

    route = chosen_route(arguments)._replace(fallback=None)  # One circuit is counted, and not walked.
    counts = resources_along(route, backend=exact_backend_of(arguments), branches=arguments.branches)
    data = attributes(counts, "variant", "circuits", "width", "qubits_per_party", "depth", "operations")
    data |= attributes(counts, "preshared_qubits", "ebits", "seconds")
    if hasattr(counts, "mean"):  # Only counts over several branches have one.
        data |= attributes(counts, "mean", "mean_is_exact", "branches", "unexplored")
    return Answer(counts, lambda: data | asdict(counts.cost))


def compile(arguments: Namespace) -> Answer:
    """Export a program's circuits as a bundle."""
    program = program_of(arguments)
    default_format = "qasm3" if arguments.portable else "qpy"
    options = attributes(arguments, "rounds", "overwrite", "portable")
    manifest = qsv.export(program, arguments.out, arguments.format or default_format, **options)
    data = {"manifest": str(manifest), "circuits": len(program.parts), "variant": program.variant}
    variant = f" of the {program.variant} variant" if program.variant else ""
    text = printable(f"Wrote {counted(len(program.parts), 'circuit')}{variant}, and {manifest}")
    return Answer(text, lambda: data)


def explore(arguments: Namespace) -> Answer:
    """Write a web page that steps through the rounds of one circuit."""
    from .explore import write_explorer  # It imports Matplotlib.

    return write_explorer(arguments)


def noise(arguments: Namespace) -> Answer:
    """Measure a program's error rate at several strengths of noise, and plot it if asked."""
    from ..api.error_rates import error_rates_along

    if arguments.log and arguments.draw is None:
        raise InputError("--log is for the plot. Name its file with --draw.")
    links = links_of(arguments)
    strengths = None if arguments.strengths is None else _parse_strengths(arguments.strengths)
    with figure_if_asked(arguments.draw) as ax:
        claim = claim_of(arguments)
        rates = error_rates_along(
            chosen_route(arguments),
            kind=arguments.kind,
            strengths=strengths,
            shots=arguments.shots,
            seed=arguments.seed,
            claim=claim,
            links=links,
        )
        if ax is not None:
            qsv.plot_error_rates(rates, log=arguments.log, ax=ax)
    data = attributes(rates, "kind", "shots", "seed", "strengths", "errors", "rates", "intervals")
    data |= attributes(rates, "classical", "variant", "seconds")
    data["rows"] = rates.rows()
    data["classical_on_equal_budget"] = getattr(rates, "classical_on_equal_budget", None)
    return Answer(rates, lambda: data | dephased_control(rates))


def _parse_strengths(text: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"{text!r} is not a list of strengths. Write one such as 0,0.01,0.1.") from None
