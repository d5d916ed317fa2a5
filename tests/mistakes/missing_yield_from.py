"""A helper that yields is called like a plain function."""

import qsv_qiskit as qsv


def tell_neighbours(party):
    party.broadcast(party.input)
    yield


def program(party):
    tell_neighbours(party)
    yield
    return party.input


qsv.distribution(program, "ring:3", "100")
