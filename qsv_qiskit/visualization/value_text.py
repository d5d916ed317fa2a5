"""A party's message or output as one short line of plain text."""

from collections.abc import Mapping

from ..party.bits import Bit
from ..party.host import Qubit, wire_of
from ..protocols.views import View
from ..support.display import printable

_MAX_LENGTH = 120
_MAX_NESTING = 4
_MAX_ITEMS = 30
_MAX_NUMBER_BITS = 300
_DEPTH_OF_CHAIN = 8
"""How much is shown of a view whose root has one child, as on a one-way ring."""
_DEPTH_OF_TREE = 2
"""How much is shown of any other view."""


def value_as_text(value: object) -> str:
    """A message or an output, cut short if it is long. The fields of a dict or a named tuple keep their names."""
    text = printable(_as_text(value, _MAX_NESTING, is_nested=False))
    return text if len(text) <= _MAX_LENGTH else text[: _MAX_LENGTH - 1] + "…"


def _as_text(value: object, depth: int, is_nested: bool = True) -> str:
    """A value, with `depth` levels of its containers opened. Deeper ones are left out."""
    if isinstance(value, Bit):
        return f"bit {int(value)}"
    if isinstance(value, Qubit):
        return f"qubit “{wire_of(value).name}”"
    if isinstance(value, int) and value.bit_length() > _MAX_NUMBER_BITS:
        return f"a number of {value.bit_length():,} bits"
    if isinstance(value, View):
        view_depth = _DEPTH_OF_CHAIN if len(value.children) == 1 else _DEPTH_OF_TREE
        return f"view {_view_as_text(value, view_depth)}"
    if isinstance(value, str):
        return f"“{value}”"
    if isinstance(value, Mapping | tuple | list | set | frozenset):
        return _container_as_text(value, depth, is_nested) if depth else "…"
    return str(value)


def _container_as_text(
    value: Mapping[object, object] | tuple[object, ...] | list[object] | set[object] | frozenset[object],
    depth: int,
    is_nested: bool,
) -> str:
    """A container with its items. Named ones need brackets only within another container."""
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        entries = ", ".join(f"{_key_as_text(key)}: {_as_text(item, depth - 1)}" for key, item in value.items())
        return "{" + entries + "}" if is_nested or not entries else entries
    items = [_as_text(item, depth - 1) for item in list(value)[:_MAX_ITEMS]]
    if len(value) > _MAX_ITEMS:
        items.append("…")
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(items)) + "}"
    if len(value) > 1 and all(isinstance(item, Bit) for item in value):
        return "bits " + "".join(str(int(item)) for item in value if isinstance(item, Bit))
    return "(" + ", ".join(items) + ")"


def _key_as_text(key: object) -> str:
    return key if isinstance(key, str) else _as_text(key, depth=1)


def _view_as_text(view: View, depth: int) -> str:
    """A view's label, and then the views that reached its party, as in `1 ← (0 ← …, 1 ← …)`."""
    label = view.numbers[0] if len(view.numbers) == 1 else view.label
    if not view.children:
        return str(label)
    if not depth:
        return f"{label} ← …"
    children = [_view_as_text(child, depth - 1) for _, child in view.children]
    if len(children) == 1:
        return f"{label} ← {children[0]}"
    return f"{label} ← ({', '.join(children)})"
