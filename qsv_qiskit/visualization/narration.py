"""The words, tables and states with which the explorer tells a walkthrough.

A *frame* is a round, counted from 1. The last frame also tells what happens after the last round. A *position* is the
index of an instruction in the circuit.
"""

from collections.abc import Sequence
from functools import partial

from ..compiler.layout import held_registers
from ..solitude.program import Instance
from ..support.display import Summary, Table, as_html, counted, printable
from .kets import symbol_of
from .lessons.lesson import Explanation, Lesson
from .lessons.lookup import ending_of, lesson_of
from .qubit_names import holder_name
from .typeset import ShownRegister, sentence_as_html, state_as_html
from .walkthrough import SentMessage, Walkthrough

PORTS_LEGEND = "Each arrow is a link. A party knows a link only by its own number for it, which is called a port."
_KETS_LEGEND = (
    "Each line is one term of the superposition, with its amplitude. The small words after a ket name the qubits, and "
    "the party that holds them."
)
_SETS_LEGEND = (
    "R holds a party's coin, and the registers Y1, Z1 and so on hold sets of coin values. A 0 or 1 with a hat is the "
    "set of that value alone, ∅ is the empty set, and × is the set of both. In R these four are measured as 00, 01, "
    "10 and 11."
)
_STEP_OF_W = "5"
"""The label of the step of solitude verification in which the contenders apply W_h."""
_MAX_TABLE_ROWS = 300


def without_formulas(html: str) -> str:
    """HTML in a block that MathJax leaves alone, so that a dollar sign in a name stays one."""
    return f'<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.45">{html}</div>'


def warning_on(walk: Walkthrough) -> str:
    """What a reader must know of a walkthrough under faults or noise, as plain text. Otherwise it is empty."""
    causes = [walk.faults.note] if walk.faults.note else []
    if walk.is_noisy:
        causes.append("This shot was run under noise.")
    if not causes:
        return ""
    return f"{' '.join(causes)} The steps are told as they are meant to go, and the tables show how they do go."


def measurement_caption(walk: Walkthrough, position: int) -> str:
    """When the measurement at this position happens, and who measures what, as plain text."""
    party, name = walk.register_measured_at(position)
    number = walk.round_of(position)
    when = f"round {number}" if number <= walk.rounds else "at the end"
    party_name = walk.compiled.network.names[party]
    return printable(f"{when}: party {party_name} measures {walk.register_names[party, name]}")


def story_of_frame(walk: Walkthrough, frame: int) -> str:
    """What happens in a frame, as HTML: what and why in words, at the end the answer, and then the tables."""
    lesson = lesson_of(walk)
    title = f"Round {frame} of {walk.rounds}" if walk.rounds else "No rounds: nothing is sent"
    blocks = [f"<h2>{title}</h2>"]
    blocks += map(_explanation_as_html, lesson.explanations(frame))
    if walk.rounds:
        blocks.append(f'<p class="traffic">{_traffic_sentence(walk, frame)}</p>')
    blocks += [f'<p class="fault"><b>{as_html(sentence)}</b></p>' for sentence in _sentences_on_faults(walk, frame)]
    if frame == walk.frames:
        blocks.insert(1, _ending_as_html(lesson))  # At the top, so that it is seen without scrolling.
    tables = [table for table in _tables(lesson, frame) if table.rows]
    blocks.append(Summary("", [], tables).html(most_rows=_MAX_TABLE_ROWS))
    return without_formulas("".join(blocks))


def _explanation_as_html(explanation: Explanation) -> str:
    # Only our own sentences are typeset. A user's label stays as it was written.
    return f"<p><b>{as_html(explanation.heading)}.</b> {sentence_as_html(explanation.reason)}</p>"


def _ending_as_html(lesson: Lesson) -> str:
    """The answer to the lesson's question, with its reasons."""
    ending = ending_of(lesson)
    reasons = list(ending.reasons)
    if lesson.walk.is_noisy:
        reasons.append("This shot was run under noise, which can mislead the parties.")
    return f'<p class="answer"><b>{as_html(ending.answer)}</b> {as_html(" ".join(reasons))}</p>'


def _traffic_sentence(walk: Walkthrough, frame: int) -> str:
    """How much is sent in a frame."""
    messages = walk.messages_in(frame)
    if not messages:
        return "This circuit sends nothing in this round." if walk.is_a_part else "Nothing is sent in this round."
    qubits = sum(message.qubits for message in messages)
    bits = sum(message.bits for message in messages)
    return f"Sent in this round: {counted(len(messages), 'message')}, with {_size(qubits, bits)}."


