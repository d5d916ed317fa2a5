"""One branch of one circuit, round by round. The explorer's widget and its web page both show this.

A *branch* is one combination of measurement outcomes. The circuit is simulated along it, which gives the quantum state
after each round. The party programs are then *replayed* with those outcomes, which gives the messages and the outputs.

A walkthrough is shown in *frames*, one for each round. The gates after the last message are no round, as in
`cost.rounds`, so the last frame shows them too. A *position* is the index of an instruction in the circuit.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple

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
from ..support.display import listed
from ..support.errors import InputError
from .choices import Branch, Choice, choose_from_key, choose_preferring, follow_branch, numbered_branch
from .fault_marks import fault_marks
from .qubit_names import RegisterKey, display_names
from .rounds import circuit_to_draw
from .value_text import value_as_text

_MAX_PARTIES = 16

Explorable = Compiled | StagedResult

_CircuitsByName = dict[str, tuple[CompiledProtocol, str | None]]
"""Each circuit with its measured bits, or with None if any branch may be chosen."""


class SentMessage(NamedTuple):
    """One message of a walkthrough."""

    round: int
    link: Link
    qubits: int
    bits: int
    text: str
    """Its content as it was when it was sent."""
    content: Any
    """The message itself. The receiver may since have changed it, if it is mutable."""


class RegisterReading(NamedTuple):
    """What one party's measurements of one register gave."""

    party: int
    register: str
    bits: str


class _ContentLog(Log):
    """A log of the messages that also keeps the content of each."""

    def __init__(self) -> None:
        super().__init__()
        self.sent: list[SentMessage] = []

    def __call__(self, number: int, link: Link, message: object) -> None:
        super().__call__(number, link, message)
        self.sent.append(SentMessage(*self.messages[-1], value_as_text(message), message))


