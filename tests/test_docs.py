import doctest
import inspect
import re
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import qsv_qiskit as qsv
from qsv_qiskit.cli import main
from qsv_qiskit.cli.arguments import build_parser
from qsv_qiskit.support.storage import VERSIONS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def saved_files(page):
    """The blocks that the reader is told to save, with their names."""
    return re.findall(r"Save \w+ as `([\w.]+)`.*?^```\w+\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace, saved = {}, saved_files(page)
    for name, text in saved:
        Path(name).write_text(text, encoding="utf-8")
        monkeypatch.setitem(sys.modules, Path(name).stem, None)  # So that it is forgotten after the test.
        del sys.modules[Path(name).stem]
    for language, code in blocks(page):
        if code in dict(saved).values():
            continue
        if language == "python":
            assert len(code.splitlines()) < 30
            exec(code, namespace)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, namespace, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False).failed
            namespace = example.globs
        elif language == "console":
            for command, shown in re.findall(r"^\$ qsv-qiskit (.*)\n((?:[^$].*\n)*)", code, re.MULTILINE):
                assert main(shlex.split(command)) == 0
                assert doctest.OutputChecker().check_output(shown, capsys.readouterr().out, doctest.ELLIPSIS), command
        else:  # Commands that are too long to run, or need a real device.
            for command in re.findall(r"^qsv-qiskit (.*)", code, re.MULTILINE):
                assert build_parser().parse_args(shlex.split(command)).command
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / path).exists(), path
        assert not anchor or anchor in anchors(page.parent / path), anchor
    for path in re.findall(r"`([\w/]+\.py)`", text):
        is_in_project = any((ROOT / folder / path).exists() for folder in ("qsv_qiskit", "tests", "."))
        assert is_in_project or path in dict(saved_files(page)), path


def test_neither_the_manual_nor_a_tests_name_mentions_a_commit():
    commit = re.compile(r"(?<![0-9a-z.])(?=[a-f]*\d)(?=\d*[a-f])[0-9a-f]{7}(?![0-9a-z])")
    assert commit.search("test_released_c81047f.py")
    names = [path.name for path in (ROOT / "tests").rglob("*.py")]
    texts = [page.read_text(encoding="utf-8") for page in PAGES]
    assert [found for text in (*names, *texts) for found in commit.findall(text)] == []


def test_the_version_stands_in_one_place():
    assert qsv.__version__ not in "".join((ROOT / name).read_text() for name in ("pyproject.toml", "CITATION.cff"))
    assert f"## To {qsv.__version__}\n" in (ROOT / "docs" / "upgrading.md").read_text("utf-8")


def test_the_reference_has_the_format_versions_that_are_written():
    table = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8").partition("| File | Version |")[2]
    listed = re.findall(r"^\| ([\w ]+) \| (\d+) \|", table, re.MULTILINE)
    kinds = {"Bundle manifest": "bundle", "Sweep journal": "journal"}
    assert {kinds.get(file, file.lower()): int(version) for file, version in listed} == VERSIONS


def test_the_reference_lists_exactly_the_public_names():
    table = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8").partition("| Purpose | Names |")[2]
    assert sorted(re.findall(r"`(\w+)`", table.partition("\n\n")[0])) == qsv.__all__
    assert all(getattr(qsv, name).__doc__ for name in qsv.__all__ if name != "Rounds")  # A type alias.


@pytest.mark.parametrize("name", sorted(set(qsv.__all__) - {"Rounds"}))
def test_docstrings(name, tmp_path, monkeypatch, request):
    value = getattr(qsv, name)
    text = inspect.getdoc(value)
    if inspect.isfunction(value):
        arguments = re.search(r"^Args:\n(.*?)\n\n", text, re.DOTALL | re.MULTILINE)[1]
        assert [each for each in inspect.signature(value).parameters if not re.search(f"{each}[:`]", arguments)] == []
        assert "Returns:" in text or name == "save_network"
        assert "Raises:" in text or name == "coin_flip"
    monkeypatch.chdir(tmp_path)
    if 'ibm_kingston", shots' in text:
        request.getfixturevalue("cloud")
        text = text.replace("ibm_kingston", "ibm_standin")
    example = doctest.DocTestParser().get_doctest(text, {"qsv": qsv}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    plt.close("all")
    assert outcome.attempted
    assert not outcome.failed
