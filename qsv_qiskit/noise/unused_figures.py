"""Warn where a network's file states something else than what the model of fibre uses."""

from functools import cache

from ..network.model import Network, stated_of_links
from ..network.readers.lengths import HOW_TO_NAME
from ..support.display import counted, listed
from ..support.errors import InputError, NoiseWarning, warn
from .fibre import FibreModel, given_by_link, is_given

_MOST_NAMES_SHOWN = 25


def warn_of_other_lengths(model: FibreModel, network: Network) -> None:
    """Warn if the file seems to state other lengths than those in use, unless the user has given those."""
    given = given_by_link(model.km, network)
    keys_by_link = [stated.other_lengths for link, stated in stated_of_links(network).items() if link not in given]
    keys = dict.fromkeys(repr(key) for keys in keys_by_link for key in keys)
    if keys:
        links = counted(sum(map(bool, keys_by_link)), "link")
        warn(
            f"The network's file seems to state other lengths than those in use, under {listed(list(keys))}, for "
            f"{links}. To use them, load the original file with {HOW_TO_NAME}; or see the notes on how it was read.",
            NoiseWarning,
        )


def check_figures_are_usable(model: FibreModel, network: Network) -> None:
    """Refuse a figure of the file that makes no sense, unless the user has given one in its place."""
    links_with = cache(lambda parameter: given_by_link(getattr(model, parameter, None), network))
    for link, stated in stated_of_links(network).items():
        for name, ours in stated.unusable.items():
            if link not in links_with(ours):
                raise InputError(
                    f"The {name} that the network's file states for {network.link_name(link)} is no number, or is out "
                    f"of range. Correct the file, or pass {ours}=."
                )


def warn_of_left_out(model: FibreModel, network: Network) -> None:
    """Name the file's figures that the model does not use, but for those in whose place the user has given one."""
    left_out = {name: ours for stated in stated_of_links(network).values() for name, ours in stated.left_out.items()}
    names = [name for name, ours in left_out.items() if not is_given(getattr(model, ours, None))]
    if not names:
        return
    parameters = list(dict.fromkeys(f"{left_out[name]}=" for name in names if left_out[name]))
    remedy = f" To allow for them, pass {listed(parameters)}." if parameters else ""
    figures = listed(names, _MOST_NAMES_SHOWN)
    warn(f"The model of fibre leaves out these figures of the network's file: {figures}.{remedy}", NoiseWarning)
