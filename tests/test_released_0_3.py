"""What release 0.3 (commit c81047f) offered. Its assertions and its data never change."""

import json
from operator import attrgetter

import pytest
from test_released_0_1 import DATA, assert_arguments_kept, flags, keys, relay
from test_released_0_2 import all_returned_objects, answers, arguments

import qsv_qiskit as qsv

RELEASED = json.loads((DATA / "released_0_3.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore:The estimated fidelity")


def own_input(party):
    return party.input


def two_coins(party):
    return party.coin(), party.coin(0.25)


def tries(party):
    (heads,) = yield from party.read(party.coin())
    return heads


def returned_objects():
    links = qsv.fibre_links(km=1)
    swept = qsv.sweep(1, "claims.jsonl", program=own_input, claim=lambda outputs: outputs == (0,))
    return all_returned_objects() | {
        "claim sweep": swept,
        "counterexample": swept.counterexample,
        "resources of a function": qsv.resources(two_coins, "ring:2"),
        "resources of branches": qsv.resources(tries, "ring:2", links=links),
        "report on all inputs": qsv.verify(own_input, "ring:1", "all", claim=lambda outputs: True, at_least=0.5),
        "result on fibre": qsv.run(qsv.compile_protocol(relay, "ring:2"), links),
        "rates on fibre": qsv.error_rates(relay, "km", [1], 2, network="ring:2", claim=lambda outputs: True),
        "example's result": qsv.run_example("mermin", shots=2),
        "example's result in stages": qsv.run_example("tkm", "biring:2", shots=2),
    }


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("objects"))
        return returned_objects()


@pytest.mark.parametrize("owner", RELEASED["members"])
def test_names(owner):
    assert set(RELEASED["members"][owner]) <= set(dir(attrgetter(owner)(qsv)) if owner else qsv.__all__)


def test_examples_of_the_library():
    for name, setting in RELEASED["examples"].items():
        example = qsv.library.EXAMPLES[name]
        assert [example.network, example.inputs, pytest.approx(example.chance)] == setting


def test_arguments_keep_their_names_places_and_defaults():
    for path, released in RELEASED["arguments"].items():
        assert_arguments_kept(arguments(attrgetter(path)(qsv)), released)


def test_what_is_returned_keeps_its_attributes_methods_and_tables(objects):
    for name, released in RELEASED["returned"].items():
        returned = objects[name]
        assert [each for each in released["attributes"] if not hasattr(returned, each)] == [], name
        for method, parameters in released["methods"].items():
            assert_arguments_kept(arguments(getattr(returned, method)), parameters)
        if "fields" in released:
            assert list(returned._fields) == released["fields"], name
        if "tables" in released:
            assert set(released["tables"]) <= keys(returned.tables()), name


def test_flags(capsys):
    for command, released in RELEASED["flags"].items():
        assert set(released) <= flags(command, capsys), command


def test_json_keys_and_exit_statuses(cloud, capsys):
    for command, status, found in answers(RELEASED["commands"], cloud, capsys):
        released_status, released_keys = RELEASED["commands"][command]
        assert (status, set(released_keys) - found) == (released_status, set()), command


@pytest.mark.parametrize("seed", RELEASED["coins"])
@pytest.mark.parametrize("backend", [None, "sparse", "aer", "stim"])
def test_run_stages_tosses_the_same_coins(seed, backend):
    counts = qsv.run_stages(two_coins, "ring:2", backend=backend, shots=5, seed=int(seed)).counts
    assert json.loads(json.dumps(sorted(counts.items()))) == RELEASED["coins"][seed]


@pytest.mark.parametrize("name", RELEASED["stored"])
def test_stored_results_open_whole(name):
    result = qsv.Result.load(DATA / "v2-fibre-and-claims" / name)
    assert {field: repr(getattr(result, field)) for field in RELEASED["stored"][name]} == RELEASED["stored"][name]
