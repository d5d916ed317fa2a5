"""Call a user's claim on the outputs of a protocol.

A *claim* is a function from the tuple of all parties' outputs, and perhaps that of their inputs, to True or False.

It gets its own copy of the outputs, which differs from them in two ways. `distribution` needs outputs that can be
hashed, so it lists [1, 2] as (1, 2), and {"a": 1} as (("a", 1),). That is a value's *listed form*, and is what
`canonical_forms` gives. In the copy, a list or a dict also equals its listed form, so a claim may be written in either
way. And a qubit that a party returns, which the outputs show as a `ReturnedQubit`, refuses to be compared, since it
has no value.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn, Protocol

import numpy as np

from ..party.api import takes
from ..party.messages import own_copy
from ..results.decoder import Outputs, ReturnedQubit
from ..support.errors import InputError
from ..support.values import canonical_forms, is_container

Claim = Callable[[Outputs], object] | Callable[[Outputs, Outputs], object]


def check_is_a_claim(claim: Claim | None, what: str = "A claim") -> None:
    """Refuse a claim that cannot be called. `what` is its name in the message."""
    if claim is not None and not callable(claim):
        raise InputError(f"{what} is a function of the tuple of outputs, not {claim!r:.60}. Pass the function.")


def takes_inputs(function: Callable[..., object]) -> bool:
    """Whether a function needs the inputs: it cannot be called with one argument, but can be with two."""
    return not takes(function, count=1) and takes(function, count=2)


@dataclass(frozen=True)
class WithInputs:
    """A function of the outputs and the inputs, as one of the outputs alone."""

    function: Callable[..., object]
    inputs: Outputs

    def __call__(self, outputs: Outputs) -> object:
        """Call the function with a fresh copy of the inputs, which it may change without harm."""
        return self.function(outputs, own_copy(self.inputs))


def with_inputs(function: Callable[..., object], inputs: Outputs) -> Callable[..., object]:
    """Make a function take the outputs alone, by binding these inputs to it if it needs them."""
    return WithInputs(function, inputs) if takes_inputs(function) else function


def answers_of(function: Callable[..., object], all_outputs: Sequence[Outputs], what: str) -> list[object]:
    """Call a user's function on a copy of each tuple of outputs. `what` is its name in the message if it fails."""
    try:
        forms = canonical_forms(all_outputs)  # The listed form of each.
    except InputError:  # These outputs have no listed form, so `distribution` cannot have shown the user one.
        forms = list(all_outputs)
    answers = []
    for outputs, form in zip(all_outputs, forms, strict=True):
        try:
            answers.append(function(as_a_claim_sees(outputs, form)))
        except Exception as error:
            has_none = any(output is None for output in outputs)
            remedy = "Let it allow for None, the output of a party that has crashed." if has_none else "Mend it."
            raise InputError(f"{what} failed with {error!r} on the outputs {outputs!r:.200}. {remedy}") from error
    return answers


def verdicts(claim: Claim, all_outputs: Sequence[Outputs], what: str = "The claim") -> list[bool]:
    """Whether the claim holds of each tuple of outputs. Any inputs that it needs must be bound to it already."""
    answers = answers_of(claim, all_outputs, what)
    for outputs, answer in zip(all_outputs, answers, strict=True):
        # Anything else, such as a generator or a tuple, would count as true by accident.
        is_truth_value = isinstance(answer, int | np.integer | np.bool_) and answer in (0, 1)
        if not is_truth_value:
            remedy = "Return True or False, and do not assert it." if answer is None else "Return True or False."
            raise InputError(f"{what} gave {answer!r:.60} for the outputs {outputs!r:.200}. {remedy}")
    return list(map(bool, answers))


class FinishedRun(Protocol):
    """How a run has ended: an outcome of a search, or some sampled shots."""

    @property
    def outputs(self) -> Outputs: ...
    @property
    def is_out_of_step(self) -> bool: ...


def verdicts_on_runs(claim: Claim, runs: Sequence[FinishedRun], what: str = "The claim") -> list[bool]:
    """Whether the claim holds of each run.

    Noise may put the parties *out of step*, so that they disagree on how to go on and the run stops without outputs.
    For such a run the verdict is False, and the claim is not called.
    """
    outputs_in_step = [run.outputs for run in runs if not run.is_out_of_step]
    verdicts_in_step = iter(verdicts(claim, outputs_in_step, what))
    return [False if run.is_out_of_step else next(verdicts_in_step) for run in runs]


