import re
import shutil
import subprocess
from html import unescape

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.cli import main
from qsv_qiskit.visualization.typeset import _number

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
    assert "0 → 1 (qubit of p0_theirs, <hi>, 5)" in words(explorer.story.value)
    assert "<hi>" not in explorer.story.value
    assert "+ 1/√2 |1⟩ p0_mine |1⟩ p1_theirs_in1" in words(explorer.state.value)
    wires = qsv.plot_round(qsv.compile_protocol(hand_over, "ring:2", "10"), 1).get_yticklabels()
    assert {"p0_mine", "p1_theirs_in1"} <= {label.get_text() for label in wires}
    explorer.round.value = explorer.round.max
    read = set()
    for explorer.branch.value in range(6):
        (bit,) = re.findall(r"p0_mine (\d)", story := words(explorer.story.value))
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
    look(); next.click(); look(); back.click(); back.click(); look(); play.click();
    setTimeout(() => {
      look();
      seen.push(play.textContent, [...document.images].every(image => image.naturalWidth), document.title);
      document.body.dataset.seen = seen.join("|");
    }, 20000);
    </script></body>"""
    (driven := page.with_name("driven.html")).write_text(page.read_text("utf-8").replace("</body>", driver), "utf-8")
    flags = ["--headless", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND", "--virtual-time-budget=30000"]
    command = [BROWSER, *flags, f"--user-data-dir={page.parent / 'profile'}", "--dump-dom", driven.as_uri()]
    document = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = re.search('data-seen="([^"]*)"', document)[1]
    assert seen == "Round 1 of 6|Round 2 of 6|Round 1 of 6|Round 6 of 6|Play|true|Instance h=2"
