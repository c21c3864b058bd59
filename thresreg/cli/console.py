"""Plain spellings for the characters that a console's encoding lacks: L∞ becomes Linf."""

import codecs
import sys
import unicodedata
from collections.abc import Callable
from functools import partial

# Names of error handlers. The second is for a user's data, whose letters are never replaced by
# others: one that the console lacks is shown by its code, as \u03b1.
HANDLER, KEEP_LETTERS = "thresreg.plain", "thresreg.signs"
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


def _sign_or_code(character: str) -> str:
    if character in SPELLINGS and not character.isalpha():
        return SPELLINGS[character]
    return character.encode("ascii", "backslashreplace").decode()


def _spell_out(spelling: Callable[[str], str], error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(spelling, error.object[error.start : error.end])), error.end


codecs.register_error(HANDLER, partial(_spell_out, _spelling))
codecs.register_error(KEEP_LETTERS, partial(_spell_out, _sign_or_code))


def printable(text: str, handler: str = HANDLER) -> str:
    """The text as standard output will show it, so that its width is known."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, handler).decode(encoding)


def spell_out_missing_characters(handler: str = HANDLER) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=handler)


def print_data(text: str) -> None:
    """In UTF-8, as a file would be written, whatever the console's encoding."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    print(text, end="")
