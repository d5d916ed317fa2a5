"""A walkthrough as one web page that needs no kernel and no network.

The page shows one *scene* at a time, which is one frame of one branch. Each of its panels holds a *part* for every
content that it can have, marked with the scenes that show it. The script in page.js only chooses which parts are
hidden, and keeps the controls and the address in step with them.
"""

from base64 import b64encode
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files
from string import Template
from typing import Final

from matplotlib import rc_context, rcParamsDefault

from ..support.display import as_html
from ..support.errors import InputError
from ..support.progress import track
from ..support.storage import PathLike, write_atomically
from .branch_menu import branch_descriptions, branch_name, offered_branches
from .frame_pictures import MapFormat, circuit_picture, closing_picture, network_picture, shown_size
from .lessons.lookup import lesson_of
from .narration import PORTS_LEGEND, legend_of_states, states_of_frame, story_of_frame, warning_on
from .walkthrough import Walkthrough

_MAX_ROUNDS = 500
_WIDE_MAP = MapFormat(width=720, height=410, font_points=10.5)
_NARROW_MAP = MapFormat(width=356, height=330, font_points=8.25)
_NARROW_SCREEN = "(max-width: 600px)"

_COLOUR_SETTINGS: Final = (
    "axes.facecolor",
    "axes.prop_cycle",
    "figure.facecolor",
    "legend.labelcolor",
    "savefig.facecolor",
    "text.color",
)
"""These keep Matplotlib's defaults, since page.css takes the pictures to be dark on white."""


def write_page(walk: Walkthrough, notes: Sequence[str], path: PathLike) -> None:
    """Write a page that shows this walkthrough and a few other branches, with the notes at its foot."""
    if walk.rounds > _MAX_ROUNDS:
        raise InputError(f"A page holds up to {_MAX_ROUNDS} rounds, and this has {walk.rounds:,}. Use a smaller bound.")
    walks = offered_branches(walk)
    lesson = lesson_of(walk)
    with rc_context({setting: rcParamsDefault[setting] for setting in _COLOUR_SETTINGS}):
        maps = _panel(walks, _map)
        gates, has_large_gates = _panel_of_gates(walks)
    page = Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        script=_asset("page.js"),
        title=as_html(lesson.title),
        question=as_html(lesson.question),
        whole_run=as_html(walk.whole_run),
        warning=as_html(warning_on(walk)),
        notes="".join(f"<p>{as_html(note)}</p>" for note in notes if not _is_told_above(note, walk)),
        rounds=walk.frames,
        branches=_options(walks),
        maps=maps,
        legend=PORTS_LEGEND,
        stories=_panel(walks, story_of_frame),
        skips=_panel(walks, _skip_button),
        states=_panel(walks, states_of_frame),
        states_legend=as_html(legend_of_states(walk)),
        gates=gates,
        gates_open="" if has_large_gates else " open",
    )
    write_atomically(path, page.encode())


def _is_told_above(note: str, walk: Walkthrough) -> bool:
    break_off = walk.faults.break_off
    return note == walk.faults.note or (break_off is not None and break_off.words in note)


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _branch_in_address(walk: Walkthrough) -> str:
    return "yours" if walk.number is None else str(walk.number)


def _options(walks: Sequence[Walkthrough]) -> str:
    """The entries of the menu of branches."""
    return "".join(
        f'<option value="{_branch_in_address(walk)}">{branch_name(walk)}: {as_html(description)}</option>'
        for walk, description in zip(walks, branch_descriptions(walks), strict=True)
    )


def _panel(walks: Sequence[Walkthrough], content_of: Callable[[Walkthrough, int], str]) -> str:
    """The parts of a panel, of which that of the first scene is shown. What several scenes share is written once."""
    scenes_by_content: dict[str, list[str]] = {}
    frames = walks[0].frames
    for frame in track(range(1, frames + 1), "Drawing rounds", frames):
        for index, walk in enumerate(walks):
            scenes_by_content.setdefault(content_of(walk, frame), []).append(f"{index}:{frame}")
    parts: list[str] = []
    for content, scenes in scenes_by_content.items():
        hidden = " hidden" if parts else ""
        parts.append(f'<div data-scenes="{" ".join(scenes)}"{hidden}>{content}</div>')
    return "\n".join(parts)


def _map(walk: Walkthrough, frame: int) -> str:
    """The network, drawn once for a wide screen and once for a phone, so that its names can be read on both."""
    wide = _data_address(network_picture(walk, frame, _WIDE_MAP))
    narrow = _data_address(network_picture(walk, frame, _NARROW_MAP))
    return (
        f'<picture><source media="{_NARROW_SCREEN}" srcset="{narrow}" {_size(_NARROW_MAP.width, _NARROW_MAP.height)}>'
        f'<img alt="The network, with the links in use" src="{wide}" {_size(_WIDE_MAP.width, _WIDE_MAP.height)}>'
        "</picture>"
    )


def _skip_button(walk: Walkthrough, frame: int) -> str:
    """The button that leads past a run of silent rounds, if this frame is in one."""
    target = walk.end_of_silence(frame)
    if target is None:
        return ""
    return f'<button class="skip" data-round="{target}">Skip the silent rounds, to round {target}</button>'


def _panel_of_gates(walks: Sequence[Walkthrough]) -> tuple[str, bool]:
    """The panel of the gates, which are the same in all branches; and whether a picture is larger than the map."""
    areas = [0]

    @cache
    def gates_of(frame: int) -> str:
        """The images of a frame's gates, at the size at which their letters can be read."""
        pictures = {
            "The gates of this round": circuit_picture(walks[0], frame),
            "The gates after the last round": closing_picture(walks[0], frame),
        }
        images = []
        for description, png in pictures.items():
            if png:
                width, height = shown_size(png)
                areas.append(width * height)
                images.append(f'<img alt="{description}" src="{_data_address(png)}" {_size(width, height)}>')
        return "".join(images) or "<p>No gate is applied in this round.</p>"

    panel = _panel(walks, lambda _, frame: gates_of(frame))
    return panel, max(areas) > _WIDE_MAP.width * _WIDE_MAP.height


def _size(width: int, height: int) -> str:
    return f'width="{width}" height="{height}"'


def _data_address(png: bytes) -> str:
    """An address that holds a picture itself."""
    return f"data:image/png;base64,{b64encode(png).decode()}"
