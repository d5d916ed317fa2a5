"""One branch of one circuit, told round by round. The widget and the web page both show this."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from html import escape

from ..adaptive.result import StagedResult
from ..adaptive.run_stages import run_stages
from ..api.run import run
from ..branches.one_branch import at_random, follow
from ..compiler.compilation import Compilation
from ..compiler.compile import Protocol, compile_protocol
from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.decoder import bits_from_keys
from ..network.wiring import Link
from ..party.host import NeedsValuesError
from ..party.traffic import Log
from ..simulation.actions import Action
from ..solitude.program import Instance, Program
from ..solitude.variants import guess_name, guesses_that_fit
from ..support.display import Summary, Table
from ..support.errors import InputError
from ..support.storage import Document
from .circuits import plot_round
from .kets import symbol_of
from .networks import plot_messages
from .steps import step_sentences
from .style import offscreen_axes, rendered
from .typeset import kets, spelled

MOST_PARTIES = 16

Explorable = Compiled | StagedResult


class _Transcript(Log):
    def __init__(self) -> None:
        super().__init__()
        self.contents: list[str] = []

    def __call__(self, number: int, link: Link, message: object) -> None:
        super().__call__(number, link, message)
        self.contents.append(spelled(message, link.tail))


class Walkthrough:
    """`key` fixes the measured bits; without it they are drawn with `seed`."""

    def __init__(self, compiled: CompiledProtocol, seed: int, key: str | None = None) -> None:
        if not isinstance(compiled.compilation, Compilation):
            raise InputError("A bundle holds no party program, so its messages are unknown. Compile it afresh.")
        self._inputs = compiled.compilation.setup.inputs
        self.compiled, self._ends = compiled, (0, *compiled.layout.round_ends)
        stops = set(self._ends) | set(self._around_w().values())
        self._states: dict[int, dict[int, complex]] = {}
        try:
            choose = at_random(seed) if key is None else partial(_as_in, key)
            found, clbits = follow(compiled, sorted(stops), choose)
            self._states = dict(zip(sorted(stops), found, strict=True))
            key = key or "".join(str(clbits[clbit]) for clbit in reversed(range(compiled.num_clbits)))
        except InputError:  # The state is too large, but a sample still gives the messages.
            key = key or run(compiled, "sparse", seed=seed).first_shot[0]
        self._bits, self._transcript = bits_from_keys([key], compiled.num_clbits)[0], _Transcript()
        self._replay = compiled.compilation.replay(self._bits, None, log=self._transcript)
        self.rounds = max(1, len(self._ends) - 1, self._replay.cost.rounds)
        self._pictures: dict[frozenset[tuple[Link, bool]], bytes] = {}

    def story(self, number: int) -> str:
        names, steps = self.compiled.network.names, self._replay.steps
        is_last = number == self.rounds
        starting = [label for start, label in steps if start == number or (is_last and start > number)]
        labels = starting or [label for start, label in steps if start < number][-1:]
        lines = step_sentences(self.compiled, labels)
        messages = [
            (f"{names[message.link.tail]} → {names[message.link.head]}", content, message.qubits, message.bits)
            for message, content in zip(self._transcript.messages, self._transcript.contents, strict=True)
            if message.round == number
        ]
        outputs = [
            (name, spelled(own, at)) for at, (name, own) in enumerate(zip(names, self._replay.outputs, strict=True))
        ]
        if isinstance(self.compiled, Instance):
            lines += self._on_solitude(starting, is_last)
        tables = [
            Table(("message", "content", "qubits", "bits"), messages),
            Table(("party", "measures", "and reads"), self._measured(number)),
            Table(("party", "output"), outputs if is_last else []),
        ]
        return Summary(f"Round {number} of {self.rounds}", lines, [each for each in tables if each.rows]).html(
            most_rows=300
        )

    def state(self, number: int) -> str:
        _, end = self._span(number)
        stops = self._around_w() if (number, "5") in self._replay.steps else {}
        parts = []
        for title, stop in (stops or {f"State after round {number}": end}).items():
            registers = self.compiled.layout.registers_at(stop)
            body = kets(self._states[stop], registers, self._symbol) if self._states else "It cannot be shown in full."
            parts.append(f"<div><b>{escape(title)}</b><br>{body}</div>")
        return "".join(parts)

    def network_picture(self, number: int) -> bytes:
        sent = {message.link: bool(message.qubits) for message in self._replay.messages if message.round == number}
        if (key := frozenset(sent.items())) not in self._pictures:
            inputs = self._inputs if isinstance(self.compiled, Instance) else None
            self._pictures[key] = rendered(plot_messages(self.compiled.network, inputs, sent, offscreen_axes()), dpi=80)
        return self._pictures[key]

    def circuit_picture(self, number: int) -> bytes:
        """Empty for a round without gates."""
        start, end = self._span(number)
        if not any(instruction.qubits for instruction in self.compiled.circuit.data[start:end]):
            return b""
        return rendered(plot_round(self.compiled, number, ax=offscreen_axes()), dpi=90)

    def _span(self, number: int) -> tuple[int, int]:
        last = len(self._ends) - 1
        return self._ends[min(number - 1, last)], self._ends[min(number, last)]

    def _measured(self, number: int) -> list[Sequence[object]]:
        (start, end), circuit, layout = self._span(number), self.compiled.circuit, self.compiled.layout
        measured_in = {(holding.end - 1, holding.qubit): holding.name for holding in layout.holdings}
        read: dict[tuple[int, str], str] = defaultdict(str)
        for position, instruction in enumerate(circuit.data[start:end], start):
            if instruction.name == "measure":
                qubit, clbit = (circuit.find_bit(bit).index for bit in (*instruction.qubits, *instruction.clbits))
                name = measured_in.get((position, qubit), layout.clbit_names[clbit])
                read[layout.clbit_owners[clbit], name] += str(int(self._bits[clbit]))
        return [(self.compiled.network.names[party], f"p{party}_{name}", bits) for (party, name), bits in read.items()]

    def _around_w(self) -> dict[str, int]:
        if not isinstance(self.compiled, Instance):
            return {}
        return {"State before W_h": self.compiled.end_of_step(4), "State after W_h": self.compiled.end_of_step(5)}

    def _symbol(self, register: str, bits: str) -> str:
        is_the_papers = isinstance(self.compiled, Instance) and self.compiled.m is not None
        return symbol_of(register.partition("_")[2], bits) if is_the_papers else bits

    def _on_solitude(self, starting: list[str], is_last: bool) -> list[str]:
        outcome, lines = self._replay.outputs[0], []
        if "5" in starting and outcome["inconsistent"]:
            lines.append("In this branch the copies disagreed, so W_h is skipped. Try another branch.")
        if is_last:
            step = 3 if outcome["inconsistent"] else 4 if outcome["halted"] else 7
            parties = zip(self.compiled.network.names, self._inputs, self._replay.outputs, strict=True)
            read = [f"{name} read {''.join(map(str, map(int, own['colour'])))}" for name, bit, own in parties if bit]
            lines += [f"Of the contenders, {', '.join(read)}."] * bool(read)
            lines.append(
                f"Verdict: {'true' if outcome['verdict'] else 'false'} in this instance, decided at step {step}."
            )
        return lines


def _as_in(key: str, action: Action, chances: dict[int, float]) -> int:
    if (outcome := int(key.replace(" ", "")[-1 - action.clbit])) not in chances:
        raise InputError("This outcome needs noise, so it has no pure state. Explore a run without noise.")
    return outcome


def explorable_of(protocol: Protocol, setting: Document, seed: int) -> Explorable:
    """Compiled as written if it can be, so that nothing is measured early; and otherwise one run of it."""
    with suppress(NeedsValuesError):
        if not (compiled := compile_protocol(protocol, **setting, reuse_qubits=False)).has_calls:
            return compiled
    return run_stages(protocol, seed=seed, **setting)


def walkthroughs(explored: Explorable, seed: int) -> dict[str, Callable[[], Walkthrough]]:
    """For each circuit by name, the one most worth seeing first."""
    if explored.network.size > MOST_PARTIES:
        raise InputError(f"The explorer shows up to {MOST_PARTIES} parties. Choose a smaller network.")
    found: dict[str, tuple[CompiledProtocol, str | None]] = {}
    if isinstance(explored, Program):
        right = guesses_that_fit(explored.instances, sum(explored.inputs), explored.network.size)
        found = {guess_name(guess): (explored.instances[guess], None) for guess in (*right[-1:], *explored.instances)}
    elif isinstance(explored, Compiled):
        found = {part.name: (part, None) for part in explored.parts}
    else:
        found = {"the run": (explored.compiled, explored.first_shot[0])} if explored.compiled else {}
        for number, stage in enumerate(explored.stages, 1):
            for place, (program, result) in enumerate(stage.values(), 1):
                for part, key in zip(program.parts, result.first_shot, strict=True) if program else ():
                    found[f"stage {number}.{place}: {part.name}"] = part, key
        if explored.outside_stages and not explored.compiled:
            found["classical messages"] = explored.outside_stages, ""
    if not found:
        raise InputError("This has no circuit to step through. Pass a compiled program, or a run that was not loaded.")
    return {name: partial(Walkthrough, part, seed, key) for name, (part, key) in found.items()}
