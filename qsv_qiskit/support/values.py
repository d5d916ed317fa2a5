"""Nested values, such as messages and outputs: one walk through them, and what is built on it."""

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


class _Refusing:
    """For a party's record of one instance, which is easily taken for its verdict and would always be true."""

    __slots__ = ()

    def __bool__(self) -> NoReturn:
        raise InputError(
            "A party's output of one instance is a record, which is neither true nor false. Take its verdict, as in "
            "output['verdict'], or dict(output)['verdict'] for a key of counts or of a distribution."
        )

    def __eq__(self, other: object) -> bool:
        return self.__bool__() if isinstance(other, int | np.bool_) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


class OutputRecord(_Refusing, PlainDict):
    """A dict that has no truth value."""

    __slots__ = ()


class _FrozenRecord(_Refusing, tuple[Hashable, ...]):
    __slots__ = ()
    __hash__ = tuple.__hash__


def is_container(value: object) -> TypeGuard[Container]:
    """A subclass counts only without attributes of its own, which a copy would lose or share."""
    return isinstance(value, _CONTAINERS) and not getattr(value, "__dict__", None)


def folded(value: object, leaf: Callable[[object], T], join: Callable[[Container, list[T]], T]) -> T:
    """Work out each container from its items, which for a dict are its values. All else is a leaf."""
    if not is_container(value):
        return leaf(value)
    return join(value, [folded(item, leaf, join) for item in (value.values() if isinstance(value, dict) else value)])


def map_leaves(
    value: object, change: Callable[[object], object], change_key: Callable[[object], object] = lambda key: key
) -> Any:
    """A copy in which each container keeps its type, with `change` applied to the leaves."""

    def rebuilt(old: Container, items: list[object]) -> object:
        if isinstance(old, tuple | frozenset):
            return getattr(old, "_make", type(old))(items)
        # A subclass may have a constructor of its own, as defaultdict has.
        new = type(old)() if type(old) in _CONTAINERS or isinstance(old, PlainDict) else _emptied(old)
        if isinstance(new, dict):
            for key, item in zip(old, items, strict=True):
                new[change_key(key)] = item
        else:
            (new.extend if isinstance(new, list) else new.update)(items)
        return new

    return folded(value, change, rebuilt)


def _emptied(old: Mutable) -> Mutable:
    (new := copy.copy(old)).clear()
    return copy.deepcopy(new)


def leaves(value: object) -> list[object]:
    found: list[object] = []
    folded(value, found.append, lambda container, items: None)
    return found


def frozen(value: object, is_ordered: bool = True) -> Hashable:
    """A hashable form of an output, for counting: lists become tuples, and dicts tuples of pairs."""

    def join(container: Container, items: list[Hashable]) -> Hashable:
        if isinstance(container, dict):
            pairs = zip(container, items, strict=True)
            if not is_ordered:
                return dict, frozenset(pairs)
            return _FrozenRecord(pairs) if isinstance(container, OutputRecord) else tuple(pairs)
        return tuple(items) if isinstance(container, tuple | list) else frozenset(container)

    def leaf(item: object) -> Hashable:
        if isinstance(item, np.ndarray):
            return frozen(list(item) if item.ndim else item[()], is_ordered)
        for plain in (dict, set, list):
            if isinstance(item, plain):  # Its own attributes do not count.
                return frozen(plain(item), is_ordered)
        if isinstance(item, tuple):
            return frozen(tuple(item), is_ordered)
        if not isinstance(item, Hashable):
            raise unfit(item, "counted")
        return item

    return folded(value, leaf, join)


def listed_forms(values: Sequence[tuple[object, ...]]) -> list[tuple[Hashable, ...]]:
    """Each tuple, frozen. Equal dicts in different orders get one form, which does not depend on which came first."""
    forms = [tuple(map(frozen, each)) for each in values]
    keys = [frozen(each, is_ordered=False) for each in values]
    spellings = defaultdict(set)
    for key, form in zip(keys, forms, strict=True):
        spellings[key].add(form)
    chosen = {key: min(own, key=repr) for key, own in spellings.items() if len(own) > 1}
    return [chosen.get(key, form) for key, form in zip(keys, forms, strict=True)]


def unfit(value: object, purpose: str) -> InputError:
    return InputError(
        f"An output holds a {type(value).__name__}, which cannot be {purpose}. "
        "Return bits, numbers and strings, or tuples, lists, sets and dicts of them."
    )


def extended(base: "DataclassInstance", kind: Callable[..., T], **more: object) -> T:
    """A subclass's instance with the fields of `base`, and more."""
    return kind(**{each.name: getattr(base, each.name) for each in fields(base) if each.name not in more} | more)
