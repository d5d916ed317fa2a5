"""Claims about one bit of each party. Many of them treat an expression otherwise than an int."""

import enum
import operator
from typing import NamedTuple

import numpy as np

ONE, NARROW = 1, np.full(4, 100, dtype=np.int8)
is_an_int = int.__instancecheck__


def one_unless_it_fails(bit):
    try:
        return int(bit)
    except Exception:
        return 0


class OneByAClassMethod:
    @classmethod
    def __call__(cls, bit):
        return bit is ONE


class OneByIndexing:
    def __class_getitem__(cls, bit):
        return bit is ONE


class _IndexesItsClasses(type):
    def __getitem__(cls, bit):
        return bit is ONE


class OneByAMetaclass(metaclass=_IndexesItsClasses):
    pass


class OneByASetter:
    def __call__(self, bit):
        self.bit = bit
        return self.is_one

    def _set_bit(self, bit):
        self.is_one = bit is ONE

    bit = property(fset=_set_bit)
    del _set_bit


class _Box(NamedTuple):
    bit: int


class OneByAField(_Box):
    @property
    def bit(self):
        return self[0] is ONE


class OneByAnEnum(enum.Enum):
    NO, YES = False, True

    @classmethod
    def _missing_(cls, bits):
        return cls.YES if bits[0] is ONE else cls.NO


HIDDEN_IN_A_CLASS = {
    "a special class method": OneByAClassMethod(),
    "an indexed class": lambda bit: OneByIndexing[bit],
    "a metaclass": lambda bit: OneByAMetaclass[bit],
    "a setter": lambda bit: OneByASetter()(bit),
    "a field's property": lambda bit: OneByAField(bit).bit,
    "an enum's hook": lambda bit: OneByAnEnum([bit]).value,
}
"""Each says whether a bit is 1, by an `is` in some unusual member of a class."""


def _first_is_not(is_one):
    return lambda bits: not is_one(bits[0])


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
    **{name: _first_is_not(is_one) for name, is_one in HIDDEN_IN_A_CLASS.items()},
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
