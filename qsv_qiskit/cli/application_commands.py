"""The subcommands for the rest of the paper: elections, symmetric functions, splitting, naming and coins.

Each is the function of its name, from the parsed arguments to an `Answer`. A *contender* is a party with the input 1.
"""

from argparse import Namespace
from dataclasses import asdict

import qsv_qiskit as qsv

from ..network.inputs import input_bits
from ..support.storage import Document
from .answers import Answer, attributes, staged_answer, true_and_false
from .backend_options import backend_of
from .options import any_inputs_of, inputs_of, network_of


def _shared_options(arguments: Namespace) -> Document:
    """The keyword arguments that `elect_leader`, `compute_symmetric` and `split_contenders` all take."""
    return attributes(arguments, "bound", "variant", "seed", "delay_seed") | {"backend": backend_of(arguments)}


def elect(arguments: Namespace) -> Answer:
    """Elect a leader. After the linear election, the JSON also has each party's id."""
    options = attributes(arguments, "exact", "attempts", "strategy")
    election = qsv.elect_leader(network_of(arguments), **options, **_shared_options(arguments))
    answer = staged_answer(election, "leader", "leaders", "success_chance", "variant")
    if not election.surveys:
        return answer
    ids = {party: survey.id for party, survey in election.surveys.items()}
    return Answer(election, lambda: answer.data() | {"ids": ids})


def symmetric(arguments: Namespace) -> Answer:
    """Compute a function of the number of contenders."""
    network = network_of(arguments)
    inputs = inputs_of(arguments, network)
    options = _shared_options(arguments)
    result = qsv.compute_symmetric(network, inputs, arguments.table, strategy=arguments.strategy, **options)
    return staged_answer(result, "output", "variant")


def split(arguments: Namespace) -> Answer:
    """Split two or more contenders into classes, by the colours that they measure."""
    network = network_of(arguments)
    result = qsv.split_contenders(network, inputs_of(arguments, network), **_shared_options(arguments))
    return staged_answer(result, "alone", "colours", "variant")


def name(arguments: Namespace) -> Answer:
    """From a leader, give every party an id, and count the parties and the contenders."""
    network = network_of(arguments)
    inputs = any_inputs_of(arguments, network)
    result = qsv.name_parties(network, arguments.leader, inputs, arguments.bound, delay_seed=arguments.delay_seed)
    outputs = {party: census._asdict() for party, census in result.outputs.items()}
    return Answer(result, lambda: {"outputs": outputs} | asdict(result.cost))


def coins(arguments: Namespace) -> Answer:
    """Run the classical test of solitude by coin flips, and give its exact chance of a wrong answer."""
    network = network_of(arguments)
    bits = input_bits(network, inputs_of(arguments, network))
    protocol = qsv.compile_protocol(qsv.coin_flip, network, bits, arguments.bound)
    result = qsv.run(protocol, shots=arguments.shots, seed=arguments.seed)

    all_say_true = (1,) * network.size
    true_shots = result.counts.get(all_say_true, 0)
    counts = {True: true_shots, False: result.shots - true_shots}
    p_true = qsv.distribution(protocol).get(all_say_true, 0.0)
    p_error = 1 - p_true if sum(bits) == 1 else p_true
    text = (
        f"Classical coins, seed {result.seed}: {counts[True]:,} true, {counts[False]:,} false\n"
        f"The exact chance of a wrong answer is {p_error:.6g}."
    )
    data = {"counts": true_and_false(counts), "p_true": p_true, "p_error": p_error, "seed": result.seed}
    return Answer(text, lambda: data)