def as_a_claim_sees(outputs: Outputs, form: Outputs) -> Outputs:
    """Make the claim's own copy of a tuple of outputs, whose listed form is `form`."""
    return _View().copy(outputs, form)


class _View:
    """Makes the claim's copy of one tuple of outputs, and remembers the containers in it."""

    def __init__(self) -> None:
        self.containers: list[object] = []
        """All tuples, lists and dicts of the copy."""

    def copy(self, value: object, form: Any) -> Any:
        """Copy a value, and all that is nested in it. `form` is its listed form."""
        if isinstance(value, ReturnedQubit):
            return _Incomparable()
        if not is_container(value):  # It is no plain tuple, list, dict or set.
            return own_copy(value)
        if isinstance(value, set | frozenset):
            return type(value)(self.copy(item, item) for item in value)
        if isinstance(value, tuple):
            make_tuple = getattr(value, "_make", type(value))  # A named tuple takes an iterable only through `_make`.
            container = make_tuple(map(self.copy, value, form))
        else:
            container = self._copy_list_or_dict(value, form)
        self.containers.append(container)
        return container

    def _copy_list_or_dict(self, value: Any, form: Any) -> object:
        """Copy a list or a dict into a subclass of its own type that also equals its listed `form`."""
        kind: type = type(value)
        container = _listed_subclass(kind)()
        container.form = form
        container.view = self
        if hasattr(value, "default_factory"):
            container.default_factory = value.default_factory
        if isinstance(value, list):
            container.extend(map(self.copy, value, form))
        else:
            form_by_key = dict(form)
            for key, item in value.items():
                container[key] = self.copy(item, form_by_key.get(key))
        return container


class _Listed:
    """A mixin for a list or a dict that also equals its listed form, which is a tuple, and hashes like that."""

    form: tuple[object, ...]
    """Its listed form."""
    view: _View
    """The maker of the copy that it is in, which knows the other containers there."""

    def __eq__(self, other: object) -> bool:
        """Compare as usual, but also equal a tuple of the same items, or of a dict's pairs in any order.

        That does not go for a tuple that is itself among the outputs.
        """
        if not isinstance(other, tuple):
            return super().__eq__(other)
        # Outputs compare with each other as in Python, where [1] != (1,). All empty tuples are one object, though.
        is_among_the_outputs = other and any(other is container for container in self.view.containers)
        if is_among_the_outputs:
            return False
        if isinstance(self, dict):
            return len(other) == len(self) and all(pair in other for pair in self.items())
        return isinstance(self, list) and tuple(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        """Hash like the listed form. A dict refuses if an equal one among the outputs would hash differently."""
        if isinstance(self, dict) and self._equals_a_dict_of_another_form():
            raise InputError("Equal dicts in different orders would be two members of a set. Compare them with ==.")
        return hash(self.form)

    def _equals_a_dict_of_another_form(self) -> bool:
        """Whether the outputs have a dict that is equal to this one, but would get another hash."""
        listed = (other for other in self.view.containers if isinstance(other, _Listed))
        return any(isinstance(other, dict) and other.form != self.form and other == self for other in listed)


@cache
def _listed_subclass(kind: type) -> type:
    """The subclass of a type of list or dict that has `_Listed` mixed in, under the same name."""
    return type(kind.__name__, (_Listed, kind), {})


class _Incomparable(ReturnedQubit):
    """A returned qubit in a claim's copy of the outputs. It can be told from None or a text, and has no other use.

    All returned qubits look alike, so to compare two would say that any states are equal.
    """

    __hash__ = ReturnedQubit.__hash__

    def __eq__(self, other: object) -> bool:
        """Equal a plain `ReturnedQubit`, differ from None and from strings, and refuse any other comparison."""
        if type(other) is ReturnedQubit:  # That is how `distribution` lists one.
            return True
        if other is None or isinstance(other, str):
            return False
        raise _no_value_error()

    def __bool__(self) -> NoReturn:
        raise _no_value_error()


def _no_value_error() -> InputError:
    """The error for a claim that tests or compares a returned qubit."""
    return InputError("A returned qubit has no value to compare. Measure it, or use state= or final_state.")
