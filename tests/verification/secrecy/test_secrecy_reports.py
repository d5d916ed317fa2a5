"""Which cases are compared, what the report says, and what is refused."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qsv_qiskit as qsv


def padded(party):
    party.send(1, party.input ^ party.coin())
    yield


def tell(party):
    party.send(1, party.input)
    yield


def key_comes_later(party):
    key = party.coin()
    party.send(1, (party.input ^ key, "filler"))
    yield
    party.send(1, party.coin())
    yield
    party.send(1, key)
    yield
    party.send(1, party.coin())
    yield


def test_a_failure_names_the_cases_the_round_and_just_the_parts_that_tell():
    def message(methods):
        (leak,) = qsv.verify_secrecy(key_comes_later, "ring:2", ["00", "10"], coalition=[1], methods=methods).failures
        return str(leak)

    opening = "After round 3, the views of the cases 00 and 10 are at the distance 1. "
    assert message("branches").startswith(opening + "This has the chance 0.5 in the first case and 0 in the second")
    assert message("stabilizer") == (
        f"{opening}The XOR of the bits marked ★ is always 0 in the first case and always 1 in the second: "
        "party '1' gets (★, 'filler') on in-port 1 (from '0') in round 1; "
        "party '1' gets ★ on in-port 1 (from '0') in round 3."
    )
    assert [f"in round {number}" in message("branches") for number in (1, 2, 3, 4)] == [True, False, True, False]


def test_every_report_says_which_coalition_it_covers():
    for program in (padded, tell):
        text = str(qsv.verify_secrecy(program, "ring:2", "all", coalition=[1]))
        assert "a coalition that follows the protocol" in text
        assert "It says nothing of one that departs" in text


def test_the_distance_is_the_largest_of_any_two_cases():
    def biased(party):
        party.send(1, party.coin(party.input))
        yield

    report = qsv.verify_secrecy(biased, "ring:2", [[chance, 0] for chance in (0.5, 0.5, 0.2, 0.9, 0.6)], coalition=[1])
    assert report.distance == pytest.approx(0.7)
    assert (report.failures[0].inputs, report.failures[0].other_inputs) == ((0.2, 0), (0.9, 0))
    assert [leak.distance for leak in report.failures] == pytest.approx([0.7, 0.4, 0.4])


def test_cases_are_compared_only_if_the_coalition_should_not_tell_them_apart():
    report = qsv.verify_secrecy(tell, "ring:3", "all", coalition=[1], reveals=lambda inputs: inputs[0])
    assert report.verified
    assert report.checks[1].extent == "4 pairs of cases, in every round"
    report = qsv.verify_secrecy(tell, "ring:3", ["000", "001", "010"], coalition=[1])
    assert report.checks[1].extent == "1 pair of cases, in every round; compared with none: 010"
    assert "The cases are 000, 001, 010." in report.notes
    assert not qsv.verify_secrecy(tell, "ring:3", "all", coalition=[1], reveals=lambda inputs: np.array(inputs[2]))


@dataclass
class Setting:
    level: object


class Card(NamedTuple):
    pin: int

    def __repr__(self):
        return "Card(****)"


def test_cases_that_only_print_alike_are_both_tried():
    def shows_its_pin(party):
        party.send(1, party.input.pin)
        yield

    cases = [[Card(0), Card(0)], [Card(1), Card(0)]]
    assert qsv.verify_secrecy(shows_its_pin, "ring:2", cases, coalition=[1]).distance == 1


@pytest.mark.parametrize(
    ("first", "second", "are_compared"),
    [
        (Setting(1), Setting(np.int64(1)), True),
        ({"a": np.zeros(2), "b": 1}, {"b": 1.0, "a": np.zeros(2)}, True),
        ({1}, frozenset({1}), True),
        (Statevector([1, 0]), Statevector([1, 0]), True),
        ([0], (0,), False),
        (np.zeros(2), np.zeros(3), False),
    ],
)
def test_the_members_inputs_are_compared_as_python_does(first, second, are_compared):
    roles = {0: tell, ...: lambda party: None}
    cases = [[0, first, 0], [0, first, 1], [1, second, 0]]
    assert qsv.verify_secrecy(roles, "ring:3", cases, coalition=[1]).distance == are_compared


@pytest.mark.parametrize(
    ("cases", "options"),
    [
        (["00", "01"], {}),
        (["10", "10"], {}),
        (["10", {0: 1}], {}),
        (["10"], {}),
        (np.array([[1, 0], [1, 0]]), {}),
        ("all", {"reveals": tuple}),
        ("all", {"coalition": [0, 1]}),
    ],
)
def test_no_pair_to_compare_is_an_error(cases, options):
    with pytest.raises(qsv.InputError, match="No two cases are left to compare"):
        qsv.verify_secrecy(tell, "ring:2", cases, **{"coalition": [1]} | options)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"coalition": []}, "The coalition is empty"),
        ({"coalition": "01"}, "lists the names of its members"),
        ({"coalition": 1}, "lists the names of its members"),
        ({"coalition": [1, "1"]}, "has a party twice"),
        ({"coalition": ["Eve"]}, "No party is named 'Eve'"),
        ({"at_most": 2}, "from 0 to 1"),
        ({"at_most": float("nan")}, "from 0 to 1"),
        ({"at_most": 1e-20}, "cannot be told from rounding"),
        ({"reveals": 0}, "is a function of the tuple of inputs"),
        ({"reveals": lambda outputs, inputs: 0}, "takes the tuple of inputs alone"),
        ({"reveals": lambda inputs: (bit for bit in inputs)}, "equals nothing else"),
        ({"cases": "01"}, "is no list of cases"),
        ({"cases": ["00", "100"]}, r"In the case \(1, 0, 0\): There are 3 inputs"),
        ({"methods": "aer"}, "not 'aer'"),
        ({"input_qubits": [0]}, "needs a state"),
        ({"backend": qsv.fibre_links(km=1, t2=1)}, "no exact result"),
    ],
)
def test_a_wrong_argument_is_refused(options, complaint):
    with pytest.raises(qsv.InputError, match=complaint):
        qsv.verify_secrecy(tell, "ring:2", **{"cases": "all", "coalition": [1]} | options)


def test_a_compiled_program_is_refused():
    with pytest.raises(qsv.InputError, match="for one tuple of inputs"):
        qsv.verify_secrecy(qsv.compile_protocol(tell, "ring:2"), "ring:2", "all", coalition=[1])


def test_noise_that_meets_nothing_gives_a_warning():
    with pytest.warns(qsv.NoiseWarning, match="met nothing"):
        qsv.verify_secrecy(padded, "ring:2", "all", coalition=[1], backend=qsv.link_noise(dephasing=0.1))


def test_a_report_is_saved_whole(tmp_path):
    report = qsv.verify_secrecy(key_comes_later, "ring:2", "all", coalition=[1])
    report.save(tmp_path / "report.json")
    loaded = qsv.Result.load(tmp_path / "report.json")
    assert (loaded, loaded.distance, str(loaded)) == (report, 1, str(report))
    assert loaded != qsv.verify_secrecy(key_comes_later, "ring:2", "all", coalition=[0])
    assert loaded.rows("failures")[0] | {"message": ""} == {
        "message": "",
        "outputs": None,
        "branch": {},
        "inputs": (0, 0),
        "other_inputs": (1, 0),
        "round": 3,
        "distance": 1,
    }


def test_a_message_stays_text_in_a_notebook():
    def shout(party):
        party.send(1, "<b>" * party.input)
        yield

    assert "<b><" not in qsv.verify_secrecy(shout, "ring:2", "all", coalition=[1])._repr_html_().replace("'", "<")


MINE = """
def tell(party):
    party.send(1, party.coin(0.75 if party.input == "S" else 0.5))
    yield

