"""States and formulas as HTML for the explorer. None needs a script or a font from elsewhere.

A state is an amplitude for each *basis string*, an int whose bit k is the value of qubit k.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import NamedTuple

from ..support.display import as_html
from .amplitude_text import amplitude_as_html
from .kets import bits_at

_MAX_TERMS = 8
_MAX_REGISTERS = 24
_SUBSCRIPTED_LETTER = r"\b([A-Z])_(?:\{(.+?)\}|(\w))"
"""A capital with a subscript, which is in braces or is one character."""
_WITH_HAT = (
    '<span style="position:relative">{}'
    '<span style="position:absolute;left:.1em;top:-.2em;text-indent:0;line-height:1">ˆ</span></span>'
)
"""The template for a character with a circumflex on top."""


class ShownRegister(NamedTuple):
    """A register, as the explorer writes it."""

    name: str
    owner: str
    qubits: tuple[int, ...]
    symbol_of_bits: Callable[[str], str]
    """Gives what stands in its ket, for bits such as "01"."""


def sentence_as_html(sentence: str) -> str:
    """One of our own sentences as HTML, with the likes of W_h and Q_{h,m} typeset."""

    def typeset(match: re.Match[str]) -> str:
        letter, in_braces, character = match.groups()
        return f'<span style="font:italic 1.1em/1 serif">{letter}<sub>{in_braces or character}</sub></span>'

    return re.sub(_SUBSCRIPTED_LETTER, typeset, escape(sentence))


def state_as_html(amplitudes: Mapping[int, complex], registers: Sequence[ShownRegister]) -> str:
    """A state as HTML: a line for each term, and then one for the registers that are the same in all terms."""
    if not registers:
        return "No party holds a qubit."
    first_string = next(iter(amplitudes))
    varying_mask = 0  # It has a 1 for each qubit on which some terms differ.
    for string in amplitudes:
        varying_mask |= string ^ first_string
    varying = [register for register in registers if "1" in bits_at(varying_mask, register.qubits)]
    constant = [register for register in registers if "1" not in bits_at(varying_mask, register.qubits)]

    lines = _lines_of_terms(amplitudes, varying) if varying else []
    if len(amplitudes) > _MAX_TERMS:
        lines.append(f"+ {len(amplitudes) - _MAX_TERMS:,} more terms")
    if constant:
        prefix = "each ⊗ " if varying else ""
        lines.append(prefix + _product_of_kets(first_string, constant))
    rows = "".join(f'<div style="padding-left:2em;text-indent:-2em">{line}</div>' for line in lines)
    return f'<div class="kets mathjax_ignore" style="font:1.1em/1.8 serif;max-width:46em">{rows}</div>'


def _lines_of_terms(amplitudes: Mapping[int, complex], registers: Sequence[ShownRegister]) -> list[str]:
    """The first terms in the order of these registers' bits, with the global phase that makes the first positive."""

    def shown_bits(string: int) -> list[str]:
        return [bits_at(string, register.qubits) for register in registers[:_MAX_REGISTERS]]

    strings = sorted(amplitudes, key=shown_bits)
    global_phase = amplitudes[strings[0]] / abs(amplitudes[strings[0]])
    return [
        f"{amplitude_as_html(amplitudes[string] / global_phase)} {_product_of_kets(string, registers)}"
        for string in strings[:_MAX_TERMS]
    ]


def _product_of_kets(string: int, registers: Sequence[ShownRegister]) -> str:
    """What these registers hold in a basis string, as a ket for each of the first of them."""
    kets = [_ket(string, register) for register in registers[:_MAX_REGISTERS]]
    if len(registers) > _MAX_REGISTERS:
        kets.append("…")
    return " ".join(kets)


def _ket(string: int, register: ShownRegister) -> str:
    """What a register holds in a basis string, with its name and its owner as the subscript."""
    symbol = register.symbol_of_bits(bits_at(string, register.qubits))
    has_hat = symbol.endswith("\N{COMBINING CIRCUMFLEX ACCENT}")
    content = _WITH_HAT.format(symbol[0]) if has_hat else escape(symbol)
    subscript = as_html(f"{register.name} at {register.owner}")
    return f'<span style="white-space:nowrap">|{content}⟩<sub style="font:.65em sans-serif">{subscript}</sub></span>'
