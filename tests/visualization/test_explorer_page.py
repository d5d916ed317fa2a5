"""The web page that the explorer writes."""

import os
import re
import shutil
import subprocess
from html import unescape

import pytest
from plot_helpers import texts

import qsv_qiskit as qsv
from qsv_qiskit.cli import main
from qsv_qiskit.solitude import variants
from qsv_qiskit.visualization import frame_pictures

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
NAME = "</script><img src=x onerror=document.title=1>$x"


@pytest.mark.parametrize(("name", "rounds"), [("teleportation", 3), ("chsh", 0)])
def test_the_gates_after_the_last_message_are_no_round(name, rounds, tmp_path, capsys, monkeypatch):
    drawn = set()

    def record_texts(ax, dpi):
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
    monkeypatch.setattr(frame_pictures, "rendered", lambda ax, dpi: b"png")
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
    assert set(re.findall(r'(?:src|href)="(\w+)', text)) == {"data"}


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_the_page_plays_in_a_browser(page):
    driver = """<script>
    const seen = [], look = () => seen.push(document.querySelector("section:not([hidden]) b").textContent);
    const boxes = new Set(), stories = new Set();
    for (branch.selectedIndex of [1, 0]) for (let round = sections.length; round; round--) {
      branch.onchange(); show(round);
      const parts = document.querySelectorAll("body, nav > *, section:not([hidden]) .panel");
      boxes.add(JSON.stringify([...parts].map(part => part.getBoundingClientRect())));
      if (round === 5) stories.add(document.body.innerText.includes("is skipped"));
    }
    seen.push(boxes.size, [...stories]);
    look(); next.click(); look(); back.click(); back.click(); look(); play.click();
    setTimeout(() => {
      look();
      seen.push(play.textContent, [...document.images].every(image => image.naturalWidth), document.title);
      document.body.dataset.seen = seen.join("|");
    }, 20000);
    </script></body>"""
    driven = page.with_name("driven.html")
    driven.write_text(page.read_text("utf-8").replace("</body>", driver), "utf-8")
    flags = ["--headless", "--host-resolver-rules=MAP * ~NOTFOUND", "--virtual-time-budget=30000"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [BROWSER, *flags, f"--user-data-dir={page.parent / 'profile'}", "--dump-dom", driven.as_uri()]
    document = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = re.search('data-seen="([^"]*)"', document)[1]
    assert seen == "1|true,false|Round 1 of 6|Round 2 of 6|Round 1 of 6|Round 6 of 6|Play|true|Instance h=2"
