"""Deciding each column's decimal mark, from its own cells and then from the rest of the file."""

import re
from functools import cached_property
from itertools import pairwise

import pyarrow.compute as pc

from thresreg.errors import InputError
from thresreg.reading.cells import Cells
from thresreg.reading.numbers import EITHER, ambiguous_example, mark_shown
from thresreg.reading.sheet import Sheet

CHOICES = re.compile(r"(0|[1-9]\d?)(, ?(0|[1-9]\d?))*")


def _spellings(cells: Cells) -> list[str]:
    return Cells(cells.text).distinct()[0]


def _has(cells: Cells, character: str) -> bool:
    return bool(pc.any(pc.match_substring(cells.text, character)).as_py())


def own_mark(cells: Cells) -> str | None:
    """As `mark_shown`. The first cells usually settle it."""
    if cells.text.null_count == len(cells):
        return cells.mark
    first = mark_shown(filter(None, cells.text[:30].to_pylist()))
    if first in (".", ","):
        return first
    return mark_shown(_spellings(cells)) if _has(cells, ".") or _has(cells, ",") else None


def may_be_choices(cells: Cells) -> bool:
    """Whether "1,3" may be the ticked boxes of a survey's question, and no decimal number."""
    if cells.text.null_count == len(cells):
        return False
    first = [text for text in cells.take(slice(20)).texts() if text[:1].isdigit()]
    if not all(map(CHOICES.fullmatch, first)):
        return False
    texts = [text for text in _spellings(cells) if text[:1].isdigit()]
    lists = [list(map(int, text.split(","))) for text in texts if CHOICES.fullmatch(text)]
    several = [choices for choices in lists if len(choices) > 1]
    if len(lists) < len(texts) or not several:
        return False
    rising = all(a < b for choices in several for a, b in pairwise(choices))
    repeating = len(texts) <= min(len(cells) / 2, 20)
    return repeating or (rising and len(several) >= 5) or any(len(c) > 2 for c in several)


class Marks:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.context = sheet, sheet.context
        self._own: dict[str, str | None] = {}

    def own(self, name: str) -> str | None:
        if name not in self._own:
            self._own[name] = own_mark(self.sheet.columns[name])
        return self._own[name]

    @cached_property
    def in_file(self) -> set[str]:
        """The marks that some column shows beyond doubt."""
        shown = {name: self.own(name) for name in self.sheet.columns}
        return {
            mark
            for name, mark in shown.items()
            if mark == "." or (mark == "," and not may_be_choices(self.sheet.columns[name]))
        }

    def holds_choices(self, name: str) -> bool:
        """Whether a column like "1,3" stands in a file whose numbers have no decimal commas."""
        if self.context.options.decimal or not may_be_choices(self.sheet.columns[name]):
            return False
        others = {self.own(other) for other in self.sheet.columns if other != name}
        has_points = self.context.layout.separator == "," or bool(others & {".", EITHER})
        return has_points and "," not in self.in_file

    def of_file(self) -> str | None:
        return next(iter(self.in_file)) if len(self.in_file) == 1 else None

    def choose(self, name: str) -> str | None:
        """None if no cell has a mark."""
        if mark := self.context.options.decimal:
            return mark
        if (own := self.own(name)) != EITHER:
            return own
        cells = self.sheet.columns[name]
        has_commas = _has(cells, ",")
        if not has_commas and self.context.layout.separator != ";" and "," not in self.in_file:
            if not self.in_file and self.context.layout.separator not in (",", " "):
                self.context.notes.doubt(
                    "Points were read as decimal marks in {}; --decimal sets the mark.",
                    name,
                )
            return "."
        if (mark := self.of_file()) is None:
            raise InputError(
                f"{ambiguous_example(_spellings(cells))!r} in column {name!r} may hold a decimal "
                "mark or a thousands separator: give --decimal . or --decimal ,"
            )
        if has_commas == (mark == "."):
            separator = "Commas" if has_commas else "Points"
            self.context.notes.doubt(
                f"{separator} were read as thousands separators in {{}}, going by the other "
                "columns; --decimal sets the mark.",
                name,
            )
        return mark