class Walkthrough:
    """All that happens in one branch of a circuit: its states, measured bits, messages and outputs."""

    def __init__(
        self,
        compiled: CompiledProtocol,
        number: int,
        key: str | None = None,
        *,
        is_noisy: bool = False,
        has_siblings: bool = False,
        whole_run: str = "",
    ) -> None:
        """Simulate the branch and replay it. If it cannot be simulated, the walkthrough has no states.

        `key` fixes the measured bits, and `is_noisy` says that they come from a run under noise. Without a key they
        are those of `numbered_branch` with this `number`. `has_siblings` says that the protocol has other circuits,
        and `whole_run` is a sentence on the run in stages of which this circuit is a part.
        """
        if not isinstance(compiled.compilation, Compilation):
            raise InputError("A bundle holds no party program, so its messages are unknown. Compile it afresh.")
        compiled = circuit_to_draw(compiled)
        assert isinstance(compiled.compilation, Compilation)
        self.compiled = compiled
        self._compilation = compiled.compilation
        self._round_ends = (0, *compiled.layout.round_ends)
        """Round r has the positions from `_round_ends[r - 1]` up to `_round_ends[r]`."""
        self.setup = self._compilation.setup
        self.is_noisy = is_noisy
        self.whole_run = whole_run
        self.is_a_part = has_siblings or bool(self.setup.shared)
        """Whether the protocol sends messages besides those of this circuit."""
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
        self._set_branch(branch, number)

    def _set_branch(self, branch: Branch, number: int | None) -> None:
        """Replay the party programs along a branch, and set all attributes that depend on it."""
        self.branch = branch
        self.number = number
        """The number of the branch, or None if the user has set its outcomes."""
        self.clbits = bits_from_keys([branch.key], self.compiled.num_clbits)[0]
        log = _ContentLog()
        self.replay = self._compilation.replay(self.clbits, None, log=log)
        self.messages = log.sent
        self._messages_by_round: dict[int, list[SentMessage]] = {}
        for message in self.messages:
            self._messages_by_round.setdefault(message.round, []).append(message)
        self.rounds = self.replay.cost.rounds
        self.frames = max(1, self.rounds)  # A protocol without rounds has gates and outputs to show.
        self.faults = fault_marks(self.compiled, self.replay.outputs)

    def _copy_with(self, branch: Branch, number: int | None) -> "Walkthrough":
        other = copy(self)
        other._set_branch(branch, number)
        return other

    def open_choices(self) -> dict[int, Choice]:
        """The measurements that could have given the other outcome, by position."""
        if self._outcomes_are_fixed:
            return {}
        return {position: choice for position, choice in self.branch.choices.items() if len(choice.chances) > 1}

    def with_outcome(self, position: int, outcome: int) -> "Walkthrough":
        """The walkthrough in which one measurement has this outcome. The others keep theirs where they can."""
        choose = choose_preferring(self.branch.outcomes | {position: outcome})
        return self._copy_with(follow_branch(self.compiled, self._stops, choose), number=None)

    def with_number(self, number: int) -> "Walkthrough":
        """The walkthrough of the branch with this number. It needs `open_choices`."""
        return self._copy_with(numbered_branch(self.compiled, self._stops, number), number)

    def messages_in(self, frame: int) -> list[SentMessage]:
        return self._messages_by_round.get(frame, [])

    def readings(self, positions: slice) -> list[RegisterReading]:
        """What is read from each register that is measured at these positions."""
        circuit = self.compiled.circuit
        bits_read: dict[RegisterKey, str] = defaultdict(str)
        for position, instruction in enumerate(circuit.data[positions], positions.start):
            if instruction.name == "measure":
                clbit = circuit.find_bit(instruction.clbits[0]).index
                bits_read[self.register_measured_at(position)] += str(int(self.clbits[clbit]))
        return [
            RegisterReading(party, self.register_names[party, name], bits) for (party, name), bits in bits_read.items()
        ]

    def end_of_silence(self, frame: int) -> int | None:
        """The next frame in which something happens, if this one sends nothing and there are empty ones to skip."""
        if self.messages_in(frame):
            return None
        later_frames = range(frame + 1, self.frames + 1)
        eventful = next(filter(self._is_eventful, later_frames), frame)
        return eventful if eventful > frame + 1 else None

    def _is_eventful(self, frame: int) -> bool:
        """Whether a frame has a message, a gate, a fault or the outputs."""
        if frame == self.frames or frame in self.faults.rounds:
            return True
        return bool(self.messages_in(frame)) or self.has_gates(self.positions_of(frame))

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
    is_noisy = isinstance(explored, StagedResult) and explored.noisy
    walkthrough = partial(Walkthrough, is_noisy=is_noisy, has_siblings=len(circuits) > 1)
    whole_run = _whole_run_in_words(explored, circuits)
    return {
        name: partial(walkthrough, circuit, seed, key, whole_run=whole_run.get(name, ""))
        for name, (circuit, key) in circuits.items()
    }


def _whole_run_in_words(explored: Explorable, names: Collection[str]) -> dict[str, str]:
    """For each circuit of a run in stages, which part it is and how the run ended. It is empty for anything else."""
    if not isinstance(explored, StagedResult) or len(names) == 1 or _instances_of_solitude(explored):
        return {}
    if type(explored) is StagedResult:
        outcome = f"the outputs {listed([value_as_text(output) for output in explored.outputs.values()])}"
    else:  # An election or the like, which can say what it found.
        outcome = f"“{explored.headline()}”"
    return {
        name: f"This is “{name}”, one of {len(names)} circuits of a larger run. That run ended with {outcome}."
        for name in names
    }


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


def _right_guess_first(shots: list[tuple[CompiledProtocol, str]]) -> list[tuple[CompiledProtocol, str | None]]:
    """A sub-protocol's circuits with their keys. Of solitude verification, the one most worth seeing comes first."""
    instances = [part for part, _ in shots if isinstance(part, Instance)]
    if not instances:
        return list(shots)
    (compilation,) = instances[0].compilations
    return list(_circuits_of_solitude(instances, [key for _, key in shots], compilation.setup.inputs).values())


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
            for part, key in _right_guess_first(list(zip(program.parts, sub_result.first_shot, strict=True))):
                circuits[f"stage {stage_number}.{sub_number}: {part.name}"] = part, key
    if result.outside_stages and not result.compiled:
        circuits["classical messages"] = result.outside_stages, ""
    return circuits
