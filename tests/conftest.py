import gc
import os
import shlex
import signal
from pathlib import Path

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("QSV_PROGRESS", "0")
os.environ.pop("COLUMNS", None)
# The tests run in parallel, so each keeps to one core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import qsv_qiskit as qsv
from qsv_qiskit.cli import main

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")
# A shell's background job ignores Ctrl-C, and so would every command that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """Spare the garbage collector the modules and the tests themselves, which it would scan again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def never_contact_ibm(monkeypatch):
    """A saved account must never be used, whoever runs the tests."""

    def refuse(*args, **kwargs):
        raise AssertionError("A test tried to make an HTTP request. Use the stand-in.")

    monkeypatch.setattr("requests.adapters.HTTPAdapter.send", refuse)
    for name in [name for name in os.environ if name.startswith("QISKIT_IBM_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net.csv").write_text('SRI,"Princeton, NJ"\n"Princeton, NJ",[red]x\x1b[2J\n')

    def cli(command, status=0):
        assert main(shlex.split(command)) == status
        return capsys.readouterr()

    return cli


@pytest.fixture
def load(tmp_path):
    def load(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return qsv.load_network(tmp_path / name, **options)

    return load


@pytest.fixture
def cloud(monkeypatch, tmp_path):
    import standin

    from qsv_qiskit.backends.ibm import jobs
    from qsv_qiskit.backends.planning import plans

    (tmp_path / "jobs").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plans, "LAYOUTS", 1)
    monkeypatch.setattr(jobs, "PAUSES", (0, 0, 0))
    return standin.install(monkeypatch.setattr, tmp_path / "jobs")


@pytest.fixture
def closed_figures():
    import matplotlib.pyplot as plt

    yield
    plt.close("all")
