"""What happens without an extra, and without Stim."""

import shlex
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import qsv_qiskit as qsv
from qsv_qiskit.support import installing

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.fixture
def no_stim(monkeypatch):
    monkeypatch.setitem(sys.modules, "stim", None)


def lean(network, contenders):
    return qsv.compile_solitude(network, contenders=range(contenders), variant="lean")


def bell_parity(party):
    party.h(first := party.qubit())
    party.cx(first, second := party.qubit())
    return party.measure(first) ^ party.measure(second)


def all_zero(outputs):
    return sum(outputs) == 0


def test_the_hints_name_what_the_project_asks_for():
    assert {name: PROJECT["optional-dependencies"][name] for name in installing.EXTRAS} == {
        name: list(requirements) for name, requirements in installing.EXTRAS.items()
    }
    (stim,) = [Requirement(line) for line in PROJECT["dependencies"] if line.startswith(installing.STIM)]
    machines = [("Linux", "aarch64"), ("Linux", "x86_64"), ("Darwin", "arm64")]
    is_required = [
        stim.marker.evaluate({"platform_system": system, "platform_machine": cpu}) for system, cpu in machines
    ]
    assert is_required == [False, True, True]


@pytest.mark.parametrize(
    ("executable", "named"),
    [
        ("/opt/env/bin/python3", "/opt/env/bin/python3"),
        (r"C:\env\python.exe",) * 2,
        (r"C:\My Env\python.exe", "python"),
    ],
)
def test_the_hint_needs_neither_a_clone_nor_a_posix_shell(monkeypatch, executable, named):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    monkeypatch.setattr(sys, "executable", executable)
    with pytest.raises(qsv.InputError, match="the 'ibm' extra") as caught:
        qsv.run(lean("ring:2", 1), "fake_boston")
    command = str(caught.value).partition("with: ")[2]
    assert shlex.split(command, posix=False) == [named, "-m", "pip", "install", f'"{installing.EXTRAS["ibm"][0]}"']


def test_without_stim_the_default_is_another_simulator(monkeypatch):
    compiled = qsv.compile_protocol(bell_parity, "ring:30")
    assert qsv.run(compiled, shots=2000).backend == "stim"
    monkeypatch.setitem(sys.modules, "stim", None)
    result = qsv.run(compiled, shots=2000)
    assert (result.backend, result.counts) == ("sparse", {(0,) * 30: 2000})


def test_without_stim_the_default_is_another_method(monkeypatch):
    def methods():
        reports = qsv.verify(lean("ring:65", 1)), qsv.verify(bell_parity, "ring:30", claim=all_zero)
        assert all(reports)
        return [report.methods[0] for report in reports]

    assert methods() == ["stabilizer"] * 2
    monkeypatch.setitem(sys.modules, "stim", None)
    assert methods() == ["branches"] * 2


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: qsv.run(bell_parity, "stim", network="ring:2"),
        lambda: qsv.run(bell_parity, qsv.link_noise(readout=0.1, backend="stim"), network="ring:2"),
        lambda: qsv.verify(lean("ring:3", 2), methods="stabilizer"),
        lambda: qsv.verify(lean("ring:20", 20)),
    ],
)
def test_what_needs_stim_says_how_to_install_it(no_stim, attempt):
    with pytest.raises(qsv.InputError, match=r'pip install "stim>='):
        attempt()


def test_a_proof_that_needs_stim_is_not_verified_without_it(no_stim):
    report = qsv.verify(bell_parity, "ring:2", claim=all_zero, methods="stabilizer")
    assert report.verdict() == "not fully checked"
    assert 'pip install "stim>=' in report.checks[-1].extent
