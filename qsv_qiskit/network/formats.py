"""Which reader a file goes to: by the user's choice, by its ending, or by how it starts."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ..support.errors import InputError
from ..support.limits import MAX_FILE_BYTES
from ..support.storage import read_bytes
from .readers.common import Reading, tried_as
from .readers.decoding import decode
from .readers.tables import read_table


class _Format(NamedTuple):
    """A file format with a syntax of its own, unlike a plain table."""

    title: str
    endings: tuple[str, ...]
    start: str
    """A pattern for what a file of this format begins with, after any comments."""
    module: str
    """The reader's module in `readers`. It is imported on use, since some readers' libraries are slow to load."""
    function: str


_GML_START = r"(Creator.*\s+)?(Version.*\s+)?graph\s*\["
_GEXF_START = r"(<[?!][^>]*>\s*)*<gexf"  # After any <?xml …> or <!-- … -->.
_GRAPHML_START = r"<\?xml|<graphml"  # Any other XML, so GEXF must be tried first.
_JSON_START = r'\{\s*"|\[\s*[\[({]'  # An object, or a list of lists, tuples or objects.
_SQUIDASM_START = r"(?s:.*\n)?stacks:"  # At the start of any line.
_DOT_START = r'(strict\s+)?(di)?graph\b\s*("[^"]*"|\w*)\s*\{'
_MATRIX_MARKET_START = r"%%MatrixMarket"
_PAJEK_START = r"(?i:\*(vertices|network|partition|description))"
_SNDLIB_START = re.compile(r"\s*(\?SNDlib|(<[?!][^>]*>\s*)*<network\b[^>]*(sndlib|>\s*<networkStructure))")

_FORMATS = {
    "gml": _Format("GML", (".gml",), _GML_START, "gml", "read_gml"),
    "gexf": _Format("GEXF", (".gexf",), _GEXF_START, "gexf", "read_gexf"),
    "graphml": _Format("GraphML", (".graphml",), _GRAPHML_START, "graphml", "read_graphml"),
    "json": _Format("JSON", (".json", ".cyjs"), _JSON_START, "json_graphs", "read_json"),
    "yaml": _Format("SquidASM YAML", (".yaml", ".yml"), _SQUIDASM_START, "squidasm", "read_squidasm"),
    "dot": _Format("DOT", (".dot", ".gv"), _DOT_START, "dot", "read_dot"),
    "mtx": _Format("Matrix Market", (".mtx",), _MATRIX_MARKET_START, "matrix_market", "read_matrix_market"),
    "pajek": _Format("Pajek", (".net", ".paj"), _PAJEK_START, "pajek", "read_pajek"),
}
_TABLE_ENDINGS = {"edgelist": (".edgelist", ".edges"), "adjlist": (".adjlist", ".adj"), "matrix": ()}
_GENERIC_ENDINGS = (".csv", ".tsv", ".txt", ".xml")
"""A file with one of these may hold any format."""
FORMATS = (*_FORMATS, *_TABLE_ENDINGS)

_LEADING_COMMENTS = re.compile(
    r"""
    \A
    ( \s*
      ( (\#|//|%) .*         # a comment to the end of its line
      | /\* (?s:.*?) \*/     # or a block comment
      )
    )*
    \s*
    """,
    re.VERBOSE,
)


def read_file(path: Path, chosen_format: str | None, has_column_of_lengths: bool = False) -> Reading:
    """Read a network file. `chosen_format` is the one of `FORMATS` that the user named, if any.

    If the user says that it `has_column_of_lengths`, a table does not list several neighbours in a row.
    """
    if path.is_dir():
        raise InputError("This is a folder. Name a network file in it.")
    ending = path.suffix.lower()
    format_name = chosen_format or _format_by_ending(ending)
    if not format_name and ending not in _GENERIC_ENDINGS:
        supported = ", ".join(f"{file_format.title} ({file_format.endings[0]})" for file_format in _FORMATS.values())
        raise InputError(
            f"This format is not supported. Use {supported}, or a table (.csv, .tsv, .txt, .edgelist, .adjlist); "
            "or name one with --network-format."
        )

    content = read_bytes(path, MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"The file is past the limit of {MAX_FILE_BYTES // 10**6} MB. Use a smaller one.")
    text, encoding_notes = decode(content)
    if _SNDLIB_START.match(text[:5000]):
        raise InputError("This is SNDlib's own format, which is not read. Use the network's GML or node-link JSON.")

    if format_name not in _FORMATS:  # Read as a table, another format's syntax would turn into parties.
        format_name = _format_by_start(text) or format_name
    if not format_name and ending == ".xml":
        format_name = "graphml"

    if format_name in _FORMATS:
        reading = _read_as(_FORMATS[format_name], text)
    else:
        is_chosen = chosen_format is not None
        reading = read_table(text, format_name, is_chosen, ending != ".csv", has_column_of_lengths)
    reading.notes = encoding_notes + reading.notes
    return reading


def _format_by_ending(ending: str) -> str | None:
    endings_of = {name: file_format.endings for name, file_format in _FORMATS.items()} | _TABLE_ENDINGS
    for name, endings in endings_of.items():
        if ending in endings:
            return name
    return None


def _format_by_start(text: str) -> str | None:
    """The first format whose files begin as this text does."""
    start = text[:5000].lstrip()
    after_comments = _LEADING_COMMENTS.sub("", start)
    for name, file_format in _FORMATS.items():
        # Matrix Market's first line itself looks like a comment.
        if re.match(file_format.start, start) or re.match(file_format.start, after_comments):
            return name
    return None


def _read_as(file_format: _Format, text: str) -> Reading:
    module = import_module(f".readers.{file_format.module}", __package__)
    reader: Callable[[str], Reading] = getattr(module, file_format.function)
    with tried_as(file_format.title):
        return reader(text)
