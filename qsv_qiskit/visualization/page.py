"""A walkthrough as one web page that needs no kernel and no network."""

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
from .typeset import formulas
from .walkthrough import Walkthrough

_MOST_ROUNDS = 500


def write_page(walk: Walkthrough, notes: Sequence[str], path: PathLike) -> None:
    if walk.rounds > _MOST_ROUNDS:
        raise InputError(
            f"A page holds up to {_MOST_ROUNDS} rounds, and this has {walk.rounds:,}. Use a smaller bound."
        )
    walks, compiled = walk.with_others(), walk.compiled
    frames = (_frame(walks, number) for number in track(range(1, walk.frames + 1), "Drawing rounds", walk.frames))
    title = escape(printable(compiled.title()))
    page = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
        title=title,
        heading=title + formulas(" of Q_{h,m}") * (isinstance(compiled, Instance) and compiled.m is not None),
        notes="<br>".join(escape(printable(note)) for note in notes),
        rounds=walk.frames,
        branches="".join(f"<option>{escape(each.caption())}</option>" for each in walks),
        frames="\n".join(frames),
    )
    write_atomically(path, page.encode())


def _frame(walks: Sequence[Walkthrough], number: int) -> str:
    panels = (
        [_image(walk.network_picture(number), "The links in use") for walk in walks],
        [walk.story(number) for walk in walks],
        [walk.state(number) for walk in walks],
    )
    gates = _image(walks[0].circuit_picture(number), "The gates of this round")
    gates += _image(walks[0].closing_picture(number), "The gates after the last round")
    return f'<section hidden><div class="row">{"".join(map(_panel, panels))}</div>{gates}</section>'


def _panel(of_branches: Sequence[str]) -> str:
    """What several branches share is written once."""
    parts: list[str] = []
    for content in dict.fromkeys(of_branches):
        places = " ".join(str(place) for place, own in enumerate(of_branches) if own == content)
        parts.append(f'<div data-branches="{places}"{" hidden" * bool(parts)}>{content}</div>')
    return f'<div class="panel">{"".join(parts)}</div>'


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{b64encode(png).decode()}">' if png else ""
