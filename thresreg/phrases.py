"""Counts and users' words in a message, kept to a length that can be read."""

from collections.abc import Iterable


def shortened(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def listed(items: Iterable[object], limit: int = 5) -> str:
    items = list(items)
    text = ", ".join(shortened(str(item), 100) for item in items[:limit])
    return f"{text} and {len(items) - limit:,} more" if len(items) > limit else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
