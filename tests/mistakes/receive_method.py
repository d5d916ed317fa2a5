"""The party asks for its messages by a method, as with a socket."""

import qsv_qiskit as qsv


def program(party):
    party.send(1, party.input)
    return party.receive(1)


qsv.distribution(program, "ring:3", "100")
