"""Ports are counted from 0."""

import qsv_qiskit as qsv


def program(party):
    party.send(0, party.input)
    yield


qsv.compile_protocol(program, "ring:3", "100")
