"""The results of elections, splitting, naming and symmetric functions.

Each is a `StagedResult`, whose printed summary is made of its `headline`, its `details` and its `shown_tables`. A
*contender* is a party with the input 1.
"""

from collections import Counter
from dataclasses import dataclass, field

from ..adaptive.result import StagedResult
from ..protocols.linear import Survey
from ..results.runs import RunResult
from ..solitude.result import Result
from ..support.display import Table, listed
from ..support.results import Rows


def _variant_text(variant: str) -> str:
    """How a summary names the `variant` of a result: "paper" and "lean" are variants, but "linear" is a strategy."""
    return f"{variant} {'strategy' if variant == 'linear' else 'variant'}"


class _SolitudeStages(StagedResult):
    """A result whose stages run solitude verification or the linear election. It says how their table shows them."""

    def branch_text(self, label: object) -> str:
        """How the table of stages shows the label of a sub-protocol.

        A number is ZQLE's chance to volunteer, or the linear election's modulus. A tuple is a class of contenders,
        named by the colours that it read, stage by stage.
        """
        if isinstance(label, int):
            is_zqle = getattr(self, "variant", None) in ("paper", "lean")
            return f"chance 1/{label}" if is_zqle else f"d = {label}"
        if not isinstance(label, tuple):
            return str(label)
        if not label:
            return "all contenders"
        return f"colour {' then '.join(map(str, label))}"

    def branch_columns(self, result: RunResult) -> dict[str, object]:
        """The further columns that the table of stages has for a sub-protocol with this result."""
        if isinstance(result, Result):
            return {"contenders": sum(result.inputs), "circuits": len(result.instances), "alone": result.output}
        return {"run as": "circuits with reads" if isinstance(result, StagedResult) else "one circuit"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Election(_SolitudeStages, kind="election"):
    """What `elect_leader` gives. It is true just if there is one `leader`.

    `outputs` is True at the leader and False at the others, or None everywhere if they gave up.
    """

    variant: str
    """The form of solitude verification that it used, if any."""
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
        """The name of the one leader, or None if there is none or several."""
        return self.leaders[0] if len(self.leaders) == 1 else None

    def __bool__(self) -> bool:
        return self.leader is not None

    def headline(self) -> str:
        if self.leader is not None:
            return f"Leader: {self.leader}"
        all_gave_up = not (self.leaders or self.out_of_step or False in self.outputs.values())
        if not all_gave_up:
            return f"No leader: noise broke the election (claimed by {listed(self.leaders) or 'nobody'})"
        if self.noisy and self.success_chance == 1:  # Without noise this election never gives up.
            return "No leader: noise broke the election, and every party gave up"
        return (
            "No leader: every party gave up. Run it again, allow more tries (--attempts 5), or never give up (--exact)"
        )

    def details(self) -> list[str]:
        return [f"{_variant_text(self.variant)}; the chance of success without noise is {self.success_chance:.6g}"]

    def shown_tables(self) -> list[Table]:
        return []


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SymmetricResult(_SolitudeStages, kind="symmetric function"):
    """What `compute_symmetric` gives. It is true just if its `output` is."""

    variant: str
    """The variant of solitude verification, "paper" or "lean"."""
    table: tuple[bool, ...]
    """The function at 0, 1, 2, … contenders. The last bit stands for all larger numbers too."""
    surveys: dict[str, Survey] = field(default_factory=dict)
    """With the strategy "linear": all that each party knows."""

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
        bits = "".join(str(int(bit)) for bit in self.table)
        return [f"{_variant_text(self.variant)}, table {bits}"]

    def shown_tables(self) -> list[Table]:
        return []


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SplitResult(_SolitudeStages, kind="split"):
    """What `split_contenders` gives. It is true just if a contender is `alone`."""

    variant: str
    """The variant of solitude verification, "paper" or "lean"."""
    alone: bool
    """Whether there is exactly one contender."""
    colours: dict[str, int]
    """Each contender's colour, 0 to 3, if there are two or more. They are not all equal."""

    def tables(self) -> dict[str, Rows]:
        colours: Rows = [{"contender": name, "colour": colour} for name, colour in self.colours.items()]
        return {"colours": colours, **super().tables()}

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
    """What `name_parties` gives.

    `outputs` has each party's `id`, and its counts of the `parties` and the `contenders`.
    """

    def tables(self) -> dict[str, Rows]:
        names: Rows = [{"party": name, **census._asdict()} for name, census in self.outputs.items()]
        return {"names": names, **super().tables()}

    def headline(self) -> str:
        census = next(iter(self.outputs.values()))  # All parties have the same counts.
        return f"{census.parties} named, {census.contenders} of them contending"

    def shown_tables(self) -> list[Table]:
        rows = []
        for name, (party_id, parties, contenders) in self.outputs.items():
            id_text = ".".join(map(str, party_id)) or "(leader)"  # An id is a tuple, and the leader's is empty.
            rows.append((name, id_text, parties, contenders))
        return [Table(("party", "id", "parties", "contenders"), rows)]
