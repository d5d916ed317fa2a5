"""The command `qsv-qiskit`. Exit status: 0 done, 1 a check or a job failed, 2 bad input, 130 interrupted."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from ..support.display import printable
from ..support.errors import InputError, QsvError
from ..support.spelling import SPELL_OUT
from .arguments import parse
from .pipes import outliving_their_readers


def _as_note(message: Warning | str, *_: object, **__: object) -> None:
    print(f"qsv-qiskit: note: {printable(message)}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELL_OUT)
    with outliving_their_readers():
        return _status_of(parse(argv))


def _status_of(arguments: Namespace) -> int:
    """Carry out the command and give its exit status. An expected failure is printed without a traceback."""
    try:
        if arguments.command == "completion":
            from .completion import completion_script

            print(completion_script(arguments.shell))
            return 0
        from ..support.workers import rare_collections

        with rare_collections(), warnings.catch_warnings():
            warnings.showwarning = _as_note
            from .commands import dispatch  # Imports Qiskit, which --help should not wait for.

            status = dispatch(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
        return status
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
