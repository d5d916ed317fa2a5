"""What the explorer says of the protocols that it knows must be what happened in the branch."""

import re
from functools import cache

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qsv_qiskit as qsv
from qsv_qiskit.visualization.branch_menu import branch_descriptions, offered_branches
from qsv_qiskit.visualization.lessons.lesson import Lesson
from qsv_qiskit.visualization.lessons.lookup import ending_of, lesson_of
from qsv_qiskit.visualization.narration import story_of_frame
from qsv_qiskit.visualization.walkthrough import Walkthrough, walkthroughs

EXAMPLES = qsv.library.EXAMPLES


def walk_of(name, network=None, inputs=None, branch=0, **options):
    example = EXAMPLES[name]
    network = qsv.load_network(network or example.network)
    options.setdefault("preshared", example.preshared(network.size) if example.preshared else None)
    inputs = inputs or example.inputs.ljust(network.size, "0")
    explorer = qsv.explore(network, inputs, protocol=example.program, **options)
    explorer.branch.value = branch
    return explorer._current_walkthrough()


@cache
def instance_walks(network, inputs, variant, guess, **options):
    program = qsv.compile_solitude(network, inputs, variant=variant, **options)
    first = Walkthrough(program.instances[guess], 0)
    return [first, *(first.with_number(number) for number in range(1, 8))]


def ending(walk):
    return ending_of(lesson_of(walk))


def assert_is_told_in_words(walk):
    lesson = lesson_of(walk)
    assert type(lesson) is not Lesson
    assert "?" in lesson.question
    for frame in range(1, walk.frames + 1):
        explanations = lesson.explanations(frame)
        assert explanations
        assert all(heading and reason for heading, reason in explanations)
    labels = [*map(lesson.message_text, walk.messages), *map(lesson.text_of_output, lesson.parties)]
    assert all(re.match("[a-z]+ [^(]", label) and ": 0," not in label.partition("heard of")[0] for label in labels)
    assert ending(walk).reasons


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_protocol_of_the_library_is_told_in_words_and_its_branches_differ(name):
    walks = offered_branches(walk_of(name))
    for walk in walks:
        assert_is_told_in_words(walk)
    assert len(set(branch_descriptions(walks))) == len(walks)


@pytest.mark.parametrize(("variant", "guess"), [("paper", (2, 3)), ("paper", (1, 2)), ("lean", 2), ("lean", 3)])
@pytest.mark.parametrize("inputs", ["000", "010", "110", "111"])
def test_every_instance_ends_with_the_true_answer(variant, guess, inputs):
    answers = {0: "No: there is no contender.", 1: "Yes: there is exactly one contender."}
    walks = instance_walks("ring:3", inputs, variant, guess)
    for walk in walks:
        assert_is_told_in_words(walk)
        assert ending(walk).answer == answers.get(inputs.count("1"), "No: there are at least two contenders.")
    offered = offered_branches(walks[0])
    assert len(set(branch_descriptions(offered))) == len(offered)


def test_a_wrong_guess_that_says_true_names_the_instance_that_says_false():
    fooled = [walk for walk in instance_walks("ring:3", "110", "paper", (1, 3)) if walk.replay.outputs[0]["verdict"]]
    assert fooled
    assert re.fullmatch(
        r"In a new run of the others, the instance h=\d, m=\d says false.", ending(fooled[0]).reasons[-1]
    )


def test_the_messages_of_the_last_step_hold_the_colours_that_were_read():
    walk = instance_walks("ring:3", "110", "lean", 2)[0]
    lesson = lesson_of(walk)
    colours = [lesson.colour_of(party) for party in (0, 1)]
    heard = [lesson.message_text(message).partition(": ")[2] for message in walk.messages_in(8)]
    assert heard == [*colours, "none yet"]
    assert lesson.message_text(walk.messages[-1]).endswith(", ".join(sorted(colours)))


