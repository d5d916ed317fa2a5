"""The web page that the explorer writes."""

import re
from html import unescape

import matplotlib.pyplot as plt
import pytest
from plot_helpers import texts

import qsv_qiskit as qsv
from qsv_qiskit.cli import main
from qsv_qiskit.solitude import variants
from qsv_qiskit.visualization import frame_pictures

NAME = "</script><img src=x onerror=document.title=1>$x"


@pytest.mark.parametrize(("name", "rounds"), [("teleportation", 3), ("chsh", 0)])
def test_the_gates_after_the_last_message_are_no_round(name, rounds, tmp_path, capsys, monkeypatch):
    drawn = set()

    def record_texts(ax, **options):
        drawn.update(texts(ax))
        return b"png"

    monkeypatch.setattr(frame_pictures, "rendered", record_texts)
    assert main(["run", "--protocol", name]) == 0
    assert re.search(rf"\b{rounds} rounds", capsys.readouterr().out)
    assert main(["explore", "--protocol", name, "--out", str(tmp_path / "p.html")]) == 0
    assert capsys.readouterr().out.endswith(f", {rounds} rounds\n")
    text = (tmp_path / "p.html").read_text("utf-8")
    assert set(re.findall(r"Round (\d) of (\d)", text)) == {(str(at + 1), str(rounds)) for at in range(rounds)}
    assert "at the end measures" in text
    assert "The gates after the last round" in text
    assert drawn & {"at the end", f"round {rounds + 1}"} == {"at the end"}


def test_the_paper_variant_with_calls_has_a_page_without_states(tmp_path, monkeypatch):
    monkeypatch.setattr(frame_pictures, "rendered", lambda ax, **options: b"png")
    monkeypatch.setattr(variants, "MAX_TABULATED_BOUND", 1)
    assert main(["explore", "ring:2", "--inputs", "11", "--out", str(tmp_path / "p.html")]) == 0
    assert "It cannot be shown in full." in (tmp_path / "p.html").read_text("utf-8")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """The explorer's page for a network in which one party's name is HTML."""
    folder = tmp_path_factory.mktemp("page")
    qsv.save_network([(NAME, "b")], folder / "n.json")
    command = [
        "explore",
        str(folder / "n.json"),
        "--inputs",
        "11",
        "--variant",
        "lean",
        "--out",
        str(folder / "p.html"),
    ]
    assert main(command) == 0
    assert main(command) == main([*command, "--overwrite", "--circuit", "h=9"]) == 2
    return folder / "p.html"


def test_the_page_is_one_file_with_names_as_text(page):
    text = page.read_text(encoding="utf-8")
    assert NAME not in text
    assert NAME in unescape(text)
    assert set(re.findall(r'(?:src|srcset|href)="(\w+)', text)) == {"data"}


def test_the_pictures_are_dark_on_white_whatever_the_users_style(tmp_path):
    def saved(name):
        qsv.explore("ring:2", "11", protocol=qsv.coin_flip).save(tmp_path / name)
        return (tmp_path / name).read_bytes()

    with plt.style.context("dark_background"):
        dark = saved("dark.html")
    assert dark == saved("light.html")
