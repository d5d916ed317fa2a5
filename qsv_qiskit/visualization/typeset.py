"""States as HTML kets, and messages as text. Neither needs a script or a font from elsewhere."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from html import escape

from ..party.bits import Bit
from ..party.host import Qubit, wire_of
from ..protocols.views import View
from ..support.display import printable

Registers = Mapping[str, Sequence[int]]
"""Each register's name, with its qubits."""

_TERMS_SHOWN, _REGISTERS_SHOWN, _LONGEST_TEXT = 8, 24, 120
_HAT = '<span style="position:relative">{}'
_HAT += '<span style="position:absolute;left:.1em;top:-.2em;text-indent:0;line-height:1">ˆ</span></span>'


def kets(amplitudes: Mapping[int, complex], registers: Registers, symbol: Callable[[str, str], str]) -> str:
    """A line for each term, and then the registers that are the same in all. `symbol` spells a register's bits."""
    if not registers:
        return "No party holds a qubit."

    def bits(string: int, name: str) -> str:
        return "".join(str(string >> qubit & 1) for qubit in registers[name])

    def product(string: int, names: list[str]) -> str:
        shown = " ".join(_ket(symbol(name, bits(string, name)), name) for name in names[:_REGISTERS_SHOWN])
        return shown + " …" * (len(names) > _REGISTERS_SHOWN)

    first = next(iter(amplitudes))
    varying = 0
    for string in amplitudes:
        varying |= string ^ first
    fixed = [name for name in registers if "1" not in bits(varying, name)]
    others = [name for name in registers if name not in fixed]
    terms = sorted(amplitudes, key=lambda string: [bits(string, name) for name in others[:_REGISTERS_SHOWN]])
    phase = amplitudes[terms[0]] / abs(amplitudes[terms[0]])
    lines = [f"{_number(amplitudes[each] / phase)} {product(each, others)}" for each in terms[:_TERMS_SHOWN] if others]
    lines += [f"+ {len(terms) - _TERMS_SHOWN:,} more terms"] * (len(terms) > _TERMS_SHOWN)
    lines += [("each ⊗ " if others else "") + product(first, fixed)] * bool(fixed)
    rows = "".join(f'<div style="padding-left:2em;text-indent:-2em">{line}</div>' for line in lines)
    return f'<div class="kets mathjax_ignore" style="font:1.1em/1.8 serif;max-width:46em">{rows}</div>'


def _ket(content: str, name: str) -> str:
    inner = _HAT.format(content[0]) if content.endswith("\N{COMBINING CIRCUMFLEX ACCENT}") else escape(content)
    return f'<span style="white-space:nowrap">|{inner}⟩<sub style="font:.65em sans-serif">{escape(name)}</sub></span>'


def _number(value: complex) -> str:
    """Such as + 1/√2 or − e^(iπ/3)/2, where that is exact."""
    inverse, turn = 1 / abs(value) ** 2, Fraction(cmath.phase(value) / math.pi).limit_denominator(48)
    if abs(inverse - round(inverse)) > 1e-6 or abs(cmath.phase(value) / math.pi - turn) > 1e-6:
        return f"+ ({value.real:.3f}{value.imag:+.3f}<i>i</i>)"
    root = math.isqrt(round(inverse))
    size = f"1/{root}" if root**2 == round(inverse) else f"1/√{round(inverse)}"
    if turn.denominator <= 2:
        return f"{'+' if 0 <= turn < 1 else '−'} {size if turn.denominator == 1 else '<i>i</i>' + size[1:]}"
    times = "" if abs(turn.numerator) == 1 else abs(turn.numerator)
    return f"+ <i>e</i><sup>{'−' * (turn < 0)}{times}<i>i</i>π/{turn.denominator}</sup>{size[1:]}"


def spelled(value: object, owner: int) -> str:
    """A message or an output of party number `owner`, cut short if it is long."""
    text = printable(_spelled(value, owner, 4))
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


def _spelled(value: object, owner: int, depth: int) -> str:
    if isinstance(value, Bit):
        return str(int(value))
    if isinstance(value, Qubit):
        return f"qubit of p{owner}_{wire_of(value).name}"
    if isinstance(value, View):
        return f"view {_tree(value, 8 if len(value.children) == 1 else 2)}"
    if depth and isinstance(value, Mapping):
        inner = (f"{_spelled(key, owner, 0)}: {_spelled(item, owner, depth - 1)}" for key, item in value.items())
        return ", ".join(inner)
    if depth and isinstance(value, tuple | list | set | frozenset):
        items = [_spelled(item, owner, depth - 1) for item in list(value)[:30]]
        return f"({', '.join(items)})" if isinstance(value, tuple | list) else f"{{{', '.join(sorted(items))}}}"
    return str(value)


def _tree(view: View, depth: int) -> str:
    """A label, and then the views that reached its party."""
    below = [_tree(child, depth - 1) for _, child in view.children] if depth else ["…"] * bool(view.children)
    return str(view.label) + (f" ← ({', '.join(below)})" if len(below) > 1 else "".join(f" ← {each}" for each in below))
