"""A sweep of a program in a module, and another after the user has edited that module."""

import sys
import tempfile
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import pytest

import qsv_qiskit as qsv

from .program import MODULE


class WarmWorker(Executor):
    """It has imported the module once, and goes on with that version."""

    def __init__(self, module):
        self._module = module

    def submit(self, task, /, *arguments):
        future = Future()
        with _imported(self._module):
            future.set_result(task(*arguments))
        return future


@contextmanager
def _imported(module):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, MODULE, module)
        yield


def _module_of(program):
    module = ModuleType(MODULE)
    program.load(qsv.Bit, qsv.SideBySide, qsv.Tunable, vars(module))
    return module


def sweeps_around_an_edit(program, claim):
    """The sweep of the program; that of a new copy of it, on its journal; and that of the edited program.

    The last is on the same journal too, or on a new one if that is refused. All share one worker.
    """
    worker, size = WarmWorker(_module_of(program)), program.network.size
    with tempfile.TemporaryDirectory() as folder:

        def swept(version, journal):
            with _imported(module := _module_of(version)):
                options = {"program": module.protocol, "claim": claim, "min_nodes": size, "executor": worker}
                return qsv.sweep(size, Path(folder) / journal, **options)

        first, again = swept(program, "journal"), swept(program, "journal")
        try:
            return first, again, swept(program.edited(), "journal")
        except qsv.InputError:
            return first, again, swept(program.edited(), "another journal")
