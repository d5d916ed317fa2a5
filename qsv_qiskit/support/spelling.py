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
    if not isinstance(error, UnicodeEncodeError):
        raise error
    # What we cannot spell is part of a user's name, and keeps its code so that nothing is lost.
    return "".join(
        _SPELLINGS.get(char) or ascii(char)[1:-1] for char in error.object[error.start : error.end]
    ), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def encodable(text: str, encoding: str | None) -> str:
    return text.encode(encoding, SPELL_OUT).decode(encoding) if encoding else text
