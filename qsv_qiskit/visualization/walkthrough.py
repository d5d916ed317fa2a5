"""One branch of one circuit, told round by round. The widget and the web page both show this."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ContextDecorator
from copy import copy
from functools import partial
from html import escape

from matplotlib import rc_context

from ..adaptive.result import StagedResult
from ..adaptive.route import Route, without_calls
from ..adaptive.run_stages import run_with_real_values
from ..api.run import run
from ..backends.automatic import Automatic
from ..compiler.compilation import Compilation
from ..compiler.compiled import Compiled, CompiledProtocol
from ..network.wiring import Link
from ..party.traffic import Log
from ..results.decoder import bits_from_keys
from ..solitude.program import Instance, Program
from ..solitude.step_numbers import own_step
from ..solitude.variants import guess_name, guesses_that_fit
from ..support.display import Summary, Table, counted, printable
from ..support.errors import InputError
from .choices import Branch, Choice, as_in, branch_of, keeping, numbered_branch
from .circuits import plot_round
from .kets import symbol_of
from .networks import plot_messages
from .qubit_names import display_names
from .rounds import circuit_to_draw
from .steps import step_sentences
from .style import offscreen_axes, rendered
from .typeset import Ket, formulas, kets, spelled

MOST_PARTIES = 16
_BRANCHES_OFFERED, _BRANCHES_TRIED = 4, 12

Explorable = Compiled | StagedResult


def _sized(inches: float) -> ContextDecorator:
    """Pictures must suit their panels, whatever the user has set for a paper."""
    return rc_context({"figure.figsize": (inches, 3.4), "font.size": 10})


class _Transcript(Log):
    def __init__(self) -> None:
        super().__init__()
        self.contents: list[str] = []

    def __call__(self, number: int, link: Link, message: object) -> None:
        super().__call__(number, link, message)
        self.contents.append(spelled(message))


class Walkthrough:
    """`key` fixes the measured bits; without it they are those of the branch with this `number`.

    The gates after the last message are no round, as in `cost.rounds`. They are told at the end of the last one.
    """

    def __init__(self, compiled: CompiledProtocol, number: int, key: str | None = None) -> None:
        if not isinstance(compiled.compilation, Compilation):
            raise InputError("A bundle holds no party program, so its messages are unknown. Compile it afresh.")
        compiled = circuit_to_draw(compiled)
        assert isinstance(compiled.compilation, Compilation)
        self.compiled, self._compilation, self._ends = compiled, compiled.compilation, (0, *compiled.layout.round_ends)
        self._inputs, self._names = self._compilation.setup.inputs, display_names(self._compilation)
        self._measured_in = {(holding.end - 1, holding.qubit): holding.name for holding in compiled.layout.holdings}
        self._stops = {*self._ends, *self._around_w().values()}
        self._is_fixed = key is not None or self._compilation.recorded is not None
        self._pictures: dict[frozenset[tuple[Link, bool]], bytes] = {}
        try:
            branch = (
                numbered_branch(compiled, self._stops, number)
                if key is None
                else branch_of(compiled, self._stops, as_in(key))
            )
        except InputError:  # The state is too large, but a sample still gives the messages.
            branch = Branch({}, key or run(compiled, "sparse", seed=number).first_shot[0], {}, ())
            self._is_fixed = True
        self._enter(branch, f"Branch {number}")

    def _enter(self, branch: Branch, name: str) -> None:
        self._branch, self.name = branch, name
        self._bits, self._transcript = bits_from_keys([branch.key], self.compiled.num_clbits)[0], _Transcript()
        self._replay = self._compilation.replay(self._bits, None, log=self._transcript)
        self.rounds = self._replay.cost.rounds
        self.frames = max(1, self.rounds)  # A protocol without rounds has gates and outputs to show.

    def _along(self, branch: Branch, name: str) -> "Walkthrough":
        other = copy(self)
        other._enter(branch, name)
        return other

    def choices(self) -> dict[int, Choice]:
        """The measurements that could have given the other outcome, by position."""
        readings = {} if self._is_fixed else self._branch.readings
        return {position: reading for position, reading in readings.items() if len(reading.chances) > 1}

    def with_outcome(self, position: int, outcome: int) -> "Walkthrough":
        """The other measurements keep their outcomes where they can."""
        choose = keeping(self._branch.outcomes | {position: outcome})
        return self._along(branch_of(self.compiled, self._stops, choose), "Your outcomes")

    def with_others(self) -> list["Walkthrough"]:
        """This branch and a few more. Those that skip other gates come first."""
        numbers = {f"Branch {number}": number for number in range(_BRANCHES_TRIED if self.choices() else 0)}
        numbers.pop(self.name, None)
        drawn = {name: numbered_branch(self.compiled, self._stops, number) for name, number in numbers.items()}
        walks = [self]
        traits: list[Callable[[Branch], object]] = [
            lambda branch: [gate.position for gate in branch.skipped],
            lambda branch: branch.key,
        ]
        for trait in traits:
            for name, branch in drawn.items():
                if len(walks) < _BRANCHES_OFFERED and all(trait(branch) != trait(walk._branch) for walk in walks):
                    walks.append(self._along(branch, name))
        return walks

    def caption(self) -> str:
        """What tells this branch from others, as plain text."""
        if isinstance(self.compiled, Instance):
            outcome = self._replay.outputs[0]
            copies = "disagree" if outcome["inconsistent"] else "agree"
            return f"{self.name}: the copies {copies}, verdict {'true' if outcome['verdict'] else 'false'}"
        skipped = f"skips {counted(len(self._branch.skipped), 'gate')}, " * bool(self._branch.skipped)
        return f"{self.name}: {skipped}outputs {spelled(self._replay.outputs)}"

    def frame_of(self, position: int) -> int:
        return min(self.frames, bisect_right(self._ends, position))

    def measurement(self, position: int) -> str:
        party, name = self._source(position)
        number = bisect_right(self._ends, position)
        when = f"round {number}" if number <= self.rounds else "at the end"
        return printable(f"{when}: party {self.compiled.network.names[party]} measures {self._names[party, name]}")

    def story(self, number: int) -> str:
        names, steps = self.compiled.network.names, self._replay.steps
        is_last = number == self.frames
        starting = [label for start, label in steps if start == number or (is_last and start > number)]
        lines = step_sentences(self.compiled, starting or [label for start, label in steps if start < number][-1:])
        is_solitude = isinstance(self.compiled, Instance)
        if is_solitude and "5" in starting and self._replay.outputs[0]["inconsistent"]:
            lines.append("In this branch the copies disagreed, so W_h is skipped. Try another branch.")
        # Only our own sentences are typeset. A user's label or name stays as it was written.
        told = [(formulas if is_solitude else escape)(printable(line)) for line in lines]
        told += [escape(printable(line)) for line in (self._verdict() if is_solitude and is_last else [])]
        messages = [
            (f"{names[message.link.tail]} → {names[message.link.head]}", content, message.qubits, message.bits)
            for message, content in zip(self._transcript.messages, self._transcript.contents, strict=True)
            if message.round == number
        ]
        outputs = list(zip(names, map(spelled, self._replay.outputs), strict=True))
        tables = [
            Table(("message", "content", "qubits", "bits"), messages),
            Table(("party", "measures", "and reads"), self._measured(*self._span(number))),
            Table(("party", "at the end measures", "and reads"), self._measured(*self._closing()) if is_last else []),
            Table(("party", "output"), outputs if is_last else []),
        ]
        title = f"Round {number} of {self.rounds}" if self.rounds else "No rounds: nothing is sent"
        head = "<br>".join([f"<b>{title}</b>", *told])
        body = Summary("", [], [each for each in tables if each.rows]).html(most_rows=300)
        return f'<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.4">{head}{body}</div>'

    def state(self, number: int) -> str:
        stops = self._around_w() if (number, "5") in self._replay.steps else {}
        # A qubit that W_h is the first to touch belongs in the state before it too.
        with_w = max(stops.values(), default=0)
        if not stops and self.rounds:
            stops[f"State after round {number}"] = self._span(number)[1]
        if number == self.frames and (self._has_gates(*self._closing()) or not stops):
            stops["State at the end"] = self._ends[-1]
        return "".join(
            f'<div role="group" aria-label="{title}"><b>{formulas(title)}</b><br>'
            f"{self._kets(stop, max(stop, with_w))}</div>"
            for title, stop in stops.items()
        )

    @_sized(3.4)
    def network_picture(self, number: int) -> bytes:
        sent = {message.link: bool(message.qubits) for message in self._replay.messages if message.round == number}
        if (key := frozenset(sent.items())) not in self._pictures:
            inputs = self._inputs if isinstance(self.compiled, Instance) else None
            self._pictures[key] = rendered(
                plot_messages(self.compiled.network, inputs, sent, offscreen_axes()), dpi=110
            )
        return self._pictures[key]

    @_sized(10)
    def circuit_picture(self, number: int) -> bytes:
        """Empty for a round without gates."""
        if not self._has_gates(*self._span(number)):
            return b""
        return rendered(plot_round(self.compiled, number, ax=offscreen_axes()), dpi=90)

    @_sized(10)
    def closing_picture(self, number: int) -> bytes:
        """The gates after the last round. Empty in other rounds, or if there are none."""
        if number < self.frames or not self._has_gates(*self._closing()):
            return b""
        return rendered(plot_round(self.compiled, self.rounds + 1, ax=offscreen_axes()), dpi=90)

    def _span(self, number: int) -> tuple[int, int]:
        last = min(self.rounds, len(self._ends) - 1)
        return self._ends[min(number - 1, last)], self._ends[min(number, last)]

    def _closing(self) -> tuple[int, int]:
        return self._span(self.frames)[1], self._ends[-1]

    def _has_gates(self, start: int, end: int) -> bool:
        return any(instruction.qubits for instruction in self.compiled.circuit.data[start:end])

    def _source(self, position: int) -> tuple[int, str]:
        """The party and the register of a measurement."""
        circuit = self.compiled.circuit
        qubit = circuit.find_bit(circuit.data[position].qubits[0]).index
        return self.compiled.layout.qubit_owners[qubit], self._measured_in[position, qubit]

    def _measured(self, start: int, end: int) -> list[Sequence[object]]:
        circuit, read = self.compiled.circuit, defaultdict[tuple[int, str], str](str)
        for position, instruction in enumerate(circuit.data[start:end], start):
            if instruction.name == "measure":
                read[self._source(position)] += str(int(self._bits[circuit.find_bit(instruction.clbits[0]).index]))
        return [(self.compiled.network.names[own[0]], self._names[own], bits) for own, bits in read.items()]

    def _around_w(self) -> dict[str, int]:
        if not isinstance(self.compiled, Instance):
            return {}
        return {"State before W_h": self.compiled.end_of_step(4), "State after W_h": self.compiled.end_of_step(5)}

    def _kets(self, stop: int, held_at: int) -> str:
        if not self._branch.states:
            return "It cannot be shown in full."
        is_the_papers, registers = isinstance(self.compiled, Instance) and self.compiled.m is not None, []
        for register, qubits in self.compiled.layout.registers_at(held_at).items():
            party, _, name = register.removeprefix("p").partition("_")
            symbol = partial(symbol_of, name) if is_the_papers else str
            registers.append(
                Ket(self._names[int(party), name], self.compiled.network.names[int(party)], tuple(qubits), symbol)
            )
        return kets(self._branch.states[stop], registers)

    def _verdict(self) -> list[str]:
        assert isinstance(self.compiled, Instance)
        outcome = self._replay.outputs[0]
        step = own_step(3 if outcome["inconsistent"] else 4 if outcome["halted"] else 7, self.compiled.m is None)
        parties = zip(self.compiled.network.names, self._inputs, self._replay.outputs, strict=True)
        read = [f"{name} read {''.join(map(str, map(int, own['colour'])))}" for name, bit, own in parties if bit]
        verdict = f"Verdict: {'true' if outcome['verdict'] else 'false'} in this instance, decided at step {step}."
        return [f"Of the contenders, {', '.join(read)}."] * bool(read) + [verdict]


def explorable_of(route: Route, seed: int) -> Explorable:
    """The compiled program, or else one run with real values."""
    program = without_calls(route).program
    if isinstance(program, Compiled):
        return program
    return run_with_real_values(program, Automatic(), 1, seed)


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
