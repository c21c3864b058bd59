"""The one exception that the command line turns into a message."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user supplied cannot be used; the message names the cause."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A closing phrase for a message, naming the known word that was probably meant."""
    spelled = {name.casefold(): name for name in sorted(known)}
    close = difflib.get_close_matches(word.casefold(), spelled, n=1, cutoff=0.45)
    return f"; did you mean {spelled[close[0]]!r}?" if close else ""
