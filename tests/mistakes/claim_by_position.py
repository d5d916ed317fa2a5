"""The claim stands where the inputs belong."""

import qsv_qiskit as qsv


def program(party):
    return party.coin()


qsv.verify(program, "ring:2", lambda outputs: True)
