"""The subcommands. Each is the function of its name, and gives the text and the JSON of its result."""

import json
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import asdict
from typing import TYPE_CHECKING, TypeVar

import qsv_qiskit as qsv

from ..compiler.compiled import Compiled
from ..network.inputs import input_bits
from ..results.runs import ProtocolResult
from ..support.display import Displayable, Summary, Table, counted, printable
from ..support.errors import InputError, JobError, missing_extra
from ..support.storage import Document, check_writable, read_bytes
from .answers import Answer, as_json, control_of, fields, of_plan, of_report, of_run, of_stages, true_and_false
from .arguments import NOISES
from .examples import FIBRE
from .options import (
    DryRun,
    any_inputs_of,
    arguments_for,
    backend_of,
    branching_of,
    chosen_protocol,
    chosen_route,
    claim_of,
    example_name_of,
    goal_of,
    inputs_of,
    links_of,
    network_of,
    note,
    parsed_json,
    program_of,
    protocol_of,
)
from .user_code import UserCode

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.axes import Axes

R = TypeVar("R", bound=ProtocolResult)


def dispatch(arguments: Namespace) -> int:
    for path in (getattr(arguments, name, None) for name in ("save", "save_network", "draw")):
        if path is not None:
            check_writable(path, arguments.overwrite)
    arguments.user_code = UserCode()
    with arguments.user_code.running():
        try:
            answer = globals()[arguments.command](arguments)
        except DryRun as stop:
            answer = of_plan(stop.args[0])
        text = json.dumps(as_json(answer.data())) if arguments.json else _text(answer.shown, arguments)
    print(text)  # First, so that a result which cannot be saved is not lost.
    if getattr(arguments, "save", None) and hasattr(answer.shown, "save"):
        answer.shown.save(arguments.save)
    return int(answer.failed)


def _text(shown: object, arguments: Namespace) -> str:
    if arguments.command == "run" and not arguments.details and isinstance(shown, qsv.Result) and shown.instances:
        summary = shown.summary()
        return Summary(summary.title, [*summary.lines, "--details lists the instances."]).text()
    if arguments.command == "run" and isinstance(shown, ProtocolResult) and shown.findings:
        summary, more = shown.summary(), "--details lists the parties' outputs."
        if arguments.details:
            return Summary(summary.title, summary.lines, shown.plain_summary().tables).text()
        return Summary(summary.title, [*summary.lines, more]).text()
    return shown.summary().text() if isinstance(shown, Displayable) else str(shown)


def _staged_options(arguments: Namespace) -> Document:
    return fields(arguments, "bound", "variant", "seed", "delay_seed") | {"backend": backend_of(arguments)}


def _explained(result: R, inputs: tuple[object, ...], arguments: Namespace) -> R:
    if (name := example_name_of(arguments)) is None:
        return result
    from ..api.findings import with_findings

    return with_findings(name, result, inputs)


def run(arguments: Namespace) -> Answer:
    from ..adaptive.result import StagedResult
    from ..api.run import needs_of_a_run, run_along
    from ..backends.device import Device
    from ..compiler.compiled import shot_of

    backend = backend_of(arguments)
    route = chosen_route(arguments, needs_of_a_run(backend))
    if arguments.shots is None:
        # Scripts and paid jobs count on one shot, but a reader of a library protocol's findings needs a rate.
        is_read = example_name_of(arguments) and not (arguments.json or arguments.save or isinstance(backend, Device))
        arguments.shots = 1000 if is_read else 1
    result = run_along(route, backend, arguments.shots, arguments.seed, arguments.delay_seed)
    if isinstance(result, ProtocolResult) and arguments.protocol is not None:
        result = _explained(result, route.inputs, arguments)
    if isinstance(result, StagedResult):
        return of_stages(result)
    program = route.program
    assert isinstance(program, Compiled) and isinstance(result, qsv.Result | ProtocolResult)
    if arguments.delay_seed is None:
        return of_run(result)
    shot = shot_of(program, result.first_shot)
    same = program.outputs_by_messages(shot, arguments.delay_seed) == program.outputs_by_messages(shot, None)
    note(f"Over asynchronous links, the first shot gives {'the same' if same else 'DIFFERENT'} outputs.")
    return of_run(result)._replace(failed=not same)


