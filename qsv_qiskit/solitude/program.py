"""Solitude verification, compiled: the paper's instances put through the general compiler."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..compiler.compiled import CompiledProtocol, shot_of
from ..compiler.manifest import SECTIONS, add_section
from ..compiler.side_by_side import Combination, CompiledSideBySide, compile_side_by_side, completed
from ..network.inputs import Inputs, contender_bits
from ..network.load import NetworkLike, load_network
from ..network.model import Network
from ..party.host import Shared
from ..party.setup import Setup
from ..party.side_by_side import SideBySide
from ..party.traffic import Cost, Tally
from ..protocols import solitude
from ..protocols.solitude import Guess
from ..support.display import counted, listed
from ..support.errors import InputError, suggestion
from ..support.lazy import deferred
from ..support.limits import checked_bound
from ..support.progress import track
from ..support.storage import Document
from .guesses import ByGuess, guess_name

if TYPE_CHECKING:
    from .result import Result

MAX_PAPER_PARTIES = 12
MAX_PAPER_BOUND = 24
_PAPER_PARTIES_COMPILED_AT_ONCE = 8


class Variant(SideBySide):
    """A way to do QSV, which compiles to a `Program`."""


VARIANTS = {each.name: Variant(**vars(each)) for each in (solitude.PAPER, solitude.LEAN)}


def variant_named(name: str, parties: int = 1, bound: int = 1) -> Variant:
    """The variant, if it takes a network of this size."""
    if not isinstance(name, str) or name not in VARIANTS:
        raise InputError(f"There is no variant {name!r}. {suggestion(str(name), VARIANTS)}")
    if name == "paper" and (parties > MAX_PAPER_PARTIES or bound > MAX_PAPER_BOUND):
        raise InputError(
            f"The paper variant is limited to {MAX_PAPER_PARTIES} parties and a bound of {MAX_PAPER_BOUND}; this "
            f"has {parties} and {bound}. Use the lean variant: --variant lean, or variant='lean'."
        )
    return VARIANTS[name]


@dataclass(frozen=True, eq=False, repr=False)
class Instance(CompiledProtocol):
    """One run of Q_{h,m}: h guesses the number of contenders, and m (None if lean) that of the parties.

    A `Program` has them in `instances`.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> program.instances[2].h
        2
    """

    label: Guess = (0, None)

    @property
    def h(self) -> int:
        return self.label[0]

    @property
    def m(self) -> int | None:
        return self.label[1]

    def decode(self, key: str) -> tuple[bool, ...]:
        """Each party's verdict, from a key of Aer's `get_counts()`."""
        return tuple(bool(outcome["verdict"]) for outcome in super().decode(key))

    def _literals(self, name: str) -> list[int]:
        """One bit of the outcome, at every party."""
        return [outcome[name].literal for outcome in self.decoder.outputs]

    def end_of_step(self, step: int) -> int:
        """The position of the first instruction of a later step."""
        steps = self.layout.steps
        return next((position for position, label in enumerate(steps) if int(label) > step), len(steps))

    def title(self) -> str:
        return f"Instance {guess_name(self.label)}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Program(CompiledSideBySide):
    """QSV for one network and input: a circuit for each guess, and T₀ beside them.

    `compile_solitude` makes it.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> len(program.instances)
        2
    """

    instances: ByGuess[Instance]
    inputs: tuple[int, ...]
    reuse_qubits: bool
    _nobody: tuple[bool, ...]
    """Each party's output of T₀."""

    @property
    def variant(self) -> str:
        return self.name

    def replay(self, result: "Result", delay_seed: int | None = None) -> dict[str, bool]:
        """Each party's answer in the first shot of `result`, by passing all the messages again.

        With `delay_seed` the links are asynchronous, with random delays from that seed.
        """
        shot = shot_of(self, result.first_shot)
        return dict(zip(self.network.names, map(answer_in, self.outputs_by_messages(shot, delay_seed)), strict=True))

    def description(self) -> list[str]:
        return [describe(self.network, self.inputs, self.bound, self.variant)]

    def advice(self) -> str:
        lean = "the lean variant (--variant lean), " * (self.variant == "paper")
        return f"Use {lean}fewer contenders or a smaller network."

    def title(self) -> str:
        return "Solitude verification"

    def label_text(self, label: Guess) -> str:
        return guess_name(label)

    def __repr__(self) -> str:
        return (
            f"<Program: {self.variant} variant, {counted(self.network.size, 'party', 'parties')}, "
            f"bound {self.bound}, {counted(len(self.instances), 'instance')}>"
        )


def answer_in(output: int | Sequence[int]) -> bool:
    """From a party's output of QSV, or of QSV′, which begins with it."""
    return bool(np.ravel(output)[0])


