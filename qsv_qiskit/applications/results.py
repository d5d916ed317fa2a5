"""What elections, splitting, naming and symmetric functions give."""

from collections import Counter
from dataclasses import dataclass, field

from ..adaptive.result import StagedResult
from ..protocols.linear import Survey
from ..results.runs import RunResult
from ..solitude.result import Result
from ..support.display import Table, listed
from ..support.results import Rows


def _named(variant: str) -> str:
    return f"{variant} {'strategy' if variant == 'linear' else 'variant'}"


class _SolitudeStages(StagedResult):
    def branch_text(self, label: object) -> str:
        """A class of contenders is named by the colours that it read, stage by stage."""
        if isinstance(label, int):  # The linear election's modulus, or ZQLE's chance to volunteer.
            return f"chance 1/{label}" if getattr(self, "variant", None) in ("paper", "lean") else f"d = {label}"
        if not isinstance(label, tuple):
            return str(label)
        return f"colour {' then '.join(map(str, label))}" if label else "all contenders"

    def branch_columns(self, result: RunResult) -> dict[str, object]:
        if not isinstance(result, Result):
            return {"run as": "circuits with reads" if isinstance(result, StagedResult) else "one circuit"}
        return {"contenders": sum(result.inputs), "circuits": len(result.instances), "alone": result.output}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Election(_SolitudeStages, kind="election"):
    """`outputs` is True at the leader and False at the others, or None everywhere if they gave up."""

    variant: str
    success_chance: float
    """The exact chance, without noise, that this election gives a leader."""
    surveys: dict[str, Survey] = field(default_factory=dict)
    """After the linear election: all that each party knows."""

    @property
    def leaders(self) -> list[str]:
        """The parties that took themselves for the leader. Only noise can make them more than one."""
        return [name for name, output in self.outputs.items() if output]

    @property
    def leader(self) -> str | None:
        return self.leaders[0] if len(self.leaders) == 1 else None

    def __bool__(self) -> bool:
        return self.leader is not None

    def headline(self) -> str:
        if self.leader is not None:
            return f"Leader: {self.leader}"
        if self.leaders or self.out_of_step or False in self.outputs.values():
            return f"No leader: noise broke the election (claimed by {listed(self.leaders) or 'nobody'})"
        return (
            "No leader: every party gave up. Run it again, allow more tries (--attempts 5), or never give up (--exact)"
        )

    def details(self) -> list[str]:
        return [f"{_named(self.variant)}; the chance of success without noise is {self.success_chance:.6g}"]

    def shown_tables(self) -> list[Table]:
        return []


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SymmetricResult(_SolitudeStages, kind="symmetric function"):
    """What `compute_symmetric` gives."""

    variant: str
    table: tuple[bool, ...]
    surveys: dict[str, Survey] = field(default_factory=dict)

    @property
    def output(self) -> bool | None:
        """The function's value. None only if noise left the parties without a common answer."""
        answers = set(self.outputs.values())
        return answers.pop() if len(answers) == 1 else None

    def __bool__(self) -> bool:
        return bool(self.output)

    def headline(self) -> str:
        if self.output is None:
            return f"No common answer: {dict(Counter(self.outputs.values()))}"
        return f"{str(self.output).lower()} at every party"

    def details(self) -> list[str]:
        return [f"{_named(self.variant)}, table {''.join(str(int(bit)) for bit in self.table)}"]

    def shown_tables(self) -> list[Table]:
        return []


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SplitResult(_SolitudeStages, kind="split"):
    """What `split_contenders` gives."""

    variant: str
    alone: bool
    colours: dict[str, int]
    """Each contender's colour, 0 to 3, if there are two or more. They are not all equal."""

    def tables(self) -> dict[str, Rows]:
        return {
            "colours": [{"contender": name, "colour": own} for name, own in self.colours.items()],
            **super().tables(),
        }

    def __bool__(self) -> bool:
        return self.alone

    def headline(self) -> str:
        if self.colours:
            return f"The contenders split into {len(set(self.colours.values()))} classes"
        return "There is exactly one contender" if self.alone else "There is no contender"

    def details(self) -> list[str]:
        return [f"{self.variant} variant"]

    def shown_tables(self) -> list[Table]:
        return [Table.of(self.rows())] if self.colours else []


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Naming(StagedResult, kind="naming"):
    """`outputs` has each party's `id`, and its counts of the `parties` and the `contenders`."""

    def tables(self) -> dict[str, Rows]:
        return {"names": [{"party": name, **own._asdict()} for name, own in self.outputs.items()], **super().tables()}

    def headline(self) -> str:
        census = next(iter(self.outputs.values()))
        return f"{census.parties} named, {census.contenders} of them contending"

    def shown_tables(self) -> list[Table]:
        rows = [(name, ".".join(map(str, own)) or "(leader)", n, w) for name, (own, n, w) in self.outputs.items()]
        return [Table(("party", "id", "parties", "contenders"), rows)]
