"""What a sweep found.

A sweep verifies many *cases*, each a small network with its ports, inputs and bound. An *entry* is the dict that its
journal has for one case.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ..network.model import Network
from ..party.faults import Faults, fault_count
from ..results.decoder import Outputs
from ..support.display import Summary, Table, counted
from ..support.encoding import ADDED_LATER, decoded
from ..support.results import AnyResult, Rows
from ..support.storage import Document
from .tasks import REFUSED, REFUTED, UNDECIDED


@dataclass(frozen=True, repr=False)
class SweepResult(AnyResult, kind="sweep"):
    """The result of a sweep, with an entry for each case. It is true if every case is verified."""

    variant: str | None
    """The variant of solitude verification, or None for a user's protocol."""
    entries: tuple[Document, ...]
    """The journal's line for each case."""
    resumed: int
    """How many cases were already in the journal."""
    notes: tuple[str, ...] = field(default=(), metadata=ADDED_LATER)
    """Which networks and port numberings were tried."""

    @property
    def failures(self) -> list[Document]:
        """The entries of the cases that are not verified."""
        return [entry for entry in self.entries if not entry["verified"]]

    @property
    def verified(self) -> bool:
        """Whether every case is verified."""
        return not self.failures

    @property
    def forbidden_amplitude(self) -> float:
        """The largest amplitude of a wrong outcome in any case. It leaves out the cases whose bound is too low."""
        return max(entry["forbidden_amplitude"] or 0.0 for entry in self.entries)

    def tables(self) -> dict[str, Rows]:
        columns = ("case", "nodes", "digraph", "verified", "forbidden_amplitude")
        return {"cases": [{name: entry[name] for name in columns} for entry in self.entries]}

    def __bool__(self) -> bool:
        return self.verified

    def __repr__(self) -> str:
        return f"<SweepResult: {counted(len(self.entries), 'case')}, {len(self.failures)} not verified>"

    def headline(self) -> str:
        """The title of the summary, which gives the verdict."""
        return f"Sweep of the {self.variant} variant: {'verified' if self.verified else 'FAILED'}"

    def findings(self) -> list[str]:
        """The lines of the summary that give the largest forbidden amplitude, and the first few failures."""
        lines = []
        if all(entry["forbidden_amplitude"] is not None for entry in self.failures):
            lines.append(f"Largest forbidden amplitude: {self.forbidden_amplitude:.1e}")
        lines += [f"{entry['case']}: {entry['failures'][0]}" for entry in self.failures[:5]]
        return lines

    def summary(self) -> Summary:
        cases_by_size = Counter(entry["nodes"] for entry in self.entries)
        failures_by_size = Counter(entry["nodes"] for entry in self.failures)
        digraphs = {(entry["nodes"], entry["digraph"]) for entry in self.entries}
        digraphs_by_size = Counter(size for size, _ in digraphs)
        rows = [
            (size, digraphs_by_size[size], cases_by_size[size], failures_by_size[size])
            for size in sorted(cases_by_size)
        ]
        table = Table(("nodes", "digraphs", "cases", "not verified"), rows)
        totals = f"{counted(len(self.entries), 'case')}, {self.resumed:,} of them from the journal"
        return Summary(self.headline(), [*self.notes, totals, *self.findings()], [table])


class _RefutingCase(NamedTuple):
    """The fields of a `Counterexample`. A named tuple can have no further attribute, but its subclass can."""

    network: Network
    """With the port numbers on which it fails."""
    inputs: str
    """The parties' input bits, as one string."""
    bound: int
    """The bound N that the parties knew."""
    branch: dict[str, str]
    """The measured bits of an offending branch, in the form that `force=` takes."""
    outputs: Outputs | None
    """The parties' outputs in that branch, if it refutes a claim."""
    message: str
    """What is wrong, in words."""


class Counterexample(_RefutingCase):
    """A case and a branch in which the claim fails.

    To see it again, call `run_stages(program, network, inputs, bound, force=branch, faults=faults)`. It unpacks as
    `network`, `inputs`, `bound`, `branch`, `outputs` and `message`.
    """

    faults: Faults | None = None
    """The pattern of faults, if the sweep had any."""


@dataclass(frozen=True, repr=False)
class ClaimSweepResult(SweepResult, kind="sweep of a claim"):
    """The result of a sweep of a user's protocol and claim.

    Its `failures` are all cases that are not verified, each with a `verdict` that says why.
    """

    @property
    def counterexample(self) -> Counterexample | None:
        """The refuting case with the fewest faults, then parties, then links, then the least bound and fewest 1s."""
        entry = self._smallest_entry_with(REFUTED)
        if entry is None:
            return None
        network = Network.from_json(entry["network"])
        outputs = decoded(entry["outputs"])
        found = Counterexample(network, entry["inputs"], entry["bound"], entry["branch"], outputs, entry["failures"][0])
        found.faults = decoded(entry.get("faults"))
        return found

    def _entries_with(self, verdict: str) -> list[Document]:
        return [entry for entry in self.entries if entry["verdict"] == verdict]

    def _smallest_entry_with(self, verdict: str) -> Document | None:
        def size(entry: Document) -> tuple[int, ...]:
            faults = fault_count(decoded(entry["faults"])) if "faults" in entry else 0
            return faults, entry["nodes"], len(entry["network"]["links"]), entry["bound"], entry["inputs"].count("1")

        return min(self._entries_with(verdict), key=size, default=None)

    def tables(self) -> dict[str, Rows]:
        rows = []
        for row, entry in zip(super().tables()["cases"], self.entries, strict=True):
            rows.append(row | {"verdict": entry["verdict"], "chance": entry.get("chance")})
        return {"cases": rows}

    def headline(self) -> str:
        """The title of the summary, which gives the verdict."""
        if self.verified:
            verdict = "verified"
        elif self._entries_with(REFUTED):
            verdict = "FAILED"
        else:
            verdict = UNDECIDED
        return f"Sweep of the claim: {verdict}"

    def findings(self) -> list[str]:
        """The lines of the summary that give, for each verdict but "verified", its smallest case and the reason."""
        lines = []
        for verdict in (REFUTED, REFUSED, UNDECIDED):
            entry = self._smallest_entry_with(verdict)
            if entry is None:
                continue
            cases = counted(len(self._entries_with(verdict)), "case")
            parties = counted(entry["nodes"], "party", "parties")
            lines.append(
                f"{verdict.capitalize()} in {cases}. The smallest has {parties}, the inputs {entry['inputs']}, "
                f"the bound {entry['bound']}, and these links: {_links_as_text(entry)}."
            )
            lines.append(entry["failures"][0])
        return lines


def _links_as_text(entry: Document) -> str:
    links = entry["network"]["links"]
    texts = [f"{tail}→{head} (ports {out_port}→{in_port})" for tail, out_port, head, in_port in links]
    return ", ".join(texts) or "none"
