"""A party's message or output as one short line of plain text."""

from collections.abc import Mapping

from ..party.bits import Bit
from ..party.host import Qubit, wire_of
from ..protocols.views import View
from ..support.display import printable

_MAX_LENGTH = 120
_MAX_NESTING = 4
_MAX_ITEMS = 30
_DEPTH_OF_CHAIN = 8
"""How much is shown of a view whose root has one child, as on a one-way ring."""
_DEPTH_OF_TREE = 2
"""How much is shown of any other view."""


def value_as_text(value: object) -> str:
    """A message or an output, cut short if it is long."""
    text = printable(_as_text(value, _MAX_NESTING))
    return text if len(text) <= _MAX_LENGTH else text[: _MAX_LENGTH - 1] + "…"


def _as_text(value: object, depth: int) -> str:
    """A value, with `depth` levels of its containers opened. Deeper ones are written as Python writes them."""
    if isinstance(value, Bit):
        return str(int(value))
    if isinstance(value, Qubit):
        return f"qubit of {wire_of(value).name}"
    if isinstance(value, View):
        view_depth = _DEPTH_OF_CHAIN if len(value.children) == 1 else _DEPTH_OF_TREE
        return f"view {_view_as_text(value, view_depth)}"
    if depth and isinstance(value, Mapping):
        entries = [f"{_as_text(key, 0)}: {_as_text(item, depth - 1)}" for key, item in value.items()]
        return ", ".join(entries)
    if depth and isinstance(value, tuple | list | set | frozenset):
        items = [_as_text(item, depth - 1) for item in list(value)[:_MAX_ITEMS]]
        if isinstance(value, tuple | list):
            return "(" + ", ".join(items) + ")"
        return "{" + ", ".join(sorted(items)) + "}"
    return str(value)


def _view_as_text(view: View, depth: int) -> str:
    """A view's label, and then the views that reached its party, as in `1 ← (0 ← …, 1 ← …)`."""
    if not view.children:
        return str(view.label)
    if not depth:
        return f"{view.label} ← …"
    children = [_view_as_text(child, depth - 1) for _, child in view.children]
    if len(children) == 1:
        return f"{view.label} ← {children[0]}"
    return f"{view.label} ← ({', '.join(children)})"
