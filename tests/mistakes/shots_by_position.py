"""The number of shots stands where the backend belongs."""

import qsv_qiskit as qsv


def program(party):
    return party.coin()


qsv.run(qsv.compile_protocol(program, "ring:2"), 100)
