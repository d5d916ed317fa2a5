"""Let traces that are almost the same share one template, so that only one of them is scheduled and lowered.

A *trace* is the record of a program's operations, and a *template* is the circuit made of it. A template has a *gap*
for each *tunable* gate, which is one that the program leaves open, and an instruction for each *call* of a classical
function.

Two traces may differ in their tunable gates, in the classical functions that they call, and in how many rounds those
calls take. In all else they must agree, operation by operation. For example, the paper's circuits for different m do
the same things with other gates and another function. The first is the *model*. For each of the others,
`trace_difference` finds what it has in place of the model's gates and rounds, and `TraceDifference.applied_to` puts
that into the model's template.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from ..party.gates import Tuned
from ..party.host import Wire
from ..results.decoder import Decoder
from .lower import Template
from .trace import Trace

_fields_that_must_agree = attrgetter(
    "kind", "name", "literal", "variable", "place", "port", "role", "is_decomposed", "step", "party"
)


class TraceDifference(NamedTuple):
    """The tunable gates and the round numbers that a trace has in place of those of its model."""

    tuned: Mapping[int, Tuned]
    """From the `id` of each tunable gate of the model to the trace's gate."""
    rounds: Mapping[int, int]
    """From each round in which the model has operations to the round in which the trace has them."""

    def applied_to(self, model: Template, trace: Trace) -> Template:
        """Return the template of `trace`, which is the model's with other gates, calls and ends of rounds."""
        gaps = [gap._replace(tuned=self.tuned[id(gap.tuned)]) for gap in model.gaps]
        # Calls that correspond write the same bits, which their `labels` name.
        call_by_labels = {tuple(call.labels): call for call in trace.calls}
        calls = {position: call_by_labels[tuple(call.labels)] for position, call in model.calls.items()}
        layout = replace(model.layout, round_ends=self._round_ends(model, trace))
        return replace(model, gaps=gaps, calls=calls, layout=layout)

    def _round_ends(self, model: Template, trace: Trace) -> tuple[int, ...]:
        """Return the number of instructions up to the end of each of the trace's rounds."""
        round_count = max(trace.rounds, *self.rounds.values())
        ends = [0] * round_count
        for model_round, trace_round in sorted(self.rounds.items()):
            # Rounds count from 1. The following ones end at the same instruction, until one has operations.
            end = model.layout.round_ends[model_round - 1]
            ends[trace_round - 1 :] = [end] * (round_count - trace_round + 1)
        return tuple(ends)


def trace_difference(trace: Trace, model: Trace) -> TraceDifference | None:
    """Return how `trace` differs from `model`, or None if the two cannot share a template."""
    if len(trace.ops) != len(model.ops) or not _have_same_expressions(trace, model):
        return None
    # These are not compared below, so they rule out sharing: classical functions that were tabulated and not called,
    # the operations that prepare a preshared state, and measured numbers in messages.
    if trace.tables or trace.first_ops:
        return None
    if trace.numbers or model.numbers:
        return None
    difference = _match_operations(trace, model)
    if difference is None or _variables_of_calls(trace) != _variables_of_calls(model):
        return None
    # A decoder's outputs have a placeholder for each measured bit, so they can be compared with `!=`.
    if Decoder.of(trace.logic, trace.outputs).outputs != Decoder.of(model.logic, model.outputs).outputs:
        return None
    return difference


def _have_same_expressions(trace: Trace, model: Trace) -> bool:
    """Whether each *literal*, the int that names an expression in measured bits, means the same in both traces."""
    return trace.logic.nodes == model.logic.nodes and trace.logic.has_operands_of(model.logic)


def _match_operations(trace: Trace, model: Trace) -> TraceDifference | None:
    """Pair the operations of two traces in order, or return None if some pair does not fit.

    Each round, qubit (`Wire`) and tunable gate of the model must always meet the same one of the trace. The first
    meeting, which `setdefault` records, says which one that is.
    """
    rounds = {1: 1}
    wires: dict[Wire, Wire] = {}
    tuned: dict[int, Tuned] = {}
    for op, model_op in zip(trace.ops, model.ops, strict=True):
        if _fields_that_must_agree(op) != _fields_that_must_agree(model_op):
            return None
        if rounds.setdefault(model_op.round, op.round) != op.round:
            return None
        expected_wires = tuple(map(wires.setdefault, model_op.wires, op.wires))
        if expected_wires != op.wires:
            return None
        if isinstance(op.gate, Tuned) and isinstance(model_op.gate, Tuned):
            if tuned.setdefault(id(model_op.gate), op.gate) is not op.gate:
                return None
        elif op.gate is not model_op.gate and op.gate != model_op.gate:  # Identity is far quicker to test.
            return None
    if not _is_one_to_one(rounds) or not _is_one_to_one(wires):
        return None
    return TraceDifference(tuned, rounds)


def _is_one_to_one(mapping: Mapping[int, Hashable] | Mapping[Wire, Hashable]) -> bool:
    return len(set(mapping.values())) == len(mapping)


def _variables_of_calls(trace: Trace) -> list[tuple[list[int], list[int]]]:
    """Return, for each call, the ints that name the bits which it reads and the bits which it writes."""
    return [(call.variables, call.labels) for call in trace.calls]