def test_with_no_guess_a_contender_first_sends_the_colour_that_the_map_shows():
    for branch in range(4):
        walk = walk_of("no-guess", branch=branch)
        lesson = lesson_of(walk)
        first, second, *_ = walk.messages_in(11)
        for party, message in enumerate((first, second)):
            assert lesson.message_text(message).endswith(lesson.note_at(party, 11).removeprefix("colour"))
        assert "several" in lesson.message_text(walk.messages[-1])


def test_with_too_low_a_bound_no_conclusion_is_drawn():
    for walk in instance_walks("ring:4", "1010", "lean", 2, bound=2, low_bound=True):
        assert "contender" not in ending(walk).answer
        assert "may be wrong" in ending(walk).reasons[0]


def test_a_false_alarm_under_noise_is_not_taken_for_two_contenders():
    def asks(party):
        return (yield from qsv.library.solitude.is_alone(party, party.input))

    result = qsv.run_stages(asks, "ring:2", "10", backend=qsv.link_noise(depolarizing=1), seed=1)
    walks = [make() for name, make in walkthroughs(result, 0).items() if name.startswith("stage")]
    assert any(not walk.replay.outputs[0]["verdict"] for walk in walks)
    for walk in walks:
        assert "at least two" not in ending(walk).answer
        assert "under noise" in story_of_frame(walk, walk.frames)


def test_chsh_offers_a_game_that_is_won_and_one_that_is_lost():
    walks = offered_branches(walk_of("chsh"))
    for walk in walks:
        (x, a), (y, b) = walk.replay.outputs
        assert ending(walk).outcome == ("won" if a ^ b == x * y else "lost")
    assert {ending(walk).outcome for walk in walks} == {"won", "lost"}


def test_bb84_says_whose_key_is_which():
    walks = offered_branches(walk_of("bb84", inputs="011"))
    spoiled = next(walk for walk in walks if ending(walk).outcome == "the keys differ")
    bobs, _, alices = ("".join(str(bit) for kept, bit in key or () if kept) for key in spoiled.replay.outputs)
    assert ending(spoiled).answer == f"The keys differ: Alice has {alices}, and Bob has {bobs}."
    assert "Eve" not in story_of_frame(walk_of("bb84", inputs="100"), 2)


def test_teleportation_names_the_gates_that_the_receiver_applies():
    seen = set()
    first = walk_of("teleportation")
    for walk in map(first.with_number, range(16)):
        (message,) = walk.messages_in(2)
        skipped = {gate.name for gate in walk.branch.skipped}
        named = set(re.findall("[XZ]", lesson_of(walk).message_text(message)))
        assert named == {name.upper() for name in {"x", "z"} - skipped}
        seen.add(frozenset(named))
    assert len(seen) == 4


@pytest.mark.parametrize(
    ("name", "network", "inputs"),
    [
        ("chsh", None, "11"),
        ("mermin", None, "100"),
        ("bb84", None, "111"),
        ("swapping", "star:4", "0100"),
        ("swapping", None, "0000"),
        ("anonymous-transmission", None, "1100"),
        ("secret-sharing", "complete:3", "100"),
        ("secret-sharing", None, [2, 0, 0, 0]),
    ],
)
def test_a_lesson_is_not_told_of_a_setting_that_it_does_not_speak_of(name, network, inputs):
    assert type(lesson_of(walk_of(name, network, inputs))) is Lesson


@pytest.mark.parametrize(
    ("name", "network", "bound"),
    [("parallel-swapping", "line:4", 3), ("parallel-swapping", "line:2", 1), ("anonymous-transmission", "ring:4", 2)],
)
def test_nor_is_one_told_where_the_bound_is_too_low(name, network, bound):
    assert type(lesson_of(walk_of(name, network, bound=bound, faults=qsv.faults(low_bound=True)))) is Lesson


@pytest.mark.parametrize("name", [name for name, example in EXAMPLES.items() if example.preshared])
def test_a_lesson_speaks_of_its_shared_state_only_if_the_parties_have_it(name):
    size = qsv.load_network(EXAMPLES[name].network).size
    assert type(lesson_of(walk_of(name, preshared=QuantumCircuit(size)))) is Lesson
    assert type(lesson_of(walk_of(name, preshared=Statevector(EXAMPLES[name].preshared(size))))) is not Lesson


