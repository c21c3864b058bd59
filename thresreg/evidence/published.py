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


def _cell(number: int, row: dict[str, str], keys: list[str]) -> PublishedCell:
    value, sd, se, count = (_number(row, name) for name in ("value", "sd", "se", "replicates"))
    if value is None or not row["method"] or not row["measure"]:
        raise InputError("it needs a method, a measure and a value")
    statistic = row.get("statistic", "").casefold() or "mean"
    if statistic not in ("mean", "median"):
        raise InputError(f"statistic is {row['statistic']!r}, and must be mean or median")
    if sd is not None and se is not None:
        raise InputError("give sd or se, not both")
    if count is not None and (count < 1 or count % 1):
        raise InputError("replicates must be a whole number, 1 or more")
    replicates = USUAL_REPLICATES if count is None else int(count)
    if se is not None:
        sd = se * Decimal(replicates).sqrt()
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
        last_digit=10.0 ** min(int(value.as_tuple().exponent), 0),
    )


def _with_rounding(cells: list[PublishedCell]) -> list[PublishedCell]:
    """Spreadsheets drop trailing zeros, so a measure's finest digit stands for all its values.

    A small whole number, in a measure that has no decimals anywhere, is taken as exact.
    """
    finest: dict[str, float] = {}
    for cell in cells:
        finest[cell.measure] = min(cell.last_digit, finest.get(cell.measure, 1.0))
    units = [finest[cell.measure] for cell in cells]
    return [
        replace(cell, last_digit=0.0 if unit == 1 and abs(cell.value) < 10 else unit)
        for cell, unit in zip(cells, units, strict=True)
    ]


def _with_decimal_point(text: str) -> str:
    return text.replace(",", ".") if re.fullmatch(r"[-−]?\d+,\d+", text) else text


def read_published(file: Path) -> Published:
    names, rows = read_plain(file)
    header = [name if "." in name else name.casefold() for name in names]  # options keep their case
    header = [ALIASES.get(name, name) for name in header]
    for name in REQUIRED:
        if name not in header:
            hint = suggestion(name, set(header) - set(COLUMNS))
            raise InputError(f"{file} needs the columns method, measure and value{hint}")
    if repeated := [name for name in header if header.count(name) > 1]:
        raise InputError(f"{file} has the column {repeated[0]!r} twice")
    keys, cells = [name for name in header if name not in COLUMNS], []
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
