"""The backend "stim", for Clifford circuits.

Each circuit is parsed into a *listing*, a flat list of actions with its noise. `simulation/stabilizer` translates that
for Stim and samples it. Most of this file explains to the user why a circuit is not Clifford.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

from ..compiler.compiled import Compiled, CompiledProtocol
from ..results.decoder import Bits
from ..simulation.actions import Action, Listing, Measurement, Unitary
from ..simulation.stabilizer import frames
from ..simulation.stabilizer.clifford import CliffordCircuit, Obstacle, first_obstacle, translated
from ..support.errors import InputError
from ..support.installing import check_stim
from ..support.limits import check_memory
from .backend import Simulator
from .batches import Work, run_batches


class NotCliffordError(InputError):
    """A circuit has something that Stim cannot take."""


class Stim(Simulator, called="stim"):
    """The simulator for Clifford gates and Pauli noise, with conditions only on Pauli gates."""

    def seconds_for(self, parts: Sequence[CompiledProtocol], shots: int) -> float | None:
        """Estimate the time on one core from the circuits alone. None if one of them is not Clifford."""
        try:
            circuits = self._translations(parts)
        except NotCliffordError:
            return None
        self._saved_translations.update(zip(parts, circuits, strict=True))
        works = map(_work_of, circuits)
        return sum(work.seconds(shots) for work in works if work)

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        self._checked_listings([part])

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        works = [_work_of(circuit) for circuit in self._translations(program.parts)]
        for part in program.parts:  # Its circuit may be edited before another run.
            self._saved_translations.pop(part, None)
        largest_state = max((work.state_bytes for work in works if work), default=0)
        check_memory(largest_state, "Simulating on Stim", program.advice())
        return run_batches(frames.sample, works, shots, seed, self.options.workers)

    @cached_property
    def _saved_translations(self) -> WeakKeyDictionary[CompiledProtocol, CliffordCircuit]:
        """The translations that an estimate made, kept for the run that follows it."""
        return WeakKeyDictionary()

    def _translations(self, parts: Sequence[CompiledProtocol]) -> list[CliffordCircuit]:
        """Each circuit in Stim's form: the saved translation, or else a new one."""
        saved = self._saved_translations
        listings = self._checked_listings([part for part in parts if part not in saved])
        return [
            saved.get(part) or translated(listings[part], part.outline.num_qubits, part.num_clbits) for part in parts
        ]

    def _checked_listings(self, parts: Sequence[CompiledProtocol]) -> dict[CompiledProtocol, Listing]:
        """The listing of each part. Raises NotCliffordError for the first that is not Clifford, and parses no more."""
        check_stim("The backend 'stim'")
        # Parts that share a template are parsed together. One whose circuit was built may have been edited.
        parts_by_template = defaultdict(list)
        for part in parts:
            parts_by_template[part if part.is_built else part.compilation].append(part)

        listings = {}
        for group in parts_by_template.values():
            for part, listing in zip(group, self.noise.listings(group), strict=True):
                if obstacle := first_obstacle(listing):
                    raise _refusal(part, listing, obstacle)
                listings[part] = listing
        return listings


def _work_of(circuit: CliffordCircuit) -> Work | None:
    """The circuit with its cost, or None if it measures nothing."""
    if not circuit.clbits:
        return None
    setup_seconds, shot_seconds = frames.estimated_seconds(circuit)
    return Work((circuit,), setup_seconds, shot_seconds, frames.state_bytes(circuit))


def _refusal(part: CompiledProtocol, listing: Listing, obstacle: Obstacle) -> NotCliffordError:
    """The error that says which action Stim cannot take, where it stands in the protocol, and what to do."""
    action = obstacle.action
    layout = part.layout
    noun = "gate" if isinstance(action, Unitary) else "instruction"
    culprit = f"the {noun} {action.name!r}"
    remedy = "keep to Clifford gates, with conditions only on Pauli gates"

    # An edit to the circuit may leave its layout behind.
    layout_is_valid = part.rounds_compose() and len(layout.qubit_owners) == part.outline.num_qubits
    if layout_is_valid and action.position < layout.prepared:
        culprit += " that prepares the preshared state"
        remedy = "give the state as a circuit of Clifford gates"
    elif layout_is_valid:
        if _is_coin(action, listing, layout.coins):
            culprit += " of a coin"
            remedy = "give coins the chance 0, 1/2 or 1"
        if action.qubits:
            party = layout.qubit_owners[action.qubits[0]]
            culprit += f" at party {part.network.names[party]!r}"
        round_number = bisect_right(layout.round_ends, action.position) + 1
        culprit += f" in round {round_number}"
    return NotCliffordError(
        f"Stim cannot run {part.name}: {culprit} {obstacle.reason}. Use the backend 'sparse' or 'aer', or {remedy}."
    )


def _is_coin(gate: Action, listing: Listing, coin_clbits: Sequence[int]) -> bool:
    """Whether the gate tosses a coin: it is an `ry` whose qubit is next measured into a coin's clbit."""
    if gate.name != "ry":
        return False
    for action in listing.actions:
        if action.position > gate.position and action.qubits == gate.qubits:
            return isinstance(action, Measurement) and action.clbit in coin_clbits
    return False
