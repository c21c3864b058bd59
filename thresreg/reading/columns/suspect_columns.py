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
USUAL_CODE = re.compile(r"-?(9+[789](\.99?)?|88+|77+|3276[78]|[\d.]+e\+[2-9]\d)|-[789]|255|65535")


def is_identifier(name: str, whole_numbers: Floats) -> bool:
    """Whether the name is an identifier's. Most such names also need distinct values."""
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
    """Whether the name is a date's, and the values could be a spreadsheet's serial dates."""
    return YEAR_1920 <= low <= high <= YEAR_2040 and bool(DATE_NAME.fullmatch(name))


def may_be_dates(values: Floats, low: float, high: float, is_whole: bool) -> bool:
    """Whether the values could be dates such as 20240131, or a spreadsheet's serial dates."""
    if is_whole and 19000101 <= low <= high <= 21001231:
        return bool((values % 100 <= 31).all() and (values // 100 % 100 <= 12).all())
    in_range = (YEAR_1950 if is_whole else YEAR_1995) <= low < high <= YEAR_2040
    return in_range and bool((values % 10 > 0).any())


def _is_usual_code(value: float) -> bool:
    return bool(USUAL_CODE.fullmatch(f"{value:.10g}"))


def _stands_apart(group: Floats, rest: Floats, share: float) -> bool:
    """Whether repeated values, with this share of the rows, lie far from the other values."""
    gap = max(group[0] - rest[-1], rest[0] - group[-1])
    if group[-1] < 0 <= rest[0] and len(rest) > 4 and gap > 3 * (rest[4] - rest[0]):
        return True  # they are the only negative ones
    if share > 0.25 and len(rest) < 5:
        return False  # they may be the top dose of a few
    if group[0] > 0 and np.ptp(group) > gap / 10 and not all(map(_is_usual_code, group)):
        return False  # values that are so spread out are a second cluster, and not codes
    widths = 3 if share > 0.25 else 2 if group.any() else 1  # a 0 is often written for a blank
    return gap > max(widths * np.ptp(rest), 5 * np.diff(rest).max())


def far_values(values: Floats, low: float, high: float) -> list[float]:
    """Up to three repeated values at each end, or one that is a usual code such as -999."""
    codes = [end for end in (low, high) if _is_usual_code(end)]
    if not codes and np.count_nonzero(values == low) + np.count_nonzero(values == high) < 3:
        return []
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    found: set[float] = set()
    for size in range(1, min(4, len(distinct) - 1)):
        for end in (slice(size), slice(-size, None)):
            group, rest, own = distinct[end], np.delete(distinct, end), counts[end]
            if size == 1 and group[0] in codes:
                is_far = np.abs(rest - group[0]).min() > np.ptp(rest) / min(own[0], 2)
                found.update(group if is_far or group[0] < 0 <= rest[0] else ())
            if own.max() > 1 and _stands_apart(group, rest, own.sum() / counts.sum()):
                found.update(group[own > 1])
    return sorted(found)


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
