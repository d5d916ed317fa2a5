"""The value of party.read is used without yield from."""

import qsv_qiskit as qsv


def program(party):
    (heads,) = party.read(party.coin())
    yield
    return heads


qsv.distribution(program, "ring:2")
