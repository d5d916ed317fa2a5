"""A switch for each route, so that a test which compares two of them never compares one with itself."""

from functools import wraps
from unittest.mock import patch

from qsv_qiskit.adaptive.route import Route
from qsv_qiskit.api import secrecy
from qsv_qiskit.compiler.compile import compile_setup
from qsv_qiskit.verification import subject

_CHOICE = "qsv_qiskit.adaptive.route.route_of_setup"


def with_real_values(tool):
    """The tool, which then never compiles the function that it is given. The calls of its stages may be compiled."""
    return _by_way_of(tool, lambda setup, needs: Route(setup, "A test asks for real values.", faults=setup.faults))


def as_one_circuit(tool):
    """The tool, which then never falls back on real values."""
    return _by_way_of(tool, lambda setup, needs: Route(compile_setup(setup), faults=setup.faults))


def _by_way_of(tool, choose):
    @wraps(tool)
    def call(*arguments, **options):
        with (
            patch(_CHOICE, choose),
            patch.object(secrecy, "route_of_setup", choose),
            patch.object(subject, "route_of_setup", choose),
        ):
            return tool(*arguments, **options)

    return call
