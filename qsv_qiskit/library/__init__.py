"""Protocols to run, and blocks to call from your own.

`EXAMPLES` has each protocol with a setting to try. All are from the literature but "no-guess", which is this project's
own and has not been peer reviewed. `SECRECY` and `CHANNELS` have what some of them claim besides their outputs. The
blocks are `solitude.is_alone` and `election.elect`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import CXGate, IGate

from qsv_qiskit import Network, Party, SideBySide
from qsv_qiskit.library import (
    anonymous_transmission,
    bb84,
    chsh,
    distillation,
    graph_state,
    mermin,
    no_guess,
    parallel_swapping,
    remote_cnot,
    secret_sharing,
    swapping,
    teleportation,
    tkm,
    w_election,
)
from qsv_qiskit.library import election as election
from qsv_qiskit.library import solitude as solitude


class Example(NamedTuple):
    """A protocol of the library, with a setting in which to run it and a claim about its outputs."""

    program: Callable[[Party], object] | Mapping[Any, Callable[[Party], object]] | SideBySide
    """The party program, or the roles."""
    network: str
    """A family, such as "line:2"."""
    inputs: str
    """The input bits of the first parties; the rest have 0."""
    claim: Callable[..., bool]
    """A test of the outputs; those of `mermin`, `no-guess` and `secret-sharing` also take the inputs."""
    chance: float = 1.0
    """The chance that the claim holds in this setting, without noise."""
    preshared: Callable[[int], QuantumCircuit] | None = None
    """From the number of parties to the state that they share in advance."""


class Secrecy(NamedTuple):
    """What an example keeps secret, on any network that it runs on."""

    cases: Callable[[Network], list[dict[str, int]]]
    """From the network to the cases, each of which names the parties that have the input 1."""
    coalition: Callable[[Network], Sequence[str]]
    """From the network to the names of the members."""
    reveals: Callable[[Sequence[int]], object] | None = None


class Implementation(NamedTuple):
    """The form of an example that works on input qubits, and the gate that it applies to them."""

    program: Callable[[Party], object]
    implements: Gate
    input_qubits: Callable[[str, Network], list[str]]
    """From the name of the one party that has the input 1, and the network, to the holder of each input qubit."""
    claim: Callable[..., bool]
    """A test of who returns the qubits."""


_GHZ = anonymous_transmission.ghz_state

EXAMPLES = {
    "teleportation": Example(teleportation.teleportation, "line:2", "1", teleportation.halves_agree),
    "swapping": Example(swapping.swapping, "line:4", "1", teleportation.halves_agree),
    "parallel-swapping": Example(parallel_swapping.parallel_swapping, "line:4", "1", teleportation.halves_agree),
    "chsh": Example(chsh.chsh, "line:2", "1", chsh.wins, chsh.WINNING_CHANCE, _GHZ),
    "bb84": Example(bb84.bb84, "line:3", "11", bb84.keys_agree, (7 / 8) ** bb84.SIGNALS),
    "distillation": Example(distillation.distillation, "line:2", "1", teleportation.halves_agree),
    "anonymous-transmission": Example(
        anonymous_transmission.anonymous_transmission,
        "complete:4",
        "01",
        anonymous_transmission.all_hear_the_bit,
        1,
        _GHZ,
    ),
    "w-election": Example(w_election.w_election, "ring:5", "", w_election.one_leader, 1, w_election.w_state),
    "tkm": Example(tkm.tkm_election, "biring:3", "", w_election.one_leader),
    "mermin": Example(mermin.mermin, "complete:3", "011", mermin.wins, 1, _GHZ),
    "graph-state": Example(graph_state.ROLES, "biring:4", "101", graph_state.stabilizers_hold),
    "no-guess": Example(no_guess.NO_GUESS, "ring:4", "11", no_guess.answers_rightly),
    "secret-sharing": Example(
        secret_sharing.secret_sharing, "star:4", "1", secret_sharing.all_together_recover_it, 1, _GHZ
    ),
    "remote-cnot": Example(remote_cnot.remote_cnot, "line:2", "1", teleportation.halves_agree),
}
"""Each example by the name that `--protocol` takes."""

SECRECY = {
    "anonymous-transmission": Secrecy(
        anonymous_transmission.two_senders, anonymous_transmission.all_but_two, anonymous_transmission.the_bit
    ),
    "secret-sharing": Secrecy(secret_sharing.both_secrets, secret_sharing.all_players_but_one),
}
"""The claim of secrecy that some examples have, for `verify_secrecy`."""

CHANNELS = {
    "teleportation": Implementation(
        teleportation.teleport_along_a_line, IGate(), teleportation.the_sender, teleportation.leaves_the_sender
    ),
    "remote-cnot": Implementation(
        remote_cnot.cnot_on_input_qubits, CXGate(), remote_cnot.control_first, remote_cnot.each_returns_a_qubit
    ),
}
"""The gate that some examples implement, for `verify` and `channel`."""
