"""One branch of one circuit, round by round. The explorer's widget and its web page both show this.

A *branch* is one combination of measurement outcomes. The circuit is simulated along it, which gives the quantum state
after each round. The party programs are then *replayed* with those outcomes, which gives the messages and the outputs.

A walkthrough is shown in *frames*, one for each round. The gates after the last message are no round, as in
`cost.rounds`, so the last frame shows them too. A *position* is the index of an instruction in the circuit.
"""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from copy import copy
from functools import partial

from ..adaptive.result import StagedResult
from ..adaptive.route import Route, without_calls
from ..adaptive.run_stages import run_with_real_values
from ..api.run import run
from ..backends.automatic import Automatic
from ..compiler.compilation import Compilation
from ..compiler.compiled import Compiled, CompiledProtocol
from ..network.model import Network
from ..network.wiring import Link
from ..party.traffic import Log
from ..results.decoder import Outputs, bits_from_keys
from ..solitude.program import Instance, Program
from ..solitude.variants import guess_name, guesses_that_fit
from ..support.errors import InputError
from .choices import Branch, Choice, choose_from_key, choose_preferring, follow_branch, numbered_branch
from .fault_marks import fault_marks
from .qubit_names import RegisterKey, display_names
from .rounds import circuit_to_draw
from .value_text import value_as_text

_MAX_PARTIES = 16
_BRANCHES_OFFERED = 4
_BRANCHES_TRIED = 12

Explorable = Compiled | StagedResult

_CircuitsByName = dict[str, tuple[CompiledProtocol, str | None]]
"""Each circuit with its measured bits, or with None if any branch may be chosen."""


class Transcript(Log):
    """A log of the messages that also keeps the content of each, as text."""

    def __init__(self) -> None:
        super().__init__()
        self.contents: list[str] = []

    def __call__(self, number: int, link: Link, message: object) -> None:
        super().__call__(number, link, message)
        self.contents.append(value_as_text(message))


class Walkthrough:
    """All that happens in one branch of a circuit: its states, measured bits, messages and outputs.

    `key` fixes the measured bits. Without it they are those of `numbered_branch` with this `number`.
    """

    def __init__(self, compiled: CompiledProtocol, number: int, key: str | None = None) -> None:
        """Simulate the branch and replay it. If it cannot be simulated, the walkthrough has no states."""
        if not isinstance(compiled.compilation, Compilation):
            raise InputError("A bundle holds no party program, so its messages are unknown. Compile it afresh.")
        compiled = circuit_to_draw(compiled)
        assert isinstance(compiled.compilation, Compilation)
        self.compiled = compiled
        self._compilation = compiled.compilation
        self._round_ends = (0, *compiled.layout.round_ends)
        """Round r has the positions from `_round_ends[r - 1]` up to `_round_ends[r]`."""
        self.inputs = self._compilation.setup.inputs
        self.is_disturbed = self._compilation.setup.is_disturbed
        """Whether it is under crashes or lost messages."""
        self.register_names = display_names(self._compilation)
        self.network_pictures: dict[Hashable, bytes] = {}
        """The pictures drawn so far, by what they show. The walkthroughs of other branches share them."""
        # A measurement is the last instruction in which its register holds the qubit.
        self._measured_registers = {
            (holding.end - 1, holding.qubit): holding.name for holding in compiled.layout.holdings
        }
        self._stops = {*self._round_ends, *self.positions_around_w()}
        """The positions before which the state is kept."""
        self._outcomes_are_fixed = key is not None or self._compilation.recorded is not None
        try:
            if key is None:
                branch = numbered_branch(compiled, self._stops, number)
            else:
                branch = follow_branch(compiled, self._stops, choose_from_key(key))
        except InputError:  # The state is too large, but a sample still gives the messages.
            key = key or run(compiled, "sparse", seed=number).first_shot[0]
            branch = Branch(states={}, key=key, choices={}, skipped=())
            self._outcomes_are_fixed = True
        self._set_branch(branch, f"Branch {number}")

    def _set_branch(self, branch: Branch, name: str) -> None:
        """Replay the party programs along a branch, and set all attributes that depend on it."""
        self.branch = branch
        self.name = name
        self.clbits = bits_from_keys([branch.key], self.compiled.num_clbits)[0]
        self.transcript = Transcript()
        self.replay = self._compilation.replay(self.clbits, None, log=self.transcript)
        self.rounds = self.replay.cost.rounds
        self.frames = max(1, self.rounds)  # A protocol without rounds has gates and outputs to show.
        self.faults = fault_marks(self.compiled, self.replay.outputs)

    def _copy_with(self, branch: Branch, name: str) -> "Walkthrough":
        other = copy(self)
        other._set_branch(branch, name)
        return other

    def open_choices(self) -> dict[int, Choice]:
        """The measurements that could have given the other outcome, by position."""
        if self._outcomes_are_fixed:
            return {}
        return {position: choice for position, choice in self.branch.choices.items() if len(choice.chances) > 1}

    def with_outcome(self, position: int, outcome: int) -> "Walkthrough":
        """The walkthrough in which one measurement has this outcome. The others keep theirs where they can."""
        choose = choose_preferring(self.branch.outcomes | {position: outcome})
        return self._copy_with(follow_branch(self.compiled, self._stops, choose), "Your outcomes")

    def with_other_branches(self) -> list["Walkthrough"]:
        """This walkthrough, and those of a few different branches. Those that skip other gates come first."""
        walks = [self]
        if not self.open_choices():
            return walks
        candidates = {}
        for number in range(_BRANCHES_TRIED):
            name = f"Branch {number}"
            if name != self.name:
                candidates[name] = numbered_branch(self.compiled, self._stops, number)
        for differ in (_skip_other_gates, _have_other_bits):
            for name, branch in candidates.items():
                if len(walks) < _BRANCHES_OFFERED and all(differ(branch, walk.branch) for walk in walks):
                    walks.append(self._copy_with(branch, name))
        return walks

    def crashed_by(self, frame: int) -> list[int]:
        """The parties that crash in this frame or before it. The last frame has the round in which they return."""
        return self.faults.crashed_by(self.rounds + 1 if frame == self.frames else frame)

    def round_of(self, position: int) -> int:
        """The round of an instruction. It is more than `rounds` for one after the last message."""
        return bisect_right(self._round_ends, position)

    def frame_of(self, position: int) -> int:
        """The frame that shows an instruction."""
        return min(self.frames, self.round_of(position))

    def positions_of(self, frame: int) -> slice:
        """The instructions of a frame's round. There are none if the protocol takes no round."""
        last_round = min(self.rounds, len(self._round_ends) - 1)
        start = self._round_ends[min(frame - 1, last_round)]
        stop = self._round_ends[min(frame, last_round)]
        return slice(start, stop)

    def closing_positions(self) -> slice:
        """The instructions after the last round."""
        return slice(self.positions_of(self.frames).stop, self._round_ends[-1])

    def positions_around_w(self) -> tuple[int, ...]:
        """Where the gates W_h of solitude verification begin and end. It is empty for any other protocol."""
        if not isinstance(self.compiled, Instance):
            return ()
        return self.compiled.end_of_step(4), self.compiled.end_of_step(5)

    def has_gates(self, positions: slice) -> bool:
        """Whether any of these instructions acts on a qubit."""
        return any(instruction.qubits for instruction in self.compiled.circuit.data[positions])

    def register_measured_at(self, position: int) -> RegisterKey:
        """The party that makes the measurement at this position, and the compiler's name for the register."""
        circuit = self.compiled.circuit
        qubit = circuit.find_bit(circuit.data[position].qubits[0]).index
        return self.compiled.layout.qubit_owners[qubit], self._measured_registers[position, qubit]


