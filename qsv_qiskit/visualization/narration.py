"""The words, tables and states with which the explorer tells a walkthrough.

A *frame* is a round, counted from 1. The last frame also tells what happens after the last round. A *position* is the
index of an instruction in the circuit.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from html import escape

from ..compiler.layout import held_registers
from ..party.traffic import Message
from ..solitude.program import Instance
from ..solitude.step_numbers import own_step
from ..support.display import Summary, Table, counted, printable
from .kets import symbol_of
from .qubit_names import RegisterKey, holder_name
from .steps import step_sentences
from .typeset import ShownRegister, sentence_as_html, state_as_html
from .value_text import value_as_text
from .walkthrough import Walkthrough

_STEP_OF_W = "5"
"""The label of the step of solitude verification in which the contenders apply W_h."""
_MAX_TABLE_ROWS = 300


def branch_caption(walk: Walkthrough) -> str:
    """What tells this branch from others, as plain text."""
    if isinstance(walk.compiled, Instance) and not walk.is_disturbed:
        output = walk.replay.outputs[0]
        agreement = "disagree" if output["inconsistent"] else "agree"
        verdict = "true" if output["verdict"] else "false"
        return f"{walk.name}: the copies {agreement}, verdict {verdict}"
    outputs = value_as_text(walk.replay.outputs)
    if walk.branch.skipped:
        return f"{walk.name}: skips {counted(len(walk.branch.skipped), 'gate')}, outputs {outputs}"
    return f"{walk.name}: outputs {outputs}"


def measurement_caption(walk: Walkthrough, position: int) -> str:
    """When the measurement at this position happens, and who measures what, as plain text."""
    party, name = walk.register_measured_at(position)
    number = walk.round_of(position)
    when = f"round {number}" if number <= walk.rounds else "at the end"
    party_name = walk.compiled.network.names[party]
    return printable(f"{when}: party {party_name} measures {walk.register_names[party, name]}")


def story_of_frame(walk: Walkthrough, frame: int) -> str:
    """What happens in a frame, as HTML: its steps in words, and tables of the messages, measurements and outputs."""
    title = f"Round {frame} of {walk.rounds}" if walk.rounds else "No rounds: nothing is sent"
    head = "<br>".join([f"<b>{title}</b>", *_sentences(walk, frame), *_sentences_on_faults(walk, frame)])
    tables = [table for table in _tables(walk, frame) if table.rows]
    body = Summary("", [], tables).html(most_rows=_MAX_TABLE_ROWS)
    return f'<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.4">{head}{body}</div>'


def _sentences(walk: Walkthrough, frame: int) -> list[str]:
    """HTML on the steps that begin in a frame, or else on the one that goes on; and at the end on the verdict."""
    is_last = frame == walk.frames
    steps = walk.replay.steps
    beginning = [label for start, label in steps if start == frame or (is_last and start > frame)]
    earlier = [label for start, label in steps if start < frame]
    sentences = step_sentences(walk.compiled, beginning or earlier[-1:])
    # Only our own sentences are typeset. A user's label or name stays as it was written.
    if not isinstance(walk.compiled, Instance):
        return [escape(printable(sentence)) for sentence in sentences]
    is_told_by_one_party = not walk.is_disturbed  # Under faults the parties may disagree, or have no output.
    if is_told_by_one_party and _STEP_OF_W in beginning and walk.replay.outputs[0]["inconsistent"]:
        sentences.append("In this branch the copies disagreed, so W_h is skipped. Try another branch.")
    lines = [sentence_as_html(printable(sentence)) for sentence in sentences]
    if is_last and is_told_by_one_party:
        lines += [escape(printable(sentence)) for sentence in _verdict_sentences(walk, walk.compiled)]
    return lines


def _sentences_on_faults(walk: Walkthrough, frame: int) -> list[str]:
    """HTML on the parties that have crashed, on the frame's lost messages, and at the end on a run that breaks off."""
    faults = walk.faults
    names = walk.compiled.network.names
    sentences = []
    for party in walk.crashed_by(frame):
        crash_round = faults.crash_rounds[party]
        if crash_round == frame:
            sentences.append(f"Party {names[party]} crashes in this round, and does nothing after it.")
        elif crash_round > frame:
            sentences.append(f"Party {names[party]} crashes after this round.")
        else:
            sentences.append(f"Party {names[party]} has crashed.")
    for message in walk.transcript.messages:
        if message.round == frame and (frame, message.link) in faults.lost:
            thrown_away = " Nobody can use its qubits again." if message.qubits else ""
            sentences.append(f"The message {walk.compiled.network.link_name(message.link)} is lost.{thrown_away}")
    if faults.break_off is not None and frame == walk.frames:
        offset = f" This stage began in round {faults.rounds_before + 1}." if faults.rounds_before else ""
        sentences.append(f"The run breaks off. {faults.break_off.words}{offset}")
    return [f"<b>{escape(printable(sentence))}</b>" for sentence in sentences]


