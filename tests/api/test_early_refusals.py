"""Sizes and paths are checked before work begins, and a failure loses nothing."""

import gc
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import coin, own_input, words_printed_by

import qsv_qiskit as qsv
from qsv_qiskit.simulation.walking import walk
from qsv_qiskit.support import limits

only_on_linux = pytest.mark.skipif(sys.platform != "linux", reason="It sets limits of Linux.")


@pytest.mark.parametrize(
    "work",
    [
        lambda shots: qsv.run(qsv.compile_protocol(coin, "ring:2"), qsv.fibre_links(km=1), shots),
        lambda shots: qsv.run(coin, shots=shots, network="ring:2"),
        lambda shots: qsv.run_stages(coin, "ring:2", shots=shots),
        lambda shots: qsv.run_stages(coin, "ring:2", backend=qsv.fibre_links(km=1, t1=1), shots=shots),
        lambda shots: qsv.run_example("tkm", shots=shots),
        lambda shots: qsv.error_rates(coin, "readout", [0.1], shots, network="ring:2", claim=all),
    ],
)
def test_too_many_shots_are_refused_at_once(work):
    with pytest.raises(qsv.InputError, match="fewer shots"):
        work(10**12)


def test_error_rates_with_strengths_by_link():
    with pytest.raises(qsv.InputError, match="one number, for all links"):
        qsv.error_rates(qsv.compile_protocol(coin, "ring:2"), "dephasing", [{(0, 1): 0.1}], claim=lambda outputs: True)


def test_an_output_that_is_an_array_without_axes():
    assert qsv.run(qsv.compile_protocol(lambda party: np.array(3), "ring:1"), shots=2).counts == {(3,): 2}


def test_a_result_that_could_not_be_loaded_is_not_saved(tmp_path):
    result = qsv.run(qsv.compile_protocol(lambda party: np.array([(1, 2), (3,)], dtype=object), "ring:1"), shots=2)
    with pytest.raises(qsv.InputError, match="differ in shape"):
        result.save(tmp_path / "result.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["x" * 300, "new/" + "x" * 300, "a\0b"], ids=["long", "long and deep", "with a zero"])
@pytest.mark.parametrize(
    "tool",
    [
        lambda path: qsv.export(qsv.compile_protocol(coin, "ring:1"), path),
        lambda path: qsv.sweep(1, path, program=own_input, claim=lambda outputs: True),
        lambda path: qsv.run(coin, network="ring:1").save(path),
        lambda path: qsv.run(coin, "fake_kingston", network="ring:1", ticket=path),
        lambda path: qsv.save_network("ring:2", f"{path}.json"),
        qsv.load_bundle,
        qsv.load_network,
        qsv.Result.load,
    ],
)
def test_a_name_that_the_system_cannot_take_is_refused(tool, name, tmp_path):
    with pytest.raises(qsv.InputError):
        tool(tmp_path / name)
    assert not list(tmp_path.iterdir())


@only_on_linux
def test_an_export_that_fails_leaves_the_old_bundle(tmp_path):
    script = """
        import os, resource, signal
        import qsv_qiskit as qsv

        program = qsv.compile_protocol(lambda party: party.coin(), "ring:2")
        qsv.export(program, "bundle")
        before = sorted(os.listdir("bundle"))
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))  # As on a full disk.
        try:
            qsv.export(program, "bundle", overwrite=True)
        except qsv.InputError:
            print("refused")
        print(bool(qsv.load_bundle("bundle")), sorted(os.listdir("bundle")) == before)
    """
    assert words_printed_by(script, tmp_path) == ["refused", "True", "True"]


@only_on_linux
def test_a_walk_that_would_not_fit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # Each further thread takes address space, at a moment of its own.
    script = """
        import resource
        import psutil
        import qsv_qiskit as qsv

        def program(party):
            coins, qubits = [party.coin() for _ in range(9)], party.qubits(18)
            for place, qubit in enumerate(qubits):
                party.ry(1, qubit, when=coins[place // 2])
                party.ry(0.3, qubit)
            for first, second in zip(qubits, qubits[1:]):
                party.cp(0.4, first, second)
            for qubit in qubits:
                party.h(qubit)
            return coins, [party.measure(qubit) for qubit in qubits]

        compiled = qsv.compile_protocol(program, "ring:1")
        qsv.distribution(lambda party: party.coin(), "ring:1")
        limit = psutil.Process().memory_info().vms + 200 * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        try:
            qsv.distribution(compiled)
        except qsv.InputError as error:
            print(error)
    """
    assert " ".join(words_printed_by(script, tmp_path)).startswith("Walking every branch")


def test_a_walk_that_runs_out_of_memory_gives_it_back_before_it_is_refused(monkeypatch):
    def run_out(*_):
        state = np.zeros(1)
        states.append(weakref.ref(state))
        raise MemoryError

    states = []
    monkeypatch.setattr(walk, "_walk_together", run_out)
    with pytest.raises(qsv.InputError, match="run out of memory") as refusal:
        qsv.distribution(qsv.compile_protocol(coin, "ring:1"))
    assert refusal.value.__context__ is None
    assert [state() for state in states] == [None]


@pytest.mark.parametrize(
    ("line", "folder", "limit_file", "usage"),
    [
        ("0::/hub/user", "hub", "memory.max", "anon"),
        ("0::/hub/user", "hub/user", "memory.high", "anon"),
        ("0::/not/mounted/here", "", "memory.max", "anon"),
        ("4:memory:/slurm/job", "memory/slurm/job", "memory.limit_in_bytes", "total_rss"),
        ("4:cpu,memory:/job", "cpu,memory/job", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_the_limit_of_a_control_group_counts(monkeypatch, tmp_path, line, folder, limit_file, usage):
    (tmp_path / "cgroup").write_text(f"7:pids:/other\n{line}\n")
    monkeypatch.setattr(limits, "_GROUPS_OF_THIS_PROCESS", tmp_path / "cgroup")
    monkeypatch.setattr(limits, "_GROUPS_FOLDER", tmp_path)
    monkeypatch.setattr(limits, "_control_groups", limits._control_groups.__wrapped__)
    group = tmp_path / folder
    group.mkdir(parents=True, exist_ok=True)
    (group / limit_file).write_text("5000\n")
    (group / "memory.stat").write_text(f"{usage} 1000\nfile 3000\n")
    assert limits.available_memory() == 4000
    (group / limit_file).write_text("max\n")
    assert limits.available_memory() > 5000


@only_on_linux
@pytest.mark.parametrize(("name", "usage"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_the_limit_of_ulimit_counts(tmp_path, name, usage):
    script = f"""
        import resource
        import psutil
        from qsv_qiskit.support.limits import available_memory

        limit = psutil.Process().memory_info().{usage} + 100 * 2**20
        resource.setrlimit(resource.{name}, (limit, limit))
        print(90 < available_memory() / 2**20 <= 100)
    """
    assert words_printed_by(script, tmp_path) == ["True"]


def test_threads_leave_the_garbage_collector_as_it_was():
    usual, interval, start = gc.get_threshold(), sys.getswitchinterval(), threading.Barrier(4)

    def work(_):
        program = qsv.compile_protocol(coin, "ring:20")
        start.wait()
        for _ in range(15):
            qsv.run(program, "sparse", 5)

    sys.setswitchinterval(1e-5)
    try:
        for _ in range(5):
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(work, range(4)))
            assert gc.get_threshold() == usual
    finally:
        sys.setswitchinterval(interval)
        gc.set_threshold(*usual)
