"""Put a circuit's events in an order that keeps its state small. No outcome's chance changes.

Take H on each of 40 qubits, and then a measurement of each. As written, the state grows to 2⁴⁰ terms. With each H moved
to just before its own measurement, it never has more than two. No one order suits every circuit, so an engine tries
`gates_late` and `measurements_early` under a limit on the size, and raises the limit if neither fits. The sampler also
tries `gates_depth_first`.

An *event* (see `events`) is a gate, some noise, a reset, a readout or a classical call. Its condition names earlier
outcomes directly, so a gate may move later and a readout earlier, as long as the order on each qubit stays.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

from ..support.errors import TooLargeError
from .actions import Reset
from .events import CallEvent, Event, Readout

T = TypeVar("T")

Order = Callable[[Sequence[Event], Collection[int]], list[Event]]
"""From events, and the qubits whose final state matters, to the events that are needed, in a new order."""


def gates_late(events: Sequence[Event], kept_qubits: Collection[int]) -> list[Event]:
    """The order in which each gate waits until a measurement, or the final state of a kept qubit, needs it.

    This suits a layer of gates before a layer of measurements. A gate that nothing needs is left out.
    """
    return _on_demand(events, kept_qubits, arrange=sorted)


def gates_depth_first(events: Sequence[Event], kept_qubits: Collection[int]) -> list[Event]:
    """Like `gates_late`, but of the gates that are due together, each comes just before the first that needs it.

    This suits a transpiled circuit. There a CX is a CZ between rotations, and the rotations of many such gates stand in
    one layer, so that they would all open a superposition at once.
    """
    return _on_demand(events, kept_qubits, arrange=list)


def _on_demand(
    events: Sequence[Event], kept_qubits: Collection[int], arrange: Callable[[list[int]], list[int]]
) -> list[Event]:
    """Let the gates wait until they are needed. `arrange` gets the indices of those that are due, depth first."""
    ordered: list[Event] = []
    # Gates and noise are known by their indices among the events.
    last_gate_on: dict[int, int] = {}
    predecessors_of_waiting: dict[int, list[int]] = {}

    def emit_gates_on(qubits: Iterable[int]) -> None:
        """Put out the waiting gates on these qubits, with all the waiting gates that they follow."""
        due = []
        # Each entry says whether its gate's predecessors are out already. The latest of those is taken up first.
        stack = [(last_gate_on[qubit], False) for qubit in qubits if qubit in last_gate_on]
        while stack:
            index, is_ready = stack.pop()
            if is_ready:
                due.append(index)
            elif index in predecessors_of_waiting:
                stack.append((index, True))
                stack += [(earlier, False) for earlier in sorted(predecessors_of_waiting.pop(index))]
        ordered.extend([events[index] for index in arrange(due)])

    for index, event in enumerate(events):
        if isinstance(event, (Readout, Reset, CallEvent)):
            emit_gates_on(event.qubits)
            ordered.append(event)
        else:
            predecessors_of_waiting[index] = [last_gate_on[qubit] for qubit in event.qubits if qubit in last_gate_on]
            for qubit in event.qubits:
                last_gate_on[qubit] = index
    emit_gates_on(kept_qubits)
    return ordered


def measurements_early(events: Sequence[Event], kept_qubits: Collection[int]) -> list[Event]:
    """The order in which the gates stay as they are, and each measurement directly follows the last one on its qubit.

    This suits a gate in many parts, whose last ones close the superpositions that its first ones open. No event is left
    out, so the kept qubits make no difference.
    """
    # A block is one gate, and then the measurements that move up to it. The first block has no gate.
    blocks: list[list[Event]] = [[]]
    last_block_on: dict[int, list[Event]] = {}
    for event in events:
        if isinstance(event, (Readout, Reset)):
            last_block_on.get(event.qubit, blocks[0]).append(event)
        else:
            blocks.append([event])
            last_block_on.update(dict.fromkeys(event.qubits, blocks[-1]))
    return [event for block in blocks for event in block]


def in_best_order(
    attempt: Callable[[Order, int], T],
    size_limits: Sequence[int],
    orders: Sequence[Order] = (gates_late, measurements_early),
) -> T:
    """The result of the first `attempt(order, limit)` that raises no TooLargeError. The limits ascend."""
    *earlier_tries, last_try = [(order, limit) for limit in size_limits for order in orders]
    for order, limit in earlier_tries:
        with suppress(TooLargeError):
            return attempt(order, limit)
    return attempt(*last_try)
