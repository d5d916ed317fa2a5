"""Guards against a party's name that is really a piece of the file's syntax."""

import re

from ...support.errors import InputError, brief
from .common import at_line

ARROW = re.compile(r"<[-=]+>|[↔⇔⟷⇄]|[-=]+>|[→⇒⟶➔]|<-+|[←⟵]|(?<=\s)-{2,}(?=\s)|(?<=\w)--(?=\w)")
_WEIGHTED = re.compile(
    r"(.*?\S)(?:\s+|\s*[:=]\s*|\s*(?=[(\[]))[(\[]?(?:\w+ ?[=:] ?)?"
    r"[-+]?\d[\d.,]*(?:e[-+]?\d+)?(?: ?(?:km|m|ms|dB))?[)\]]?"
)


def stem_of(name: str) -> str | None:
    """'Fir' for 'Fir 5' or 'Fir (5 km)'."""
    match = _WEIGHTED.fullmatch(name) if len(name) < 200 else None
    return match[1] if match else None


def check_names(ends: list[tuple[int, str, str]], text: str) -> None:
    """`ends` has a line and two names for each edge. In quotes, anything is a name."""
    senders = {tail for _, tail, _ in ends}
    all_weighted = all(stem_of(head) and head not in senders for _, _, head in ends)
    for line, tail, head in ends:
        for name in (tail, head):
            bare = name.replace("\x1b[", "")  # A terminal's escape code opens no bracket.
            unbalanced = any(bare.count(left) != bare.count(right) for left, right in ("()", "[]", "{}"))
            is_syntax = unbalanced or ARROW.search(name) or re.fullmatch(r"[-–—:=<>~|,;]+|\[.*\]|\{.*\}|.*:", name)
            if (is_syntax or (all_weighted and stem_of(name) in senders)) and f'"{name}"' not in text:
                raise unclear_name(line, name)


def unclear_name(line: int, name: str) -> InputError:
    return at_line(
        line,
        f"{brief(name)} would be a party's name, but seems to hold an arrow, a bracket or a weight. "
        'If it is a name, put it in "quotes". If not, write each edge as a,b or a,b,weight.',
    )
