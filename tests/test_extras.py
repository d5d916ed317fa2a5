"""Each extra's features, and each notebook, with nothing importable but what that extra installs."""

import subprocess
import sys
import tomllib
from functools import cache
from importlib import metadata
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@cache
def only(*extras):
    """Code that makes every other installed module missing."""
    wanted = [*PROJECT["dependencies"], *(line for extra in extras for line in PROJECT["optional-dependencies"][extra])]
    queue, seen = [(Requirement(line), "") for line in wanted], {("qsv-qiskit", "")}
    while queue:
        requirement, asked_by = queue.pop()
        if requirement.marker and not requirement.marker.evaluate({"extra": asked_by}):
            continue
        for extra in ("", *requirement.extras):
            if (key := (canonicalize_name(requirement.name), extra)) not in seen:
                seen.add(key)
                queue += [(Requirement(line), extra) for line in metadata.requires(requirement.name) or ()]
    kept = {name for name, _ in seen}
    modules = metadata.packages_distributions().items()
    missing = {module for module, owners in modules if kept.isdisjoint(map(canonicalize_name, owners))}
    names = sorted(missing - sys.stdlib_module_names)
    return f"import sys; sys.modules.update(dict.fromkeys({names} - sys.modules.keys()))\n"


CORE = """
from qsv_qiskit.cli import main
for line in (
    "verify ring:2 --inputs 11", "network {data}/lab.dot --draw a.png", "network {data}/stacks.yaml",
    "network {data}/symmetric.mtx", "compile ring:2 --inputs 11 --out b --format qasm3", "completion bash",
    "explore --protocol chsh --out c.html", "elect ring:3 --exact --strategy linear",
):
    assert main(line.split()) == 0, line
assert main("network fake_manila".split()) == main("sweep --journal j --scheduler x".split()) == 2
"""
IBM = """
import qsv_qiskit as qsv
assert qsv.run(qsv.compile_solitude("ring:2", "10", variant="lean"), "fake_kingston", 5).output
"""
DASK = """
import qsv_qiskit as qsv
from distributed import Client
with Client(processes=False, n_workers=1, dashboard_address=None, host="127.0.0.1", protocol="tcp://") as client:
    assert qsv.sweep(2, "j", variant="lean", executor=client.get_executor(pure=False)).verified
"""


def run(code, extras, folder):
    return subprocess.run([sys.executable, "-c", only(*extras) + code], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("extras", "code"), [((), CORE), (("ibm",), IBM), (("dask",), DASK)], ids=["core", "ibm", "dask"]
)
def test_features(extras, code, tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "tests" / "data" / "networks")
    done = run(code.format(data="data"), extras, tmp_path)
    assert done.returncode == 0, done.stderr


def test_other_modules_are_indeed_missing(tmp_path):
    assert "ModuleNotFoundError" in run("import sympy", ("notebook",), tmp_path).stderr


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code), "The site shows the stored outputs."
    extras = ("notebook", "ibm") if any("fake_" in cell.source for cell in code) else ("notebook",)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(only(*extras)))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
