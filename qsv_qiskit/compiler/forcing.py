"""The measurement outcomes that a user fixes with `force=`, in the form in which a counterexample shows them.

For example, `force={"p0_m": "1?0"}` makes the first bit that party 0 measures into its register `m` a 1, leaves the
second free, and makes the third a 0. A register of a sub-protocol has a path before its name: `a/p0_m` is in the
circuit with the label `a` of a `SideBySide`, and `1/a/p0_m` is in the sub-protocol with that label in the first stage.
A *stage* is one `party.stage`, by which the parties run labelled sub-protocols, and a *branch* is one combination of
outcomes.
"""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace

from ..support.errors import InputError
from .compiled import CompiledProtocol

Force = Mapping[str, str]
"""From a register such as p0_m, or 1/label/p0_m in the first stage, to its bits in order; ? leaves one free."""

_VALUE_OF_CHARACTER = {"0": 0, "1": 1}


@dataclass(frozen=True)
class Forcing:
    """A user's `force`, as one protocol or sub-protocol of a run sees it."""

    bits_by_register: Force = field(default_factory=dict)
    """All that the user wrote."""
    prefix: str = ""
    """The path of the sub-protocol, such as "1/a/"."""
    bits_met: dict[str, int] = field(default_factory=dict)
    """How many of each register's bits some run has reached. All sub-protocols share this dict."""
    implicit_prefix: str = ""
    """The start of all paths, which the user does not write, where we run their protocol as a stage of our own."""

    @classmethod
    def of(cls, force: Force | None) -> "Forcing":
        """Check the form of a user's `force`. None forces nothing."""
        if force is None:
            return cls()
        if not isinstance(force, Mapping) or not all(map(_is_bit_pattern, force.values())):
            raise InputError("force maps registers to strings of 0, 1 and ?, as in {'p0_m': '1?0'}. Write it so.")
        return cls(dict(force))

    def __bool__(self) -> bool:
        """Whether the user named any register of this sub-protocol, or of one within it."""
        return any(f"{self.implicit_prefix}{register}".startswith(self.prefix) for register in self.bits_by_register)

    def within(self, prefix: str) -> "Forcing":
        """Return the forcing of the sub-protocol that has this path from the present one."""
        return replace(self, prefix=self.prefix + prefix)

    def value(self, party: int, name: str, place: int) -> int | None:
        """Return the forced value of bit `place` of a party's register, or None if it is free; and note it as met."""
        register = f"{self.prefix}p{party}_{name}".removeprefix(self.implicit_prefix)
        bits = self.bits_by_register.get(register, "")
        if place >= len(bits):
            return None
        self.bits_met[register] = max(self.bits_met.get(register, 0), place + 1)
        return _VALUE_OF_CHARACTER.get(bits[place])

    def clbits_of(self, part: CompiledProtocol) -> dict[int, int]:
        """Return the value of each forced clbit of a compiled circuit, and note those bits as met."""
        forcing = self if part.label is None else self.within(f"{part.label}/")
        if not forcing:
            return {}
        forced_values = {}
        for party, clbits in enumerate(part.layout.measured):  # In the order in which the party's program measures.
            bits_so_far = Counter[str]()
            for clbit in clbits:
                name = part.layout.clbit_names[clbit]
                value = forcing.value(party, name, place=bits_so_far[name])
                if value is not None:
                    forced_values[clbit] = value
                bits_so_far[name] += 1
        return forced_values

    def check_tells_apart(self, labels: Collection[Hashable]) -> None:
        """If anything is forced here, refuse labels that would have the same path, such as 1 and "1"."""
        if self and len(set(map(str, labels))) < len(labels):
            raise InputError("Two labels have the same text, so force cannot tell them apart. Change one of them.")

    def check_all_met(self) -> None:
        """After a run, refuse a forced bit that was never measured, as one of a misspelt register is."""
        for register, bits in self.bits_by_register.items():
            bits_met = self.bits_met.get(register, 0)
            if bits_met < len(bits.rstrip("?")):
                raise InputError(
                    f"force gives {len(bits)} bit(s) for {register!r}, but {bits_met} were measured. "
                    "Name a register as p<party's number>_<into>, in a stage as <stage>/<label>/p0_m, and in a "
                    "SideBySide as <label>/p0_m."
                )


def _is_bit_pattern(bits: object) -> bool:
    return isinstance(bits, str) and re.fullmatch("[01?]*", bits) is not None


class ImpossibleBranchError(InputError):
    """The forced outcomes have no chance of occurring."""


def impossible_branch(given_drawn_noise: bool = False) -> InputError:
    """Return the error for forced outcomes that cannot occur: at all, or after the noise that one shot has drawn."""
    if given_drawn_noise:
        return ImpossibleBranchError(
            "The forced branch cannot happen after the noise and the outcomes that a shot has drawn. "
            "Use distribution(..., force=...), which conditions on it exactly."
        )
    return ImpossibleBranchError(
        "The forced branch cannot happen. Force other outcomes, or also those that are measured before them."
    )
