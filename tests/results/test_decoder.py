"""From measured bits to the parties' outputs."""

import json

import numpy as np
import pytest

import qsv_qiskit as qsv
from qsv_qiskit.party.logic import TRUE, Logic
from qsv_qiskit.results.decoder import Decoder, NumberRef, Ref, bits_from_keys, key_from_bits, stacked

SHOTS = np.array([[0, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]], dtype=bool)


@pytest.fixture
def decoder():
    """Party 0 has a parity and a constant, and party 1 a number of two bits. No output reads clbit 2."""
    logic = Logic()
    logic.variable(2)
    first, second = logic.variable(0), logic.variable(1)
    number = NumberRef((Ref(logic.both(first, second)), Ref(TRUE)))
    return Decoder(logic, ({"parity": Ref(logic.xor(first, second)), "name": "x"}, number))


def test_each_placeholder_gets_its_value_in_each_shot(decoder):
    assert decoder.decode(SHOTS) == [
        ({"parity": 0, "name": "x"}, 2),
        ({"parity": 1, "name": "x"}, 2),
        ({"parity": 0, "name": "x"}, 3),
        ({"parity": 0, "name": "x"}, 3),
    ]


def test_shots_with_the_same_outputs_share_one_object(decoder):
    outputs = decoder.decode(SHOTS)
    assert outputs[2] is outputs[3]


def test_outputs_without_measured_bits_are_given_for_each_shot():
    assert Decoder(Logic(), ("a", 5)).decode(SHOTS) == [("a", 5)] * 4


def test_a_decoder_that_is_read_again_has_other_literals_and_the_same_meaning(decoder):
    restored = Decoder.from_json(json.loads(json.dumps(decoder.to_json())))
    assert restored.literals != decoder.literals
    assert restored.decode(SHOTS) == decoder.decode(SHOTS)


def test_clbit_0_is_the_last_character_of_a_key():
    bits = bits_from_keys(["0 01", "110"], width=3)
    assert bits.tolist() == [[True, False, False], [False, True, True]]
    assert list(map(key_from_bits, bits)) == ["001", "110"]


def test_decode_refuses_a_foreign_key():
    with pytest.raises(qsv.InputError, match="not an outcome of this circuit"):
        qsv.compile_solitude("ring:2", "11").instances[2, 2].decode("01")


def test_a_circuit_that_measures_nothing_still_has_its_shots():
    assert stacked([], shots=5).shape == (5, 0)
    assert stacked([SHOTS[:1], SHOTS[1:]], shots=4).tolist() == SHOTS.tolist()
