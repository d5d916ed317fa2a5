"""Two messages are sent on one port in one round."""

import qsv_qiskit as qsv


def program(party):
    party.send(1, party.input)
    party.send(1, party.qubit())
    yield


qsv.compile_protocol(program, "ring:3", "100")
