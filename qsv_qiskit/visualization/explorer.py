"""The explorer's widgets: choose a circuit and a branch, and step through the rounds.

A *branch* is one combination of measurement outcomes, and a `Walkthrough` holds all that happens in it. The controls
form a chain, in which a change redoes all that follows it:

    network → contenders, variant → circuit, branch → measurement, outcome → round → the panels
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from html import escape
from types import ModuleType
from typing import TYPE_CHECKING, ParamSpec

from ..adaptive.result import StagedResult
from ..adaptive.route import Needs, Route, route_of
from ..compiler.compile import Protocol
from ..compiler.compiled import Compiled
from ..network.inputs import Inputs, input_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..party.actor import with_short_tracebacks
from ..party.faults import Faults, allows_low_bound, checked_pattern, disturbs_messages
from ..party.preshared import SharedState, StateLike, with_input_state
from ..results.runs import RunResult
from ..solitude.program import compile_instance, variant_named
from ..solitude.variants import VARIANTS, guess_name
from ..support.display import as_html
from ..support.errors import InputError, QsvError
from ..support.installing import missing_extra
from ..support.limits import checked_bound
from ..support.storage import PathLike
from ..verification.report import Failure
from .frame_pictures import MapFormat, circuit_picture, closing_picture, network_picture, shown_size
from .lessons.lookup import lesson_of
from .narration import (
    PORTS_LEGEND,
    measurement_caption,
    states_of_frame,
    story_of_frame,
    warning_on,
    without_formulas,
)
from .page import write_page
from .walkthrough import Explorable, Walkthrough, check_explorable_size, explorable_of, walkthroughs

if TYPE_CHECKING:
    from ipywidgets import Widget

Arguments = ParamSpec("Arguments")

_NETWORK_COMES_FIRST = "The network comes first. Write explore(network, inputs, protocol=your_function)."
_SUGGESTED_NETWORKS = ["ring:2", "ring:3", "ring:4", "biring:4", "line:3", "star:4", "complete:3"]

_MAP = MapFormat(width=520, height=360, font_points=10)
# No panel has a height of its own, so none can hide a row.
_MAP_LAYOUT = {"width": f"{_MAP.width}px", "max_width": "100%", "flex": "none"}
_STORY_LAYOUT = {"flex": "1 1 320px", "min_width": "0"}
_CIRCUIT_LAYOUT = {"max_width": "none", "align_self": "flex-start", "flex": "none"}
_ROW_LAYOUT = {"flex_flow": "row wrap", "grid_gap": "0 24px"}


def _import_ipywidgets() -> ModuleType:
    try:
        import ipywidgets
    except ImportError:
        raise missing_extra("The explorer", "notebook") from None
    return ipywidgets


class Explorer:
    """A Jupyter widget that steps through the rounds of a circuit.

    The controls are `guess`, which chooses the circuit, `branch` and `round`. `measurement` lists what is left to
    chance in the branch, and `outcome` sets its result. That of solitude verification also has `network`, `contenders`
    and `variant`. The panels are `messages`, which is the map, `story`, `state` and `circuit`.
    """

    def __init__(self, *controls: "Widget") -> None:
        """Make the widgets, with a subclass's `controls` first. The panels stay empty until it loads a walkthrough."""
        widgets = _import_ipywidgets()
        self._is_updating = False
        self._walkthrough: Walkthrough | None = None
        self._last_error = ""
        control_rows = self._make_controls(widgets, controls)
        self.problem = widgets.HTML()
        """Shows an error in place of the panels."""
        self._panels = self._make_panels(widgets)
        self.widget = widgets.VBox([*control_rows, self.problem, self._panels])
        """The box that holds all controls and panels."""
        self._on_change(self.guess, self._load_walkthrough)
        self._on_change(self.branch, self._load_walkthrough)
        self._on_change(self.round, self._show_round)
        self._on_change(self.measurement, self._go_to_measurement)
        self._on_change(self.outcome, self._set_outcome)

    def save(self, path: PathLike) -> None:
        """Write the chosen circuit, in this branch and a few others, as one web page that plays on its own."""
        write_page(self._current_walkthrough(), [], path)

    def _make_controls(self, widgets: ModuleType, extra_controls: tuple["Widget", ...]) -> list["Widget"]:
        """Make the controls, and give the rows in which they stand."""
        self.guess = widgets.Dropdown(description="Circuit")
        self.branch = widgets.BoundedIntText(
            0, min=0, max=10**6, description="Branch", tooltip="0 skips few gates; other numbers seed the measurements"
        )
        self.measurement = widgets.Dropdown(
            description="Measurement", layout={"width": "400px"}, style={"description_width": "initial"}
        )
        self.outcome = widgets.Dropdown(description="Outcome")
        self.round = widgets.IntSlider(1, min=1, max=1, description="Round", continuous_update=False)
        back = widgets.Button(description="Back", layout={"width": "80px"})
        back.on_click(lambda _: self._move_round(-1))
        forward = widgets.Button(description="Next", layout={"width": "80px"})
        forward.on_click(lambda _: self._move_round(1))
        self._skip = widgets.Button(description="Skip silent rounds")
        self._skip.on_click(lambda _: self._skip_silence())
        return [
            widgets.HBox([*extra_controls, widgets.VBox([self.guess, self.branch])], layout={"flex_flow": "row wrap"}),
            widgets.HBox([self.measurement, self.outcome]),
            widgets.HBox([self.round, back, forward, self._skip]),
        ]

    def _make_panels(self, widgets: ModuleType) -> "Widget":
        """Make the panels that show a round, and give the box that holds them."""
        self._question = widgets.HTML()
        self.messages = widgets.Image(format="png", layout={"width": "100%"})
        legend = widgets.HTML(without_formulas(f"<small>{PORTS_LEGEND}</small>"))
        self.story = widgets.HTML(layout=_STORY_LAYOUT)
        self.state = widgets.HTML()
        self.circuit = widgets.Image(format="png", layout=_CIRCUIT_LAYOUT)
        self._closing_circuit = widgets.Image(format="png", layout=_CIRCUIT_LAYOUT)
        network = widgets.VBox([self.messages, legend], layout=_MAP_LAYOUT)
        upper_row = widgets.HBox([network, self.story], layout=_ROW_LAYOUT)
        gates_row = widgets.HBox([self.circuit, self._closing_circuit], layout=_ROW_LAYOUT)
        return widgets.VBox([self._question, upper_row, self.state, gates_row])

    def _make_walkthrough(self) -> Walkthrough:
        """Make the walkthrough that the controls ask for."""
        raise NotImplementedError

    def _current_walkthrough(self) -> Walkthrough:
        """The walkthrough that is shown. If there is none, raise the error that prevented it."""
        if self._walkthrough is None:
            raise InputError(self._last_error or "There is nothing to step through. Choose another network or variant.")
        return self._walkthrough

    def _on_change(self, control: "Widget", update: Callable[[], None]) -> None:
        """Call `update` whenever the user changes the control's value."""

        def changed(_: object) -> None:
            if not self._is_updating:  # One change sets other controls, which must not start it over.
                with self._updating():
                    update()

        control.observe(changed, "value")

    @contextmanager
    def _updating(self) -> Iterator[None]:
        """Let controls be set without effect. One of our errors is not raised, but shown in place of the panels."""
        self._is_updating = True
        try:
            yield
            self.problem.value = ""
            self._panels.layout.display = None
        except QsvError as error:
            self._last_error = str(error)
            self._walkthrough = None
            self.problem.value = f"<b>{escape(str(error))}</b>"
            self._panels.layout.display = "none"
            self._skip.disabled = True
        finally:
            self._is_updating = False

    def _move_round(self, rounds: int) -> None:
        self.round.value += rounds

    def _skip_silence(self) -> None:
        self.round.value = self._current_walkthrough().end_of_silence(self.round.value) or self.round.value

    def _load_walkthrough(self) -> None:
        """Show the circuit and the branch that the controls ask for."""
        self._walkthrough = self._make_walkthrough()
        self.round.max = self._walkthrough.frames
        self._list_measurements(selected=None)
        self._show_round()

    def _list_measurements(self, selected: int | None) -> None:
        """Offer the measurements that are left to chance. Select that at the position `selected`, or else the first."""
        walk = self._current_walkthrough()
        positions = list(walk.open_choices())
        self.measurement.options = [
            (f"{number}. {measurement_caption(walk, position)}", position)
            for number, position in enumerate(positions, 1)
        ]
        if selected is None and positions:
            selected = positions[0]
        self.measurement.value = selected
        self.measurement.disabled = not positions
        self.outcome.disabled = not positions
        self._list_outcomes()

    def _list_outcomes(self) -> None:
        """Offer the possible outcomes of the selected measurement, and select the one that it has in this branch."""
        choice = self._current_walkthrough().open_choices().get(self.measurement.value)
        if choice is None:
            self.outcome.options = []
            self.outcome.value = None
            return
        self.outcome.options = [(f"{bit} (chance {chance:.3g})", bit) for bit, chance in sorted(choice.chances.items())]
        self.outcome.value = choice.outcome

    def _go_to_measurement(self) -> None:
        """Show the round of the selected measurement."""
        position = self.measurement.value
        if position is None:
            return
        self._list_outcomes()
        self.round.value = self._current_walkthrough().frame_of(position)
        self._show_round()

    def _set_outcome(self) -> None:
        """Change to the branch in which the selected measurement has the selected outcome."""
        position = self.measurement.value
        if position is None or self.outcome.value is None:
            return
        self._walkthrough = self._current_walkthrough().with_outcome(position, self.outcome.value)
        self._list_measurements(selected=position)
        self._show_round()

    def _show_round(self) -> None:
        """Fill the panels with the round that the slider is at."""
        walk = self._current_walkthrough()
        frame = self.round.value
        lesson = lesson_of(walk)
        question = as_html(f"{lesson.question} {walk.whole_run} {warning_on(walk)}")
        self._question.value = without_formulas(f"<b>{as_html(lesson.title)}.</b> {question}")
        self._skip.disabled = walk.end_of_silence(frame) is None
        self.messages.value = network_picture(walk, frame, _MAP)
        self.circuit.value = circuit_picture(walk, frame)
        self._closing_circuit.value = closing_picture(walk, frame)
        for image in (self.circuit, self._closing_circuit):
            image.layout.display = None if image.value else "none"
            width, _ = shown_size(bytes(image.value))
            image.layout.width = f"{width}px"
        self.story.value = story_of_frame(walk, frame)
        self.state.value = states_of_frame(walk, frame)

    def __repr__(self) -> str:
        return "<Explorer: run this cell in JupyterLab to use it>"

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        return self.widget._repr_mimebundle_(**options) | {"text/plain": repr(self)}


