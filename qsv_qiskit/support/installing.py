"""Packages that may be missing, and how to tell the user to install them.

The hints name the packages themselves, and no extra of ours. That is right whether this package came from a clone, a
wheel or a git URL.
"""

import re
import sys
from importlib.util import find_spec

from .errors import InputError

EXTRAS = {
    "ibm": ("qiskit-ibm-runtime>=0.52.1,<0.53",),
    "notebook": ("jupyterlab>=4", "ipywidgets>=8"),
    "dask": ("dask[distributed]>=2024.8",),
}
"""What each extra installs. A test compares this with pyproject.toml."""
STIM = "stim>=1.16"
"""It is installed with this package, except on Linux on ARM, for which it has no wheel."""


def missing_extra(purpose: str, extra: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(f"{purpose} needs the {extra!r} extra. Install what that has with: {_command(*EXTRAS[extra])}")


def has_stim() -> bool:
    """Whether the simulator Stim is installed. This does not import it."""
    return find_spec("stim") is not None


def how_to_get_stim() -> str:
    """A clause that says how to install Stim, for a sentence that has just named it."""
    return f"install it with `{_command(STIM)}`, which on Linux on ARM needs a C++ compiler"


def check_stim(purpose: str) -> None:
    """Refuse what the user has named, if Stim is missing. `purpose` begins the message."""
    if not has_stim():
        raise InputError(f"{purpose} needs Stim, which is not installed. Leave it out, or {how_to_get_stim()}.")


def _command(*requirements: str) -> str:
    """The command that installs these into this environment. Double quotes suit POSIX shells, cmd and PowerShell."""
    # Those shells have no common way to quote the program itself.
    needs_no_quotes = re.fullmatch(r"[\w./\\:@+-]+", sys.executable or "")
    python = sys.executable if needs_no_quotes else "python"
    quoted = " ".join(f'"{requirement}"' for requirement in requirements)
    return f"{python} -m pip install {quoted}"
