"""Traces that differ only in their calls, their tunable gates and how long the calls take. They share one template."""

from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from ..party.gates import Tuned
from ..results.decoder import Decoder
from .lower import Template
from .trace import Trace

_FORM = attrgetter("kind", "name", "literal", "variable", "place", "port", "role", "is_a_part", "step", "party")


class TraceDifference(NamedTuple):
    """What a trace has in place of that of its model."""

    tuned: Mapping[int, Tuned]
    """By the id of the model's."""
    rounds: Mapping[int, int]

    def template(self, model: Template, trace: Trace) -> Template:
        ends = [0] * max(trace.rounds, *self.rounds.values())
        for old, new in sorted(self.rounds.items()):
            ends[new - 1 :] = [model.layout.round_ends[old - 1]] * (len(ends) - new + 1)
        gaps = [gap._replace(tuned=self.tuned[id(gap.tuned)]) for gap in model.gaps]
        own = {tuple(call.labels): call for call in trace.calls}
        calls = {position: own[tuple(call.labels)] for position, call in model.calls.items()}
        return replace(model, gaps=gaps, calls=calls, layout=replace(model.layout, round_ends=tuple(ends)))


def likeness_of(trace: Trace, model: Trace) -> TraceDifference | None:
    if (len(trace.ops), trace.logic.nodes) != (len(model.ops), model.logic.nodes) or trace.tables or trace.first_ops:
        return None
    if not trace.logic.has_operands_of(model.logic) or trace.numbers or model.numbers:
        return None
    tuned, rounds, wires = dict[int, Tuned](), {1: 1}, dict[object, object]()
    for own, other in zip(trace.ops, model.ops, strict=True):
        if _FORM(own) != _FORM(other) or rounds.setdefault(other.round, own.round) != own.round:
            return None
        if tuple(map(wires.setdefault, other.wires, own.wires)) != own.wires:
            return None
        if isinstance(own.gate, Tuned) and isinstance(other.gate, Tuned):
            if tuned.setdefault(id(other.gate), own.gate) is not own.gate:
                return None
        elif own.gate is not other.gate and own.gate != other.gate:
            return None
    are_distinct = all(len(set(each.values())) == len(each) for each in (rounds, wires))
    calls, outputs = (
        [[(call.variables, call.labels) for call in each.calls] for each in (trace, model)],
        [Decoder.of(each.logic, each.outputs).outputs for each in (trace, model)],
    )
    return (
        TraceDifference(tuned, rounds) if are_distinct and calls[0] == calls[1] and outputs[0] == outputs[1] else None
    )
