"""Claims about one bit of each party. Many of them treat an expression otherwise than an int."""

import operator

import numpy as np

ONE, NARROW = 1, np.full(4, 100, dtype=np.int8)
is_an_int = int.__instancecheck__


def one_unless_it_fails(bit):
    try:
        return int(bit)
    except Exception:
        return 0


def _in_binary(bits):
    return sum(bit << place for place, bit in enumerate(bits))


OF_BITS = {
    "even": lambda bits: sum(bits) % 2 == 0,
    "all alike": lambda bits: all(bit == bits[0] for bit in bits),
    "a wide number and a float": lambda bits: _in_binary(bits) * 2**60 - 2**60 * (2 ** len(bits) - 1) < -0.5,
    "a float beside a wide offset": lambda bits: _in_binary(bits) % 2 - (_in_binary(bits) % 2 ^ 1) * 2**60 < 0.5,
    "NumPy's overflow": lambda bits: NARROW[0] * bits[0] + NARROW[1] * bits[0] >= 0,
    "is": lambda bits: bits[0] is not ONE,
    "operator.is_": lambda bits: not operator.is_(bits[0], ONE),
    "a test of the type": lambda bits: not (isinstance(bits[0], int) and bits[0]),
    "a test of the type by another name": lambda bits: not (is_an_int(bits[0]) and bits[0]),
    "except": lambda bits: not one_unless_it_fails(bits[0]),
    "~": lambda bits: ~bits[0] != -2,
    "text": lambda bits: f"{bits[0]}" != "1",
}


def about_first_bits(claim):
    return lambda outputs: claim([own[0] for own in outputs])


class Falsy:
    """A claim that is itself false, as an empty set with a `__call__` is."""

    def __init__(self, claim):
        self.claim = claim

    def __bool__(self):
        return False

    def __call__(self, outputs):
        return self.claim(outputs)
