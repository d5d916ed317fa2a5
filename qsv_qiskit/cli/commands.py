"""The subcommands. Each gives the text and the JSON of its result."""

import json
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, NamedTuple

import qsv_qiskit as qsv

from ..network.inputs import input_bits
from ..support.display import counted, printable
from ..support.errors import InputError, JobError, missing_extra
from ..support.storage import Document, check_writable, read_bytes
from .options import DryRun, inputs_of, network_of, note, program_of, runner_of


class Answer(NamedTuple):
    shown: object
    data: Document
    failed: bool = False


def dispatch(arguments: Namespace) -> int:
    for path in (getattr(arguments, "save", None), getattr(arguments, "draw", None)):
        if path is not None:
            check_writable(path, arguments.overwrite)
    try:
        answer = _COMMANDS[arguments.command](arguments)
    except DryRun as stop:
        answer = _plan(stop.args[0])
    print(json.dumps(answer.data) if arguments.json else answer.shown)
    return int(answer.failed)


def _fields(source: object, *names: str) -> Document:
    return {name: getattr(source, name) for name in names}


def _plan(plan: Any) -> Answer:
    data = _fields(plan, "backend", "instance", "shots", "qubits", "two_qubit_gates", "fidelity", "warning")
    return Answer(plan, data | {"circuits": len(plan.circuits), "jobs": len(plan.jobs)})


def _true_and_false(counts: dict[bool, int]) -> Document:
    return {"true": counts[True], "false": counts[False]}


def _result(result: Any, arguments: Namespace) -> Answer:
    if not isinstance(result, qsv.Result):
        if arguments.save:
            raise InputError("--save takes the result of solitude verification. For this protocol use --json.")
        counts = [{"outputs": outputs, "shots": shots} for outputs, shots in result.counts.items()]
        return Answer(
            result, _fields(result, "outputs", "backend", "noisy", "seed") | {"counts": counts} | asdict(result.cost)
        )
    if arguments.save:
        result.save(arguments.save)
    instances = [
        {
            "h": h,
            "m": m,
            **_fields(each, "verdict", "decided_by", "disagreements"),
            "counts": _true_and_false(each.counts),
        }
        for (h, m), each in result.instances.items()
    ]
    data = {"output": result.output, "counts": _true_and_false(result.counts)}
    data |= _fields(
        result, "outputs", "variant", "bound", "backend", "shots", "seed", "noisy", "disagreements", "interval"
    )
    return Answer(result, data | asdict(result.cost) | {"instances": instances})


def _staged(result: Any, *names: str) -> Answer:
    data = _fields(result, *names, "outputs", "bound", "backend", "seed", "noisy", "out_of_step")
    return Answer(result, data | {"stages": len(result.stages)} | asdict(result.cost))


def _staged_options(arguments: Namespace) -> Document:
    return _fields(arguments, "bound", "variant", "seed", "delay_seed") | {"backend": runner_of(arguments)}


def run(arguments: Namespace) -> Answer:
    program = program_of(arguments)
    result = qsv.run(program, runner_of(arguments), **_fields(arguments, "shots", "seed", "ticket", "timeout"))
    answer = _result(result, arguments)
    if arguments.delay_seed is None:
        return answer
    same = program.replay(result, arguments.delay_seed) == program.replay(result)
    note(f"Over asynchronous links, the first shot gives {'the same' if same else 'DIFFERENT'} outputs.")
    return answer._replace(failed=not same)


def verify(arguments: Namespace) -> Answer:
    report = qsv.verify(program_of(arguments), arguments.method, arguments.seed or 0)
    data = _fields(report, "verified", "variant", "methods", "forbidden_amplitude")
    data["instances"] = [{"h": h, "m": m, "p_true": chance} for (h, m), chance in report.p_true.items()]
    data["checks"] = [asdict(check) | {"status": check.status.lower()} for check in report.checks]
    return Answer(report, data, failed=bool(report.failures))


def resources(arguments: Namespace) -> Answer:
    found = qsv.resources(program_of(arguments))
    data = _fields(found, "variant", "circuits", "width", "qubits_per_party", "depth", "operations")
    return Answer(found, data | asdict(found.cost))


def compile_(arguments: Namespace) -> Answer:
    program = program_of(arguments)
    manifest = qsv.export(program, arguments.out, arguments.format, **_fields(arguments, "rounds", "overwrite"))
    data = {"manifest": str(manifest), "circuits": len(program.instances), "variant": program.variant}
    return Answer(
        printable(
            f"Wrote {counted(len(program.instances), 'circuit')} of the {program.variant} variant, and {manifest}"
        ),
        data,
    )