def verify(arguments: Namespace) -> Answer:
    from ..verification.search import OF_A_SEARCH

    if arguments.election:
        others = ["inputs", "contenders", "variant", "protocol", "preshared", "claim", "method", "branches", "no_reuse"]
        others += ["state", "at_least", "fibre", *FIBRE, *NOISES]
        if given := [name for name in others if getattr(arguments, name) not in (None, False)]:
            raise InputError(
                f"--election checks the linear election as it is. Leave out --{given[0].replace('_', '-')}."
            )
        return of_report(qsv.verify_election(network_of(arguments), arguments.bound, seed=arguments.seed or 0))
    options: Document = goal_of(arguments) | {"methods": arguments.method, "seed": arguments.seed or 0}
    if arguments.inputs != "all":
        return of_report(qsv.verify(**arguments_for(chosen_route(arguments, OF_A_SEARCH)), **options))
    if arguments.protocol is None:
        raise InputError("--inputs all is for a --protocol. For solitude verification with every input, use sweep.")
    chosen = chosen_protocol(arguments, network_of(arguments))
    return of_report(qsv.verify(chosen.protocol, **chosen.setting, **options))


def resources(arguments: Namespace) -> Answer:
    route = chosen_route(arguments)._replace(fallback=None)  # One circuit is counted, and not walked.
    found = qsv.resources(**arguments_for(route), **branching_of(arguments))
    data = fields(found, "variant", "circuits", "width", "qubits_per_party", "depth", "operations", "preshared_qubits")
    data |= fields(found, "ebits", "seconds")
    data |= fields(found, "mean", "mean_is_exact", "branches", "unexplored") if hasattr(found, "mean") else {}
    return Answer(found, lambda: data | asdict(found.cost))


def compile(arguments: Namespace) -> Answer:
    program = program_of(arguments)
    format = arguments.format or ("qasm3" if arguments.portable else "qpy")
    manifest = qsv.export(program, arguments.out, format, **fields(arguments, "rounds", "overwrite", "portable"))
    data = {"manifest": str(manifest), "circuits": len(program.parts), "variant": program.variant}
    variant = f" of the {program.variant} variant" if program.variant else ""
    return Answer(printable(f"Wrote {counted(len(program.parts), 'circuit')}{variant}, and {manifest}"), lambda: data)


def explore(arguments: Namespace) -> Answer:
    from .explore import write_explorer  # It imports Matplotlib, which the other commands need not wait for.

    return write_explorer(arguments)


def elect(arguments: Namespace) -> Answer:
    options = fields(arguments, "exact", "attempts", "strategy")
    result = qsv.elect_leader(network_of(arguments), **options, **_staged_options(arguments))
    answer = of_stages(result, "leader", "leaders", "success_chance", "variant")
    ids = {"ids": {name: survey.id for name, survey in result.surveys.items()}} if result.surveys else {}
    return answer._replace(data=lambda: answer.data() | ids)


def symmetric(arguments: Namespace) -> Answer:
    network = network_of(arguments)
    inputs = inputs_of(arguments, network)
    result = qsv.compute_symmetric(
        network, inputs, arguments.table, strategy=arguments.strategy, **_staged_options(arguments)
    )
    return of_stages(result, "output", "variant")


def split(arguments: Namespace) -> Answer:
    network = network_of(arguments)
    result = qsv.split_contenders(network, inputs_of(arguments, network), **_staged_options(arguments))
    return of_stages(result, "alone", "colours", "variant")


def name(arguments: Namespace) -> Answer:
    network = network_of(arguments)
    inputs = any_inputs_of(arguments, network)
    result = qsv.name_parties(network, arguments.leader, inputs, arguments.bound, delay_seed=arguments.delay_seed)
    outputs = {party: own._asdict() for party, own in result.outputs.items()}
    return Answer(result, lambda: {"outputs": outputs} | asdict(result.cost))


def coins(arguments: Namespace) -> Answer:
    network = network_of(arguments)
    bits = input_bits(network, inputs_of(arguments, network))
    protocol = qsv.compile_protocol(qsv.coin_flip, network, bits, arguments.bound)
    result = qsv.run(protocol, shots=arguments.shots, seed=arguments.seed)
    alone = (1,) * network.size
    counts = {True: result.counts.get(alone, 0), False: result.shots - result.counts.get(alone, 0)}
    p_true = qsv.distribution(protocol).get(alone, 0.0)
    p_error = 1 - p_true if sum(bits) == 1 else p_true
    shown = (
        f"Classical coins, seed {result.seed}: {counts[True]:,} true, {counts[False]:,} false\n"
        f"The exact chance of a wrong answer is {p_error:.6g}."
    )
    return Answer(
        shown, lambda: {"counts": true_and_false(counts), "p_true": p_true, "p_error": p_error, "seed": result.seed}
    )


