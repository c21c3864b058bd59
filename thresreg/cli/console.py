"""Plain spellings for the characters that a console's encoding lacks: L∞ becomes Linf."""

import codecs
import sys
import unicodedata

HANDLER = "thresreg.plain"
SPELLINGS = {
    "∞": "inf", "\N{COMBINING CIRCUMFLEX ACCENT}": "_hat", "ᵀ": "'", "√": "sqrt", "×": "x",
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "−": "-", "–": "-", "—": "-",
    "→": "->", "✗": "x", "✓": "ok", "‖": "||", "λ": "lambda", "²": "^2", "†": "+",
}  # fmt: skip


def _spelling(character: str) -> str:
    if character in SPELLINGS:
        return SPELLINGS[character]
    kind, _, letter = unicodedata.name(character, "").partition(" LETTER ")
    if kind.startswith("GREEK"):
        return letter.split()[0].lower() if "SMALL" in kind else letter.split()[0].title()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (bare or character.encode("ascii", "backslashreplace")).decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(HANDLER, _spell_out)


def printable(text: str) -> str:
    """As it will appear on standard output, for whoever must know its width."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, HANDLER).decode(encoding)


def spell_out_missing_characters() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=HANDLER)
