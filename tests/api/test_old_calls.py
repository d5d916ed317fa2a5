"""Calls that were written for an earlier release mean what the plain ones do."""

import inspect

import networkx as nx
import pytest

import qsv_qiskit as qsv
from qsv_qiskit.api.old_calls import accepting_old_verify_calls
from qsv_qiskit.cli.arguments import parse


@accepting_old_verify_calls
def arguments_of(program, network=None, inputs=None, bound=None, *, methods=None, seed=0):
    return {"network": network, "inputs": inputs, "bound": bound, "methods": methods, "seed": seed}


@pytest.mark.parametrize(
    ("args", "kwargs", "meaning"),
    [
        (["ring:2", "10", 3], {}, {"inputs": "10", "bound": 3}),
        (["ring:2", None, 3], {"inputs": "10"}, {"inputs": "10", "bound": 3}),
        (["ring:2", 0], {}, {}),
        (["ring:2", 7], {}, {"inputs": 7}),
        (["ring:2", 7, 3], {"inputs": "10"}, {"seed": 7, "bound": 3, "inputs": "10"}),
        (["branches", 7], {"network": "ring:2"}, {"methods": "branches", "seed": 7}),
    ],
)
def test_the_positional_arguments_after_a_party_program(args, kwargs, meaning):
    assert arguments_of(qsv.coin_flip, *args, **kwargs) == arguments_of(qsv.coin_flip, network="ring:2", **meaning)


def test_a_compiled_program_is_followed_by_the_methods_and_the_seed():
    compiled = qsv.compile_protocol(qsv.coin_flip, "ring:2")
    assert arguments_of(compiled, "branches", 7) == arguments_of(compiled, methods="branches", seed=7)
    bound = inspect.signature(qsv.verify).bind(compiled, "branches", 7)
    assert bound.arguments == {"program": compiled, "methods": "branches", "seed": 7}


def test_an_argument_that_is_given_twice_is_refused():
    with pytest.raises(qsv.InputError, match="inputs twice"):
        qsv.verify(qsv.coin_flip, "ring:2", "10", inputs="01")
    with pytest.raises(TypeError, match="multiple values"):
        qsv.verify(qsv.coin_flip, "ring:2", "10", 3, bound=4)


def test_the_network_may_follow_the_contenders():
    arguments = parse(["run", "--contenders", "0", "ring:3"])
    assert (arguments.network, arguments.contenders) == ("ring:3", [["0"]])
    arguments = parse(["run", "--protocol", "mermin", "--contenders", "0", "1"])
    assert (arguments.network, arguments.contenders) == (None, [["0", "1"]])


def test_inputs_that_can_be_called_are_not_taken_for_a_claim():
    graph = nx.path_graph(3)
    assert qsv.verify(lambda party: party.input, graph, graph.degree, claim=lambda outputs: len(outputs) == 3).verified