def noise(arguments: Namespace) -> Answer:
    if arguments.log and arguments.draw is None:
        raise InputError("--log is for the plot. Name its file with --draw.")
    options: Document = fields(arguments, "kind", "shots", "seed") | {"links": links_of(arguments)}
    try:
        options |= (
            {} if arguments.strengths is None else {"strengths": list(map(float, arguments.strengths.split(",")))}
        )
    except ValueError:
        raise InputError(f"{arguments.strengths!r} is not a list of strengths. Write one such as 0,0.01,0.1.") from None
    with _figure(arguments.draw) as ax:
        options |= {"claim": claim_of(arguments)} | arguments_for(chosen_route(arguments))
        rates = qsv.error_rates(**options)
        if ax is not None:
            qsv.plot_error_rates(rates, log=arguments.log, ax=ax)
    data = fields(rates, "kind", "shots", "seed", "strengths", "errors", "rates", "intervals", "classical", "variant")
    data |= fields(rates, "seconds")
    data |= {"rows": rates.rows(), "classical_on_equal_budget": getattr(rates, "classical_on_equal_budget", None)}
    return Answer(rates, lambda: data | control_of(rates))


def network(arguments: Namespace) -> Answer:
    found = network_of(arguments)
    _write_network(found, arguments.save, arguments.draw)
    data = {"parties": found.size, "links": len(found.links), **fields(found, "names", "diameter", "notes")}
    data |= {"lookalikes": found.lookalikes(), "ports": [link._asdict() for link in found.links]}
    data["lengths"] = list(map(found.lengths.get, found.links))
    return Answer(found.summary(most=len(found.links)).text(most_rows=found.size), lambda: data)


def sweep(arguments: Namespace) -> Answer:
    options = fields(arguments, "numberings", "multigraphs", "two_way", "min_nodes", "seed") | goal_of(arguments)
    if arguments.protocol is not None:
        options |= protocol_of(arguments)
    elif arguments.save_network or arguments.draw or arguments.preshared:
        raise InputError("--save-network, --draw and --preshared are for a --protocol. Name one, or leave them out.")
    with _executor(arguments.scheduler) as executor:
        options |= {"variant": arguments.variant or "paper", "bounds": arguments.bounds.split(",")}
        result = qsv.sweep(arguments.nodes, arguments.journal, executor=executor, **options)
    data = fields(result, "verified", "variant", "resumed", "forbidden_amplitude", "failures", "notes")
    if smallest := getattr(result, "counterexample", None):
        _write_network(smallest.network, arguments.save_network, arguments.draw, smallest.inputs)
    elif arguments.save_network or arguments.draw:
        note("No case refutes the claim, so there is no network to save or draw.")
    data["counterexample"] = smallest and smallest._asdict() | {"network": smallest.network.to_json()}
    return Answer(result, lambda: data | {"cases": len(result.entries)}, failed=not result.verified)


def submit(arguments: Namespace) -> Answer:
    program, backend = program_of(arguments), backend_of(arguments)
    if arguments.dry_run:
        return of_plan(qsv.plan(program, backend, arguments.shots))
    ticket = qsv.submit(program, backend, arguments.shots)
    return Answer(printable(ticket), lambda: {"ticket": str(ticket)})


def fetch(arguments: Namespace) -> Answer:
    return of_run(qsv.fetch(arguments.ticket, timeout=None if arguments.wait else 0, account=arguments.account))


def status(arguments: Namespace) -> Answer:
    rows = (qsv.cancel if arguments.command == "cancel" else qsv.status)(arguments.ticket, account=arguments.account)
    return Answer(
        Summary(counted(len(rows), "job"), (), [Table.of(rows)] if rows else []).text(), lambda: {"jobs": rows}
    )


cancel = status


def decode(arguments: Namespace) -> Answer:
    measured = parsed_json(read_bytes(arguments.bits), arguments.bits, "Correct it.")
    return of_run(qsv.decode_bundle(arguments.bundle, measured))


def _write_network(network: "qsv.Network", file: str | None, picture: str | None, inputs: str | None = None) -> None:
    with _figure(picture) as ax:
        if file:
            qsv.save_network(network, file)
        if ax is not None:
            qsv.plot_network(network, inputs, ax=ax)


def _figure(path: str | None) -> AbstractContextManager["Axes | None"]:
    if path is None:
        return nullcontext()
    from ..visualization.style import figure_file

    return figure_file(path)


@contextmanager
def _executor(scheduler: str | None) -> Iterator["Executor | None"]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise JobError(f"Cannot reach the Dask scheduler {scheduler} ({error}). Check the address.") from None
    with client:
        yield client.get_executor(pure=False)
