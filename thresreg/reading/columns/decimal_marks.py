"""Deciding each column's decimal mark, from its own cells and then from the rest of the file."""

import re
from functools import cached_property
from itertools import pairwise

from thresreg.errors import InputError
from thresreg.reading.cells import Cells
from thresreg.reading.numbers import EITHER, ambiguous_example, mark_shown
from thresreg.reading.sheet import Sheet

DECIMAL_ADVICE = "--decimal sets the mark"
CHOICES = re.compile(r"(0|[1-9]\d?)(, ?(0|[1-9]\d?))*")


def _spellings(cells: Cells) -> list[str]:
    return Cells(cells.text).distinct()[0]


def own_mark(cells: Cells) -> str | None:
    """The decimal mark that a column's own cells show, EITHER, or None if they have none."""
    if cells.text.null_count == len(cells):
        return cells.mark
    first = mark_shown(filter(None, cells.text[:30].to_pylist()))
    if first in (".", ","):
        return first
    return mark_shown(_spellings(cells)) if cells.contain(".") or cells.contain(",") else None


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
        marks = ((self.own(name), cells) for name, cells in self.sheet.columns.items())
        return {m for m, cells in marks if m == "." or (m == "," and not may_be_choices(cells))}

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
        cells, doubt = self.sheet.columns[name], self.context.notes.doubt
        has_commas = cells.contain(",")
        if not has_commas and self.context.layout.separator != ";" and "," not in self.in_file:
            if not self.in_file and self.context.layout.separator not in (",", " "):
                doubt(f"Points were read as decimal marks in {{}}; {DECIMAL_ADVICE}.", name)
            return "."
        if (mark := self.of_file()) is None:
            raise InputError(
                f"{ambiguous_example(_spellings(cells))!r} in column {name!r} may hold a decimal "
                "mark or a thousands separator: give --decimal . or --decimal ,"
            )
        if has_commas == (mark == "."):
            guess = f"{'Commas' if has_commas else 'Points'} were read as thousands separators"
            doubt(f"{guess} in {{}}, going by the other columns; {DECIMAL_ADVICE}.", name)
        return mark
