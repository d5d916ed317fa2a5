"""A backend that someone adds, as the architecture page describes it."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qsv_qiskit as qsv
from qsv_qiskit.backends.sparse import Sparse

PACKAGE = Path(qsv.__file__).parent
SCRIPT = """
import qsv_qiskit as qsv
from qsv_qiskit.cli import main

compiled = qsv.compile_protocol(qsv.coin_flip, "ring:2", "10")
result = qsv.run(compiled, "dense", shots=5)
print(result.backend, result.counts)
print(qsv.elect_leader("ring:2", variant="lean", backend="dense", seed=1).backend)
main("run ring:2 --inputs 11 --variant lean --backend dense --shots 3 --seed 1".split())
print("status", main("run ring:2 --inputs 11 --backend dense --dry-run".split()))
for backend in (lambda: "dens", lambda: qsv.link_noise(readout=0.5, backend="dense")):
    try:
        qsv.run(compiled, backend())
    except qsv.InputError as error:
        print(error)
"""


def test_a_backend_is_one_file_of_which_nothing_else_knows(tmp_path):
    manual = (PACKAGE.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    (source,) = re.findall(r"```py\n(.*?)```", manual, re.DOTALL)
    shutil.copytree(PACKAGE, tmp_path / PACKAGE.name)
    (tmp_path / PACKAGE.name / "backends" / "dense.py").write_text(source, encoding="utf-8")
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("dense {(1, 1): 5}\ndense\nfalse at every party")
    assert "3 shots on dense, seed 1" in done.stdout
    assert "status 2" in done.stdout
    assert "Did you mean 'dense'?" in done.stdout
    assert "Noise on the links needs a simulator, not 'dense'" in done.stdout


@pytest.mark.parametrize(
    "mistake",
    [lambda rows: rows.astype(int), np.transpose, lambda rows: rows[:1], lambda rows: np.tile(rows, 2), list],
)
def test_misshapen_bits_are_refused(mistake):
    class Mistaken(Sparse):
        def measure(self, program, shots, seed):
            return list(map(mistake, super().measure(program, shots, seed)))

    with pytest.raises(qsv.JobError, match="must give 5 × 2 bools for coin_flip"):
        qsv.run(qsv.compile_protocol(qsv.coin_flip, "ring:2", "11"), Mistaken(), shots=5)
