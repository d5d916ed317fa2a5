"""The audit leaves the caller's output and data alone, and refuses no gate that Qiskit makes."""

import functools
import logging
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from qiskit import QuantumCircuit
from shortcuts import plus

import qsv_qiskit as qsv


def test_threads_keep_their_output():
    def program(party):
        time.sleep(0.01)
        return plus(party)

    before = sys.stdout, sys.stderr, logging.root.manager.disable
    try:
        for _ in range(5):
            with ThreadPoolExecutor(2) as pool:
                list(pool.map(lambda n: qsv.run_stages(program, f"ring:{n}"), (2, 3)))
            assert (sys.stdout, sys.stderr, logging.root.manager.disable) == before
    finally:
        sys.stdout, sys.stderr = before[:2]
        logging.disable(before[2])


def test_the_audit_deletes_nothing_of_the_callers():
    log, written, stop = [], [], threading.Event()

    def write():
        while not stop.wait(0.0005):
            log.append("other")
            written.append(1)

    def program(party):
        log.append("own")
        for _ in range(200):
            party.broadcast(plus(party))
            yield

    (thread := threading.Thread(target=write)).start()
    try:
        qsv.compile_protocol(program, "ring:8")
    finally:
        stop.set()
        thread.join()
    assert (log.count("other"), log.count("own")) == (len(written), 8)


def bell():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit


@pytest.mark.parametrize(
    "make",
    [
        lambda: bell().to_gate(),
        lambda: bell().control(1),
        lambda: bell().power(2),
        functools.cache(lambda: bell().to_gate()),
    ],
)
def test_gates_made_by_qiskit_are_no_shared_state(make):
    """Qiskit numbers the circuits that have no name."""
    assert qsv.compile_protocol(lambda party: party.apply(gate := make(), *party.qubits(gate.num_qubits)), "ring:1")
