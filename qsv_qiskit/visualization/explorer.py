"""The explorer's widgets: choose a circuit and a branch, and step through the rounds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from types import ModuleType
from typing import TYPE_CHECKING

from ..adaptive.result import StagedResult
from ..adaptive.route import Needs, route_of
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, load_network
from ..party.actor import with_short_tracebacks
from ..party.preshared import StateLike
from ..results.runs import RunResult
from ..solitude.program import compile_instance, variant_named
from ..solitude.variants import VARIANTS, guess_name
from ..support.errors import InputError, QsvError, missing_extra
from ..support.limits import checked_bound
from ..support.storage import PathLike
from .page import write_page
from .walkthrough import MOST_PARTIES, Explorable, Walkthrough, explorable_of, walkthroughs

if TYPE_CHECKING:
    from ipywidgets import Widget

_PANEL_HEIGHT = "380px"


def _widgets() -> ModuleType:
    try:
        import ipywidgets
    except ImportError:
        raise missing_extra("The explorer", "notebook") from None
    return ipywidgets


class Explorer:
    """The controls are `guess`, which chooses the circuit, `branch` and `round`.

    `measurement` lists what is left to chance in the branch, and `outcome` sets its result.
    """

    def __init__(self, *controls: "Widget") -> None:
        widgets = _widgets()
        self._busy = False
        self._walkthrough: Walkthrough | None = None
        self._fault = ""
        self.guess = widgets.Dropdown(description="Circuit")
        self.branch = widgets.BoundedIntText(
            0, min=0, max=10**6, description="Branch", tooltip="0 skips few gates; other numbers seed the measurements"
        )
        self.measurement = widgets.Dropdown(
            description="Measurement", layout={"width": "400px"}, style={"description_width": "initial"}
        )
        self.outcome = widgets.Dropdown(description="Outcome")
        self.round = widgets.IntSlider(1, min=1, max=1, description="Round", continuous_update=False)
        back, forward = (widgets.Button(description=text, layout={"width": "80px"}) for text in ("Back", "Next"))
        self.problem, self.story, self.state = widgets.HTML(), widgets.HTML(), widgets.HTML()
        fitted = {"max_width": "100%", "object_fit": "contain", "align_self": "flex-start", "flex": "none"}
        self.circuit, self._closing = (widgets.Image(format="png", layout=fitted) for _ in range(2))
        boxed = {"width": "280px", "height": _PANEL_HEIGHT, "object_fit": "contain", "object_position": "top"}
        self.messages = widgets.Image(format="png", layout=boxed)
        # Every panel has a fixed size and scrolls, so that nothing moves from round to round.
        for text in (self.story, self.state):
            text.layout = {"flex": "1 1 300px", "min_width": "0", "height": _PANEL_HEIGHT, "overflow": "auto"}
        wrapped = {"flex_flow": "row wrap", "grid_gap": "0 24px"}
        gates = widgets.HBox(
            [self.circuit, self._closing], layout=wrapped | {"height": _PANEL_HEIGHT, "overflow": "auto"}
        )
        self._panels = widgets.VBox([widgets.HBox([self.messages, self.story, self.state], layout=wrapped), gates])
        choices = widgets.HBox([*controls, widgets.VBox([self.guess, self.branch])], layout={"flex_flow": "row wrap"})
        rows = widgets.HBox([self.measurement, self.outcome]), widgets.HBox([self.round, back, forward])
        self.widget = widgets.VBox([choices, *rows, self.problem, self._panels])
        for control in (self.guess, self.branch):
            self._on(control, self._follow)
        self._on(self.round, self._show)
        self._on(self.measurement, self._go_to_measurement)
        self._on(self.outcome, self._set_outcome)
        back.on_click(lambda _: setattr(self.round, "value", self.round.value - 1))
        forward.on_click(lambda _: setattr(self.round, "value", self.round.value + 1))

    def save(self, path: PathLike) -> None:
        """Write the chosen circuit, in this branch and a few others, as one web page that plays on its own."""
        write_page(self._current(), [], path)

    def _chosen(self) -> Walkthrough:
        raise NotImplementedError

    def _current(self) -> Walkthrough:
        if self._walkthrough is None:
            raise InputError(self._fault or "There is nothing to step through. Choose another network or variant.")
        return self._walkthrough

    def _on(self, control: "Widget", update: Callable[[], None]) -> None:
        def changed(_: object) -> None:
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
            self._fault = str(error)
            self._walkthrough = None
            self.problem.value, self._panels.layout.display = f"<b>{escape(str(error))}</b>", "none"
        finally:
            self._busy = False

    def _follow(self) -> None:
        self._walkthrough = self._chosen()
        self.round.max = self._walkthrough.frames
        self._list_measurements(None)

    def _list_measurements(self, chosen: int | None) -> None:
        walk = self._current()
        options = [(f"{place}. {walk.measurement(at)}", at) for place, at in enumerate(walk.choices(), 1)]
        self.measurement.options = options
        self.measurement.value = next(iter(walk.choices()), None) if chosen is None else chosen
        self.measurement.disabled = self.outcome.disabled = not options
        self._list_outcomes()
        self._show()

    def _list_outcomes(self) -> None:
        outcome, chances = self._current().choices().get(self.measurement.value, (None, {}))
        self.outcome.options = [(f"{bit} (chance {chance:.3g})", bit) for bit, chance in sorted(chances.items())]
        self.outcome.value = outcome

    def _go_to_measurement(self) -> None:
        if self.measurement.value is None:
            return
        self._list_outcomes()
        self.round.value = self._current().frame_of(self.measurement.value)
        self._show()

    def _set_outcome(self) -> None:
        if None in (self.measurement.value, self.outcome.value):
            return
        self._walkthrough = self._current().with_outcome(self.measurement.value, self.outcome.value)
        self._list_measurements(self.measurement.value)

    def _show(self) -> None:
        walk, number = self._current(), self.round.value
        self.messages.value = walk.network_picture(number)
        self.circuit.value, self._closing.value = walk.circuit_picture(number), walk.closing_picture(number)
        for picture in (self.circuit, self._closing):
            picture.layout.display = None if picture.value else "none"
        self.story.value, self.state.value = walk.story(number), walk.state(number)

    def __repr__(self) -> str:
        return "<Explorer: run this cell in JupyterLab to use it>"

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        return self.widget._repr_mimebundle_(**options) | {"text/plain": repr(self)}


class _OfProtocol(Explorer):
    def __init__(self, of_seed: Callable[[int], Explorable]) -> None:
        super().__init__()
        self._of_seed = of_seed
        with self._updating():
            self._follow()

    def _chosen(self) -> Walkthrough:
        # Another branch of a program that reads may have other stages.
        found, name = walkthroughs(self._of_seed(self.branch.value), self.branch.value), self.guess.value
        self.guess.options = list(found)
        self.guess.value = name if name in found else next(iter(found))
        return found[self.guess.value]()


class _OfSolitude(Explorer):
    """It also has the controls `network`, `contenders` and `variant`."""

    def __init__(self, network: NetworkLike, inputs: Inputs | None, variant: str, bound: int | None) -> None:
        widgets = _widgets()
        self._network, self._bound = load_network(network), bound
        self._first = {network if isinstance(network, str) else "your network": self._network}
        families = ["ring:2", "ring:3", "ring:4", "biring:4", "line:3", "star:4", "complete:3"]
        self.network = widgets.Combobox(
            next(iter(self._first)), options=families, description="Network", continuous_update=False
        )
        self.contenders = widgets.SelectMultiple(description="Contenders", rows=3)
        self.variant = widgets.Dropdown(
            options=list(VARIANTS), value=variant_named(variant).name, description="Variant"
        )
        super().__init__(widgets.VBox([self.network, self.variant]), self.contenders)
        self.guess.description = "Guess"
        with self._updating():
            self._load_network(inputs)
        self._on(self.network, lambda: self._load_network(None))
        for control in (self.contenders, self.variant):
            self._on(control, self._list_guesses)

    def _load_network(self, inputs: Inputs | None) -> None:
        network = self._first.get(self.network.value) or load_network(self.network.value)
        if network.size > MOST_PARTIES:
            raise InputError(f"The explorer shows up to {MOST_PARTIES} parties. Choose a smaller network.")
        bits = input_bits(network, dict.fromkeys(network.names[:2], 1) if inputs is None else inputs)
        self._network, self.contenders.options = network, network.names
        self.contenders.value = [name for name, bit in zip(network.names, bits, strict=True) if bit]
        self._list_guesses()

    def _known_bound(self) -> int:
        return max(2, checked_bound(self._bound, self._network.size))

    def _list_guesses(self) -> None:
        variant, size, weight = variant_named(self.variant.value), self._network.size, len(self.contenders.value)
        guesses = list(variant.for_bound(self._known_bound()))
        self.guess.options = [(guess_name(guess), guess) for guess in guesses]
        self.guess.value = next((guess for guess in guesses if guess in ((weight, size), (weight, None))), guesses[0])
        self._follow()

    def _chosen(self) -> Walkthrough:
        inputs, guess = input_bits(self._network, dict.fromkeys(self.contenders.value, 1)), self.guess.value
        instance = compile_instance(self._network, inputs, self._known_bound(), self.variant.value, True, guess)
        return Walkthrough(instance, self.branch.value)


@with_short_tracebacks
def explore(
    network: NetworkLike | Explorable = "ring:3",
    inputs: Inputs | None = None,
    variant: str = "paper",
    *,
    protocol: Protocol | None = None,
    bound: int | None = None,
    preshared: StateLike | None = None,
) -> Explorer:
    """Step through a protocol in Jupyter: its messages, gates, states, measured outcomes and outputs.

    Args:
        network: A network of up to 16 parties. Or a compiled program, or a result of `run_stages` or an election.
        inputs: The parties' inputs. In solitude verification, the first two contend by default.
        variant: Of solitude verification: "paper" or "lean".
        protocol: A party program to explore in place of solitude verification.
        bound: The bound N that the parties know. The default is n.
        preshared: As for `compile_protocol`.

    Returns:
        The widget. Its `save(path)` writes a web page that plays back without Python.

    Raises:
        InputError: Without the `notebook` extra, or if the network cannot be read.

    Example:
        >>> explorer = qsv.explore("ring:3", "110", protocol=qsv.coin_flip)
        >>> explorer.round.value = 2
    """
    if isinstance(network, Compiled | StagedResult):
        if any(each is not None for each in (inputs, protocol, bound, preshared)):
            raise InputError("A compiled program or a result fixes its inputs, bound and protocol. Leave them out.")
        return _OfProtocol(lambda _: network)
    if isinstance(network, RunResult):
        raise InputError("This result holds no circuits. Explore the compiled program, or a result of run_stages.")
    if callable(network):
        raise InputError("The network comes first. Write explore(network, inputs, protocol=your_function).")
    if protocol is None:
        if preshared is not None:
            raise InputError("Solitude verification shares no state in advance. Use preshared= with protocol=.")
        return _OfSolitude(network, inputs, variant, bound)
    route = route_of(protocol, network, inputs, bound, preshared, Needs())
    return _OfProtocol(lambda seed: explorable_of(route, seed))
