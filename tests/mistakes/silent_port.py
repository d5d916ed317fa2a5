"""A party looks for a message that nobody has sent."""

import qsv_qiskit as qsv


def program(party):
    if party.input:
        party.broadcast(1)
    inbox = yield
    return inbox[1]


qsv.distribution(program, "ring:3", "100")
