"""Short ways to ask what a small program gives, by one route or the other."""

from contextlib import suppress

from reference.routes import with_real_values

import qsv_qiskit as qsv


def plus(party):
    party.h(qubit := party.qubit())
    return party.measure(qubit)


def compiled(program, network="ring:1", inputs=None):
    return qsv.distribution(qsv.compile_protocol(program, network, inputs))


def live(program, network="ring:1", inputs=None):
    return with_real_values(qsv.distribution)(program, network, inputs)


def is_verified(*arguments, **keywords):
    with suppress(qsv.QsvError):
        return qsv.verify(*arguments, **keywords).verified
    return False
