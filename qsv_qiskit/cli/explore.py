"""The subcommand `explore`, which writes a web page that steps through the rounds of one circuit."""

from argparse import Namespace
from collections.abc import Collection

from ..support.display import counted, printable
from ..support.errors import InputError, suggestion
from ..support.limits import whole_number
from ..support.storage import check_writable
from ..visualization.page import write_page
from ..visualization.walkthrough import explorable_of, walkthroughs
from .answers import Answer
from .options import chosen_route


def write_explorer(arguments: Namespace) -> Answer:
    """Write the page for the circuit that --circuit names, or for the one most worth seeing."""
    check_writable(arguments.out, arguments.overwrite)
    seed = whole_number(arguments.seed, "The seed", 0)
    program_or_run = explorable_of(chosen_route(arguments), seed)
    builders = walkthroughs(program_or_run, seed)
    circuit = _chosen_circuit(arguments.circuit, builders)
    walkthrough = builders[circuit]()

    notes = list(program_or_run.notes if hasattr(program_or_run, "notes") else program_or_run.description())
    if len(builders) > 1 and not walkthrough.whole_run:
        notes.append(f"This is {circuit}, one of {counted(len(builders), 'circuit')}.")
    write_page(walkthrough, notes, arguments.out)
    text = printable(f"Wrote {arguments.out}: {circuit}, {counted(walkthrough.rounds, 'round')}")
    data = {"page": arguments.out, "circuit": circuit, "circuits": list(builders), "rounds": walkthrough.rounds}
    return Answer(text, lambda: data)


def _chosen_circuit(wanted: str | None, names: Collection[str]) -> str:
    """The name that is the `wanted` one apart from spaces, as "h=2, m=3" is "h=2,m=3". By default, the first."""
    if not wanted:
        return next(iter(names))
    for name in names:
        if name.replace(" ", "") == wanted.replace(" ", ""):
            return name
    raise InputError(f"There is no circuit {wanted!r}. {suggestion(wanted, names)}")
