"""All that a receiver can tell about a message, in a form that can be compared between two runs.

A message is taken apart into its *form*, its whole numbers and its qubits. The form is its text with a gap for each
number, so `(bit, [qubit, "a"], 5)` has the form `(□, [<qubit>, 'a'], □)`. A measured bit, a measured number and an int
are all just numbers, since a program means what it would with plain values. All else that Python tells apart stays
apart: a list and a tuple, True and 1, and two dicts or sets whose items come in different orders.

Only the kinds of value that are listed here are taken, since any other object might hold more than its text shows. That
goes for a named tuple too, whose class may have any code.
"""

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from ..support.errors import ProtocolError
from .arithmetic import MeasuredAngle
from .bits import Bit, ComputedInt
from .host import Qubit
from .inbox import Inbox
from .measured_numbers import Number, Values

_GAP = "\0"
"""It stands for a number. No `repr` and no name of a class has this character."""
_CONSTANTS = (type(None), bool, float, str, bytes, Fraction)
"""The classes whose `repr` shows all of a value."""
_NUMPY_CONSTANTS = {np.dtype(code).type for code in "?efd" + np.typecodes["AllInteger"]}
"""NumPy's bools, floats and integers, which hold no more than one of those."""


@dataclass
class MessageParts:
    """The whole numbers from 0 and the qubits that a message holds, each in their order."""

    numbers: list[Number] = field(default_factory=list)
    qubits: list[Qubit] = field(default_factory=list)

    def form_of(self, value: object) -> str:
        """Give the form of a message or of a part of one, and add its numbers and qubits to these."""
        if isinstance(value, Bit):
            self.numbers.append(value)
            return _GAP
        if type(value) is int or type(value) is ComputedInt:
            if int(value) < 0:  # No measured number in a message is negative.
                return repr(int(value))
            self.numbers.append(int(value))
            return _GAP
        if isinstance(value, Qubit):
            self.qubits.append(value)
            return "<qubit>"
        if type(value) is float and math.isnan(value):
            return f"nan(0x{struct.pack('>d', value).hex()})"  # Its text would not show its sign.
        if type(value) in _CONSTANTS:
            return repr(value)
        if type(value) is np.str_ or type(value) is np.bytes_:  # Their own text drops any zero bytes at the end.
            return f"np.{type(value).__name__}({value[:]!r})"
        if isinstance(value, np.generic) and type(value) in _NUMPY_CONSTANTS:
            item = value.item()
            return f"np.{type(value).__name__}({item if type(item) is int else self.form_of(item)})"
        return self._form_of_container(value)

    def _form_of_container(self, value: object) -> str:
        """The form of a tuple, list, dict or set. Any other value is refused."""
        if type(value) is tuple or type(value) is Values:
            return f"({self._form_of_items(value)}{',' if len(value) == 1 else ''})"
        if type(value) is list:
            return f"[{self._form_of_items(value)}]"
        if type(value) is set or type(value) is frozenset:
            return f"{type(value).__name__}([{self._form_of_items(value)}])"
        if type(value) is dict or type(value) is Inbox:
            pairs = [f"{self.form_of(key)}: {self.form_of(item)}" for key, item in value.items()]
            text = "{" + ", ".join(pairs) + "}"
            return text if type(value) is dict else f"Inbox({text})"
        if isinstance(value, MeasuredAngle):
            raise ProtocolError(
                "The coalition gets a fraction of a measured bit, which cannot go into its view. Send the whole "
                "number, or get its value with party.read first."
            )
        raise ProtocolError(
            f"The coalition gets a {type(value).__name__}, which may hold more than its view would show. Send qubits, "
            "bits, numbers and strings, or plain tuples, lists, sets and dicts of them."
        )

    def _form_of_items(self, items: Iterable[object]) -> str:
        return ", ".join(map(self.form_of, items))


def filled_form(form: str, numbers: Sequence[object]) -> str:
    """The text of a message with this form and these numbers."""
    first_piece, *pieces = form.split(_GAP)
    return first_piece + "".join(f"{number}{piece}" for number, piece in zip(numbers, pieces, strict=True))


def exact_text(value: object) -> str | None:
    """A text that shows all of a plain value; or None for any other."""
    parts = MessageParts()
    try:
        return filled_form(parts.form_of(value), parts.numbers)
    except (ProtocolError, ValueError):  # The second is for an int with too many digits.
        return None