def describe(network: Network, inputs: tuple[int, ...], bound: int, variant: str) -> str:
    names = [name for name, bit in zip(network.names, inputs, strict=True) if bit]
    who = f"{counted(len(names), 'contender')} ({'party' if len(names) == 1 else 'parties'} {listed(names)})"
    size = counted(network.size, "party", "parties")
    return f"{variant} variant, {size}, bound {bound}, {who if names else 'no contender'}"


def compile_solitude(
    network: NetworkLike,
    inputs: Inputs | None = None,
    bound: int | None = None,
    variant: str = "paper",
    reuse_qubits: bool = True,
    *,
    contenders: Iterable[object] | None = None,
) -> Program:
    """Compile the protocol that decides whether exactly one party has the input 1.

    Args:
        network: Anything that `load_network` takes.
        inputs: A bit for each party, as a string, a sequence, an array or a mapping from names.
        bound: The bound N on the number of parties that all of them know. The default is n.
        variant: "paper" or "lean".
        reuse_qubits: Measure garbage early and reuse its qubits. False gives the registers as written.
        contenders: In place of `inputs`, the names of the parties whose input is 1.

    Returns:
        A `Program`, with a circuit for each guess in its `instances`.

    Raises:
        InputError: If an argument is wrong, or the work is past a limit.

    Example:
        >>> qsv.compile_solitude("ring:3", contenders=[0, 2], bound=4)
        <Program: paper variant, 3 parties, bound 4, 12 instances>
    """
    network = load_network(network)
    bits, bound = contender_bits(network, inputs, contenders), checked_bound(bound, network.size)
    return _compiled(variant_named(variant, network.size, bound), network, bits, bound, reuse_qubits)


def compile_guess(
    network: Network, inputs: tuple[int, ...], bound: int, variant: str, reuse: bool, guess: Guess
) -> Program:
    """A program with one instance alone."""
    whole = variant_named(variant, network.size, bound)
    return _compiled(replace(whole, circuits={guess: whole.for_bound(bound)[guess]}), network, inputs, bound, reuse)


def _compiled(variant: Variant, network: Network, inputs: tuple[int, ...], bound: int, reuse: bool) -> Program:
    program = compile_side_by_side([variant] * network.size, network, inputs, bound, reuse)
    assert isinstance(program, Program)
    return program


@completed.register
def _(protocol: Variant, compiled: CompiledSideBySide, reuse_qubits: bool) -> Program:
    instances = {}
    for (h, m), part in compiled.instances.items():
        assert part.unbuilt is not None
        circuit = deferred(replace(part.unbuilt, name=f"lean_h{h}" if m is None else f"q_h{h}_m{m}"))
        instances[h, m] = Instance(part.network, part.compilation, circuit, (h, m))
    # Larger tables take minutes, so they wait until the run has been found to fit.
    if protocol.name == "lean" or compiled.network.size <= _PAPER_PARTIES_COMPILED_AT_ONCE:
        for instance in track(instances.values(), "Compiling", len(instances)):
            instance.check()
    assert compiled.combination is not None
    return _program(replace(compiled.combination, instances=instances), compiled.shared_tally, reuse_qubits)


def _program(combination: Combination, shared_tally: Tally, reuse_qubits: bool) -> Program:
    return Program(
        combination.setup.network,
        combination.protocols[0].name,
        combination.setup.bound,
        shared_tally=shared_tally,
        combination=combination,
        joint=deferred(combination),
        instances=ByGuess(combination.instances),  # type: ignore[arg-type]
        inputs=combination.setup.inputs,  # type: ignore[arg-type]
        reuse_qubits=reuse_qubits,
        _nobody=tuple(bool(own["t0"].value) for own in combination.setup.shared),
    )


@add_section.register
def _(program: Program, manifest: Document) -> None:
    for entry, (h, m) in zip(manifest["circuits"], program.instances, strict=True):
        entry.update(h=h, m=m)
    manifest["solitude"] = {
        **{name: getattr(program, name) for name in ("inputs", "bound", "variant", "reuse_qubits")},
        "t0": program._nobody,
        "shared_cost": program.shared_tally.value().to_json(),
    }


def _restored(manifest: Document, network: Network, parts: list[CompiledProtocol]) -> Program:
    section, guesses = manifest["solitude"], [(entry["h"], entry["m"]) for entry in manifest["circuits"]]
    instances = {
        guess: Instance(network, part.compilation, part.circuit, guess)
        for guess, part in zip(guesses, parts, strict=True)
    }
    shared: list[Mapping[str, Shared]] = [{"t0": Shared(nobody, 0)} for nobody in section["t0"]]
    variant, inputs = variant_named(section["variant"]), tuple(section["inputs"])
    combination = Combination([variant] * network.size, Setup((), network, inputs, section["bound"], shared), instances)
    return _program(combination, Tally(Cost(**section["shared_cost"])), section["reuse_qubits"])


SECTIONS["solitude"] = _restored
