"""The backend "stim", for Clifford circuits."""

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
from ..support.limits import check_memory
from .backend import Simulator
from .batches import Work, run_batches


class NotCliffordError(InputError):
    """A circuit has something that Stim cannot take."""


class Stim(Simulator, called="stim"):
    def seconds_for(self, parts: Sequence[CompiledProtocol], shots: int) -> float | None:
        """An estimate for one core, from the circuits alone; None if one of them is not Clifford."""
        try:
            circuits = self._translations(parts)
        except NotCliffordError:
            return None
        self._estimated.update(zip(parts, circuits, strict=True))
        return sum(work.seconds(shots) for work in map(_work, circuits) if work)

    def check_fits(self, part: CompiledProtocol, advice: str) -> None:
        self._checked_listings([part])

    def measure(self, program: Compiled, shots: int, seed: int) -> Sequence[Bits]:
        works = list(map(_work, self._translations(program.parts)))
        for part in program.parts:  # Its circuit may be edited before another run.
            self._estimated.pop(part, None)
        largest = max((work.state_bytes for work in works if work), default=0)
        check_memory(largest, "Simulating on Stim", program.advice())
        return run_batches(frames.sample, works, shots, seed, self.options.workers)

    @cached_property
    def _estimated(self) -> WeakKeyDictionary[CompiledProtocol, CliffordCircuit]:
        """Translations that wait for their run."""
        return WeakKeyDictionary()

    def _translations(self, parts: Sequence[CompiledProtocol]) -> list[CliffordCircuit]:
        listings = self._checked_listings([part for part in parts if part not in self._estimated])
        return [
            self._estimated.get(part) or translated(listings[part], part.outline.num_qubits, part.num_clbits)
            for part in parts
        ]

    def _checked_listings(self, parts: Sequence[CompiledProtocol]) -> dict[CompiledProtocol, Listing]:
        """Parts that share a template are read together, and none is read after one that is not Clifford."""
        groups, listings = defaultdict(list), {}
        for part in parts:
            groups[part if part.is_built else part.compilation].append(part)
        for group in groups.values():
            for part, listing in zip(group, self.noise.listings(group), strict=True):
                if obstacle := first_obstacle(listing):
                    raise _refusal(part, listing, obstacle)
                listings[part] = listing
        return listings


def _work(circuit: CliffordCircuit) -> Work | None:
    if not circuit.clbits:
        return None
    return Work((circuit,), *frames.estimated_seconds(circuit), frames.state_bytes(circuit))


def _refusal(part: CompiledProtocol, listing: Listing, obstacle: Obstacle) -> NotCliffordError:
    action, layout = obstacle.action, part.layout
    what = f"the {'gate' if isinstance(action, Unitary) else 'instruction'} {action.name!r}"
    remedy = "keep to Clifford gates, with conditions only on Pauli gates"
    # An edit to the circuit may leave its layout behind.
    if part.rounds_compose() and len(layout.qubit_owners) == part.outline.num_qubits:
        if action.position < layout.prepared:
            what, remedy = f"{what} that prepares the preshared state", "give the state as a circuit of Clifford gates"
        else:
            if _is_coin(action, listing, layout.coins):
                what, remedy = f"{what} of a coin", "give coins the chance 0, 1/2 or 1"
            if action.qubits:
                what += f" at party {part.network.names[layout.qubit_owners[action.qubits[0]]]!r}"
            what += f" in round {bisect_right(layout.round_ends, action.position) + 1}"
    return NotCliffordError(
        f"Stim cannot run {part.name}: {what} {obstacle.reason}. Use the backend 'sparse' or 'aer', or {remedy}."
    )


def _is_coin(gate: Action, listing: Listing, coins: Sequence[int]) -> bool:
    later = (each for each in listing.actions if each.position > gate.position and each.qubits == gate.qubits)
    following = next(later, None)
    return gate.name == "ry" and isinstance(following, Measurement) and following.clbit in coins
