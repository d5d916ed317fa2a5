"""Passing one shot's messages again, in lockstep and over asynchronous links."""

import pytest
from helpers import digraph
from qiskit_aer import AerSimulator

import qsv_qiskit as qsv


@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_replay_agrees_with_the_decoder_also_under_delays(variant):
    program = qsv.compile_solitude(digraph(3, [(0, 1), (1, 2), (2, 0), (0, 0), (0, 2)]), "110", variant=variant)
    simulator = AerSimulator(method="matrix_product_state")
    for seed, instance in enumerate(list(program.instances.values())[-3:]):
        for key in simulator.run(instance.circuit, shots=3, seed_simulator=seed).result().get_counts():
            replay = instance.replay(key)
            assert tuple(bool(output["verdict"]) for output in replay.outputs) == instance.decode(key)
            delayed = instance.replay(key, delay_seed=seed)
            assert (delayed.outputs, delayed.cost) == (replay.outputs, replay.cost)
            assert delayed.messages != replay.messages == sorted(replay.messages, key=lambda message: message.round)


def test_asynchronous_links_cope_with_parties_that_finish_early():
    def relay(party):
        heard = 0
        for _ in range(1 + 3 * party.input):
            party.broadcast(1)
            heard += len((yield))
        return heard

    protocol = qsv.compile_protocol(relay, "complete:3", "110")
    assert protocol.replay("").outputs == protocol.replay("", delay_seed=4).outputs == (5, 5, 2)