class _ProtocolExplorer(Explorer):
    """The explorer of a given program or run. `explorable_of_seed` gives that for each number of a branch."""

    def __init__(self, explorable_of_seed: Callable[[int], Explorable]) -> None:
        super().__init__()
        self._explorable_of_seed = explorable_of_seed
        with self._updating():
            self._load_walkthrough()

    def _make_walkthrough(self) -> Walkthrough:
        # Another branch of a program that reads may have other stages, so the circuits are listed anew.
        seed = self.branch.value
        makers = walkthroughs(self._explorable_of_seed(seed), seed)
        selected_name = self.guess.value
        self.guess.options = list(makers)
        self.guess.value = selected_name if selected_name in makers else next(iter(makers))
        return makers[self.guess.value]()


class _SolitudeExplorer(Explorer):
    """The explorer of solitude verification. It also has the controls `network`, `contenders` and `variant`."""

    def __init__(
        self, network: NetworkLike, inputs: Inputs | None, variant: str, bound: int | None, low_bound: bool
    ) -> None:
        """Make the further controls, set to these arguments of `explore`, and show the instance of the true guess."""
        widgets = _import_ipywidgets()
        self._network = load_network(network)
        self._bound = bound
        self._bound_may_be_low = low_bound
        # The first network may be an object, which cannot be loaded again from the text in the control.
        self._first_name = network if isinstance(network, str) else "your network"
        self._first_network = self._network
        self.network = widgets.Combobox(
            self._first_name, options=_SUGGESTED_NETWORKS, description="Network", continuous_update=False
        )
        self.contenders = widgets.SelectMultiple(description="Contenders", rows=3)
        self.variant = widgets.Dropdown(
            options=list(VARIANTS), value=variant_named(variant).name, description="Variant"
        )
        super().__init__(widgets.VBox([self.network, self.variant]), self.contenders)
        self.guess.description = "Guess"
        with self._updating():
            self._load_network(inputs)
        self._on_change(self.network, lambda: self._load_network(None))
        self._on_change(self.contenders, self._list_guesses)
        self._on_change(self.variant, self._list_guesses)

    def _load_network(self, inputs: Inputs | None) -> None:
        """Change to the network that its control names. Without `inputs`, the first two parties contend."""
        name = self.network.value
        network = self._first_network if name == self._first_name else load_network(name)
        check_explorable_size(network)
        if inputs is None:
            inputs = _default_contenders(network)
        bits = input_bits(network, inputs)
        self._network = network
        self.contenders.options = network.names
        self.contenders.value = [party for party, bit in zip(network.names, bits, strict=True) if bit]
        self._list_guesses()

    def _known_bound(self) -> int:
        """The bound N that the parties know. It is at least 2, so that there is an instance to show."""
        return max(2, checked_bound(self._bound, self._network.size, self._bound_may_be_low))

    def _list_guesses(self) -> None:
        """Offer the variant's guesses (h, m), and show the true one, or the first if that is not among them."""
        variant = variant_named(self.variant.value)
        guesses = list(variant.for_bound(self._known_bound()))
        self.guess.options = [(guess_name(guess), guess) for guess in guesses]
        contender_count = len(self.contenders.value)
        true_guesses = [(h, m) for h, m in guesses if h == contender_count and m in (self._network.size, None)]
        self.guess.value = true_guesses[0] if true_guesses else guesses[0]
        self._load_walkthrough()

    def _make_walkthrough(self) -> Walkthrough:
        inputs = input_bits(self._network, dict.fromkeys(self.contenders.value, 1))
        reuse_qubits = True
        instance = compile_instance(
            self._network, inputs, self._known_bound(), self.variant.value, reuse_qubits, self.guess.value
        )
        return Walkthrough(instance, self.branch.value, has_siblings=True)


