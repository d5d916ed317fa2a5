"""What all readers share: decoding bytes, tidying names, and the form of a result."""

import codecs
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...support.errors import InputError
from ...support.limits import MAX_NESTING
from ..wiring import Edge

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass
class Reading:
    kind: str
    names: list[str]
    edges: list[Edge]
    notes: list[str] = field(default_factory=list)


def at_line(line: int, message: str) -> InputError:
    return InputError(f"line {line}: {message}")


def too_deep() -> InputError:
    return InputError(f"The file nests deeper than the limit of {MAX_NESTING} levels. Save a plain network.")


def decoded(content: bytes) -> tuple[str, list[str]]:
    """The text with plain newlines, and a note if the encoding had to be guessed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and 5 * content[:200].count(0) > len(content[:200]):
        encoding = "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", content[:200])
    if encoding is None and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(candidate)
        except UnicodeDecodeError as error:
            if candidate == "utf-8" and not content.decode(errors="ignore").isascii():
                line = content.count(b"\n", 0, error.start) + 1
                raise at_line(line, "the file is UTF-8 but for a byte here. Correct it, or save it again.") from None
            continue
        except (UnicodeError, LookupError):
            continue
        if not re.search(r"[\x00-\x08\x0e-\x19]", text):
            guessed = encoding is None and candidate == "cp1252"
            text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
            return text, ["The file is not UTF-8, so it was read as Windows-1252."] if guessed else []
    raise InputError("This is not a text file in a known encoding. Save it as UTF-8.")


def tidy(name: object) -> str:
    """A name as people see and type it."""
    text = unicodedata.normalize("NFC", str(name)).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(text.encode(errors="replace").decode().split())


def key_word(text: object) -> str:
    """'Out Port', 'out-port' and 'OUT_PORT' are one word."""
    return re.sub(r"[\W_]+", "", str(text).casefold())


def visible_name(attributes: Mapping[Any, Any], fallback: object) -> str:
    named = {key_word(key): value for key, value in attributes.items() if value is not None}
    return tidy(named.get("label", "")) or tidy(named.get("name", "")) or tidy(fallback)


def edge_with_ports(tail: int, head: int, two_way: bool, attributes: Mapping[Any, Any]) -> Edge:
    given = {key_word(key): value for key, value in attributes.items() if value != ""}
    return Edge(tail, head, two_way, given.get("outport"), given.get("inport"), given.get("replyport"))


def is_true(value: object) -> bool:
    word = str(value).strip().strip('"').casefold()
    if word not in ("1", "true", "0", "false", "none", ""):
        raise InputError(f"'directed' is {value!r}. Use true or false.")
    return word in ("1", "true")
