"""A compiled program is given a network again."""

import qsv_qiskit as qsv


def program(party):
    return party.coin()


qsv.verify(qsv.compile_protocol(program, "ring:2"), "ring:2", "10")
