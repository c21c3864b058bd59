"""How many digits of an estimate to print."""

import math
import statistics
from collections.abc import Sequence

MOST_DECIMALS, LARGEST = 6, 1e7  # beyond these, a number is written with an exponent
EXACT_DIGITS = 4  # significant digits of a value that has no error


def _first_digit(error: float) -> int:
    """The decimal place of the error's first significant digit, once it is rounded to two."""
    return -int(f"{error:.1e}".partition("e")[2])


def decimals_for(errors: Sequence[float]) -> list[int | None]:
    """For estimates that are read side by side; None for one that has no error.

    Each error is shown to one or two significant digits, whichever lets most of them line up.
    """
    places = [_first_digit(error) if 0 < error < math.inf else None for error in errors]
    known = [place for place in places if place is not None]
    common = statistics.median_low(known) + 1 if known else 0
    return [None if place is None else min(max(common, place), place + 1) for place in places]


def rounded(value: float, decimals: int | None) -> str:
    """An exact zero is "0", whatever the decimals."""
    if math.isnan(value):
        return "–"
    if decimals is None or value == 0 or math.isinf(value):
        return f"{value + 0.0:.{EXACT_DIGITS}g}"
    if decimals > MOST_DECIMALS or abs(value) >= LARGEST:
        significant = min(max(decimals - _first_digit(abs(value)), 0), 9)
        return f"{value:.{significant}e}"
    return f"{value:z.{max(decimals, 0)}f}"


def as_published(value: float, decimals: int) -> str:
    """A published 0.00 may be a rounded 0.004, so it keeps its decimals."""
    return rounded(value, decimals) if value else f"{0:.{min(decimals, MOST_DECIMALS)}f}"


def estimate_text(value: float, spread: float, decimals: int | None) -> str:
    """Such as "0.186 (0.009)", or the value alone where its spread is not known."""
    if math.isnan(value) or math.isnan(spread):
        return rounded(value, decimals)
    return f"{rounded(value, decimals)} ({rounded(spread, decimals)})"
