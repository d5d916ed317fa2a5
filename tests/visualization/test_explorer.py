import os
import re
import shutil
import subprocess
from html import unescape

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.cli import main
from qsv_qiskit.visualization import walkthrough
from qsv_qiskit.visualization.steps import phase_name
from qsv_qiskit.visualization.typeset import _number, formulas
from qsv_qiskit.visualization.walkthrough import Walkthrough

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
NAME = "</script><img src=x onerror=document.title=1>$x"


def words(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def hand_over(party):
    if party.input:
        mine, theirs = party.qubit("mine"), party.qubit("theirs")
        party.h(mine)
        party.cx(mine, theirs)
        party.send(1, (theirs, "<hi>", 5))
    inbox = yield
    return party.measure(mine if party.input else inbox[1][0])


def test_any_protocol_shows_contents_kets_outcomes_and_outputs():
    explorer = qsv.explore("ring:2", "10", protocol=hand_over)
    assert "0 → 1 (qubit of theirs, <hi>, 5)" in words(explorer.story.value)
    assert "<hi>" not in explorer.story.value
    assert "+ 1/√2 |1⟩ mine at 0 |1⟩ theirs at 1" in words(explorer.state.value)
    explorer.round.value = explorer.round.max
    read = set()
    for explorer.branch.value in range(6):
        (bit,) = re.findall(r"0 mine (\d)", story := words(explorer.story.value))
        assert story.endswith(f"output 0 {bit} 1 {bit}")
        read.add(bit)
    assert read == {"0", "1"}


def test_runs_in_stages_and_classical_ones():
    def toss(party):
        party.broadcast(coin := party.coin())
        return coin, (yield)[1]

    assert "0 → 1" in words(qsv.explore("ring:2", protocol=toss).story.value)
    explorer = qsv.explore(qsv.elect_leader("ring:2", exact=True, variant="lean", seed=1))
    assert explorer.guess.value.startswith("stage 1")
    assert not explorer.problem.value


def test_the_contenders_readings_stand_beside_the_verdict():
    explorer = qsv.explore("ring:2", "11")
    explorer.round.value = explorer.round.max
    first, second = re.findall(r"\d read (\d\d)", words(explorer.story.value))
    assert first != second


def test_the_lean_steps_count_up():
    instance = qsv.compile_solitude("ring:3", "110", variant="lean").instances[2]
    walk = Walkthrough(instance, 0)
    told = re.findall(r"Step (\d):", "".join(map(walk.story, range(1, 11))))
    assert "".join(dict.fromkeys(told)) == "1234567"
    assert told == sorted(told)
    assert phase_name(instance, ["5", "6", "7"]).endswith("steps 6, 7")
    assert instance.circuit.data[instance.end_of_step(4)].operation.blocks[0].data[0].label == "W_2"


def test_the_first_branch_applies_w_even_where_that_is_rare():
    instance = qsv.compile_solitude("ring:8", "1" * 8, variant="lean").instances[8]
    first, second, *_ = Walkthrough(instance, 0).with_others()
    assert ("copies agree" in first.caption(), "copies disagree" in second.caption()) == (True, True)


def test_the_user_sets_outcomes_and_only_possible_ones_are_offered():
    explorer = qsv.explore("ring:2", "11", "lean")
    explorer.round.value = 5
    assert "skipped" not in explorer.story.value
    assert "W<sub>h</sub>" in explorer.story.value
    # The second comparison must repeat the first, and the second contender must differ from the first.
    assert [label for label, _ in explorer.measurement.options] == [
        "1. round 1: party 0 measures copy",
        "2. round 5: party 0 measures data",
    ]
    explorer.outcome.value = 1
    assert "skipped" in explorer.story.value
    explorer.outcome.value = 0
    explorer.round.value = 1
    explorer.measurement.index = 1
    assert explorer.round.value == 5
    for explorer.outcome.value in (1, 0):
        bit = explorer.outcome.value
        assert re.search(f"0 data {bit} .*1 data {1 - bit}", words(explorer.story.value))


def test_names_are_the_programs_own_and_stay_text():
    def namesakes(party):
        party.step("W_h <b>")
        for name in ("q", "q", "a_2", "b_in1"):
            party.x(party.qubit(name))
        yield

    explorer = qsv.explore("line:1", protocol=namesakes)
    assert re.findall(r"⟩ (.+?) at 0", words(explorer.state.value)) == ["q", "q #2", "a_2", "b_in1"]
    assert "W_h &lt;b&gt;" in explorer.story.value
    assert "Q<sub>h,m</sub>" in formulas("Q_{h,m}")


@pytest.mark.parametrize(("name", "rounds"), [("teleportation", 3), ("chsh", 0)])
def test_the_gates_after_the_last_message_are_no_round(name, rounds, tmp_path, capsys, monkeypatch):
    drawn = set()
    monkeypatch.setattr(walkthrough, "rendered", lambda ax, dpi: drawn.update(t.get_text() for t in ax.texts) or b"png")
    assert main(["run", "--protocol", name]) == 0
    assert re.search(rf"\b{rounds} rounds", capsys.readouterr().out)
    assert main(["explore", "--protocol", name, "--out", str(tmp_path / "p.html")]) == 0
    assert capsys.readouterr().out.endswith(f", {rounds} rounds\n")
    text = (tmp_path / "p.html").read_text("utf-8")
    assert set(re.findall(r"Round (\d) of (\d)", text)) == {(str(at + 1), str(rounds)) for at in range(rounds)}
    assert "at the end measures" in text
    assert "The gates after the last round" in text
    assert drawn & {"at the end", f"round {rounds + 1}"} == {"at the end"}


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-0.5, "− 1/2"),
        (-(0.5**0.5) * 1j, "− i /√2"),
        (0.25 + 0.25j * 3**0.5, "+ e i π/3 /2"),
        (0.6, "+ (0.600+0.000 i )"),
    ],
)
def test_amplitudes_are_exact_where_they_can_be(value, text):
    assert words(_number(complex(value))) == text


@pytest.fixture(scope="module")
def page(tmp_path_factory):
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
    (driven := page.with_name("driven.html")).write_text(page.read_text("utf-8").replace("</body>", driver), "utf-8")
    flags = ["--headless", "--host-resolver-rules=MAP * ~NOTFOUND", "--virtual-time-budget=30000"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [BROWSER, *flags, f"--user-data-dir={page.parent / 'profile'}", "--dump-dom", driven.as_uri()]
    document = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = re.search('data-seen="([^"]*)"', document)[1]
    assert seen == "1|true,false|Round 1 of 6|Round 2 of 6|Round 1 of 6|Round 6 of 6|Play|true|Instance h=2"
