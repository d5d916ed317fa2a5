"""A missing message is a KeyError that says who missed what."""

import pickle
import traceback

import pytest

import qsv_qiskit as qsv


def hears_a_silence(party):
    yield
    return (yield)[party.input]


TOOLS = [
    qsv.compile_protocol,
    qsv.distribution,
    qsv.final_state,
    qsv.resources,
    qsv.run,
    qsv.run_stages,
    qsv.verify,
    lambda program, **setting: qsv.run_stages(program, **setting, delay_seed=1),
]


@pytest.mark.parametrize("tool", TOOLS)
def test_it_names_the_party_the_port_and_the_round_and_shows_the_users_lines(tool):
    with pytest.raises(KeyError, match="In round 3, party '0' finds no message on in-port 1") as caught:
        tool(hears_a_silence, network="ring:1", inputs=[1])
    frames = traceback.extract_tb(caught.value.__traceback__)
    assert len([frame for frame in frames if frame.filename != __file__]) <= 1
    assert frames[-1].line == "return (yield)[party.input]"
    assert caught.value.args == pickle.loads(pickle.dumps(caught.value)).args == (1,)


def test_a_port_that_does_not_exist():
    with pytest.raises(KeyError, match=r"in-port 3\. It has no such port; its in-ports are 1"):
        qsv.run(hears_a_silence, network="ring:2", inputs=[3, 3])


def test_within_a_stage():
    with pytest.raises(KeyError, match="party '0' finds no message on in-port 1"):
        qsv.run(lambda party: party.stage({"inner": (hears_a_silence, 1)}), network="ring:1")


def test_a_party_that_catches_it_does_not_learn_its_name():
    def program(party):
        try:
            return (yield)[1]
        except KeyError as error:
            return str(error), repr(error)

    assert qsv.distribution(program, "ring:2") == {(("1", "KeyError(1)"),) * 2: 1}


def test_an_inbox_is_a_dict_to_the_program_and_in_the_outputs(tmp_path):
    def program(party):
        party.broadcast(7)
        inbox = yield
        return inbox, repr(inbox), isinstance(inbox, dict), inbox.get(2)

    result = qsv.run(program, network="ring:1")
    result.save(tmp_path / "result.json")
    assert result.outputs == qsv.Result.load(tmp_path / "result.json").outputs == {"0": ({1: 7}, "{1: 7}", True, None)}
