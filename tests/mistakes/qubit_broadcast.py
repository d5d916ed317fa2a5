"""One qubit is to be sent to all neighbours."""

import qsv_qiskit as qsv


def program(party):
    party.broadcast(party.qubit())
    yield


qsv.compile_protocol(program, "biring:3")
