"""Call a `Tunable` when it is applied, for every setting of the circuits that share the trace."""

from collections.abc import Sequence

from ..party.audit.auditor import Effects
from ..party.gates import Tunable, Tuned
from ..party.messages import is_immutable
from ..support.errors import ProtocolError
from .native import tuned_gate


class Tuner:
    def __init__(self) -> None:
        self._known: dict[tuple[int, int], tuple[Tunable, Tuned]] = {}

    def tuned(self, tunable: Tunable, settings: Sequence[object]) -> Tuned:
        if not settings or any(setting is None for setting in settings):
            raise ProtocolError("A Tunable gate needs a setting. Give the program one in a SideBySide.")
        if (key := (id(tunable), id(settings))) in self._known:
            return self._known[key][1]
        tuned = Tuned(tuple(tuned_gate(tunable, setting) for setting in settings))
        # A user's function may give another gate the next time, if its variables have changed.
        if all(map(is_immutable, settings)) and not Effects([tunable]).are_possible:
            self._known[key] = tunable, tuned
        return tuned
