"""A party tosses a coin with Python's own random numbers."""

import random

import qsv_qiskit as qsv


def program(party):
    return random.getrandbits(64)


qsv.distribution(program, "ring:3")
