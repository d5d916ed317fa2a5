"""The first algorithm of Tani, Kobayashi and Matsumoto, "Exact quantum algorithms for the leader election problem".

It needs two-way links, and n itself as the bound. We did not have their text: this follows the public
implementation qis-unipr/exact-qle in its steps, and adds the undoing of the garbage, without which nothing cancels.
"""

from qsv_qiskit import Bit, Party, Qubit, Rounds
from qsv_qiskit.protocols.flooding import flood
from qsv_qiskit.protocols.gates import w_gate
from qsv_qiskit.protocols.qconsistency import Qubits, add_copy, add_set_of, add_union


def tkm_election(party: Party) -> Rounds[int]:
    """After the phase k, at most k − 1 candidates are left. Gives 1 at the leader."""
    is_candidate = 1
    for k in range(party.bound, 1, -1):
        party.step(f"k = {k}")
        r = party.qubits(2, "R") if is_candidate else ()
        if r:
            party.h(r[1])
        differ = yield from coins_differ(party, r[1] if r else None)
        at_least: tuple[Bit, ...] = (Bit(0),) * 3
        if r:
            party.apply(w_gate(k), *r, when=~differ)
            high, low = party.measure(r[0], "r"), party.measure(r[1], "r")
            at_least = (high | low, high, high & low)
        largest = yield from flood(party, at_least, lambda a, b: tuple(map(Bit.__or__, a, b)), party.bound - 1)
        if r:
            (is_candidate,) = yield from party.read(sum(at_least) == sum(largest))
    return is_candidate


def coins_differ(party: Party, coin: Qubit | None) -> Rounds[Bit]:
    """Whether the candidates' coins differ, found in superposition. Every register comes back in |0⟩."""
    own = party.qubits(2, "set")
    add_set_of(party, coin, own)
    differ = yield from _flooded(party, own, party.bound - 1)
    add_set_of(party, coin, own)
    party.release(*own)
    return differ


def _flooded(party: Party, own: Qubits, rounds: int) -> Rounds[Bit]:
    """One round of flooding the sets, then all later ones, and then this round backwards."""
    if rounds == 0:
        party.ccx(own[0], own[1], flag := party.qubit("flag"))
        return party.measure(flag, "differ")
    for port in party.out_ports:
        party.send(port, add_copy(party, own, party.qubits(2, "copy")))
    heard = yield
    union = add_union(party, [own, *heard.values()], party.qubits(2, "set"))
    differ = yield from _flooded(party, union, rounds - 1)
    party.release(*add_union(party, [own, *heard.values()], union))
    for port, copy in heard.items():
        party.send(party.reply_port(port), copy)
    for copy in (yield).values():
        party.release(*add_copy(party, own, copy))
    return differ
