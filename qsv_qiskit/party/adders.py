"""Binary arithmetic on bits that have no value yet, built from `&`, `|` and `^` as a hardware circuit would be.

A number is a list of bits, the lowest first, and the bit in *place* k is worth 2^k.

A sum is added in columns, as on paper. For `3·a + b`, column 0 holds `a` and `b`, and column 1 holds `a`. An adder
leaves `a ^ b` in column 0, and carries `a & b` to column 1. That goes on until each column has at most one bit.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from .bits import ONE, ZERO, Bit


def weighted_sum(terms: Iterable[tuple[Bit, int]], width: int) -> list[Bit]:
    """The sum of each bit times its weight, modulo 2^width.

    Each adder takes three bits of one place and leaves two, so there is about one adder for each bit.
    """
    columns = [deque[Bit]() for _ in range(width)]
    for bit, weight in terms:
        if bit is ZERO:
            continue
        for place in range(width):
            if (weight >> place) & 1:
                columns[place].append(bit)

    for place, column in enumerate(columns):
        while len(column) > 1:
            a = column.popleft()
            b = column.popleft()
            c = column.popleft() if column else ZERO
            a_xor_b = a ^ b
            column.append(a_xor_b ^ c)
            if place + 1 < width:
                carry = (a & b) | (a_xor_b & c)
                if carry is not ZERO:
                    columns[place + 1].append(carry)
    return [column[0] if column else ZERO for column in columns]


def with_place_values(number: Iterable[Bit]) -> list[tuple[Bit, int]]:
    """Each bit of a number with its weight: 1, 2, 4 and so on."""
    return [(bit, 1 << place) for place, bit in enumerate(number)]


def divide(number: Sequence[Bit], divisor: int) -> tuple[list[Bit], list[Bit]]:
    """The quotient and the remainder, by long division. The divisor must be positive."""
    width = (divisor - 1).bit_length()  # Of the remainder.
    if divisor == 2**width:
        return list(number[width:]), list(number[:width])

    # Adding this subtracts the divisor from a number of width + 1 bits, and carries a 1 just if the divisor fits.
    complement = 2 ** (width + 1) - divisor
    quotient: list[Bit] = []
    remainder = [ZERO] * width
    for bit in reversed(number):
        remainder = [bit, *remainder]  # Bring down the next digit.
        *difference, fits = weighted_sum([*with_place_values(remainder), (ONE, complement)], width + 2)
        remainder = [fits._select(remainder[place], difference[place]) for place in range(width)]
        quotient.insert(0, fits)
    return quotient, remainder


def shift(number: Sequence[Bit], amount: Sequence[Bit], is_left: bool) -> list[Bit]:
    """The bits of `number << amount` if `is_left`, and otherwise of `number >> amount`.

    This is a barrel shifter: each bit of the amount selects whether to move the number by that bit's weight.
    """
    bits = list(number)
    for selector, distance in with_place_values(amount):
        moved = [ZERO] * distance + bits if is_left else bits[distance:]
        pairs = zip_longest(bits, moved, fillvalue=ZERO)
        bits = [selector._select(unmoved_bit, moved_bit) for unmoved_bit, moved_bit in pairs]
    return bits
