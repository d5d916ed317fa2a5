"""States and formulas as HTML, and messages as text. None needs a script or a font from elsewhere."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import NamedTuple

from ..party.bits import Bit
from ..party.host import Qubit, wire_of
from ..protocols.views import View
from ..support.display import printable
from .kets import exact_form

_TERMS_SHOWN, _REGISTERS_SHOWN, _LONGEST_TEXT = 8, 24, 120
_HAT = '<span style="position:relative">{}'
_HAT += '<span style="position:absolute;left:.1em;top:-.2em;text-indent:0;line-height:1">ˆ</span></span>'


class Ket(NamedTuple):
    """A register, as the explorer writes it."""

    name: str
    owner: str
    qubits: tuple[int, ...]
    symbol: Callable[[str], str]
    """Spells its bits."""


def formulas(sentence: str) -> str:
    """One of our own sentences as HTML, with the likes of W_h and Q_{h,m} typeset."""
    return re.sub(
        r"\b([A-Z])_(?:\{(.+?)\}|(\w))", lambda found: _indexed(found[1], found[2] or found[3]), escape(sentence)
    )


def _indexed(letter: str, index: str) -> str:
    return f'<span style="font:italic 1.1em/1 serif">{letter}<sub>{index}</sub></span>'


def kets(amplitudes: Mapping[int, complex], registers: Sequence[Ket]) -> str:
    """A line for each term, and then the registers that are the same in all."""
    if not registers:
        return "No party holds a qubit."

    def bits(string: int, register: Ket) -> str:
        return "".join(str(string >> qubit & 1) for qubit in register.qubits)

    def product(string: int, some: list[Ket]) -> str:
        shown = " ".join(_ket(each.symbol(bits(string, each)), each) for each in some[:_REGISTERS_SHOWN])
        return shown + " …" * (len(some) > _REGISTERS_SHOWN)

    first = next(iter(amplitudes))
    varying = 0
    for string in amplitudes:
        varying |= string ^ first
    fixed = [each for each in registers if "1" not in bits(varying, each)]
    others = [each for each in registers if "1" in bits(varying, each)]
    terms = sorted(amplitudes, key=lambda string: [bits(string, each) for each in others[:_REGISTERS_SHOWN]])
    phase = amplitudes[terms[0]] / abs(amplitudes[terms[0]])
    lines = [f"{_number(amplitudes[each] / phase)} {product(each, others)}" for each in terms[:_TERMS_SHOWN] if others]
    lines += [f"+ {len(terms) - _TERMS_SHOWN:,} more terms"] * (len(terms) > _TERMS_SHOWN)
    lines += [("each ⊗ " if others else "") + product(first, fixed)] * bool(fixed)
    rows = "".join(f'<div style="padding-left:2em;text-indent:-2em">{line}</div>' for line in lines)
    return f'<div class="kets mathjax_ignore" style="font:1.1em/1.8 serif;max-width:46em">{rows}</div>'


def _ket(content: str, register: Ket) -> str:
    inner = _HAT.format(content[0]) if content.endswith("\N{COMBINING CIRCUMFLEX ACCENT}") else escape(content)
    name = escape(printable(f"{register.name} at {register.owner}"))
    return f'<span style="white-space:nowrap">|{inner}⟩<sub style="font:.65em sans-serif">{name}</sub></span>'


def _number(value: complex) -> str:
    """Such as + 1/√2 or − e^(iπ/3)/2, where that is exact."""
    if (form := exact_form(value, 1e-6)) is None:
        digits = ".3f" if abs(value) >= 0.01 else ".1e"
        return f"+ ({value.real:{digits}}{value.imag:+{digits}}<i>i</i>)"
    turn, square = form
    root = math.isqrt(square)
    size = f"1/{root}" if root**2 == square else f"1/√{square}"
    if turn.denominator <= 2:
        return f"{'+' if 0 <= turn < 1 else '−'} {size if turn.denominator == 1 else '<i>i</i>' + size[1:]}"
    times = "" if abs(turn.numerator) == 1 else abs(turn.numerator)
    return f"+ <i>e</i><sup>{'−' * (turn < 0)}{times}<i>i</i>π/{turn.denominator}</sup>{size[1:]}"


def spelled(value: object) -> str:
    """A message or an output, cut short if it is long."""
    text = printable(_spelled(value, 4))
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


def _spelled(value: object, depth: int) -> str:
    if isinstance(value, Bit):
        return str(int(value))
    if isinstance(value, Qubit):
        return f"qubit of {wire_of(value).name}"
    if isinstance(value, View):
        return f"view {_tree(value, 8 if len(value.children) == 1 else 2)}"
    if depth and isinstance(value, Mapping):
        inner = (f"{_spelled(key, 0)}: {_spelled(item, depth - 1)}" for key, item in value.items())
        return ", ".join(inner)
    if depth and isinstance(value, tuple | list | set | frozenset):
        items = [_spelled(item, depth - 1) for item in list(value)[:30]]
        return f"({', '.join(items)})" if isinstance(value, tuple | list) else f"{{{', '.join(sorted(items))}}}"
    return str(value)


def _tree(view: View, depth: int) -> str:
    """A label, and then the views that reached its party."""
    below = [_tree(child, depth - 1) for _, child in view.children] if depth else ["…"] * bool(view.children)
    return str(view.label) + (f" ← ({', '.join(below)})" if len(below) > 1 else "".join(f" ← {each}" for each in below))
