"""Counts and users' words in a message, kept to a length that can be read."""

from collections.abc import Iterable, Sequence
from itertools import groupby

LONG_RUN = 4  # so many equal entries of a list are written once


def shortened(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def listed(items: Iterable[object], limit: int = 5) -> str:
    items = list(items)
    text = ", ".join(shortened(str(item), 100) for item in items[:limit])
    return f"{text} and {len(items) - limit:,} more" if len(items) > limit else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def joined(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def abridged(value: str) -> str:
    """A list such as [2, 2, 2, 2, 0] as [2 (4 times), 0]."""
    if not value.startswith("["):
        return value
    entries = []
    for entry, run in groupby(value[1:-1].split(", ")):
        count = len(list(run))
        entries += [f"{entry} ({count} times)"] if count >= LONG_RUN else [entry] * count
    return f"[{', '.join(entries)}]"
