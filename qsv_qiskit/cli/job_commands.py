"""The subcommands for circuits that run elsewhere: as jobs on an IBM device, or in another tool.

Each is the function of its name, from the parsed arguments to an `Answer`. A *ticket* is the file that records the
jobs which were sent to a device.
"""

from argparse import Namespace

import qsv_qiskit as qsv

from ..support.display import Summary, Table, counted, printable
from ..support.results import Rows
from ..support.storage import read_bytes
from .answers import Answer, plan_answer, run_answer
from .backend_options import backend_of
from .options import program_of
from .text import parsed_json


def submit(arguments: Namespace) -> Answer:
    """Send a program's circuits to a device, and give the path of the ticket. With --dry-run, give only the plan."""
    program = program_of(arguments)
    backend = backend_of(arguments)
    if arguments.dry_run:
        return plan_answer(qsv.plan(program, backend, arguments.shots))
    ticket = qsv.submit(program, backend, arguments.shots)
    return Answer(printable(ticket), lambda: {"ticket": str(ticket)})


def fetch(arguments: Namespace) -> Answer:
    """Get and decode the results of the jobs on a ticket."""
    timeout = None if arguments.wait else 0
    return run_answer(qsv.fetch(arguments.ticket, timeout=timeout, account=arguments.account))


def status(arguments: Namespace) -> Answer:
    """Show the state of each job on a ticket."""
    return _jobs_answer(qsv.status(arguments.ticket, account=arguments.account))


def cancel(arguments: Namespace) -> Answer:
    """Cancel the unfinished jobs on a ticket, and show the state of all."""
    return _jobs_answer(qsv.cancel(arguments.ticket, account=arguments.account))


def _jobs_answer(jobs: Rows) -> Answer:
    has_duplicates = any("duplicate_of" in job for job in jobs)
    rows = [job | {"duplicate_of": job.get("duplicate_of", "")} for job in jobs] if has_duplicates else jobs
    tables = [Table.of(rows)] if rows else []
    summary = Summary(counted(len(jobs), "job"), (), tables)
    return Answer(summary.text(), lambda: {"jobs": jobs})


def decode(arguments: Namespace) -> Answer:
    """Decode a JSON file of bits that another tool measured from the circuits of an exported bundle."""
    measured = parsed_json(read_bytes(arguments.bits), arguments.bits, "Correct it.")
    return run_answer(qsv.decode_bundle(arguments.bundle, measured))
