"""The parties number themselves through a variable that they share."""

import qsv_qiskit as qsv

arrived = []


def program(party):
    arrived.append(party.input)
    return len(arrived)


qsv.verify(program, "ring:3", claim=lambda outputs: len(set(outputs)) == 3)
