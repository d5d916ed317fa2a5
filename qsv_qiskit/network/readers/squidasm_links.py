"""The length and the figures of a link in a SquidASM network. Lengths there are in km, and times in nanoseconds.

A *heralded* link has two arms, A and B, which meet at a detector. Most of its settings are for both arms, or for one
with `_A` or `_B` after the name. A *depolarise* link states its pairs' fidelity and its attempts directly.
"""

import math
from collections.abc import Sequence

from ...support.storage import Document
from ..stated import Stated
from .physics import Figures, as_number, mean_loss

_ARMS = ("_A", "_B")
_TYPES_LIKE_OURS = ("", "perfect", "depolarise", "heralded", "heralded-double-click")
_IDEAL = {
    **dict.fromkeys(("visibility", "emission_fidelity", "num_multiplexing_modes", "fidelity", "prob_success"), 1),
    **dict.fromkeys(("coin_prob_ph_ph", "coin_prob_ph_dc", "coin_prob_dc_dc", "detector_efficiency"), 1),
    "speed_of_light": 200_000,
}
_PARAMETERS = {
    **dict.fromkeys(("T1", "electron_T1", "carbon_T1"), "t1"),
    **dict.fromkeys(("T2", "electron_T2", "carbon_T2"), "t2"),
    **dict.fromkeys(("fidelity", "visibility", "emission_fidelity", "dark_count_probability"), "fidelity"),
    **dict.fromkeys(("p_loss_init", "detector_efficiency"), "efficiency"),
    **dict.fromkeys(("p_loss_length", "typ: perfect"), "db_per_km"),
}


def length_of(link: Document) -> object:
    """A link's `length`, or that of its two arms together. It is NaN if they disagree, or only one arm has any."""
    settings = _settings_of(link, "cfg")
    figures = Figures(settings)
    whole = figures.number("length")
    first, second = _lengths_of_arms(figures)
    if first is None and second is None:
        return None if whole is None else settings["length"]  # As it was written, perhaps with a unit.
    if first is None or second is None or not min(first, second) >= 0:
        return math.nan
    if whole is None:
        return first + second
    return whole if math.isclose(whole, first + second, rel_tol=0.01) else math.nan


def _lengths_of_arms(figures: Figures) -> list[float | None]:
    """The length of each arm that has one. If just one has, the other is the rest of any `length`."""
    whole = figures.number("length")
    first, second = (figures.number(f"length{arm}") for arm in _ARMS)
    if whole is not None and first is not None and second is None:
        return [first, whole - first]
    if whole is not None and first is None and second is not None:
        return [whole - second, second]
    return [first, second]


def stated_of(link: Document, stacks: Sequence[Document]) -> Stated:
    """The figures of a link between these stacks. Those of their devices are all left out."""
    settings = {name: value for stack in stacks for name, value in _noise_of_device(stack).items()}
    settings |= _settings_of(link, "cfg")
    link_type = str(link.get("typ") or "")
    has_a_length = length_of(link) is not None
    if link_type not in _TYPES_LIKE_OURS or (link_type == "perfect" and has_a_length):
        settings[f"typ: {link_type}"] = math.nan
    if link.get("cfg") and not isinstance(link["cfg"], dict):
        settings["cfg"] = link["cfg"]

    figures = Figures(settings)
    figures.pass_over(_with_arms("length"))
    figures.use("fidelity", figures.number("fidelity"), ["fidelity"])
    nanoseconds = figures.number("t_cycle")
    figures.use("attempt_seconds", None if nanoseconds is None else nanoseconds * 1e-9, ["t_cycle"])
    if figures.number("prob_success") is not None:  # It allows for all losses.
        figures.use("chance", figures.number("prob_success"), ["prob_success"])
    else:
        figures.use("db_per_km", _db_per_km(figures), _with_arms("p_loss_length"))
        figures.use("efficiency", _efficiency(figures), [*_with_arms("p_loss_init"), "detector_efficiency"])
    return figures.stated(_IDEAL, _PARAMETERS)


def _db_per_km(figures: Figures) -> float | None:
    losses = [figures.number(f"p_loss_length{arm}", "p_loss_length") for arm in _ARMS]
    lengths = _lengths_of_arms(figures)
    return mean_loss(losses, [1, 1] if lengths == [None, None] else lengths)


def _efficiency(figures: Figures) -> float | None:
    """The efficiency of each end, whose square is the chance that both photons enter their arms and are detected."""
    losses = [figures.number(f"p_loss_init{arm}", "p_loss_init") for arm in _ARMS]
    detection = figures.number("detector_efficiency")
    chances = [1 - loss for loss in losses if loss is not None]
    if detection is not None:
        chances += [detection, detection]
    if not chances:
        return None
    return math.sqrt(math.prod(chances)) if all(0 <= chance <= 1 for chance in chances) else math.nan


def _with_arms(name: str) -> list[str]:
    return [name, *(name + arm for arm in _ARMS)]


def _settings_of(record: Document, key: str) -> dict[str, object]:
    settings = record.get(key)
    return {str(name): value for name, value in settings.items()} if isinstance(settings, dict) else {}


def _noise_of_device(stack: Document) -> dict[str, object]:
    """The settings of a stack's device that are not 0, other than its size."""
    settings = _settings_of(stack, "qdevice_cfg")
    return {name: value for name, value in settings.items() if as_number(value) and not name.startswith("num_")}
