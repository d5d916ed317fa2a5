"""What the notebooks say and link to. `test_extras.py` runs them, and with that their answers."""

import ast
import json
import os
import posixpath
import re
import shlex
import subprocess
import sys
import time
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import nbformat
import pytest

import qsv_qiskit as qsv

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def cells(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


@each_notebook
def test_each_exercise_has_a_hidden_answer_that_asserts(path):
    (exercises,) = [cell.source for cell in cells(path, "markdown") if cell.source.startswith("## Exercises")]
    numbers = re.findall(r"^(\d+)\. ", exercises, re.MULTILINE)
    answers = [cell for cell in cells(path, "code") if "answer" in cell.metadata.get("tags", ())]
    assert len(numbers) in (2, 3)
    # JupyterLab shows the first line of a collapsed cell, so that line must give nothing away.
    assert [cell.source.splitlines()[0] for cell in answers] == [f"# Answer {number}" for number in numbers]
    for cell in answers:
        assert any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(cell.source)))
        assert cell.metadata.jupyter.source_hidden, "JupyterLab would show it."
        assert "hide-cell" in cell.metadata.tags, "The site would show it."


def names_used(code):
    """The dotted name of all that the code imports, or takes from the package."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("qsv", "qsv_qiskit"):
            yield f"qsv_qiskit.{node.attr}"


@each_notebook
def test_only_the_public_api_is_used(path):
    names = [name for cell in cells(path, "code") for name in names_used(cell.source)]
    ours = {name.split(".")[1] for name in names if name.startswith("qsv_qiskit.")}
    assert ours
    assert ours <= {*qsv.__all__, "library"}


@pytest.fixture
def lab(tmp_path):
    """JupyterLab on loopback, with the arguments of `make lab`. Gives a function from a path to the response."""
    recipe = re.search(r"^lab:.*\n\t\S+jupyter lab (.*)", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
    options = "--no-browser --allow-root --ip=127.0.0.1 --port=0 --LabApp.extension_manager=readonly"
    command = [sys.executable, "-m", "jupyterlab", *shlex.split(recipe[1]), *options.split()]
    folders = {f"JUPYTER_{kind}_DIR": str(tmp_path) for kind in ("CONFIG", "DATA", "RUNTIME")}

    def get(path):
        server = json.loads((tmp_path / f"jpserver-{process.pid}.json").read_text(encoding="utf-8"))
        with closing(HTTPConnection("127.0.0.1", server["port"], timeout=60)) as connection:
            connection.request("GET", path, headers={"Authorization": f"token {server['token']}"})
            return connection.getresponse()

    with subprocess.Popen(command, cwd=ROOT, env=os.environ | folders) as process:
        try:
            for _ in range(1200):
                assert process.poll() is None, "JupyterLab did not start."
                with suppress(OSError, json.JSONDecodeError):
                    get("/api")
                    break
                time.sleep(0.1)
            yield get
        finally:
            process.kill()


def test_make_lab_opens_the_notebooks_and_serves_all_that_they_link_to(lab):
    folder = re.sub(r"^/lab(/tree/)?", "", lab("/").headers["Location"]).rstrip("?")
    text = "\n".join(cell.source for path in NOTEBOOKS for cell in cells(path, "markdown"))
    links = {*re.findall(r"\]\((?!https?:)([^)#]+)", text), *(path.name for path in NOTEBOOKS)}
    assert "../docs/glossary.md" in links
    paths = [posixpath.normpath(posixpath.join(folder, link)) for link in sorted(links)]
    assert [path for path in paths if lab(f"/api/contents/{path}?content=0").status != 200] == []
