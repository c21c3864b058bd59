"""Signs that a column of numbers is not a measurement, or holds something that is not one."""

import re

import numpy as np
import pyarrow.compute as pc

from thresreg.arrays import Floats
from thresreg.reading.cells import Cells

ID_NAME = re.compile(r"(?i:(.*[\W_])?id|id[\W_].*)|.*[a-z]I[Dd]")
UNITS = "row|obs|subject|patient|sample|case|record|participant"
NUMBERED = "respondent|account|customer|order|invoice|serial|phone|student|employee|policy|ticket"
SERIAL_NAME = re.compile(
    rf"(?i)#|index|idx|key|row[\W_]?names?|{UNITS}|({UNITS}|{NUMBERED})[\W_](no|nr|num|number)\.?"
)
NUMBER_NAME = re.compile(r"(?i)(.*[\W_])?(no|nr|num|number)\.?")
CODE_NAME = re.compile(r"(?i)(.*[\W_])?(zip|zip_?code|post_?code|postal|plz|fips|code)([\W_].*)?")
DATE_NAME = re.compile(
    r"(?i:(.*[\W_])?(date|datum|fecha|dob|datetime|timestamp|birthdate)([\W_].*|\d*))"
    r"|.*[a-z]Date.*|Date[A-Z].*"
)
# Days since 1900, as spreadsheets count them.
YEAR_1920, YEAR_1950, YEAR_1995, YEAR_2040 = 7306, 18264, 34700, 51136
SENTINELS = {
    sign * (digit * (10**length - 1) // 9 - less + tail)
    for sign in (1, -1)
    for digit, less in ((9, 0), (9, 1), (9, 2), (8, 0), (7, 0))
    for length in range(2, 10)
    for tail in (0, 0.9, 0.99)
} | {9, -1, -7, -8, -9, 255, 32767, -32767, -32768, 65535}


def is_identifier(name: str, whole_numbers: Floats) -> bool:
    """By its name, where the values agree."""
    if ID_NAME.fullmatch(name):
        return True
    is_serial = SERIAL_NAME.fullmatch(name)
    if not (is_serial or NUMBER_NAME.fullmatch(name)):
        return False
    count = len(whole_numbers)
    # "Cell number" can be a count. Numbered cells would come one after another.
    is_dense = np.ptp(whole_numbers) < 2 * count
    return len(np.unique(whole_numbers)) == count and bool(is_serial or is_dense)


def are_dates(name: str, low: float, high: float) -> bool:
    """A spreadsheet's days, under a date's name."""
    return YEAR_1920 <= low <= high <= YEAR_2040 and bool(DATE_NAME.fullmatch(name))


def may_be_dates(values: Floats, low: float, high: float, is_whole: bool) -> bool:
    """Digits like 20240131, or a spreadsheet's days."""
    if is_whole and 19000101 <= low <= high <= 21001231:
        return bool((values % 100 <= 31).all() and (values // 100 % 100 <= 12).all())
    in_range = (YEAR_1950 if is_whole else YEAR_1995) <= low < high <= YEAR_2040
    return in_range and bool((values % 10 > 0).any())


def sentinel(values: Floats, low: float, high: float) -> float | None:
    """A value like -999 that stands apart from the others."""
    for value in (low, high):
        if round(value, 2) not in SENTINELS and abs(value) < 1e20:
            continue
        others = values[(values != value) & ~np.isnan(values)]
        if len(np.unique(others[:1000])) < 2:
            continue
        gap, span = np.abs(others - value).min(), np.ptp(others)
        repeats = np.count_nonzero(values == value) > 1
        alone_below_0 = value < 0 <= others.min() and (value < -1 or (repeats and gap >= 3))
        if abs(value) < 10:  # these are common values too
            is_apart = repeats and gap > max(1.5 * span, 2)
        else:
            is_apart = gap > (span / 2 if repeats else span)
        if alone_below_0 or is_apart:
            return value
    return None


def spelled_as_codes(cells: Cells) -> str | None:
    """For whole numbers: "1D2" or "1E3" with no point or sign, or zeros in front."""
    if cells.text.null_count == len(cells):
        return None
    codes = cells.text.filter(pc.match_substring_regex(cells.text, r"^(0\d+|\d+[DdEe]\d+)$"))
    letters = set("".join(codes.unique().to_pylist()).upper())
    if "D" in letters:
        return "letter"
    if "E" in letters:
        return "exponent"
    return "zero" if letters else None
