"""The progress bar."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(title: str, total: int, done: int = 0, show: bool = True, delay: float = 0) -> Any:
    """In a log file it is redrawn seldom. It appears after `delay` seconds."""
    interval = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 5.0
    options = {"unit": "fit", "mininterval": interval, "delay": delay, "disable": not show}
    return tqdm(desc=title, total=total, initial=done, miniters=0, **options)


def say(line: str) -> None:
    """On standard error. On a terminal it covers any bar, which is drawn again below it."""
    print(f"\r{line:<79}" if sys.stderr.isatty() else line, file=sys.stderr, flush=True)
