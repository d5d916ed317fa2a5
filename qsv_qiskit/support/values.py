"""Nested values, such as messages and outputs: one walk through them, and what is built on it.

A *container* is a tuple, list, dict, set or frozenset, and anything else is a *leaf*. The leaves of
`(1, {"a": [2, 3]})` are 1, 2 and 3, since a dict's keys do not count. `folded` is the walk.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NoReturn, TypeGuard, TypeVar

import numpy as np

from .errors import InputError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

T = TypeVar("T")

Mutable = list[object] | dict[object, object] | set[object]
Container = Mutable | tuple[object, ...] | frozenset[object]
_CONTAINERS = (tuple, list, dict, set, frozenset)


class PlainDict(dict[Any, Any]):
    """The base of our own kinds of dict. They hold nothing but their items, and so are quick to copy."""

    __slots__ = ()


class _WithoutTruthValue:
    """A mixin that refuses `bool`, and comparison with a bit.

    It is for a party's record of one instance, which is easily taken for its verdict and would always be true.
    """

    __slots__ = ()

    def __bool__(self) -> NoReturn:
        raise InputError(
            "A party's output of one instance is a record, which is neither true nor false. Take its verdict, as in "
            "output['verdict'], or dict(output)['verdict'] for a key of counts or of a distribution."
        )

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int | np.bool_):
            self.__bool__()  # This raises the error.
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


class OutputRecord(_WithoutTruthValue, PlainDict):
    """A dict that has no truth value."""

    __slots__ = ()


class _FrozenRecord(_WithoutTruthValue, tuple[Hashable, ...]):
    """The hashable form of an `OutputRecord`: a tuple of its pairs, which has no truth value either."""

    __slots__ = ()
    __hash__ = tuple.__hash__


def is_container(value: object) -> TypeGuard[Container]:
    """Whether the walk goes into this value.

    A subclass counts only without attributes of its own, which a copy would lose or share.
    """
    return isinstance(value, _CONTAINERS) and not getattr(value, "__dict__", None)


def folded(value: object, leaf: Callable[[object], T], join: Callable[[Container, list[T]], T]) -> T:
    """Reduce a nested value to one result, from its leaves upwards.

    `leaf` gives the result of a leaf. `join` gives that of a container, from the container and its items' results.
    """
    if not is_container(value):
        return leaf(value)
    items = value.values() if isinstance(value, dict) else value
    return join(value, [folded(item, leaf, join) for item in items])


def map_leaves(
    value: object, change: Callable[[object], object], change_key: Callable[[object], object] = lambda key: key
) -> Any:
    """Copy a nested value with `change` applied to its leaves, and `change_key` to its keys. Types are preserved."""

    def rebuild(original: Container, items: list[object]) -> object:
        """A container of the original's type that holds these items."""
        if isinstance(original, tuple | frozenset):
            constructor = getattr(original, "_make", type(original))  # A named tuple has `_make`.
            return constructor(items)
        if type(original) in _CONTAINERS or isinstance(original, PlainDict):
            rebuilt = type(original)()
        else:
            rebuilt = _empty_copy(original)
        if isinstance(rebuilt, dict):
            for key, item in zip(original, items, strict=True):
                rebuilt[change_key(key)] = item
        elif isinstance(rebuilt, list):
            rebuilt.extend(items)
        else:
            rebuilt.update(items)
        return rebuilt

    return folded(value, change, rebuild)


def _empty_copy(container: Mutable) -> Mutable:
    """An empty container of the same subclass, whose constructor may need arguments, as that of defaultdict does."""
    shallow_copy = copy.copy(container)
    shallow_copy.clear()
    return copy.deepcopy(shallow_copy)


def leaves(value: object) -> list[object]:
    """The leaves of a nested value, in order."""
    all_leaves: list[object] = []
    folded(value, all_leaves.append, lambda container, items: None)
    return all_leaves


def frozen(value: object, is_ordered: bool = True) -> Hashable:
    """A hashable form of an output, for counting: lists become tuples, and dicts tuples of pairs.

    Without `is_ordered`, dicts that differ only in their order get the same form.
    """

    def freeze_container(container: Container, items: list[Hashable]) -> Hashable:
        if isinstance(container, dict):
            pairs = zip(container, items, strict=True)
            if not is_ordered:
                return dict, frozenset(pairs)  # The type tells it from a set of pairs.
            return _FrozenRecord(pairs) if isinstance(container, OutputRecord) else tuple(pairs)
        return tuple(items) if isinstance(container, tuple | list) else frozenset(container)

    def freeze_leaf(leaf: object) -> Hashable:
        if isinstance(leaf, np.ndarray):
            rows_or_scalar = list(leaf) if leaf.ndim else leaf[()]
            return frozen(rows_or_scalar, is_ordered)
        # A container with attributes of its own is a leaf of the walk. Here those attributes do not count.
        for plain_type in (dict, set, list):
            if isinstance(leaf, plain_type):
                return frozen(plain_type(leaf), is_ordered)
        if isinstance(leaf, tuple):
            return frozen(tuple(leaf), is_ordered)
        if not isinstance(leaf, Hashable):
            raise unfit_output_error(leaf, "counted")
        return leaf

    return folded(value, freeze_leaf, freeze_container)


def canonical_forms(values: Sequence[tuple[object, ...]]) -> list[tuple[Hashable, ...]]:
    """Freeze each tuple of outputs, so that equal tuples get one form even if their dicts are in different orders.

    That form is the one of theirs with the least `repr`, so it does not depend on which came first.
    """
    forms = [tuple(map(frozen, outputs)) for outputs in values]
    unordered_forms = [frozen(outputs, is_ordered=False) for outputs in values]
    equal_forms = defaultdict(set)
    for unordered, form in zip(unordered_forms, forms, strict=True):
        equal_forms[unordered].add(form)
    chosen_forms = {unordered: min(group, key=repr) for unordered, group in equal_forms.items() if len(group) > 1}
    return [chosen_forms.get(unordered, form) for unordered, form in zip(unordered_forms, forms, strict=True)]


def unfit_output_error(value: object, purpose: str) -> InputError:
    """The error for a part of an output that cannot be "counted" or "stored", as `purpose` says."""
    return InputError(
        f"An output holds a {type(value).__name__}, which cannot be {purpose}. "
        "Return bits, numbers and strings, or tuples, lists, sets and dicts of them."
    )


def extended(base: "DataclassInstance", kind: Callable[..., T], **more: object) -> T:
    """Make an instance of `kind`, a subclass of a dataclass, from the fields of `base` and `more`, which prevail."""
    inherited = {field.name: getattr(base, field.name) for field in fields(base) if field.name not in more}
    return kind(**inherited, **more)
