"""A protocol made of several circuits that run in the same rounds."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..support.errors import InputError, ProtocolError
from .api import Party, PartyProgram, Rounds
from .lockstep import OutOfStepError

Circuits = Mapping[Any, PartyProgram | tuple[PartyProgram, object]]
"""For each label a program, or a program with its setting."""


def _by_label(party: Party, outputs: dict[Hashable, object]) -> object:
    """The default way to combine a party's outputs, which leaves them in their dict."""
    return outputs


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Party programs that run in the same rounds, each as a circuit of its own.

    `compile_protocol` and `party.stage` take it wherever they take a party program.

    Args:
        circuits: For each label a program, or a pair of a program and the setting of its `Tunable` gates. Or a
            function from the bound N to that mapping. Labels with the same program share one trace.
        combine: From a party and its outputs by label to its output. It takes no round, and the measured bits in
            those outputs are each still a `Bit`. The default gives the dict itself.
        shared: Classical programs by name. Each runs once, beside all circuits, and `party.shared(name)` gives its
            output.
        name: Begins the name of each circuit.

    Example:
        >>> def flip(party):
        ...     qubit = party.qubit()
        ...     party.h(qubit)
        ...     yield
        ...     return party.measure(qubit)
        >>> both = qsv.SideBySide({"a": flip, "b": flip})
        >>> list(qsv.compile_protocol(both, "ring:2").instances)
        ['a', 'b']
    """

    circuits: Circuits | Callable[[int], Circuits]
    """The programs by label, or a function from the bound to those."""
    combine: Callable[[Party, dict[Any, Any]], object] = _by_label
    shared: Mapping[str, PartyProgram] = field(default_factory=dict)
    """The classical programs that run once for all circuits, by name."""
    name: str = "protocol"
    """It begins the name of each circuit."""

    def for_bound(self, bound: int) -> dict[Any, tuple[PartyProgram, object]]:
        """Each label's program and setting, for this bound N. A program that was given alone has the setting None."""
        circuits = self.circuits(bound) if callable(self.circuits) else self.circuits
        if not isinstance(circuits, Mapping) or not isinstance(self.shared, Mapping):
            raise InputError("The circuits and the shared programs of a SideBySide are mappings. Pass a dict of each.")
        pairs = {}
        for label, entry in circuits.items():
            pair = entry if isinstance(entry, tuple) else (entry, None)
            if len(pair) != 2 or not callable(pair[0]):
                raise _not_a_program_error(label)
            pairs[label] = pair
        for name, program in self.shared.items():
            if not callable(program):
                raise _not_a_program_error(name)
        return pairs


def as_one_stage(protocol: SideBySide, party: Party) -> Rounds[object]:
    """A party program whose only stage runs the `SideBySide`, and that returns its output."""
    outputs = yield from party.stage({protocol.name: (protocol, party.input)})
    return outputs[protocol.name]


def _not_a_program_error(label: object) -> InputError:
    return InputError(f"{label!r} is not a party program. Pass the function itself, or (function, setting).")


def check_same_code(protocols_by_party: Sequence[Sequence[tuple[Hashable, object]]]) -> None:
    """Refuse a stage unless all parties list the same pairs of a label and a protocol.

    Parties may bind different parameters, but must run the same lines.
    """
    distinct_stages = set()
    for protocols in protocols_by_party:
        distinct_stages.add(tuple((label, _code_of(protocol)) for label, protocol in protocols))
    if len(distinct_stages) > 1:
        raise OutOfStepError("The parties asked for different stages. Give all the same labels and functions.")


def _code_of(protocol: object) -> Hashable:
    """A key that is equal for protocols that run the same lines, whatever values they have bound."""
    if isinstance(protocol, SideBySide):  # Its circuits are compared once the bound has given them.
        combine_code = _code_of(protocol.combine)
        shared = protocol.shared if isinstance(protocol.shared, Mapping) else {}
        shared_codes = [(name, _code_of(program)) for name, program in shared.items()]
        return type(protocol), combine_code, *shared_codes
    if not callable(protocol):
        raise ProtocolError(f"A stage runs party programs, not {protocol!r:.60}. Pass the function itself.")
    while isinstance(protocol, partial):
        protocol = protocol.func
    return getattr(protocol, "__code__", None) or type(protocol).__qualname__
