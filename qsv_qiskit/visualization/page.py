"""A walkthrough as one web page that needs no kernel and no network."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from ..support.display import printable
from ..support.errors import InputError
from ..support.progress import track
from ..support.storage import PathLike, write_atomically
from .walkthrough import Walkthrough

_MOST_ROUNDS = 500


def write_page(walk: Walkthrough, notes: Sequence[str], path: PathLike) -> None:
    if walk.rounds > _MOST_ROUNDS:
        raise InputError(
            f"A page holds up to {_MOST_ROUNDS} rounds, and this has {walk.rounds:,}. Use a smaller bound."
        )
    frames = (
        f'<section hidden><div class="row">{_image(walk.network_picture(number), "The links in use")}'
        f"{walk.story(number)}<div>{walk.state(number)}</div></div>"
        f"{_image(walk.circuit_picture(number), 'The gates of this round')}</section>"
        for number in track(range(1, walk.rounds + 1), "Drawing rounds", walk.rounds)
    )
    page = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
        title=escape(printable(walk.compiled.title())),
        notes="<br>".join(escape(printable(note)) for note in notes),
        rounds=walk.rounds,
        frames="\n".join(frames),
    )
    write_atomically(path, page.encode())


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{b64encode(png).decode()}">' if png else ""
