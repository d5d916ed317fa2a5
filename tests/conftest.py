import os

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("QSV_PROGRESS", "0")
# The tests run in parallel, so each keeps to one core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def never_contact_ibm(monkeypatch):
    """A saved account must never be used, whoever runs the tests."""

    def refuse(*args, **kwargs):
        raise AssertionError("A test tried to reach IBM. Use the stand-in service.")

    monkeypatch.setattr("qsv_qiskit.execution.ibm.client.connect", refuse)
