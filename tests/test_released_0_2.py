"""What release 0.2 (commit 214bb36) offered, the library included. Its assertions and its data never change."""

import json
import pickle
import shlex
from operator import attrgetter
from pathlib import Path

import pytest
from test_released_0_1 import DATA, assert_arguments_kept, flags, keys, parameters, relay, returned_objects

import qsv_qiskit as qsv
from qsv_qiskit.cli import main

RELEASED = json.loads((DATA / "released_0_2.json").read_text())

OWN_FILE = """
from qiskit import QuantumCircuit

def look(party):
    return party.measure(party.preshared[0])

def swap(party):
    party.broadcast(party.input)
    return (yield)[1]

def reads(party):
    (heads,) = yield from party.read(party.coin())
    return heads

def zeros(size):
    return QuantumCircuit(size)

def always(outputs):
    return True

def never(outputs):
    return False
"""

pytestmark = pytest.mark.filterwarnings("ignore:The estimated fidelity")


def noisy_result():
    program = qsv.compile_solitude("ring:2", "11", variant="lean")
    return qsv.run(program, qsv.link_noise(dephasing=0.5), 40, seed=1)


def all_returned_objects():
    linear = qsv.elect_leader("ring:2", exact=True, strategy="linear", seed=1)
    protocol = qsv.compile_protocol(relay, "ring:2")
    refuted = qsv.verify(protocol, claim=lambda outputs: False)
    return returned_objects() | {
        "linear election": linear,
        "survey": linear.surveys["0"],
        "election report": qsv.verify_election("ring:2"),
        "claim report": refuted,
        "claim failure": refuted.failures[0],
        "claim rates": qsv.error_rates(protocol, strengths=[0], shots=2, claim=lambda outputs: True),
        "distribution": qsv.distribution(protocol),
        "right guess": noisy_result().right_guess,
        "protocol's explorer": qsv.explore(protocol),
        "side by side": qsv.SideBySide({"one": relay}),
        "compiled side by side": qsv.compile_protocol(qsv.SideBySide({"one": relay}), "ring:2"),
        "example": qsv.library.EXAMPLES["chsh"],
        "bit": qsv.Bit(0),
    }


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("objects"))
        return all_returned_objects()


def arguments(function):
    """A default such as a function has no lasting text, so only its presence counts."""
    return [[name, kind, "<>" if (text or "").startswith("<") else text] for name, kind, text in parameters(function)]


def answers(commands, cloud, capsys):
    """Each command's exit status and JSON keys. They run in order, since some use the files of earlier ones."""
    Path("mine.py").write_text(OWN_FILE)
    Path("bits.json").write_text(json.dumps({"lean_h2": {"0000": 3}}))
    for command in commands:
        cloud.status = "Queued" if "queued.json" in command else "Completed"
        try:
            status = main([*shlex.split(command), "--json"])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr().out
        yield command, status, keys(json.loads(printed) if printed else None)


def test_names():
    assert set(RELEASED["names"]) <= set(qsv.__all__)
    assert [name for name in RELEASED["names"] if not hasattr(qsv, name)] == []
    assert [name for name in RELEASED["party"] if not hasattr(qsv.Party, name)] == []


@pytest.mark.parametrize("module", RELEASED["library"])
def test_names_of_the_library(module):
    assert set(RELEASED["library"][module]) <= set(dir(attrgetter(module)(qsv)))


@pytest.mark.parametrize("name", RELEASED["examples"])
def test_examples_of_the_library(name):
    program, network, inputs, claim, chance, preshared = RELEASED["examples"][name]
    program, claim, preshared = (path and attrgetter(path)(qsv) for path in (program, claim, preshared))
    assert qsv.library.EXAMPLES[name] == (program, network, inputs, claim, pytest.approx(chance), preshared)


@pytest.mark.parametrize("path", RELEASED["arguments"])
def test_arguments_keep_their_names_places_and_defaults(path):
    assert_arguments_kept(arguments(attrgetter(path)(qsv)), RELEASED["arguments"][path])


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_what_is_returned_keeps_its_attributes_and_methods(name, objects):
    assert [each for each in RELEASED["attributes"][name] if not hasattr(objects[name], each)] == []
    for method, released in RELEASED["methods"].get(name, {}).items():
        assert_arguments_kept(arguments(getattr(objects[name], method)), released)


@pytest.mark.parametrize("name", RELEASED["tuples"])
def test_tuples_unpack_as_they_did(name, objects):
    assert list(objects[name]) == [getattr(objects[name], field) for field in RELEASED["tuples"][name]]


@pytest.mark.parametrize("name", RELEASED["tables"])
def test_tables_keep_their_columns(name, objects):
    assert set(RELEASED["tables"][name]) <= keys(objects[name].tables())


def test_the_right_guess_is_a_tuple_of_four():
    result = noisy_result()
    guess, share, (low, high), coins = right = result.right_guess
    assert (guess, share, coins) == ((2, None), result.instances[2].counts[True] / 40, 0.5)
    assert low < share < high
    assert right._asdict() == {"guess": guess, "share": share, "interval": (low, high), "coins": coins}
    assert right == (guess, share, (low, high), coins) == pickle.loads(pickle.dumps(right)) == type(right)(*right)
    assert right._replace(share=1) == (guess, 1, (low, high), coins)
    assert hash(right) == hash(tuple(right))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command, capsys):
    assert set(RELEASED["flags"][command]) <= flags(command, capsys)


@pytest.mark.parametrize("script", RELEASED["commands"])
def test_json_keys_and_exit_statuses(script, cloud, capsys):
    commands = RELEASED["commands"][script]
    for command, status, found in answers(commands, cloud, capsys):
        released_status, released_keys = commands[command]
        assert (status, set(released_keys) - found) == (released_status, set()), command
