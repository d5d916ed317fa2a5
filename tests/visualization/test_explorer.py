"""The explorer's widget, and the walkthroughs that it shows."""

import re
from collections import namedtuple

import pytest
from plot_helpers import words

import qsv_qiskit as qsv
from qsv_qiskit.visualization.branch_menu import branch_descriptions, offered_branches
from qsv_qiskit.visualization.narration import story_of_frame
from qsv_qiskit.visualization.steps import phase_name
from qsv_qiskit.visualization.typeset import sentence_as_html
from qsv_qiskit.visualization.walkthrough import Walkthrough


def test_the_explorer_follows_its_controls():
    explorer = qsv.explore()
    assert (explorer.guess.value, explorer.round.max) == ((2, 3), 14)
    first_circuit = explorer.circuit.value
    explorer.round.value = 14
    assert explorer.circuit.value != first_circuit
    assert "No: there are at least two contenders." in explorer.story.value
    explorer.contenders.value = ["1"]
    assert "Yes: there is exactly one contender." in explorer.story.value
    explorer.variant.value = "lean"
    explorer.network.value = "biring:4"
    assert (explorer.guess.value, explorer.contenders.options) == ((2, None), ("0", "1", "2", "3"))
    explorer.round.value = 11
    assert "State after W_h" in explorer.state.value
    explorer.network.value = "rnig:3"
    assert "Did you mean" in explorer.problem.value
    explorer.network.value = "ring:2"
    assert explorer.problem.value == ""


def hand_over(party):
    """The party with input 1 sends half of a Bell pair, and both measure."""
    if party.input:
        mine, theirs = party.qubit("mine"), party.qubit("theirs")
        party.h(mine)
        party.cx(mine, theirs)
        party.send(1, (theirs, "<hi>", 5))
    inbox = yield
    return party.measure(mine if party.input else inbox[1][0])


def test_any_protocol_shows_contents_kets_outcomes_and_outputs():
    explorer = qsv.explore("ring:2", "10", protocol=hand_over)
    assert "0 → 1 (qubit “theirs”, “<hi>”, 5)" in words(explorer.story.value)
    assert "<hi>" not in explorer.story.value
    assert "+ 1/√2 |1⟩ mine at 0 |1⟩ theirs at 1" in words(explorer.state.value)
    explorer.round.value = explorer.round.max
    read = set()
    for explorer.branch.value in range(6):
        (bit,) = re.findall(r"0 mine (\d)", story := words(explorer.story.value))
        assert story.endswith(f"ends with 0 {bit} 1 {bit}")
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
    first, second = re.findall(r"(\d\d) at party \d", words(explorer.story.value))
    assert first != second
    explorer.round.value -= 1
    assert f"0 R {first} 1 R {second}" in words(explorer.story.value)


def test_the_lean_steps_count_up():
    instance = qsv.compile_solitude("ring:3", "110", variant="lean").instances[2]
    walk = Walkthrough(instance, 0)
    story = "".join(story_of_frame(walk, frame) for frame in range(1, 11))
    told = re.findall(r"Step (\d):", story)
    assert "".join(dict.fromkeys(told)) == "1234567"
    assert told == sorted(told)
    assert phase_name(instance, ["5", "6", "7"]).endswith("steps 6, 7")
    assert instance.circuit.data[instance.end_of_step(4)].operation.blocks[0].data[0].label == "W_2"


def test_the_first_branch_applies_w_even_where_that_is_rare():
    instance = qsv.compile_solitude("ring:8", "1" * 8, variant="lean").instances[8]
    first, *others = branch_descriptions(offered_branches(Walkthrough(instance, 0)))
    assert "coins agree" in first
    assert any("coins disagree" in other for other in others)


def test_a_run_of_silent_rounds_can_be_skipped():
    def dawdles(party):
        party.broadcast(1)
        for _ in range(6):
            yield
        party.broadcast(2)
        yield
        yield

    explorer = qsv.explore("ring:2", protocol=dawdles)
    assert explorer._skip.disabled
    explorer.round.value = 2
    assert "Nothing is sent in this round." in explorer.story.value
    explorer._skip.click()
    assert explorer.round.value == 7
    assert explorer._skip.disabled


def test_a_circuit_that_waits_for_a_stage_does_not_say_that_nothing_is_sent():
    def with_a_stage(party):
        party.x(qubit := party.qubit())
        yield from party.stage({"flip": (qsv.coin_flip, 1)})
        return party.measure(qubit)

    assert "This circuit sends nothing" in qsv.explore("ring:2", protocol=with_a_stage).story.value


def test_a_message_is_shown_as_it_was_sent_and_with_the_names_of_its_fields():
    Offer = namedtuple("Offer", "price items")

    def haggles(party):
        """Who makes the <best> offer?

        This is for the programmer.
        """
        party.broadcast(Offer(3, [qsv.Bit(1), qsv.Bit(0)]))
        (yield)[1].items.clear()
        return {"deal": True}

    explorer = qsv.explore("ring:2", protocol=haggles)
    assert "0 → 1 price: 3, items: bits 10" in words(explorer.story.value)
    assert "Every party ends with deal: True." in words(explorer.story.value)
    assert words(explorer._question.value).endswith(". Who makes the <best> offer?")


def test_the_arguments_of_run_and_a_failure_get_a_hint():
    with pytest.raises(qsv.InputError, match="The network comes first"):
        qsv.explore(hand_over, network="ring:2", inputs="10")
    failure = qsv.verify(hand_over, "ring:2", "10", claim=lambda outputs: False).failures[0]
    with pytest.raises(qsv.InputError, match="run_stages"):
        qsv.explore(failure)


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
    assert "Q<sub>h,m</sub>" in sentence_as_html("Q_{h,m}")
