"""Copy |+⟩ to the successor, who measures the parity: here and in QuNetSim."""

from typing import Any

from .measure import timed


def parity_copy(party: Any) -> Any:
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
        return timed(lambda: [execute() for _ in range(executions)])[1] / executions
    finally:
        network.stop(True)