def _verdict_sentences(walk: Walkthrough, instance: Instance) -> list[str]:
    """Plain text on how an instance of solitude verification ended: what the contenders read, and the verdict."""
    readings = []
    for name, contends, output in zip(instance.network.names, walk.inputs, walk.replay.outputs, strict=True):
        if contends:
            bits = "".join(str(int(bit)) for bit in output["colour"])
            readings.append(f"{name} read {bits}")
    sentences = [f"Of the contenders, {', '.join(readings)}."] if readings else []

    output = walk.replay.outputs[0]
    if output["inconsistent"]:
        paper_step = 3
    elif output["halted"]:
        paper_step = 4
    else:
        paper_step = 7
    step = own_step(paper_step, is_lean=instance.m is None)
    verdict = "true" if output["verdict"] else "false"
    return [*sentences, f"Verdict: {verdict} in this instance, decided at step {step}."]


def _tables(walk: Walkthrough, frame: int) -> list[Table]:
    """The tables of a frame, some of which may be empty."""
    names = walk.compiled.network.names
    messages = [
        (_message_name(walk, message), content, message.qubits, message.bits)
        for message, content in zip(walk.transcript.messages, walk.transcript.contents, strict=True)
        if message.round == frame
    ]
    tables = [
        Table(("message", "content", "qubits", "bits"), messages),
        Table(("party", "measures", "and reads"), _measurement_rows(walk, walk.positions_of(frame))),
    ]
    if frame == walk.frames:
        closing_measurements = _measurement_rows(walk, walk.closing_positions())
        outputs = [(name, value_as_text(output)) for name, output in zip(names, walk.replay.outputs, strict=True)]
        tables.append(Table(("party", "at the end measures", "and reads"), closing_measurements))
        tables.append(Table(("party", "output"), outputs))
    return tables


def _message_name(walk: Walkthrough, message: Message) -> str:
    name = walk.compiled.network.link_name(message.link)
    return f"{name} (lost)" if (message.round, message.link) in walk.faults.lost else name


def _measurement_rows(walk: Walkthrough, positions: slice) -> list[Sequence[object]]:
    """A row for each register that is measured at these positions: its party, its name and the bits read."""
    circuit = walk.compiled.circuit
    bits_read: dict[RegisterKey, str] = defaultdict(str)
    for position, instruction in enumerate(circuit.data[positions], positions.start):
        if instruction.name == "measure":
            clbit = circuit.find_bit(instruction.clbits[0]).index
            bits_read[walk.register_measured_at(position)] += str(int(walk.clbits[clbit]))
    party_names = walk.compiled.network.names
    return [(party_names[party], walk.register_names[party, name], bits) for (party, name), bits in bits_read.items()]


def states_of_frame(walk: Walkthrough, frame: int) -> str:
    """The quantum states of a frame as HTML, each under its title.

    Those are the states before and after W_h in the frame that applies it, and otherwise that after the round. The last
    frame adds the state at the end, if gates follow the round.
    """
    positions: dict[str, int] = {}  # By title.
    after_w = 0
    if isinstance(walk.compiled, Instance) and (frame, _STEP_OF_W) in walk.replay.steps:
        before_w, after_w = walk.positions_around_w()
        positions["State before W_h"] = before_w
        positions["State after W_h"] = after_w
    elif walk.rounds:
        positions[f"State after round {frame}"] = walk.positions_of(frame).stop
    closing = walk.closing_positions()
    if frame == walk.frames and (walk.has_gates(closing) or not positions):
        positions["State at the end"] = closing.stop

    blocks = []
    for title, position in positions.items():
        # A qubit that W_h is the first to touch belongs in the state before it too.
        state = _state_before(walk, position, registers_at=max(position, after_w))
        blocks.append(f'<div role="group" aria-label="{title}"><b>{sentence_as_html(title)}</b><br>{state}</div>')
    return "".join(blocks)


def _state_before(walk: Walkthrough, position: int, registers_at: int) -> str:
    """The state just before `position` as HTML, on the registers that are held just before `registers_at`."""
    if not walk.branch.states:
        return "It cannot be shown in full."
    compiled = walk.compiled
    has_papers_symbols = isinstance(compiled, Instance) and compiled.m is not None
    registers = []
    for (party, name), qubits in held_registers(compiled.layout, registers_at).items():
        registers.append(
            ShownRegister(
                name=walk.register_names[party, name],
                owner=holder_name(compiled.network, party),
                qubits=tuple(qubits),
                symbol_of_bits=partial(symbol_of, name) if has_papers_symbols else str,
            )
        )
    return state_as_html(walk.branch.states[position], registers)
