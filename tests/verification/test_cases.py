"""`cases`, the inputs that `verify` tries in turn."""

import json

import numpy as np
import pytest

import qsv_qiskit as qsv


def own_input(party):
    return party.input


def inputs_tried(cases):
    report = qsv.verify(own_input, "ring:3", cases, claim=lambda outputs, inputs: outputs != inputs)
    return [failure.inputs for failure in report.failures]


def test_a_case_is_a_string_a_sequence_or_a_mapping():
    cases = qsv.cases("SRh", "0a2", "10, -3, word", [0.5, None, (1,)], {"1": "x"}, iter([1, 1, 0]), np.arange(3))
    expected = [("S", "R", "h"), (0, "a", 2), (10, -3, "word"), (0.5, None, (1,)), (0, "x", 0), (1, 1, 0), (0, 1, 2)]
    assert inputs_tried(cases) == inputs_tried(cases) == expected


def test_the_report_counts_the_cases_and_names_one_that_fails():
    def report(*cases):
        return qsv.verify(own_input, "ring:3", qsv.cases(*cases), claim=lambda outputs: "S" in outputs)

    assert str(report("SRh", "hRS")).startswith("Locality and the claim, for 2 cases: verified")
    failed = report("SRh", "hRh", "hRS")
    assert failed.checks[1].extent == "it fails for 1 of 3 cases"
    assert failed.failures[0].inputs == ("h", "R", "h")
    assert "The chance that the claim holds is 0, for the inputs that make it least." in str(failed)


def test_a_plain_list_of_cases_is_not_taken_for_one_in_silence():
    with pytest.warns(UserWarning, match="read as one case"):
        qsv.verify(own_input, "ring:2", ["00", "11"], claim=all)
    with pytest.raises(qsv.InputError, match=r"pass qsv.cases\(\*your_list\)"):
        qsv.verify(own_input, "ring:3", ["000", "111"], claim=all)
    with pytest.raises(qsv.InputError, match=r"as a list, such as \['S', 'R', 'h'\]"):
        qsv.verify(own_input, "ring:3", "SRh", claim=all)


def test_an_error_names_its_case():
    with pytest.raises(qsv.ProtocolError, match="With the inputs 0h0"):
        qsv.verify(lambda party: qsv.Bit(party.input), "ring:3", qsv.cases("010", "0h0"), claim=any)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ((), "There is no case"),
        ((["010", "100", "001"],), r"cases\(\*your_list\)"),
        (([[0, 1, 0], [1, 0, 0], [0, 0, 1]],), r"cases\(\*your_list\)"),
        (("all",), "in place of the cases"),
        (("01",), "There are 2 inputs for 3 parties"),
        ((1, 0, 0), "In the case 1: The inputs must be"),
    ],
)
def test_what_is_no_list_of_cases_is_refused(given, complaint):
    with pytest.raises(qsv.InputError, match=complaint):
        inputs_tried(qsv.cases(*given))


@pytest.mark.parametrize("tool", [qsv.distribution, qsv.compile_protocol, qsv.run_stages])
def test_other_tools_take_one_case(tool):
    with pytest.raises(qsv.InputError, match="Only verify and verify_secrecy"):
        tool(own_input, "ring:3", qsv.cases("010", "100"))


def test_the_command(cli):
    answer = json.loads(cli("verify --protocol mermin --cases 011 '[1, 1, 0]' --json").out)
    assert (answer["verified"], answer["checks"][1]["extent"]) == (True, "all 2 cases")
    assert "Leave out --inputs" in cli("verify --protocol mermin --cases 011 --inputs 000", 2).err
    assert "Name one with --protocol" in cli("verify ring:3 --cases 011 110", 2).err