def _size(qubits: int, bits: int) -> str:
    """An amount such as "2 qubits and 1 bit"."""
    amounts = [counted(count, noun) for count, noun in ((qubits, "qubit"), (bits, "bit")) if count]
    return " and ".join(amounts) or "no bits"


def _sentences_on_faults(walk: Walkthrough, frame: int) -> list[str]:
    """Sentences on the parties that have crashed, on the frame's lost messages, and on a run that breaks off."""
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
    for message in walk.messages_in(frame):
        if (frame, message.link) in faults.lost:
            thrown_away = " Nobody can use its qubits again." if message.qubits else ""
            sentences.append(f"The message {walk.compiled.network.link_name(message.link)} is lost.{thrown_away}")
    if faults.break_off is not None and frame == walk.frames:
        offset = f" This stage began in round {faults.rounds_before + 1}." if faults.rounds_before else ""
        sentences.append(f"The run breaks off. {faults.break_off.words}{offset}")
    return sentences


def _tables(lesson: Lesson, frame: int) -> list[Table]:
    """The tables of a frame, some of which may be empty."""
    walk = lesson.walk
    messages = [
        (_message_name(walk, message), lesson.message_text(message), _size(message.qubits, message.bits))
        for message in walk.messages_in(frame)
    ]
    tables = [
        Table(("message", "content", "size"), messages),
        Table(("party", "measures", "and reads"), _measurement_rows(lesson, walk.positions_of(frame))),
    ]
    if frame == walk.frames:
        closing_measurements = _measurement_rows(lesson, walk.closing_positions())
        outputs = [(lesson.name_in_tables(party), lesson.text_of_output(party)) for party in lesson.parties]
        tables.append(Table(("party", "at the end measures", "and reads"), closing_measurements))
        tables.append(Table(("party", "ends with"), outputs))
    return tables


def _message_name(walk: Walkthrough, message: SentMessage) -> str:
    name = walk.compiled.network.link_name(message.link)
    return f"{name} (lost)" if (message.round, message.link) in walk.faults.lost else name


def _measurement_rows(lesson: Lesson, positions: slice) -> list[Sequence[object]]:
    """A row for each register that is measured at these positions: its party, its name and the bits read."""
    return [(lesson.name_in_tables(party), register, bits) for party, register, bits in lesson.walk.readings(positions)]


def states_of_frame(walk: Walkthrough, frame: int) -> str:
    """The quantum states of a frame as HTML, each under its title.

    Those are the states before and after W_h in the frame that applies it, and otherwise that after the round. The last
    frame adds the state at the end, if gates follow the round.
    """
    positions: dict[str, int] = {}  # By title.
    after_w = 0
    if isinstance(walk.compiled, Instance) and (frame, _STEP_OF_W) in walk.replay.steps and not _skips_w(walk):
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


def _skips_w(walk: Walkthrough) -> bool:
    return any(output is not None and output["inconsistent"] for output in walk.replay.outputs)


def legend_of_states(walk: Walkthrough) -> str:
    """How to read the states, as plain text."""
    return f"{_KETS_LEGEND} {_SETS_LEGEND}" if _has_papers_symbols(walk) else _KETS_LEGEND


def _has_papers_symbols(walk: Walkthrough) -> bool:
    return isinstance(walk.compiled, Instance) and walk.compiled.m is not None


def _state_before(walk: Walkthrough, position: int, registers_at: int) -> str:
    """The state just before `position` as HTML, on the registers that are held just before `registers_at`."""
    if not walk.branch.states:
        if walk.is_noisy:
            return "Noise has struck in this shot, so the parties hold no one state that could be shown."
        return "It cannot be shown in full. It has too many terms, or the network is too large to work it out."
    compiled = walk.compiled
    registers = []
    for (party, name), qubits in held_registers(compiled.layout, registers_at).items():
        registers.append(
            ShownRegister(
                name=walk.register_names[party, name],
                owner=holder_name(compiled.network, party),
                qubits=tuple(qubits),
                symbol_of_bits=partial(symbol_of, name) if _has_papers_symbols(walk) else str,
            )
        )
    return state_as_html(walk.branch.states[position], registers)