def _skip_other_gates(first: Branch, second: Branch) -> bool:
    return [gate.position for gate in first.skipped] != [gate.position for gate in second.skipped]


def _have_other_bits(first: Branch, second: Branch) -> bool:
    return first.key != second.key


def check_explorable_size(network: Network) -> None:
    if network.size > _MAX_PARTIES:
        raise InputError(f"The explorer shows up to {_MAX_PARTIES} parties. Choose a smaller network.")


def explorable_of(route: Route, seed: int) -> Explorable:
    """What to step through for a program: its compiled circuits, or one run if it needs real values."""
    if isinstance(route.program, Program):
        return route.program  # With calls it has no states to show, but still its messages.
    program = without_calls(route).program
    if isinstance(program, Compiled):
        return program
    return run_with_real_values(program, Automatic(), 1, seed)


def walkthroughs(explored: Explorable, seed: int) -> dict[str, Callable[[], Walkthrough]]:
    """For each circuit by name, a function that makes its walkthrough. The one most worth seeing comes first.

    `seed` is the number of the branch, where a run has not already fixed it.
    """
    check_explorable_size(explored.network)
    circuits: _CircuitsByName
    if isinstance(explored, Program):
        instances = list(explored.instances.values())
        circuits = _circuits_of_solitude(instances, [None] * len(instances), explored.inputs)
    elif isinstance(explored, Compiled):
        circuits = {part.name: (part, None) for part in explored.parts}
    else:
        circuits = _circuits_of_run(explored)
    if not circuits:
        raise InputError("This has no circuit to step through. Pass a compiled program, or a run that was not loaded.")
    return {name: partial(Walkthrough, circuit, seed, key) for name, (circuit, key) in circuits.items()}


def _circuits_of_solitude(
    instances: Sequence[Instance], keys: Sequence[str | None], inputs: Outputs
) -> _CircuitsByName:
    """The instances of solitude verification with their keys, and the last of the right guesses moved to the front."""
    by_guess = {instance.label: (instance, key) for instance, key in zip(instances, keys, strict=True)}
    right_guesses = guesses_that_fit(by_guess, sum(map(bool, inputs)), len(inputs))
    return {guess_name(guess): by_guess[guess] for guess in (*right_guesses[-1:], *by_guess)}


def _instances_of_solitude(result: StagedResult) -> _CircuitsByName:
    """The instances of a run that is nothing but solitude verification, as one under faults is; or else none."""
    if result.outside_stages is None or not result.outside_stages.compilations[0].setup.implicit_prefix:
        return {}
    sub_protocols = [sub_protocol for stage in result.stages for sub_protocol in stage.values()]
    for program, sub_result in sub_protocols:
        instances = [part for part in (program.parts if program else ()) if isinstance(part, Instance)]
        if instances:
            return _circuits_of_solitude(instances, sub_result.first_shot, result.outside_stages.own_inputs())
    return {}


def _circuits_of_run(result: StagedResult) -> _CircuitsByName:
    """The circuits of a run's first shot: what the parties did outside the stages, and each sub-protocol's."""
    if instances := _instances_of_solitude(result):
        return instances
    circuits: _CircuitsByName = {}
    if result.compiled:
        circuits["the run"] = result.compiled, result.first_shot[0]
    for stage_number, stage in enumerate(result.stages, 1):
        for sub_number, (program, sub_result) in enumerate(stage.values(), 1):
            if not program:  # A result from a file has no circuits.
                continue
            for part, key in zip(program.parts, sub_result.first_shot, strict=True):
                circuits[f"stage {stage_number}.{sub_number}: {part.name}"] = part, key
    if result.outside_stages and not result.compiled:
        circuits["classical messages"] = result.outside_stages, ""
    return circuits
