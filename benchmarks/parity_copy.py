"""Copy |+⟩ to the successor, who measures the parity: here and in QuNetSim."""

import sys
from collections.abc import Iterator

import qsv_qiskit as qsv

from .measure import timed


def parity_copy(party: qsv.Party) -> qsv.Rounds[qsv.Bit]:
    own, copy = party.qubit("own"), party.qubit("copy")
    party.h(own)
    party.cx(own, copy)
    party.send(1, copy)
    received = (yield)[1]
    party.cx(own, received)
    return party.measure(received)


def on_qunetsim(size: int, executions: int) -> float:
    """Seconds an execution, with no delays, no acknowledgements and one driver thread; set-up is not timed."""
    from qunetsim import Host, Network, Qubit

    network = Network.get_instance()
    hosts = [Host(str(party)) for party in range(size)]
    network.start([host.host_id for host in hosts])
    network.delay = 0
    for party, host in enumerate(hosts):
        host.delay = 0
        host.add_connection(str((party + 1) % size))
        host.start()
    network.add_hosts(hosts)

    def execute() -> None:
        kept = [Qubit(host) for host in hosts]
        for party, (host, own) in enumerate(zip(hosts, kept, strict=True)):
            copy = Qubit(host)
            own.H()
            own.cnot(copy)
            host.send_qubit(str((party + 1) % size), copy, no_ack=True)
        parities = []
        for party, (host, own) in enumerate(zip(hosts, kept, strict=True)):
            received = host.get_qubit(str((party - 1) % size), wait=30)
            own.cnot(received)
            parities.append(received.measure())
        assert sum(parities) % 2 == 0
        for own in kept:
            own.release()

    try:
        execute()
        return timed(lambda: [execute() for _ in range(executions)]) / executions
    finally:
        network.stop(True)


def on_ours(size: int, shots: int) -> float:
    """Seconds an execution, compiling included."""
    compile_protocol, run = qsv.compile_protocol, qsv.run

    def execute() -> None:
        counts = run(compile_protocol(parity_copy, f"ring:{size}"), shots=shots, seed=1).counts
        assert len(counts) == 2 ** (size - 1)
        assert all(sum(outputs) % 2 == 0 for outputs in counts)

    execute()
    return timed(execute) / shots


def table() -> Iterator[str]:
    yield "| Ring | QuNetSim | Here | Ratio |\n|---|---|---|---|"
    for size in (3, 6):
        ours, theirs = on_ours(size, shots=1000), on_qunetsim(size, executions=30)
        if theirs < 200 * ours:
            print("MISSED: it should be 200 times as fast as QuNetSim", file=sys.stderr)
        yield f"| {size} | {1000 * theirs:.0f} ms | {1000 * ours:.2f} ms | {theirs / ours:,.0f} |"
