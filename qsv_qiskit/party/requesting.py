"""The generators behind `party.read` and `party.stage`.

A program enters one by `yield from`. It yields a request of `requests.py` to the runner, and is resumed with the reply.
"""

from collections.abc import Generator, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from ..support.values import leaves, map_leaves
from .arithmetic import ComputedNumber
from .bits import Bit, ComputedInt, literal_of, unknown_bits
from .host import Host
from .logic import TRUE
from .measured_numbers import MeasuredNumber, Values, bits_of, numbers_of
from .requests import Read, StageRequest

T = TypeVar("T")
Label = TypeVar("Label")

Digits = tuple[Bit, ...]
"""A number's binary digits, lowest first. A bit is a number with one."""


def must_be_run(host: Host, method: str, generator: Generator[Any, Any, T]) -> Generator[Any, Any, T]:
    """Wrap what `party.<method>` returns, so that the host knows if the program forgets its `yield from`."""

    def run() -> Generator[Any, Any, T]:
        host.unstarted.remove(method)
        return (yield from generator)

    host.check_turn()
    host.unstarted.append(method)
    return run()


def all_digits(numbers: Iterable[Digits]) -> Digits:
    """The digits of several numbers, one number after the other."""
    return tuple(bit for number in numbers for bit in number)


def request_values(host: Host, numbers: Sequence[Digits]) -> Generator[Read, Any, tuple[int, ...]]:
    """Get the value of each number. The runner is asked only if some bit is not known yet."""
    bits = all_digits(numbers)
    literals = [literal_of(bit) for bit in bits]
    if all(literal <= TRUE for literal in literals):
        bit_values = literals  # The literal of a known bit is its value.
    else:
        bit_values = yield Read(bits)
        host.has_read = True
    return Values(numbers_of(bit_values, widths=map(len, numbers)))


def request_stage(
    host: Host, sub_protocols: Mapping[Label, tuple[object, object]]
) -> Generator[Read | StageRequest, Any, dict[Label, object]]:
    """Get this party's output of each sub-protocol of a stage. Measured bits in their inputs are read first."""
    with_known_inputs: dict[Hashable, tuple[object, object]] = dict(sub_protocols.items())
    for label, (protocol, own_input) in sub_protocols.items():
        unknown_numbers = [leaf for leaf in leaves(own_input) if isinstance(leaf, Bit) and unknown_bits(leaf)]
        if unknown_numbers:
            values = yield from request_values(host, [bits_of(number) for number in unknown_numbers])
            values_by_id = dict(zip(map(id, unknown_numbers), values, strict=True))  # An unknown bit has no hash.
            with_known_inputs[label] = (protocol, _fill_in_values(own_input, values_by_id))
    outputs = yield StageRequest(with_known_inputs)
    if host.transcript:
        host.transcript.note_end_of_stage(host.round)
    return outputs


def _fill_in_values(own_input: object, values_by_id: Mapping[int, int]) -> object:
    """A copy of a nested input, in which each bit or number that was read is a known one of the same kind."""

    def fill_in(leaf: object) -> object:
        if id(leaf) not in values_by_id:
            return leaf
        value = values_by_id[id(leaf)]
        if isinstance(leaf, ComputedNumber):
            return ComputedInt(value)
        if isinstance(leaf, MeasuredNumber):
            return MeasuredNumber(bits_of(value))
        return Bit(value)

    return map_leaves(own_input, fill_in)
