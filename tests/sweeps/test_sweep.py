import json
import os
import shutil
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor

import psutil
import pytest
from helpers import DATA

import qsv_qiskit as qsv
from qsv_qiskit import Tunable
from qsv_qiskit.cli import main
from qsv_qiskit.protocols import gates, q_hm


def sweep(journal, nodes=2, **options):
    with ThreadPoolExecutor(1) as executor:
        return qsv.sweep(nodes, journal, **{"executor": executor, **options})


def cases_in(journal):
    return [json.loads(line)["case"] for line in journal.read_text().splitlines()[1:]]


def when_journal_has(journal, lines, action):
    def watch():
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and not (journal.exists() and journal.read_text().count("\n") > lines):
            time.sleep(0.01)
        action()

    thread = threading.Thread(target=watch)
    thread.start()
    return thread


def test_every_case_is_there(tmp_path):
    result = sweep(tmp_path / "j", 3, variant="lean", bounds=["n", "n+1", 2], numberings=2, multigraphs=True)
    assert result.verified
    assert len(result.entries) == len(set(cases_in(tmp_path / "j"))) == 4 * (2 * 2 + 4 * 2 + 5 * 8 * 2)


@pytest.mark.parametrize("kept", [0, 20, -400, -30, -1])
def test_resuming_after_a_kill(tmp_path, kept):
    journal = tmp_path / "j"
    whole = sweep(journal)
    journal.write_bytes(journal.read_bytes()[:kept])
    complete = max(0, journal.read_text().count("\n") - 1)
    resumed = sweep(journal)
    assert (resumed.entries, resumed.resumed) == (whole.entries, complete)
    assert len(cases_in(journal)) == 6


def test_format_1_of_a_journal_still_opens(tmp_path):
    shutil.copy(DATA / "v1" / "journal.jsonl", tmp_path / "j")
    assert sweep(tmp_path / "j").resumed == 6


def test_other_files_are_left_alone(tmp_path):
    sweep(tmp_path / "j")
    with pytest.raises(qsv.InputError, match="variant=paper"):
        sweep(tmp_path / "j", variant="lean")
    (tmp_path / "thesis").write_text("my only copy")
    with pytest.raises(qsv.InputError, match="not a qsv-qiskit journal"):
        sweep(tmp_path / "thesis")
    assert (tmp_path / "thesis").read_text() == "my only copy"


def test_a_sweep_can_fail(tmp_path, monkeypatch):
    monkeypatch.setattr(q_hm, "W_H", Tunable(lambda h: gates.w_gate(0), 2))
    result = sweep(tmp_path / "j")
    assert [entry["case"] for entry in result.failures] == ["digraph 2/0 ports 0 inputs 11 bound 2"]
    assert "FAILED" in str(result)


def test_a_broken_executor_loses_nothing(tmp_path):
    class Dying(ThreadPoolExecutor):
        def submit(self, function, case):
            if case.network.size == 1:
                return super().submit(function, case)
            future = Future()
            threading.Timer(0.5, future.set_exception, [BrokenExecutor()]).start()
            return future

    with pytest.raises(qsv.JobError, match="run again"):
        qsv.sweep(2, tmp_path / "j", executor=Dying())
    assert sweep(tmp_path / "j").resumed == 2


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_local_processes_survive_a_killed_worker(tmp_path):
    killed = []

    def kill_a_worker():
        killed.append(
            next(child for child in psutil.Process().children() if "LokyProcess" in " ".join(child.cmdline()))
        )
        killed[0].send_signal(signal.SIGKILL)

    watcher = when_journal_has(tmp_path / "j", 3, kill_a_worker)
    result = qsv.sweep(3, tmp_path / "j")
    watcher.join()
    assert killed
    assert result.verified
    assert len(cases_in(tmp_path / "j")) == len(result.entries) == 46


def test_a_dask_cluster_that_loses_a_worker(tmp_path, capsys):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, local_directory=str(tmp_path), **options) as cluster:
        victim = psutil.Process(next(iter(cluster.workers.values())).pid)
        watcher = when_journal_has(tmp_path / "j", 3, victim.kill)
        status = main(["sweep", "--journal", str(tmp_path / "j"), "--scheduler", cluster.scheduler_address, "--json"])
        watcher.join()
    assert status == 0
    assert json.loads(capsys.readouterr().out)["cases"] == len(cases_in(tmp_path / "j")) == 46


def test_a_line_with_a_key_missing_is_named_as_damage(tmp_path):
    sweep(tmp_path / "j", 1)
    (tmp_path / "j").write_text((tmp_path / "j").read_text().replace('"verified"', '"checked"'))
    with pytest.raises(qsv.InputError, match="damaged journal"):
        sweep(tmp_path / "j", 1)
