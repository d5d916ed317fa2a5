"""Protocols to run, and blocks to call from your own.

`EXAMPLES` has each protocol with a setting to try. All are from the literature but "no-guess", which is this project's
own and has not been peer reviewed. The blocks are `solitude.is_alone` and `election.elect`.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qsv_qiskit import Party, SideBySide
from qsv_qiskit.library import (
    anonymous_transmission,
    bb84,
    chsh,
    distillation,
    graph_state,
    mermin,
    no_guess,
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
    network: str
    inputs: str
    """The input bits of the first parties; the rest have 0."""
    claim: Callable[..., bool]
    """A test of the outputs; those of `mermin` and `no-guess` also take the inputs."""
    chance: float = 1.0
    """The chance that the claim holds in this setting, without noise."""
    preshared: Callable[[int], QuantumCircuit] | None = None
    """From the number of parties to the state that they share in advance."""


_GHZ = anonymous_transmission.ghz_state

EXAMPLES = {
    "teleportation": Example(teleportation.teleportation, "line:2", "1", teleportation.halves_agree),
    "swapping": Example(swapping.swapping, "line:4", "1", teleportation.halves_agree),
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
}
"""Each example by the name that `--protocol` takes."""
