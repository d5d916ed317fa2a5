"""An ipywidgets explorer: step through an instance's rounds, and see messages, circuit and state."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..protocols.solitude import Guess
from ..solitude.guesses import guess_name
from ..solitude.program import VARIANTS, compile_guess, variant_named
from ..solitude.states import at_random, follow
from ..support.display import Summary, Table
from ..support.errors import InputError, QsvError, missing_extra
from .circuits import plot_round
from .networks import plot_messages
from .style import offscreen_axes, rendered

_MOST_PARTIES = 16
_STEP_NOTES = {
    "1": "contenders prepare a superposition",
    "2": "copies spread and are compared",
    "3": "all learn whether the copies agreed",
    "4": "the rest is measured away and the phase corrected",
    "5": "contenders apply W_h",
    "6": "contenders measure",
    "7": "all learn whether the outcomes were equal",
}


class _Walkthrough:
    """One random branch of one instance, round by round."""

    def __init__(self, network: Network, inputs: tuple[int, ...], variant: str, guess: Guess, seed: int) -> None:
        program = compile_guess(network, inputs, max(2, network.size), variant, True, guess)
        self.network, self.inputs, self.instance = network, inputs, program.instances[guess]
        ends = self.instance.layout.round_ends
        stops = {f"State after round {number}": end for number, end in enumerate(ends, 1)}
        stops |= {"State before W_h": self.instance.end_of_step(4), "State after W_h": self.instance.end_of_step(5)}
        states, clbits = follow(
            program, self.instance, dict(sorted(stops.items(), key=lambda stop: stop[1])), at_random(seed)
        )
        self.states = {state.title: state for state in states}
        self.replay = self.instance.replay(
            "".join(str(clbits[k]) for k in reversed(range(self.instance.circuit.num_clbits)))
        )

    def story(self, number: int) -> str:
        starting = [label for start, label in self.replay.steps if start == number]
        labels = starting or [label for start, label in self.replay.steps if start < number][-1:]
        lines = [f"Step {label}: {_STEP_NOTES[label]}." for label in labels]
        outcome = self.replay.outputs[0]
        if "5" in starting and outcome["inconsistent"]:
            lines.append("In this branch the copies disagreed, so W_h is skipped. Try another branch.")
        if number == self.replay.cost.rounds:
            step = 3 if outcome["inconsistent"] else 4 if outcome["halted"] else 7
            lines.append(f"Verdict: {'true' if outcome['verdict'] else 'false'}, decided at step {step}.")
        names = self.network.names
        rows = [
            (f"{names[m.link.tail]} → {names[m.link.head]}", m.qubits, m.bits)
            for m in self.replay.messages
            if m.round == number
        ]
        tables = [Table(("message", "qubits", "bits"), rows)] if rows else []
        return Summary(f"Round {number} of {self.replay.cost.rounds}", lines, tables).html()

    def state(self, number: int) -> str:
        titles = ["State before W_h", "State after W_h"] if (number, "5") in self.replay.steps else []
        summaries = (self.states[title].summary() for title in titles or [f"State after round {number}"])
        return "".join(
            Summary(each.title, each.lines if each.tables else ["No qubits are left."], each.tables).html()
            for each in summaries
        )


class Explorer:
    """The controls are `network`, `contenders`, `variant`, `guess`, `branch` and `round`."""

    def __init__(self, network: NetworkLike, inputs: Inputs | None, variant: str) -> None:
        try:
            import ipywidgets as widgets
        except ImportError:
            raise missing_extra("The explorer", "notebook") from None
        self._network = load_network(network)
        self._first = {network if isinstance(network, str) else "your network": self._network}
        self._busy = False
        self._walkthrough: _Walkthrough | None = None
        families = ["ring:2", "ring:3", "ring:4", "biring:4", "line:3", "star:4", "complete:3"]
        self.network = widgets.Combobox(
            next(iter(self._first)), options=families, description="Network", continuous_update=False
        )
        self.contenders = widgets.SelectMultiple(description="Contenders", rows=4)
        self.variant = widgets.Dropdown(
            options=list(VARIANTS), value=variant_named(variant).name, description="Variant"
        )
        self.guess = widgets.Dropdown(description="Guess")
        self.branch = widgets.BoundedIntText(
            0, min=0, max=10**6, description="Branch", tooltip="Seeds the measurements"
        )
        self.round = widgets.IntSlider(1, min=1, max=1, description="Round", continuous_update=False)
        back, forward = (widgets.Button(description=text, layout={"width": "80px"}) for text in ("Back", "Next"))
        self.problem, self.story, self.state = widgets.HTML(), widgets.HTML(), widgets.HTML()
        fitted = {"max_width": "100%", "object_fit": "contain", "align_self": "flex-start"}
        self.messages, self.circuit = (widgets.Image(format="png", layout=fitted) for _ in range(2))
        wrapped = {"flex_flow": "row wrap", "grid_gap": "0 24px"}
        self._panels = widgets.VBox(
            [widgets.HBox([self.messages, self.story, self.state], layout=wrapped), self.circuit]
        )
        choices = [widgets.VBox([self.network, self.variant, self.guess]), widgets.VBox([self.contenders, self.branch])]
        self.widget = widgets.VBox(
            [widgets.HBox(choices), widgets.HBox([self.round, back, forward]), self.problem, self._panels]
        )

        with self._updating():
            self._load_network(inputs)
        self._on(self.network, lambda: self._load_network(None))
        for control in (self.contenders, self.variant):
            self._on(control, self._list_guesses)
        for control in (self.guess, self.branch):
            self._on(control, self._follow)
        self._on(self.round, self._show)
        back.on_click(lambda _: setattr(self.round, "value", self.round.value - 1))
        forward.on_click(lambda _: setattr(self.round, "value", self.round.value + 1))

    def _on(self, control: Any, update: Callable[[], None]) -> None:
        def changed(_: Any) -> None:
            if not self._busy:  # One change sets other controls, which must not start it over.
                with self._updating():
                    update()

        control.observe(changed, "value")

    @contextmanager
    def _updating(self) -> Iterator[None]:
        self._busy = True
        try:
            yield
            self.problem.value, self._panels.layout.display = "", None
        except QsvError as error:
            self._walkthrough = None
            self.problem.value, self._panels.layout.display = f"<b>{escape(str(error))}</b>", "none"
        finally:
            self._busy = False

    def _load_network(self, inputs: Inputs | None) -> None:
        network = self._first.get(self.network.value) or load_network(self.network.value)
        if network.size > _MOST_PARTIES:
            raise InputError(f"The explorer shows up to {_MOST_PARTIES} parties. Choose a smaller network.")
        bits = input_bits(network, dict.fromkeys(network.names[:2], 1) if inputs is None else inputs)
        self._network, self.contenders.options = network, network.names
        self.contenders.value = [name for name, bit in zip(network.names, bits, strict=True) if bit]
        self._list_guesses()

    def _list_guesses(self) -> None:
        variant, size, weight = variant_named(self.variant.value), self._network.size, len(self.contenders.value)
        guesses = list(variant.for_bound(max(2, size)))
        self.guess.options = [(guess_name(guess), guess) for guess in guesses]
        self.guess.value = next((guess for guess in guesses if guess in ((weight, size), (weight, None))), guesses[0])
        self._follow()

    def _follow(self) -> None:
        inputs = input_bits(self._network, dict.fromkeys(self.contenders.value, 1))
        self._walkthrough = _Walkthrough(self._network, inputs, self.variant.value, self.guess.value, self.branch.value)
        self.round.max = self._walkthrough.replay.cost.rounds
        self._show()

    def _show(self) -> None:
        walk, number = self._walkthrough, self.round.value
        if walk is None:
            raise InputError("There is nothing to step through. Choose another network or variant.")
        sent = {message.link: bool(message.qubits) for message in walk.replay.messages if message.round == number}
        self.messages.value = rendered(plot_messages(walk.network, walk.inputs, sent, offscreen_axes()), dpi=80)
        self.circuit.value = rendered(plot_round(walk.instance, number, ax=offscreen_axes()), dpi=90)
        self.story.value, self.state.value = walk.story(number), walk.state(number)

    def __repr__(self) -> str:
        return "<Explorer: run this cell in JupyterLab to use it>"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.widget._repr_mimebundle_(**options) | {"text/plain": repr(self)}


def explore(network: NetworkLike = "ring:3", inputs: Inputs | None = None, variant: str = "paper") -> Explorer:
    """An interactive walk through one instance, for Jupyter. By default the first two parties contend."""
    return Explorer(network, inputs, variant)
