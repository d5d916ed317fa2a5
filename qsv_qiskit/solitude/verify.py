"""`verify`: choose the methods, run them, and gather the report."""

from collections.abc import Sequence

from ..party.logic import Logic
from ..simulation.reading import Action, CircuitReader
from ..support.display import counted
from ..support.errors import InputError, suggestion
from ..support.progress import track
from ..support.seeds import chosen_seed
from ..verification.locality import rounds_compose, violations
from ..verification.report import LEMMA, Check, Failure, Findings, Report, Status
from . import aer_states, branches, stabilizer
from .program import ByGuess, Program

METHODS = (branches.METHOD, stabilizer.METHOD, aer_states.METHOD)

# The walk of a lean program takes seconds up to these sizes, and grows as 8^w beyond.
_WALK_UP_TO_CONTENDERS, _WALK_UP_TO_LINKS, _WALK_UP_TO_BOUND = 5, 128, 64


def verify(program: Program, methods: str | Sequence[str] | None = None, seed: int = 0) -> Report:
    """Check the paper's main lemma and locality for the compiled circuits.

    Args:
        program: From `compile_solitude`.
        methods: Some of "branches", "stabilizer" (lean variant only) and "aer". The default is "aer" and
            an exact one: "branches", or "stabilizer" where a walk would take too long.
        seed: Chooses the branches that Aer visits.
    """
    if not isinstance(program, Program):
        raise InputError("verify takes a program from compile_solitude. For other protocols see distribution.")
    chosen, seed = _chosen_methods(program, methods), chosen_seed(seed)
    if branches.METHOD in chosen:
        branches.check_fits(program.variant, program.inputs)
    reader = CircuitReader()
    instances = track(program.instances.values(), "Reading the circuits", len(program.instances))
    actions = [reader.read(instance.circuit) for instance in instances]

    results = [Findings([_locality(program, actions, reader.logic), _t0(program)])]
    if branches.METHOD in chosen:
        results.append(branches.check_every_branch(program, actions, reader.logic))
    if stabilizer.METHOD in chosen:
        results.append(stabilizer.prove(program, actions, reader.logic))
    if chosen == (aer_states.METHOD,):
        results.append(Findings([Check(name, "", Status.NOT_CHECKED, "needs an exact method") for name in LEMMA]))
    if aer_states.METHOD in chosen:
        results.append(aer_states.check_aer_states(program, seed))

    p_true = {guess: chance for result in results for guess, chance in result.p_true.items()}
    return Report(
        program,
        chosen,
        tuple(check for result in results for check in result.checks),
        ByGuess({guess: p_true.get(guess) for guess in program.instances}),
        max((amplitude for result in results for amplitude in result.forbidden_amplitudes), default=None),
    )


def _chosen_methods(program: Program, methods: str | Sequence[str] | None) -> tuple[str, ...]:
    if not methods:
        walkable = program.variant == "paper" or (
            sum(program.inputs) <= _WALK_UP_TO_CONTENDERS
            and len(program.network.links) <= _WALK_UP_TO_LINKS
            and program.bound <= _WALK_UP_TO_BOUND
        )
        return (branches.METHOD if walkable else stabilizer.METHOD, aer_states.METHOD)
    names = [methods] if isinstance(methods, str) else list(methods)
    for name in names:
        if name not in METHODS:
            raise InputError(f"There is no method {name!r}. {suggestion(str(name), METHODS)}")
    if stabilizer.METHOD in names and program.variant != "lean":
        raise InputError("The paper's circuits are not Clifford, so they have no stabilizer proof. Use 'branches'.")
    return tuple(method for method in METHODS if method in names)


def _locality(program: Program, actions: list[list[Action]], logic: Logic) -> Check:
    failures = []
    # Locality does not depend on a gate's entries, which is all that most instances differ in.
    known: dict[object, str | None] = {}
    for (guess, instance), own in zip(program.instances.items(), actions, strict=True):
        shape = (id(instance._layout), *(action._replace(entries=b"") for action in own))
        if shape not in known:
            known[shape] = next(violations(instance, own, logic), None)
        if fault := known[shape]:
            failures.append(Failure(guess, fault))
        if not rounds_compose(instance):
            failures.append(Failure(guess, "the circuit was edited, and its rounds no longer compose to it."))
    return Check.of("locality", "static", counted(sum(map(len, actions)), "operation"), failures)


def _t0(program: Program) -> Check:
    wrong = [name for name, y0 in zip(program.network.names, program._nobody, strict=True) if y0 == any(program.inputs)]
    failures = [Failure(None, f"Party {name!r} has the wrong value of T₀.") for name in wrong[:1]]
    return Check.of("T₀ is right", "messages", counted(program.network.size, "party", "parties"), failures)
