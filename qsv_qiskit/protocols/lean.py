"""The lean variant: this project's own instance, on 2 qubits a party. docs/lean.md gives the argument.

Its own steps are 1 to 5. It then ends as Q_{h,m} does: it applies W_h and measures (6), and compares (7).
The protocol with no guess shares the steps 2 to 5, and so they take a register where the lean variant has one qubit.
"""

import operator
from collections import deque

from qsv_qiskit import Bit, Party, Rounds
from qsv_qiskit.protocols.flooding import flood
from qsv_qiskit.protocols.q_hm import InstanceOutput, break_symmetry
from qsv_qiskit.protocols.qconsistency import Qubits, add_copy
from qsv_qiskit.protocols.views import learn_quotient

Parities = tuple[Bit, ...]
"""A bit for each qubit of a coin, or none at a party that holds none just now."""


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
    coin: Qubits = ()
    if party.input:
        coin = party.qubits(1, "data")
        party.h(*coin)

    coin, mismatch = yield from compare_coins(party, coin)
    r = (party.qubit("pad"), *coin) if party.input else ()

    colour, consistent = yield from break_symmetry(party, r, mismatch)
    # A mismatch shows in the colours anyway. Left out of the verdict, it cannot raise a false alarm under noise.
    return {"verdict": consistent, "inconsistent": mismatch, "halted": Bit(0), "colour": colour}


def compare_coins(party: Party, coin: Qubits) -> Rounds[tuple[Qubits, Bit]]:
    """Steps 2 to 5, for coins of any number of qubits. A party that does not contend has none.

    Gives the party's coin, and whether there was a mismatch anywhere. If there was none, all coins have the same value
    in each term of their state, and no term has changed its sign.
    """
    party.step("lean 2")
    data, mismatch = yield from spread(party, coin)

    party.step("lean 3")
    s = []
    if not coin:
        for qubit in data:
            party.h(qubit)
            s.append(party.measure(qubit, "s"))

    party.step("lean 4")
    mismatch = yield from flood(party, mismatch, operator.or_, party.bound - 1)

    party.step("lean 5")
    parities = yield from route_parities(party, tuple(s), party.shared("route"))
    for qubit, parity in zip(coin, parities, strict=False):  # There are none if no bit has reached this contender.
        party.z(qubit, when=parity)
    return coin, mismatch


def spread(party: Party, data: Qubits) -> Rounds[tuple[Qubits, Bit]]:
    """Copy the data register once over every link, and compare the copies that meet.

    A party without one keeps the first copy that arrives. Gives its register, and whether two copies differed.
    """
    mismatch = Bit(0)
    has_sent = False
    for _ in range(party.bound):
        if data and not has_sent:
            has_sent = True
            for port in party.out_ports:
                party.send(port, add_copy(party, data, party.qubits(len(data), "copy")))
        inbox = yield
        for copy in inbox.values():
            if not data:
                data = copy
                continue
            for qubit in add_copy(party, data, copy):
                mismatch |= party.measure(qubit, "check")
    return data, mismatch


def route_parities(party: Party, held: Parities, port: int | None) -> Rounds[Parities]:
    """Pass parities on through `port`. A contender has no port, and ends with the XOR of all that reached it."""
    for _ in range(party.bound - 1):
        if port is not None and held:
            party.send(port, held)
            held = ()
        inbox = yield
        for arrived in inbox.values():
            held = tuple(map(operator.xor, held, arrived)) if held else arrived
    return held


def route(party: Party) -> Rounds[int | None]:
    """The first hop of a shortest path to a contender; None for a contender, or if there is none."""
    own_class, senders = yield from learn_quotient(party, 1 if party.input else 0)
    # Search the quotient graph breadth first, backwards from the classes of the contenders.
    queue = deque(node for node in senders if node.label)
    ports: dict[object, int | None] = dict.fromkeys(queue)
    while queue and own_class not in ports:
        for port, sender in senders[queue.popleft()]:
            if sender not in ports:
                ports[sender] = port
                queue.append(sender)
    return ports.get(own_class)
