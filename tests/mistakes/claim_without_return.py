"""A claim asserts, and so returns None."""

import qsv_qiskit as qsv


def program(party):
    return party.input


def claim(outputs):
    assert sum(outputs) == 1


qsv.verify(program, "ring:3", "100", claim=claim)
