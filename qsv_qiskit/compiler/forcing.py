"""A branch that the user chooses: outcomes by register, in the form in which a counterexample shows them."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace

from ..support.errors import InputError
from .compiled import CompiledProtocol

Force = Mapping[str, str]
"""From a register such as p0_m, or 1/label/p0_m in the first stage, to its bits in order; ? leaves one free."""


@dataclass(frozen=True)
class Forcing:
    wishes: Force = field(default_factory=dict)
    prefix: str = ""
    met: dict[str, int] = field(default_factory=dict)
    """How many bits of each register some run has had."""
    unspoken: str = ""
    """A prefix that the user does not write."""

    @classmethod
    def of(cls, force: Force | None) -> "Forcing":
        if force is not None and not (
            isinstance(force, Mapping) and all(isinstance(v, str) and re.fullmatch("[01?]*", v) for v in force.values())
        ):
            raise InputError("force maps registers to strings of 0, 1 and ?, as in {'p0_m': '1?0'}. Write it so.")
        return cls(dict(force or {}))

    def __bool__(self) -> bool:
        return any(f"{self.unspoken}{register}".startswith(self.prefix) for register in self.wishes)

    def within(self, prefix: str) -> "Forcing":
        return replace(self, prefix=self.prefix + prefix)

    def value(self, party: int, name: str, place: int) -> int | None:
        register = f"{self.prefix}p{party}_{name}".removeprefix(self.unspoken)
        if place >= len(self.wishes.get(register, "")):
            return None
        self.met[register] = max(self.met.get(register, 0), place + 1)
        return {"0": 0, "1": 1}.get(self.wishes[register][place])

    def clbits_of(self, part: CompiledProtocol) -> dict[int, int]:
        """The value of each forced clbit of a compiled circuit."""
        own, forced = self if part.label is None else self.within(f"{part.label}/"), {}
        for party, clbits in enumerate(part.layout.measured if own else ()):
            filled = Counter[str]()
            for clbit in clbits:
                name = part.layout.clbit_names[clbit]
                if (value := own.value(party, name, filled[name])) is not None:
                    forced[clbit] = value
                filled[name] += 1
        return forced

    def check_tells_apart(self, labels: Collection[Hashable]) -> None:
        if self and len(set(map(str, labels))) < len(labels):
            raise InputError("Two labels have the same text, so force cannot tell them apart. Change one of them.")

    def check_all_met(self) -> None:
        for register, bits in self.wishes.items():
            if self.met.get(register, 0) < len(bits.rstrip("?")):
                raise InputError(
                    f"force gives {len(bits)} bit(s) for {register!r}, but {self.met.get(register, 0)} were measured. "
                    "Name a register as p<party's number>_<into>, in a stage as <stage>/<label>/p0_m, and in a "
                    "SideBySide as <label>/p0_m."
                )


class ImpossibleBranchError(InputError):
    pass


def impossible_branch(given_drawn_noise: bool = False) -> InputError:
    if given_drawn_noise:
        return ImpossibleBranchError(
            "The forced branch cannot happen after the noise and the outcomes that a shot has drawn. "
            "Use distribution(..., force=...), which conditions on it exactly."
        )
    return ImpossibleBranchError(
        "The forced branch cannot happen. Force other outcomes, or also those that are measured before them."
    )
