"""Fields of a dataclass whose values are worked out when they are first asked for."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Later(ABC, Generic[T]):
    """Stands in for a value that is costly to make."""

    @abstractmethod
    def value(self) -> T: ...


class _Lazy:
    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> object:
        if instance is None:
            raise AttributeError(self._name)  # Tells the dataclass that there is no default.
        held = vars(instance)
        if isinstance(held[self._name], Later):
            held[self._name] = held[self._name].value()
        return held[self._name]

    def __set__(self, instance: object, value: object) -> None:
        vars(instance)[self._name] = value


def lazy() -> Any:
    """Declares a field, without a default, that takes a value or a `Later`. `vars(owner)` shows which it holds."""
    return _Lazy()


def deferred(later: Later[T]) -> T:
    """Tells the type checker that a lazy field takes this in place of its value."""
    return later  # type: ignore[return-value]
