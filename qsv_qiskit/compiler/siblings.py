"""Make the trace and the template of one circuit of a family from those of another, without running its program.

A *trace* is the record of a program's operations, and a *template* is the circuit made of it. The programs of a
*family* (classical/families.py) have one text, and differ only in their tunable gates and in the sub-protocol that they
call. That text is traced once, as the *model*. Each program is then a *sibling*: it has the model's operations, with
its own gates and its own call. That call may take more rounds, in which nothing else happens. If the model's call
takes the rounds 3 and 4, and the sibling's takes 3 to 6, their rounds end after these numbers of instructions:

    model      16  66  124  124  133
    sibling    16  66  124  124  124  124  133
"""

from dataclasses import replace

from ..party.setup import Setup
from ..support.errors import InvariantError
from .classical.families import Member
from .lower import Template
from .native import Tuner
from .trace import Trace


def sibling_trace(model: Trace, setup: Setup) -> Trace:
    """Return the trace of the programs in `setup`. Its `ops` are the model's, with the model's gates and rounds."""
    if len(model.calls) != 1 or model.tables:
        raise InvariantError("A program of a family of calls must make one call, and no table.")
    (model_call,) = model.calls
    traced = Member.of(model.setup.programs)
    sibling = Member.of(setup.programs)
    if sibling.program is not traced.program:
        raise InvariantError("The programs of a family of calls must be one function.")
    if model_call.sub_protocol is not traced.sub_protocol:
        raise InvariantError("A program of a family of calls must call the sub-protocol that it is given.")
    call = model_call.sibling(sibling.sub_protocol)
    rounds = model.rounds + call.rounds - model_call.rounds
    return replace(model, setup=setup, calls=[call], sent=model.sent.lasting(rounds))


def sibling_template(model: Template, trace: Trace) -> Template:
    """Return the template of a sibling's trace, which is the model's with other gates, call and ends of rounds."""
    ((position, model_call),) = model.calls.items()
    (call,) = trace.calls

    tuner = Tuner()
    gaps = [
        gap._replace(tuned=tuner.tuned(trace.tunables[gap.tuned], trace.setup.settings_of(gap.party)))
        for gap in model.gaps
    ]

    round_ends = model.layout.round_ends
    up_to_the_call = round_ends[: call.start]
    idle_rounds = up_to_the_call[-1:] * (call.rounds - model_call.rounds)
    layout = replace(model.layout, round_ends=up_to_the_call + idle_rounds + round_ends[call.start :])
    return replace(model, gaps=gaps, calls={position: call}, layout=layout)