def test_nothing_is_said_to_cancel_for_a_guess_of_one_contender():
    assert "does nothing" in story_of_frame(instance_walks("ring:3", "100", "paper", (1, 3))[0], 12)
    assert "cancel" in story_of_frame(instance_walks("ring:3", "110", "paper", (2, 3))[0], 12)


def test_a_plain_ending_does_not_say_that_outputs_are_equal_or_differ_where_it_cannot_see_that():
    def ending_with(program):
        return ending(qsv.explore("line:2", "10", protocol=program)._current_walkthrough())

    assert "may differ" in ending_with(lambda party: [0] * 30 + [party.input]).reasons[0]
    assert ending_with(lambda party: party.input * 10**100).answer == (
        "The run ends: party 0 with a number of 333 bits; party 1 with 0."
    )


def test_no_comparison_is_reported_that_a_crash_has_prevented():
    walk = walk_of("distillation", faults=qsv.faults(crashed={1: 2}))
    assert "They agree" not in story_of_frame(walk, 3)


def test_each_circuit_of_an_election_is_told_and_says_who_was_elected():
    election = qsv.elect_leader("ring:3", exact=True, strategy="linear", seed=1)
    walks = [make() for make in walkthroughs(election, 0).values()]
    assert [lesson_of(walk).title[-3:] for walk in walks] == ["d=2", "d=3", "ion"]
    for walk in walks:
        assert type(lesson_of(walk)) is not Lesson
        assert all(lesson_of(walk).explanations(frame)[0].reason for frame in range(1, walk.frames + 1))
        assert f"“Leader: {election.leader}”" in walk.whole_run
    assert ending(walks[-1]).answer == f"The one leader is party {election.leader}."


def test_a_function_that_calls_is_alone_opens_on_the_right_guess_and_names_its_own_outputs():
    def alone(party):
        return (yield from qsv.library.solitude.is_alone(party, party.input))

    explorer = qsv.explore("ring:3", "110", protocol=alone)
    assert explorer.guess.value == "stage 1.1: q_h2_m3"
    assert "That run ended with the outputs False, False, False." in explorer._question.value


def test_the_papers_early_measurements_are_explained():
    walk = instance_walks("ring:3", "110", "paper", (2, 3))[0]
    assert ["Early measurements" in story_of_frame(walk, frame) for frame in (1, 2, 3, 4)] == [False, True, True, False]


def test_bb84_names_the_bit_and_the_basis_that_alice_then_keeps_and_announces():
    first = walk_of("bb84")
    for walk in map(first.with_number, range(1, 5)):
        lesson = lesson_of(walk)
        for signal, (is_kept, kept_bit) in enumerate(walk.replay.outputs[0]):
            frame = 4 * signal + 1
            bit, basis = re.search(r"she writes (\d) in (\w)", lesson.in_round(frame).reason).groups()
            assert lesson.message_text(walk.messages_in(frame + 2)[0]) == f"the basis was {basis}"
            assert not is_kept or int(bit) == kept_bit
            is_spoiled = is_kept and walk.replay.outputs[2][signal][1] != kept_bit
            assert not is_spoiled or lesson.in_round(frame + 1).reason.endswith("which is wrong.")


def test_a_users_function_of_the_same_name_gets_no_lesson():
    def teleportation(party):
        return party.input

    assert type(lesson_of(qsv.explore("line:2", "10", protocol=teleportation)._current_walkthrough())) is Lesson


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "tkm"])
def test_after_a_crash_every_round_is_told_and_no_conclusion_is_drawn(name):
    walk = walk_of(name, faults=qsv.faults(crashed={0: 1}))
    for frame in range(1, walk.frames + 1):
        assert story_of_frame(walk, frame)
    assert not ending(walk).reasons
