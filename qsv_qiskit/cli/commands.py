"""Carry out a parsed command line: call the subcommand's function, print its answer, and save it if asked."""

import json
from argparse import Namespace
from collections.abc import Callable

import qsv_qiskit as qsv

from ..results.runs import ProtocolResult
from ..support.display import Displayable, Summary
from ..support.storage import check_writable
from . import application_commands, claim_commands, job_commands, network_commands, program_commands
from .answers import Answer, as_json, plan_answer
from .backend_options import DryRun
from .user_code import UserCode

_COMMANDS: dict[str, Callable[[Namespace], Answer]] = {
    "run": program_commands.run,
    "verify": claim_commands.verify,
    "verify-secrecy": claim_commands.verify_secrecy,
    "channel": claim_commands.channel,
    "resources": program_commands.resources,
    "compile": program_commands.compile,
    "explore": program_commands.explore,
    "noise": program_commands.noise,
    "elect": application_commands.elect,
    "symmetric": application_commands.symmetric,
    "split": application_commands.split,
    "name": application_commands.name,
    "coins": application_commands.coins,
    "network": network_commands.network,
    "sweep": network_commands.sweep,
    "submit": job_commands.submit,
    "fetch": job_commands.fetch,
    "status": job_commands.status,
    "cancel": job_commands.cancel,
    "decode": job_commands.decode,
}
"""All but `completion`, which need not wait for Qiskit to be imported."""

_OUTPUT_FILE_OPTIONS = ("save", "save_network", "draw")


def dispatch(arguments: Namespace) -> int:
    """Run the subcommand and print its answer. Gives the exit status: 1 if a check failed, and otherwise 0."""
    for option in _OUTPUT_FILE_OPTIONS:
        path = getattr(arguments, option, None)
        if path is not None:
            check_writable(path, arguments.overwrite)
    arguments.user_code = UserCode()
    with arguments.user_code.running():
        try:
            answer = _COMMANDS[arguments.command](arguments)
        except DryRun as stop:
            answer = plan_answer(stop.plan)
        text = json.dumps(as_json(answer.data())) if arguments.json else _text_of(answer.shown, arguments)
    print(text)  # First, so that a result which cannot be saved is not lost.
    if getattr(arguments, "save", None) and hasattr(answer.shown, "save"):
        answer.shown.save(arguments.save)
    return int(answer.failed)


def _text_of(shown: object, arguments: Namespace) -> str:
    """The text that is printed for an answer. `run` leaves out its long tables, unless it has --details."""
    if arguments.command == "run":
        if isinstance(shown, qsv.Result) and shown.instances and not arguments.details:
            return _without_tables(shown.summary(), "--details lists the instances.")
        if isinstance(shown, ProtocolResult) and shown.findings:
            summary = shown.summary()
            if not arguments.details:
                return _without_tables(summary, "--details lists the parties' outputs.")
            return Summary(summary.title, summary.lines, shown.plain_summary().tables).text()
    return shown.summary().text() if isinstance(shown, Displayable) else str(shown)


def _without_tables(summary: Summary, hint: str) -> str:
    return Summary(summary.title, [*summary.lines, hint]).text()
