"""Binary arithmetic on bits that have no value yet. A number is a list of bits, the lowest first."""

from collections import deque
from collections.abc import Iterable, Sequence

from .bits import ONE, ZERO, Bit


def added(terms: Iterable[tuple[Bit, int]], width: int) -> list[Bit]:
    """The sum of each bit times its weight, modulo 2^width.

    Each adder takes three bits of one place and leaves two, so there is about one adder for each bit.
    """
    columns = [deque[Bit]() for _ in range(width + 1)]
    for bit, weight in terms:
        for place in range(width):
            if weight >> place & 1 and bit is not ZERO:
                columns[place].append(bit)
    for place, column in enumerate(columns[:width]):
        while len(column) > 1:
            a, b, c = column.popleft(), column.popleft(), column.popleft() if column else ZERO
            column.append((differ := a ^ b) ^ c)
            if place + 1 < width and (carry := (a & b) | (differ & c)) is not ZERO:
                columns[place + 1].append(carry)
    return [column[0] if column else ZERO for column in columns[:width]]


def weighted(number: Iterable[Bit]) -> list[tuple[Bit, int]]:
    return [(bit, 1 << place) for place, bit in enumerate(number)]


def divided(number: Sequence[Bit], divisor: int) -> tuple[list[Bit], list[Bit]]:
    """The quotient and the remainder, by long division."""
    width = (divisor - 1).bit_length()
    if divisor == 1 << width:
        return list(number[width:]), list(number[:width])
    quotient, rest = list[Bit](), [ZERO] * width
    for bit in reversed(number):
        rest = [bit, *rest]
        *less, fits = added([*weighted(rest), (ONE, (2 << width) - divisor)], width + 2)
        rest = [fits._choose(kept, reduced) for kept, reduced in zip(rest[:width], less, strict=False)]
        quotient.insert(0, fits)
    return quotient, rest


def shifted(number: Sequence[Bit], amount: Sequence[Bit], is_up: bool) -> list[Bit]:
    """Each bit of the amount chooses whether to move by its weight."""
    bits = list(number)
    for chooser, step in weighted(amount):
        moved = [*[ZERO] * step, *bits] if is_up else bits[step:]
        length = max(len(bits), len(moved))
        pairs = zip(*([*each, *[ZERO] * (length - len(each))] for each in (bits, moved)), strict=True)
        bits = [chooser._choose(*pair) for pair in pairs]
    return bits