def sender(inputs):
    return inputs.index("S")
"""


def test_the_command(cli):
    Path("mine.py").write_text(MINE)
    command = "verify-secrecy ring:3 --protocol mine.py:tell --coalition 1 --cases Shh hhS"
    answer = json.loads(cli(f"{command} --json", 1).out)
    assert (answer["verified"], answer["distance"], answer["coalition"]) == (False, 0.25, ["1"])
    assert answer["checks"][1]["failures"][0]["other_inputs"] == ["h", "h", "S"]
    assert "verified" in cli(f"{command} --at-most 0.25 --save report.json").out
    assert qsv.Result.load("report.json").distance == 0.25
    assert "No two cases" in cli(f"{command} --reveals mine.py:sender", 2).err
    assert "Say who pools" in cli("verify-secrecy ring:3 --protocol mine.py:tell --cases all", 2).err
    assert "Name one with --protocol" in cli("verify-secrecy ring:3 --coalition 1 --cases all", 2).err


@pytest.mark.parametrize(("name", "family"), [("anonymous-transmission", "complete"), ("secret-sharing", "star")])
def test_the_librarys_claims_of_secrecy_hold_on_any_size(cli, name, family):
    for network in ("", f"{family}:3", f"{family}:6 --method branches", f"{family}:20"):
        assert json.loads(cli(f"verify-secrecy {network} --protocol {name} --json").out)["verified"]
    assert set(qsv.library.SECRECY) == {"anonymous-transmission", "secret-sharing"}


def test_all_players_together_learn_the_secret(cli):
    assert "at the distance 1" in cli("verify-secrecy --protocol secret-sharing --coalition 1,2,3", 1).out


def test_the_dealer_is_the_centre_wherever_the_file_lists_it(cli):
    Path("star.csv").write_text("source,target\nBob,Dealer\nCarol,Dealer\nDave,Dealer\n")
    command = "verify-secrecy star.csv --protocol secret-sharing"
    assert "The cases are 0000, 0100." in cli(command).out
    assert "at the distance 1" in cli(f"{command} --coalition Bob Carol Dave", 1).out
    assert "The coalition's own inputs differ in all of" in cli(f"{command} --coalition Dealer Carol Dave", 2).err


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--cases 1000 0000", "differ in what the_bit gives, which it is allowed to learn"),
        ("--cases 1000 1000", "The only one is 1000."),
        ("complete:2", "Use 3 parties or more"),
    ],
)
def test_the_command_says_why_it_has_nothing_to_compare(cli, flags, complaint):
    assert complaint in cli(f"verify-secrecy --protocol anonymous-transmission {flags}", 2).err


@pytest.mark.parametrize("chance", [1e-7, 1e-10, 1e-14])
def test_a_rare_leak_is_told_by_its_rare_side(chance):
    def rarely(party):
        party.send(1, party.coin(chance) & party.input)
        yield

    report = qsv.verify_secrecy(rarely, "ring:2", ["00", "10"], coalition=[1])
    assert report.distance == chance
    assert f"the chance 0 in the first case and {chance} in the second: party '1' gets 1 " in str(report)
    assert "qubit" not in str(report.failures[0])
