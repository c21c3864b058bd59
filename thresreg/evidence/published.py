"""A file of published values, which has one row for each cell of a paper's tables."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path

from thresreg.errors import InputError, suggestion
from thresreg.evidence.settings import value_text
from thresreg.reading.numbers import mark_shown
from thresreg.reading.plain import read_plain

REQUIRED = ("method", "measure", "value")
COLUMNS = (*REQUIRED, "statistic", "sd", "se", "replicates", "table", "note")  # others are keys
ALIASES = {"setting": "setting.name"}
USUAL_REPLICATES = 100
BLANKS = ("", "na", "n/a", "nan", "-", "–")


@dataclass(frozen=True)
class PublishedCell:
    row: int  # in its file
    where: dict[str, str]  # the config values that say which setting is meant
    method: str
    measure: str
    statistic: str
    value: float
    sd: float  # of one replicate; NaN if the paper gives none
    replicates: int
    table: str
    last_digit: float  # the unit to which the value was rounded
    decimals: int = 0  # with which to print it
    step: float = 1.0  # what one event adds to a replicate's value; 0 for an amount such as a loss

    @property
    def rounding(self) -> float:
        """How far the unrounded value may lie from `value`."""
        return self.last_digit / 2 + 1e-9 * abs(self.value)


@dataclass(frozen=True)
class Published:
    name: str  # of its file
    keys: list[str]
    cells: list[PublishedCell]


def _number(row: dict[str, str], column: str) -> Decimal | None:
    text = row.get(column, "")
    if text.casefold() in BLANKS:
        return None
    try:
        number = Decimal(text.replace("−", "-"))
    except InvalidOperation:
        raise InputError(f"{column} is {text!r}, which is not a number") from None
    if not number.is_finite() or not math.isfinite(number):
        raise InputError(f"{column} is {text!r}, which is not a finite number")
    if number < 0 and column != "value":
        raise InputError(f"{column} is negative")
    return number


def quantile_level(statistic: str) -> float | None:
    """None for a statistic that is no quantile."""
    if statistic == "median":
        return 0.5
    return float(statistic[1:]) if statistic.startswith("q") else None


def _statistic(text: str) -> str:
    """One of mean, sd, median, or a quantile such as q0.9, which may be written q90 or 90%."""
    word = text.casefold().replace(" ", "").replace(",", ".") or "mean"
    if word in ("mean", "sd", "median"):
        return word
    if word in ("q1", "q2", "q3"):
        raise InputError(f"statistic {text!r} could be a quartile or a percentile; write it as 25%")
    if found := re.fullmatch(r"q(0?\.\d+)|q(\d+\.?\d*)|(\d+\.?\d*)%", word):
        level = float(found[1]) if found[1] else float(found[2] or found[3]) / 100
        if 0 < level < 1:
            return "median" if level == 0.5 else f"q{level:.10g}"
    raise InputError(
        f"statistic is {text!r}, and must be mean or median, sd, or a quantile such as q0.9 or 90%"
    )


def _cell(number: int, row: dict[str, str], keys: list[str]) -> PublishedCell:
    value, sd, se, count = (_number(row, name) for name in ("value", "sd", "se", "replicates"))
    if value is None or not row["method"] or not row["measure"]:
        raise InputError("it needs a method, a measure and a value")
    statistic = _statistic(row.get("statistic", ""))
    if statistic == "sd" and value < 0:
        raise InputError("an SD cannot be negative")
    if statistic == "sd" and count == 1:
        raise InputError("an SD needs 2 or more replicates")
    if sd is not None and se is not None:
        raise InputError("give sd or se, not both")
    if count is not None and (count < 1 or count % 1):
        raise InputError("replicates must be a whole number, 1 or more")
    replicates = USUAL_REPLICATES if count is None else int(count)
    if se is not None:
        sd = se * Decimal(replicates).sqrt()
    decimals = max(-int(value.as_tuple().exponent), 0)
    return PublishedCell(
        row=number,
        where={key: value_text(row[key]) for key in keys if row[key]},
        method=row["method"],
        measure=row["measure"],
        statistic=statistic,
        value=float(value),
        sd=math.nan if sd is None else float(sd),
        replicates=replicates,
        table=value_text(row.get("table", "")),
        last_digit=10.0**-decimals,
        decimals=decimals,
    )


def _with_rounding(cells: list[PublishedCell]) -> list[PublishedCell]:
    """Spreadsheets drop trailing zeros, so a measure's finest digit stands for all its values.

    A zero is printed as it was written.
    """
    most: dict[tuple[str, str], int] = {}
    for cell in cells:
        kind = cell.measure, cell.statistic
        most[kind] = max(cell.decimals, most.get(kind, 0))
    rounded = []
    for cell in cells:
        decimals = most[cell.measure, cell.statistic]
        shown = decimals if cell.value else cell.decimals
        rounded.append(replace(cell, last_digit=10.0**-decimals, decimals=shown))
    return rounded


def _with_decimal_point(text: str) -> str:
    return text.replace(",", ".") if re.fullmatch(r"[-−]?\d+,\d+", text) else text


def read_published(file: Path) -> Published:
    lines = read_plain(file)
    _, names = next(lines)
    header = [name if "." in name else name.casefold() for name in names]  # options keep their case
    header = [ALIASES.get(name, name) for name in header]
    for name in REQUIRED:
        if name not in header:
            hint = suggestion(name, set(header) - set(COLUMNS))
            raise InputError(f"{file} needs the columns method, measure and value{hint}")
    if repeated := [name for name in header if header.count(name) > 1]:
        raise InputError(f"{file} has the column {repeated[0]!r} twice")
    keys, rows, cells = [name for name in header if name not in COLUMNS], list(lines), []
    not_lists = (text for _, texts in rows for text in texts if not text.startswith("["))
    if mark_shown(not_lists) == ",":
        rows = [(number, list(map(_with_decimal_point, texts))) for number, texts in rows]
    for number, texts in rows:
        try:
            cells.append(_cell(number, dict(zip(header, texts, strict=True)), keys))
        except InputError as error:
            raise InputError(f"{file}, row {number}: {error}") from None
    if not cells:
        raise InputError(f"{file} has no values")
    return Published(file.name, keys, _with_rounding(cells))
