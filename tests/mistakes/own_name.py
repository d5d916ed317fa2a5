"""An anonymous party asks for its name."""

import qsv_qiskit as qsv


def program(party):
    return party.name


qsv.distribution(program, "ring:3")
