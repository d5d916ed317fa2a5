"""What a sweep found."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ..network.model import Network
from ..results.decoder import Outputs
from ..support.display import Summary, Table, counted
from ..support.encoding import ADDED_LATER, decoded
from ..support.results import AnyResult, Rows
from ..support.storage import Document
from .tasks import REFUSED, REFUTED, UNDECIDED


@dataclass(frozen=True, repr=False)
class SweepResult(AnyResult, kind="sweep"):
    variant: str | None
    """None for a user's protocol."""
    entries: tuple[Document, ...]
    """The journal's line for each case."""
    resumed: int
    """The cases that were already in the journal."""
    notes: tuple[str, ...] = field(default=(), metadata=ADDED_LATER)
    """Which networks and port numberings were tried."""

    @property
    def failures(self) -> list[Document]:
        return [entry for entry in self.entries if not entry["verified"]]

    @property
    def verified(self) -> bool:
        return not self.failures

    @property
    def forbidden_amplitude(self) -> float:
        return max(entry["forbidden_amplitude"] or 0.0 for entry in self.entries)

    def tables(self) -> dict[str, Rows]:
        columns = ("case", "nodes", "digraph", "verified", "forbidden_amplitude")
        return {"cases": [{name: entry[name] for name in columns} for entry in self.entries]}

    def __bool__(self) -> bool:
        return self.verified

    def __repr__(self) -> str:
        return f"<SweepResult: {counted(len(self.entries), 'case')}, {len(self.failures)} not verified>"

    def headline(self) -> str:
        return f"Sweep of the {self.variant} variant: {'verified' if self.verified else 'FAILED'}"

    def findings(self) -> list[str]:
        return [
            f"Largest forbidden amplitude: {self.forbidden_amplitude:.1e}",
            *(f"{entry['case']}: {entry['failures'][0]}" for entry in self.failures[:5]),
        ]

    def summary(self) -> Summary:
        cases, failed = (Counter(entry["nodes"] for entry in each) for each in (self.entries, self.failures))
        digraphs = Counter(nodes for nodes, _ in {(entry["nodes"], entry["digraph"]) for entry in self.entries})
        rows = [(n, digraphs[n], cases[n], failed[n]) for n in sorted(cases)]
        resumed = f"{counted(len(self.entries), 'case')}, {self.resumed:,} of them from the journal"
        table = Table(("nodes", "digraphs", "cases", "not verified"), rows)
        return Summary(self.headline(), [*self.notes, resumed, *self.findings()], [table])


class Counterexample(NamedTuple):
    """To see it again, call `run_stages(program, network, inputs, bound, force=branch)`."""

    network: Network
    inputs: str
    bound: int
    branch: dict[str, str]
    outputs: Outputs | None
    message: str


@dataclass(frozen=True, repr=False)
class ClaimSweepResult(SweepResult, kind="sweep of a claim"):
    """Its `failures` are all cases that are not verified, each with a `verdict` that says why."""

    @property
    def counterexample(self) -> Counterexample | None:
        """The case that refutes the claim with the fewest parties, then links, then the least bound and fewest 1s."""
        if (entry := self._smallest(REFUTED)) is None:
            return None
        network, outputs = Network.from_json(entry["network"]), decoded(entry["outputs"])
        return Counterexample(network, entry["inputs"], entry["bound"], entry["branch"], outputs, entry["failures"][0])

    def _with(self, verdict: str) -> list[Document]:
        return [entry for entry in self.entries if entry["verdict"] == verdict]

    def _smallest(self, verdict: str) -> Document | None:
        def size(entry: Document) -> tuple[int, ...]:
            return entry["nodes"], len(entry["network"]["links"]), entry["bound"], entry["inputs"].count("1")

        return min(self._with(verdict), key=size, default=None)

    def tables(self) -> dict[str, Rows]:
        rows = zip(super().tables()["cases"], self.entries, strict=True)
        return {"cases": [row | {"verdict": each["verdict"], "chance": each.get("chance")} for row, each in rows]}

    def headline(self) -> str:
        return f"Sweep of the claim: {'verified' if self.verified else 'FAILED' if self._with(REFUTED) else UNDECIDED}"

    def findings(self) -> list[str]:
        lines = []
        for verdict in (REFUTED, REFUSED, UNDECIDED):
            if entry := self._smallest(verdict):
                links = ", ".join(f"{u}→{v} (ports {i}→{j})" for u, i, v, j in entry["network"]["links"]) or "none"
                lines += [
                    f"{verdict.capitalize()} in {counted(len(self._with(verdict)), 'case')}. The smallest has "
                    f"{counted(entry['nodes'], 'party', 'parties')}, the inputs {entry['inputs']}, the bound "
                    f"{entry['bound']}, and these links: {links}.",
                    entry["failures"][0],
                ]
        return lines
