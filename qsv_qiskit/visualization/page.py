"""A walkthrough as one web page that needs no kernel and no network.

The page holds a section for each frame, that is each round, and in it the panels of a few branches. The script in
page.html only chooses which of them are hidden.
"""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from ..solitude.program import Instance
from ..support.display import printable
from ..support.errors import InputError
from ..support.progress import track
from ..support.storage import PathLike, write_atomically
from .frame_pictures import circuit_picture, closing_picture, network_picture
from .narration import branch_caption, states_of_frame, story_of_frame
from .typeset import sentence_as_html
from .walkthrough import Walkthrough

_MAX_ROUNDS = 500


def write_page(walk: Walkthrough, notes: Sequence[str], path: PathLike) -> None:
    """Write a page that shows this walkthrough and a few other branches, with the notes below its heading."""
    if walk.rounds > _MAX_ROUNDS:
        raise InputError(f"A page holds up to {_MAX_ROUNDS} rounds, and this has {walk.rounds:,}. Use a smaller bound.")
    if walk.faults.note and walk.faults.note not in notes:
        notes = [*notes, walk.faults.note]
    walks = walk.with_other_branches()
    frames = track(range(1, walk.frames + 1), "Drawing rounds", walk.frames)
    title = escape(printable(walk.compiled.title()))
    heading = title
    if isinstance(walk.compiled, Instance) and walk.compiled.m is not None:
        heading += sentence_as_html(" of Q_{h,m}")
    template = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    page = template.substitute(
        title=title,
        heading=heading,
        notes="<br>".join(escape(printable(note)) for note in notes),
        rounds=walk.frames,
        branches="".join(f"<option>{escape(branch_caption(offered))}</option>" for offered in walks),
        frames="\n".join(_section(walks, frame) for frame in frames),
    )
    write_atomically(path, page.encode())


def _section(walks: Sequence[Walkthrough], frame: int) -> str:
    """The HTML of one frame: three panels that depend on the branch, above the gates, which do not."""
    links = _panel([_image(network_picture(walk, frame), "The links in use") for walk in walks])
    story = _panel([story_of_frame(walk, frame) for walk in walks])
    states = _panel([states_of_frame(walk, frame) for walk in walks])
    gates = _image(circuit_picture(walks[0], frame), "The gates of this round")
    closing_gates = _image(closing_picture(walks[0], frame), "The gates after the last round")
    return f'<section hidden><div class="row">{links}{story}{states}</div>{gates}{closing_gates}</section>'


def _panel(contents: Sequence[str]) -> str:
    """A panel with this content for each branch, of which the first is shown. What several share is written once."""
    branches_by_content: dict[str, list[str]] = {}
    for branch, content in enumerate(contents):
        branches_by_content.setdefault(content, []).append(str(branch))
    parts: list[str] = []
    for content, branches in branches_by_content.items():
        hidden = " hidden" if parts else ""
        parts.append(f'<div data-branches="{" ".join(branches)}"{hidden}>{content}</div>')
    return f'<div class="panel">{"".join(parts)}</div>'


def _image(png: bytes, description: str) -> str:
    """An image element that holds its own data, or nothing for an empty picture."""
    if not png:
        return ""
    return f'<img alt="{description}" src="data:image/png;base64,{b64encode(png).decode()}">'
