"""How many digits of an estimate to print."""

import math
from collections.abc import Iterable, Sequence

MOST_DECIMALS, LARGEST = 6, 1e7  # beyond these, a number is written with an exponent
EXACT_DIGITS = 4  # significant digits of a value that has no error
MOST_DIGITS = 7  # significant digits of any value
ROUNDING = 1e-12  # an error below this share of the values is not one of sampling


def _first_digit(error: float) -> int:
    """The decimal place of the error's first significant digit, once it is rounded to two."""
    return -int(f"{error:.1e}".partition("e")[2])


def decimals_for(values: Iterable[float], errors: Iterable[float]) -> int | None:
    """One number for estimates that are read together. None if none is a number.

    The largest error shows two significant digits, and no other is rounded to 0.
    """
    pairs = [(abs(v), e) for v, e in zip(values, errors, strict=True) if math.isfinite(v)]
    noise = ROUNDING * max((value for value, _ in pairs if value < LARGEST), default=0)
    sampled = [
        max(e, value * 10.0 ** (1 - MOST_DIGITS)) for value, e in pairs if noise < e < math.inf
    ]
    if not sampled:
        return _exact_decimals([value for value, _ in pairs if value > noise]) if pairs else None
    for_the_least = _first_digit(1.8 * min(sampled))  # 0.0007 can be shown as 0.001
    return max(_first_digit(max(sampled)) + 1, min(for_the_least, MOST_DECIMALS))


def _exact_decimals(values: Sequence[float]) -> int:
    """As few as show the values, up to EXACT_DIGITS significant digits of the largest."""
    most = max(_first_digit(max(values, default=1)) + EXACT_DIGITS - 1, 0)
    shown = (d for d in range(most) if all(math.isclose(v, round(v, d)) for v in values))
    return next(shown, most)


def rounded(value: float, decimals: int | None) -> str:
    if math.isnan(value):
        return "–"
    if decimals is None or math.isinf(value) or (value == 0 and decimals > MOST_DECIMALS):
        return f"{value + 0.0:.{EXACT_DIGITS}g}"
    if decimals > MOST_DECIMALS or abs(value) >= LARGEST:
        most = EXACT_DIGITS if abs(value) >= LARGEST else MOST_DIGITS
        significant = min(max(decimals - _first_digit(abs(value)), 0), most - 1)
        return f"{value:.{significant}e}"
    return f"{value:z.{max(decimals, 0)}f}"


def estimate_text(value: float, spread: float, decimals: int | None) -> str:
    """Such as "0.186 (0.009)", or the value alone where its spread is not known."""
    if math.isnan(value) or math.isnan(spread):
        return rounded(value, decimals)
    return f"{rounded(value, decimals)} ({rounded(spread, decimals)})"
