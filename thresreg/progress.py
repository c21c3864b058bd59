"""The progress bar."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(title: str, total: int, done: int = 0, show: bool = True, delay: float = 0) -> Any:
    """In a log file it is redrawn seldom. It appears after `delay` seconds."""
    interval = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 5.0
    options = {"unit": "fit", "mininterval": interval, "delay": delay, "disable": not show}
    return tqdm(desc=title, total=total, initial=done, **options)
