"""Plain spellings of our symbols, for a console whose code page lacks them."""

import codecs

SPELL_OUT = "qsv-spell-out"
"""The name of an error handler for `str.encode` and text streams."""

_SPELLINGS = {
    "→": "->", "←": "<-", "↔": "<->", "−": "-", "–": "-", "…": "...", "≤": "<=", "≥": ">=", "⟩": ">", "⟨": "<",
    "×": "x", "∅": "{}", "′": "'", "√": "sqrt", "≈": "~", "±": "+-", "·": "*", "ψ": "psi", "χ": "chi", "π": "pi",
    "₀": "0", "₂": "2", "⁻": "^-", "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
}  # fmt: skip


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Handle an encoding error: give a text for the characters that failed, and the position at which to go on."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    characters = error.object[error.start : error.end]
    # What we cannot spell is part of a user's name. It becomes its escape sequence, so that nothing is lost.
    spellings = [_SPELLINGS.get(character) or ascii(character)[1:-1] for character in characters]
    return "".join(spellings), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def encodable(text: str, encoding: str | None) -> str:
    """The text with each character that the encoding lacks spelled out, as "->" for "→"."""
    return text.encode(encoding, SPELL_OUT).decode(encoding) if encoding else text
