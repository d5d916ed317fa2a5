"""A claim is a function from the tuple of all parties' outputs, and perhaps that of their inputs, to True or False."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn, Protocol

import numpy as np

from ..party.api import takes
from ..party.messages import own_copy
from ..results.decoder import Outputs, ReturnedQubit
from ..support.errors import InputError
from ..support.values import is_container, listed_forms

Claim = Callable[[Outputs], object] | Callable[[Outputs, Outputs], object]


def check_is_a_claim(claim: Claim | None, what: str = "A claim") -> None:
    if claim is not None and not callable(claim):
        raise InputError(f"{what} is a function of the tuple of outputs, not {claim!r:.60}. Pass the function.")


def takes_inputs(function: Callable[..., object]) -> bool:
    """A second parameter with a default keeps it."""
    return not takes(function, 1) and takes(function, 2)


@dataclass(frozen=True)
class WithInputs:
    """A function of the outputs and the inputs, as one of the outputs alone."""

    function: Callable[..., object]
    inputs: Outputs

    def __call__(self, outputs: Outputs) -> object:
        return self.function(outputs, own_copy(self.inputs))


def with_inputs(function: Callable[..., object], inputs: Outputs) -> Callable[..., object]:
    return WithInputs(function, inputs) if takes_inputs(function) else function


def answers_of(function: Callable[..., object], outcomes: Sequence[Outputs], what: str) -> list[object]:
    try:
        forms = listed_forms(outcomes)
    except InputError:  # Then nothing lists them.
        forms = list(outcomes)
    answers = []
    for outputs, form in zip(outcomes, forms, strict=True):
        try:
            answers.append(function(as_a_claim_sees(outputs, form)))
        except Exception as error:
            raise InputError(f"{what} failed with {error!r} on the outputs {outputs!r:.200}. Mend it.") from error
    return answers


def verdicts(claim: Claim, outcomes: Sequence[Outputs], what: str = "The claim") -> list[bool]:
    """Whether the claim, which has been given any inputs, holds of each."""
    answers = answers_of(claim, outcomes, what)
    for outputs, verdict in zip(outcomes, answers, strict=True):
        # Anything else, such as a generator or a tuple, would count as true by accident.
        if not isinstance(verdict, int | np.integer | np.bool_) or verdict not in (0, 1):
            raise InputError(f"{what} gave {verdict!r:.60} for the outputs {outputs!r:.200}. Return True or False.")
    return list(map(bool, answers))


class Ended(Protocol):
    @property
    def outputs(self) -> Outputs: ...
    @property
    def is_out_of_step(self) -> bool: ...


def holding(claim: Claim, runs: Sequence[Ended], what: str = "The claim") -> list[bool]:
    """No claim holds of a run that noise made break off."""
    answers = iter(verdicts(claim, [each.outputs for each in runs if not each.is_out_of_step], what))
    return [not each.is_out_of_step and next(answers) for each in runs]


def as_a_claim_sees(outputs: Outputs, form: Outputs) -> Outputs:
    return _View().of(outputs, form)


class _View:
    """The claim's own copy of one outcome."""

    def __init__(self) -> None:
        self.containers: list[object] = []
        """All its tuples, lists and dicts."""

    def of(self, value: object, form: Any) -> Any:
        """`distribution` lists the value as `form`."""
        if isinstance(value, ReturnedQubit):
            return _Incomparable()
        if not is_container(value):
            return own_copy(value)
        if isinstance(value, set | frozenset):
            return type(value)(self.of(item, item) for item in value)
        if isinstance(value, tuple):
            shown = getattr(value, "_make", type(value))(map(self.of, value, form))
        else:
            kind: type = type(value)
            shown = _also_listed(kind)()
            shown.form, shown.view = form, self
            if hasattr(value, "default_factory"):
                shown.default_factory = value.default_factory
            if isinstance(value, list):
                shown.extend(map(self.of, value, form))
            else:
                forms = dict(form)
                for key, item in value.items():
                    shown[key] = self.of(item, forms.get(key))
        self.containers.append(shown)
        return shown


class _Listed:
    """A list or a dict that also equals the tuple as which it is listed, unless a party returned that tuple."""

    form: tuple[object, ...]
    view: _View

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple):
            return super().__eq__(other)
        if other and any(other is each for each in self.view.containers):
            return False
        if isinstance(self, dict):
            return len(other) == len(self) and all(pair in other for pair in self.items())
        return isinstance(self, list) and tuple(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        dicts = (each for each in self.view.containers if isinstance(each, _Listed) and isinstance(each, dict))
        if isinstance(self, dict) and any(each.form != self.form and each == self for each in dicts):
            raise InputError("Equal dicts in different orders would be two members of a set. Compare them with ==.")
        return hash(self.form)


@cache
def _also_listed(kind: type) -> type:
    return type(kind.__name__, (_Listed, kind), {})


class _Incomparable(ReturnedQubit):
    """All returned qubits look alike, so to compare two would say that any states are equal."""

    __hash__ = ReturnedQubit.__hash__

    def __eq__(self, other: object) -> bool:
        if other is None or isinstance(other, str) or type(other) is ReturnedQubit:
            return type(other) is ReturnedQubit
        return self.__bool__()

    def __bool__(self) -> NoReturn:
        raise InputError("A returned qubit has no value to compare. Measure it, or use state= or final_state.")