def elect(arguments: Namespace) -> Answer:
    options = _fields(arguments, "exact", "attempts", "strategy")
    result = qsv.elect_leader(network_of(arguments), **options, **_staged_options(arguments))
    return _staged(result, "leader", "leaders", "success_chance", "variant")


def symmetric(arguments: Namespace) -> Answer:
    network = network_of(arguments)
    inputs = inputs_of(arguments, network)
    result = qsv.compute_symmetric(
        network, inputs, arguments.table, strategy=arguments.strategy, **_staged_options(arguments)
    )
    return _staged(result, "output", "variant")


def split(arguments: Namespace) -> Answer:
    network = network_of(arguments)
    result = qsv.split_contenders(network, inputs_of(arguments, network), **_staged_options(arguments))
    return _staged(result, "alone", "colours", "variant")


def name(arguments: Namespace) -> Answer:
    network = network_of(arguments)
    inputs = None if arguments.inputs is None and arguments.contenders is None else inputs_of(arguments, network)
    result = qsv.name_parties(network, arguments.leader, inputs, arguments.bound, delay_seed=arguments.delay_seed)
    return Answer(
        result, {"outputs": {party: own._asdict() for party, own in result.outputs.items()}} | asdict(result.cost)
    )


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
    return Answer(shown, {"counts": _true_and_false(counts), "p_true": p_true, "p_error": p_error, "seed": result.seed})


def noise(arguments: Namespace) -> Answer:
    try:
        strengths = [float(text) for text in arguments.strengths.split(",")]
    except ValueError:
        raise InputError(f"{arguments.strengths!r} is not a list of strengths. Write one such as 0,0.01,0.1.") from None
    with _figure(arguments.draw) as ax:
        rates = qsv.error_rates(program_of(arguments), arguments.kind, strengths, arguments.shots, arguments.seed)
        if ax is not None:
            qsv.plot_error_rates(rates, ax=ax)
    data = _fields(rates, "kind", "shots", "seed", "strengths", "errors", "rates", "intervals", "classical")
    return Answer(rates, data | {"variant": rates.program.variant})


def network(arguments: Namespace) -> Answer:
    found = network_of(arguments)
    with _figure(arguments.draw) as ax:
        if arguments.save:
            qsv.save_network(found, arguments.save)
        if ax is not None:
            qsv.plot_network(found, ax=ax)
    data = {"parties": found.size, "links": len(found.links), **_fields(found, "names", "diameter", "notes")}
    data |= {"lookalikes": found.lookalikes(), "ports": [link._asdict() for link in found.links]}
    return Answer(found._summary(most=len(found.links)).text(most_rows=found.size), data)


def sweep(arguments: Namespace) -> Answer:
    options = _fields(arguments, "variant", "numberings", "multigraphs", "seed")
    with _executor(arguments.scheduler) as executor:
        result = qsv.sweep(
            arguments.nodes, arguments.journal, bounds=arguments.bounds.split(","), executor=executor, **options
        )
    data = _fields(result, "verified", "variant", "resumed", "forbidden_amplitude", "failures")
    return Answer(result, data | {"cases": len(result.entries)}, failed=not result.verified)


def submit(arguments: Namespace) -> Answer:
    program, runner = program_of(arguments), runner_of(arguments)
    if arguments.dry_run:
        return _plan(qsv.plan(program, runner, arguments.shots))
    ticket = qsv.submit(program, runner, arguments.shots, ticket=arguments.ticket)
    return Answer(printable(ticket), {"ticket": str(ticket)})


def fetch(arguments: Namespace) -> Answer:
    return _result(qsv.fetch(arguments.ticket, timeout=None if arguments.wait else 0), arguments)


def decode(arguments: Namespace) -> Answer:
    content = read_bytes(arguments.bits)
    try:
        measured = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{arguments.bits} is not JSON ({error}). Correct it.") from None
    return _result(qsv.decode_bundle(arguments.bundle, measured), arguments)


@contextmanager
def _figure(path: str | None) -> Iterator[Any]:
    if path is None:
        yield None
        return
    from ..visualization.style import figure_file

    with figure_file(path) as ax:
        yield ax


@contextmanager
def _executor(scheduler: str | None) -> Iterator[Any]:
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


_COMMANDS = {
    command.__name__.rstrip("_"): command
    for command in (
        run,
        verify,
        resources,
        compile_,
        elect,
        symmetric,
        split,
        name,
        coins,
        noise,
        network,
        sweep,
        submit,
        fetch,
        decode,
    )
}
