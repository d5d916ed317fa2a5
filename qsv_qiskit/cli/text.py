"""Small helpers for the text that the command reads from its user, and for the remarks that it makes."""

import json
import sys

from ..support.display import printable
from ..support.errors import InputError
from ..support.storage import Document


def note(text: object) -> None:
    """Print a remark to standard error, so that it stays out of the result."""
    print(printable(text), file=sys.stderr)


def parsed_json(text: str | bytes, source: str, remedy: str) -> Document:
    """Parse JSON that the user wrote. Whoever takes the value checks its shape.

    If it is not JSON, the error names its `source`, a flag or a file, and ends with the `remedy`.
    """
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not JSON ({error}). {remedy}") from None
