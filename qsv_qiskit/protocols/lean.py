"""The lean variant: this project's own instance, on 2 qubits a party. docs/lean.md gives the argument.

Its own steps are 1 to 5. It then ends as Q_{h,m} does: it applies W_h and measures (6), and compares (7).
"""

import operator
from collections import deque
from functools import reduce

from qsv_qiskit import Bit, Party, Qubit, Rounds
from qsv_qiskit.protocols.flooding import flood
from qsv_qiskit.protocols.q_hm import InstanceOutput, break_symmetry
from qsv_qiskit.protocols.views import learn_quotient


def lean_guesses(bound: int) -> list[int]:
    """The powers of two and the odd primes up to the bound N. Every w from 2 to N is an odd multiple of one."""
    guesses = []
    for h in range(2, bound + 1):
        is_power_of_two = h.bit_count() == 1
        if is_power_of_two or all(h % divisor for divisor in range(2, h)):
            guesses.append(h)
    return guesses


def lean_instance(party: Party) -> Rounds[InstanceOutput]:
    """One party's program for one guess h, which enters through the gate W_H. Its verdict is 0 for "not alone"."""
    party.step("lean 1")
    data = None
    if party.input:
        data = party.qubit("data")
        party.h(data)

    party.step("lean 2")
    data, mismatch = yield from spread(party, data)

    party.step("lean 3")
    s = None
    if data is not None and not party.input:
        party.h(data)
        s = party.measure(data, "s")

    party.step("lean 4")
    mismatch = yield from flood(party, mismatch, operator.or_, party.bound - 1)

    party.step("lean 5")
    parity = yield from route_parities(party, s, party.shared("route"))
    r: tuple[Qubit, ...] = ()
    if data is not None and party.input:
        party.z(data, when=parity)
        r = (party.qubit("pad"), data)

    colour, consistent = yield from break_symmetry(party, r, mismatch)
    # A mismatch shows in the colours anyway. Left out of the verdict, it cannot raise a false alarm under noise.
    return {"verdict": consistent, "inconsistent": mismatch, "halted": Bit(0), "colour": colour}


def spread(party: Party, data: Qubit | None) -> Rounds[tuple[Qubit | None, Bit]]:
    """Copy the data qubit once over every link, and compare the copies that meet.

    A party without a data qubit keeps the first copy that arrives. Gives its qubit, and whether two copies differed.
    """
    mismatch = Bit(0)
    has_sent = False
    for _ in range(party.bound):
        if data is not None and not has_sent:
            has_sent = True
            for port in party.out_ports:
                copy = party.qubit("copy")
                party.cx(data, copy)
                party.send(port, copy)
        inbox = yield
        for copy in inbox.values():
            if data is None:
                data = copy
            else:
                party.cx(data, copy)
                mismatch |= party.measure(copy, "check")
    return data, mismatch


def route_parities(party: Party, held: Bit | None, port: int | None) -> Rounds[Bit]:
    """Pass parities on through `port`. A contender has no port, and ends with all that reached it."""
    for _ in range(party.bound - 1):
        if port is not None and held is not None:
            party.send(port, held)
            held = None
        inbox = yield
        if inbox:
            held = reduce(operator.xor, inbox.values(), Bit(0) if held is None else held)
    return Bit(0) if held is None else held


def route(party: Party) -> Rounds[int | None]:
    """The first hop of a shortest path to a contender; None for a contender, or if there is none."""
    own_class, senders = yield from learn_quotient(party, party.input)
    # Search the quotient graph breadth first, backwards from the classes of the contenders.
    queue = deque(node for node in senders if node.label)
    ports: dict[object, int | None] = dict.fromkeys(queue)
    while queue and own_class not in ports:
        for port, sender in senders[queue.popleft()]:
            if sender not in ports:
                ports[sender] = port
                queue.append(sender)
    return ports.get(own_class)