def _with_hint_on_the_order(function: Callable[Arguments, Explorer]) -> Callable[Arguments, Explorer]:
    """Explain a call such as explore(function, network=...), which `run` takes, and which Python would only refuse."""

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Explorer:
        if args and "network" in kwargs:
            raise InputError(_NETWORK_COMES_FIRST)
        return function(*args, **kwargs)

    return call


@with_short_tracebacks
@_with_hint_on_the_order
def explore(
    network: NetworkLike | Explorable = "ring:3",
    inputs: Inputs | None = None,
    variant: str = "paper",
    *,
    protocol: Protocol | None = None,
    bound: int | None = None,
    preshared: StateLike | None = None,
    input_qubits: SharedState | None = None,
    faults: Faults | None = None,
) -> Explorer:
    """Step through a protocol in Jupyter: its messages, gates, states, measured outcomes and outputs.

    Args:
        network: A network of up to 16 parties. Or a compiled program, or a result of `run_stages` or an election.
        inputs: The parties' inputs. In solitude verification, the first two contend by default.
        variant: Of solitude verification: "paper" or "lean".
        protocol: A party program to explore in place of solitude verification.
        bound: The bound N that the parties know. The default is n.
        preshared: With `input_qubits`, as for `compile_protocol`.
        faults: One pattern from `faults`. Its crashes and lost messages are marked, as are those of a result.

    Returns:
        The widget. Its `save(path)` writes a web page that plays back without Python.

    Raises:
        InputError: Without the `notebook` extra, or if the network cannot be read.

    Example:
        >>> explorer = qsv.explore("ring:3", "110", protocol=qsv.coin_flip)
        >>> explorer.round.value = 2
    """
    pattern = checked_pattern(faults)
    if isinstance(network, Compiled | StagedResult):
        if any(argument is not None for argument in (inputs, protocol, bound, preshared, input_qubits)):
            raise InputError("A compiled program or a result fixes its inputs, bound and protocol. Leave them out.")
        if pattern is None:
            return _ProtocolExplorer(lambda _: network)
        if isinstance(network, StagedResult):
            raise InputError("A result has the faults of its run. Leave them out here, and give them to run_stages.")
        return _explorer_of(route_of(network, None, None, None, None, Needs(), pattern))
    if isinstance(network, RunResult):
        raise InputError("This result holds no circuits. Explore the compiled program, or a result of run_stages.")
    if callable(network):
        raise InputError(_NETWORK_COMES_FIRST)
    if isinstance(network, Failure):
        raise InputError("Run the failure again with run_stages(..., force=failure.branch), and explore that result.")
    if protocol is None:
        if preshared is not None or input_qubits is not None:
            raise InputError("Solitude verification shares no state in advance. Use preshared= with protocol=.")
        if not disturbs_messages(pattern):
            return _SolitudeExplorer(network, inputs, variant, bound, allows_low_bound(pattern))
        # The pattern names the parties of this one network, so there are no controls to change that.
        loaded = load_network(network)
        bits = input_bits(loaded, _default_contenders(loaded) if inputs is None else inputs)
        return _explorer_of(route_of(variant_named(variant), loaded, bits, bound, None, Needs(), pattern))
    initial = with_input_state(preshared, input_qubits)
    return _explorer_of(route_of(protocol, network, inputs, bound, initial, Needs(), pattern))


def _explorer_of(route: Route) -> Explorer:
    return _ProtocolExplorer(lambda seed: explorable_of(route, seed))


def _default_contenders(network: Network) -> Inputs:
    return dict.fromkeys(network.names[:2], 1)
