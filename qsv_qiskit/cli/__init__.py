"""The command `qsv-qiskit`. Exit status: 0 done, 1 a check or a job failed, 2 bad input, 130 interrupted."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from ..support.display import printable
from ..support.errors import InputError, QsvError
from ..support.spelling import SPELL_OUT
from .arguments import parse
from .pipes import ignoring_closed_pipes


def _show_warning_as_note(message: Warning | str, *_: object, **__: object) -> None:
    """Stands in for `warnings.showwarning`, and leaves out the file and line, which mean nothing to a shell's user."""
    print(f"qsv-qiskit: note: {printable(message)}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default that of this process, and give the exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELL_OUT)  # Where the encoding lacks a symbol such as ψ, print its name.
    with ignoring_closed_pipes():
        return _status_of(parse(argv))


def _carry_out(arguments: Namespace) -> int:
    """Carry out the command and give its exit status. Only what this command needs is imported."""
    if arguments.command == "completion":
        from .completion import completion_script

        print(completion_script(arguments.shell))
        return 0
    from ..support.workers import rare_collections

    with rare_collections(), warnings.catch_warnings():
        warnings.showwarning = _show_warning_as_note
        from .commands import dispatch  # Imports Qiskit, which --help should not wait for.

        status = dispatch(arguments)
    if sys.stdout is not None:
        sys.stdout.flush()  # Here, so that a failure to write is reported like any other.
    return status


def _status_of(arguments: Namespace) -> int:
    """Carry out the command, and turn an expected failure into a message without a traceback and an exit status."""
    try:
        return _carry_out(arguments)
    except QsvError as error:
        print(f"qsv-qiskit: error: {printable(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("qsv-qiskit: error: Out of memory. Use a smaller network.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("qsv-qiskit: interrupted.", file=sys.stderr)
        return 130
    except OSError as error:
        print(f"qsv-qiskit: error: {error}. Check the paths that you gave.", file=sys.stderr)
        return 2
