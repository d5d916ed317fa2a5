"""The first algorithm of Tani, Kobayashi and Matsumoto, "Exact quantum algorithms for the leader election problem".

Parties that are all alike, share nothing in advance and know their number choose one leader with certainty, on two-way
links. In each phase the candidates compare quantum coins and draw numbers, and those with the largest stay.
Interference keeps them from all drawing the same in every phase, so every shot ends with exactly one leader, which
classical coins cannot promise.
"""

from qsv_qiskit import Bit, Party, Qubit, Rounds
from qsv_qiskit.protocols.flooding import flood
from qsv_qiskit.protocols.gates import w_gate
from qsv_qiskit.protocols.qconsistency import Qubits, add_copy, add_set_of, add_union


def tkm_election(party: Party) -> Rounds[int]:
    """Elect a leader, and give 1 there and 0 elsewhere.

    In the phase k, the candidates draw numbers from 0 to 3 that cannot all be equal if there are k of them, and those
    with the largest stay. So at most k − 1 are then left. It needs two-way links, and n itself as the bound.

    We did not have the authors' text: this follows the public implementation qis-unipr/exact-qle in its steps, and adds
    the undoing of the garbage, without which nothing cancels.
    """
    is_candidate = 1
    for k in range(party.bound, 1, -1):
        party.step(f"k = {k}")
        r = party.qubits(2, "R") if is_candidate else ()
        if r:
            party.h(r[1])
        differ = yield from coins_differ(party, r[1] if r else None)
        at_least: tuple[Bit, ...] = (Bit(0),) * 3  # Whether the party's number is at least 1, 2 and 3.
        if r:
            party.apply(w_gate(k), *r, when=~differ)
            high = party.measure(r[0], "r")
            low = party.measure(r[1], "r")
            at_least = (high | low, high, high & low)
        largest = yield from flood(party, at_least, _larger, party.bound - 1)
        if r:
            (is_candidate,) = yield from party.read(sum(at_least) == sum(largest))
    return is_candidate


def _larger(a: tuple[Bit, ...], b: tuple[Bit, ...]) -> tuple[Bit, ...]:
    """The larger of two numbers, each given as whether it is at least 1, 2 and 3."""
    return tuple(map(Bit.__or__, a, b))


def coins_differ(party: Party, coin: Qubit | None) -> Rounds[Bit]:
    """Whether the candidates' coins differ, found in superposition. Every register comes back in |0⟩."""
    own_set = party.qubits(2, "set")
    add_set_of(party, coin, own_set)
    differ = yield from _flooded(party, own_set, party.bound - 1)
    add_set_of(party, coin, own_set)
    party.release(*own_set)
    return differ


def _flooded(party: Party, own_set: Qubits, rounds: int) -> Rounds[Bit]:
    """Flood the sets of coins for some rounds, measure whether the last has both 0 and 1, and undo the flood.

    It does one round, then all later ones, and then this round backwards.
    """
    if rounds == 0:
        flag = party.qubit("flag")
        party.ccx(own_set[0], own_set[1], flag)
        return party.measure(flag, "differ")
    for port in party.out_ports:
        party.send(port, add_copy(party, own_set, party.qubits(2, "copy")))
    heard = yield
    union = add_union(party, [own_set, *heard.values()], party.qubits(2, "set"))
    differ = yield from _flooded(party, union, rounds - 1)
    party.release(*add_union(party, [own_set, *heard.values()], union))
    for port, copy in heard.items():
        party.send(party.reply_port(port), copy)
    returned = yield
    for copy in returned.values():
        party.release(*add_copy(party, own_set, copy))
    return differ
