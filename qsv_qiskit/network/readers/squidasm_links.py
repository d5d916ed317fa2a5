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
    "p_loss_length": "db_per_km",
}


def length_of(link: Document) -> object:
    """The length of a link's two arms together, or else its `length`. It is NaN if just one arm has a length."""
    settings = _settings_of(link, "cfg")
    first, second = (Figures(settings).number(f"length{arm}") for arm in _ARMS)
    if first is not None and second is not None:
        return first + second if min(first, second) >= 0 else math.nan
    whole = Figures(settings).number("length")
    has_only_one_arm = whole is None and (first, second) != (None, None)
    if has_only_one_arm:
        return math.nan
    # It may have a unit of its own.
    return settings["length"] if whole is not None and math.isnan(whole) else whole


def stated_of(link: Document, stacks: Sequence[Document]) -> Stated:
    """The figures of a link between these stacks. Those of their devices are all left out."""
    settings = {name: value for stack in stacks for name, value in _noise_of_device(stack).items()}
    settings |= _settings_of(link, "cfg")
    link_type = str(link.get("typ") or "")
    if link_type not in _TYPES_LIKE_OURS:
        settings[f"typ: {link_type}"] = math.nan

    figures = Figures(settings)
    figures.pass_over(_with_arms("length"))
    figures.use("fidelity", figures.number("fidelity"), ["fidelity"])
    figures.use("chance", figures.number("prob_success"), ["prob_success"])
    nanoseconds = figures.number("t_cycle")
    figures.use("attempt_seconds", None if nanoseconds is None else nanoseconds * 1e-9, ["t_cycle"])
    losses = [figures.number(f"p_loss_length{arm}", "p_loss_length") for arm in _ARMS]
    lengths = [figures.number(f"length{arm}", "length") for arm in _ARMS]
    figures.use("db_per_km", mean_loss(losses, lengths), _with_arms("p_loss_length"))
    figures.use("efficiency", _efficiency(figures), [*_with_arms("p_loss_init"), "detector_efficiency"])
    return figures.stated(_IDEAL, _PARAMETERS)


def _efficiency(figures: Figures) -> float | None:
    """The efficiency of each end, whose square is the chance that both photons enter their arms and are detected."""
    losses = [figures.number(f"p_loss_init{arm}", "p_loss_init") for arm in _ARMS]
    detection = figures.number("detector_efficiency")
    chances = [1 - loss for loss in losses if loss is not None]
    if detection is not None:
        chances += [detection, detection]
    if not chances or not all(0 <= chance <= 1 for chance in chances):
        return None
    return math.sqrt(math.prod(chances))


def _with_arms(name: str) -> list[str]:
    return [name, *(name + arm for arm in _ARMS)]


def _settings_of(record: Document, key: str) -> dict[str, object]:
    settings = record.get(key)
    return {str(name): value for name, value in settings.items()} if isinstance(settings, dict) else {}


def _noise_of_device(stack: Document) -> dict[str, object]:
    """The settings of a stack's device that are not 0, other than its size."""
    settings = _settings_of(stack, "qdevice_cfg")
    return {name: value for name, value in settings.items() if as_number(value) and not name.startswith("num_")}
