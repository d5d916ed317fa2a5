"""Turn a file's bytes into text, in whichever encoding it was saved."""

import codecs
import re

from ...support.errors import InputError
from .common import BYTE_ORDER_MARK, error_at

_ENCODING_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",  # It starts with the mark of UTF-16, so it is tried first.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"'](?P<name>[\w.-]+)")
_BINARY_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_DOS_END_OF_FILE = "\x1a"


def decode(content: bytes) -> tuple[str, list[str]]:
    """The text with plain newlines, and a note if the encoding had to be guessed."""
    encoding = _evident_encoding(content)
    candidates = [encoding] if encoding else ["utf-8", "cp1252"]
    for candidate in candidates:
        text = _try_decoding(content, candidate)
        if text is None or _BINARY_CHARACTER.search(text):
            continue
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        text = text.lstrip(BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
        if encoding is None and candidate == "cp1252":
            return text, ["The file is not UTF-8, so it was read as Windows-1252."]
        return text, []
    raise InputError("This is not a text file in a known encoding. Save it as UTF-8.")


def _evident_encoding(content: bytes) -> str | None:
    """The encoding that the file shows by a byte-order mark, by its zero bytes, or by an XML declaration."""
    for mark, encoding in _ENCODING_OF_MARK.items():
        if content.startswith(mark):
            return encoding

    # In UTF-16, one of the two bytes of each Latin letter is zero.
    start = content[:200]
    if 5 * start.count(0) > len(start):
        zeros_come_first = start[0::2].count(0) > start[1::2].count(0)
        return "utf-16-be" if zeros_come_first else "utf-16-le"

    declaration = _XML_ENCODING.match(start)
    if declaration and not declaration["name"].lower().startswith(b"utf"):
        return declaration["name"].decode()
    return None


def _try_decoding(content: bytes, encoding: str) -> str | None:
    """The text, or None if it is not in this encoding.

    A file that has both broken and sound characters of UTF-8 is refused, since another encoding would garble the sound.
    """
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and not content.decode(errors="ignore").isascii():
            line = content.count(b"\n", 0, error.start) + 1
            raise error_at(line, "the file is UTF-8 but for a byte here. Correct it, or save it again.") from None
        return None
    except (UnicodeError, LookupError):
        return None
