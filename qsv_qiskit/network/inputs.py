"""The parties' input bits, from the forms in which users give them."""

import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..support.display import counted, listed
from ..support.errors import InputError, brief, warn
from .model import Network

Inputs = str | Iterable[object]
"""A string of bits, a value for each party, or a mapping from names."""


@dataclass(frozen=True, repr=False)
class Cases:
    """Several tuples of inputs to try in turn. `cases` makes it."""

    inputs: tuple[Inputs, ...]

    def __repr__(self) -> str:
        return f"<{counted(len(self.inputs), 'case')}: {listed(list(map(brief, self.inputs)))}>"


_IN_BRACKETS = re.compile(r"^\s*[\[(](.*)[\])]\s*$")
_SEPARATOR = re.compile("[,;]")


def as_bit(value: object, what: str) -> int:
    """0 or 1, from a number, a bool or a digit. `what` names the value in the error for anything else."""
    if isinstance(value, Real | np.bool_ | str) and value in (0, 1, "0", "1"):
        return int(value in (1, "1"))
    raise InputError(f"{what} is {brief(value)}. Use 0 or 1.")


def is_all(inputs: object) -> bool:
    """Whether a user's inputs are the word "all"."""
    return isinstance(inputs, str) and inputs == "all"


def per_party(network: Network, inputs: Inputs, default: object) -> list[object]:
    """One value for each party. A mapping from names gives `default` to those that it leaves out."""
    if isinstance(inputs, Mapping):
        return _values_by_name(network, inputs, default)
    if isinstance(inputs, Cases):
        raise InputError("Only verify and verify_secrecy try several cases, of a party program. Give one here.")
    if isinstance(inputs, Set) or not isinstance(inputs, Iterable) or getattr(inputs, "ndim", 1) != 1:
        raise InputError(
            f"The inputs must be a string such as '010', a flat sequence or a mapping from names, "
            f"not {type(inputs).__name__}."
        )
    if is_all(inputs):
        raise InputError("Only verify tries all inputs, of a party program. Give one string of bits here.")
    values = list(split_inputs(inputs) if isinstance(inputs, str) else inputs)
    if len(values) != network.size:
        raise InputError(f"There are {len(values)} inputs for {network.size} parties. Give one for each.")
    return values


def _values_by_name(network: Network, inputs: Mapping[object, object], default: object) -> list[object]:
    value_of_party: dict[int, object] = {}
    for name, value in inputs.items():
        earlier = value_of_party.setdefault(network.index(name), value)
        if earlier is not value and earlier != value:
            raise InputError(f"The party {name!r} is named twice, as in 0 and '0'. Name each once.")
    return [value_of_party.get(party, default) for party in range(network.size)]


def split_inputs(text: str) -> list[str]:
    """Cut a string into one piece for each party.

    '0,1,0', '[0, 1, 0]' and '0 1 0' all mean '010'. Between commas, '10' is one value and no bit.
    """
    text = _IN_BRACKETS.sub(r"\1", text).strip(" ,;")
    if _SEPARATOR.search(text):
        return [piece.strip() for piece in _SEPARATOR.split(text)]
    return [character for character in text if not character.isspace()]


def input_bits(network: Network, inputs: Inputs) -> tuple[int, ...]:
    """One bit for each party. A party that a mapping leaves out gets 0."""
    values = per_party(network, inputs, default=0)
    return tuple(
        as_bit(value, f"The input of party {name!r}") for name, value in zip(network.names, values, strict=True)
    )


def protocol_inputs(network: Network, inputs: Inputs | None) -> tuple[object, ...]:
    """Each party's input to a party program.

    A string is a bit for each party. Otherwise an input may be any value, and is 0 by default.
    """
    if inputs is None:
        return (0,) * network.size
    if isinstance(inputs, str):
        values = per_party(network, inputs, default=0)
        if any(str(value).isalpha() for value in values):
            raise InputError(
                f"The inputs {brief(inputs)} are no string of bits. Use 0 or 1, or give other values as a list, such "
                f"as {brief(values)}, which on the command line is JSON."
            )
        return input_bits(network, inputs)
    return tuple(per_party(network, inputs, default=0))


def contender_bits(network: Network, inputs: Inputs | None, contenders: Iterable[object] | None) -> tuple[int, ...]:
    """The input bits, from a bit for each party or from the names of those that have a 1."""
    if inputs is not None and contenders is None:
        return input_bits(network, inputs)
    if inputs is not None or contenders is None:
        raise InputError("Say who contends in one way: inputs with a bit for each party, or contenders with names.")

    names = [contenders] if isinstance(contenders, str | Real) else list(contenders)
    distinct = {str(name) for name in names}
    has_repeats = len(distinct) < len(names)
    if len(names) == network.size and has_repeats and distinct <= {"0", "1"}:
        warn(f"The contenders {brief(names)} are read as names. If they are a bit for each party, pass them as inputs.")
    return input_bits(network, dict.fromkeys(names, 1))
