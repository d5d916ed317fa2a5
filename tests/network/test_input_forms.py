"""The forms in which the parties' input bits may be given, in Python and to the command."""

import numpy as np
import pytest

import qsv_qiskit as qsv
from qsv_qiskit.cli import main
from qsv_qiskit.network.inputs import input_bits


@pytest.mark.parametrize(
    "inputs",
    ["010", [0, 1, 0], (False, True, False), np.array([0, 1, 0]), np.array([0, 1, 0]) > 0, {"1": 1}, {1: True, 0: 0}],
)
def test_forms_of_inputs(inputs):
    assert input_bits(qsv.load_network("ring:3"), inputs) == (0, 1, 0)


@pytest.mark.parametrize(
    "words",
    [
        ["ring:3", "--inputs", "1,0,1"],
        ["ring:3", "--inputs", "1 0 1"],
        ["ring:3", "--contenders", "0", "2"],
        ["ring:3", "--contenders", "0 2"],
        ["--contenders", "0,2", "ring:3"],
        ["--contenders", "0", "ring:3", "--contenders", "2"],
    ],
)
def test_forms_of_inputs_and_contenders_in_the_command(words, capsys):
    assert main(["run", *words, "--variant", "lean"]) == 0
    assert "2 contenders (parties 0, 2)" in capsys.readouterr().out
