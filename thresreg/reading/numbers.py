"""Reading a column as numbers, however they are spelled."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from thresreg.arrays import Bools, Floats
from thresreg.errors import InputError
from thresreg.reading.sheet import Sheet, cell_text

MISSING = {"", "na", "n/a", "nan", "null", "#n/a", "<na>"}
MISSING_NUMBER = MISSING | {".", "?", "-", "–", "—", "none"}  # these can be categories
TRUTH = {"true": 1.0, "false": 0.0}
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_OTHER = {".": ",", ",": "."}
_EITHER = r"[1-9]\d{0,2}[.,]\d{3}(?![\d.,eE])"  # 1,234 is a thousand, or a little over one
_AMBIGUOUS = re.compile(rf"^[^\w.,\n]*{_EITHER}[^\w\n]*$", re.MULTILINE)
_EVIDENCE = {
    mark: re.compile(
        rf"^[^\w.,\n]*(?!{_EITHER})([\d{other}' \xa0\u202f]*[{mark}]\d+([eE][-+]?\d+)?"
        rf"|\d{{1,3}}([{other}]\d{{3}}){{2,}})[^\w\n]*$",
        re.MULTILINE,
    )
    for mark, other in _OTHER.items()
}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{other}'’ ]\d{{2,3}})*[{other}'’ ]\d{{3}}|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([ed][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}


def _parse(cell: Any, mark: str) -> float | None:
    """NaN for a missing value, and None for a word."""
    if not isinstance(cell, str):
        with suppress(TypeError, ValueError):
            return np.nan if cell is None else float(cell)
    text = cell_text(cell).casefold().translate(FULL_WIDTH)
    if text in MISSING_NUMBER or text in TRUTH:
        return TRUTH.get(text, np.nan)
    if text.lstrip("+-") in ("inf", "infinity"):
        return np.inf
    text = re.sub(r"""^'|^="|"$| ?[$€£¥] ?""", "", text.replace("−", "-").replace("–", "-"))
    scale = 100 if text.endswith("%") else 1
    text = re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", text.removesuffix("%").strip())
    if not _NUMBER[mark].fullmatch(text):
        return None
    return (
        float(re.sub(f"[{_OTHER[mark]}'’ ]", "", text).replace(",", ".").replace("d", "e")) / scale
    )


def _joined(cells: Sequence[Any]) -> str:
    try:
        return "\n".join(cells)
    except TypeError:  # some cells are numbers already
        return "\n".join(cell for cell in cells if isinstance(cell, str))


def _mark_shown(text: str) -> str | None:
    """The decimal mark that most unambiguous numbers use."""
    found = [
        mark for mark in _OTHER if (mark in text or "," in text) and _EVIDENCE[mark].search(text)
    ]
    if len(found) < 2:
        return found[0] if found else None
    return max(found, key=lambda mark: len(_EVIDENCE[mark].findall(text)))


class Numbers:
    def __init__(self, sheet: Sheet, decimal: str | None) -> None:
        self.sheet, self.decimal = sheet, decimal

    @cached_property
    def _marks_in_file(self) -> set[str | None]:
        return {_mark_shown(_joined(cells)) for cells in self.sheet.columns.values()} - {None}

    def _mark(self, name: str, text: str) -> str:
        if mark := self.decimal or _mark_shown(text):
            return mark
        if not (doubtful := _AMBIGUOUS.search(text)):
            return "."
        if "," not in text and self.sheet.delimiter != ";" and "," not in self._marks_in_file:
            return "."
        if len(self._marks_in_file) == 1:
            return str(*self._marks_in_file)
        raise InputError(
            f"{doubtful[0]!r} in column {name!r} may hold a decimal mark or a thousands separator: "
            "give --decimal . or --decimal ,"
        )

    def read(self, name: str) -> tuple[Floats, Bools]:
        """The values, with NaN for what is missing or a word, and which cells are words."""
        cells = self.sheet.columns[name]
        text = _joined(cells)
        mark = self._mark(name, text)
        if mark == "." and "_" not in text:  # Python reads 1_0 as ten
            with suppress(TypeError, ValueError):
                return np.fromiter(map(float, cells), float), np.zeros(len(cells), bool)
        parsed = [_parse(cell, mark) for cell in cells]
        return np.array(parsed, dtype=float), np.array([value is None for value in parsed])
